"""The [v2v] table."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ..dynamics.equipment import FADE_IN, FADE_OUT
from .fields import LONGEST_DELAY, BadKeyError, Periods, Spread, Table

_DEFAULTS = {"fade_out": FADE_OUT, "fade_in": FADE_IN, "hold_off": 2.0, "recovery": "matched"}


class V2v(Table):
    """The links to each vehicle. Without `rate`, a message is sent at every step."""

    delay: Spread = 0.1
    jitter: float = Field(default=0.0, ge=0, le=LONGEST_DELAY)
    rate: float | None = Field(default=None, ge=0.1)
    loss: float = Field(default=0.0, ge=0, le=1)
    burst: float = Field(default=0.0, ge=0, le=3600)
    range: float | None = Field(default=None, gt=0)
    outages: Periods = Field(default_factory=list)
    seed: int | None = Field(default=None, ge=0, lt=2**31)
    timeout: float = Field(default=0.5, ge=0, le=3600)
    # None stands for the default, so that a scenario with an ideal link is stored without them.
    fade_out: float | None = Field(default=None, gt=0, le=3600)
    fade_in: float | None = Field(default=None, gt=0, le=3600)
    hold_off: float | None = Field(default=None, ge=0, le=3600)
    recovery: Literal["matched", "fixed"] | None = None

    @model_validator(mode="after")
    def _bursts_need_loss(self) -> Self:
        if self.burst and "loss" not in self.model_fields_set:
            raise BadKeyError("loss", "is missing. Say what share of messages the bursts lose")
        return self

    @property
    def is_ideal(self) -> bool:
        """Whether every step's message arrives, after a constant delay."""
        return self.rate is None and self.is_regular

    @property
    def is_regular(self) -> bool:
        """Whether every message that is sent arrives, after a constant delay."""
        return not (self.jitter or self.loss or self.range or self.outages)

    def completed(self, **defaults: str) -> Self:
        missing = {k: v for k, v in (_DEFAULTS | defaults).items() if getattr(self, k) is None}
        return self.model_copy(update=missing)
