"""A process that simulates for its owner, and ends when the owner does, however that ends.

`multiprocessing` would run the user's script again in each process, fail a whole pool for one
crash, and leave its processes behind a killed parent.
"""

import json
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

import cloudpickle

from ...controllers import StringwiseError
from .machine import ONE_THREAD, ending
from .measuring import Bench, Row, Run, describe

# The pipes are set aside before any import, so that nothing printed or read can disturb them.
_START = f"""
import gc, json, os, signal, sys
gc.set_threshold(50_000)
signal.signal(signal.SIGINT, signal.SIG_IGN)
pipes = open(os.dup(0), "rb"), open(os.dup(1), "wb")
os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
os.dup2(2, 1)
sys.path[:] = json.loads(sys.argv[1])
from {__name__} import serve
serve(*pipes, sys.argv[2])
"""


class CrashError(StringwiseError):
    """The process ended in the middle of a pack."""


class WorkerProcess:
    """Starts when it is first needed, and again after a crash. One thread may measure at a time."""

    def __init__(self, classes: bytes, paths: dict[str, str]) -> None:
        self.done = 0.0  # runs' worth of the current pack
        self._opening = (classes, paths)
        self._process: subprocess.Popen[bytes] | None = None
        self._scratch = ""
        self._closed = False

    def measure(self, runs: list[Run]) -> dict[int, Row]:
        if self._process and self._process.poll() is not None:
            self.stop()  # it was killed while idle, which is no fault of these runs
        try:
            process = self._process or self._start()
            assert process.stdin
            assert process.stdout
            _send(process.stdin, runs)
            while isinstance(answer := pickle.load(process.stdout), float):
                self.done = answer * len(runs)
        except (EOFError, pickle.UnpicklingError, OSError) as error:
            if self._process is None:
                raise StringwiseError(f"cannot start a worker ({error}). Lower --jobs.") from None
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(5)  # its pipes close just before it has a status
            raise CrashError(f"the worker process {ending(self.stop())}") from None
        finally:
            self.done = 0.0
        if isinstance(answer, str):
            raise StringwiseError(f"a worker cannot take the sweep: {answer}")
        return answer

    def _start(self) -> "subprocess.Popen[bytes]":
        self._scratch = tempfile.mkdtemp(prefix="stringwise-")
        path = json.dumps([str(entry) for entry in sys.path])
        process = self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, path, self._scratch],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD,
        )
        if self._closed:  # by another thread, meanwhile
            process.kill()
        assert process.stdin
        _send(process.stdin, self._opening)
        return process

    def abort(self) -> None:
        """From any thread: make this and every later `measure` fail at once."""
        self._closed = True
        if process := self._process:
            process.kill()

    def stop(self) -> int:
        """End the process, and return its exit status."""
        process, self._process = self._process, None
        if process is None:
            return 0
        with suppress(OSError), process:
            process.kill()
        shutil.rmtree(self._scratch, ignore_errors=True)
        return process.wait()


def serve(requests: IO[bytes], answers: IO[bytes], scratch: str) -> None:
    """The worker's side. It answers a pack with fractions done and then rows, or with an error."""
    tempfile.tempdir = scratch
    inbox: SimpleQueue[bytes] = SimpleQueue()

    def drop_pipes() -> None:
        """In a process that a law forks, which would keep them open after this one has died."""
        with Path(os.devnull).open("r+b") as nothing:
            for pipe in (requests, answers):
                os.dup2(nothing.fileno(), pipe.fileno(), inheritable=False)

    def leave() -> None:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    def listen() -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                inbox.put(pickle.load(requests))
        leave()  # the owner is gone

    def answer(message: Any) -> None:
        try:
            pickle.dump(message, answers)
            answers.flush()
        except OSError:
            leave()

    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=drop_pipes)
    listener = threading.Thread(target=listen, daemon=True)
    listener.start()
    try:
        bench = Bench(*pickle.loads(inbox.get()))
        while True:
            answer(bench.measure(pickle.loads(inbox.get()), lambda done: answer(float(done))))
    except Exception as error:
        answer(describe(error))
        listener.join()
    except SystemExit:  # a law's; shutting down in order would wait for the listener's pipe
        os._exit(1)


def _send(pipe: IO[bytes], request: Any) -> None:
    # Wrapped, so that the listening thread need import nothing to receive it.
    pickle.dump(cloudpickle.dumps(request), pipe)
    pipe.flush()
