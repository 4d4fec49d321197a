"""Moves the view, and gives way to the user's mouse."""

import math
from dataclasses import dataclass
from typing import Any

from ...sumo_networks.roads import Point

VIEW = "View #0"
WINDOW_SIZE = (1280, 760)


@dataclass(frozen=True)
class Box:
    """A part of the network, in its coordinates."""

    left: float
    bottom: float
    right: float
    top: float
    angle: float = 0.0  # degrees by which a view is turned

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom

    @property
    def pixel(self) -> float:
        """About a pixel, if this is the view. TraCI does not tell the window's size."""
        return self.width / WINDOW_SIZE[0]

    def above(self, point: Point, pixels: float) -> Point:
        """The place that is this much higher on the screen."""
        angle, distance = math.radians(self.angle), pixels * self.pixel
        return point[0] + distance * math.sin(angle), point[1] + distance * math.cos(angle)


class Camera:
    """Once the user has zoomed, their zoom stays. Their panning shifts whatever is aimed at."""

    def __init__(self, sumo: Any) -> None:
        self._gui = sumo.gui
        self._left_at: tuple[Point, float] | None = None
        self._shift = (0.0, 0.0)
        self._zoomed = False
        self.panned = False

    def visible(self) -> Box:
        lower, upper = self._gui.getBoundary(VIEW)
        return Box(lower[0], lower[1], upper[0], upper[1], self._gui.getAngle(VIEW))

    def frame(self, box: Box) -> None:
        self._gui.setBoundary(VIEW, box.left, box.bottom, box.right, box.top)

    def aim(self, centre: Point, width: float) -> None:
        if self._gui.getTrackedVehicle(VIEW):  # chosen in the window
            self._left_at = None
            return
        self._notice_user()
        x, y = centre[0] + self._shift[0], centre[1] + self._shift[1]
        if self._zoomed:
            self._gui.setOffset(VIEW, x, y)
        else:  # SUMO widens a flat box to the window's shape
            self.frame(Box(x - width / 2, y - width / 50, x + width / 2, y + width / 50))
        self._left_at = (x, y), self._gui.getZoom(VIEW)

    def _notice_user(self) -> None:
        if self._left_at is None:
            return
        (x, y), zoom = self._left_at
        now = self._gui.getOffset(VIEW)
        zoomed = not math.isclose(self._gui.getZoom(VIEW), zoom, rel_tol=1e-3)
        self._zoomed |= zoomed
        if math.dist(now, (x, y)) > 1e-3:
            self._shift = self._shift[0] + now[0] - x, self._shift[1] + now[1] - y
            self.panned |= not zoomed  # the wheel moves the centre too
