"""Finds a threshold by grid refinement, which unlike bisection packs into few simulations."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...controllers import InputError
from ..runs.simulation import Progress
from ..scenario import ScenarioLike, load_scenario
from .gains import Key
from .probing import measure
from .stages import equal_parts
from .verdicts import Verdict


@dataclass(frozen=True)
class Bracket:
    """Encloses the positive value beyond which something holds.

    An end counts as `measured` once a trial has replaced the search's initial bound.
    """

    low: float
    high: float
    low_measured: bool = False
    high_measured: bool = False

    def grid(self, points: int) -> list[float]:
        """The next values to try, at equal ratios, so that precision is relative."""
        return np.geomspace(self.low, self.high, points + 2)[1:-1].tolist()

    def narrowed(self, values: ArrayLike, holds: ArrayLike) -> "Bracket":
        """From the largest value that failed to the next larger one that held."""
        values, holds = np.asarray(values, dtype=float), np.asarray(holds, dtype=bool)
        low = float(values[~holds].max(initial=self.low))
        high = float(values[holds & (values > low)].min(initial=self.high))
        return Bracket(
            low, high, self.low_measured or low > self.low, self.high_measured or high < self.high
        )

    @property
    def middle(self) -> float:
        """The threshold; NaN unless trials fell on both sides of it."""
        return (self.low + self.high) / 2 if self.low_measured and self.high_measured else math.nan


def find_boundaries(
    brackets: Mapping[Key, Bracket],
    holds: Callable[[dict[Key, list[float]], Progress], Mapping[Key, ArrayLike]],
    rounds: int,
    points: int,
    progress: Progress | None = None,
) -> dict[Key, Bracket]:
    """Narrow all brackets together. `holds` gets the values to try for each, and judges them."""
    found = dict(brackets)
    for stage in equal_parts(progress, rounds):
        values = {key: bracket.grid(points) for key, bracket in found.items()}
        judged = holds(values, stage)
        found = {key: bracket.narrowed(values[key], judged[key]) for key, bracket in found.items()}
    return found


def measure_smallest_gap(
    scenario: ScenarioLike,
    low: float = 0.02,
    high: float = 8.0,
    *,
    progress: Progress | None = None,
) -> Bracket:
    """The smallest `time_gap` at which the string is stable in SUMO, sought without the theory.

    Every law that has a `time_gap` is given it.
    """
    scenario = load_scenario(scenario)
    groups = enumerate(scenario.vehicles)
    keys = [f"vehicles.{n}.params.time_gap" for n, group in groups if "time_gap" in group.params]
    if scenario.leader is None:
        raise scenario.error("road.kind", "string stability needs a leader. Use a straight road.")
    if not keys:
        raise scenario.error("vehicles", "no law has a time_gap. Chart another parameter instead.")
    if not 0 < low < high:
        raise InputError(f"the search needs 0 < low < high, not {low!r} and {high!r}.")

    def stable(gaps: dict[int, list[float]], stage: Progress) -> dict[int, list[bool]]:
        valid = {}
        for gap in gaps[0]:
            with suppress(InputError):  # too short for the law, so not stable
                valid[gap] = scenario.changed(dict.fromkeys(keys, gap))
        found = dict(zip(valid, measure(list(valid.values()), stage) if valid else [], strict=True))
        return {0: [g in found and found[g].verdict == Verdict.STRING_STABLE for g in gaps[0]]}

    return find_boundaries({0: Bracket(low, high)}, stable, 3, 10, progress)[0]
