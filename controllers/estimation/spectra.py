"""The gain from the predecessor's speed to the car's own, read from a record without any law."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..base import Array
from .following import Stretch

FEWEST_SEGMENTS = 8
LEAST_COHERENCE = 0.8

_LENGTHS = (120.0, 100.0, 80.0, 60.0, 45.0, 30.0, 20.0)  # s, of a segment
_INDEPENDENT = 0.9  # Hann segments that overlap by half are worth this share of their number
_FASTEST = 3.0  # rad/s
_LEAST_MOTION = 1e-3  # m/s, in one band
_FALSE_ALARMS = 0.01  # for a car, over all its frequencies
_NEGLIGIBLE = 0.02  # of gain
_CURVES = ("omega", "gain", "error", "coherence", "law_gain")


@dataclass(frozen=True, eq=False)
class DirectGain:
    """Welch's estimate, at those frequencies where it means something.

    Attributes:
        error: The standard error of `gain`.
        law_gain: The same estimate from a law's replay, so with the same blur in frequency.
    """

    omega: Array
    gain: Array
    error: Array
    coherence: Array
    law_gain: Array
    segments: int

    @property
    def limits(self) -> tuple[Array, Array]:
        """Between which the gain lies, at all frequencies at once."""
        freedom = 2.0 * (_INDEPENDENT * self.segments - 1.0)
        margin = self.error * stdtrit(freedom, 1.0 - 0.5 * _FALSE_ALARMS / len(self.omega))
        # Noise on the predecessor's speed lowers the estimate, at most by the coherence.
        return self.gain - margin - _NEGLIGIBLE, self.gain / self.coherence + margin + _NEGLIGIBLE

    @property
    def largest(self) -> dict[str, float]:
        """The figures at the frequency with the largest gain, after taking off its error."""
        at = np.argmax(self.gain - self.error)
        return {name: float(getattr(self, name)[at]) for name in _CURVES}

    def as_dict(self) -> dict[str, Any]:
        curves = {name: getattr(self, name).tolist() for name in _CURVES}
        return curves | {"segments": self.segments, "agrees": self.disagreement() is None}

    def disagreement(self) -> str | None:
        low, high = self.limits
        return self._contrast((self.law_gain < low) | (self.law_gain > high))

    def contradiction(self, verdict: str) -> str | None:
        """What speaks clearly against a law's verdict, if anything does."""
        low, high = self.limits
        if verdict == "string stable":
            return self._contrast(low > 1.0)
        if verdict == "string unstable" and not (low > 1.0).any():
            return self._contrast((high < 1.0) & (self.law_gain > 1.0))
        return None

    def _contrast(self, among: NDArray[np.bool_]) -> str | None:
        if not among.any():
            return None
        at = np.argmax(np.where(among, np.abs(self.gain - self.law_gain), -1.0))
        return (
            f"at {self.omega[at]:.2f} rad/s the recording shows a gain of {self.gain[at]:.2f} ± "
            f"{self.error[at]:.2f} (coherence {self.coherence[at]:.2f}), and the fitted law "
            f"{self.law_gain[at]:.2f}"
        )


def direct_gain(
    parts: Sequence[Stretch], time: Array, ahead: Array, speed: Array, replayed: Array
) -> DirectGain | None:
    """None if the record is too short, or the two speeds are coherent at no frequency."""
    signals = np.array([ahead, speed, replayed])
    complete = np.isfinite(signals).all(axis=0)
    time, signals = time[complete], signals[:, complete]
    if len(time) < 2:
        return None
    interval = float(np.median(np.diff(time)))
    for length in _LENGTHS:
        # As many as overlap by half at most, spread over each stretch.
        starts = [
            part.begin + start
            for part in parts
            if (spare := part.time[-1] - length) >= 0
            for start in np.linspace(0.0, spare, int(2.0 * spare / length + 0.05) + 1)
        ]
        if len(starts) >= FEWEST_SEGMENTS:
            # On the samples, since interpolation between them would dull both speeds.
            firsts = time[np.searchsorted(time, np.array(starts) - 1e-6).clip(max=len(time) - 1)]
            times = firsts[:, None] + interval * np.arange(int(length / interval))
            return _welch(np.array([np.interp(times, time, row) for row in signals]), interval)
    return None


def _welch(segments: Array, interval: float) -> DirectGain | None:
    _, count, size = segments.shape
    segments = segments - segments.mean(axis=2, keepdims=True)
    phase, width = 2.0 * np.pi * np.arange(size) / size, 2.0 * np.pi / (size * interval)
    spectra = np.fft.rfft(segments * (1.0 - np.cos(phase))) / size
    power = np.mean(np.abs(spectra) ** 2, axis=1) + 1e-30
    _, cross, law_cross = np.abs(np.mean(spectra * spectra[0].conj(), axis=1))
    coherence = np.minimum(cross**2 / (power[0] * power[1]), 1.0)
    # The window's slope tells where a band's power really lies. Far off, it has only leaked in.
    sloped = np.fft.rfft(segments[0] * np.sin(phase)) / size
    offset = -np.mean(sloped * spectra[0].conj(), axis=0).imag / power[0]
    omega = width * (np.arange(len(offset)) + offset)
    kept = (coherence >= LEAST_COHERENCE) & (np.abs(offset) < 0.6) & (power[0] > _LEAST_MOTION**2)
    kept &= (omega > 0.9 * width) & (omega < min(_FASTEST, 0.5 * np.pi / interval))
    if not kept.any():
        return None
    gain, coherence = (cross / power[0])[kept], coherence[kept]
    error = gain * np.sqrt((1.0 / coherence - 1.0) / (2.0 * (_INDEPENDENT * count - 1.0)))
    # One manoeuvre in one segment is coherent with anything. Leaving out each in turn shows that.
    products = (spectra[:2] * spectra[0].conj())[..., kept]
    own, crossed = np.abs(products.sum(axis=1, keepdims=True) - products)
    error = np.maximum(error, np.std(crossed / (own + 1e-30), axis=0) * np.sqrt(count - 1.0))
    return DirectGain(omega[kept], gain, error, coherence, (law_cross / power[0])[kept], count)
