"""How much of a string's motion is due to its time step, from a rerun at a finer one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...coupling.recording import Memory, Samples
from ..runs.simulation import Progress, set_up_packs
from ..runs.tables import by_time
from ..scenario import Scenario
from .stages import part

SPEED_TOLERANCE, GAP_TOLERANCE = 0.05, 0.25  # m/s and m

#: The step is divided by the first of these that gives whole milliseconds. Two comes last, since
#: a run at half the step can miss the same fast motion as the run itself.
_DIVISORS = (5, 4, 6, 7, 3, 2)
_NOTABLE = 0.05  # as the tolerance of the claims on speeds over time
_FAR_OFF = 10  # tolerances
_ROUNDING = 1e-3  # m/s
_MOST_STEPS = 4000
_MOST_FOLLOWERS = 100
_MOST_SAMPLES = _MOST_STEPS * _MOST_FOLLOWERS


@dataclass(frozen=True)
class StepError:
    """The estimated largest error of any `speed` and any `gap`, in the part that was rerun.

    `swing` is the widest range of a vehicle's speed there, and `nearest` the size of the smallest
    gap.
    """

    speed: float
    gap: float
    swing: float
    nearest: float
    finer_step: float
    duration: float
    followers: int

    @property
    def too_coarse(self) -> bool:
        return self.speed > SPEED_TOLERANCE or self.gap > GAP_TOLERANCE

    @property
    def changes_the_answer(self) -> bool:
        """Whether it is large, a notable part of the disturbance, or could decide a collision."""
        notable = np.clip(_NOTABLE * self.swing, _ROUNDING, _FAR_OFF * SPEED_TOLERANCE)
        return bool(self.speed > notable or self.gap > min(_FAR_OFF * GAP_TOLERANCE, self.nearest))


def step_errors(
    scenarios: Sequence[Scenario], progress: Progress | None = None
) -> list[StepError | None]:
    """None for traffic and SUMO's own drivers, which the step defines, or without a finer step."""
    parts = {
        index: (_part_to_check(each), divisor)
        for index, each in enumerate(scenarios)
        if not (each.is_traffic or each.sumo_models) and (divisor := _divisor(each.step))
    }
    coarse = [each for each, _ in parts.values()]
    fine = [each.changed({"step": round(each.step / by, 3)}) for each, by in parts.values()]
    steps, label = [each.step for each in coarse], "Checking the time step"
    usual = _motions(coarse, steps, part(progress, 0.0, 0.2, label))
    better = _motions(fine, steps, part(progress, 0.2, 1.0, label))
    found: list[StepError | None] = [None] * len(scenarios)
    for number, (index, (each, divisor)) in enumerate(parts.items()):
        # The rerun has an error too. It is largest where the error is of first order, as at a jump.
        speed, gap = (
            float((ours - theirs).abs().fillna(0.0).to_numpy().max()) / (1 - 1 / divisor)
            for ours, theirs in zip(usual[number], better[number], strict=True)
        )
        speeds, gaps = usual[number]
        found[index] = StepError(
            speed,
            gap,
            swing=float((speeds.max() - speeds.min()).max()),
            nearest=float(abs(gaps.min().min())),
            finer_step=fine[number].step,
            duration=each.duration or 0.0,
            followers=each.followers,
        )
    return found


def _divisor(step: float) -> int | None:
    return next((each for each in _DIVISORS if round(1000 * step) % each == 0), None)


def _part_to_check(scenario: Scenario) -> Scenario:
    """A bounded part, in which all that the step would define is fixed."""
    changes: dict[str, Any] = {"record": {}, "measure": None}
    if scenario.v2v.loss < 1 and not scenario.v2v.rate:  # each step would draw lots of its own
        changes["v2v.loss"] = 0.0
    tables = scenario.drivers | ({"leader": scenario.leader} if scenario.leader else {})
    for key, table in tables.items():
        if period := table.sampled_every(scenario.step):
            changes[f"{key}.period"] = period
    followers = scenario.followers
    # Each group is made shorter, unless an event, a unit or the road needs all its vehicles.
    if (
        scenario.leader
        and not (scenario.events or scenario.units)
        and scenario.road.kind == "straight"
    ):
        followers = min(followers, _MOST_FOLLOWERS)
    if followers < scenario.followers:
        for index, group in enumerate(scenario.vehicles):
            count = (group.count or 0) * followers / scenario.followers
            changes[f"vehicles.{index}.count"] = math.ceil(count)
    steps = min(
        scenario.steps(scenario.duration or 0.0), _MOST_STEPS, _MOST_SAMPLES // max(followers, 1)
    )
    return scenario.changed(changes | {"duration": round(steps * scenario.step, 3)})


def _motions(
    scenarios: Sequence[Scenario], intervals: Sequence[float], progress: Progress
) -> dict[int, list[pd.DataFrame]]:
    """The speeds and the gaps of each, at whole multiples of its interval."""
    found = {}
    for indices, simulation in set_up_packs(scenarios, progress=progress):
        memory = Memory(True)
        milliseconds = math.gcd(*(round(1000 * intervals[index]) for index in indices))
        simulation.run([partial(_keep_every, milliseconds, memory)], metrics=False)
        for index, prefix in zip(indices, simulation.prefixes, strict=True):
            frame = memory.frame(prefix)
            found[index] = [by_time(frame, "speed"), by_time(frame, "gap")]
    return found


def _keep_every(milliseconds: int, memory: Memory, samples: Samples, names: Sequence[str]) -> None:
    memory(samples.select(np.rint(1000 * samples.time) % milliseconds == 0), names)
