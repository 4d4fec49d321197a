"""The scenario's [road] table."""

from typing import Annotated, Literal

from pydantic import Field

from ...coupling.settings.fields import FASTEST, Table


class BuiltRoad(Table):
    """`cut_in_vehicles` of the listed vehicles join the others at `cut_in_time`."""

    kind: str
    speed_limit: float | None = Field(default=None, gt=0, le=FASTEST)
    cut_in_vehicles: int | None = Field(default=None, ge=0)
    cut_in_time: float = Field(default=0.0, ge=0)
    lead_in: float | None = Field(default=None, ge=0, le=600)


class LineRoad(BuiltRoad):
    """With a [demand] it is an open road. Only then does it have these keys."""

    lanes: int | None = Field(default=None, ge=1, le=8)
    length: float | None = Field(default=None, ge=200, le=1e5)


class StraightRoad(LineRoad):
    kind: Literal["straight"] = "straight"  # pyright: ignore[reportIncompatibleVariableOverride]


class MergeRoad(LineRoad):
    kind: Literal["merge"] = "merge"  # pyright: ignore[reportIncompatibleVariableOverride]
    ramp_position: float | None = Field(default=None, ge=200)
    acceleration_lane: float | None = Field(default=None, ge=50)


class RingRoad(BuiltRoad):
    kind: Literal["ring"] = "ring"  # pyright: ignore[reportIncompatibleVariableOverride]
    circumference: float = Field(default=230.0, ge=20, le=1e6)


class SumoRoad(Table):
    """A user's own network. `config` is relative to the scenario file."""

    kind: Literal["sumo"] = "sumo"
    config: str


Road = Annotated[StraightRoad | MergeRoad | RingRoad | SumoRoad, Field(discriminator="kind")]
