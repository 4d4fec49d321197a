"""One follower: its law, how well that predicts, and whether it is string stable."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...controllers.base import Array
from ...controllers.estimation.acc_fit import AccEstimate, estimate_acc
from ...controllers.estimation.acc_priors import PRIORS, Known
from ...controllers.estimation.acc_replay import NAMES, replay, speed_response
from ...controllers.estimation.following import LONGEST_HOLE, SHORTEST_STRETCH, SLOWEST
from ..prediction.analysis import analyze
from .reading import Measurement, MissingPair

FITTED_SHARE = 2 / 3  # of a car's record, when the rest is held out

_DRAWS = 400
_NEGLIGIBLE = 0.02  # m/s
_SURE = 0.95  # the share of plausible laws that must agree on a verdict
_OMEGA = np.geomspace(0.003, 10.0, 300)  # rad/s


@dataclass(frozen=True, eq=False)
class HeldOut:
    """A replay of the record's end, by a law that was fitted to the rest alone."""

    begin: float
    end: float
    speed: Array  # NaN before `begin`
    speed_rmse: float
    gap_rmse: float


@dataclass(frozen=True, eq=False)
class FittedCar:
    """`speed` and `gap` are the replay, at the times of the car's track."""

    vehicle: str
    predecessor: str
    estimate: AccEstimate
    speed: Array
    gap: Array
    held_out: HeldOut | None
    copying_rmse: float  # of the predecessor's speed as the prediction: the figure to beat
    stability: dict[str, Any]

    @property
    def obeys_the_law(self) -> bool:
        """False if a gain ran to its bound, or copying the predecessor predicts clearly better."""
        values = self.estimate.values
        inside = all(1.2 * PRIORS[n].low < values[n] < PRIORS[n].high / 1.2 for n in ("ks", "kv"))
        return inside and self.estimate.speed_rmse <= self.copying_rmse + _NEGLIGIBLE

    @property
    def verdict(self) -> str:
        if not self.obeys_the_law:
            return "the law does not fit"
        share, stable = self.stability["stable_share"], self.stability["string_stable"]
        values, errors = self.estimate.values, self.estimate.errors
        # After steady driving the plausible laws are the prior's, and their agreement says nothing.
        learnt = any(errors[n] < 0.9 * (PRIORS[n].factor - 1) * values[n] for n in ("ks", "kv"))
        if not learnt or (share if stable else 1.0 - share) < _SURE:
            return "undecided"
        return "string stable" if stable else "string unstable"

    def as_dict(self) -> dict[str, Any]:
        estimate, held = self.estimate, self.held_out
        return {
            "vehicle": self.vehicle,
            "predecessor": self.predecessor,
            **estimate.values,
            "errors": dict(estimate.errors),
            "unidentified": list(estimate.unidentified),
            "speed_rmse": estimate.speed_rmse,
            "gap_rmse": estimate.gap_rmse,
            "copying_speed_rmse": self.copying_rmse,
            "held_out_speed_rmse": held and held.speed_rmse,
            "held_out_gap_rmse": held and held.gap_rmse,
            "held_out": held and [held.begin, held.end],
            **self.stability,
            "verdict": self.verdict,
        }


def vehicle_table(values: dict[str, float]) -> dict[str, Any]:
    """The scenario's [[vehicles]] table for a fitted law."""
    params = {name: values[name] for name in NAMES[:4]}
    return {"controller": "acc", "params": params} | {name: values[name] for name in NAMES[4:]}


def fit_car(measurement: Measurement, vehicle: str, known: Known) -> FittedCar | MissingPair | None:
    """None for a car that follows nobody."""
    ahead = measurement.predecessor(vehicle)
    if vehicle in measurement.missing:
        place = measurement.order.index(vehicle)
        if not measurement.is_string or place == 0:
            return None
        return MissingPair(
            vehicle, measurement.order[place - 1], "the file has no speed of this car"
        )
    if ahead is None:
        return None
    record = _record(measurement.tracks[vehicle])
    estimate = estimate_acc(*record, known=known)
    if np.isnan(estimate.speed_rmse):
        return MissingPair(vehicle, ahead, _why_not(record, ahead in measurement.missing))
    speed, gap = replay(estimate.values, *record)
    return FittedCar(
        vehicle,
        ahead,
        estimate,
        speed,
        gap,
        _held_out(record, speed, known),
        rmse(np.where(np.isnan(speed), np.nan, record[2]), record[1]),
        _stability(estimate),
    )


def rmse(one: Array, other: Array) -> float:
    """Over the samples that both have."""
    misses = (one - other)[~np.isnan(one - other)]
    return float(np.sqrt(np.mean(misses**2))) if len(misses) else np.nan


def _record(track: pd.DataFrame) -> Array:
    """The estimator's four arrays, with a hole after each change of predecessor to end a replay."""
    record = track[["time", "speed", "predecessor_speed", "gap"]].to_numpy(float, copy=True).T
    named = track.loc[track.predecessor != ""]
    for change in named.time[named.predecessor != named.predecessor.shift()].iloc[1:]:
        record[2, (record[0] >= change) & (record[0] <= change + LONGEST_HOLE)] = np.nan
    return record


def _why_not(record: Array, ahead_is_missing: bool) -> str:
    if ahead_is_missing:
        return "the file has no speed of the car ahead"
    if np.isnan(record[3]).all():
        return "the file has no gap between them, or none small enough for following"
    if len(record[0]) > 1 and (interval := np.median(np.diff(record[0]))) > LONGEST_HOLE:
        return (
            f"samples are {interval:g} s apart, more than {LONGEST_HOLE:g} s (if times are not "
            "in seconds, give --unit time=UNIT)"
        )
    return f"it never follows for {SHORTEST_STRETCH:g} s at more than {SLOWEST:g} m/s"


def _held_out(record: Array, replayed: Array, known: Known) -> HeldOut | None:
    usable = np.flatnonzero(~np.isnan(replayed))
    split = usable[int(FITTED_SHARE * len(usable))]
    # No warm start: the fit to the whole record has seen the end.
    earlier = estimate_acc(*record[:, :split], known=known)
    speed, gap = replay(earlier.values, *record[:, split:])
    error = rmse(speed, record[1, split:])
    if np.isnan(earlier.speed_rmse) or np.isnan(error):
        return None
    return HeldOut(
        float(record[0, split]),
        float(record[0, usable[-1]]),
        np.concatenate([np.full(split, np.nan), speed]),
        error,
        rmse(gap, record[3, split:]),
    )


def plausible_gains(estimate: AccEstimate, omega: Array) -> Array:
    """The speed gain of laws that fit the data about as well: a row for each."""
    draws = estimate.draws(_DRAWS, np.random.default_rng(0))
    return np.abs(speed_response(np.array([[d[n] for n in NAMES] for d in draws]), omega))


def _stability(estimate: AccEstimate) -> dict[str, Any]:
    # The law is linear, so any speed will do; a low one keeps a long gap within sensor range.
    analysis = analyze({"leader": {"speed": 10.0}, "vehicles": [vehicle_table(estimate.values)]})
    peaks = np.maximum(plausible_gains(estimate, _OMEGA).max(axis=1), 1.0)
    return {
        "plant_stable": analysis.plant_stable,
        "string_stable": analysis.string_stable,
        "peak_gain": analysis.peak_gain,
        "peak_omega": analysis.peak_omega,
        "peak_gain_interval": np.quantile(peaks, [0.05, 0.95]).tolist(),
        "stable_share": float(np.mean(peaks <= 1.0)),
    }
