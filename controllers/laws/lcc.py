"""Leading cruise control, after the set-up of Wang, Zheng, Chen, Xu and Li in soc-ucsd/LCC."""

import numpy as np
from pydantic import Field

from ..base import Array, Reader
from ..registry import register
from .ovm import OptimalVelocityModel


@register
class LeadingCruiseControl(OptimalVelocityModel):
    """Leading cruise control: `ovm`, with feedback from two vehicles ahead and two behind.

    u = u_ovm + Σ μj (gap_j − h*) + kj (v_j − v_ref),   h* = h_st + v_ref / κ

    The sum is made for speeds near v_ref. Far from it, as in a queue, it would push the vehicle
    into its predecessor, so it is held within ± `authority` · α V(gap).
    """

    name = "lcc"

    alpha: float = Field(default=0.6, description="α, towards the range policy's speed, 1/s")
    beta: float = Field(default=0.9, description="β, towards the predecessor's speed, 1/s")
    kappa: float = Field(default=1.57, gt=0, description="κ, slope of the range policy, 1/s")
    mu_ahead2: float = Field(default=1.0, description="on the second gap ahead, 1/s²")
    k_ahead2: float = Field(default=-1.0, description="on that vehicle's speed, 1/s")
    mu_ahead1: float = Field(default=1.0, description="on the predecessor's gap, 1/s²")
    k_ahead1: float = Field(default=-1.0, description="on its speed, 1/s")
    mu_behind1: float = Field(default=-1.0, description="on the follower's gap, 1/s²")
    k_behind1: float = Field(default=-1.0, description="on its speed, 1/s")
    mu_behind2: float = Field(default=-1.0, description="on the second gap behind, 1/s²")
    k_behind2: float = Field(default=-1.0, description="on that vehicle's speed, 1/s")
    authority: float = Field(default=0.25, gt=0, description="the sum's limit, as a share of α V")

    def law(self, read: Reader) -> Array:
        steady = read("reference_speed")
        steady_gap, feedback = self.standstill + steady / self.kappa, 0.0
        for mu, k, ahead, behind in (
            (self.mu_ahead2, self.k_ahead2, 2, 0),
            (self.mu_ahead1, self.k_ahead1, 1, 0),
            (self.mu_behind1, self.k_behind1, 0, 1),
            (self.mu_behind2, self.k_behind2, 0, 2),
        ):
            there = read("present", ahead=ahead, behind=behind)
            has_gap = read("present", ahead=ahead + 1) if ahead else there
            feedback += has_gap * mu * (read("gap", ahead=ahead, behind=behind) - steady_gap)
            feedback += there * k * (read("speed", ahead=ahead, behind=behind) - steady)
        limit = self.authority * np.abs(self.alpha) * self._range_policy(read("gap"))
        return super().law(read) + np.clip(feedback, -limit, limit)
