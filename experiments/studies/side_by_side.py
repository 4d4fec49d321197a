"""Does long jobs at once, each in a process, since libsumo runs one simulation a process.

`multiprocessing` would run the user's script again in each, and leave them behind a killed parent.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import IO, Any, TypeVar

import cloudpickle

from ...controllers import StringwiseError
from ..measurement.stages import equal_parts
from ..runs.simulation import Progress
from ..sweeps.machine import ONE_THREAD, ending, usable_cores

Result = TypeVar("Result")

# Ctrl-C is for the owner to handle. What a job prints must not get among its answers.
_START = f"""
import gc, os, signal, sys
gc.set_threshold(50_000)
signal.signal(signal.SIGINT, signal.SIG_IGN)
answers = open(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = sys.argv[2:]
from {__name__} import serve
serve(open(os.dup(0), "rb"), answers, sys.argv[1])
"""


def side_by_side(
    jobs: Mapping[str, Callable[[Progress], Result]], progress: Progress | None
) -> dict[str, Result]:
    """Each job's result. They start in order, one a core, and the first error ends them all."""
    cores = usable_cores()
    if cores == 1:
        stages = zip(jobs.items(), equal_parts(progress, len(jobs)), strict=True)
        return {name: job(stage) for (name, job), stage in stages}
    inbox: SimpleQueue[tuple[str, str, Any]] = SimpleQueue()
    waiting, results, done = list(jobs), {}, dict.fromkeys(jobs, 0.0)
    with ExitStack() as processes:
        while len(results) < len(jobs):
            while waiting and len(jobs) - len(waiting) - len(results) < cores:
                name = waiting.pop(0)
                _start(name, jobs[name], inbox, processes)
            name, kind, content = inbox.get()
            if kind == "error":
                raise content
            if kind == "result":
                results[name] = content
            elif progress:
                done[name] = content
                running = [n for n in jobs if n not in waiting and n not in results]
                progress(f"Running {', '.join(running)}", sum(done.values()) / len(jobs))
    return {name: results[name] for name in jobs}


def _start(name: str, job: object, inbox: SimpleQueue[Any], processes: ExitStack) -> None:
    scratch = tempfile.mkdtemp(prefix="stringwise-")
    processes.callback(shutil.rmtree, scratch, ignore_errors=True)
    process = subprocess.Popen(
        [sys.executable, "-P", "-c", _START, scratch, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | ONE_THREAD,
    )

    def converse() -> None:
        assert process.stdin
        assert process.stdout
        try:
            with suppress(EOFError, OSError, pickle.UnpicklingError), process:
                _send(process.stdin, job)
                while (answer := pickle.load(process.stdout))[0] == "progress":
                    inbox.put((name, *answer))
                inbox.put((name, *answer))
                return
            raise StringwiseError(f"the process of {name} {ending(process.wait())}.")
        except Exception as error:
            inbox.put((name, "error", error))

    thread = threading.Thread(target=converse, daemon=True)
    thread.start()
    processes.callback(thread.join)
    processes.callback(process.kill)


def serve(requests: IO[bytes], answers: IO[bytes], scratch: str) -> None:
    """The process's side. It ends when the owner closes the pipe, or is gone."""
    tempfile.tempdir = scratch

    def leave() -> None:
        requests.read()
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)

    job = pickle.load(requests)
    threading.Thread(target=leave).start()
    try:
        result = job(lambda _, fraction: _send(answers, ("progress", fraction or 0.0)))
        _send(answers, ("result", result))
    except BaseException as error:
        error.add_note("".join(traceback.format_exception(error)))  # which pickling would lose
        with suppress(Exception), answers:
            _send(answers, ("error", error))


def _send(pipe: IO[bytes], message: Any) -> None:
    pipe.write(cloudpickle.dumps(message))
    pipe.flush()
