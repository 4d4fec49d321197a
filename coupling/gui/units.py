"""Roadside units in the picture: where they stand, what they cover and what they command."""

import numpy as np

from ...sumo_networks.roads import Point, Ring, Road
from ..coverage import AreaCoverage, TrackCoverage
from ..driver import Driver
from ..roadside import Roadside
from .camera import Box
from .colors import RANGE, UNIT
from .scene import LANE, MAIN_LANE, next_place
from .sketch import OVER_ROAD, UNDER_ROAD, Sketch, circle

_BAND = 6.0  # m either side of a built-in road's lane


def draw_units(
    sketch: Sketch, view: Box, driver: Driver, roadside: Roadside, road: Road | None
) -> None:
    pixel, several = view.pixel, len(roadside.installations) > 1
    for number, site in enumerate(roadside.installations):
        coverage, key = site.coverage, f"unit {number}"
        name = f"RSU {number + 1}" if several else "RSU"
        if any(start <= driver.time < end for start, end in site.outages):
            name += " (silent)"
        if isinstance(coverage, AreaCoverage):
            place, outline = coverage.centre, []  # a tint would hide the user's own polygons
            sketch.line(f"{key} edge", circle(place, coverage.reach, 96), UNIT, 2.5 * pixel)
        elif isinstance(road, Ring):
            place = road.point(coverage.centre, 0.45 * road.radius)
            outline = _arc(road, coverage, LANE / 2 + max(_BAND / 3, 0.03 * road.radius))
        else:
            place, direction = _beside_road(view, coverage.centre, number)
            outline, name = _strip(view, coverage), name + direction
        if outline:
            sketch.area(f"{key} range", outline, RANGE, UNDER_ROAD - 3)
        sketch.area(key, circle(place, 7 * pixel), UNIT, OVER_ROAD + 1)
        sketch.label(view.above(place, -20), name, view)

        links = [place]
        for vehicle, time_gap in roadside.commanded(number).items():
            there = next_place(driver.sumo, vehicle, driver.step_length)
            links += [there, place]
            sketch.label(view.above(there, 14 + LANE / 2 / pixel), f"{time_gap:.2f} s", view)
        if len(links) > 1:
            sketch.line(f"{key} links", links, UNIT, 1.2 * pixel)


def _beside_road(view: Box, x: float, row: int) -> tuple[Point, str]:
    """A unit that is out of sight is shown at the edge of the view, with the way to it."""
    margin = 95 * view.pixel
    shown = min(max(x, view.left + margin), view.right - margin)
    y = -_BAND - (44 + 40 * (row % 2)) * view.pixel
    if shown == x:
        return (x, y), ""
    away = abs(x - shown)
    distance = f"{away / 1000:.1f} km" if away >= 995 else f"{away:.0f} m"
    return (shown, y), f", {distance} {'ahead' if x > shown else 'behind'}"


def _strip(view: Box, coverage: TrackCoverage) -> list[Point]:
    reach = coverage.reach or np.inf
    left = max(coverage.centre - reach, view.left - view.width)
    right = min(coverage.centre + reach, view.right + view.width)
    half = max(_BAND, 10 * view.pixel)
    low, high = MAIN_LANE - half, MAIN_LANE + half
    return [(left, low), (right, low), (right, high), (left, high)] if left < right else []


def _arc(ring: Ring, coverage: TrackCoverage, half: float) -> list[Point]:
    reach = min(coverage.reach or np.inf, ring.circumference / 2)
    positions = np.linspace(coverage.centre - reach, coverage.centre + reach, 97).tolist()
    inner = [ring.point(position, half) for position in positions]
    return inner + [ring.point(position, -half) for position in reversed(positions)]
