"""The largest gain of a frequency response, and whether it exceeds one."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .quasipolynomial import ComplexArray, Floats

#: ln |T(jω)| at each frequency. Logarithms add along a string of any length without overflow.
LogGain = Callable[[Floats], Floats]

_LOWEST, _HIGHEST = 1e-3, 1e3  # rad/s
_RIPPLE_RANGE = 60.0  # rad/s, up to which the ripple that a delay causes is resolved
_AROUND_A_POLE = np.array([-4, -2, -1, -0.5, -0.25, 0, 0.25, 0.5, 1, 2, 4])
#: Of many poles, only those that are damped less than this get a grid.
_MANY, _NARROW = 100, 0.25
_REFINED_MAXIMA = 6
_GAIN_ACCURACY = 1e-10  # of coefficients that come from numerical differentiation
#: Fits a + b ω² + c ω⁴ through ω = 1, 2 and 3.
_LOW_FREQUENCY_FIT = np.linalg.inv(np.vander([1.0, 4.0, 9.0], increasing=True))


@dataclass(frozen=True)
class Peak:
    """`omega` is zero where the gain is largest in the limit of slow motion.

    `amplifies` also counts a rise above one so near ω = 0 that `gain` does not show it.
    """

    gain: float
    omega: float
    amplifies: bool


def find_peak(
    log_gain: LogGain,
    poles: ComplexArray | None = None,
    delay: float = 0.0,
    accuracy: float = 1e-15,
) -> Peak:
    """The supremum of the gain over ω > 0.

    A peak too narrow for a grid comes from a pole near the imaginary axis, so each of `poles` gets
    a grid of its own. `delay` is the longest in the system, and `accuracy` that of `log_gain`.
    """
    poles = np.zeros(0, complex) if poles is None else poles
    lowest = max(min(_LOWEST, 0.01 * np.abs(poles).min(initial=1.0)), 1e-7)
    poles = poles[np.abs(poles.real) < _NARROW * np.abs(poles)] if len(poles) > _MANY else poles
    around = np.abs(poles.imag)[:, None] + np.abs(poles.real)[:, None] * _AROUND_A_POLE
    ripple = np.arange(0.0, _RIPPLE_RANGE, np.pi / (8 * delay)) if delay else np.zeros(0)
    decades = np.log10(_HIGHEST / lowest)
    grid = np.concatenate(
        [np.geomspace(lowest, _HIGHEST, int(40 * decades)), around.ravel(), ripple]
    )
    grid = np.unique(grid[grid >= lowest].round(14))

    with np.errstate(all="ignore"):
        values = _finite(log_gain(np.concatenate([lowest * np.arange(1, 4), grid])))
        limit, curvature, _ = _LOW_FREQUENCY_FIT @ values[:3]
        if np.ptp(values[:3]) > 0.1:  # no limit: the gain vanishes or grows as ω → 0
            limit, curvature = values[0], 0.0
        best, omega = _refine(log_gain, grid, values[3:])

    noise = 20 * accuracy
    at_one = abs(limit) <= 1e-9 + noise
    amplifies = best > max(limit, 0.0) + noise + _GAIN_ACCURACY or (
        curvature > noise if at_one else limit > 0
    )
    if best <= limit + noise + _GAIN_ACCURACY:
        best, omega = 0.0 if at_one else limit, 0.0
    return Peak(float(np.exp(best)) if best < 700 else np.inf, omega, bool(amplifies))


def _refine(log_gain: LogGain, grid: Floats, values: Floats) -> tuple[float, float]:
    """Zoom in on the highest local maxima, all at once."""
    padded = np.concatenate([[np.inf], values, [-np.inf]])
    maxima = np.flatnonzero((values > padded[:-2]) & (values >= padded[2:]))
    if not len(maxima):
        return float(values[0]), float(grid[0])
    maxima = maxima[np.argsort(-values[maxima])[:_REFINED_MAXIMA]]
    best, omega = values[maxima], grid[maxima]
    low, high = grid[maxima - 1], grid[np.minimum(maxima + 1, len(grid) - 1)]
    rows = np.arange(len(maxima))
    for _ in range(5):
        trial = np.linspace(low, high, 41, axis=1)
        found = _finite(log_gain(trial.ravel())).reshape(trial.shape)
        top = found.argmax(axis=1)
        better = found[rows, top] > best
        best, omega = (
            np.where(better, found[rows, top], best),
            np.where(better, trial[rows, top], omega),
        )
        low, high = trial[rows, np.maximum(top - 1, 0)], trial[rows, np.minimum(top + 1, 40)]
    return float(best.max()), float(omega[best.argmax()])


def _finite(values: Floats) -> Floats:
    """A signal that never arrives has no gain; a pole on the axis has a huge one."""
    return np.nan_to_num(values, nan=-1e4, neginf=-1e4, posinf=1e4)


def smallest_stable(
    is_stable: Callable[[float], bool], low: float, high: float, tolerance: float = 1e-7
) -> float | None:
    """The smallest value in a range that is stable, or None. Larger ones need not all be."""
    if is_stable(low):
        return low
    unstable = low
    for stable in low + (high - low) * np.geomspace(0.01, 1.0, 30):
        if is_stable(float(stable)):
            break
        unstable = stable
    else:
        return None
    return bisected(is_stable, unstable, stable, tolerance)


def bisected(
    is_stable: Callable[[float], bool], unstable: float, stable: float, tolerance: float = 1e-7
) -> float:
    while stable - unstable > tolerance:
        middle = (stable + unstable) / 2
        stable, unstable = (middle, unstable) if is_stable(float(middle)) else (stable, middle)
    return float(stable)
