"""Whether a run stayed where its linear theory holds."""

from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...controllers.linear.steady import probe
from ...controllers.notes import Note, note
from ..prediction.linear_model import LinearModel
from ..prediction.notes import misjudges_drag
from ..runs.marks import CHANGES
from ..runs.metrics.measures import Metrics

_OVERRIDES = ("saturated", "cruise", "guard", "envelope", "held")  # modes
_BEND = 0.05  # of the command that the linear law would give
_ROUNDING = 1e-12


def departures(
    model: LinearModel, metrics: Metrics, vehicles: pd.DataFrame, frame: pd.DataFrame
) -> list[Note]:
    """Each way in which the run left the linear theory. `frame` holds sample trajectories."""
    metrics = metrics | {"cruise_share": _unforeseen_cruising(model, metrics)}
    found = []
    for mode in _OVERRIDES:
        if share := metrics.get(f"{mode}_share"):
            code = "outside.overruled" if share >= 0.0005 else "outside.overruled-briefly"
            found.append(note(code, what=note(f"mode.{mode}"), share=share))
    early = set(frame["mode"][frame["time"] < model.scenario.warm_up_end])  # not in the metrics
    found += [
        note("outside.overruled-early", what=note(f"mode.{mode}"))
        for mode in _OVERRIDES
        if mode in early
    ]
    equipment = [car.equipment for car in model.lineup.cars]
    linked = any(steady.link for steady in model.steady)
    others = {
        "outside.lossy-link": linked
        and any(e.channel and not e.channel.is_regular for e in equipment),
        "outside.drag": any(map(misjudges_drag, equipment)),
        "outside.noise": any(each.noise for each in equipment),
        "outside.collisions": metrics["collisions"],
        "outside.stop": model.speed > 0 and vehicles.min_speed.min() <= 0,
    }
    found += [note(code) for code, holds in others.items() if holds]
    return found + [note("outside.nonlinear", law=name) for name in sorted(_bent(model, frame))]


def _unforeseen_cruising(model: LinearModel, metrics: Metrics) -> float:
    """A leader whose law follows cruises at its profile, and the theory has it do just that."""
    share, lineup = metrics.get("cruise_share") or 0.0, model.lineup
    laws = [car.equipment.controller for car in lineup.cars]
    below_limit = model.scenario.top_leader_speed < lineup.speed_limit
    if lineup.circumference is None and laws[0] and laws[0].follows and below_limit:
        share -= 1 / sum(law is not None for law in laws)
    return share if share > _ROUNDING else 0.0


def changes(events: pd.DataFrame) -> list[Note]:
    """What made the string another than the one that was analysed, each with its first `time`."""
    kinds = {
        "outside.event": CHANGES,
        "outside.platoons": ["join", "split"],
        "outside.command": ["command"],
    }
    times = {code: events.time[events.event.isin(names)] for code, names in kinds.items()}
    return [note(code, time=float(found.min())) for code, found in times.items() if len(found)]


def departures_until(
    end: float,
    model: LinearModel,
    batches: Iterable[pd.DataFrame],
    events: pd.DataFrame,
    frame: pd.DataFrame,
) -> list[Note]:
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
