"""Well-known laws to compare with. Their defaults are those in common use in Plexe and Flow."""

import numpy as np
from pydantic import Field

from ..base import Array, Controller, Reader, VehicleDefaults
from ..registry import register
from .fallback import fallback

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
