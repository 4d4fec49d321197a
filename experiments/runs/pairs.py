"""The pairs that really followed each other in a run, beside what their laws predict."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...controllers.base import Array
from ...controllers.linear.memory import remembering
from ...coupling.schedule import SCHEDULED
from ..prediction.pairs import PairTheory
from ..scenario import Scenario
from ..scenario.roads import SumoRoad

COLUMNS = (
    *("law", "mode", "pairs", "seconds", "speed", "time_gap", "predicted_time_gap"),
    *("episodes", "amplification", "predicted_amplification", "note"),
)
#: Of the trajectories.
NEEDED = ("time", "vehicle", "predecessor", "mode", "platoon", "speed", "gap")

_MOVING = 5.0  # m/s, below which a time gap says little
_HUMAN_REACH = 3.0  # s of gap, beyond which one of SUMO's drivers is taken to drive freely
_LEAST_TIME = 10.0  # s of following, for a time gap
_SETTLING, _EPISODE = 8.0, 20.0  # s: left out at an episode's start, and its least length
_SPAN = 1.0  # s over which speed changes are taken; also the coarsest recording that will do
_QUIET = 0.02  # m/s² RMS, below which a predecessor has nothing to amplify
_UNDER_LAW = ("follow", "fallback")
_NOTES = {
    "sumo": "SUMO's drivers have no linear prediction",
    "blending": "between link and fallback, for which there is no prediction",
    "changed": "an event or a roadside unit had changed the vehicle, so there is no prediction",
}


@dataclass
class _Sums:
    pairs: set[tuple[str, str]] = field(default_factory=set)
    speeds: list[Array] = field(default_factory=list)
    gaps: list[Array] = field(default_factory=list)
    predicted: list[Array] = field(default_factory=list)
    #: For each episode, the summed squares of speed changes: ahead, own, and own as predicted.
    energies: list[tuple[float, float, float]] = field(default_factory=list)


@remembering()
def pair_table(
    scenario: Scenario, frame: pd.DataFrame, vehicles: pd.DataFrame, events: pd.DataFrame
) -> pd.DataFrame:
    """A row for each law and mode; docs/results.md has the columns. `frame` has `NEEDED`."""
    times = np.unique(frame["time"])
    interval = float(np.diff(times).min()) if len(times) > 1 else scenario.step
    drivers = {str(name): str(law) for name, law in vehicles["controller"].items()}
    theory = PairTheory(scenario, drivers)
    found: dict[tuple[str, str], _Sums] = defaultdict(_Sums)
    for spell in _spells(_following(scenario, frame, events), interval):
        vehicle, ahead, mode = (spell[key].iloc[0] for key in ("vehicle", "predecessor", "mode"))
        linked = bool(spell["linked"].iloc[0])
        if mode == "follow" and not linked and theory.uses_link(vehicle):
            mode = "fallback"  # it heads a platoon of its own
        sums = found[drivers[vehicle] if mode == "changed" else theory.first_driver(vehicle), mode]
        speed, speed_ahead = spell["speed"].to_numpy(), spell["speed_ahead"].to_numpy()
        sums.pairs.add((vehicle, ahead))
        sums.speeds.append(speed)
        sums.gaps.append(spell["gap"].to_numpy())
        decided = mode in (*_UNDER_LAW, "sumo")
        unknown = np.full(len(speed), np.nan)
        sums.predicted.append(theory.gaps(vehicle, linked, speed) if decided else unknown)
        if interval <= _SPAN and len(speed) * interval >= _EPISODE:
            response = None
            if mode in _UNDER_LAW:
                response = theory.response(vehicle, ahead, linked, speed_ahead, interval)
            powers = [_power(each, interval) for each in (speed_ahead, speed, response)]
            if powers[0] > _QUIET**2:
                ahead_sum, own_sum, predicted_sum = (p * len(speed) for p in powers)
                sums.energies.append((ahead_sum, own_sum, predicted_sum))
    rows = [_row(*key, sums, interval) for key, sums in sorted(found.items())]
    return pd.DataFrame(rows, columns=list(COLUMNS))


def _following(scenario: Scenario, frame: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """The samples of moving followers, with the speed ahead and a finer `mode`."""
    ahead = frame.loc[:, ["time", "vehicle", "speed"]]
    ahead = ahead.set_axis(["time", "predecessor", "speed_ahead"], axis="columns")
    free = frame["mode"].isin(["cruise", "profile"])
    free |= (frame["mode"] == "sumo") & (frame["gap"] > _HUMAN_REACH * frame["speed"])
    kept = ~free & (frame["time"] >= scenario.warm_up_end)
    kept &= (frame["speed"] > _MOVING) & frame["gap"].notna()
    own = frame.loc[kept].merge(ahead.drop_duplicates(["time", "predecessor"]), how="left")
    own["linked"] = own["platoon"].notna() & (own["platoon"] != own["vehicle"])
    own.loc[own["linked"] & (own["mode"] == "fallback"), "mode"] = "blending"
    changes = events.loc[events["event"].isin([*SCHEDULED, "command", "type-change", "id-reuse"])]
    if isinstance(scenario.road, SumoRoad):  # the results name only its last driver
        same_driver = ~changes["event"].isin(["switch", "type-change", "id-reuse"])
        changes = changes.assign(time=changes["time"].where(same_driver, -np.inf))
    since = changes.groupby("vehicle")["time"].min().reindex(own["vehicle"]).to_numpy(float)
    own.loc[own["time"].to_numpy() >= since, "mode"] = "changed"
    return own.sort_values(["vehicle", "time"])


def _spells(own: pd.DataFrame, interval: float) -> Iterator[pd.DataFrame]:
    """Unbroken stretches of one vehicle behind one other, in one mode."""
    keys = own.loc[:, ["vehicle", "predecessor", "mode", "linked"]]
    starts = (keys != keys.shift()).any(axis="columns") | (own["time"].diff() > 1.5 * interval)
    return (spell for _, spell in own.groupby(starts.cumsum()))


def _power(speeds: Array | None, interval: float) -> float:
    """The mean square of acceleration. Over `_SPAN`, the recording's interval hardly matters."""
    if speeds is None:
        return np.nan
    settled, lag = speeds[round(_SETTLING / interval) :], round(_SPAN / interval)
    return float(np.mean(((settled[lag:] - settled[:-lag]) / (lag * interval)) ** 2))


