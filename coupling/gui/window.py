"""One run's sumo-gui, from its settings to the end of its recording."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from traci.exceptions import TraCIException

from ...controllers.errors import InputError, suggest
from ...controllers.notes import Note, note
from ...sumo_networks.gui_settings import GuiSettings
from ..driver import Driver
from ..roadside import Roadside
from ..sumo.session import WindowClosedError, open_sumo_gui
from . import legend
from .camera import VIEW, WINDOW_SIZE
from .colors import speed_stops
from .director import Director
from .filming import Film
from .options import DEFAULT_PACE, Gui
from .scene import Scene
from .sketch import Sketch


class Window:
    """`open` it in place of `open_sumo`, and make it the last step hook."""

    def __init__(self, gui: Gui, scene: Scene, config: Path, options: Sequence[str]) -> None:
        if scene.road and gui.follow is not None and gui.follow not in scene.string:
            raise InputError(
                f"there is no vehicle '{gui.follow}' to follow. {suggest(gui.follow, scene.string)}"
            )
        settings = GuiSettings(config, options, junctions=scene.road is None)
        if gui.color == "auto" and not settings.has_coloring:
            gui = replace(gui, color="speed" if scene.road else "mode")
        if gui.follow is not None or gui.camera == "follow":
            scene = replace(scene, enlargement=1.0)
        self._gui, self._scene = gui, scene
        self._has_viewport = settings.has_viewport
        self._pace = gui.pace or settings.pace or DEFAULT_PACE
        self._text_parameter = settings.show_labels()
        self._dress(settings, config.parent / "legend.png")
        self._launch = settings.save(self._pace, WINDOW_SIZE)
        self._director: Director | None = None
        self._film: Film | None = None
        self._filmed = False
        self.roadside: Roadside | None = None

    def _dress(self, settings: GuiSettings, picture: Path) -> None:
        scene = self._scene
        by_speed, by_mode = self._gui.color == "speed", self._gui.color == "mode"
        if by_speed:
            settings.color_by_speed(speed_stops(scene.speeds))
        if by_mode:
            settings.color_by_vehicle()
        if scene.enlargement > 1:
            settings.enlarge(scene.enlargement)
        speeds = scene.speeds if by_speed else None
        marks = scene.has_events, scene.has_platoons
        legend.draw_legend(scene.title, speeds, by_mode, scene.has_units, *marks).save(picture)
        settings.pin(picture, legend.SIZE)

    @contextmanager
    def open(self) -> Iterator[Any]:
        try:
            with open_sumo_gui(self._launch) as (sumo, process):
                if self._gui.record is not None:
                    self._film = Film(sumo, Path(self._gui.record), self._pace, process.kill)
                yield sumo
        except WindowClosedError:
            if self._film and self._film.gave_up:
                raise WindowClosedError("the window was closed, or stopped drawing,") from None
            raise
        finally:
            self._filmed = self._film is not None and self._film.close()

    def notes(self, driver: Driver) -> list[Note]:
        notes = []
        if self._gui.follow is not None and self._gui.follow not in driver.roster:
            notes.append(note("run.nobody-to-follow", vehicle=self._gui.follow))
        if self._gui.record is not None and not self._filmed:
            notes.append(note("run.no-recording"))
        return notes

    def __call__(self, driver: Driver, tick: int) -> None:
        time = round(tick * driver.step_length, 9)
        if self._film:
            self._film.collect(time)
        try:
            if self._director is None:
                sketch = Sketch(driver.sumo, self._text_parameter)
                self._director = Director(driver.sumo, self._gui, self._scene, sketch)
                self._director.choose_shot(self.roadside, self._has_viewport)
            self._director.compose(driver, time, self.roadside)
            if self._film:
                self._film.request()
        except TraCIException:
            if VIEW in driver.sumo.gui.getIDList():
                raise
            raise WindowClosedError("the view was closed") from None
