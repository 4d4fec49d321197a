"""The state of every vehicle on the road, in arrays by slot."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...controllers.base import Array, Controller
from .equipment import KNOWN_PARAMETERS, Equipment

Slots = NDArray[np.intp]
Mask = NDArray[np.bool_]

NOBODY = -1
AT_REST = 0.1  # m/s, as SUMO counts waiting


class Mode(IntEnum):
    """What decided a vehicle's motion in the step that has just ended."""

    SUMO = 0  # not taken over
    PROFILE = 1  # a scripted leader
    FOLLOW = 2  # the law
    FALLBACK = 3  # the law, without a full V2V link that it would use
    CRUISE = 4  # the speed limit, or nobody to follow
    GUARD = 5  # the distance guard of a law that does not look ahead
    SATURATED = 6  # an acceleration limit
    ENVELOPE = 7  # SUMO's safe speed
    HELD = 8  # kept at rest by SUMO: at a red light, at a stop or in a queue


#: The columns that a vehicle's type and equipment decide, each with its default.
_FITTINGS: dict[str, Any] = {
    "length": 0.0,
    "width": 0.0,
    "min_gap": 0.0,
    "start": 0.0,
    "track": NOBODY,
    "speed_limit": 0.0,
    "driven": False,
    "connected": False,
    "envelope": False,
    "actuator_lag": 0.0,
    "sensor_delay": 0.0,
    "v2v_delay": 0.0,
    "sensor_range": 0.0,
    "min_acceleration": 0.0,
    "max_acceleration": 0.0,
    "decel": 0.0,
    "emergency_acceleration": -np.inf,
    "reference_speed": np.nan,
    "time_gap": np.nan,
    "standstill": np.nan,
    "max_speed": np.inf,
    "law": 0,
    "has_channel": False,
    "has_powertrain": False,
    "timed": False,
    "actuator_delay": 0.0,
    "period": 0.0,
    "imperfect": False,
    "max_platoon": np.inf,
    "fade_out": 1.0,
    "fade_in": 1.0,
}
#: Each column with its value for a vehicle that has just entered.
_COLUMNS: dict[str, Any] = {
    **_FITTINGS,
    "code": 0,
    "fresh": True,
    "ahead": NOBODY,
    "gap_offset": 0.0,
    "predecessor": NOBODY,
    "link": 0.0,
    "achieved": 0.0,
    "demand": 0.0,
    "previous_demand": 0.0,
    "smoothing": 0.0,
    "ceiling": np.inf,
    "command": 0.0,
    "law_command": 0.0,
    "sent_speed": np.nan,
    "making_way": False,
    "mode": np.int8(Mode.SUMO),
}


