"""The jobs that users wait for, against SUMO alone or against a release, as ratios in one run.

python benchmarks/waits.py [cities] [theory] [start] [papers] [--city BOLOGNA.sumocfg]
"""

import argparse
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

import pandas as pd
import tomli_w

from stringwise.sumo_networks import sumo_home
from stringwise.sumo_networks.programs import prefix_into, program

RELEASE = "d0e00c3"
FOLDERS = ("theory", "controllers", "sumo_networks", "coupling", "experiments", "cli")
SECONDS = 600
MIXED = {"controller": "cacc", "actuator_lag": [0.2, 0.4]}
#: The least that a run can cost: the five values that it records of each vehicle, and nothing else.
BARE_CALLS = f"""
import sys, libsumo
from libsumo import _libsumo as native
libsumo.start(sys.argv[1:])
while libsumo.simulation.getTime() < {SECONDS}:
    libsumo.simulationStep()
    ids = native.vehicle_getIDList()
    for name in ("Speed", "Distance", "LaneID", "Position"):
        list(map(getattr(native, "vehicle_get" + name), ids))
    list(map(native.vehicle_getLeader, ids, [250.0] * len(ids)))
libsumo.close()
"""


class Stopwatch:
    """Times whole commands. One on one core counts processor time, which is steadier."""

    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self._repeats = folder, repeats
        archive = ["git", "archive", "--prefix=release/stringwise/", RELEASE, *FOLDERS]
        root = Path(__file__).parents[1]
        packed = subprocess.run(archive, cwd=root, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(packed)) as files:
            files.extractall(folder, filter="data")
        (folder / "release/stringwise/__init__.py").touch()

    def seconds(
        self, command: Sequence[object], released: bool = False, wall: bool = False
    ) -> float:
        environment = os.environ | ({} if wall else {"OPENBLAS_NUM_THREADS": "1"})
        if released:
            environment["PYTHONPATH"] = str(self.folder / "release")
        with tempfile.TemporaryDirectory() as scratch:
            start, quiet = time.perf_counter(), subprocess.DEVNULL
            process = subprocess.Popen(
                list(map(str, command)), cwd=scratch, env=environment, stdout=quiet, stderr=quiet
            )
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise RuntimeError(f"{command} failed")
        return time.perf_counter() - start if wall else usage.ru_utime + usage.ru_stime

    def in_turns(self, jobs: dict[str, Callable[[], float]]) -> pd.Series:
        rounds = [{name: job() for name, job in jobs.items()} for _ in range(self._repeats)]
        return pd.DataFrame(rounds).median()

    def over(
        self, yardstick: Sequence[object], command: Sequence[object], released: bool = False
    ) -> float:
        """The yardstick repeats on another core meanwhile, as a machine's speed drifts."""
        with ThreadPoolExecutor(1) as pool:
            job, times = pool.submit(self.seconds, command, released), []
            while not (times and job.done()):
                times.append(self.seconds(yardstick))
        return job.result() / mean(times)

    def against_release(self, *arguments: object, wall: bool = False) -> pd.Series:
        command = stringwise(*arguments)
        times = self.in_turns(
            {
                "release (s)": lambda: self.seconds(command, True, wall),
                "now (s)": lambda: self.seconds(command, False, wall),
            }
        )
        times["share"] = times["now (s)"] / times["release (s)"]
        return times

    def scenario(self, name: str, **tables: object) -> Path:
        (file := self.folder / f"{name}.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
        return file


def stringwise(*arguments: object) -> list[object]:
    return [sys.executable, "-m", "stringwise.cli", *arguments]


def cities(watch: Stopwatch, configs: Sequence[Path]) -> pd.DataFrame:
    """Times SUMO alone at the same step. The run records every vehicle at every step."""
    rows = {}
    for config in configs:
        alone = [program("sumo"), "-c", config, "--step-length", 0.1, "--step-method.ballistic"]
        alone += ["--end", SECONDS, "--output-prefix", prefix_into(watch.folder)]
        run = stringwise("run", config, "--controller", "dc-cacc", "--duration", SECONDS)
        over = partial(watch.over, alone)
        jobs = {"bare calls": partial(over, [sys.executable, "-c", BARE_CALLS, *alone])}
        for share in (0.1, 1.0):
            command = [*run, "--no-report", "--share", share]
            jobs[f"{share:.0%}"] = partial(over, command)
            jobs[f"release, {share:.0%}"] = partial(over, command, True)
        times = watch.in_turns(jobs)
        rows[config.parent.name if config.stem == "run" else config.stem] = times
    return pd.DataFrame(rows).T


def theory(watch: Stopwatch, _: Sequence[Path]) -> pd.DataFrame:
    files = {
        f"ring of {count}": watch.scenario(
            f"ring{count}",
            road={"kind": "ring", "circumference": 230 * count / 22},
            vehicles=[MIXED | {"count": count}],
        )
        for count in (22, 220)
    }
    files["string of 1,000"] = watch.scenario("string", vehicles=[MIXED | {"count": 1000}])
    return pd.DataFrame({k: watch.against_release("analyze", f) for k, f in files.items()}).T


def start(watch: Stopwatch, _: Sequence[Path]) -> pd.DataFrame:
    five = watch.scenario("five", vehicles=[{"controller": "cacc", "count": 5}])
    jobs = {"list": ["list"], "analyze of five": ["analyze", five]}
    return pd.DataFrame({name: watch.against_release(*job) for name, job in jobs.items()}).T


def papers(watch: Stopwatch, _: Sequence[Path]) -> pd.DataFrame:
    return watch.against_release("reproduce", wall=True).to_frame("reproduce, wall time").T


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cities, theory, start, papers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts), default=list(parts))
    parser.add_argument("--city", type=Path, action="append", default=[], help="beside A10KW")
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    networks = [sumo_home() / "tools/game/A10KW.sumocfg", *(c.resolve() for c in given.city)]
    with tempfile.TemporaryDirectory() as temporary:
        stopwatch = Stopwatch(Path(temporary), given.repeats)
        for released in (True, False):  # compiles both, which is no part of a wait
            stopwatch.seconds(stringwise("analyze", "sine-cacc"), released)
        for name in given.parts:
            print(f"\n{name}\n{parts[name](stopwatch, networks).round(2).to_string()}", flush=True)
