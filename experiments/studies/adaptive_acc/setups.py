"""The paper's vehicles, each in closed form and as a scenario's table, and our manoeuvre."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ....theory.acc import Follower
from ...scenario import Scenario, load_scenario

STEP = 0.1  # s
SPEED = 20.0  # m/s
FOLLOWERS = 5

#: The paper's text has no numbers for its manoeuvre. This is that of the built-in rsu-exact.
BRAKING, BRAKING_TIME = 1.0, 5.0  # m/s² and s; the leader then accelerates likewise


class Car(NamedTuple):
    """The defaults are those of the paper's Section 5.2."""

    ks: float = 0.4
    kv: float = 0.2
    time_gap: float = 1.2
    actuator_lag: float = 0.2
    sensor_delay: float = 0.2

    @property
    def follower(self) -> Follower:
        return Follower.acc(*self)

    def table(self, controller: str = "acc", **params: float) -> dict[str, Any]:
        return {
            "controller": controller,
            "params": {"ks": self.ks, "kv": self.kv, "time_gap": self.time_gap, **params},
            "actuator_lag": self.actuator_lag,
            "sensor_delay": self.sensor_delay,
        }


DEFAULT = Car()

Cars = Sequence[Car]


def with_cav(position: int, time_gap: float) -> list[Car]:
    """The paper's string, once its CAV has reached this time gap."""
    places = range(1, FOLLOWERS + 1)
    return [Car(time_gap=time_gap) if place == position else DEFAULT for place in places]


def manoeuvre(start: float) -> dict[str, Any]:
    times = [start, start + BRAKING_TIME, start + 2 * BRAKING_TIME]
    return {"kind": "piecewise", "times": times, "accelerations": [-BRAKING, BRAKING, 0.0]}


def string(cars: Cars, profile: dict[str, Any], duration: float) -> Scenario:
    return load_scenario(
        {
            "duration": duration,
            "step": STEP,
            "leader": {"speed": SPEED, "profile": profile},
            "vehicles": [car.table() for car in cars],
        }
    )
