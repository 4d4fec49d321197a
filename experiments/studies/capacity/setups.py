"""The study's fleets and their queues. What is not set here is the controllers' default."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ....controllers import Cacc, OptimalVelocityModel
from ...scenario import Scenario, load_scenario


class Fleet(NamedTuple):
    """The law of the equipped vehicles, and its time gap [s] while it has a link."""

    title: str
    controller: str
    time_gap: float


DC, ORIGINAL, EQUAL = "dc-cacc", "cacc", "cacc-equal-gap"
FLEETS = {
    DC: Fleet("DC-CACC at 0.6 s", "dc-cacc", 0.6),
    ORIGINAL: Fleet("Original CACC at 1 s", "cacc", 1.0),
    EQUAL: Fleet("Original CACC at 0.6 s", "cacc", 0.6),
}
TITLES = {name: fleet.title for name, fleet in FLEETS.items()}
LAW = Cacc()
#: String stable at this reaction time, so that a queue of them has a steady flow at all.
HUMAN, REACTION_TIME = OptimalVelocityModel(kappa=0.6), 0.5  # s

FOLLOWERS = 20
LENGTH = 4.0  # m
SPEED, ACCELERATION = 25.0, 1.5  # m/s and m/s², of the leader
DETECTOR = 800.0  # m beyond the stop line
STEP, DELAY, DURATION = 0.1, 0.1, 85.0  # s


def draw_order(share: float, seed: int) -> list[bool]:
    """Which vehicles are equipped, the leader first: exactly this share of the followers.

    The leader is like the last follower, so each place has the same chance of a link.
    """
    followers = np.random.default_rng(seed).permutation(FOLLOWERS) < round(share * FOLLOWERS)
    return [bool(followers[-1]), *followers.tolist()]


def queue(fleet: Fleet, order: Sequence[bool]) -> Scenario:
    """The vehicles stand in a jam, where no time gap shows, and the leader pulls away."""
    kinds = {
        True: {"controller": fleet.controller, "params": {"time_gap": fleet.time_gap}},
        False: {"controller": "ovm", "params": HUMAN.model_dump(), "sensor_delay": REACTION_TIME},
    }
    profile = {
        "kind": "piecewise",
        "times": [1.0, 1.0 + SPEED / ACCELERATION],
        "accelerations": [ACCELERATION, 0.0],
    }
    return load_scenario(
        {
            "title": "A queue discharges",
            "step": STEP,
            "duration": DURATION,
            "leader": {"speed": 0.0, "profile": profile, "connected": order[0], "length": LENGTH},
            "v2v": {"delay": DELAY},
            "vehicles": [
                kinds[equipped] | {"count": len(list(run)), "length": LENGTH}
                for equipped, run in groupby(order[1:])
            ],
        }
    )
