"""The geometry of the built-in roads.

A position is the distance of a front bumper along the main lane. Edge lengths are stated and
junctions have no lanes of their own, so positions and laps are exact whatever is drawn.
"""

import math
from dataclasses import dataclass

Point = tuple[float, float]

_RAMP_BEND, _RAMP_OFFSET = 110.0, 11.0  # m along and beside the main lane


@dataclass(frozen=True)
class Edge:
    name: str
    start: str
    end: str
    length: float
    shape: tuple[Point, ...]
    lanes: int = 1
    closed: tuple[tuple[int, str], ...] = ()  # a lane, and the side to which nobody may leave it


def ramp_shape(start: float, junction: float, y: float) -> tuple[Point, ...]:
    """It runs beside the main road, and bends in to end at `y`."""
    bend = min(junction - start, _RAMP_BEND)
    curve = [
        (junction - bend * k / 24, y - _RAMP_OFFSET * math.sin(math.pi * k / 48) ** 2)
        for k in range(24, -1, -1)
    ]
    return tuple(dict.fromkeys([(start, curve[0][1]), *curve]))


@dataclass(frozen=True)
class Place:
    """Where a vehicle stands in SUMO's terms, and the edges that it has to drive from there."""

    route: tuple[str, ...]
    lane: int
    offset: float


@dataclass(frozen=True)
class Straight:
    length: float
    speed_limit: float

    height = 20.0  # m of canvas that it takes beside other roads
    connections = ()

    def edges(self) -> list[Edge]:
        return [Edge("main", "start", "end", self.length, ((0, 0), (self.length, 0)))]

    def locate(self, position: float, on_ramp: bool = False) -> Place:
        return Place(("main",), 0, position)


@dataclass(frozen=True)
class Merge:
    """A main lane, and an on-ramp that joins it at `junction` as a lane that ends at `lane_end`."""

    length: float
    speed_limit: float
    junction: float
    lane_end: float

    height = 60.0
    #: (from edge, from lane, to edge, to lane)
    connections = (("upstream", 0, "merge", 1), ("ramp", 0, "merge", 0), ("merge", 1, "main", 0))

    def edges(self) -> list[Edge]:
        junction, lane_end = (self.junction, 0.0), (self.lane_end, 0.0)
        # The ramp is as long as the upstream edge, so that positions mean the same on both.
        ramp = ramp_shape(0.0, self.junction, -3.2)
        end = (self.length, 0.0)
        return [
            Edge("upstream", "start", "junction", self.junction, ((0, 0), junction)),
            Edge(
                "merge", "junction", "drop", self.lane_end - self.junction, (junction, lane_end), 2
            ),
            Edge("ramp", "ramp_start", "junction", self.junction, ramp),
            Edge("main", "drop", "end", self.length - self.lane_end, (lane_end, end)),
        ]

    def locate(self, position: float, on_ramp: bool = False) -> Place:
        if position < self.junction:
            return Place(("ramp" if on_ramp else "upstream", "merge", "main"), 0, position)
        if position < self.lane_end:
            return Place(("merge", "main"), 0 if on_ramp else 1, position - self.junction)
        return Place(("main",), 0, position - self.lane_end)


@dataclass(frozen=True)
class Ring:
    """A circle of two edges. Routes last `laps`, since SUMO sees no leader past a route's end."""

    circumference: float
    speed_limit: float
    laps: int

    connections = (("north", 0, "south", 0), ("south", 0, "north", 0))

    @property
    def radius(self) -> float:
        return self.circumference / math.tau

    @property
    def height(self) -> float:
        return 2 * self.radius + 20.0

    @property
    def centre(self) -> Point:
        return 0.0, 1.6 - self.radius

    def point(self, position: float, inwards: float = 0.0) -> Point:
        """The place that lies `inwards` of the middle of the lane."""
        angle, radius = position / self.radius, self.radius - inwards
        return radius * math.cos(angle), self.centre[1] + radius * math.sin(angle)

    def edges(self) -> list[Edge]:
        length = self.circumference / 2

        def half(start: float) -> tuple[Point, ...]:
            # A lane is drawn to the right of its edge's line.
            return tuple(self.point(start + length * k / 48, 1.6) for k in range(49))

        return [
            Edge("north", "east", "west", length, half(0.0)),
            Edge("south", "west", "east", length, half(length)),
        ]

    def locate(self, position: float, on_ramp: bool = False) -> Place:
        half, offset = divmod(position % self.circumference, self.circumference / 2)
        lap = ("south", "north") if half else ("north", "south")
        return Place(lap * self.laps, 0, offset)


Road = Straight | Merge | Ring
