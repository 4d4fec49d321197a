"""Drives the chosen vehicles of a running SUMO, one step at a time."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import filterfalse
from typing import Any

import numpy as np

from ..controllers.base import Array, Controller
from .dynamics.control import Control
from .dynamics.equipment import Equipment
from .dynamics.history import BEFORE, NOW, History
from .dynamics.law_states import initial_columns
from .dynamics.laws import World
from .dynamics.neighbours import Neighbours
from .dynamics.platoons import Platoons
from .dynamics.sampling import SampledGroup
from .dynamics.signals import MEASURED, Signals
from .dynamics.v2v import Radio
from .dynamics.vehicles import AT_REST, NOBODY, Mask, Mode, Slots, Vehicles
from .recording import Event, Recorder, Samples, Sink
from .schedule import Schedule, foreseen
from .sumo.adapter import Adapter
from .sumo.corridor import Places
from .sumo.envelope import Envelope
from .sumo.sensing import Sensors
from .sumo.takeover import Takeover

_OVERRULED = 1e-6  # m/s between the speed that was sent and the one that SUMO drove
_ROUNDING = 1e-6  # m/s²


class Driver:
    """Call `sense` and `act` after each SUMO step. `equip` says who drives each new vehicle."""

    def __init__(
        self,
        adapter: Adapter,
        takeover: Takeover,
        equip: Callable[[str], Equipment],
        sinks: Sequence[Sink],
    ) -> None:
        self._adapter = adapter
        self._takeover = takeover
        self._equip = equip
        self.sumo = adapter.sumo
        self.step_length: float = adapter.sumo.simulation.getDeltaT()
        self.vehicles = Vehicles()
        self.events: list[Event] = []
        #: Every vehicle so far with its latest equipment.
        self.roster: dict[str, Equipment] = {}
        #: Likewise, but a vehicle that went back to SUMO keeps the equipment that it had.
        self.credits: dict[str, Equipment] = {}
        self.tables_met: set[int] = set()  # by identity, since two groups may be equal
        self.schedule = Schedule(self.step_length, self.note)
        #: Vehicles that get other equipment at the next step. They keep their past.
        self.reassigned: dict[str, Equipment] = {}
        self._renewed: set[str] = set()
        self._changed: list[int] = []  # slots that keep their law, with other settings from now
        self._foreseen: list[Equipment] = []  # that events will give to those who just entered
        self._history = History()
        for channel in MEASURED:
            self._history.open(channel)
        held, step = (self.vehicles, self._history), self.step_length
        self._neighbours, self._platoons = Neighbours(*held), Platoons(self.vehicles)
        self._radio = Radio(*held, self._neighbours, self._platoons, step)
        signals = Signals(*held, self._neighbours, self._radio)
        self.world = World(*held, self._radio, signals, self._platoons, step)
        self._sensors = Sensors(adapter, self.vehicles)
        self._envelope = Envelope(adapter, self.vehicles, self.step_length)
        self._recorder = Recorder(sinks, self.vehicles.names)
        self._control: Control | None = None
        self._in_contact: set[frozenset[str]] = set()
        self._teleports = int(self.sumo.simulation.getParameter("", "stats.teleports.total"))
        self._present: Sequence[str] = ()
        self._driven_ids: list[str] = []
        self._tick, self.time = 0, 0.0
        self._trend = np.zeros(0)
        self.first_sight: Mask | None = None
        #: Gives the places of these vehicles at a tick, if they are to be recorded.
        self.locate: Callable[[int, Sequence[str]], Places] | None = None
        self.latest = Samples.joined([])  # the present step, by slot

    def sense(self, tick: int, present: Sequence[str] | None) -> None:
        """Read and record the state at `tick` steps.

        `present` lists the vehicles on the road; None says that they are the same as before.
        """
        self._tick, self.time = tick, round(tick * self.step_length, 9)
        jumped, self._renewed = {*self._note_incidents(), *self._renewed}, set()
        if present is not None and (jumped or present != self._present):
            self._update_population(present, jumped)
        self.reassigned = self.schedule.due(tick) | self.reassigned
        taken = self._refit()
        vehicles = self.vehicles
        if not len(vehicles):
            return
        if self._control is None:
            self._control = Control(self.world)
            self._driven_ids = vehicles.ids_at(np.flatnonzero(vehicles.driven))
            for part in (self._radio, self._envelope, self._platoons):
                part.population_changed()

        previous_acceleration = vehicles.achieved
        self.first_sight = self._measure()
        self._note_impossible_braking(previous_acceleration)
        self._neighbours.forget()
        for event, slot, head in self._platoons.update():
            self.note(event, vehicles.ids[slot], vehicles.names[head])
        self._trend = vehicles.achieved - previous_acceleration
        self._record(self._trend / self.step_length)
        self._radio.update(tick, self.first_sight, taken)
        while self._foreseen:
            self.world.signals.prepare_for(self._foreseen.pop(), self.step_length)

    def act(self) -> None:
        """Ask the laws, and command the next step."""
        vehicles = self.vehicles
        if self._control is None or not len(vehicles):
            return
        # SUMO's own drivers dawdle at random, so their trend says nothing about the next step.
        speed_change = self.step_length * (vehicles.achieved + self._trend * vehicles.driven)
        speeds = self._control.next_speeds(
            self._tick, speed_change, self.first_sight, self._changed
        )
        vehicles.sent_speed = np.where(vehicles.driven, speeds, np.nan)
        self._envelope.apply(speeds, *(self._history.row("speed", age) for age in (NOW, BEFORE)))
        vehicles.fresh[:] = False
        self._adapter.set_speeds(self._driven_ids, speeds[vehicles.driven])

    def reader(self, slots: Slots) -> SampledGroup:
        """Between `sense` and `act`: what these vehicles' one sampled law would read now."""
        assert self._control is not None
        self._control.update_present(self._tick, self.first_sight)
        law = self.vehicles.laws[self.vehicles.law.item(slots[0])]
        reader = SampledGroup(self.world, type(law), slots)
        reader.time = self._tick * self.step_length
        return reader

    def retune(self, vehicle: str, controller: Controller) -> None:
        """Change the parameters of a vehicle's law from the next step on, keeping its state."""
        if vehicle in self.reassigned:
            self.reassigned[vehicle] = replace(self.reassigned[vehicle], controller=controller)
            return
        slot = self.vehicles.slot_of[vehicle]
        self.schedule.retuned(vehicle, self.roster[vehicle], controller)
        self.vehicles.retune(slot, controller)
        if self._control is not None and not self._control.retune(slot, controller):
            self._control = Control(self.world)

    def release(self, vehicle: str) -> None:
        """Hand a vehicle back to SUMO before the next step."""
        self._takeover.restore(vehicle)
        if (slot := self.vehicles.slot_of.get(vehicle)) is not None:
            self.vehicles.sent_speed[slot], self.vehicles.mode[slot] = np.nan, Mode.SUMO

    def renew(self, vehicle: str) -> None:
        """The id is now another vehicle's."""
        self._renewed.add(vehicle)
        self.reassigned.pop(vehicle, None)

    def restart(self) -> None:
        """Let every vehicle start afresh at the next step, since its past no longer applies."""
        self._renewed.update(self.vehicles.ids)

    def flush(self) -> None:
        """Hand the samples that are still pending to the sinks."""
        self._recorder.flush()

    def note(self, event: str, vehicle: str, other: str = "", detail: str = "") -> None:
        self.events.append(Event(self.time, event, vehicle, other, detail))

    def _note_incidents(self) -> Collection[str]:
        """Log collisions and teleports. Returns the vehicles whose past no longer applies."""
        simulation = self.sumo.simulation
        in_contact = set()
        for collision in simulation.getCollisions():
            pair = frozenset((collision.collider, collision.victim))
            if pair not in self._in_contact and pair not in in_contact:
                closing = collision.colliderSpeed - collision.victimSpeed
                detail = f"{collision.type} at a relative speed of {closing:.2f} m/s"
                self.note("collision", collision.collider, collision.victim, detail)
            in_contact.add(pair)
        self._in_contact = in_contact
        jumped = simulation.getStartingTeleportIDList()
        if jumped:  # that list also has the jumps that stops ask for, and the total does not
            total = int(simulation.getParameter("", "stats.teleports.total"))
            for vehicle in jumped[: max(total - self._teleports, 0)]:
                self.note("teleport", vehicle)
            self._teleports = total
        return jumped

    def _note_impossible_braking(self, previous_acceleration: Array) -> None:
        """SUMO stops any vehicle dead that would pass a closed stop line, or its lane's end."""
        vehicles = self.vehicles
        limit = vehicles.emergency_acceleration - _ROUNDING
        begins = (vehicles.achieved < limit) & (previous_acceleration >= limit)
        for slot in begins.nonzero()[0]:
            detail = (
                f"{-vehicles.achieved[slot]:.1f} m/s², where its type can do "
                f"{-vehicles.emergency_acceleration[slot]:g}"
            )
            self.note("impossible-braking", vehicles.ids[slot], detail=detail)

    def _update_population(self, present: Sequence[str], jumped: Collection[str]) -> None:
        vehicles = self.vehicles
        self._present, self._control = present, None
        continuing = set(present).difference(jumped)
        leaving = [vehicles.slot_of[vehicle] for vehicle in vehicles.slot_of.keys() - continuing]
        tracks = vehicles.track[leaving].tolist()
        if leaving:
            for slot in leaving:
                self.schedule.forget(vehicles.ids[slot])
            staying = np.ones(len(vehicles), bool)
            staying[leaving] = False
            vehicles.keep(staying)
            self._history.keep(staying)
        entering = list(filterfalse(vehicles.slot_of.__contains__, present))
        if entering:
            chosen = {v: self.reassigned.pop(v, None) or self._equip(v) for v in entering}
            equipment = [self.schedule.follow(*item, self._tick) for item in chosen.items()]
            self._foreseen += [later for each in chosen.values() for later in foreseen(each)]
            rows = [
                {"mode": _first_mode(item)} | self._enrol(vehicle, item)
                for vehicle, item in zip(entering, equipment, strict=True)
            ]
            for vehicle, item in zip(entering, equipment, strict=True):
                self._sensors.watch(vehicle, item)
            vehicles.append(entering, equipment, rows)
            self._history.append(len(entering))
            tracks += vehicles.track[-len(entering) :].tolist()
        self._sensors.population_changed(tracks)

    def _refit(self) -> list[int]:
        """Returns the slots of those that SUMO drove until now."""
        vehicles, taken, self._changed = self.vehicles, [], []
        for vehicle, chosen in self.reassigned.items():
            if (slot := vehicles.slot_of.get(vehicle)) is None:
                continue
            equipment = self.schedule.follow(vehicle, chosen, self._tick)
            law, period = vehicles.equipment[slot].controller, vehicles.period[slot]
            taken += [slot] * (law is None and equipment.driven)
            same_choice = equipment.controller is self.roster[vehicle].controller
            same_law = type(law) is type(equipment.controller) and period == equipment.period
            self._changed += [slot] * bool(same_law and not vehicles.fresh[slot])
            row = self._enrol(vehicle, equipment, same_law)
            # A roadside unit may have retuned it since it was chosen.
            if same_choice:
                vehicles.refit(slot, replace(equipment, controller=law), row)
            else:
                vehicles.refit(slot, self.schedule.with_tuning(vehicle, equipment), row)
            self._control = None
        if self.reassigned:
            self._sensors.population_changed(())
            self.reassigned = {}
        return taken

    def _enrol(self, vehicle: str, equipment: Equipment, same_law: bool = False) -> dict[str, Any]:
        self.roster[vehicle] = equipment
        self.tables_met.add(equipment.table)
        if equipment.driven_by != "sumo" or vehicle not in self.credits:
            self.credits[vehicle] = equipment
        row, law = self._takeover.enrol(vehicle, equipment), equipment.controller
        if law is not None and law.states and not same_law:
            row |= initial_columns(law, self.sumo.vehicle.getSpeed(vehicle), equipment.steady)
        if equipment.period and not same_law:
            row["holding"] = 0
        return row

    def _measure(self) -> Mask | None:
        """Read SUMO into the history. Returns who is new, or has just got a predecessor, if any."""
        vehicles, history, step = self.vehicles, self._history, self.step_length
        speed = self._adapter.read("Speed", vehicles.ids)
        distance = self._adapter.read("Distance", vehicles.ids)
        if self._takeover.user_edits:  # every gap rests on it
            vehicles.min_gap = self._adapter.read("MinGap", vehicles.ids)
        was_alone = vehicles.predecessor == NOBODY
        history.advance()
        history.row("speed", NOW)[:] = speed
        history.row("distance", NOW)[:] = distance
        history.row("gap", NOW)[:] = self._sensors.measure(distance)

        fresh = vehicles.fresh
        first_sight = fresh | (was_alone & (vehicles.predecessor != NOBODY))
        if not np.count_nonzero(first_sight):
            first_sight = None
        else:
            history.rewrite_past("gap", first_sight)
            history.rewrite_past("speed", fresh)
            history.rewrite_past("distance", fresh, speed[fresh] * step)
            for slot in np.flatnonzero(fresh & (vehicles.predecessor == NOBODY)):
                if (law := vehicles.equipment[slot].controller) and law.follows:
                    vehicles.mode[slot] = Mode.CRUISE
        vehicles.achieved = (speed - history.row("speed", BEFORE)) / step

        # A vehicle that did not do as it was told goes on from, and broadcasts, what it really did.
        overruled = ~(np.abs(speed - vehicles.sent_speed) <= _OVERRULED)
        if np.count_nonzero(overruled):
            for channel in ("acceleration", "command"):
                history.row(channel, NOW)[overruled] = vehicles.achieved[overruled]
            ours = overruled & ~np.isnan(vehicles.sent_speed)
            vehicles.mode[ours] = np.where(speed[ours] < AT_REST, Mode.HELD, Mode.ENVELOPE)
        vehicles.mode[vehicles.driven & (vehicles.speed_limit == 0.0)] = Mode.HELD  # parked
        return first_sight

    def _record(self, jerk: Array) -> None:
        vehicles, row = self.vehicles, self._history.row
        predecessor, speed = vehicles.predecessor, row("speed", NOW).copy()
        alone = predecessor == NOBODY
        gap = np.where(alone, np.nan, row("gap", NOW))
        self.latest = Samples(
            time=np.full(len(vehicles), self.time),
            vehicle=vehicles.code,
            position=vehicles.start + row("distance", NOW),
            speed=speed,
            acceleration=vehicles.achieved,
            gap=gap,
            command=np.where(vehicles.driven, vehicles.command, np.nan),
            predecessor=np.where(alone, NOBODY, vehicles.code[predecessor]),
            mode=vehicles.mode.copy(),
            law_command=np.where(vehicles.driven, vehicles.law_command, np.nan),
            time_gap=vehicles.time_gap.copy(),
            gap_error=gap - vehicles.standstill - vehicles.time_gap * speed,
            platoon=self._platoons.codes,
            jerk=jerk,
            spacing=gap + vehicles.length[predecessor],
            predecessor_speed=speed[predecessor],
            predecessor_acceleration=vehicles.achieved[predecessor],
            place=self.locate(self._tick, vehicles.ids) if self.locate else None,
        )
        self._recorder.add(self.latest)


def _first_mode(equipment: Equipment) -> Mode:
    return Mode.PROFILE if equipment.script else Mode.FOLLOW if equipment.driven else Mode.SUMO
