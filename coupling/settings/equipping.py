"""From settings to the equipment of single vehicles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from ...controllers import Controller, SumoModel
from ...controllers.base import Array
from ..dynamics.equipment import FADE_IN, FADE_OUT, Change, Channel, Equipment, Noise
from ..dynamics.powertrain import Powertrain
from .events import EventTable
from .fields import draw, matcher, uniform
from .parameters import drawn_law
from .radio import V2v
from .vehicles import DragModel, Group, VehicleTable

#: Taken over only where a group names their class, type or id.
_HIGHEST_RATE = 1000.0  # Hz; more beacons would take long, and change an age by under 1 ms
_NOT_ROAD_CARS = {
    *("pedestrian", "bicycle", "scooter", "wheelchair", "ship", "aircraft", "drone", "container"),
    *("tram", "rail", "rail_urban", "rail_electric", "rail_fast", "subway", "cable_car"),
}


@dataclass(frozen=True)
class VehicleFacts:
    """What a vehicle of a user's network can be chosen by."""

    id: str
    vtype: str
    vclass: str


@dataclass(frozen=True)
class Outfitter:
    """What all vehicles of a run have in common."""

    seed: int
    step: float
    v2v: V2v
    envelope: bool
    events: Sequence[EventTable] = ()
    #: A vehicle is equipped more than once, and has to get the very same law.
    _drawn: dict[tuple[int, str], tuple[VehicleTable, Controller]] = field(default_factory=dict)

    @cached_property
    def _radio(self) -> V2v:
        return self.v2v.completed()

    def equip(self, table: VehicleTable, vehicle: str) -> Equipment:
        """The table's equipment, with this vehicle's own draws from its ranges, and its events.

        No pattern catches a leader on a speed profile.
        """
        return self._with_events(self._equip(vehicle, table), vehicle, table.law is None)

    def _with_events(self, equipment: Equipment, vehicle: str, by_name: bool = False) -> Equipment:
        equip = partial(self._equip, vehicle)
        changes = tuple(
            Change(
                f"events.{index}",
                event.time,
                event.until or math.inf,
                event.name,
                event.detail,
                partial(event.applied, equip, self.seed, vehicle),
            )
            for index, event in sorted(enumerate(self.events), key=lambda pair: pair[1].time)
            if (vehicle in event.vehicle if by_name else matcher(event.vehicle)(vehicle))
        )
        return replace(equipment, changes=changes) if changes else equipment

    def _equip(self, vehicle: str, table: VehicleTable) -> Equipment:
        if isinstance(table.law, SumoModel):
            return Equipment(sumo_model=table.law, sensor_range=table.sensor_range, table=id(table))
        assert table.min_acceleration is not None
        assert table.max_acceleration is not None
        seed, spread, varying_lag = self.seed, table.actuator_lag or 0.0, None
        lag = draw(spread, seed, vehicle, "actuator_lag")
        if table.lag_interval and table.law and isinstance(spread, tuple):
            lag = sum(spread) / 2  # what theory and a roadside unit take it to be
            varying_lag = partial(_redrawn, spread, table.lag_interval, seed, vehicle)
        return Equipment(
            controller=self._law(table, vehicle),
            reference_speed=table.reference_speed if isinstance(table, Group) else None,
            actuator_lag=lag,
            varying_lag=varying_lag,
            powertrain=_powertrain(table.vehicle_model) if table.vehicle_model else None,
            sensor_delay=draw(table.sensor_delay or 0.0, seed, vehicle, "sensor_delay"),
            v2v_delay=draw(self.v2v.delay, seed, vehicle, "v2v_delay"),
            channel=None if self.v2v.is_ideal else self._channel(vehicle),
            min_acceleration=table.min_acceleration,
            max_acceleration=table.max_acceleration,
            sensor_range=table.sensor_range,
            connected=bool(table.connected),
            envelope=self.envelope,
            actuator_delay=draw(table.actuator_delay or 0.0, seed, vehicle, "actuator_delay"),
            period=table.sampled_every(self.step),
            noise=table.noise and Noise(self._key(vehicle, "noise"), **table.noise.model_dump()),
            max_platoon=table.max_platoon or math.inf,
            fade_out=self.v2v.fade_out or FADE_OUT,
            fade_in=self.v2v.fade_in or FADE_IN,
            table=id(table),
        )

    def _law(self, table: VehicleTable, vehicle: str) -> Controller | None:
        if not (table.law and table.ranges):
            return table.law
        if (id(table), vehicle) not in self._drawn:
            law = drawn_law(table.law, table.ranges, self.seed, vehicle)
            self._drawn[id(table), vehicle] = table, law  # keeping the table keeps its id unique
        return self._drawn[id(table), vehicle][1]

    def _key(self, vehicle: str, purpose: str) -> int:
        return int(uniform(self.seed, vehicle, purpose) * 2**53)

    def _channel(self, vehicle: str) -> Channel:
        v2v = self._radio
        return Channel(
            key=self._key(vehicle, "channel" if v2v.seed is None else f"channel {v2v.seed}"),
            period=1.0 / min(v2v.rate, _HIGHEST_RATE) if v2v.rate else self.step,
            jitter=v2v.jitter,
            loss=v2v.loss,
            burst=v2v.burst,
            range=v2v.range or np.inf,
            timeout=v2v.timeout,
            outages=tuple((start, end) for start, end in v2v.outages),
            hold_off=v2v.hold_off or 0.0,
            matched=v2v.recovery == "matched",
            beacons=v2v.rate is not None,
        )

    def choose(self, groups: Sequence[Group], vehicle: VehicleFacts) -> Equipment:
        """Who drives a vehicle of a user's network.

        Each vehicle has one lot in [0, 1), and the groups that match it divide that range in
        order. So a larger share contains every vehicle of a smaller one.
        """
        lot = uniform(self.seed, vehicle.id, "share")
        for group in groups:
            if _matches(group, vehicle):
                lot -= 1.0 if group.share is None else group.share
                if lot < 0:
                    return self.equip(group, vehicle.id)
        return self._with_events(Equipment(), vehicle.id)


def _redrawn(
    spread: tuple[float, float], interval: float, seed: int, vehicle: str, times: Array
) -> Array:
    periods, index = np.unique(np.floor(times / interval + 1e-9), return_inverse=True)
    return np.array([draw(spread, seed, vehicle, f"lag {period:.0f}") for period in periods])[index]


def _powertrain(model: DragModel) -> Powertrain:
    mass, losses = 1.0 + model.mass_error, 1.0 + model.drag_error
    believed = model.mass * mass, model.drag * losses, model.resistance * losses
    return Powertrain(model.mass, model.drag, model.resistance, *believed)


def _matches(group: Group, vehicle: VehicleFacts) -> bool:
    wanted = group.ids, group.vtype, group.vclass
    if wanted == (None, None, None):
        return vehicle.vclass not in _NOT_ROAD_CARS
    facts = vehicle.id, vehicle.vtype, vehicle.vclass
    return all(matcher(names)(fact) for names, fact in zip(wanted, facts, strict=True))
