"""Closed forms for mixed strings of vehicles that react to their predecessor alone.

From Wang 2018, doi 10.1016/j.trc.2018.04.010, whose equation numbers are used. A follower commands
u = f(gap, v, v_pred) from measurements that are ξ old, and realises it with the lag τ. Two things
are read differently from the print: (19) bounds the squared gain, and (36) is off by one vehicle.

Frequencies ω are in rad/s. Nothing here uses the general machinery, so each can check the other.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .peaks import Peak

__all__ = ["Follower", "MixedString", "Region"]

Array = NDArray[Any]
Value = float | Array

# Searched for peaks; far wider than any vehicle's bandwidth.
_OMEGA = np.geomspace(1e-5, 1e2, 2801)
_ALMOST_STEADY = 1e-10  # stands in for ω = 0, where a ratio of gap errors may be 0 / 0


class Region(IntEnum):
    """The paper's four regions. Its corollaries are sufficient only: see `Follower.region`."""

    TYPE_I_STABLE = 0
    TYPE_II_STABLE = 1
    TYPE_I_UNSTABLE = 2
    TYPE_II_UNSTABLE = 3

    @property
    def label(self) -> str:
        return ("Type I stable", "Type II stable", "Type I unstable", "Type II unstable")[self]


@dataclass(frozen=True)
class Follower:
    """The derivatives of f by the gap, the own speed and the predecessor's, with τ and ξ in s.

    For a chart, the fields may be arrays that broadcast; `peak` and strings need numbers.
    """

    f_s: Value
    f_v: Value
    f_vp: Value
    actuator_lag: Value = 0.0
    sensor_delay: Value = 0.0

    @classmethod
    def acc(
        cls,
        ks: Value,
        kv: Value,
        slope: Value,
        actuator_lag: Value = 0.0,
        sensor_delay: Value = 0.0,
    ) -> Self:
        """u = kv (v_pred − v) + ks (gap − g(v)), where g' is `slope`: (27) for a constant one."""
        return cls(ks, -kv - ks * slope, kv, actuator_lag, sensor_delay)

    @property
    def slope(self) -> Value:
        """g' of the gap policy, in s. The derivatives fix it, by (68)."""
        return -(self.f_v + self.f_vp) / self.f_s

    def with_slope(self, slope: Value) -> Self:
        """The same gains with another time gap."""
        return replace(self, f_v=-self.f_vp - self.f_s * slope)

    @property
    def a2(self) -> Value:
        return self.f_v**2 - self.f_vp**2 - 2 * self.f_s

    @property
    def a4(self) -> Value:
        lag, delay = self.actuator_lag, self.sensor_delay
        return 1 + 2 * self.f_v * (lag + delay) + 2 * self.f_s * lag * delay

    @property
    def a6(self) -> Value:
        return self.actuator_lag**2

    @property
    def region(self) -> Array:
        """The `Region`, by (20) and (21). Type II instability means only "not guaranteed"."""
        holds = [self.a2 <= 0, self.a4 >= 0, 4 * self.a2 * self.a6 > self.a4**2]
        regions = [Region.TYPE_I_UNSTABLE, Region.TYPE_I_STABLE, Region.TYPE_II_STABLE]
        return np.select(np.broadcast_arrays(*holds), regions, Region.TYPE_II_UNSTABLE)

    def transfer(self, omega: ArrayLike) -> Array:
        """G(jω) of (11), from the predecessor's speed to the follower's."""
        s = 1j * np.asarray(omega, float)
        vehicle = s**2 * (self.actuator_lag * s + 1) * np.exp(self.sensor_delay * s)
        return (self.f_vp * s + self.f_s) / (vehicle - self.f_v * s + self.f_s)

    def squared_gain_bound(self, omega: ArrayLike) -> Array:
        """(19), which is at least |G|² if g' > τ. It is infinite where it bounds nothing."""
        w2 = np.asarray(omega, float) ** 2
        upper = self.f_vp**2 * w2 + self.f_s**2
        lower = upper + w2 * (self.a2 + self.a4 * w2 + self.a6 * w2**2)
        with np.errstate(divide="ignore"):
            return upper / np.maximum(lower, 0.0)

    def gap_error_factor(self, omega: ArrayLike) -> Array:
        """(1/G − 1 − s g') / s²: the follower's gap error over its acceleration.

        The difference is multiplied out, because its terms cancel at low frequency.
        """
        s = 1j * np.asarray(omega, float)
        vehicle = (self.actuator_lag * s + 1) * np.exp(self.sensor_delay * s)
        return (vehicle - self.f_vp * self.slope) / (self.f_vp * s + self.f_s)

    def damping(self, omega: ArrayLike) -> Array:
        """The exact counterpart of A2 + A4 ω² + A6 ω⁴, from (66): positive where |G| < 1."""
        w, lag = np.asarray(omega, float), self.actuator_lag
        phase = self.sensor_delay * w
        return (
            self.a2
            + 4 * self.f_s * np.sin(phase / 2) ** 2
            + 2 * (self.f_s * lag + self.f_v) * w * np.sin(phase)
            + (1 + 2 * self.f_v * lag * np.cos(phase)) * w**2
            + self.a6 * w**4
        )

    def log_gain(self, omega: ArrayLike) -> Array:
        """ln |G|, whose sign stays right as the gain tends to one with ω → 0."""
        w2 = np.asarray(omega, float) ** 2
        return -0.5 * np.log1p(w2 * self.damping(omega) / (self.f_vp**2 * w2 + self.f_s**2))

    @property
    def least_damping(self) -> Array:
        """The smallest `damping`. Where it is zero lies the exact boundary of string stability."""
        least = np.asarray(self.a2, float)
        # Above this frequency, (66) shows that no follower amplifies.
        top = 2 * np.abs(self.f_v) + np.abs(self.f_vp) + np.sqrt(2 * np.abs(self.f_s))
        for share in np.linspace(0.0, 1.0, 301)[1:]:
            least = np.minimum(least, self.damping(share * top))
        return least

    @property
    def plant_stable(self) -> Array:
        """Whether the follower's own loop has a phase margin, at its only gain crossover."""
        f_s, f_v, lag = self.f_s, self.f_v, self.actuator_lag
        low, high = 0.0, np.abs(f_v) + np.sqrt(np.abs(f_s))
        for _ in range(60):
            w = (low + high) / 2
            beyond = w**4 * (1 + (lag * w) ** 2) > (f_v * w) ** 2 + f_s**2
            low, high = np.where(beyond, low, w), np.where(beyond, w, high)
        lead = np.arctan2(-f_v * high, f_s)
        return np.logical_and(f_s > 0, lead > np.arctan(lag * high) + self.sensor_delay * high)

    @property
    def string_stable(self) -> Array:
        """The exact verdict on a string of such followers."""
        return self.plant_stable & (self.least_damping >= 0)

    @property
    def peak(self) -> Peak:
        return _peak(self.log_gain)


