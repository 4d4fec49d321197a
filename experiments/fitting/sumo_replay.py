"""The fitted cars as one string in SUMO, behind the recorded leader."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...controllers.base import Array
from ...controllers.estimation.following import LONGEST_HOLE
from ..prediction.analysis import analyze
from ..runs.simulation import Progress, simulate
from ..scenario import Scenario, load_scenario
from .cars import FittedCar, rmse
from .reading import Measurement

MOST_CARS = 50
LONGEST = 3600.0  # s

_STEP = 0.1  # s


@dataclass(frozen=True, eq=False)
class SumoReplay:
    """`trajectories` has the cars under their own names, on the measurement's clock."""

    scenario: Scenario
    leader: str
    cars: Sequence[FittedCar]
    begin: float
    trajectories: pd.DataFrame
    speed_rmse: dict[str, float]  # against the measurement
    linear_rmse: float  # the largest, against the estimator's replay behind the same predecessor
    limited: bool  # whether a car met a limit, which the estimator may not know
    collisions: int
    colliding: list[str]  # the cars that run into the one ahead
    peak_gain: float | None

    @property
    def end(self) -> float:
        return self.begin + (self.scenario.duration or 0.0)

    def save(self, folder: Path) -> None:
        """Write scenario.toml, under a key to its names and its clock."""
        self.scenario.save(folder)
        names = [self.leader, *(car.vehicle for car in self.cars)]
        key = "".join(f"# v{place} is {name!r}\n" for place, name in enumerate(names))
        key += f"# Time zero is the recording's {self.begin:.12g} s.\n"
        path = folder / "scenario.toml"
        path.write_text(key + path.read_text(encoding="utf-8"), encoding="utf-8")

    def as_dict(self) -> dict[str, Any]:
        return {
            "leader": self.leader,
            "begin": self.begin,
            "end": self.end,
            "speed_rmse": self.speed_rmse,
            "collisions": self.collisions,
            "colliding": self.colliding,
            "peak_gain": self.peak_gain,
        }


def replay_in_sumo(
    measurement: Measurement, fitted: Sequence[FittedCar], title: str, progress: Progress | None
) -> SumoReplay | None:
    """Of the longest string that the file holds; None if no pair stays together for a second."""
    cars, (begin, end) = _longest_string(measurement, fitted)
    duration = round(min((end - begin + 1e-6) // _STEP * _STEP, LONGEST), 1)
    if duration < 1.0:
        return None
    first = measurement.tracks[cars[0].vehicle]
    first = first.loc[first.predecessor == cars[0].predecessor].dropna(subset="predecessor_speed")
    times = _STEP * np.arange(round(duration / _STEP) + 1)
    speeds = np.maximum(np.interp(times, first.time - begin, first.predecessor_speed), 0.0)
    profile = {"times": times.round(1).tolist(), "speeds": speeds.round(4).tolist()}
    scenario = load_scenario(
        {
            "title": title,
            "duration": duration,
            "step": _STEP,
            "leader": {"profile": {"kind": "recording", **profile}},
            "vehicles": [
                car.candidate.table(car.estimate) | {"sensor_range": 2000} for car in cars
            ],
            "controller_files": [file for car in cars for file in car.candidate.files],
        }
    )
    (outcome,) = simulate([scenario], progress=progress)
    driven = outcome.trajectories()
    wide = driven.pivot(index="time", columns="vehicle", values=["speed", "gap"])
    time, errors, linear = wide.index.to_numpy(float), {}, []
    for place, car in enumerate(cars, 1):
        keys = ("speed", f"v{place}"), ("speed", f"v{place - 1}"), ("gap", f"v{place}")
        speed, ahead, gap = (wide[key].to_numpy(float) for key in keys)
        track = measurement.tracks[car.vehicle]
        there = np.interp(track.time - begin, time, speed, left=np.nan, right=np.nan)
        errors[car.vehicle] = rmse(there, track.speed.to_numpy(float))
        again = car.candidate.replay(car.estimate, np.array([time, speed, ahead, gap]))
        linear.append(rmse(again[0], speed))
    names = dict(enumerate([cars[0].predecessor, *(car.vehicle for car in cars)]))
    trajectories = driven.loc[:, ["time", "vehicle", "speed", "gap"]].assign(
        time=driven.time + begin, vehicle=driven.vehicle.str[1:].astype(int).map(names)
    )
    return SumoReplay(
        scenario=scenario,
        leader=cars[0].predecessor,
        cars=cars,
        begin=begin,
        trajectories=trajectories,
        speed_rmse=errors,
        linear_rmse=float(np.fmax.reduce(linear)),
        limited=bool((driven["mode"] == "saturated").any() or driven.speed.min() <= 0),
        collisions=int(outcome.metrics["collisions"] or 0),
        colliding=trajectories.vehicle[trajectories.gap < 0].unique().tolist(),
        peak_gain=analyze(scenario).peak_gain,
    )


def _longest_string(
    measurement: Measurement, fitted: Sequence[FittedCar]
) -> tuple[list[FittedCar], tuple[float, float]]:
    """Cars join while the string stays whole for half as long as its first pair."""
    spans = {car: _together(measurement.tracks[car.vehicle], car.predecessor) for car in fitted}
    behind = {car.predecessor: car for car in sorted(fitted, key=lambda c: np.ptp(spans[c]))}
    strings = []
    for first in fitted:
        cars, (begin, end) = [first], spans[first]
        while len(cars) < MOST_CARS and (car := behind.get(cars[-1].vehicle)):
            shared = max(begin, spans[car][0]), min(end, spans[car][1])
            closes_a_ring = car.vehicle == first.predecessor or car in cars
            if closes_a_ring or shared[1] - shared[0] < 0.5 * np.ptp(spans[first]):
                break
            cars, (begin, end) = [*cars, car], shared
        strings.append((cars, (begin, end)))
    return max(strings, key=lambda string: len(string[0]) * np.ptp(string[1]))


def _together(track: pd.DataFrame, predecessor: str) -> tuple[float, float]:
    """The longest time behind this car without a long hole."""
    known = (track.predecessor == predecessor) & track.predecessor_speed.notna()
    times: Array = track.time[known].to_numpy(float)
    if not len(times):
        return 0.0, 0.0
    longest = max(np.split(times, np.flatnonzero(np.diff(times) > LONGEST_HOLE) + 1), key=np.ptp)
    return float(longest[0]), float(longest[-1])
