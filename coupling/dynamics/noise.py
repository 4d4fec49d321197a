"""Random numbers that depend on a key and the time alone, and the errors of sensors."""

import math
from collections.abc import Sequence
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ...controllers.base import Array, Value
from ...controllers.signals import by_radio, neighbour_of
from .equipment import Noise
from .vehicles import Slots, Vehicles

Keys = NDArray[np.uint64]

_GOLDEN = 0x9E3779B97F4A7C15
_SILENT = Noise(0, 1.0, 0.0, 0.0, 0.0, 0.0)


def keys_for(keys: Sequence[int] | Keys, purpose: str) -> Keys:
    return np.array(keys, np.uint64) ^ np.uint64(crc32(purpose.encode()))


def uniform(keys: Keys, counter: int | NDArray[np.int64]) -> Array:
    """SplitMix64: a vehicle's luck does not depend on who else is simulated."""
    mixed = keys + np.atleast_1d(counter).astype(np.uint64) * np.uint64(_GOLDEN)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return ((mixed ^ (mixed >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


class NoiseSource:
    """Straight lines between normal draws: a function of time, so the same at any step."""

    def __init__(self, each: Sequence[Noise | None], size: str, purpose: str) -> None:
        noises = [noise or _SILENT for noise in each]
        self._keys = keys_for([noise.key for noise in noises], purpose)
        self._interval = np.array([noise.interval for noise in noises])
        # Between its draws such a line has two thirds of their variance.
        self._scale = math.sqrt(1.5) * np.array([getattr(noise, size) for noise in noises])
        self.silent = not self._scale.any()

    def at(self, time: Value) -> Array:
        whole, part = np.divmod(time / self._interval, 1.0)
        draws = uniform(self._keys, 2 * whole.astype(np.int64) + np.arange(4)[:, None])
        radius, angle = np.sqrt(-2.0 * np.log1p(-draws[::2])), 2.0 * np.pi * draws[1::2]
        before, after = radius * np.cos(angle)
        return self._scale * (before + part * (after - before))


class SensorErrors:
    """The noise and the bias in what some vehicles read. A message has no noise."""

    def __init__(self, vehicles: Vehicles, slots: Slots) -> None:
        self._equipment = [vehicles.equipment[slot] for slot in slots.tolist()]
        self._errors: dict[str, tuple[Array, NoiseSource | None]] = {}

    def of(self, signal: str, time: Array) -> Array:
        if signal not in self._errors:
            bias = np.array([item.bias.get(signal, 0.0) for item in self._equipment])
            size = noise_key(signal)
            source = size and NoiseSource([item.noise for item in self._equipment], size, signal)
            self._errors[signal] = bias, source if source and not source.silent else None
        bias, source = self._errors[signal]
        return bias if source is None else bias + source.at(time)


def noise_key(signal: str) -> str | None:
    """The key of `Noise` that applies."""
    if signal in ("gap", "speed"):
        return signal
    neighbour = neighbour_of(signal)
    if neighbour is None or by_radio(signal):
        return None
    return {"gap": "gap", "speed": "predecessor_speed"}.get(neighbour.quantity)
