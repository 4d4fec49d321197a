"""Whether a run stayed where its linear theory holds."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...controllers.linear.steady import probe
from ...coupling.schedule import SCHEDULED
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
_ROUNDING = 1e-12


def departures(
    model: LinearModel, metrics: Metrics, vehicles: pd.DataFrame, frame: pd.DataFrame
) -> list[str]:
    """Each way in which the run left the linear theory. `frame` holds sample trajectories."""
    metrics = metrics | {"cruise_share": _unforeseen_cruising(model, metrics)}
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
    if any(car.equipment.noise for car in model.lineup.cars):
        found.append("noise disturbed the vehicles")
    if metrics["collisions"]:
        found.append("vehicles collided")
    if model.speed > 0 and vehicles.min_speed.min() <= 0:
        found.append("vehicles came to a stop")
    found += [f"the law of '{name}' is not linear over this range" for name in _bent(model, frame)]
    return found


def _unforeseen_cruising(model: LinearModel, metrics: Metrics) -> float:
    """A leader whose law follows cruises at its profile, and the theory has it do just that."""
    share, lineup = metrics.get("cruise_share") or 0.0, model.lineup
    laws = [car.equipment.controller for car in lineup.cars]
    below_limit = model.scenario.top_leader_speed < lineup.speed_limit
    if lineup.circumference is None and laws[0] and laws[0].follows and below_limit:
        share -= 1 / sum(law is not None for law in laws)
    return share if share > _ROUNDING else 0.0


def changes(events: pd.DataFrame) -> dict[str, float]:
    """What made the string another than the one that was analysed, and when it first did."""
    kinds = {
        "an event changed a vehicle": set(SCHEDULED) - {"skipped"},
        "the platoons changed": {"join", "split"},
    }
    times = {what: events.time[events.event.isin(names)] for what, names in kinds.items()}
    return {what: float(found.min()) for what, found in times.items() if len(found)}


def departures_until(
    end: float,
    model: LinearModel,
    batches: Iterable[pd.DataFrame],
    events: pd.DataFrame,
    frame: pd.DataFrame,
) -> list[str]:
    """`departures` up to that time, from the recorded times, modes and speeds in `batches`."""
    modes, slowest = Counter(), np.inf
    for batch in batches:
        early = batch.loc[batch.time <= end]
        if early.empty:
            break
        modes.update(early["mode"].value_counts().to_dict())
        slowest = min(slowest, early.speed.min())
    controlled = max(modes.total() - modes["sumo"] - modes["profile"], 1)
    metrics: Metrics = {f"{mode}_share": count / controlled for mode, count in modes.items()}
    metrics["collisions"] = int(((events.event == "collision") & (events.time <= end)).sum())
    vehicles = pd.DataFrame({"min_speed": [slowest]})
    return departures(model, metrics, vehicles, frame.loc[frame.time <= end])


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
