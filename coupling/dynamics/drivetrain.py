"""Between a command and the actuator's lag: dead time, noise, and a modelled powertrain."""

import numpy as np

from ...controllers.base import Array
from .history import BEFORE, NEXT, NOW, History, Tap
from .noise import NoiseSource
from .powertrain import Powertrain
from .vehicles import Vehicles

_AGES = (NEXT, NOW, BEFORE)


class Drivetrain:
    """Valid for one population of vehicles. Without any of the three, commands pass untouched."""

    def __init__(self, vehicles: Vehicles, history: History, step: float) -> None:
        self._vehicles, self._history, self._step = vehicles, history, step
        self._powered = np.flatnonzero(vehicles.has_powertrain)
        powertrains = (vehicles.equipment[slot].powertrain for slot in self._powered)
        self._powertrains = Powertrain.stacked(list(filter(None, powertrains)))

        #: The acceleration that a command of 1 m/s² brings about.
        self.gain: Array | float = 1.0
        if len(self._powered):
            self.gain = np.ones(len(vehicles))
            self.gain[self._powered] = self._powertrains.gain

        self._late = np.flatnonzero((vehicles.actuator_delay > 0) & (vehicles.law != 0))
        self._taps = []
        if len(self._late):
            steps = vehicles.actuator_delay[self._late] / step
            self._taps = [Tap(self._late, len(vehicles), steps + age) for age in _AGES]
            history.reach(steps.max() + BEFORE)
            self._unseen = np.maximum(1.0 - steps, 0.0)

        imperfect = np.flatnonzero(vehicles.imperfect).tolist()
        noises = {s: n for s in imperfect if (n := vehicles.equipment[s].noise) and n.acceleration}
        self._noisy = np.array(list(noises), np.intp)
        self._source = NoiseSource(list(noises.values()), "acceleration", "") if noises else None
        self._noise = np.zeros((len(_AGES), 0))
        #: Whose command reaches the lag as it is.
        self.direct = np.ones(len(vehicles), bool)
        self.direct[self._late] = self.direct[self._noisy] = False

    def begin(self, tick: int) -> None:
        if self._source:
            self._noise = [self._source.at((tick + 1 - age) * self._step) for age in _AGES]

    def starting(self, command: Array) -> Array:
        """What has arrived as the step begins with this command, which may just have jumped.

        The history has the middle of such a jump. A dead time below a step needed that already at
        the end of the last step, so what was missed then is added now.
        """
        arrived = self.arrived(command, NOW)
        if self._taps:
            half_jump = (command - self._history.row("command", NOW))[self._late]
            arrived[self._late] += self._unseen * half_jump
        return arrived

    def arrived(self, command: Array, age: int) -> Array:
        """What reaches the lower level at `age`, when the commands issued then are these."""
        if not (self._taps or self._source):
            return command
        arrived = command.copy()
        if self._taps:
            arrived[self._late] = self._history.read("command", self._taps[age])
        if self._source:
            arrived[self._noisy] += self._noise[age]
        return arrived

    def delivered(self, arrived: Array, age: int) -> Array:
        """What the lower level makes of that: the same, unless a powertrain is modelled."""
        slots, row = self._powered, self._history.row
        if not len(slots):
            return arrived
        drive = arrived.copy()
        drive[slots] = self._powertrains.delivered(
            arrived[slots],
            row("speed", age)[slots],
            row("acceleration", age)[slots],
            self._vehicles.actuator_lag[slots],
        )
        return drive
