"""The vehicles that `attach` drives, and what a user can do with them meanwhile."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd
from pydantic import ValidationError

from ..controllers import Controller, InputError, SumoModel
from ..controllers.errors import suggest
from .dynamics.equipment import Equipment
from .recording import Memory, event_frame
from .settings.equipping import Outfitter
from .settings.fields import BadKeyError, Table
from .settings.messages import explain
from .settings.vehicles import Group
from .sumo.adapter import Adapter
from .sumo.private_types import PrivateTakeover
from .sumo.session import is_sumo_error
from .sumo.stand_ins import stand_in_for
from .sumo.takeover import facts_of
from .traffic import Traffic

ControllerLike = str | Controller | type[Controller]
TableType = TypeVar("TableType", bound=Table)

_WARNINGS = {
    "impossible-braking": "'{0.vehicle}' braked at {0.detail}.",
    "skipped": "an event does not fit '{0.vehicle}': {0.detail}",
    "standstill": "'{0.vehicle}' stands still without a cause: {0.detail}.",
}


def validated(table: type[TableType], settings: Mapping[str, Any], prefix: str = "") -> TableType:
    try:
        return table.model_validate(dict(settings))
    except ValidationError as error:
        key, message = explain(error, table)
        raise InputError(f"attach: {prefix}{key}: {message}") from None


def checked_group(settings: Mapping[str, Any]) -> Group:
    group = validated(Group, settings)
    if group.count is not None:
        raise InputError("attach: count: the simulation brings its own vehicles. Use share.")
    check_attachable(group)
    return group


def check_attachable(group: Group, step: float | None = None) -> None:
    if isinstance(group.law, SumoModel):
        raise InputError(
            f"attach: controller: a running SUMO cannot load '{group.controller}'. "
            "Set carFollowModel in your own vType instead."
        )
    try:
        if step:
            group.check_step(step, "")
    except BadKeyError as error:
        raise InputError(f"attach: {error.key}: {error}.") from None


class Fleet:
    """The vehicles that `attach` drives. Its tables stay available after the `with` block."""

    def __init__(
        self, sumo: Any, groups: Sequence[Group], outfitter: Outfitter, record: bool
    ) -> None:
        self._sumo = sumo
        self._groups = groups
        self._outfitter = outfitter
        self._memory = Memory(record)
        adapter = Adapter(sumo)
        self._takeover = PrivateTakeover(adapter)
        self._traffic = Traffic(adapter, self._takeover, self._choose, [self._memory])
        self._driver = self._traffic.driver
        self._pinned: dict[str, Equipment] = {}  # by take and release, whatever the groups say
        self._tuned: dict[str, tuple[Controller | None, Controller]] = {}  # as chosen, and now
        self._tick: int | None = None
        self._attached = True
        self._warned_of: set[str] = set()

    @property
    def controlled(self) -> dict[str, Controller]:
        """The vehicles on the road that are taken over, each with its present parameters."""
        vehicles = self._driver.vehicles
        pairs = zip(vehicles.ids, vehicles.equipment, strict=True)
        laws = {name: self._driver.reassigned.get(name, own).controller for name, own in pairs}
        return {name: law for name, law in laws.items() if law and self._attached}

    def take(self, vehicle: str, controller: ControllerLike | None = None, **settings: Any) -> None:
        """Drive this vehicle from the next step on; by default like the first group.

        `settings` are keys of a [[vehicles]] table. The vehicle need not have departed yet.
        """
        self._check_attached()
        if not isinstance(vehicle, str):
            raise InputError(f"take: a vehicle's id is text, not {vehicle!r}.")
        if controller is None and not self._groups:
            raise InputError(f"take: name the controller that is to drive '{vehicle}'.")
        usual = self._groups[0].model_dump(exclude_none=True) if controller is None else {}
        chosen = {} if controller is None else {"controller": controller}
        params = {"params": usual.get("params", {}) | settings.get("params", {})}
        group = checked_group(usual | chosen | settings | params)
        check_attachable(group, self._driver.step_length)
        self._pinned[vehicle] = self._outfitter.equip(group, vehicle)
        self._traffic.reassign(vehicle)

    def release(self, vehicle: str) -> None:
        """Hand this vehicle back to SUMO at once, as it was."""
        self._check_attached()
        if vehicle not in self._driver.roster:
            known = suggest(vehicle, self._driver.vehicles.ids)
            raise InputError(f"release: '{vehicle}' has not been on the road. {known}")
        self._pinned[vehicle] = Equipment()
        self._release([vehicle])
        self._traffic.reassign(vehicle)

    def retune(self, vehicle: str, **params: Any) -> None:
        """Change parameters of this vehicle's law, such as `time_gap`, from the next step on."""
        self._check_attached()
        law = self.controlled.get(vehicle)
        if law is None:
            raise InputError(f"retune: '{vehicle}' is not under a controller. Call take first.")
        group = checked_group({"controller": law, "params": params})
        changed = self._outfitter.equip(group, vehicle).controller
        assert changed is not None
        chosen = (
            self._tuned[vehicle][0] if law is self._tuned.get(vehicle, (None, None))[1] else law
        )
        self._tuned[vehicle] = chosen, changed
        self._driver.retune(vehicle, changed)
        step = self._driver.step_length
        if stand_in_for(changed, step) != stand_in_for(law, step):
            self._traffic.reassign(vehicle)

    def save_state(self, file: str | PathLike[str]) -> None:
        """SUMO's `saveState`, without the takeover's settings. SUMO drives the next step."""
        self._check_attached()
        self._hand_back()
        self._sumo.simulation.saveState(fspath(file))

    def load_state(self, file: str | PathLike[str]) -> None:
        """SUMO's `loadState`, which alone can crash once a vehicle's type has been changed."""
        if not Path(file).is_file():
            raise InputError(f"load_state: there is no file {file}. Correct the path.")
        self._check_attached()
        self._hand_back()
        for vehicle in self._sumo.vehicle.getLoadedIDList():
            self._sumo.vehicle.remove(vehicle)
        self._sumo.simulation.loadState(fspath(file))
        self._takeover.forget_types()
        self._tick = None

    def trajectories(self) -> pd.DataFrame:
        """A row for each vehicle and step so far, with the columns of trajectories.parquet."""
        self._driver.flush()
        return self._memory.frame()

    def events(self) -> pd.DataFrame:
        """The events so far, with the columns of events.csv."""
        return event_frame(self._driver.events)

    def __repr__(self) -> str:
        state = f"driving {len(self.controlled)} vehicles" if self._attached else "detached"
        return f"<Fleet at {self._driver.time:g} s: {state}>"

    def _choose(self, vehicle: str) -> Equipment:
        equipment = self._pinned.get(vehicle) or self._outfitter.choose(
            self._groups, facts_of(self._sumo, vehicle)
        )
        chosen, tuned = self._tuned.get(vehicle, (None, None))
        return replace(equipment, controller=tuned) if equipment.controller is chosen else equipment

    def _check_attached(self) -> None:
        if not self._attached:
            raise InputError("the fleet has been detached. Call this inside the with block.")

    def _step(self) -> None:
        # SUMO's outputs label a state with the time at which its step began.
        tick = round(self._sumo.simulation.getTime() / self._driver.step_length) - 1
        if tick == self._tick:
            return
        if self._tick is not None and tick != self._tick + 1:
            warnings.warn(
                "SUMO's clock jumped, and the vehicles that Stringwise drives held their speed "
                "meanwhile. Call simulationStep() without a time, and use fleet.load_state.",
                stacklevel=4,
            )
            self._traffic.restart()
        self._tick = tick
        if self._tuned:
            for vehicle in self._sumo.simulation.getDepartedIDList():  # its id is used again
                self._tuned.pop(vehicle, None)
        seen = len(self._driver.events)
        self._traffic.step(tick)
        for event in self._driver.events[seen:]:
            if event.event in _WARNINGS and event.event not in self._warned_of:
                self._warned_of.add(event.event)
                text = _WARNINGS[event.event].format(event)
                warnings.warn(f"{text} fleet.events() lists all such cases.", stacklevel=4)

    def _hand_back(self) -> None:
        """Until the next step, if there is one."""
        self._traffic.restart()
        self._release(list(self._takeover.type_ids))

    def _release(self, vehicles: Sequence[str]) -> None:
        loaded = set()
        with _ignoring_sumo_errors():  # SUMO itself may be gone
            loaded = set(self._sumo.vehicle.getLoadedIDList())
        for vehicle in vehicles:
            if vehicle in loaded:
                with _ignoring_sumo_errors():  # one vehicle's failure must not strand the rest
                    self._driver.release(vehicle)

    def _detach(self) -> None:
        self._attached = False
        self._hand_back()
        displaced = self._traffic.watch.law_displaced(self._takeover.foreign_models)
        for note in displaced + self._driver.schedule.idle(len(self._outfitter.events)):
            warnings.warn(note.text, stacklevel=4)


@contextmanager
def _ignoring_sumo_errors() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not (is_sumo_error(error) or isinstance(error, OSError)):
            raise
