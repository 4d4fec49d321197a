"""The paper's vehicles, each in closed form and as a scenario's table, and our manoeuvre."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ....theory.acc import Follower
from ...scenario import Scenario, load_scenario

STEP = 0.1  # s
SPEED = 20.0  # m/s
FOLLOWERS = 5
BRAKING_LIMIT = -4.0  # m/s², at which the paper's CAV saturates without a transition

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


def string(
    cars: Cars, duration: float, profile: dict[str, Any] | None = None, step: float = STEP
) -> Scenario:
    leader = {"speed": SPEED, "profile": profile or {"kind": "constant"}}
    vehicles = [car.table() for car in cars]
    clock = {"duration": duration, "step": step}
    return load_scenario({**clock, "leader": leader, "vehicles": vehicles})


def stacked(trajectories: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Named runs as one table to save."""
    columns = ["run", "time", "vehicle", "speed", "acceleration", "gap", "time_gap", "gap_error"]
    runs = [frame.assign(run=name).loc[:, columns] for name, frame in trajectories.items()]
    return pd.concat(runs, ignore_index=True).round(4)  # which halves the file
