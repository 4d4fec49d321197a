"""Linear adaptive cruise control.

Wang 2018, doi 10.1016/j.trc.2018.04.010.
"""

from pydantic import Field

from ..base import Array, Controller, Reader, VehicleDefaults
from ..registry import register


@register
class Acc(Controller):
    """Linear ACC with a constant time gap.

    u = kv (v_pred − v) + ks (gap − td v − s0)
    """

    name = "acc"
    vehicle = VehicleDefaults(actuator_lag=0.2, sensor_delay=0.2, min_acceleration=-4.0)

    time_gap: float = Field(default=1.2, ge=0, description="desired time gap td, s")
    standstill: float = Field(default=2.0, ge=0, description="gap at rest s0, m")
    ks: float = Field(default=0.4, description="gain on the gap error, 1/s²")
    kv: float = Field(default=0.2, description="gain on the relative speed, 1/s")

    def law(self, read: Reader) -> Array:
        speed = read("speed")
        gap_error = read("gap") - self.time_gap * speed - self.standstill
        return self.kv * (read("predecessor_speed") - speed) + self.ks * gap_error
