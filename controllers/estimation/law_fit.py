"""Estimates the parameters of any law, with their uncertainty, from how a car followed another.

The record is cut into windows. Each is replayed from a start of its own, which is fitted too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import dct, idct
from scipy.ndimage import uniform_filter1d
from scipy.optimize import least_squares

from ..base import Array, Controller
from ..errors import ControllerError
from .acc_fit import IDENTIFIED_WITHIN
from .acc_misfit import wider
from .acc_priors import PRIORS, Known
from .following import Stretch, duration, stretches
from .law_priors import HARDWARE, LawPrior
from .law_replay import STEP, Windows

_WINDOW = 30.0  # s, at most
_LONG_WINDOW = 120.0  # s; a shorter record's errors hide the bias of its few windows
_BLOCK = 15.0  # s, of the jackknife, at most
_FEWEST_BLOCKS = 6
_NUDGE = 1e-5  # of the finite differences
_FIRST_NOISE = np.array([2.0, 6.0])  # m/s and m, until there are residuals to tell
_LEAST_NOISE = np.array([0.01, 0.03])  # what the replay's time step can cost
_START_SPREAD = (0.3, 1.0, 0.5)  # of a window's speed, gap and acceleration; of a state, 1
_WILD = 1e3  # the residual where a law gives no number
_ROUNDS = (1e-2, 1e-3, 1e-4)  # the share of the cost at which each search stops
_MEDIAN_SQUARE = 0.455  # of a standard normal number
_ABOVE_NOISE = 3.5  # in power; a weaker band of the predecessor's speed is dropped
_VAGUE = 3.0  # priors this much wider tell what the data alone pin down


@dataclass(frozen=True, eq=False)
class LawEstimate:
    """A fitted law. The first three fields are as in `AccEstimate`.

    Attributes:
        at_bound: The parameters that a bound holds back.
        point: The values as `prior` measures them, and `covariance` that of their errors.
    """

    values: dict[str, float]
    errors: dict[str, float]
    unidentified: tuple[str, ...]
    at_bound: tuple[str, ...]
    prior: LawPrior
    point: Array
    covariance: Array

    def moved(self, moves: Array) -> list[dict[str, float]]:
        """The values, in bounds, after each row of independent moves in standard errors."""
        variances, directions = np.linalg.eigh(self.covariance)
        root = directions * np.sqrt(np.maximum(variances, 0.0))
        points = self.prior.moved(self.point, moves @ root.T)
        columns = self.prior.values(np.clip(points, self.prior.low, self.prior.high))
        return [{name: float(x[row]) for name, x in columns.items()} for row in range(len(moves))]

    def replay(
        self, time: ArrayLike, speed: ArrayLike, predecessor_speed: ArrayLike, gap: ArrayLike
    ) -> tuple[Array, Array]:
        """As `replay` does for the ACC law: each stretch whole, from its measured start."""
        time = np.asarray(time, float)
        result = np.full((2, time.size), np.nan)
        if parts := stretches(time, speed, predecessor_speed, gap):
            shifts = np.zeros((3 + len(self.prior.law.states), 1, 1))
            outputs = self.prior.drive(self.point[None], Windows.of(parts), shifts)[:, :, 0].T
            for part, output in zip(parts, outputs, strict=True):
                since, grid = time - part.begin, STEP * np.arange(len(output))
                inside = (since >= 0) & (since <= part.time[-1] + 1e-9)
                result[:, inside] = [np.interp(since[inside], grid, row) for row in output.T]
                if np.isnan(result[:, inside]).any():
                    raise ControllerError(
                        f"controller '{self.prior.law.name}' failed behind the recorded car: its "
                        f"command is nan at {time[inside & np.isnan(result[0])][0]:.10g} s"
                    )
        return result[0], result[1]


def estimate_law(law: Controller, parts: Sequence[Stretch], known: Known) -> LawEstimate:
    """Fit the law's numbers, with a sensor delay and an actuator lag, to at least one stretch.

    The prior lies about the values that `law` has.
    """
    parts = list(map(_denoised, parts))
    prior, windows = LawPrior.of(law, known), Windows.of(parts, _WINDOW)
    point, noise = np.clip(0.0, prior.low + 0.02, prior.high - 0.02), _FIRST_NOISE
    covariance = loose = np.zeros((0, 0))
    if prior.free:
        # Speed, gap and the prior are weighed by the residuals, which only a fit can tell. All
        # frequencies weigh alike: whitened residuals give laws that predict people worse.
        starts = None
        for tolerance in _ROUNDS:
            point, columns, starts = _search(prior, windows, noise, point, starts, tolerance)
            noise = np.maximum(noise * _noise(columns[..., 0], windows), _LEAST_NOISE)
        # The gap's residual is the integral of the speed's, so the two are one piece of evidence.
        columns = _misfit(prior, windows, noise, point, starts)[0] / np.sqrt(2.0)
        bias = _bias(prior, parts, noise, point)
        covariance, loose = (
            _covariance(columns, windows, point, w) + np.outer(bias, bias) for w in (1.0, _VAGUE)
        )
    values = {name: float(value) for name, value in prior.values(point).items()}
    errors, loose_errors = (prior.errors(point, np.sqrt(np.diag(c))) for c in (covariance, loose))
    unidentified, at_bound = [], []
    for name, error, loose_error, bound in zip(
        prior.free, errors, loose_errors, prior.at_bound(point), strict=True
    ):
        # No delay or lag at all is a car like any other.
        bound &= name not in HARDWARE or values[name] > PRIORS[name].median
        enough = min(IDENTIFIED_WITHIN * abs(values[name]), 2.0 * error)
        enough = max(enough, PRIORS[name].resolution if name in HARDWARE else 0.0)
        if name not in prior.given:
            at_bound += [name] * bool(bound)
            unidentified += [name] * bool(bound or loose_error > enough)
    errors = dict.fromkeys(values, 0.0) | dict(zip(prior.free, errors.tolist(), strict=True))
    return LawEstimate(
        values, errors, tuple(unidentified), tuple(at_bound), prior, point, covariance
    )


def _denoised(part: Stretch) -> Stretch:
    """With a Wiener filter on the predecessor's speed: a fit would favour laws that damp noise."""
    cosines = np.asarray(dct(part.predecessor_speed, norm="ortho"))
    shown = len(cosines) * part.step / part.interval
    noise = np.median(cosines[int(0.4 * shown) : int(0.7 * shown) + 1] ** 2) / _MEDIAN_SQUARE
    power = uniform_filter1d(cosines[1:] ** 2, 7) + 1e-30
    cosines[1:] *= np.where(power > _ABOVE_NOISE * noise, 1.0 - noise / power, 0.0)
    return replace(part, predecessor_speed=idct(cosines, norm="ortho"))


