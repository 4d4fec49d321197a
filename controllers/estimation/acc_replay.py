"""The linear ACC law behind a measured predecessor, as a digital filter.

The integrators and the lag are trapezoidal and the delay is interpolated, so the error is of
second order in the step, as in the coupling.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base import Array
from ..errors import InputError
from .following import Stretch, stretches

#: The order of the parameters in every vector.
NAMES = ("ks", "kv", "time_gap", "standstill", "sensor_delay", "actuator_lag")


def plant_stable(parameters: Array) -> NDArray[np.bool_]:
    """For vectors along the last axis. The loop's gain crosses one once: its phase there tells."""
    ks, kv, time_gap, _, delay, lag = parameters.T
    damping = kv + ks * time_gap
    # ω² solves τ² x³ + x² = damping² x + ks². Newton descends to it from the root without lag.
    x = 0.5 * damping**2 + np.sqrt(0.25 * damping**4 + ks**2)
    for _ in range(8):
        excess = lag**2 * x**3 + x**2 - damping**2 * x - ks**2
        x = x - excess / (3.0 * lag**2 * x**2 + 2.0 * x - damping**2)
    omega = np.sqrt(x)
    return np.arctan2(damping * omega, ks) > np.arctan(lag * omega) + delay * omega


def speed_response(parameters: Array, omega: Array) -> NDArray[np.complex128]:
    """From the predecessor's speed to the car's own; a row for each row of `parameters`."""
    ks, kv, time_gap, _, delay, lag = parameters.T[..., None]
    s = 1j * omega
    vehicle = s**2 * (lag * s + 1.0) * np.exp(delay * s)
    return (kv * s + ks) / (vehicle + (kv + ks * time_gap) * s + ks)


def wander_response(parameters: Array, omega: Array) -> NDArray[np.complex128]:
    """From an acceleration added to the command to speed and gap; a row for each frequency."""
    ks, kv = parameters[:2]
    s = 1j * omega
    closing = speed_response(parameters, omega) / (kv * s + ks)
    return np.column_stack([s * closing, -closing])


def _filter(numerator: Array, denominator: Array, signal: Array) -> Array:
    from scipy.signal import lfilter  # takes most of a second, which only a fit should pay

    return np.asarray(lfilter(numerator, denominator, signal))


class Loop:
    """One car on one stretch. Signals run along the last axis; outputs are speed and gap."""

    def __init__(self, parameters: Array, stretch: Stretch) -> None:
        self._parameters, self._stretch = parameters, stretch
        ks, kv, time_gap, _, delay, lag = parameters
        step = stretch.step
        whole, part = divmod(delay / step, 1.0)
        wait = np.zeros(int(whole))
        total, difference = np.array([0.5, 0.5]), np.array([1.0, -1.0]) / step
        self._difference = difference
        self._lag = total + lag * difference
        self._delay = np.convolve(total, [*wait, 1.0 - part, part])
        self._delay_slope = np.convolve(total, [*wait, *-difference])
        law = np.convolve(total, (kv + ks * time_gap) * difference + ks * total)
        vehicle = np.convolve(self._lag, difference)
        self._speed = np.convolve(vehicle, total)
        self._poles = np.convolve(self._delay, law)
        self._poles[:4] += np.convolve(vehicle, difference)
        # What holds from time zero on; a trapezoid would otherwise start it half a step early.
        self._onset = np.ones(len(stretch.predecessor_speed))
        self._onset[0] = 0.5

    def outputs(self) -> Array:
        """The replay from the measured start, then its slopes by the three values of the start."""
        ks, kv, time_gap, standstill, _, _ = self._parameters
        stretch, onset = self._stretch, self._onset
        speed, gap, acceleration = stretch.start
        ahead = (stretch.predecessor_speed - speed) * onset
        speeds = np.outer([speed, 1.0, 0.0, 0.0], np.ones_like(onset))
        gaps = np.array([gap + self._integral(ahead), -stretch.grid, onset * 0 + 1, onset * 0])
        commands = ks * (gaps - time_gap * speeds) * onset
        commands[0] += kv * ahead - (ks * standstill + acceleration) * onset
        commands[1] -= kv * onset
        commands[3] -= onset
        # Before time zero the command is taken to have been the acceleration at the start.
        pushes = self._actuated(commands) + np.outer([acceleration, 0.0, 0.0, 1.0], onset)
        return np.stack([speeds, gaps], axis=1) + self._response(pushes)

    def slopes(self, output: Array, acceleration: float) -> Array:
        """The slopes of an output by the parameters; `acceleration` is that at its start."""
        ks, kv, time_gap, standstill, _, _ = self._parameters
        speed, gap = output
        error, opening = (
            gap - time_gap * speed - standstill,
            self._stretch.predecessor_speed - speed,
        )
        command = (ks * error + kv * opening - acceleration) * self._onset
        terms = np.array([error, opening, -ks * speed, np.full_like(speed, -ks)]) * self._onset
        by_delay = _filter(self._delay_slope, self._lag, command)
        by_lag = _filter(-self._difference, self._lag, self._actuated(command))
        return self._response(np.vstack([self._actuated(terms), by_delay, by_lag]))

    def _actuated(self, command: Array) -> Array:
        return _filter(self._delay, self._lag, command)

    def _response(self, push: Array) -> Array:
        """What an added acceleration does, with the law working against it."""
        speed = _filter(self._speed, self._poles, push)
        return np.stack([speed, -self._integral(speed)], axis=-2)

    def _integral(self, rate: Array) -> Array:
        return self._stretch.step * (np.cumsum(rate, axis=-1) - 0.5 * rate)


def replay(
    values: Mapping[str, float],
    time: ArrayLike,
    speed: ArrayLike,
    predecessor_speed: ArrayLike,
    gap: ArrayLike,
) -> tuple[Array, Array]:
    """The speed and gap at `time` of a car with these `values` behind the measured predecessor.

    The measured `speed` and `gap` only start each stretch of unbroken following. Between the
    stretches the result is NaN.
    """
    parameters = np.array([values.get(name, np.nan) for name in NAMES], float)
    if not np.isfinite(parameters).all() or min(parameters[4:]) < 0:
        raise InputError(
            f"values needs a number for each of {', '.join(NAMES)}; the last two not negative."
        )
    time = np.asarray(time, float)
    result = np.full((2, time.size), np.nan)
    for stretch in stretches(time, speed, predecessor_speed, gap):
        since = time - stretch.begin
        inside = (since >= 0) & (since <= stretch.time[-1] + 1e-9)
        for row, output in zip(result, Loop(parameters, stretch).outputs()[0], strict=True):
            row[inside] = np.interp(since[inside], stretch.grid, output)
    return result[0], result[1]
