"""Where the camera looks on each kind of road."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...sumo_networks.roads import Merge, Ring
from ..coverage import AreaCoverage
from ..driver import Driver
from ..roadside import Installation
from .camera import Box, Camera
from .scene import Platoon, Scene, next_place

_CLOSE_UP = 170.0  # m across the view
_WIDEST = 900.0  # beyond this, cars are specks
_STREET = 280.0
_SMALL_NETWORK = 400.0
_ZOOM_TIME = 1.5  # s
_MERGE_LINGERS = 3.0  # s in close-up after the lane change
_ROAD_BELOW_CENTRE = 0.2  # of the view's height, which leaves room for the speed trace


class PlatoonShot:
    """Travels with the string, or as much of its front as shows well. A merge is seen close up."""

    def __init__(self, camera: Camera, scene: Scene, whole: bool) -> None:
        self._camera, self._scene = camera, scene
        self._widest = math.inf if whole else _WIDEST
        self._extent: np.ndarray | None = None  # behind and ahead of the first vehicle

    def aim(self, platoon: Platoon, time: float, step: float) -> None:
        first = float(platoon.x[0])
        wanted = np.array(self._wanted(platoon, time)) - first
        if self._extent is None:
            self._extent = wanted
        self._extent += (wanted - self._extent) * (1.0 - math.exp(-step / _ZOOM_TIME))
        left, right = (first + self._extent).tolist()
        view = self._camera.visible()
        height = (right - left) * view.height / view.width
        self._camera.aim(((left + right) / 2, _ROAD_BELOW_CENTRE * height), right - left)

    def _wanted(self, platoon: Platoon, time: float) -> tuple[float, float]:
        scene, x = self._scene, platoon.x
        merging = np.flatnonzero(np.isin(platoon.names, scene.merging))
        soon = -10.0 < time - scene.merge_time < _MERGE_LINGERS
        if isinstance(scene.road, Merge) and len(merging) and soon:
            x = x[max(merging[0] - 1, 0) : merging[-1] + 3]
        front = float(x.max())
        length = min(front - float(x.min()), self._widest)
        width = max(1.16 * length + 20.0, _CLOSE_UP)
        centre = front - length / 2 - 0.02 * width  # the trace's labels are on the left
        return centre - width / 2, centre + width / 2


class VehicleShot:
    """Stays with one vehicle: the one named, or else a controlled one, and then the next."""

    def __init__(self, camera: Camera, name: str | None, on_network: bool) -> None:
        self._camera, self._name, self._on_network = camera, name, on_network
        self._current, self._controlled = name, False

    def aim(self, driver: Driver) -> None:
        if self._camera.panned and self._on_network:
            return
        present = driver.sumo.vehicle.getIDList()
        if self._name is None and not (self._controlled and self._current in present):
            self._choose(driver)
        if self._current is not None and self._current in present:
            place = next_place(driver.sumo, self._current, driver.step_length)
            self._camera.aim(place, _STREET if self._on_network else _CLOSE_UP)

    def _choose(self, driver: Driver) -> None:
        """The newest has most of its way before it. Until one is controlled, any will do."""
        vehicles = driver.vehicles
        everyone = zip(vehicles.ids, vehicles.equipment, strict=True)
        controlled = [name for name, item in everyone if item.driven_by != "sumo"]
        self._controlled = bool(controlled)
        if controlled or (vehicles.ids and self._current not in vehicles.slot_of):
            self._current = (controlled or vehicles.ids)[-1]


def ring_box(ring: Ring) -> Box:
    x, y = ring.centre
    return _with_room(Box(x - ring.radius, y - ring.radius, x + ring.radius, y + ring.radius), 5.0)


def network_box(sumo: Any) -> Box:
    lower, upper = sumo.simulation.getNetBoundary()
    return _with_room(Box(*lower, *upper), 10.0)


def is_small(box: Box) -> bool:
    """Whether cars can be made out when all of it is in view."""
    return box.height <= _SMALL_NETWORK and box.width <= 2 * _SMALL_NETWORK


def units_box(sites: Sequence[Installation]) -> Box | None:
    areas = [site.coverage for site in sites if isinstance(site.coverage, AreaCoverage)]
    if not areas:
        return None
    lower = np.min([np.subtract(area.centre, area.reach) for area in areas], axis=0)
    upper = np.max([np.add(area.centre, area.reach) for area in areas], axis=0)
    return _with_room(Box(*lower, *upper), 0.0)


def _with_room(box: Box, margin: float) -> Box:
    """With a margin all round, and room for the legend at the top."""
    margin += 0.02 * box.height
    top = box.top + margin + 0.12 * box.height
    return Box(box.left - margin, box.bottom - margin, box.right + margin, top)
