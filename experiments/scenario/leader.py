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
        curves = (
            partial(curve, initial=speed, lag=equipment.actuator_lag)
            for curve in (profile.speed, profile.desired)
        )
        return replace(equipment, script=Script(*curves), envelope=False)
