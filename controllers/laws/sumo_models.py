"""SUMO's own car-following models. SUMO drives these vehicles; Stringwise only measures them."""

from typing import ClassVar

from pydantic import Field

from ..base import Controller
from ..registry import register


class SumoModel(Controller):
    """Settings for a vehicle type. There is no law here, and so no linear prediction."""

    car_follow_model: ClassVar[str]
    #: Whether it cooperates only with a predecessor whose type has the same model.
    cooperative: ClassVar[bool] = False
    required_step: ClassVar[float | None] = None

    time_gap: float = Field(default=1.0, gt=0, description="the type's tau, s")
    standstill: float = Field(default=2.0, ge=0, description="the type's minGap, m")
    attributes: dict[str, float] = Field(
        default_factory=dict, description="further attributes of the type, by SUMO's names"
    )

    def type_attributes(self) -> dict[str, object]:
        basics = {"carFollowModel": self.car_follow_model, "sigma": 0, "tau": self.time_gap}
        return {**basics, "minGap": self.standstill, **self.attributes}


@register
class SumoAcc(SumoModel):
    """SUMO's own ACC model, left in SUMO's hands."""

    name = "sumo-acc"
    car_follow_model = "ACC"

    time_gap: float = Field(default=1.2, gt=0, description="the type's tau, s")


@register
class SumoCacc(SumoModel):
    """SUMO's own CACC model, left in SUMO's hands. Its gains assume a 0.1 s step."""

    name = "sumo-cacc"
    car_follow_model = "CACC"
    cooperative = True
    required_step = 0.1

    time_gap: float = Field(default=0.6, gt=0, description="the type's tau, s")


@register
class SumoIdm(SumoModel):
    """SUMO's own IDM, left in SUMO's hands."""

    name = "sumo-idm"
    car_follow_model = "IDM"


@register
class SumoKrauss(SumoModel):
    """SUMO's default model, left in SUMO's hands; it dawdles only with a sigma attribute."""

    name = "sumo-krauss"
    car_follow_model = "Krauss"
