"""Lets each vehicle's events begin and end on time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from ..controllers import Controller
from ..controllers.notes import Note, note
from .dynamics.equipment import Change, Equipment
from .settings.fields import BadKeyError

#: The names in events.csv of what [[events]] do.
SCHEDULED = ("switch", "retune", "bias", "platoon", "undo", "skipped")


class Schedule:
    """`note` is told an event's name, the vehicle, another vehicle and the details."""

    def __init__(self, step: float, note: Callable[[str, str, str, str], None]) -> None:
        self._step, self._note = step, note
        self._due: dict[int, set[str]] = defaultdict(set)
        self._chosen: dict[str, Equipment] = {}  # as it is without any event
        self._active: dict[str, dict[str, bool]] = {}  # by key, whether it could be applied
        self._tuning: dict[str, tuple[tuple[int, type], dict[str, Any]]] = {}
        #: The keys of the events that have changed some vehicle.
        self.applied: set[str] = set()

    def due(self, tick: int) -> dict[str, Equipment]:
        """The vehicles for which something begins or ends, each with what was chosen for it."""
        return {v: self._chosen[v] for v in sorted(self._due.pop(tick, ())) if v in self._chosen}

    def forget(self, vehicle: str) -> None:
        self._chosen.pop(vehicle, None)
        self._active.pop(vehicle, None)
        self._tuning.pop(vehicle, None)

    def retuned(self, vehicle: str, equipment: Equipment, law: Controller) -> None:
        """A roadside unit or the user has changed the law that the events left in `equipment`."""
        if vehicle in self._chosen and type(law) is type(self._chosen[vehicle].controller):
            before = vars(equipment.controller)
            changed = {key: value for key, value in vars(law).items() if value != before[key]}
            self._tuning[vehicle] = (equipment.table, type(law)), changed

    def with_tuning(self, vehicle: str, equipment: Equipment) -> Equipment:
        """What was `retuned` outlasts the events, except in a parameter that one of them holds."""
        law, (owner, tuning) = equipment.controller, self._tuning.get(vehicle, (None, {}))
        if law is None or owner != (equipment.table, type(law)):
            return equipment
        usual = vars(self._chosen[vehicle].controller)
        free = {key: value for key, value in tuning.items() if vars(law)[key] == usual[key]}
        return replace(equipment, controller=law.model_copy(update=free))

    def idle(self, count: int) -> list[Note]:
        """A note on each of so many events that has changed no vehicle."""
        return [
            note("run.idle-event", index=index)
            for index in range(count)
            if f"events.{index}" not in self.applied
        ]

    def follow(self, vehicle: str, chosen: Equipment, tick: int) -> Equipment:
        """The chosen equipment, as the events leave it at `tick`."""
        if not chosen.changes:
            self.forget(vehicle)
            return chosen
        equipment, before = chosen, self._active.get(vehicle, {})
        self._chosen[vehicle], self._active[vehicle] = chosen, (active := {})
        for change in chosen.changes:
            start, end = self._ticks(change)
            if tick < end < math.inf:
                self._due[int(end)].add(vehicle)
            if tick < start:
                self._due[int(start)].add(vehicle)
            elif tick < end:
                name, detail = change.name, change.detail
                try:
                    equipment = change.apply(equipment)
                    self.applied.add(change.key)
                except BadKeyError as error:
                    name, detail = "skipped", f"{change.key}.{error.key}: {error}"
                active[change.key] = name != "skipped"
                if before.get(change.key) != active[change.key]:
                    self._note(name, vehicle, "", detail)
            elif before.get(change.key):
                self._note("undo", vehicle, "", f"{change.name} {change.detail}")
        return equipment

    def _ticks(self, change: Change) -> list[float]:
        """However short it is, it lasts for a step."""
        steps = (time / self._step - 1e-9 for time in (change.start, change.end))
        start, end = (math.ceil(count) if count < math.inf else count for count in steps)
        return [start, max(end, start + 1)]


def foreseen(chosen: Equipment) -> Iterator[Equipment]:
    """What its events can make of a vehicle: each alone, and each on top of those before."""
    stacked = chosen
    if chosen.changes:  # it may begin under an event, and get its own law only later
        yield chosen
    for change in chosen.changes:
        with suppress(BadKeyError):
            yield change.apply(chosen)
        with suppress(BadKeyError):
            yield (stacked := change.apply(stacked))
