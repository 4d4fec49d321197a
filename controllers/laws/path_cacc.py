"""PATH's CACC, with the defaults in common use in Plexe and Flow."""

import numpy as np
from pydantic import Field

from ..base import Array, Controller, Reader, VehicleDefaults
from ..registry import register
from .fallback import fallback


@register
class PathCacc(Controller):
    """PATH's constant-spacing CACC, which also listens to the platoon's head (index 0).

    u = (1 − C1) u_pred + C1 u₀ + (2ξ − C1 r) ωn Δv − C1 r ωn (v − v₀) + ωn² (gap − spacing),
    r = ξ + √(ξ² − 1)

    Without a V2V link it blends into an ACC with `fallback_time_gap`.
    """

    name = "path-cacc"
    vehicle = VehicleDefaults(actuator_lag=0.3, connected=True)

    spacing: float = Field(default=5.0, gt=0, description="constant gap, m")
    c1: float = Field(default=0.5, ge=0, le=1, description="C1, weight of the head")
    xi: float = Field(default=1.0, ge=1, description="damping ratio ξ")
    omega_n: float = Field(default=0.2, gt=0, description="bandwidth ωn, rad/s")
    fallback_time_gap: float = Field(default=1.2, gt=0, description="time gap without a link, s")

    def law(self, read: Reader) -> Array:
        speed, link = read("speed"), read("link")
        opening, error = read("predecessor_speed") - speed, read("gap") - self.spacing
        to_head = self.c1 * (self.xi + np.sqrt(self.xi**2 - 1)) * self.omega_n
        cooperative = (
            (1 - self.c1) * read("predecessor_command")
            + self.c1 * read("head_command")
            + (2 * self.xi * self.omega_n - to_head) * opening
            - to_head * (speed - read("head_speed"))
            + self.omega_n**2 * error
        )
        wanted = self.spacing + (1 - link) * self.fallback_time_gap * speed
        return link * cooperative + (1 - link) * fallback(read, wanted, self.fallback_time_gap)
