"""How far a replay is from the measurement, in units of the noise at each frequency."""

from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft
from scipy.linalg import eigh

from ..base import Array
from .acc_noise import Complex, Noise, outer, passed
from .acc_replay import Loop
from .following import Stretch

# m/s, m and m/s², about the measured start. Wide, because the start also takes up the jump from
# the residuals' end to their beginning, which would leak into every frequency.
_START_SPREAD = np.array([3.0, 10.0, 3.0])
_BLOCK = 10.0  # s
_NUDGE = 1e-4  # relative


@dataclass(frozen=True)
class Misfit:
    """Of one stretch, once it starts where it fits best. Spectra run over frequency and channel."""

    duration: float
    residuals: Complex  # at every frequency
    slopes: Complex  # by each parameter, at the frequencies that count
    start_errors: Complex  # what three independent errors of the start would add there
    vector: Array  # whitened: independent, and of unit variance
    jacobian: Array  # of `vector`
    spurious: Array  # the part of its square that the predecessor's noise makes, on average

    def power(self, covariance: Array) -> Complex:
        """Of the residuals, with what the fit has absorbed of them put back."""
        moves = np.tensordot(np.linalg.cholesky(covariance).T, self.slopes, 1)
        power = outer(self.residuals)
        power[: moves.shape[1]] += outer(np.concatenate([moves, self.start_errors])).sum(axis=0)
        return power

    def blocks(self) -> Array:
        """The products of the Jacobian's columns and `vector`, summed over each block of time."""
        rows = np.vstack([self.jacobian.T, self.vector])[:, : -len(_START_SPREAD)]
        spectra = np.ascontiguousarray(rows).view(complex).reshape(len(rows), -1, 2)
        series = np.asarray(irfft(spectra / np.sqrt(2.0), axis=1, norm="ortho"))
        blocks = np.array_split(series, max(round(self.duration / _BLOCK), 1), axis=1)
        return np.array([np.tensordot(block, block, ([1, 2], [1, 2])) for block in blocks])


class Comparison:
    """Replays of one stretch against its measurement, up to the frequency `fastest`.

    Above that the predecessor shows only noise, which would pass for information.
    """

    def __init__(self, part: Stretch, noise: Noise, fastest: float) -> None:
        self._part, self._ahead = part, noise.ahead
        self._count = max(int(np.searchsorted(part.omega, fastest, "right")), 2)
        self._own = noise.own(part, self._count)

    def misfit(self, parameters: Array) -> Misfit:
        part, count = self._part, self._count
        # The predecessor's noise counts as this very law passes it on. With fixed weights the
        # fit would favour whichever law passes on the least.
        nudges = _NUDGE * parameters
        gains = passed(np.vstack([parameters, parameters + np.diag(nudges)]), part, count)
        whiten = _Whitener(self._own + self._ahead * outer(gains[0]), part.shares[:count])

        loop = Loop(parameters, part)
        outputs = loop.outputs()
        sampled = at_samples(outputs, part)
        sampled[0] -= part.measured
        spectra = _spectra(sampled, part)
        residuals, basis = spectra[0], spectra[1:] * _START_SPREAD[:, None, None]

        # The start enters linearly, so it is solved for here and projected out of the slopes.
        white_basis = _real(whiten(basis[:, :count]))
        start_covariance = np.linalg.inv(white_basis @ white_basis.T + np.eye(3))
        projector = -white_basis.T @ start_covariance
        shift = _real(whiten(residuals[:count])) @ projector
        residuals = residuals + np.tensordot(shift, basis, 1)
        white = whiten(residuals[:count])

        change = shift * _START_SPREAD
        output = outputs[0] + np.tensordot(change, outputs[1:], 1)
        slopes = at_samples(loop.slopes(output, part.start[2] + change[2]), part)
        slopes = _spectra(slopes, part)[:, :count]
        # Of the predecessor's noise, the residuals reveal a part; the rest stays in the slopes.
        gain, gain_slopes = whiten(gains[0]), (gains[1:] - gains[0]) / nudges[:, None, None]
        reveal = self._ahead * gain.conj() / part.shares[:count, None]
        slopes -= gain_slopes * np.sum(reveal * white, -1, keepdims=True)
        hidden = self._ahead * np.maximum(1.0 - np.sum(reveal * gain, -1, keepdims=True).real, 0)
        spurious = _real(whiten(gain_slopes) * np.sqrt(hidden))
        white_slopes = _real(whiten(slopes))
        start_slopes = white_slopes @ projector
        return Misfit(
            float(part.time[-1]),
            residuals,
            slopes + np.tensordot(start_slopes, basis[:, :count], 1),
            np.tensordot(np.linalg.cholesky(start_covariance).T, basis[:, :count], 1),
            np.concatenate([_real(white), shift]),
            np.hstack([white_slopes + start_slopes @ white_basis, start_slopes]).T,
            spurious @ spurious.T,
        )


class _Whitener:
    """Divides spectra by the Cholesky factor of their density."""

    def __init__(self, density: Complex, shares: Array) -> None:
        speed, gap = density[:, 0, 0].real, density[:, 1, 1].real
        self._explained = density[:, 1, 0] / speed
        rest = np.maximum(gap - np.abs(self._explained) ** 2 * speed, 1e-12 * gap)
        self._scale = np.sqrt(shares[:, None] / np.column_stack([speed, rest]))

    def __call__(self, spectra: Complex) -> Complex:
        result = spectra.copy()
        result[..., 1] -= self._explained * spectra[..., 0]
        return result * self._scale


def _real(spectra: Complex) -> Array:
    return np.ascontiguousarray(spectra).reshape(*spectra.shape[:-2], -1).view(float)


def _spectra(signals: Array, part: Stretch) -> Complex:
    """From channel and sample to frequency and channel, scaled so that squares are densities."""
    even, known = part.even_time, ~np.isnan(part.measured)
    if not (known.all() and _coincide(part.time, even)):
        signals = np.stack(
            [
                _interpolated(signals[:, row, seen], part.time[seen], even)
                for row, seen in enumerate(known)
            ],
            axis=1,
        )
    return np.asarray(rfft(signals)).swapaxes(-1, -2) * np.sqrt(part.interval / len(even))


def at_samples(signals: Array, part: Stretch) -> Array:
    """From the replay's grid to the times of the measurements."""
    if _coincide(part.grid, part.time):
        return signals.copy()
    return _interpolated(signals, part.grid, part.time)


def _coincide(one: Array, other: Array) -> bool:
    return len(one) == len(other) and np.abs(one - other).max() < 1e-4


def _interpolated(signals: Array, time: Array, wanted: Array) -> Array:
    place = np.interp(wanted, time, np.arange(len(time)))
    before = np.minimum(place.astype(int), len(time) - 2)
    share = place - before
    return signals[..., before] * (1.0 - share) + signals[..., before + 1] * share


def wider(one: Array, other: Array) -> Array:
    """In each direction the larger of two covariances; `other` is positive definite."""
    ratios, directions = eigh(one, other)
    axes = other @ directions
    return (axes * np.maximum(ratios, 1.0)) @ axes.T
