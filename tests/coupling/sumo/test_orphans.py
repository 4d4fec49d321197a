import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from small_networks import flow, street

KILLED_AS_IT_CONNECTS = """
import os, pathlib, signal, sys
import traci.connection
from stringwise.coupling.sumo.session import open_sumo

def die(host, port, process, *_):
    print(process.pid, flush=True)
    os.kill(os.getpid(), signal.SIGKILL)

traci.connection.Connection = die
with open_sumo(pathlib.Path(sys.argv[1]), [], "traci"):
    pass
"""


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_sumo_does_not_wait_for_a_run_that_was_killed_before_it_connected(tmp_path):
    command = [sys.executable, "-c", KILLED_AS_IT_CONNECTS, street(tmp_path, flow(), 4)]
    pid = int(subprocess.run(command, stdout=subprocess.PIPE, check=False).stdout)
    with suppress(psutil.NoSuchProcess):
        sumo, deadline = psutil.Process(pid), time.monotonic() + 10
        while sumo.status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                sumo.kill()
                pytest.fail("SUMO still waits")
            time.sleep(0.02)
