import sqlite3
import subprocess
import sys
import time
from contextlib import closing, suppress

import psutil
import pytest

LAW = """
import os

from gains import SPEED_GAIN
from stringwise.controllers import Controller


class Moody(Controller):
    name = "moody"
    gain: float = 0.2
    mood: str = "calm"

    def law(self, read):
        if "angry" in self.mood:
            raise RuntimeError("<b>no</b>")
        if "fatal" in self.mood and "SWEEP_TEST_OWNER" in os.environ:
            if os.environ["SWEEP_TEST_OWNER"] != str(os.getpid()):
                os._exit(7)
        closing = read("predecessor_speed") - read("speed")
        return self.gain * (read("gap") - 2 - read("speed")) + SPEED_GAIN * closing
"""


@pytest.fixture
def law_file(tmp_path):
    """A controller file with a helper module beside it."""
    folder = tmp_path / "mine"
    folder.mkdir()
    (folder / "gains.py").write_text("SPEED_GAIN = 0.8\n")
    (folder / "moody.py").write_text(LAW)
    return folder / "moody.py"


@pytest.fixture
def until():
    def wait(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)
        return found

    return wait


@pytest.fixture
def journalled():
    def runs(folder):
        if (folder / "journal.sqlite").exists():
            with (
                suppress(sqlite3.OperationalError),
                closing(sqlite3.connect(folder / "journal.sqlite")) as database,
            ):
                return dict(database.execute("SELECT * FROM runs"))
        return {}

    return runs


@pytest.fixture
def start():
    """Starts Python with these arguments, and ends it with its children after the test."""
    started = []

    def python(*arguments, **options):
        command = [sys.executable, *map(str, arguments)]
        started.append(psutil.Popen(command, stdout=subprocess.DEVNULL, **options))
        return started[-1]

    yield python
    for process in started:
        with suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()
