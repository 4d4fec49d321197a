"""Marks on vehicles: those that an event has changed, and the platoons that they form."""

import math
from collections import defaultdict
from textwrap import shorten

import numpy as np

from ...sumo_networks.roads import Point
from ..driver import Driver
from ..dynamics.equipment import Change
from ..dynamics.vehicles import NOBODY
from .camera import Box
from .colors import CHANGED, PLATOONS
from .scene import LANE, next_place
from .sketch import ON_ROAD, Sketch, circle

_LINGERS = 20.0  # s for which a change without an end keeps its label
_MOST_MARKED = 150  # vehicles; each costs several commands a step
_LONGEST_LABEL = 44
_ROW = 17  # pixels


class Marks:
    def __init__(self, enlargement: float) -> None:
        self._enlargement = enlargement
        #: Where labels go if not under their vehicle, as on a ring, whose road they would cross.
        self.label_place: Point | None = None
        self._events_seen = 0
        self._skipped: set[tuple[str, str]] = set()  # by vehicle and the event's key
        self._colors: dict[int, str] = {}  # by the code of a platoon's head

    def draw_changes(self, sketch: Sketch, view: Box, driver: Driver) -> None:
        """A circle round each changed vehicle, and a label under the first of each change."""
        for event in driver.events[self._events_seen :]:
            if event.event == "skipped":
                self._skipped.add((event.vehicle, ".".join(event.detail.split(".")[:2])))
        self._events_seen = len(driver.events)
        vehicles, time = driver.vehicles, driver.time + 1e-9
        reached: dict[str, list[tuple[str, Change, Point]]] = defaultdict(list)
        marked = 0
        for slot, (vehicle, own) in enumerate(zip(vehicles.ids, vehicles.equipment, strict=True)):
            active = [
                change
                for change in own.changes
                if change.start <= time < change.end and (vehicle, change.key) not in self._skipped
            ]
            if not active or marked == _MOST_MARKED:
                continue
            half = float(vehicles.length[slot]) * self._enlargement / 2
            centre = next_place(driver.sumo, vehicle, driver.step_length, half)
            radius = max(1.4 * half, 9 * view.pixel)
            sketch.line(f"changed {marked}", circle(centre, radius), CHANGED, 2 * view.pixel)
            marked, below = marked + 1, view.above(centre, -radius / view.pixel)
            for change in active:
                if change.end < math.inf or time < change.start + _LINGERS:
                    reached[change.key].append((vehicle, change, below))
        for row, ((vehicle, change, below), *others) in enumerate(reached.values(), start=1):
            who = f"{vehicle} and {len(others)} more" if others else vehicle
            text = shorten(f"{change.name} {change.detail}", _LONGEST_LABEL, placeholder=" …")
            sketch.label(view.above(self.label_place or below, -_ROW * row), f"{who}: {text}", view)

    def draw_platoons(self, sketch: Sketch, view: Box, driver: Driver) -> None:
        """A band under each platoon, from its head to its tail."""
        vehicles, heads = driver.vehicles, driver.latest.platoon
        members = np.flatnonzero((heads != NOBODY) & (heads != vehicles.code))
        behind = dict(zip(vehicles.predecessor[members].tolist(), members.tolist(), strict=True))
        width = max(1.25 * LANE * self._enlargement, 12 * view.pixel)
        drawn, colors = 0, {}
        for head in np.flatnonzero(heads == vehicles.code).tolist():
            if drawn >= _MOST_MARKED:
                break
            chain = [head]
            while chain[-1] in behind:
                chain.append(behind[chain[-1]])
            tail = float(vehicles.length[chain[-1]]) * self._enlargement
            places = [(slot, -0.5) for slot in chain] + [(chain[-1], tail + 0.5)]
            points = [
                next_place(driver.sumo, vehicles.ids[slot], driver.step_length, back)
                for slot, back in places
            ]
            # A platoon keeps its colour; a new one differs from the one ahead.
            code, ahead = int(heads[head]), int(heads[vehicles.predecessor[head]])
            taken = (self._colors | colors).get(ahead)
            palette = np.roll(PLATOONS, -len(self._colors | colors)).tolist()
            colors[code] = self._colors.get(code) or next(c for c in palette if c != taken)
            if any(_near(view, point) for point in points):
                sketch.line(f"platoon {drawn}", points, colors[code], width, ON_ROAD + 1)
                drawn += len(chain)
        self._colors = colors


def _near(view: Box, point: Point) -> bool:
    middle = (view.left + view.right) / 2, (view.bottom + view.top) / 2
    return math.dist(point, middle) < view.width + view.height
