"""One step of control: predict the end of the step, ask the laws, filter, and actuate.

Each law is evaluated for the end of the step. Between the two ends its result is taken as linear,
and the smoothing and the actuator lag are solved exactly for that. See docs/architecture.md.
"""

from functools import partial

import numpy as np

from ...controllers.base import Array, Command, Controller
from .actuation import Lag, speed_gain
from .drivetrain import Drivetrain
from .history import BEFORE, NEXT, NOW
from .law_states import LawStates
from .laws import LawGroup, World, law_classes
from .safety import cruise_command, filter_commands
from .sampling import PresentGroup, SampledGroup
from .timetable import Timetable
from .vehicles import NOBODY, Mask, Mode, Slots


class Control:
    """Valid for one population of vehicles with one set of parameters."""

    def __init__(self, world: World) -> None:
        self._world = world
        vehicles, step = world.vehicles, world.step
        self._groups = [
            (SampledGroup if vehicles.period[slots[0]] else LawGroup)(world, kind, slots)
            for kind, slots in law_classes(vehicles)
        ]
        self._sampled = [group for group in self._groups if isinstance(group, SampledGroup)]
        self._states = {
            group: LawStates(vehicles, group.kind, group.slots, step)
            for group in self._groups
            if group.kind.states
        }
        self._filtering = np.concatenate([np.zeros(0, np.intp), *(g.slots for g in self._states)])
        guarded = [group.slots for group in self._groups if not group.kind.follows]
        self._guarded = np.concatenate([np.zeros(0, np.intp), *guarded])
        self._drivetrain = Drivetrain(vehicles, world.history, step)
        self._timetable = Timetable(vehicles, step)
        self._actuator = Lag(vehicles.actuator_lag, step)
        self._smoother = Lag(vehicles.smoothing.copy(), step)
        # With neither lag nor delay, the bow would narrow the range of gains that a step can take.
        inertia = (vehicles.actuator_lag + vehicles.sensor_delay + vehicles.actuator_delay) / step
        self._bow_weight = np.minimum(inertia, 1.0) / 12.0
        self._bow_weight[vehicles.period > 0] = 0.0  # a held command has no curve
        self._changed_before: list[int] = []
        self._lawful_modes = np.full(len(vehicles), Mode.FOLLOW.value, np.int8)
        self._resting_modes = np.full(len(vehicles), Mode.SUMO.value, np.int8)
        self._resting_modes[self._timetable.scripted] = Mode.PROFILE
        self._lawless = np.flatnonzero(vehicles.law == 0)

    def next_speeds(
        self, tick: int, speed_change: Array, first_sight: Mask | None, changed: list[int]
    ) -> Array:
        """The speed of every vehicle at step `tick` + 1.

        `speed_change` is the expected change over the step, for the signals that laws read.
        `changed` has the slots whose law has just got other parameters or sensors.
        """
        world, timetable = self._world, self._timetable
        vehicles, history = world.vehicles, world.history
        row, drivetrain = history.row, self._drivetrain
        command = self._starting_command(tick, first_sight, changed)
        speed, acceleration = row("speed", NOW), row("acceleration", NOW)
        next_speed, next_command = row("speed", NEXT), row("command", NEXT)
        next_acceleration = row("acceleration", NEXT)
        scripted = timetable.scripted
        script_speed, script_acceleration, script_command, references, lags = timetable.at(tick + 1)
        vehicles.reference_speed[timetable.guided] = references
        vehicles.max_speed[timetable.guided] = references
        if len(lags):
            vehicles.actuator_lag[timetable.varying] = lags
            self._actuator = Lag(vehicles.actuator_lag, world.step)

        drivetrain.begin(tick)
        arrived = drivetrain.starting(command)
        drive = drivetrain.delivered(arrived, NOW)
        coasting = self._actuator.coasting(acceleration, drive)
        guess = 2.0 * vehicles.demand - vehicles.previous_demand
        guessed_command = self._smoothed(command, guess)
        np.minimum(guessed_command, vehicles.ceiling, out=guessed_command)
        np.maximum(guessed_command, vehicles.min_acceleration, out=next_command)
        next_command[self._lawless] = command[self._lawless]
        expected = drivetrain.arrived(next_command, NEXT)
        np.maximum(speed + speed_change, 0.0, out=next_speed)
        next_acceleration[:] = acceleration  # good enough for the drag in what is delivered
        expected = drivetrain.delivered(expected, NEXT)
        np.add(coasting, self._actuator.end_weight * expected, out=next_acceleration)
        if self._states:  # a fast filter takes differences of the speed, and so of its errors
            own, change = self._filtering, next_acceleration - acceleration
            change = speed_gain(vehicles.actuator_lag, world.step, drive, expected, change)
            next_speed[own] = np.maximum(speed + change, 0.0)[own]
        next_speed[scripted] = script_speed
        next_acceleration[scripted], next_command[scripted] = script_acceleration, script_command
        self._predict_positions()
        world.signals.update(first_sight)

        cruise = cruise_command(next_speed, vehicles.speed_limit)
        demand = self._ask_laws((tick + 1) * world.step, guess)
        # A law that reads further back than before makes the history move to larger arrays.
        next_command, next_acceleration = row("command", NEXT), row("acceleration", NEXT)
        if np.count_nonzero(vehicles.smoothing != self._smoother.time_constant):
            self._smoother = Lag(vehicles.smoothing.copy(), world.step)
        vehicles.law_command = self._smoothed(command, demand)
        vehicles.previous_demand, vehicles.demand = vehicles.demand, demand
        filtered = filter_commands(vehicles, cruise, self._guarded, row("gap", NEXT), next_speed)
        vehicles.mode[self._lawless] = self._resting_modes[self._lawless]

        next_command[:] = filtered
        next_arrived = drivetrain.arrived(filtered, NEXT)
        bow = self._bow(arrived, next_arrived) * drivetrain.gain
        if changed or self._changed_before:  # a jump is no curve
            bow[changed + self._changed_before], self._changed_before = 0.0, changed
        drive, next_drive = drive + bow, drivetrain.delivered(next_arrived, NEXT) + bow
        coasting += self._actuator.start_weight * bow
        np.add(coasting, self._actuator.end_weight * next_drive, out=next_acceleration)
        target = speed + speed_gain(
            vehicles.actuator_lag, world.step, drive, next_drive, next_acceleration - acceleration
        )
        vehicles.command = filtered
        if target.min() < 0.0:
            # Brakes hold a vehicle at rest; and SUMO takes any negative speed as a release.
            stopped = target < 0.0
            target[stopped] = 0.0
            for values in (next_command, next_acceleration):
                values[stopped] = np.maximum(values[stopped], 0.0)
        target[scripted], next_acceleration[scripted] = script_speed, script_acceleration
        for values in (next_command, vehicles.command, vehicles.law_command):
            values[scripted] = script_command
        if "jerk" in history:
            row("jerk", NEXT)[:] = self._jerk(next_command, demand)
        return target

    def retune(self, slot: int, controller: Controller) -> bool:
        """False if the change is one that needs a new `Control`."""
        return next(group for group in self._groups if slot in group.slots).retune(slot, controller)

    def update_present(self, tick: int, first_sight: Mask | None) -> None:
        """Write what a sampled law can read at `tick`."""
        self._world.vehicles.reference_speed[self._timetable.guided] = self._timetable.at(tick)[3]
        self._world.signals.update(first_sight, predicted=False)

    def _starting_command(self, tick: int, first_sight: Mask | None, changed: list[int]) -> Array:
        """It jumps where a sampled law is due, and where a law has `changed`."""
        world = self._world
        vehicles, row = world.vehicles, world.history.row
        due = [group for group in self._sampled if group.is_due(tick)]
        if not (due or changed):
            return row("command", NOW)
        self.update_present(tick, first_sight)
        called = [(group, group.sample(tick)) for group in due]
        called += [
            (group, self._call_changed(group, tick, changed)) for group in self._groups if changed
        ]
        slots = np.concatenate([self._not_cruising(*each) for each in called])
        vehicles.demand[slots] = vehicles.previous_demand[slots] = vehicles.extra("held")[slots]
        slots = slots[vehicles.smoothing[slots] == 0.0]
        cruise = cruise_command(row("speed", NOW), vehicles.speed_limit)
        limits = np.minimum(np.minimum(cruise, vehicles.max_acceleration), vehicles.ceiling)
        command = row("command", NOW).copy()
        command[slots] = np.maximum(np.minimum(vehicles.demand, limits), vehicles.min_acceleration)[
            slots
        ]
        # Those who read the past interpolate it: the middle of a jump keeps its timing for them.
        row("command", NOW)[slots] = (row("command", NOW)[slots] + command[slots]) / 2
        slots = slots[(vehicles.actuator_lag + vehicles.actuator_delay)[slots] == 0.0]
        row("acceleration", NOW)[slots] = row("command", NOW)[slots]
        return command

    def _call_changed(self, group: LawGroup, tick: int, changed: list[int]) -> Slots:
        """Call a continuous law for the present, so that its change does not wait half a step."""
        world, which = self._world, np.isin(group.slots, changed)
        if isinstance(group, SampledGroup) or not which.any():
            return group.slots[:0]
        slots = group.slots[which]
        result = PresentGroup(world, group.kind, slots).evaluate(tick * world.step)
        world.vehicles.extra("held")[slots] = result.acceleration
        world.vehicles.smoothing[slots] = result.smoothing
        if group.kind.states:
            LawStates(world.vehicles, group.kind, slots, world.step).restart(result)
        return slots

    def _not_cruising(self, group: LawGroup, slots: Slots) -> Slots:
        """Those whose new result counts, and not cruise control."""
        vehicles = self._world.vehicles
        cruises = (vehicles.predecessor[slots] == NOBODY) & group.kind.follows
        return slots[~(cruises & (vehicles.extra("held")[slots] >= self._cruising(slots, NOW)))]

    def _bow(self, command: Array, next_command: Array) -> Array:
        """The mean by which the command's curve lies off its chord over the step.

        Without it each vehicle loses (ω Δt)² / 12 of its gain, which adds up along a string.
        """
        vehicles = self._world.vehicles
        before = self._drivetrain.arrived(self._world.history.row("command", BEFORE), BEFORE)
        bow = (2.0 * command - before - next_command) * self._bow_weight
        np.minimum(bow, vehicles.max_acceleration - np.maximum(command, next_command), out=bow)
        return np.maximum(bow, vehicles.min_acceleration - np.minimum(command, next_command))

    def _smoothed(self, command: Array, next_demand: Array) -> Array:
        smoother = self._smoother
        start = self._world.vehicles.demand
        return smoother.coasting(command, start) + smoother.end_weight * next_demand

    def _predict_positions(self) -> None:
        """SUMO's ballistic update, applied to the predicted speeds."""
        row, predecessor = self._world.history.row, self._world.vehicles.predecessor
        advance = 0.5 * self._world.step * (row("speed", NOW) + row("speed", NEXT))
        np.add(row("distance", NOW), advance, out=row("distance", NEXT))
        opening = np.where(predecessor == NOBODY, 0.0, advance[predecessor] - advance)
        np.add(row("gap", NOW), opening, out=row("gap", NEXT))

    def _ask_laws(self, time: float, guess: Array) -> Array:
        vehicles, history = self._world.vehicles, self._world.history
        demand = np.zeros(len(vehicles))
        last_modes, vehicles.mode = vehicles.mode, self._lawful_modes.copy()
        if "jerk" in history:
            history.row("jerk", NEXT)[:] = self._jerk(history.row("command", NEXT), guess)
        for group in self._groups:
            result, index = self._evaluate(group, time, last_modes), group.index
            demand[index], vehicles.smoothing[index] = result.acceleration, result.smoothing
            if "jerk" in group.reads and not isinstance(group, SampledGroup):
                demand[index] += self._jerk_correction(group, time, guess, demand[index])
            if "link" in group.reads:
                unlinked = (vehicles.link[index] < 1.0) & ~self._world.platoons.apart[index]
                vehicles.mode[group.slots[unlinked]] = Mode.FALLBACK
            alone = group.slots[vehicles.predecessor[index] == NOBODY]
            if group.kind.follows and len(alone):
                own = self._cruising(alone, NEXT)
                vehicles.mode[alone] = np.where(demand[alone] < own, Mode.FOLLOW, Mode.CRUISE)
                demand[alone] = np.minimum(demand[alone], own)
        return demand

    def _evaluate(self, group: LawGroup, time: float, last_modes: np.ndarray) -> Command:
        """The law's result for the end of the step, to which its states advance."""
        if (states := self._states.get(group)) is None:
            return group.evaluate(time)
        overruled = last_modes[group.slots] > Mode.FALLBACK
        if not isinstance(group, SampledGroup):
            return states.advance(partial(group.evaluate, time), overruled)
        states.advance_sampled(result := group.evaluate(time), overruled)
        return result

    def _cruising(self, slots: Slots, age: int) -> Array:
        """The most that these may command with nobody ahead."""
        vehicles = self._world.vehicles
        aim = np.minimum(vehicles.speed_limit[slots], vehicles.max_speed[slots])
        return cruise_command(self._world.history.row("speed", age)[slots], aim)

    def _jerk(self, next_command: Array, next_demand: Array) -> Array:
        """da/dt at the end of the step, from the actuator lag or else from the smoothing."""
        vehicles, row, step = self._world.vehicles, self._world.history.row, self._world.step
        lag, smoothing, arrived = (
            vehicles.actuator_lag,
            vehicles.smoothing,
            self._drivetrain.arrived,
        )
        before, command = (arrived(row("command", age), age) for age in (BEFORE, NOW))
        next_command = arrived(next_command, NEXT)
        coasting = self._actuator.coasting(row("acceleration", NOW), command)
        jerk = (1.5 * next_command - 2.0 * command + 0.5 * before) / step
        at_once = (smoothing > 0) & self._drivetrain.direct
        np.divide(next_demand - next_command, smoothing, out=jerk, where=at_once)
        behind = next_command - (coasting + self._actuator.end_weight * next_command)
        return np.divide(behind, lag, out=jerk, where=lag > 0)

    def _jerk_correction(self, group: LawGroup, time: float, guess: Array, result: Array) -> Array:
        """Jerk depends at once on the law's result. One Newton step solves that loop."""
        history = self._world.history
        jerk, next_command = history.row("jerk", NEXT), history.row("command", NEXT)
        guessed = jerk.copy()
        jerk[:] = self._jerk(next_command + self._smoother.end_weight, guess + 1.0)
        slope = group.evaluate(time).acceleration - result
        jerk[:] = guessed
        return (result - guess[group.index]) * slope / np.maximum(1.0 - slope, 0.05)
