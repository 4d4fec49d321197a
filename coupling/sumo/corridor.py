"""A path through a network along which positions are measured, and where each vehicle is."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...controllers.errors import suggest
from ..settings.fields import BadKeyError

#: Where a vehicle is. Without an `edge`, as when it is parked, its `lane` is −1.
PLACE = np.dtype(
    [("edge", object), ("lane", np.int16), ("x", float), ("y", float), ("corridor_position", float)]
)
_NOWHERE = np.array((None, -1, np.nan, np.nan, np.nan), PLACE)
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


class Locator:
    """Asks SUMO only at every `stride`-th call, and about the vehicles that are `chosen`."""

    def __init__(
        self, sumo: Any, corridor: Corridor, step: float, stride: int, chosen: Callable[[str], bool]
    ) -> None:
        self._domain, self._corridor = sumo.vehicle, corridor
        self._step, self._stride, self._chosen = step, stride, cache(chosen)
        self._start: float | None = None
        self._lane = cache(self._describe)

    def _describe(self, lane: str) -> tuple[str | None, int, float, float]:
        edge, _, index = lane.rpartition("_")
        start, scale = self._corridor.lanes.get(lane, (np.nan, 0.0))
        return edge or None, int(index or -1), start, scale

    def __call__(self, time: float, vehicles: Sequence[str]) -> NDArray[Any]:
        self._start = time if self._start is None else self._start
        if round((time - self._start) / self._step) % self._stride:
            return np.broadcast_to(_NOWHERE, len(vehicles))
        return np.array(
            [self._place(v) if self._chosen(v) else _NOWHERE.item() for v in vehicles], PLACE
        )

    def _place(self, vehicle: str) -> tuple[Any, ...]:
        domain = self._domain
        edge, index, start, scale = self._lane(domain.getLaneID(vehicle))
        along = start + scale * domain.getLanePosition(vehicle) if scale else np.nan
        return edge, index, *domain.getPosition(vehicle), along
