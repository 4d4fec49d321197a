"""A record of one car behind another, cut into the stretches that can be replayed."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.fft import dct
from scipy.special import fdtri

from ..base import Array
from ..errors import InputError

LONGEST_HOLE = 2.5  # s; a shorter hole in the predecessor's speed is bridged
SHORTEST_STRETCH = 5.0  # s
SLOWEST = 0.5  # m/s; below it a car is held by its brakes, not by the law

_STEP = 0.1  # s, of the replay, at most
_COARSE = 1.5  # steps; samples further apart are joined by a spline
_FEWEST_SAMPLES = 5
_CUT_IN = 5.0  # m; a gap that jumps further is the gap to another car
_MEDIAN_SIZE = 0.6745  # of normal noise, in standard deviations
_UNUSUAL = 6.0  # standard deviations of a replay's miss
_LEAST_MANOEUVRE = 1.0  # m/s
_LATELY = 20.0  # s
_MARGIN = 5.0  # s
_START_WINDOW = 1.0  # s
_LEAST_MOTION = 0.02  # m/s, as a standard deviation
_LEAST_NOISE = 0.01  # m/s
_ABOVE_NOISE = 3.0  # in power
_BY_CHANCE = 1e-4  # that noise alone passes for motion, in one third of an octave


@dataclass(frozen=True)
class Stretch:
    """Unbroken following. Times count from `begin`."""

    begin: float
    step: float
    predecessor_speed: Array  # at every step
    time: Array
    measured: Array  # speed and gap at `time`; NaN where missing
    start: Array  # speed, gap and acceleration at time zero
    noise: float  # of the predecessor's speed, as white noise at every step

    @property
    def grid(self) -> Array:
        return self.step * np.arange(len(self.predecessor_speed))

    @cached_property
    def interval(self) -> float:
        """Between samples, as a rule."""
        return max(float(np.median(np.diff(self.time))), self.step)

    @cached_property
    def even_time(self) -> Array:
        """Where the samples would lie without jitter and holes."""
        return self.interval * np.arange(int(self.time[-1] / self.interval + 1e-3) + 1)

    @cached_property
    def omega(self) -> Array:
        """The frequencies of `even_time`, in rad/s. A very slow one stands for zero."""
        return np.maximum(2.0 * np.pi * np.fft.rfftfreq(len(self.even_time), self.interval), 1e-5)

    @cached_property
    def shares(self) -> Array:
        """The samples that each frequency stands for: two, but one where it has no phase."""
        return np.where(2 * np.arange(len(self.omega)) % len(self.even_time) == 0, 1.0, 2.0)

    @cached_property
    def smoothing(self) -> Array:
        """The gain at `omega` of the spline that fills the predecessor's speed between samples."""
        if self.interval < _COARSE * self.step:
            return np.ones_like(self.omega)
        angle = self.omega * self.interval
        return np.sinc(angle / (2.0 * np.pi)) ** 4 * 3.0 / (2.0 + np.cos(angle))


def stretches(
    time: ArrayLike, speed: ArrayLike, predecessor_speed: ArrayLike, gap: ArrayLike
) -> list[Stretch]:
    """Cuts at long holes, at standstill, and where the gap jumps."""
    columns = [np.asarray(column, float) for column in (time, speed, predecessor_speed, gap)]
    if any(column.ndim != 1 or len(column) != len(columns[0]) for column in columns):
        raise InputError(
            "time, speed, predecessor_speed and gap must be 1-D arrays of one length, not of "
            f"shapes {', '.join(str(column.shape) for column in columns)}."
        )
    record = np.array(columns)
    record[~np.isfinite(record)] = np.nan
    usable = ~np.isnan(record[[0, 2]]).any(axis=0) & ~(record[1] < SLOWEST)
    record = record[:, usable]
    record = record[:, np.unique(record[0], return_index=True)[1]]
    holes = np.flatnonzero(np.diff(record[0]) > LONGEST_HOLE) + 1
    cuts = sorted({0, *holes.tolist(), *_cut_ins(record).tolist(), record.shape[1]})
    parts = (_stretch(record[:, first:last]) for first, last in pairwise(cuts))
    return [part for part in parts if part is not None]


def duration(parts: Sequence[Stretch]) -> float:
    return float(sum(part.time[-1] for part in parts))


def white_noise(values: Array) -> float:
    """The standard deviation of the noise on a smooth signal, from its fourth differences."""
    bends = np.abs(np.diff(values[~np.isnan(values)], 4))
    return float(np.median(bends)) / (_MEDIAN_SIZE * np.sqrt(70.0)) if len(bends) else 0.0


def excited_band(parts: Sequence[Stretch]) -> tuple[float, float] | None:
    """The range in rad/s over which the predecessor moves clearly more than its noise.

    It lies between half a period to a stretch and two samples to a period. None if it is steady.
    """
    if not parts:
        return None
    omega, power, over_noise = np.hstack([_motion(part) for part in parts])
    thirds = np.unique(np.floor(3.0 * np.log2(omega)), return_inverse=True)[1]
    counts = np.bincount(thirds)
    # The noise is itself an estimate, worth a quarter of the samples.
    needed = np.maximum(fdtri(counts, len(omega) / 4.0, 1.0 - _BY_CHANCE), _ABOVE_NOISE)
    clear = (np.bincount(thirds, over_noise) / counts > needed)[thirds]
    if power[clear].sum() <= _LEAST_MOTION**2 * len(omega):
        return None
    return float(omega[clear].min()), float(omega[clear].max())


