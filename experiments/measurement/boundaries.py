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

    Every law that has a `time_gap` is given it. With beacons or loss the gap is that of the mean
    response, and the bracket is as wide as the luck of the V2V link leaves it.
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

    def stable(gaps: dict[str, list[float]], stage: Progress) -> dict[str, list[bool]]:
        valid = {}
        for gap in sorted({*gaps["perhaps"], *gaps["surely"]}):
            with suppress(InputError):  # too short for the law, so not stable
                valid[gap] = scenario.changed(dict.fromkeys(keys, gap))
        found = dict(zip(valid, measure(list(valid.values()), stage) if valid else [], strict=True))
        doubtful = {gap for gap, each in found.items() if not each.sure}
        passed = {gap for gap, each in found.items() if each.verdict == Verdict.STRING_STABLE}
        sets = {"perhaps": passed | doubtful, "surely": passed - doubtful}
        return {key: [gap in sets[key] for gap in gaps[key]] for key in gaps}

    searches = {"perhaps": Bracket(low, high), "surely": Bracket(low, high)}
    below, above = find_boundaries(searches, stable, 3, 10, progress).values()
    return Bracket(below.low, above.high, below.low_measured, above.high_measured)