class Vehicles:
    """Arrays of exactly the present vehicles, so that a step needs no gathering or masking."""

    code: Slots  # index into `names`; it outlives the slot
    length: Array
    width: Array
    min_gap: Array
    start: Array  # position less odometer
    track: Slots
    speed_limit: Array
    driven: Mask
    connected: Mask
    envelope: Mask
    actuator_lag: Array
    sensor_delay: Array
    v2v_delay: Array
    sensor_range: Array
    min_acceleration: Array
    max_acceleration: Array
    decel: Array  # the usual braking of its type
    emergency_acceleration: Array  # the hardest braking that its type can do; under the envelope
    reference_speed: Array  # NaN stands for the speed limit
    time_gap: Array  # as set in the law; NaN for a law without these parameters
    standstill: Array
    max_speed: Array  # what it cruises at, if below the speed limit
    law: Slots  # key into `laws`; zero for none
    has_channel: Mask
    has_powertrain: Mask
    timed: Mask  # has something for the timetable
    actuator_delay: Array
    period: Array  # zero unless its law is sampled
    imperfect: Mask  # has noise or a bias
    max_platoon: Array
    fade_out: Array
    fade_in: Array
    fresh: Mask  # entered in this step, so without a past
    ahead: Slots  # the next vehicle, however far
    gap_offset: Array  # the gap to it, less the difference of the two odometers
    predecessor: Slots  # the next vehicle, if within sensor range
    link: Array  # from 0 without to 1 with a working V2V link to the predecessor
    achieved: Array  # mean acceleration over the last step, by SUMO's speeds
    demand: Array  # the law's result before smoothing
    previous_demand: Array
    smoothing: Array
    ceiling: Array  # the highest command that the safety filters allowed
    command: Array  # after the filters
    law_command: Array  # before them
    sent_speed: Array  # NaN where SUMO drives
    making_way: Mask  # for a lane change
    mode: NDArray[np.int8]

    def __init__(self) -> None:
        self.ids: list[str] = []
        self.equipment: list[Equipment] = []
        self.laws: dict[int, Controller] = {}  # vehicles with the same settings share one
        self.slot_of: dict[str, int] = {}
        self.names: list[str] = []  # every id so far
        self._code_of: dict[str, int] = {}
        self._columns = dict(_COLUMNS)
        for name, default in _COLUMNS.items():
            setattr(self, name, np.full(0, default))

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def in_traffic(self) -> Mask:
        """On a network, as opposed to a track."""
        return self.track == NOBODY

    def extra(self, name: str, default: Any = 0.0) -> NDArray[Any]:
        """A column that only some runs need, such as a law's own state, made on first use."""
        if name not in self._columns:
            self._columns[name] = default
            setattr(self, name, np.full((len(self), *np.shape(default)), default))
        return getattr(self, name)

    def append(
        self, ids: Sequence[str], equipment: Sequence[Equipment], rows: Sequence[Mapping[str, Any]]
    ) -> None:
        """Add vehicles, with the columns in which each differs from the defaults."""
        given = {name: value for row in rows for name, value in row.items()}
        for name in given.keys() - self._columns.keys():
            self.extra(name, _blank(given[name]))
        for vehicle in ids:
            self.slot_of[vehicle] = len(self.ids)
            self.ids.append(vehicle)
            if self._code_of.setdefault(vehicle, len(self.names)) == len(self.names):
                self.names.append(vehicle)
        self.equipment += equipment
        for name, default in self._columns.items():
            column = getattr(self, name)
            added = (
                [row.get(name, default) for row in rows] if name in given else [default] * len(ids)
            )
            setattr(
                self, name, np.concatenate([column, added], dtype=column.dtype, casting="unsafe")
            )
        self.code[-len(ids) :] = [self._code_of[vehicle] for vehicle in ids]
        laws = [item.controller for item in equipment]
        self.laws |= {id(law): law for law in laws if law is not None}
        self.law[-len(ids) :] = [0 if law is None else id(law) for law in laws]

    def refit(self, slot: int, equipment: Equipment, row: Mapping[str, Any]) -> None:
        """Give a vehicle other equipment. What it has seen and done stays."""
        self.equipment[slot] = equipment
        for name, value in (_FITTINGS | dict(row)).items():
            self.extra(name, _blank(value))[slot] = value
        if equipment.controller is not None:
            self.retune(slot, equipment.controller)

    def retune(self, slot: int, controller: Controller) -> None:
        self.equipment[slot] = replace(self.equipment[slot], controller=controller)
        self.law[slot] = key = -1 - int(self.code[slot])  # a key of its own, which it can reuse
        self.laws[key] = controller
        for name in KNOWN_PARAMETERS:
            getattr(self, name)[slot] = getattr(controller, name, _COLUMNS[name])

    def ids_at(self, slots: Slots) -> list[str]:
        return self.ids if len(slots) == len(self) else [self.ids[slot] for slot in slots.tolist()]

    def keep(self, staying: Mask) -> None:
        """Drop the other vehicles and close the ranks."""
        for name in self._columns:
            setattr(self, name, getattr(self, name)[staying])
        moved_to = np.append(np.where(staying, np.cumsum(staying) - 1, NOBODY), NOBODY)
        self.ahead, self.predecessor = moved_to[self.ahead], moved_to[self.predecessor]
        flags = staying.tolist()
        self.ids = list(compress(self.ids, flags))
        self.equipment = list(compress(self.equipment, flags))
        self.slot_of = dict(zip(self.ids, range(len(self.ids)), strict=True))


def _blank(value: Any) -> Any:
    """The default of a new column that is to hold such values."""
    return np.zeros(value.shape) if isinstance(value, np.ndarray) else 0.0
