"""Cooperative adaptive cruise control that listens to two predecessors."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from ..base import Command, Reader
from ..registry import register
from .cacc import Cacc

_MOST_LEAD = 0.5  # m/s²; a predecessor may brake for a reason that the vehicle before it has not


@register
class TwoAheadCacc(Cacc):
    """The original CACC, with a part of its feed-forward from the second vehicle ahead.

    g du/dt + u = kp e + kd1 de/dt + kd2 d²e/dt² + (1 − w) u_pred(t − τc) + w u_second(t − τc)

    That vehicle acts about g earlier, so w = τc / g makes up for the delay.
    """

    name = "two-ahead-cacc"

    weight: float = Field(default=0.3, ge=0, le=1, description="w, of the second vehicle ahead")

    def law(self, read: Reader) -> Command:
        command = super().law(read)
        weight = self.weight * read("link") * read("link", ahead=2)
        lead = np.minimum(read("command", ahead=2) - read("predecessor_command"), _MOST_LEAD)
        return replace(command, acceleration=command.acceleration + weight * lead)
