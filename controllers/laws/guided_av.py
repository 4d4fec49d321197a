"""An automated vehicle that guides the human driver behind it.

Szaksz, Orosz and Stépán 2023, doi 10.1016/j.ifacol.2023.10.1679.
"""

import numpy as np
from pydantic import Field

from ..base import Array, Controller, Reader
from ..registry import register


@register
class GuidedAv(Controller):
    """An AV that cruises at a reference speed, and yields to the speed of its follower.

    u = β̂ (v_ref − v) + β₋₁ (W(v_follower) − v),   W(v) = min(v, v_max)

    The vehicle's sensor delay is the paper's σ.
    """

    name = "guided-av"
    follows = False

    cruise_gain: float = Field(default=0.5, description="β̂, towards the reference speed, 1/s")
    backward_gain: float = Field(default=0.5, description="β₋₁, towards the follower's speed, 1/s")
    max_speed: float = Field(default=35.0, gt=0, description="v_max, m/s")

    def law(self, read: Reader) -> Array:
        speed = read("speed")
        # With nobody behind, the follower's speed reads as the vehicle's own: it just cruises.
        follower = read("follower_speed")
        follower = np.where(follower == speed, speed, np.minimum(follower, self.max_speed))
        cruise = self.cruise_gain * (read("reference_speed") - speed)
        return cruise + self.backward_gain * (follower - speed)
