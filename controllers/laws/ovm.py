"""The human driver whom a guided AV leads.

Szaksz, Orosz and Stépán 2023, doi 10.1016/j.ifacol.2023.10.1679.
"""

import numpy as np
from pydantic import Field

from ..base import Array, Controller, Reader
from ..registry import register


@register
class OptimalVelocityModel(Controller):
    """A human driver, by the optimal velocity model with a straight range policy.

    u = α (V(gap) − v) + β (W(v_pred) − v),   V(h) = min(max(0, κ (h − h_st)), v_max)

    The vehicle's sensor delay is the driver's reaction time τ.
    """

    name = "ovm"

    alpha: float = Field(default=0.15, description="α, towards the range policy's speed, 1/s")
    beta: float = Field(default=0.6, description="β, towards the predecessor's speed, 1/s")
    kappa: float = Field(default=0.8, gt=0, description="κ, slope of the range policy, 1/s")
    standstill: float = Field(default=2.0, ge=0, description="h_st, gap at rest, m")
    max_speed: float = Field(default=35.0, gt=0, description="v_max, m/s")

    def law(self, read: Reader) -> Array:
        speed, wanted = read("speed"), self._range_policy(read("gap"))
        ahead = np.minimum(read("predecessor_speed"), self.max_speed)
        return self.alpha * (wanted - speed) + self.beta * (ahead - speed)

    def _range_policy(self, gap: Array) -> Array:
        return np.clip(self.kappa * (gap - self.standstill), 0.0, self.max_speed)
