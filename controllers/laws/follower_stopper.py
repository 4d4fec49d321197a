"""FollowerStopper, with the defaults in common use in Plexe and Flow."""

import numpy as np
from pydantic import Field

from ..base import Array, Controller, Reader
from ..registry import register


@register
class FollowerStopper(Controller):
    """FollowerStopper, which drives at a set speed unless the gap forbids it.

    The commanded speed is 0 up to the gap x1, min(max(v_pred, 0), U) at x2 and U from x3 on, with
    xk = (4.5, 5.25, 6) + min(Δv, 0)² / (2 · (1.5, 1, 0.5)). Its equilibrium lies on a kink.
    """

    name = "follower-stopper"

    max_speed: float = Field(default=30.0, gt=0, description="set speed U, m/s")
    response_time: float = Field(default=0.5, gt=0, description="to reach the commanded speed, s")

    def law(self, read: Reader) -> Array:
        gap, speed, ahead = read("gap"), read("speed"), read("predecessor_speed")
        closing = np.minimum(ahead - speed, 0.0) ** 2 / 2
        stop, match, free = 4.5 + closing / 1.5, 5.25 + closing / 1.0, 6.0 + closing / 0.5
        matched = np.clip(ahead, 0.0, self.max_speed)
        wanted = matched * np.clip((gap - stop) / (match - stop), 0.0, 1.0)
        wanted += (self.max_speed - matched) * np.clip((gap - match) / (free - match), 0.0, 1.0)
        return (wanted - speed) / self.response_time