@dataclass(frozen=True)
class MixedString:
    """Followers 1 to k, in driving order, behind a leader that has no gap error.

    The printed (36) to (45) take the gap error of a vehicle 0 as their input, and so span one
    vehicle more than Ek / E1. Give that vehicle as `vehicle_0` to get the printed forms.
    """

    followers: Sequence[Follower]
    vehicle_0: Follower | None = None

    def __post_init__(self) -> None:
        if len(self._chain) < 2:
            raise ValueError("gap errors need two followers to compare")

    def with_slope(self, position: int, slope: float) -> Self:
        """The string after the follower at this position, from 1 to k, changed its time gap."""
        self._index(position)
        followers = list(self.followers)
        followers[position - 1] = followers[position - 1].with_slope(slope)
        return replace(self, followers=followers)

    def speed_transfer(self, omega: ArrayLike) -> Array:
        """Vk / V0, the product of G1 … Gk."""
        return np.prod([follower.transfer(omega) for follower in self.followers], axis=0)

    def gap_error_transfer(self, omega: ArrayLike, position: int) -> Array:
        """H_i of (35), from the predecessor's gap error to that of the follower at `position`."""
        return self._pair(position).head_to_tail(omega)

    def head_to_tail(self, omega: ArrayLike) -> Array:
        """Ek / E1 = (1/Gk − 1 − s g'k) / (1/G1 − 1 − s g'1) · G2 ⋯ Gk."""
        gains = [follower.transfer(omega) for follower in self._chain[1:]]
        return self._ends(omega) * np.prod(gains, axis=0)

    @property
    def speed_peak(self) -> Peak:
        return _peak(partial(_log_gain, self.followers))

    def gap_error_peak(self, position: int) -> Peak:
        return self._pair(position).head_to_tail_peak

    @property
    def head_to_tail_peak(self) -> Peak:
        return _peak(lambda w: np.log(np.abs(self._ends(w))) + _log_gain(self._chain[1:], w))

    @property
    def plant_stable(self) -> bool:
        return all(follower.plant_stable for follower in self._chain)

    @property
    def strictly_stable(self) -> bool:
        """(31): no follower amplifies the gap error of the one ahead."""
        positions = range(1 if self.vehicle_0 else 2, len(self.followers) + 1)
        return not any(self.gap_error_peak(i).amplifies for i in positions) and self.plant_stable

    @property
    def head_to_tail_stable(self) -> bool:
        """(32): the last follower's gap error is no larger than the first's."""
        return not self.head_to_tail_peak.amplifies and self.plant_stable

    @property
    def speed_stable(self) -> bool:
        """The last follower's speed varies no more than the leader's."""
        return not self.speed_peak.amplifies and self.plant_stable

    def own_gain(self, omega: ArrayLike, position: int) -> Array:
        """The part of |Ek / E1| that this follower can change: the left side of (42) or (44)."""
        return np.exp(self._split(omega, position)[0])

    def margin_at(self, omega: ArrayLike, position: int) -> Array:
        """What the other followers leave for `own_gain`, at each frequency."""
        return np.exp(-self._split(omega, position)[1])

    def margin(self, position: int) -> float:
        """The smallest `margin_at`: (43) within the string, and (45) at its tail."""
        return 1 / _peak(lambda omega: self._split(omega, position)[1]).gain

    def within_margin(self, position: int, *, by_frequency: bool = True) -> bool:
        """The test (42) or (44). Frequency by frequency, it is the head-to-tail criterion.

        As printed it compares two extremes, and within a string that amplifies it cannot hold:
        the margin is below one there, and |G| tends to one.
        """
        if by_frequency:
            return not _peak(lambda omega: np.add(*self._split(omega, position))).amplifies
        return _peak(lambda omega: self._split(omega, position)[0]).gain < self.margin(position)

    def smallest_slope(
        self, position: int, candidates: ArrayLike, *, by_speed: bool = False
    ) -> float | None:
        """The smallest of these time gaps with which this follower stabilises the string."""
        for slope in np.sort(candidates).tolist():
            string = self.with_slope(position, slope)
            if string.speed_stable if by_speed else string.head_to_tail_stable:
                return slope
        return None

    @property
    def _chain(self) -> list[Follower]:
        """The vehicles that have a gap error."""
        return [self.vehicle_0, *self.followers] if self.vehicle_0 else list(self.followers)

    def _index(self, position: int) -> int:
        if not 1 <= position <= len(self.followers):
            raise ValueError(f"positions run from 1 to {len(self.followers)}, got {position}")
        return position if self.vehicle_0 else position - 1

    def _pair(self, position: int) -> "MixedString":
        if not (index := self._index(position)):
            raise ValueError("the leader has no gap error to compare the first follower's with")
        return MixedString(self._chain[index - 1 : index + 1])

    def _ends(self, omega: ArrayLike) -> Array:
        first, *_, last = self._chain
        if first == last:  # exactly, since rounding would decide the verdict near ω = 0
            return np.ones(np.shape(omega))
        return last.gap_error_factor(omega) / first.gap_error_factor(omega)

    def _split(self, omega: ArrayLike, position: int) -> tuple[Array, Array]:
        """ln |Ek / E1|, as the part that depends on this follower and the rest."""
        chain, index = self._chain, self._index(position)
        own = _log_gain(chain[max(index, 1) : index + 1], omega)
        rest = _log_gain(chain[1:index] + chain[index + 1 :], omega)
        ends = np.log(np.abs(self._ends(omega)))
        return (own + ends, rest) if index in (0, len(chain) - 1) else (own, rest + ends)


def _log_gain(followers: Sequence[Follower], omega: ArrayLike) -> Array:
    firsts = [followers.index(follower) for follower in followers]  # most are alike
    gains = {first: followers[first].log_gain(omega) for first in set(firsts)}
    return sum((gains[first] for first in firsts), np.zeros(np.shape(omega)))


def _peak(log_gain: Callable[[ArrayLike], Array]) -> Peak:
    from scipy.optimize import minimize_scalar  # late, as it is slow to import

    values = log_gain(_OMEGA)
    top = int(values.argmax())
    best, omega = float(values[top]), float(_OMEGA[top])
    if best - values[0] < 1e-12:
        return Peak(float(np.exp(log_gain(_ALMOST_STEADY))), 0.0, best > 0)
    bounds = _OMEGA[top - 1], _OMEGA[min(top + 1, len(_OMEGA) - 1)]
    found: Any = minimize_scalar(
        lambda w: -float(log_gain(w)), bounds=bounds, method="bounded", options={"xatol": 1e-10}
    )
    best, omega = max((best, omega), (-float(found.fun), float(found.x)))
    return Peak(float(np.exp(best)), omega, best > 0)
