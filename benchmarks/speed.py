"""Stringwise's cost beside SUMO's own, as ratios measured in one run.

python benchmarks/speed.py [steps] [memory] [sweep]
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import contenders as loops
import pandas as pd

from stringwise import experiments
from stringwise.experiments import Scenario

YARDSTICK = "three-call loop, libsumo"
SCRIPT, SOCKET = "per-vehicle script, traci", "Stringwise stepping, traci"
#: For each case, its scenario and the seconds simulated on libsumo and over the socket.
CASES: dict[str, tuple[Callable[[float], Scenario], float, float]] = {
    "22": (partial(loops.string, 22), 200, 20),
    "1,000": (partial(loops.string, 1000), 50, 2),
    "10,000": (partial(loops.string, 10_000), 25, 0.4),
    "A10KW": (loops.motorway, 100, 100),
}


def contenders(long: Scenario, short: Scenario) -> dict[str, Callable[[], float]]:
    three_calls = partial(loops.three_calls, release=long.road.kind == "sumo")
    return {
        "SUMO alone": partial(loops.plain_loop, loops.nothing, long, "libsumo"),
        YARDSTICK: partial(loops.plain_loop, three_calls, long, "libsumo"),
        "per-vehicle script, libsumo": partial(loops.plain_loop, loops.script, long, "libsumo"),
        "Stringwise stepping, libsumo": partial(loops.stepping, long, "libsumo"),
        "Stringwise whole run, libsumo": partial(loops.whole_run, long),
        SCRIPT: partial(loops.plain_loop, loops.script, short, "traci"),
        SOCKET: partial(loops.stepping, short, "traci"),
    }


def steps(repeats: int) -> None:
    """Contenders take turns, so that a busy spell hits all alike; the median round counts."""
    columns = {}
    for name, (make, long, short) in CASES.items():
        each = contenders(make(long), make(short))
        rounds = [{label: timed() for label, timed in each.items()} for _ in range(repeats)]
        columns[name] = 1e6 * pd.DataFrame(rounds).median()
    costs = pd.DataFrame(columns)
    show("Microseconds per vehicle and step", costs)
    show("Times the three-call loop", costs / costs.loc[YARDSTICK])
    show("Over the socket, times faster than the script", costs.loc[SCRIPT] / costs.loc[SOCKET])


def peak_memory(vehicles: int, duration: float, *options: str) -> float:
    """In MB, of `stringwise run` in a process of its own."""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "string.toml"
        file.write_text(loops.string(vehicles, duration).to_toml(), encoding="utf-8")
        command = [sys.executable, "-m", "stringwise.cli", "run", file, *options]
        process = subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"the run of {vehicles} vehicles failed")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def memory(_: int) -> None:
    cases = {
        "1,000, no report": (1000, "--no-report"),
        "10,000, no report": (10_000, "--no-report"),
        "1,000, with report": (1000,),
    }
    peaks = pd.DataFrame(
        {
            f"{duration} s": {
                name: peak_memory(vehicles, duration, *options)
                for name, (vehicles, *options) in cases.items()
            }
            for duration in (60, 600)
        }
    )
    show("Peak memory in MB", peaks.assign(ratio=peaks["600 s"] / peaks["60 s"]))


def sweep(_: int) -> None:
    key, gaps, seeds = "vehicles.0.params.time_gap", [0.5 + 0.1 * k for k in range(10)], 20
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        out = Path(folder) / "sweep"
        swept = experiments.sweep(
            "brake-dc-cacc", {key: gaps}, seeds=seeds, jobs=2, out=out, report=False
        )
        together, start = time.perf_counter() - start, time.perf_counter()
        singles = [
            experiments.run(
                experiments.load_scenario("brake-dc-cacc", {key: gap, "seed": seed}),
                out=Path(folder) / f"{gap}-{seed}",
                report=False,
            ).metrics
            for gap in gaps
            for seed in range(seeds)
        ]
        one_by_one = time.perf_counter() - start
    expected = pd.DataFrame(singles).astype(float)
    equal = expected.equals(swept.results[list(expected)].astype(float))
    figures = {"one by one (s)": one_by_one, "sweep (s)": together, "ratio": one_by_one / together}
    show(f"200 runs of 22 vehicles, on two cores; numbers equal: {equal}", pd.Series(figures))


def show(title: str, table: pd.DataFrame | pd.Series) -> None:
    print(f"\n{title}\n{table.round(2).to_string()}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (steps, memory, sweep)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts), default=list(parts))
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in arguments.parts:
        parts[name](arguments.repeats)
