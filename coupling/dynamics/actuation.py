"""From a command to a speed: first-order lags, solved exactly for an input linear in time."""

import numpy as np

from ...controllers.base import Array


class Lag:
    """T dx/dt + x = input over one step, for a time constant T ≥ 0 for each vehicle."""

    def __init__(self, time_constant: Array, step: float) -> None:
        self.time_constant = time_constant
        with np.errstate(divide="ignore", over="ignore"):
            settled = -np.expm1(-step / time_constant)
        self.decay = 1.0 - settled
        self.end_weight = 1.0 - time_constant / step * settled
        self.start_weight = settled - self.end_weight

    def coasting(self, state: Array, start_input: Array) -> Array:
        """The state after the step, less the part `end_weight` times the input at its end."""
        return self.decay * state + self.start_weight * start_input


def speed_gain(
    lag: Array, step: float, command: Array, next_command: Array, acceleration_gain: Array
) -> Array:
    """The integral of the acceleration over the step, from a = u − τ da/dt."""
    return 0.5 * step * (command + next_command) - lag * acceleration_gain
