"""The [v2v] table."""

from typing import Self

from pydantic import Field, model_validator

from .fields import LONGEST_DELAY, BadKeyError, Periods, Spread, Table


class V2v(Table):
    """The link from each vehicle's predecessor. Without `rate`, a message is sent at every step."""

    delay: Spread = 0.1
    jitter: float = Field(default=0.0, ge=0, le=LONGEST_DELAY)
    rate: float | None = Field(default=None, ge=0.1)
    loss: float = Field(default=0.0, ge=0, le=1)
    burst: float = Field(default=0.0, ge=0, le=3600)
    range: float | None = Field(default=None, gt=0)
    outages: Periods = Field(default_factory=list)
    timeout: float = Field(default=0.5, ge=0, le=3600)

    @model_validator(mode="after")
    def _bursts_need_loss(self) -> Self:
        if self.burst and "loss" not in self.model_fields_set:
            raise BadKeyError("loss", "is missing. Say what share of messages the bursts lose")
        return self

    def is_ideal(self, step: float) -> bool:
        """Whether every step's message arrives, after a constant delay."""
        slow = self.rate is not None and self.rate * step < 1 - 1e-9
        return not (slow or self.jitter or self.loss or self.range or self.outages)
