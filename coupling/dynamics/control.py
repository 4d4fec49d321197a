"""One step of control: predict the end of the step, ask the laws, filter, and actuate.

Each law is evaluated for the end of the step. Between the two ends its result is taken as linear,
and the smoothing and the actuator lag are solved exactly for that. See docs/architecture.md.
"""

from collections import defaultdict

import numpy as np

from ...controllers.base import Array, Controller
from .actuation import Lag, speed_gain
from .history import BEFORE, NEXT, NOW
from .law_states import LawStates
from .laws import LawGroup, World
from .powertrain import Powertrain
from .safety import cruise_command, filter_commands
from .timetable import Timetable
from .vehicles import NOBODY, Mask, Mode


class Control:
    """Valid for one population of vehicles with one set of parameters."""

    def __init__(self, world: World) -> None:
        self._world = world
        vehicles, step = world.vehicles, world.step
        keys_of = defaultdict(list)
        for key in np.unique(vehicles.law[vehicles.law != 0]).tolist():
            keys_of[type(vehicles.laws[key])].append(key)
        members = {
            kind: np.flatnonzero(np.isin(vehicles.law, keys)) for kind, keys in keys_of.items()
        }
        self._groups = [LawGroup(world, kind, slots) for kind, slots in members.items()]
        self._states = {
            group: LawStates(vehicles, group.kind.states, group.slots, step)
            for group in self._groups
            if group.kind.states
        }
        guarded = [slots for kind, slots in members.items() if not kind.follows]
        self._guarded = np.concatenate([np.zeros(0, np.intp), *guarded])
        self._powered = np.flatnonzero(vehicles.has_powertrain)
        powertrains = (vehicles.equipment[slot].powertrain for slot in self._powered)
        self._powertrains = Powertrain.stacked(list(filter(None, powertrains)))
        self._timetable = Timetable(vehicles, step)
        self._actuator = Lag(vehicles.actuator_lag, step)
        self._smoother = Lag(vehicles.smoothing.copy(), step)
        # With neither lag nor delay, the bow would narrow the range of gains that a step can take.
        inertia = (vehicles.actuator_lag + vehicles.sensor_delay) / step
        self._bow_weight = np.minimum(inertia, 1.0) / 12.0
        self._resting_modes = np.full(len(vehicles), Mode.SUMO, np.int8)
        self._resting_modes[self._timetable.scripted] = Mode.PROFILE
        self._lawless = np.flatnonzero(vehicles.law == 0)

    def next_speeds(self, tick: int, speed_change: Array, first_sight: Mask | None) -> Array:
        """The speed of every vehicle at step `tick` + 1.

        `speed_change` is the expected change over the step, for the signals that laws read.
        """
        world, timetable = self._world, self._timetable
        vehicles, history = world.vehicles, world.history
        row = history.row
        speed, command, acceleration = (row(c, NOW) for c in ("speed", "command", "acceleration"))
        next_speed, next_command = row("speed", NEXT), row("command", NEXT)
        next_acceleration = row("acceleration", NEXT)
        scripted = timetable.scripted
        script_speed, script_acceleration, script_command, references, lags = timetable.at(tick + 1)
        vehicles.reference_speed[timetable.guided] = references
        vehicles.max_speed[timetable.guided] = references
        if len(lags):
            vehicles.actuator_lag[timetable.varying] = lags
            self._actuator = Lag(vehicles.actuator_lag, world.step)

        drive = self._delivered(command, NOW)
        coasting = self._actuator.coasting(acceleration, drive)
        guess = 2.0 * vehicles.demand - vehicles.previous_demand
        guessed_command = self._smoothed(command, guess)
        np.minimum(guessed_command, vehicles.ceiling, out=guessed_command)
        np.maximum(guessed_command, vehicles.min_acceleration, out=next_command)
        next_command[self._lawless] = command[self._lawless]
        np.add(coasting, self._actuator.end_weight * next_command, out=next_acceleration)
        np.maximum(speed + speed_change, 0.0, out=next_speed)
        next_speed[scripted] = script_speed
        next_acceleration[scripted], next_command[scripted] = script_acceleration, script_command
        self._predict_positions()
        world.signals.update(first_sight)

        cruise = cruise_command(next_speed, vehicles.speed_limit)
        demand, rates = self._ask_laws((tick + 1) * world.step, guess, cruise)
        # A law that reads further back than before makes the history move to larger arrays.
        next_command, next_acceleration = row("command", NEXT), row("acceleration", NEXT)
        if not np.array_equal(vehicles.smoothing, self._smoother.time_constant):
            self._smoother = Lag(vehicles.smoothing.copy(), world.step)
        vehicles.law_command = self._smoothed(command, demand)
        vehicles.previous_demand, vehicles.demand = vehicles.demand, demand
        filtered = filter_commands(vehicles, cruise, self._guarded, row("gap", NEXT), next_speed)
        vehicles.mode[self._lawless] = self._resting_modes[self._lawless]
        for group, states in self._states.items():
            states.correct(rates[group])

        bow = self._bow(command, filtered)
        drive, next_drive = drive + bow, self._delivered(filtered, NEXT) + bow
        coasting += self._actuator.start_weight * bow
        np.add(coasting, self._actuator.end_weight * next_drive, out=next_acceleration)
        target = speed + speed_gain(
            vehicles.actuator_lag, world.step, drive, next_drive, next_acceleration - acceleration
        )
        next_command[:] = filtered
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

    def retune(self, slot: int, controller: Controller) -> None:
        next(group for group in self._groups if group.kind is type(controller)).retune(
            slot, controller
        )

    def _bow(self, command: Array, next_command: Array) -> Array:
        """The mean by which the command's curve lies off its chord over the step.

        Without it each vehicle loses (ω Δt)² / 12 of its gain, which adds up along a string.
        """
        vehicles, before = self._world.vehicles, self._world.history.row("command", BEFORE)
        bow = (2.0 * command - before - next_command) * self._bow_weight
        np.minimum(bow, vehicles.max_acceleration - np.maximum(command, next_command), out=bow)
        return np.maximum(bow, vehicles.min_acceleration - np.minimum(command, next_command))

    def _delivered(self, command: Array, age: int) -> Array:
        """What the actuator makes of a command: the same, unless a powertrain is modelled."""
        slots, row = self._powered, self._world.history.row
        if not len(slots):
            return command
        drive = command.copy()
        drive[slots] = self._powertrains.delivered(
            command[slots],
            row("speed", age)[slots],
            row("acceleration", age)[slots],
            self._world.vehicles.actuator_lag[slots],
        )
        return drive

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

    def _ask_laws(
        self, time: float, guess: Array, cruise: Array
    ) -> tuple[Array, dict[LawGroup, dict[str, Array]]]:
        vehicles, history = self._world.vehicles, self._world.history
        demand = np.zeros(len(vehicles))
        vehicles.mode = np.full(len(vehicles), Mode.FOLLOW, np.int8)
        rates = {}
        if "jerk" in history:
            history.row("jerk", NEXT)[:] = self._jerk(history.row("command", NEXT), guess)
        for group in self._groups:
            if group in self._states:
                self._states[group].predict()
            result = group.evaluate(time)
            index = group.index
            demand[index], vehicles.smoothing[index] = result.acceleration, result.smoothing
            rates[group] = result.rates
            if "jerk" in group.reads:
                demand[index] += self._jerk_correction(group, time, guess, demand[index])
            if "link" in group.reads:
                vehicles.mode[group.slots[vehicles.link[index] < 1.0]] = Mode.FALLBACK
            if group.kind.follows:
                alone = group.slots[vehicles.predecessor[index] == NOBODY]
                own = cruise_command(history.row("speed", NEXT)[alone], vehicles.max_speed[alone])
                demand[alone] = np.minimum(cruise[alone], own)
                vehicles.mode[alone] = Mode.CRUISE
        return demand, rates

    def _jerk(self, next_command: Array, next_demand: Array) -> Array:
        """da/dt at the end of the step, from the actuator lag or else from the smoothing."""
        vehicles, row, step = self._world.vehicles, self._world.history.row, self._world.step
        lag, smoothing, command = vehicles.actuator_lag, vehicles.smoothing, row("command", NOW)
        coasting = self._actuator.coasting(row("acceleration", NOW), command)
        jerk = (1.5 * next_command - 2.0 * command + 0.5 * row("command", BEFORE)) / step
        np.divide(next_demand - next_command, smoothing, out=jerk, where=smoothing > 0)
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
