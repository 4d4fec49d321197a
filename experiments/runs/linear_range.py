"""Whether a run stayed where its linear theory holds."""

import numpy as np
import pandas as pd

from ...controllers.linear.steady import probe
from ..prediction.linear_model import LinearModel
from .metrics.measures import Metrics

_OVERRIDES = {
    "saturated_share": "an acceleration limit",
    "cruise_share": "cruise control at the speed limit",
    "guard_share": "the distance guard",
    "envelope_share": "the safety envelope",
    "held_share": "SUMO, at rest",
}
_BEND = 0.05  # of the command that the linear law would give


def departures(
    model: LinearModel, metrics: Metrics, vehicles: pd.DataFrame, frame: pd.DataFrame
) -> list[str]:
    """Each way in which the run left the linear theory. `frame` holds sample trajectories."""
    found = [
        f"{what} overruled the law {100 * share:.2g} % of the time"
        for name, what in _OVERRIDES.items()
        if (share := metrics.get(name))
    ]
    if len(early := frame.loc[frame["time"] < model.scenario.warm_up_end]):  # not in the metrics
        modes = {f"{mode}_share" for mode in early["mode"].unique()}
        found += [
            f"{_OVERRIDES[n]} overruled the law in the warm-up" for n in _OVERRIDES if n in modes
        ]
    lossy = any(car.equipment.channel for car in model.lineup.cars)
    if lossy and any(steady.link for steady in model.steady):
        found.append("V2V messages were sparse, lost or unevenly late")
    if metrics["collisions"]:
        found.append("vehicles collided")
    if model.speed > 0 and vehicles.min_speed.min() <= 0:
        found.append("vehicles came to a stop")
    found += [f"the law of '{name}' is not linear over this range" for name in _bent(model, frame)]
    return found


def _bent(model: LinearModel, frame: pd.DataFrame) -> set[str]:
    """Laws whose slope in gap or speed, at the extremes that they met, is not the steady one."""
    bent = set()
    extremes = frame.groupby("vehicle")[["gap", "speed"]].agg(["min", "max"])
    for car, steady in zip(model.lineup.cars, model.steady, strict=True):
        law = car.equipment.controller
        if law is None or car.name not in extremes.index:
            continue
        met = extremes.loc[car.name]
        gaps, speeds = met["gap"].to_numpy() - steady.gap, met["speed"].to_numpy() - steady.speed
        for signal in ("gap", "speed", "predecessor_speed", "follower_speed"):
            reach = np.nan_to_num(gaps if signal == "gap" else speeds)
            commands = probe(law, steady, {signal: np.array([0.0, 1e-3, *reach])})[0].acceleration
            linear = (commands[1] - commands[0]) / 1e-3 * reach
            if (np.abs(commands[2:] - commands[0] - linear) > _BEND * np.abs(linear) + 1e-6).any():
                bent.add(law.name)
    return bent
