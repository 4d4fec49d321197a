"""The scenario's [rsu] and [downstream] tables."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...controllers.roadside.planning import Criterion, Policy
from ...coupling.settings.fields import LONGEST_DELAY, BadKeyError, Periods, Table


class FixedCommand(Table):
    time_gap: float = Field(gt=0, le=20)
    ks: float | None = None
    kv: float | None = None


class Rsu(Table):
    """On a built-in road, `position` is metres ahead of the first vehicle at time zero.

    On an open road it is metres along the main road. On a user's network it is `x` and `y`,
    or the middle of an `edge`, or a `junction`.
    """

    knowledge: Literal["exact", "estimated"] = "exact"
    assume_hardware: bool = True
    position: float | None = None
    x: float | None = None
    y: float | None = None
    edge: str | None = None
    junction: str | None = None
    range: Annotated[float, Field(gt=0)] | None = None
    delay: float = Field(default=0.1, ge=0, le=LONGEST_DELAY)
    outages: Periods = Field(default_factory=list)
    speed_noise: float = Field(default=0.1, ge=0, le=5)
    gap_noise: float = Field(default=0.3, ge=0, le=10)
    threshold: float = Field(default=0.3, gt=0)
    criterion: Criterion = Policy.criterion
    margin: float = Field(default=Policy.margin, ge=0, le=2)
    max_time_gap: float = Field(default=Policy.max_time_gap, gt=0, le=20)
    adapt_gains: bool = Policy.adapt_gains
    command: FixedCommand | None = None

    @property
    def policy(self) -> Policy:
        return Policy(self.criterion, self.margin, self.max_time_gap, self.adapt_gains)

    @model_validator(mode="after")
    def _coordinates_come_in_pairs(self) -> Self:
        if (self.x is None) != (self.y is None):
            raise BadKeyError("y" if self.y is None else "x", "is missing. Give both x and y")
        return self

    def check_place(self, key: str, on_network: bool) -> None:
        places = [name for name in ("x", "edge", "junction") if getattr(self, name) is not None]
        if not on_network:
            if places:
                raise BadKeyError(f"{key}.{places[0]}", 'needs road.kind = "sumo". Use position')
            if self.position is not None and self.range is None:
                raise BadKeyError(f"{key}.range", "is missing. A unit with a position needs one")
        elif self.position is not None or len(places) != 1:
            raise BadKeyError(key, "on a sumo road, place it by one of: x and y, edge, junction")
        elif self.range is None:
            self.range = 500.0

    def check_position(self, key: str, length: float) -> None:
        """On an open road of this length."""
        if self.position is not None and not 0 <= self.position <= length:
            raise BadKeyError(f"{key}.position", f"lies off the road. Use 0 to {length:g} m")


class Downstream(Table):
    """Vehicle d1, which meets the leader's disturbances at the same places `headway` s earlier."""

    headway: float = Field(default=30.0, ge=2, le=600)
