"""Cooperative adaptive cruise control that compensates the V2V delay.

Zhang, Bai, Hu and Wang 2020, doi 10.1177/0361198120918873.
"""

from typing import Self

from pydantic import Field, model_validator

from ..base import Command, Reader
from ..registry import register
from .cacc import Cacc


@register
class DelayCompensatingCacc(Cacc):
    """Delay-compensating CACC, with a semi-constant time gap g1 + g2.

    g1 du/dt + u = kp e + kd1 de/dt + kd2 d²e/dt² + u_pred(t − g2),
    e = p_pred(t − g2) − p − L − r − g1 v
    """

    name = "dc-cacc"

    g2: float = Field(
        default=0.1, ge=0, description="part of the time gap that covers the V2V delay, s"
    )

    @model_validator(mode="after")
    def _g2_is_part_of_the_time_gap(self) -> Self:
        if self.g2 > self.time_gap:
            raise ValueError(
                f"g2 = {self.g2:g} s is a part of time_gap = {self.time_gap:g} s and cannot "
                "exceed it. Lower g2 or raise time_gap"
            )
        return self

    def law(self, read: Reader) -> Command:
        return self._follow(read, self.g2)

    def caveats(self, v2v_delay: float) -> list[str]:
        if self.g2 >= v2v_delay:
            return []
        return [
            f"{self.name}: g2 = {self.g2:g} s is below the V2V delay of {v2v_delay:g} s, so the "
            "compensation is incomplete. The law uses the newest message there is."
        ]