def _row(law: str, mode: str, sums: _Sums, interval: float) -> tuple[object, ...]:
    speed, gap, predicted = map(np.concatenate, (sums.speeds, sums.gaps, sums.predicted))
    seconds, notes = round(len(speed) * interval, 9), []
    time_gaps = float(np.median(gap / speed)), float(np.median(predicted / speed))
    if seconds < _LEAST_TIME:
        time_gaps, notes = (np.nan, np.nan), [f"less than {_LEAST_TIME:g} s of following"]
    gains = np.full(2, np.nan)
    if sums.energies:
        totals = np.sum(sums.energies, axis=0)
        gains = np.sqrt(totals[1:] / totals[0])
    elif interval > _SPAN:
        notes.append(f"amplification needs a record.interval of {_SPAN:g} s or less")
    elif not notes:
        notes.append(f"no pair stayed together for {_EPISODE:g} s with something to amplify")
    if mode not in _UNDER_LAW:
        notes.append(_NOTES.get(mode, "the law did not decide, so there is no prediction"))
    elif np.isnan(predicted).any() or (sums.energies and np.isnan(gains[1])):
        notes.append("there is no prediction for some of these pairs")
    sizes = len(sums.pairs), seconds, float(speed.mean())
    return law, mode, *sizes, *time_gaps, len(sums.energies), *gains, "; ".join(notes)