def own_manoeuvres(
    time: ArrayLike, parts: Sequence[Stretch], misses: Sequence[Array]
) -> NDArray[np.bool_]:
    """The times near which the car changes its speed for a reason other than its predecessor.

    There a replay misses the speed by far more than elsewhere, and by more than the predecessor's
    speed has lately varied. One such manoeuvre would outweigh minutes of following.
    """
    time = np.asarray(time, float)
    usual = float(np.nanmedian(np.abs(np.concatenate(misses)))) / _MEDIAN_SIZE
    own = np.zeros(len(time), bool)
    for part, miss in zip(parts, misses, strict=True):
        odd = np.abs(miss) > max(_UNUSUAL * usual, _LEAST_MANOEUVRE)
        for when, size in zip(part.time[odd], np.abs(miss[odd]), strict=True):
            first, last = np.searchsorted(part.grid, [when - _LATELY, when])
            if size > np.ptp(part.predecessor_speed[first : last + 1]):
                own |= np.abs(time - part.begin - when) <= _MARGIN
    return own


def _motion(part: Stretch) -> Array:
    """Rows of frequency, the predecessor's power there, and that over the power of its noise."""
    speed = np.interp(part.even_time, part.grid, part.predecessor_speed)
    # Cosines, since a Fourier series would take the jump from end to start for motion.
    power = np.asarray(dct(speed, norm="ortho"))[1:] ** 2
    omega = np.pi * np.arange(1, len(speed)) / (len(speed) * part.interval)
    noise = max(part.noise**2 * part.step / part.interval, _LEAST_NOISE**2)
    return np.array([omega, power, power / noise])


def _cut_ins(record: Array) -> NDArray[np.intp]:
    known = np.flatnonzero(~np.isnan(record).any(axis=0))
    time, speed, ahead, gap = record[:, known]
    elapsed, opening = np.diff(time), ahead - speed
    unexplained = np.abs(np.diff(gap) - 0.5 * (opening[1:] + opening[:-1]) * elapsed)
    return known[1:][unexplained > max(_CUT_IN, 8.0 * white_noise(gap)) + elapsed**2]


def _stretch(record: Array) -> Stretch | None:
    complete = np.flatnonzero(~np.isnan(record).any(axis=0))
    if len(complete) < _FEWEST_SAMPLES:
        return None
    record = _thinned(record[:, complete[0] : complete[-1] + 1])
    time = record[0] - record[0, 0]
    if time[-1] < SHORTEST_STRETCH:
        return None
    # Even samples fall on the grid, so that nothing is lost to interpolation.
    interval = float(np.median(np.diff(time)))
    step = max(interval / np.ceil(interval / _STEP - 1e-3), 0.5 * _STEP)
    grid = step * np.arange(int(np.ceil(time[-1] / step - 1e-6)) + 1)
    (speed, acceleration), (gap, _) = (_first_line(time, record[row]) for row in (1, 3))
    return Stretch(
        begin=float(record[0, 0]),
        step=step,
        predecessor_speed=_filled(grid, time, record[2], interval),
        time=time,
        measured=record[[1, 3]],
        start=np.array([speed, gap, acceleration]),
        noise=white_noise(record[2]) * np.sqrt(len(grid) / len(time)),
    )


def _filled(grid: Array, time: Array, speed: Array, interval: float) -> Array:
    """Straight lines would lose 2 % of a 12 s wave at 1 Hz, and the law would get that gain."""
    if interval < _COARSE * grid[1]:
        return np.interp(grid, time, speed)
    from scipy.interpolate import CubicSpline  # slow to import

    # Even knots, since a spline swings wildly through noisy samples that lie close together.
    knots = np.linspace(0.0, time[-1], round(time[-1] / interval) + 1)
    return CubicSpline(knots, np.interp(knots, time, speed))(grid)


def _thinned(record: Array) -> Array:
    """Samples much denser than the replay's step are averaged, their times too."""
    size = int(_STEP / np.median(np.diff(record[0])) + 1e-3)
    if size < 2:
        return record
    bins = np.floor((record[0] - record[0, 0]) / _STEP + 1e-3)
    firsts = np.unique(bins, return_index=True)[1]
    counts = np.add.reduceat(~np.isnan(record), firsts, axis=1, dtype=float)
    sums = np.add.reduceat(np.nan_to_num(record), firsts, axis=1)
    return sums / np.where(counts > 0, counts, np.nan)


def _first_line(time: Array, values: Array) -> tuple[float, float]:
    """Value and slope at time zero, from a line through the first samples."""
    known = ~np.isnan(values)
    time, values = time[known], values[known]
    count = max(int(np.searchsorted(time, _START_WINDOW + 1e-6)), 2)
    slope, value = np.polyfit(time[:count], values[:count], 1)
    return float(value), float(slope)
