"""An open road as an ordinary SUMO network, and the vehicles that arrive at it.

A position along the main road is also the x coordinate.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

from .builder import BUILT_OPTIONS, build_network
from .roads import Edge, ramp_shape
from .xml_files import add, write, write_config

#: Nobody changes lane here, where a driver could not see the vehicle that is about to enter.
ENTRY = 100.0  # m
RAMP = 200.0  # m

_LANE = 3.2  # m
_IN_VIEW = 450.0  # m
#: By vehicle class. SUMO's own truck is one of less than 7.5 t.
_ENGINES = {
    "passenger": {"emissionClass": "HBEFA4/PC_petrol_Euro-4", "mass": 1500},
    "truck": {"emissionClass": "HBEFA4/TT_AT_gt34-40t_Euro-VI_A-C", "mass": 40_000},
}


@dataclass(frozen=True)
class Gate:
    """A lane by which vehicles enter. `ahead` has it and the lanes that go on from it."""

    route: str
    lane: int
    ahead: tuple[str, ...]


@dataclass(frozen=True)
class OpenRoad:
    """With a `junction`, a ramp joins there as an acceleration lane that ends at `lane_end`."""

    length: float
    speed_limit: float
    lanes: int
    junction: float | None = None
    lane_end: float = 0.0

    height = 0.0

    @property
    def _starts(self) -> dict[str, float]:
        if self.junction is None:
            return {"entry": 0.0, "main": ENTRY}
        return {"entry": 0.0, "upstream": ENTRY, "merge": self.junction, "main": self.lane_end}

    @property
    def corridor(self) -> list[str]:
        return list(self._starts)

    @property
    def routes(self) -> dict[str, list[str]]:
        ramp = {} if self.junction is None else {"ramp": ["ramp", "merge", "main"]}
        return {"main": self.corridor} | ramp

    def gate(self, route: str, lane: int) -> Gate:
        if route == "ramp":
            return Gate(route, 0, ("ramp_0", "merge_0"))
        return Gate(route, lane, tuple(f"{e}_{lane + (e == 'merge')}" for e in self.corridor))

    @property
    def connections(self) -> list[tuple[str, int, str, int]]:
        through = [
            (start, lane + (start == "merge"), end, lane + (end == "merge"))
            for start, end in pairwise(self.corridor)
            for lane in range(self.lanes)
        ]
        return through + [("ramp", 0, "merge", 0)] * (self.junction is not None)

    def edges(self) -> list[Edge]:
        closed = {
            "entry": tuple((n, side) for n in range(self.lanes) for side in ("Left", "Right")),
            "merge": ((1, "Right"),),
        }
        edges = [
            Edge(
                name,
                f"before_{name}",
                f"before_{following}",
                end - start,
                ((start, 0.0), (end, 0.0)),
                self.lanes + (name == "merge"),
                closed.get(name, ()),
            )
            for (name, start), (following, end) in pairwise(
                (self._starts | {"exit": self.length}).items()
            )
        ]
        if self.junction is not None:
            shape = ramp_shape(self.junction - RAMP, self.junction, -_LANE * self.lanes)
            edges.append(Edge("ramp", "before_ramp", "before_merge", RAMP, shape))
        return edges


@dataclass(frozen=True)
class Arrival:
    """`speed_factor` is the share of the speed limit at which a human would drive it."""

    name: str
    time: float
    gate: Gate
    vtype: str
    speed_factor: float


def build_open(
    road: OpenRoad, types: Mapping[str, Mapping[str, object]], folder: Path, step: float
) -> Path:
    """Write network, types, routes and configuration into `folder`. Returns the .sumocfg file."""
    folder.mkdir(parents=True, exist_ok=True)
    build_network([("", road)], folder)
    root = Element("additional")
    for name, attributes in types.items():
        engine = _ENGINES.get(str(attributes.get("vClass")), {})
        add(root, "vType", id=name, **{**engine, **attributes})
    for name, edges in road.routes.items():
        add(root, "route", id=name, edges=" ".join(edges))
    write(root, folder / "traffic.add.xml")
    write(_view(road), folder / "view.xml")
    files = {"additional-files": "traffic.add.xml", "gui-settings-file": "view.xml"}
    return write_config(BUILT_OPTIONS | files | {"step-length": step}, folder / "road.sumocfg")


def _view(road: OpenRoad) -> Element:
    """The window opens on the merge, or on the middle of the road."""
    centre = road.length / 2 if road.junction is None else (road.junction + road.lane_end) / 2 - 60
    root = Element("viewsettings")
    add(root, "viewport", x=centre, y=0, zoom=math.ceil(100 * road.length / _IN_VIEW))
    return root


def by_gate(arrivals: Sequence[Arrival]) -> dict[Gate, list[Arrival]]:
    queues: dict[Gate, list[Arrival]] = {}
    for arrival in arrivals:
        queues.setdefault(arrival.gate, []).append(arrival)
    return queues
