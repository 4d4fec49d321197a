"""A path through a network along which positions are measured, and where each vehicle is."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...controllers.base import Array
from ...controllers.errors import suggest
from ..settings.fields import BadKeyError
from .adapter import Adapter

_VIA = 4  # in a link, the next lane inside the junction


class Corridor:
    """`names` are edges in driving order, or one route. Junctions count with their length."""

    def __init__(self, sumo: Any, names: Sequence[str]) -> None:
        self._sumo = sumo
        edges = self._edges(names)
        #: Of each edge, where it starts and how long it is.
        self.spans: dict[str, tuple[float, float]] = {}
        #: Of each lane, where it starts and the metres of corridor in each of its own.
        self.lanes: dict[str, tuple[float, float]] = {}
        self.length = 0.0
        for edge, following in zip(edges, [*edges[1:], None], strict=False):
            lanes = [f"{edge}_{index}" for index in range(sumo.edge.getLaneNumber(edge))]
            self.spans[edge] = self.length, sumo.lane.getLength(lanes[0])
            self.lanes |= dict.fromkeys(lanes, (self.length, 1.0))
            self.length += self.spans[edge][1]
            if following is not None:
                self._cross(lanes, edge, following)

    def _edges(self, names: Sequence[str]) -> Sequence[str]:
        known = {name for name in self._sumo.edge.getIDList() if name[:1] != ":"}
        routes = [name for name in self._sumo.route.getIDList() if name[:1] != "!"]
        if len(names) == 1 and names[0] in routes and names[0] not in known:
            names = self._sumo.route.getEdges(names[0])
        for index, name in enumerate(names):
            if name not in known:
                what, options = (
                    ("edge", known) if names[1:] else ("edge or route", {*known, *routes})
                )
                problem = f"the network has no {what} '{name}'. {suggest(name, options)}"
                raise BadKeyError("corridor", problem)
            if name in names[:index]:
                raise BadKeyError("corridor", f"it passes '{name}' twice. Name each edge once.")
        return names

    def _cross(self, lanes: Sequence[str], edge: str, following: str) -> None:
        domain, paths = self._sumo.lane, []
        for link in (link for lane in lanes for link in domain.getLinks(lane)):
            if domain.getEdgeID(link[0]) == following:
                paths.append({})
                while via := link[_VIA]:
                    paths[-1][via], link = domain.getLength(via), domain.getLinks(via)[0]
        if not paths:
            problem = f"'{edge}' does not lead to '{following}'. Name every edge, in driving order."
            raise BadKeyError("corridor", problem)
        across = sum(paths[0].values())
        for path in paths:
            start = self.length
            for lane, length in path.items():
                self.lanes[lane] = start, across / sum(path.values())
                start += length * self.lanes[lane][1]
        self.length += across


@dataclass(frozen=True)
class Places:
    """For each sample: edge, lane, x, y and corridor position; NaN where there is none.

    An edge is an index into `edges`, which only grows.
    """

    numbers: Array
    edges: Sequence[str] = ()

    def __getitem__(self, rows: NDArray[Any]) -> "Places":
        return Places(self.numbers[rows], self.edges)


class Locator:
    """Asks SUMO only at every `stride`-th call, and about the vehicles that are `chosen`."""

    def __init__(
        self,
        adapter: Adapter,
        corridor: Corridor,
        stride: int,
        chosen: Callable[[str], bool] | None,
    ) -> None:
        self._adapter, self._corridor, self._stride = adapter, corridor, stride
        self._chosen = chosen and cache(chosen)
        self._first: int | None = None
        self._edges: list[str] = []
        self._row_of = cache(self._add)
        self._lanes = np.full((1, 4), np.nan)  # edge, index, start and scale on the corridor

    def __call__(self, tick: int, vehicles: Sequence[str]) -> Places:
        self._first = tick if self._first is None else self._first
        numbers = np.full((len(vehicles), 5), np.nan)
        if (tick - self._first) % self._stride == 0:
            slots = slice(None)
            if self._chosen:
                slots = np.flatnonzero(list(map(self._chosen, vehicles)))
                vehicles = [vehicles[slot] for slot in slots.tolist()]
            numbers[slots] = self._locate(vehicles)
        return Places(numbers, self._edges)

    def _locate(self, vehicles: Sequence[str]) -> Array:
        names = self._adapter.texts("LaneID", vehicles)
        rows = np.fromiter(map(self._row_of, names), np.intp, len(names))
        lanes = self._lanes[rows]
        along, on = lanes[:, 2], np.flatnonzero(lanes[:, 3] > 0)
        if len(on):
            positions = self._adapter.read("LanePosition", [vehicles[slot] for slot in on.tolist()])
            along[on] += lanes[on, 3] * positions
        return np.column_stack([lanes[:, :2], self._adapter.coordinates(vehicles), along])

    def _add(self, lane: str) -> int:
        """Returns its row. A parked vehicle has no lane."""
        if not lane:
            return 0
        edge, _, index = lane.rpartition("_")
        if edge not in self._edges:
            self._edges.append(edge)
        row = self._edges.index(edge), int(index), *self._corridor.lanes.get(lane, (np.nan, 0.0))
        self._lanes = np.vstack([self._lanes, row])
        return len(self._lanes) - 1
