"""The pairs and gains that are studied, and their scenarios.

α, β and κ = 0.8 are the paper's. Its text gives no other κ, no delays and no points: those are
our choice, with points A to F of the kinds that the caption of its Figure 2 describes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import pandas as pd

from ....theory import LinearString
from ....theory.guided import GuidedPair
from ...measurement.signals import record
from ...measurement.verdicts import Verdict
from ...prediction.analysis import analyze
from ...runs.simulation import Progress
from ...scenario import Scenario, load_scenario

BACKWARD, CRUISE = "leader.params.backward_gain", "leader.params.cruise_gain"
AV, HUMAN = "v0", "v1"
STRING_STABLE, UNSTABLE = Verdict.STRING_STABLE.label(), Verdict.UNSTABLE.label()

SPEED = 20.0  # m/s
STEP = 0.1  # s
DURATION = 40.0  # s
#: In m/s: so small that growth over a whole run stays linear, yet far above rounding.
TINY = 1e-4

UNDELAYED = GuidedPair(alpha=0.15, beta=0.6, kappa=0.8)
DELAYED = replace(UNDELAYED, reaction_time=0.8, av_delay=0.6)

REACTION_TIMES, AV_DELAYS = (0.4, 0.8), (0.6, 1.2)  # s
#: The panels of Figure 3, and of Figures 4 and 5.
KAPPA_PAIRS = [replace(UNDELAYED, kappa=kappa) for kappa in (0.6, 0.75, UNDELAYED.kappa)]
DELAY_PAIRS = [
    replace(UNDELAYED, reaction_time=tau, av_delay=sigma)
    for sigma in AV_DELAYS
    for tau in REACTION_TIMES
]


class Point(NamedTuple):
    pair: GuidedPair
    backward_gain: float
    cruise_gain: float

    @property
    def gains(self) -> tuple[float, float]:
        return self.backward_gain, self.cruise_gain


POINTS = {
    "A": Point(UNDELAYED, 0.5, 0.5),
    "B": Point(UNDELAYED, -0.5, 0.2),
    "C": Point(UNDELAYED, -0.5, 1.0),
    "D": Point(UNDELAYED, -1.1, 0.4),
    "E": Point(UNDELAYED, 0.5, -0.15),
    "F": Point(UNDELAYED, -1.2, 0.2),
    "G": Point(DELAYED, 0.5, 0.5),
    "H": Point(DELAYED, 0.0, 1.0),
    "I": Point(DELAYED, 0.5, 1.5),
    "J": Point(DELAYED, 1.5, 0.5),
}
#: The points whose rightmost root the report gives in numbers.
DETAILED = "ABFGHIJ"


def points_of(pair: GuidedPair) -> list[str]:
    return [name for name, point in POINTS.items() if point.pair == pair]


def ramp(change: float, start: float, end: float) -> dict[str, Any]:
    """A profile whose speed changes evenly by `change` between two times."""
    rate = change / (end - start)
    return {"kind": "piecewise", "times": [start, end], "accelerations": [rate, 0.0]}


#: A profile whose speed rises by `TINY` and is back after two seconds.
PULSE = {"kind": "piecewise", "times": [1.0, 2.0, 3.0], "accelerations": [TINY, -TINY, 0.0]}


def scenario_of(
    point: Point, profile: Mapping[str, Any] = PULSE, changes: Mapping[str, Any] | None = None
) -> Scenario:
    """The built-in pair with these parameters. `profile` is the AV's reference speed."""
    pair = point.pair
    settings = {
        "duration": DURATION,
        "step": STEP,
        "leader.speed": SPEED,
        "leader.profile": dict(profile),
        "leader.sensor_delay": pair.av_delay,
        BACKWARD: point.backward_gain,
        CRUISE: point.cruise_gain,
        "vehicles.0.sensor_delay": pair.reaction_time,
        "vehicles.0.params": {"alpha": pair.alpha, "beta": pair.beta, "kappa": pair.kappa},
    }
    return _built_in().changed(settings | dict(changes or {}))


def departures(scenarios: Sequence[Scenario], progress: Progress | None) -> list[pd.DataFrame]:
    """For each scenario, both vehicles' speeds in SUMO less the steady one, by time."""
    return [run["speed"] - SPEED for run in record(scenarios, ["speed"], progress)]


def linear_string(scenario: Scenario) -> LinearString:
    """The general theory's linearisation of the laws that drive in SUMO."""
    string = analyze(scenario).string
    assert string is not None
    return string


@cache
def _built_in() -> Scenario:
    return load_scenario("guided-pair")
