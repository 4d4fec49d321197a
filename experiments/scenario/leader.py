"""The scenario's [leader] table."""

from dataclasses import replace
from functools import partial

from pydantic import Field

from ...coupling.dynamics.equipment import Equipment, Script
from ...coupling.settings.equipping import Outfitter
from ...coupling.settings.fields import FASTEST
from ...coupling.settings.vehicles import VehicleTable
from .profiles import Constant, Profile


class Leader(VehicleTable):
    """Vehicle v0. With a controller, the profile is that controller's reference speed."""

    speed: float | None = Field(default=None, ge=0, le=FASTEST)
    profile: Profile = Field(default_factory=Constant)

    def equipment(self, outfitter: Outfitter) -> Equipment:
        equipment = outfitter.equip(self, "v0")
        profile, speed = self.profile, self.speed or 0.0
        if self.law is not None:
            reference = partial(profile.speed, initial=speed, lag=0.0)
            return replace(equipment, reference_speed=reference)
        lag, dead_time = equipment.actuator_lag, equipment.actuator_delay
        script = Script(
            lambda times: profile.speed(times - dead_time, speed, lag),
            partial(profile.desired, initial=speed, lag=lag),
        )
        return replace(equipment, script=script, envelope=False)