def _misfit(
    prior: LawPrior, windows: Windows, noise: Array, point: Array, starts: Array | None
) -> tuple[Array, Array]:
    """By window and sample: the weighed residual, and then its slope by each parameter. And
    each window's best start, as departures from the measured one in units of their spread.

    A window's samples are its speeds, its gaps, and those departures. The slopes are taken from
    `starts`, the best so far: a replay from a noisy start has a transient that depends on the
    parameters, and its slopes would pass for information.
    """
    spreads = np.array([*_START_SPREAD, *[1.0] * len(prior.law.states)])
    if starts is None:
        starts = np.zeros((windows.ahead.shape[1], len(spreads)))
    nudges = _NUDGE * np.eye(1 + len(point) + len(spreads))[:, 1:]
    points, shifts = point + nudges[:, : len(point)], nudges[:, None, len(point) :] + starts
    outputs = windows.at_samples(prior.drive(points, windows, np.moveaxis(shifts * spreads, 2, 0)))
    columns = (outputs - outputs[:, :, :1]) / _NUDGE
    columns[:, :, 0] = np.nan_to_num(outputs[:, :, 0], nan=_WILD) - windows.measured
    columns = np.nan_to_num(columns) * ~np.isnan(windows.measured[:, :, None])
    columns = (columns / noise[:, None, None, None]).transpose(3, 0, 1, 2)
    columns = columns.reshape(len(columns), -1, len(nudges))
    start_prior = np.tile(np.eye(len(nudges))[-len(spreads) :], (len(columns), 1, 1))
    start_prior[..., 0] = starts
    columns, by_start = np.split(np.hstack([columns, start_prior]), [-len(spreads)], axis=-1)
    # A start acts almost linearly, so it is projected out and not searched for.
    basis, triangle = np.linalg.qr(by_start)
    explained = basis.transpose(0, 2, 1) @ columns
    return columns - basis @ explained, starts - np.linalg.solve(triangle, explained)[..., 0]


