import json
import os
import pickle
import re
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, suppress

import pandas as pd
import psutil
import pytest
from distributed import Client

from small_networks import flow, street
from stringwise.experiments import load_scenario, simulate, sweep
from stringwise.experiments.sweeps import running
from stringwise.experiments.sweeps.measuring import Bench, Run
from stringwise.experiments.sweeps.processes import CrashError, WorkerProcess
from support import ROOT, sine_leader, string

SMALL = string(leader=sine_leader(1.0, 1.0), duration=2)
FORKING = """
import os, pathlib, signal, time

if not (child := os.fork()):
    time.sleep(120)
    os._exit(0)
pathlib.Path({mark!r}).write_text(str(child))
os.kill(os.getpid(), signal.SIGKILL)
"""


def options_in_the_manual(command):
    """With ports that are free, and one worker."""
    manual = (ROOT / "docs" / "sweeps.md").read_text("utf-8")
    options = re.search(rf"^dask {command} [^-]*(.*) &$", manual, re.MULTILINE)[1]
    return re.sub(r":\d+", ":0", re.sub(r"--nworkers \d+", "", options)).split()


def test_the_only_dask_worker_dies_and_another_comes_late(tmp_path, start, until):
    quiet = {"cwd": tmp_path, "stderr": subprocess.DEVNULL}
    card = tmp_path / "scheduler.json"
    options = [*options_in_the_manual("scheduler"), "--port", 0, "--scheduler-file", card]
    scheduler = start("-m", "dask", "scheduler", *options, **quiet)
    until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
    address = json.loads(card.read_text())["address"]
    worker = ["-m", "dask", "worker", address, *options_in_the_manual("worker"), "--no-nanny"]
    workers = [start(*worker, "--local-directory", tmp_path, **quiet)]
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(1, timeout=90)
    for process in (scheduler, workers[0]):
        listening = [s for s in process.net_connections() if s.status == psutil.CONN_LISTEN]
        assert {socket.laddr.ip for socket in listening} == {"127.0.0.1"}
    deadline = time.monotonic() + 90

    def interfere(label, _):
        assert time.monotonic() < deadline, "the sweep hangs"
        if label == "Simulating" and workers[0].poll() is None:
            workers[0].kill()
        if label == "Waiting for a Dask worker" and len(workers) == 1:
            workers.append(start(*worker, "--local-directory", tmp_path, **quiet))

    out = tmp_path / "out"
    result = sweep(SMALL, {}, seeds=2, scheduler=address, out=out, report=False, progress=interfere)
    assert len(workers) == 2
    assert result.counts == {"ok": 2}
    assert result.results.min_gap[0] == simulate([SMALL])[0].metrics["min_gap"]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_killed_worker_is_missed_although_a_law_has_forked(tmp_path):
    law, mark = tmp_path / "law.py", tmp_path / "child"
    law.write_text(FORKING.format(mark=str(mark)))
    tables = {"road": {}, "controller_files": [str(law)]}
    try:
        with pytest.raises(CrashError, match="SIGKILL"):
            WorkerProcess(pickle.dumps([]), {}).measure([Run(0, 0, "forking", tables)])
        assert psutil.Process(int(mark.read_text())).status() != psutil.STATUS_ZOMBIE
    finally:
        with suppress(OSError):
            os.kill(int(mark.read_text()), signal.SIGKILL)


@pytest.mark.parametrize("on_network", [True, False])
def test_runs_from_before_takeover_was_corrected_are_not_mixed_in(
    on_network, tmp_path, monkeypatch
):
    # In this process, since starting one for each sweep would take most of the time.
    bench = Bench(pickle.dumps([]), {})
    monkeypatch.setattr(
        running.LocalPool, "_measure", lambda _, runs: bench.measure(runs, lambda _: None)
    )
    scenario, out = SMALL, tmp_path / "out"
    if on_network:
        scenario = load_scenario(street(tmp_path, flow(), 4), controller="cacc")

    def again(*statements):
        with closing(sqlite3.connect(out / "journal.sqlite")) as database, database:
            for statement in statements:
                database.execute(statement)
        return sweep(scenario, {}, seeds=2, jobs=1, out=out, report=False)

    new = sweep(scenario, {}, seeds=2, jobs=1, out=out, report=False).results
    as_released = "PRAGMA user_version = 0", "UPDATE runs SET row = json_set(row, '$.min_gap', 99)"
    finished = again(*as_released)
    assert finished.results.min_gap.tolist() == [99, 99]
    assert ("Add --overwrite" in "".join(finished.caveats)) == on_network

    halved = again("DELETE FROM runs WHERE run = 1")
    if on_network:
        pd.testing.assert_frame_equal(halved.results, new)
        assert halved.resumed == 0
        assert "were run again" in halved.caveats[0]
        assert pd.read_csv(out / "tables" / "earlier_results.csv").min_gap[0] == 99
    else:
        assert (halved.resumed, halved.caveats) == (1, [])
    resumed = again("DELETE FROM runs WHERE run = 1")
    assert (resumed.resumed, resumed.caveats) == (1, [])
