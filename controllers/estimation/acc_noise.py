"""What a replay misses even with the right law: the sensors' noise, and the car's own wander.

All are spectral densities of the residuals in speed and gap, as a 2 × 2 matrix at each frequency.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..base import Array
from .acc_replay import speed_response, wander_response
from .following import Stretch

Complex = NDArray[np.complex128]

_FIRST = np.array([1.0, 3.0])  # m/s and m, until there are residuals to tell
_FINEST = np.array([0.01, 0.03])  # m/s and m; no sample counts as more exact than this
_WANDER_TIMES = np.array([0.5, 3.0, 20.0])  # s; any wander is taken as a sum of three such
_DRIFT_TIME = 3.0  # s, of what the sensors get wrong for a while
_UNSEEN = 0.1  # each source is granted this many samples' worth, since a short record can hide it
_BINS_AN_OCTAVE = 5
_ITERATIONS = 40


@dataclass(frozen=True)
class Noise:
    """`levels` has a density for each of `_sources`. The wander is that of a car with `law`."""

    law: Array
    levels: Array

    @classmethod
    def unknown(cls, law: Array, parts: Sequence[Stretch]) -> "Noise":
        levels = np.zeros(5 + len(_WANDER_TIMES))
        levels[1:3] = _FIRST**2 * parts[0].interval
        return cls(law, levels)

    @property
    def ahead(self) -> float:
        """The density of the noise on the predecessor's speed."""
        return float(self.levels[0])

    def own(self, part: Stretch, count: int) -> Complex:
        """All but the predecessor's share, at the first `count` frequencies of the stretch."""
        return np.tensordot(self.levels[1:], _sources(self.law, part, count)[1:], 1)

    def refitted(self, law: Array, parts: Sequence[Stretch], powers: Sequence[Complex]) -> "Noise":
        """The most likely levels (Whittle's likelihood), given the residuals' power by stretch."""
        octaves = np.log2(np.concatenate([part.omega for part in parts]))
        order = np.argsort(octaves)
        firsts = np.unique(np.floor(_BINS_AN_OCTAVE * octaves[order]), return_index=True)[1]
        shares = np.concatenate([part.shares for part in parts])[order]
        counts = np.add.reduceat(shares, firsts)
        rows = np.concatenate(
            [
                np.concatenate([power[None], _sources(law, part, len(power))])
                for part, power in zip(parts, powers, strict=True)
            ],
            axis=1,
        )
        rows = np.add.reduceat(rows[:, order] * shares[:, None, None], firsts, axis=1)
        power, sources = np.split(rows / counts[:, None, None], [1])

        least, most = np.full_like(self.levels, 1e-12), np.full_like(self.levels, np.inf)
        least[1:3] = _FINEST**2 * parts[0].interval
        # Coarse samples of a lively speed look like noise, so that its roughness is only a limit.
        roughness = [part.noise**2 * part.step for part in parts]
        most[0] = np.average(roughness, weights=[len(part.time) for part in parts])
        levels = np.clip(np.where(self.levels > 0, self.levels, self.levels[1]), least, most)
        flat = sources.reshape(len(levels), -1).conj()
        for _ in range(_ITERATIONS):
            inverse = np.linalg.inv(np.tensordot(levels, sources, 1))
            weighted = counts[:, None, None] * inverse
            seen, expected = (flat @ x.ravel() for x in (weighted @ power[0] @ inverse, weighted))
            levels = np.clip((levels * seen.real + _UNSEEN) / expected.real, least, most)
        return Noise(law, levels)


def passed(parameters: Array, part: Stretch, count: int) -> Complex:
    """How noise on the predecessor's speed reaches the replay: law, frequency, channel."""
    omega = part.omega[:count]
    gain = speed_response(np.atleast_2d(parameters), omega)
    return np.stack([gain, (1.0 - gain) / (1j * omega)], -1) * part.smoothing[:count, None]


def outer(vectors: Complex) -> Complex:
    return vectors[..., :, None] * vectors[..., None, :].conj()


def _sources(law: Array, part: Stretch, count: int) -> Complex:
    """The predecessor's noise; noise and drift of speed and gap; wander of each duration."""
    omega = part.omega[:count, None, None]
    sensors = outer(np.eye(2, dtype=complex))[:, None] * np.ones_like(omega)
    return np.concatenate(
        [
            outer(passed(law, part, count)),
            sensors,
            sensors / (1.0 + (omega * _DRIFT_TIME) ** 2),
            outer(wander_response(law, omega.ravel()))
            / (1.0 + np.multiply.outer(_WANDER_TIMES, omega) ** 2),
        ]
    )