def _search(
    prior: LawPrior,
    windows: Windows,
    noise: Array,
    first: Array,
    starts: Array | None,
    tolerance: float,
) -> tuple[Array, Array, Array | None]:
    """The most probable point, and the misfit and the windows' starts there."""
    size, jacobian = len(first), np.empty(0)
    best = np.inf, first, np.empty(0), starts
    # The solver's first step is as long as its start is far from zero: keep that distance at one.
    offset = first - size**-0.5

    def residuals(shifted: Array) -> Array:
        nonlocal jacobian, best
        point = shifted + offset
        columns, better = _misfit(prior, windows, noise, point, best[3])
        rows = np.vstack([columns.reshape(-1, size + 1), np.column_stack([point, np.eye(size)])])
        # Thousands of residuals, reduced to a few with the same cost, gradient and curvature.
        triangle = np.asarray(np.linalg.qr(np.roll(rows, -1, axis=1), "r"))
        vector, jacobian = triangle[:, -1], triangle[:, :-1]
        best = min(best, (vector @ vector, point, columns, better), key=lambda found: found[0])
        return vector

    least_squares(
        residuals,
        first - offset,
        lambda _: jacobian,  # pyright: ignore[reportArgumentType]
        bounds=(np.minimum(prior.low, first) - offset, np.maximum(prior.high, first) - offset),
        ftol=tolerance,
        xtol=1e-3,
        max_nfev=25,
    )
    return best[1:]


def _bias(prior: LawPrior, parts: Sequence[Stretch], noise: Array, point: Array) -> Array:
    """How far the best point moves with longer windows, and so with fewer fitted starts.

    Starts absorb more noise under some laws than under others. That favours the same laws in
    every window, so that it does not average out over a long record.
    """
    if duration(parts) < _LONG_WINDOW:
        return np.zeros_like(point)
    windows = Windows.of(parts, _LONG_WINDOW)
    return _search(prior, windows, noise, point, None, _ROUNDS[-1])[0] - point


def _noise(residuals: Array, windows: Windows) -> Array:
    """Of speed and gap: the white noise that would hide as much as these lasting residuals do."""
    size = len(windows.time)
    residuals = residuals[:, : 2 * size].reshape(-1, 2, size)
    spectrum = np.sum(np.abs(np.fft.rfft(residuals, 2 * size)) ** 2, axis=0)
    products = np.fft.irfft(spectrum)[:, : size // 2 + 1]
    # Up to the lag at which the sum is largest: a swing's later negative lobe cancels nothing.
    lasting = (2.0 * np.cumsum(products, axis=1) - products[:, :1]).max(axis=1)
    return np.sqrt(lasting / np.isfinite(windows.measured).sum(axis=(1, 2)))


def _covariance(columns: Array, windows: Windows, point: Array, width: float) -> Array:
    """In each direction the larger: from the cost's curvature, or from leaving out each block."""
    spans, size = windows.time.max(axis=0), len(windows.time)
    per_window = int(np.ceil(max(spans.max() / _BLOCK, _FEWEST_BLOCKS / len(spans))))
    blocks = np.minimum(per_window * windows.time / spans, per_window - 1).astype(int).T
    blocks, samples = np.tile(blocks, 2), columns[:, : 2 * size]
    products = np.vstack(
        [
            (samples * (blocks == n)[..., None]).transpose(0, 2, 1) @ samples
            for n in range(per_window)
        ]
    )
    slopes = columns[..., 1:].reshape(-1, len(point))
    curvature = slopes.T @ slopes + np.eye(len(point)) / width**2
    pulls = products[:, 1:, :1] - products[:, 1:, :1].mean(axis=0)
    moves = np.linalg.solve(curvature - products[:, 1:, 1:], pulls)[..., 0]
    return wider(moves.T @ moves, np.linalg.inv(curvature))
