"""The scenario's [measure] table."""

from typing import Annotated

from pydantic import Field

from ...coupling.settings.fields import BadKeyError, Table
from ...coupling.settings.vehicles import Names
from .roads import BuiltRoad, LineRoad, RingRoad, SumoRoad


class Measure(Table):
    """`begin` ends the warm-up, on the results' clock. `detectors` are in m along the road."""

    begin: float | None = Field(default=None, ge=0, le=1e9)
    detectors: list[Annotated[float, Field(ge=0)]] = Field(default_factory=list, max_length=1000)
    interval: float = Field(default=60.0, ge=1, le=1e9)
    corridor: Names | None = None

    def check(self, road: BuiltRoad | SumoRoad, duration: float | None) -> None:
        if len(set(self.detectors)) < len(self.detectors):
            raise BadKeyError("measure.detectors", "two are at the same place. Remove one")
        if isinstance(road, SumoRoad):  # the rest shows once SUMO has loaded it
            if self.detectors and not self.corridor:
                fix = "Name the edges or the route along which the detectors lie"
                raise BadKeyError("measure.corridor", f"is missing. {fix}")
            return
        if self.corridor is not None:
            raise BadKeyError("measure.corridor", 'needs road.kind = "sumo". Remove it')
        if duration and (self.begin or 0.0) >= duration:
            raise BadKeyError("measure.begin", "leaves nothing to measure. Raise duration")
        length = road.circumference if isinstance(road, RingRoad) else None
        length = road.length if isinstance(road, LineRoad) else length
        if length and (furthest := max(self.detectors, default=0.0)) > length:
            problem = f"{furthest:g} m lies beyond the road's {length:g} m. Lower it"
            raise BadKeyError("measure.detectors", problem)
