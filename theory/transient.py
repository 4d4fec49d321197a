"""The linear response in time, by numerical inversion of the Laplace transform."""

from collections.abc import Callable

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

from .quasipolynomial import Floats
from .strings import LinearString, LinearVehicle

_MOST_GROWTH = 10.0  # e-folds, after which an unstable response has long left linear theory
_WRAP_AROUND = 16.0  # e-folds by which the transform's next period is suppressed
_MOST_SAMPLES = 4000


def speed_response(
    string: LinearString,
    duration: float,
    reference: Callable[[Floats], Floats],
    positions: Floats,
    speeds: Floats,
    resolution: float = 0.05,
) -> tuple[Floats, Floats]:
    """Times, and each vehicle's departure from the steady speed (rows) at those times.

    `reference` is the input's departure from time zero on. `positions` and `speeds` are each
    vehicle's departures at time zero, which it is taken to have reached at constant speed.
    """
    growth = max(string.roots.real.max(initial=0.0), 0.0)
    if growth:
        duration = min(duration, _MOST_GROWTH / growth)
    interval = max(resolution, duration / _MOST_SAMPLES)
    shown = int(duration / interval + 1e-9) + 1
    count = int(next_fast_len(4 * shown, real=True) or 0)
    times = np.arange(count) * interval
    damping = growth + _WRAP_AROUND / (count * interval)
    s = damping + 2j * np.pi * np.arange(count // 2 + 1) / (count * interval)

    # X = (position + speed · t) + Y, where Y starts from rest and the first part forces it.
    forcing = np.zeros((len(string.vehicles), len(s)), complex)
    for index, vehicle in enumerate(string.vehicles):
        for other, term in [(index, vehicle.own * -1.0), *string.neighbours(index)]:
            value, slope = term(0.0), term.derivative()(0.0)
            forcing[index] += (value * positions[other] + slope * speeds[other]) / s
            forcing[index] += value * speeds[other] * (1 / s + vehicle.dead_time) / s
        forcing[index] *= np.exp(-s * vehicle.dead_time)  # before time zero it commanded nothing
    samples = reference(times) * np.exp(-damping * times)
    samples[0] /= 2
    forcing[0] += string.vehicles[0].reference(s) * interval * np.asarray(rfft(samples))

    damped = np.asarray(irfft(s * string.positions(s, forcing), count))[:, :shown] / interval
    return times[:shown], speeds[:, None] + damped * np.exp(damping * times[:shown])


def follower_response(vehicle: LinearVehicle, speeds: Floats, interval: float) -> Floats:
    """The change of its speed behind a predecessor with these `speeds`, from steady driving."""
    size = next_fast_len(4 * len(speeds), real=True)  # room for the response to die away
    omega = np.maximum(2 * np.pi * rfftfreq(size, interval), 1e-6)
    changes = np.asarray(rfft(np.diff(speeds, prepend=speeds[0]), size))
    return np.cumsum(np.asarray(irfft(vehicle.transfer(1j * omega) * changes, size)))[: len(speeds)]
