"""Cooperative adaptive cruise control.

Zhang, Bai, Hu and Wang 2020, doi 10.1177/0361198120918873.
"""

import numpy as np
from pydantic import Field

from ..base import Command, Controller, Reader, Value, VehicleDefaults
from ..registry import register
from .fallback import fallback


@register
class Cacc(Controller):
    """The original CACC, with a constant time gap g.

    g du/dt + u = kp e + kd1 de/dt + kd2 d²e/dt² + u_pred(t − τc),   e = gap − r − g v
    """

    name = "cacc"
    vehicle = VehicleDefaults(actuator_lag=0.3, connected=True)

    time_gap: float = Field(default=0.6, ge=0, description="desired time gap g, s")
    standstill: float = Field(default=1.0, ge=0, description="gap at rest r, m")
    kp: float = Field(default=0.2, description="gain on the spacing error, 1/s²")
    kd1: float = Field(default=0.7, description="gain on its first derivative, 1/s")
    kd2: float = Field(default=0.0, gt=-1, description="gain on its second derivative")
    fallback_time_gap: float = Field(
        default=1.2, gt=0, description="time gap without a V2V link, if above time_gap, s"
    )

    def law(self, read: Reader) -> Command:
        return self._follow(read, g2=0.0)

    def _follow(self, read: Reader, g2: Value) -> Command:
        """Equations 6, 8 and 9: follow where the predecessor was g2 seconds ago."""
        link = read("link")
        fallback_gap = np.maximum(self.fallback_time_gap, self.time_gap)
        time_gap = self.time_gap + (fallback_gap - self.time_gap) * (1.0 - link)
        g1 = time_gap - g2
        speed, acceleration = read("speed"), read("acceleration")

        gap = read("gap", g2) - (read("distance") - read("distance", g2))
        error = gap - self.standstill - g1 * speed
        error_rate = read("predecessor_speed", g2) - speed - g1 * acceleration
        demand = self.kp * error + self.kd1 * error_rate + read("predecessor_command", g2)
        if np.count_nonzero(self.kd2):
            relative = read("predecessor_acceleration", g2) - acceleration
            demand = demand + self.kd2 * (relative - g1 * read("jerk"))
        if link.min() < 1.0:
            wanted = self.standstill + time_gap * speed
            demand = link * demand + (1.0 - link) * fallback(read, wanted, fallback_gap)
        return Command(demand, smoothing=link * g1)
