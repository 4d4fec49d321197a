"""One follower: its laws, how well each predicts, and whether it is string stable."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...controllers.base import Array
from ...controllers.estimation.acc_fit import AccEstimate
from ...controllers.estimation.following import (
    LONGEST_HOLE,
    SHORTEST_STRETCH,
    SLOWEST,
    duration,
    stretches,
)
from ...controllers.estimation.spectra import DirectGain, direct_gain
from .laws import Candidate, Estimate
from .reading import Measurement, MissingPair
from .stability import Judgement, judgement

FITTED_SHARE = 2 / 3  # of a car's record, when the rest is held out

_NEGLIGIBLE = 0.02  # m/s
_AS_GOOD = 1.2  # one held-out stretch cannot rank laws whose errors lie within this factor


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
    """A car under one law. `speed` and `gap` are the replay, at the times of the car's track."""

    vehicle: str
    predecessor: str
    candidate: Candidate
    estimate: Estimate
    speed: Array
    gap: Array
    speed_rmse: float
    gap_rmse: float
    held_out: HeldOut | None
    copying_rmse: float  # of the predecessor's speed as the prediction: the figure to beat
    judgement: Judgement
    direct: DirectGain | None
    followed: float  # s
    rivals: Sequence["FittedCar"] = ()  # the same car under the laws that predict it worse

    @property
    def controller(self) -> str:
        return self.candidate.law.name

    @property
    def laws(self) -> list["FittedCar"]:
        return [self, *self.rivals]

    @property
    def verdict(self) -> str:
        return self.judgement.verdict

    @property
    def stability(self) -> dict[str, Any]:
        return self.judgement.figures

    @property
    def collides(self) -> bool:
        """Whether the replay runs into the measured predecessor."""
        return bool((self.gap <= 0.0).any())

    @property
    def left_out(self) -> float:
        """The seconds of following that were not fitted, as the car's own manoeuvres."""
        return self.estimate.left_out if isinstance(self.estimate, AccEstimate) else 0.0

    def as_dict(self) -> dict[str, Any]:
        estimate, held = self.estimate, self.held_out
        found = {
            "errors": dict(estimate.errors),
            "unidentified": list(estimate.unidentified),
            "speed_rmse": self.speed_rmse,
            "gap_rmse": self.gap_rmse,
            "copying_speed_rmse": self.copying_rmse,
            "held_out_speed_rmse": held and held.speed_rmse,
            "held_out_gap_rmse": held and held.gap_rmse,
            "held_out": held and [held.begin, held.end],
            "followed": self.followed,
            "left_out": self.left_out,
            **self.stability,
            "verdict": self.verdict,
            "reason": self.judgement.reason,
            "controller": self.controller,
            "collides": self.collides,
            "direct_gain": self.direct and self.direct.as_dict(),
        }
        names = {"vehicle": self.vehicle, "predecessor": self.predecessor}
        # A user's law may call a parameter anything.
        ours = {*names, *found, "laws"}
        values = {f"params.{n}" if n in ours else n: x for n, x in estimate.values.items()}
        return names | values | found


def fit_car(
    measurement: Measurement, vehicle: str, candidates: Sequence[Candidate]
) -> FittedCar | MissingPair | None:
    """Under the law with the least held-out error. None for a car that follows nobody."""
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
    if not stretches(*record):
        return MissingPair(vehicle, ahead, _why_not(record, ahead in measurement.missing))
    cars = [_under(candidate, vehicle, ahead, record) for candidate in candidates]
    best, *rivals = sorted(cars, key=_error)
    for rival in rivals:
        opposed = {best.verdict, rival.verdict} == {"string stable", "string unstable"}
        if opposed and _error(rival) <= _AS_GOOD * _error(best):
            reason = (
                f"'{best.controller}' is {best.verdict}, but '{rival.controller}' predicts about "
                f"as well and is {rival.verdict}"
            )
            doubted = replace(best.judgement, verdict="undecided", reason=reason)
            best = replace(best, judgement=doubted)
    return replace(best, rivals=rivals)


def _error(car: FittedCar) -> float:
    return (car.held_out or car).speed_rmse


def _under(candidate: Candidate, vehicle: str, ahead: str, record: Array) -> FittedCar:
    time, own_speed, ahead_speed, own_gap = record
    estimate = candidate.estimate(record)
    speed, gap = candidate.replay(estimate, record)
    error = rmse(speed, own_speed)
    copying = rmse(np.where(np.isnan(speed), np.nan, ahead_speed), own_speed)
    parts = stretches(*record)
    direct = direct_gain(parts, time, ahead_speed, own_speed, speed)
    return FittedCar(
        vehicle,
        ahead,
        candidate,
        estimate,
        speed,
        gap,
        error,
        rmse(gap, own_gap),
        _held_out(candidate, record, speed),
        copying,
        judgement(candidate, estimate, record, direct, error > copying + _NEGLIGIBLE),
        direct,
        duration(parts),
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


def _held_out(candidate: Candidate, record: Array, replayed: Array) -> HeldOut | None:
    usable = np.flatnonzero(~np.isnan(replayed))
    split = usable[int(FITTED_SHARE * len(usable))]
    if not (stretches(*record[:, :split]) and stretches(*record[:, split:])):
        return None
    # No warm start: the fit to the whole record has seen the end.
    speed, gap = candidate.replay(candidate.estimate(record[:, :split]), record[:, split:])
    return HeldOut(
        float(record[0, split]),
        float(record[0, usable[-1]]),
        np.concatenate([np.full(split, np.nan), speed]),
        rmse(speed, record[1, split:]),
        rmse(gap, record[3, split:]),
    )
