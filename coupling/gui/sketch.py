"""Lines, areas and labels over the network, redrawn every step."""

import math
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

from ...sumo_networks.roads import Point
from .camera import Box
from .colors import rgba

UNDER_ROAD, ON_ROAD, OVER_ROAD = -1, 20, 500  # layers

_INVISIBLE = (0, 0, 0, 0)
_PREFIX = "stringwise:"
_TEXT_RISES = 11  # pixels, from its point of interest


def circle(centre: Point, radius: float, corners: int = 24) -> list[Point]:
    angles = (math.tau * k / corners for k in range(corners + 1))
    return [(centre[0] + radius * math.cos(a), centre[1] + radius * math.sin(a)) for a in angles]


class Sketch:
    """Draw a whole frame, then call `finish`. SUMO is sent only what has changed.

    Shapes are hidden and used again, never removed, since sumo-gui draws in another thread.
    """

    def __init__(self, sumo: Any, text_parameter: str) -> None:
        self._polygons, self._pois = sumo.polygon, sumo.poi
        self._text_parameter = text_parameter
        self._sent: dict[str, dict[str, Any]] = {}
        self._drawn: set[str] = set()
        self._labels = count()

    def line(
        self, name: str, points: Sequence[Point], color: str, width: float, layer: int = OVER_ROAD
    ) -> None:
        name = self._polygon(name, points, color, False, layer)
        half = float(f"{width / 2:.2g}")  # SUMO draws this much on either side
        self._send(name, "width", half, self._polygons.setLineWidth)

    def area(self, name: str, points: Sequence[Point], color: str, layer: int = OVER_ROAD) -> None:
        self._polygon(name, points, color, True, layer)

    def label(self, centre: Point, text: str, view: Box) -> None:
        place = view.above(centre, -_TEXT_RISES)
        name = f"{_PREFIX}label {next(self._labels)}"
        if name not in self._sent:
            self._pois.add(name, *place, _INVISIBLE, layer=OVER_ROAD + 10, width=0.01)
            self._sent[name] = {}
        self._send(name, "place", place, lambda name, xy: self._pois.setPosition(name, *xy))
        self._send(name, "text", text, self._set_text)
        self._drawn.add(name)

    def finish(self) -> None:
        """Hide what this frame did not draw."""
        for name in self._sent.keys() - self._drawn:
            if "text" in self._sent[name]:
                self._send(name, "text", "", self._set_text)
            else:  # a transparent shape would still hide what is drawn after it
                nothing = self._sent[name]["shape"][:1] * 3
                self._send(name, "shape", nothing, self._polygons.setShape)
        self._drawn, self._labels = set(), count()

    def _polygon(
        self, name: str, points: Sequence[Point], color: str, fill: bool, layer: int
    ) -> str:
        name, shape = _PREFIX + name, list(points)
        if name not in self._sent:
            self._polygons.add(name, shape, rgba(color), fill, layer=layer)
            self._sent[name] = {"shape": shape, "color": rgba(color)}
        self._send(name, "shape", shape, self._polygons.setShape)
        self._send(name, "color", rgba(color), self._polygons.setColor)
        self._drawn.add(name)
        return name

    def _set_text(self, name: str, text: str) -> None:
        self._pois.setParameter(name, self._text_parameter, text)

    def _send(self, name: str, key: str, value: Any, setter: Callable[[str, Any], None]) -> None:
        if self._sent[name].get(key) != value:
            setter(name, value)
            self._sent[name][key] = value
