"""Takeover in a user's own simulation, which has no stand-in types.

There the stand-in's settings go into the private copy of its type that SUMO makes for a vehicle.
That copy keeps the car-following model, and misses later changes to the type.
"""

import warnings
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...sumo_networks.inputs import models_in
from ...sumo_networks.options import SCENARIO_FILES
from ...sumo_networks.stand_ins import StandIn, own_type
from .adapter import TYPE_PARTS, Adapter
from .takeover import SETTINGS, Takeover, set_type

#: The models whose safe speed is Krauss's.
_KRAUSS = ("Krauss", "KraussPS", "KraussX")
_TYPES_IN_A_STEP = 20  # some scenarios have a type for each vehicle


@dataclass(frozen=True)
class _Change:
    """What was done to one vehicle's type."""

    private_id: str
    was_private: bool
    parts: dict[str, Any]  # of the shared type, back then
    settings: dict[str, tuple[float, float]]  # its own value, and ours


class PrivateTakeover(Takeover):
    user_edits = True

    def __init__(self, adapter: Adapter) -> None:
        super().__init__(adapter.sumo)
        self._adapter = adapter
        self._changes: dict[str, _Change] = {}
        self._parts: dict[str, dict[str, Any]] = {}
        self._watched: deque[str] = deque()
        #: The model of each driven type whose own driving stays in the envelope.
        self.foreign_models: dict[str, str] = {}

    def forget(self, vehicle: str) -> None:
        super().forget(vehicle)
        self._changes.pop(vehicle, None)

    def forget_types(self) -> None:
        """A state that is loaded brings its own."""
        self._parts.clear()
        self._watched.clear()

    def edited_types(self) -> dict[str, list[str]]:
        edited = {}
        for _ in range(min(len(self._watched), _TYPES_IN_A_STEP)):
            self._watched.rotate()
            vtype = self._watched[0]
            before, now = self._parts[vtype], self._adapter.type_parts(vtype)
            if now != before:
                edited[vtype] = [part for part in TYPE_PARTS if now[part] != before[part]]
                self._parts[vtype] = now
        return edited

    def _change_driver(
        self, vehicle: str, stand_in: StandIn | None, overrides: Mapping[str, float]
    ) -> None:
        domain = self._sumo.vehicle
        self._undo(vehicle)
        present = domain.getTypeID(vehicle)
        vtype = own_type(present, vehicle)
        if vtype not in self._parts:
            self._parts[vtype] = self._adapter.type_parts(vtype)
            self._watched.append(vtype)
        if stand_in is None:
            return
        self._check_model(vtype)
        settings, wanted = {}, {**stand_in.attributes, **overrides}
        for name, ours in ((SETTINGS[key], wanted[key]) for key in SETTINGS if key in wanted):
            own = getattr(domain, f"get{name}")(vehicle)
            if own not in (ours, -1.0):  # a model without that setting reads −1
                getattr(domain, f"set{name}")(vehicle, ours)
                settings[name] = own, ours
        private_id = domain.getTypeID(vehicle)
        self._changes[vehicle] = _Change(private_id, present != vtype, self._parts[vtype], settings)

    def _undo(self, vehicle: str) -> None:
        domain, change = self._sumo.vehicle, self._changes.pop(vehicle, None)
        if not (change and change.settings) or domain.getTypeID(vehicle) != change.private_id:
            return
        for name, (own, ours) in change.settings.items():
            if getattr(domain, f"get{name}")(vehicle) == ours:  # or else the user has set it
                getattr(domain, f"set{name}")(vehicle, own)
        vtype = own_type(change.private_id, vehicle)
        private, shared = map(self._adapter.type_parts, (change.private_id, vtype))
        if not change.was_private and all(
            value in (change.parts[part], shared[part]) for part, value in private.items()
        ):  # otherwise the user has changed this vehicle too, and its type has to stay
            set_type(self._sumo, vehicle, vtype)

    def _check_model(self, vtype: str) -> None:
        if vtype in self.foreign_models:
            return
        if vtype in self._models:
            model = self._models[vtype] or self._sumo.simulation.getOption("default.carfollowmodel")
        else:  # made through TraCI, or defined on another machine
            model = "Krauss" if self._sumo.vehicletype.getImperfection(vtype) >= 0 else "not Krauss"
        if model not in _KRAUSS:
            self.foreign_models[vtype] = model
            warnings.warn(
                f"The carFollowModel of type '{vtype}' is {model}, and a running SUMO cannot "
                "change that. It will overrule the law, with longer gaps and slower starts. "
                f"Give '{vtype}' carFollowModel=\"Krauss\", or use stringwise run, which does so "
                "for the controlled vehicles alone.",
                stacklevel=2,
            )

    @cached_property
    def _models(self) -> dict[str, str | None]:
        """TraCI has no call that names a type's model."""
        lists = map(self._sumo.simulation.getOption, SCENARIO_FILES[1:])
        return models_in(Path(item.strip()) for files in lists for item in files.split(",") if item)
