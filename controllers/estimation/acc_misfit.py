"""How far a replay is from the measurement, and what that says about a fit's uncertainty."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.fft import irfft, rfft
from scipy.linalg import eigh

from ..base import Array
from .acc_replay import Loop, speed_response
from .following import Stretch

_START_SPREAD = np.array([1.0, 3.0, 1.0])  # m/s, m and m/s², about the measured start
_FINEST = np.array([0.01, 0.03])  # m/s and m; no sample counts as more exact than this
_RESPONSE_TIME = 4.0  # s; errors that last this long look like a car's response
_MEMORY = 20.0  # s, over which residuals may be correlated
_BLOCK = 10.0  # s
_OMEGA = np.geomspace(0.003, 30.0, 160)  # rad/s


@dataclass(frozen=True)
class Misfit:
    """Weighted residuals of speed and gap, once each stretch starts where it fits best."""

    time: Array
    residuals: Array  # channel, sample; zero where nothing was measured
    slopes: Array  # parameter, channel, sample
    start_residuals: Array
    start_slopes: Array  # parameter, residual

    @property
    def vector(self) -> Array:
        return np.concatenate([self.residuals.ravel(), self.start_residuals])

    @property
    def jacobian(self) -> Array:
        return np.hstack([self.slopes.reshape(len(self.slopes), -1), self.start_slopes]).T

    def by_logarithms(self, parameters: Array) -> "Misfit":
        """With slopes by the logarithms of the parameters."""
        return replace(
            self,
            slopes=self.slopes * parameters[:, None, None],
            start_slopes=self.start_slopes * parameters[:, None],
        )

    def _samples_in(self, seconds: float) -> int:
        interval = np.median(np.diff(self.time))
        return int(np.clip(round(seconds / interval), 1, len(self.time) // 2))

    def noise(self, weights: Array) -> Array:
        """By channel, the white noise that would mislead a fit as much as these residuals."""
        size = self._samples_in(_RESPONSE_TIME)
        sums = np.cumsum(self.residuals, axis=1)
        lasting = np.mean((sums[:, size:] - sums[:, :-size]) ** 2, axis=1) / size
        known = np.maximum(np.mean(self.residuals != 0, axis=1), 1e-9)
        variance = np.maximum(lasting, np.mean(self.residuals**2, axis=1)) / known
        return np.maximum(np.sqrt(variance) / weights, _FINEST)

    def covariances(self, *spreads: Array) -> list[Array]:
        """Of the fitted parameters, under independent priors with each of these spreads."""
        curvature, scatter = self.jacobian.T @ self.jacobian, self._gradient_covariance()
        result = []
        for spread in spreads:
            prior = np.diag(spread**-2)
            inverse = np.linalg.inv(curvature + prior)
            sandwich = wider(inverse @ (scatter + prior) @ inverse, inverse)
            # A car departs from the law most in its manoeuvres, which a spectrum averages away.
            result.append(wider(self._jackknife_covariance(curvature + prior), sandwich))
        return result

    def overconfidence(self, spread: Array) -> float:
        """The true variance over what these weights imply, on average over what the data fix."""
        (covariance,) = self.covariances(spread)
        curvature = self.jacobian.T @ self.jacobian
        information = curvature + np.diag(spread**-2)
        fixed = np.trace(np.linalg.solve(information, curvature))
        return float(1.0 + (np.trace(covariance @ information) - len(spread)) / max(fixed, 1.0))

    def _gradient_covariance(self) -> Array:
        """Of the cost's gradient, from the residuals' smoothed cross-spectrum."""
        count, lags = len(self.time), self._samples_in(_MEMORY)
        size = 2 ** (count + lags).bit_length()
        residuals, slopes = rfft(self.residuals, size), rfft(self.slopes, size)
        lag = np.minimum(np.arange(size), size - np.arange(size))
        window = np.maximum(1.0 - lag / lags, 0.0)  # Bartlett's keeps the result positive
        spectrum = rfft(irfft(residuals[:, None] * residuals.conj(), size) * window) / count
        coloured = irfft(np.einsum("abf,pbf->paf", spectrum, slopes), size)[..., :count]
        return np.einsum("pat,qat->pq", self.slopes, coloured)

    def _jackknife_covariance(self, information: Array) -> Array:
        """Of the parameters, from how they move when each block of time is left out."""
        firsts = np.arange(0, len(self.time), self._samples_in(_BLOCK))
        gradients = np.add.reduceat(np.einsum("pat,at->tp", self.slopes, self.residuals), firsts)
        parts = np.add.reduceat(np.einsum("pat,qat->tpq", self.slopes, self.slopes), firsts)
        moves = np.linalg.solve(information - parts, gradients[..., None])[..., 0]
        return moves.T @ moves


def wider(one: Array, other: Array) -> Array:
    """In each direction the larger of two covariances; `other` is positive definite."""
    ratios, directions = eigh(one, other)
    axes = other @ directions
    return (axes * np.maximum(ratios, 1.0)) @ axes.T


def misfit(parameters: Array, parts: list[Stretch], weights: Array) -> Misfit:
    pieces = [_of_stretch(parameters, part, weights) for part in parts]
    return Misfit(*(np.concatenate(column, axis=-1) for column in zip(*pieces, strict=True)))


def _of_stretch(parameters: Array, stretch: Stretch, weights: Array) -> tuple[Array, ...]:
    loop = Loop(parameters, stretch)
    outputs = loop.outputs()
    scale = weights[:, None] * ~np.isnan(stretch.measured)
    sampled = at_samples(outputs, stretch)
    residuals = (sampled[0] - np.nan_to_num(stretch.measured)) * scale
    # The start enters linearly, so it is solved for here and projected out of the slopes.
    basis = (sampled[1:] * scale).reshape(3, -1) * _START_SPREAD[:, None]
    projector = np.linalg.inv(basis @ basis.T + np.eye(3)) @ basis
    shift = -projector @ residuals.ravel()
    change = shift * _START_SPREAD
    output = outputs[0] + np.tensordot(change, outputs[1:], 1)
    slopes = at_samples(loop.slopes(output, stretch.start[2] + change[2]), stretch) * scale
    start_slopes = -slopes.reshape(len(slopes), -1) @ projector.T
    residuals += (shift @ basis).reshape(residuals.shape)
    slopes += (start_slopes @ basis).reshape(slopes.shape)
    return stretch.begin + stretch.time, residuals, slopes, shift, start_slopes


def at_samples(signals: Array, stretch: Stretch) -> Array:
    """From the replay's grid to the times of the measurements."""
    place, last = stretch.time / stretch.step, signals.shape[-1] - 1
    if len(place) == last + 1 and np.abs(place - np.arange(last + 1)).max() < 1e-3:
        return signals
    before = np.minimum(place.astype(int), last - 1)
    share = place - before
    return signals[..., before] * (1.0 - share) + signals[..., before + 1] * share


def passed_noise(parameters: Array, parts: list[Stretch], weights: Array) -> tuple[float, Array]:
    """What the noise on the predecessor's speed adds to the squared residuals, and its gradient.

    Left in the cost, it would favour whichever law passes on the least noise.
    """
    exposure = sum(
        part.noise**2 * part.step / np.pi * np.sum(~np.isnan(part.measured), axis=1)
        for part in parts
    )
    nudges = 1e-6 * parameters
    sets = np.vstack([parameters, parameters + np.diag(nudges)])
    speed = speed_response(sets, _OMEGA)
    powers = np.trapezoid(np.abs([speed, (1.0 - speed) / _OMEGA]) ** 2, _OMEGA)
    costs = (weights**2 * exposure) @ powers
    return float(costs[0]), (costs[1:] - costs[0]) / nudges
