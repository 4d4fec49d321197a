"""Runs many strings for a signal or two. Whole trajectories and metrics would cost far more."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...controllers.base import Array
from ...coupling.recording import Samples
from ..runs.simulation import Progress, set_up_packs
from ..scenario import Scenario


def record(
    scenarios: Sequence[Scenario], signals: Sequence[str], progress: Progress | None = None
) -> list[dict[str, pd.DataFrame]]:
    """For each scenario, a `by_time` table of each signal.

    Only for strings with a leader, in which every vehicle is there at every step.
    """
    found = {}
    for indices, simulation in set_up_packs(scenarios, progress=progress):
        simulation.run([sink := SignalSink(signals)], metrics=False)
        times = pd.Index(np.concatenate(sink.times), name="time")
        tables = {signal: np.vstack(chunks) for signal, chunks in sink.chunks.items()}
        for index, prefix in zip(indices, simulation.prefixes, strict=True):
            followers = scenarios[index].followers
            names = pd.Index([f"v{place}" for place in range(followers + 1)], name="vehicle")
            columns = [sink.columns[f"{prefix}{name}"] for name in names]
            found[index] = {
                signal: pd.DataFrame(table[:, columns], times, names)
                for signal, table in tables.items()
            }
    return [found[index] for index in range(len(scenarios))]


class SignalSink:
    """A sink whose chunks have a row for each step and a column for each vehicle."""

    def __init__(self, signals: Sequence[str]) -> None:
        self.times: list[Array] = []
        self.chunks: dict[str, list[Array]] = {signal: [] for signal in signals}
        self.columns: dict[str, int] = {}

    def __call__(self, samples: Samples, names: Sequence[str]) -> None:
        count = len(names)
        self.columns = {names[int(slot)]: at for at, slot in enumerate(samples.vehicle[:count])}
        self.times.append(samples.time[::count].copy())
        for signal, chunks in self.chunks.items():
            chunks.append(getattr(samples, signal).reshape(-1, count))
