"""The intelligent driver model, with the defaults in common use in Plexe and Flow."""

import numpy as np
from pydantic import Field

from ..base import Array, Controller, Reader
from ..registry import register

_TOUCHING = 1e-3  # m; keeps a division by the gap finite in a collision


@register
class IntelligentDriverModel(Controller):
    """The intelligent driver model.

    u = a [1 − (v/v0)⁴ − (s*/gap)²],   s* = s0 + max(0, v T − v Δv / (2 √(a b)))
    """

    name = "idm"

    max_speed: float = Field(default=30.0, gt=0, description="desired speed v0, m/s")
    time_gap: float = Field(default=1.0, ge=0, description="desired time gap T, s")
    standstill: float = Field(default=2.0, gt=0, description="gap at rest s0, m")
    acceleration: float = Field(default=1.0, gt=0, description="largest acceleration a, m/s²")
    deceleration: float = Field(default=1.5, gt=0, description="comfortable braking b, m/s²")

    def law(self, read: Reader) -> Array:
        speed = read("speed")
        opening = read("predecessor_speed") - speed
        braking = speed * opening / (2 * np.sqrt(self.acceleration * self.deceleration))
        wanted = self.standstill + np.maximum(speed * self.time_gap - braking, 0.0)
        crowding = wanted / np.maximum(read("gap"), _TOUCHING)
        return self.acceleration * (1 - (speed / self.max_speed) ** 4 - crowding**2)
