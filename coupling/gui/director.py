"""Puts each picture together: the shot, the colours and the overlays."""

from typing import Any

from ...sumo_networks.roads import Merge, Ring
from ..driver import Driver
from ..roadside import Roadside
from . import shots
from .camera import Camera
from .colors import ModePainter, speed_color
from .marks import Marks
from .options import Gui
from .scene import Platoon, Scene
from .scenery import SpeedTrace, draw_distances, draw_merge
from .sketch import Sketch
from .units import draw_units


class Director:
    def __init__(self, sumo: Any, gui: Gui, scene: Scene, sketch: Sketch) -> None:
        self._sumo, self._gui, self._scene, self._sketch = sumo, gui, scene, sketch
        self._camera = Camera(sumo)
        self._painter = ModePainter(sumo) if gui.color == "mode" else None
        self._shot: shots.PlatoonShot | shots.VehicleShot | None = None
        straight = scene.road is not None and not isinstance(scene.road, Ring)
        self._trace = SpeedTrace(scene.speeds) if straight else None
        self._marks = Marks(scene.enlargement)

    def choose_shot(self, roadside: Roadside | None, has_viewport: bool) -> None:
        gui, scene, camera, road = self._gui, self._scene, self._camera, self._scene.road
        follows = gui.follow is not None or gui.camera == "follow"
        if has_viewport and gui.camera == "auto" and not follows:
            return
        if isinstance(road, Ring):
            camera.frame(shots.ring_box(road))
            self._marks.label_place = None if follows else road.centre
        elif road:
            self._shot = shots.PlatoonShot(camera, scene, whole=gui.camera == "frame")
        else:
            box = shots.network_box(self._sumo)
            if gui.camera == "auto":
                around_units = shots.units_box(roadside.installations) if roadside else None
                follows |= not (around_units or shots.is_small(box))
                box = around_units or box
            camera.frame(box)
        if follows:
            first_follower = list(scene.string)[:2][-1] if scene.string else None
            self._shot = shots.VehicleShot(camera, gui.follow or first_follower, road is None)

    def compose(self, driver: Driver, time: float, roadside: Roadside | None) -> None:
        scene, sketch = self._scene, self._sketch
        if self._painter:
            self._painter.paint(driver)
        platoon = Platoon.read(driver, scene.string) if self._trace else None
        if isinstance(self._shot, shots.VehicleShot):
            self._shot.aim(driver)
        elif self._shot and platoon:
            self._shot.aim(platoon, time, driver.step_length)
        view = self._camera.visible()
        if self._trace and platoon:
            draw_distances(sketch, view)
            self._trace.draw(sketch, view, platoon, self._color_of)
        if isinstance(scene.road, Merge):
            draw_merge(sketch, view, scene.road)
        if roadside:
            draw_units(sketch, view, driver, roadside, scene.road)
        if scene.has_platoons and len(driver.vehicles):
            self._marks.draw_platoons(sketch, view, driver)
        if scene.has_events:
            self._marks.draw_changes(sketch, view, driver)
        sketch.finish()

    def _color_of(self, vehicle: str, speed: float) -> str:
        if self._painter:
            return self._painter.color_of(vehicle)
        return speed_color(speed, self._scene.speeds)
