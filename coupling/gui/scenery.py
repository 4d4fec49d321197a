"""Along a straight road: its markings, and the string's speeds as a trace above it."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...sumo_networks.gui_settings import ASPHALT
from ...sumo_networks.roads import Merge, Point
from .camera import Box
from .colors import GUIDE, MARKING
from .scene import LANE, Platoon
from .sketch import ON_ROAD, UNDER_ROAD, Sketch, circle

_TRACE_BOTTOM, _TRACE_TOP = 0.42, 0.84  # of the view's height
_AXIS = 76  # pixels for the trace's labels
_MOST_PINS = 60  # each costs two commands a step
_TAPER, _DASH = 40.0, 6.0  # m
_AFAR = 0.4  # m in a pixel, from which details are lost


def speed_marks(low: float, high: float) -> list[float]:
    """A few round speeds that span these two."""
    ticks = MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(max(low, 0.0), high)
    return [round(float(tick), 6) + 0.0 for tick in ticks if tick >= 0]


def draw_distances(sketch: Sketch, view: Box) -> None:
    """On a bare road, a camera that travels with the string would seem to stand still."""
    spacing = 100.0 * 2 ** max(math.ceil(math.log2(view.width / 1200.0)), 0)
    first, last = math.ceil(view.left / spacing), math.floor(view.right / spacing)
    places = [spacing * number for number in range(max(first, 0), last + 1)]
    for x in places:
        sketch.label((x, view.bottom + 22 * view.pixel), f"{x / 1000:.1f} km", view)
    if places:
        teeth = _comb([(x, view.bottom + 10 * view.pixel) for x in places], view.bottom - spacing)
        sketch.line("distances", teeth, MARKING, 1.5 * view.pixel, UNDER_ROAD)


def draw_merge(sketch: Sketch, view: Box, road: Merge) -> None:
    """SUMO ends a lane bluntly, and its own dashes are thinner than a pixel."""
    end = road.lane_end
    taper = [(end - 2, -2 * LANE), (end, -2 * LANE), (end + _TAPER, -LANE), (end - 2, -LANE)]
    sketch.area("taper", taper, ASPHALT, UNDER_ROAD)
    first = max(math.ceil(road.junction / _DASH / 2), math.floor(view.left / _DASH / 2))
    last = math.floor(min(end - _DASH, view.right + _DASH) / _DASH / 2)
    if view.pixel < _AFAR:
        for number in range(first, last + 1):
            dash = [(2 * number * _DASH, -LANE), ((2 * number + 1) * _DASH, -LANE)]
            sketch.line(f"dash {number % 50}", dash, MARKING, 1.5 * view.pixel, ON_ROAD)


class SpeedTrace:
    """Speed against position. Its axis starts as the colour scale, and grows when it has to."""

    def __init__(self, marks: Sequence[float]) -> None:
        self._marks = list(marks)
        self._seen = self._marks[0], self._marks[-1]

    def draw(
        self, sketch: Sketch, view: Box, platoon: Platoon, color_of: Callable[[str, float], str]
    ) -> None:
        speeds, pixel = platoon.speed.round(3), view.pixel
        self._seen = min(self._seen[0], speeds.min()), max(self._seen[1], speeds.max())
        if self._seen[0] < self._marks[0] or self._seen[1] > self._marks[-1]:
            self._marks = speed_marks(*self._seen)
        ends = [view.bottom + share * view.height for share in (_TRACE_BOTTOM, _TRACE_TOP)]
        scale = (self._marks[0], self._marks[-1]), ends
        left, outside = view.left + _AXIS * pixel, view.right + view.width

        grid: list[Point] = []
        for mark, y in zip(self._marks, np.interp(self._marks, *scale).tolist(), strict=True):
            grid += [(outside, y), (left, y), (outside, y)]
            sketch.label((view.left + _AXIS / 2 * pixel, y), f"{mark:g} m/s", view)
        sketch.line("grid", grid, GUIDE, pixel, UNDER_ROAD - 2)

        heights = np.interp(speeds, *scale)
        shown = [int(i) for i in np.argsort(platoon.x) if left <= platoon.x[i] <= view.right]
        points = [(float(platoon.x[i]), float(heights[i])) for i in shown]
        if len(points) > 1:
            sketch.line("trace", points, MARKING, 1.5 * pixel, UNDER_ROAD - 1)
        if len(shown) <= _MOST_PINS:
            for number, (i, point) in enumerate(zip(shown, points, strict=True)):
                color = color_of(platoon.names[i], float(speeds[i]))
                outline = _pin(point, float(platoon.y[i]), platoon.length[i], pixel)
                sketch.area(f"pin {number}", outline, color)


def _pin(top: Point, y: float, length: float, pixel: float) -> list[Point]:
    """A dot on a stem, as one outline. From afar it has a foot, which stands in for the car."""
    head = circle(top, 5 * pixel, 16)  # its 12th corner is the lowest
    left, right, neck = top[0] - pixel, top[0], top[1] - 4.9 * pixel
    foot = [(left, y + LANE / 2), (right, y + LANE / 2)]
    if pixel > _AFAR:
        rear, low, high = right - max(length, 3 * pixel), y - 3 * pixel, y + 3 * pixel
        foot = [(left, high), (rear, high), (rear, low), (right, low)]
    return [*foot, (right, neck), *head[13:], *head[1:12], (left, neck)]


def _comb(tips: Sequence[Point], base: float) -> list[Point]:
    """Upright strokes as a single line, whose back is out of sight at `base`."""
    return [point for x, y in tips for point in ((x, base), (x, y), (x, base))]
