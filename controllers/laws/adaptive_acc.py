"""Adaptive cruise control that a roadside unit can retune.

Wang 2018, doi 10.1016/j.trc.2018.04.010.
"""

from dataclasses import replace

from pydantic import Field

from ..registry import register
from .acc import Acc


@register
class AdaptiveAcc(Acc):
    """Linear ACC that takes its time gap and gains from a roadside unit.

    It ramps linearly to the commanded values and back (equation 46).
    """

    name = "adaptive-acc"
    vehicle = replace(Acc.vehicle, connected=True)

    transition_time: float = Field(default=15.0, ge=0, description="duration T of a ramp, s")
    timeout: float = Field(
        default=3.0, gt=0, description="silence of the unit after which the defaults return, s"
    )
