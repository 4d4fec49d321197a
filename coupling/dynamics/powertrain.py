"""A vehicle with drag and an engine lag, under a linearising lower-level controller.

Appendix A of Wang 2018, doi 10.1016/j.trc.2018.04.010:

    m a = F − K v² − R,    τ dF/dt + F = U,    U = K v² + R + 2 K v a τ + m u
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from ...controllers.base import Array, Value


@dataclass(frozen=True)
class Powertrain:
    """The true values, and those that the lower level believes."""

    mass: Value  # kg
    drag: Value  # K, kg/m
    resistance: Value  # R, N
    believed_mass: Value
    believed_drag: Value
    believed_resistance: Value

    @classmethod
    def stacked(cls, each: Sequence["Powertrain"]) -> "Powertrain":
        return cls(*(np.array([getattr(one, f.name) for one in each]) for f in fields(cls)))

    @property
    def gain(self) -> Value:
        """The acceleration that a command of 1 m/s² brings about."""
        return self.believed_mass / self.mass

    def delivered(self, command: Array, speed: Array, acceleration: Array, lag: Array) -> Array:
        """The input w with which the plant, written in its acceleration, is τ da/dt + a = w."""
        air = speed**2 + 2.0 * speed * acceleration * lag
        force = self.believed_drag * air + self.believed_resistance + self.believed_mass * command
        return (force - self.drag * air - self.resistance) / self.mass
