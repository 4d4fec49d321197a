"""Keeps the history of the signals that laws read, and only of those."""

from contextlib import suppress

import numpy as np

from ...controllers.base import Array
from ...controllers.errors import ControllerError
from ...controllers.linear.steady import HALF_LINKED, probe
from ...controllers.signals import KNOWN_SIGNALS, by_radio, is_flag, is_further, neighbour_of
from .equipment import Equipment
from .history import NEXT, NOW, History
from .neighbours import Neighbours
from .v2v import Radio
from .vehicles import NOBODY, Mask, Slots, Vehicles

#: The channels that the coupling itself needs. The others derive from these.
MEASURED = ("speed", "distance", "gap", "acceleration", "command")
LONGEST_READ = 60.0  # s
_JUMP, _INSTANT = 0.2, 1e-4  # m/s² within two steps, and s


class Signals:
    def __init__(
        self, vehicles: Vehicles, history: History, neighbours: Neighbours, radio: Radio
    ) -> None:
        self._vehicles, self._history = vehicles, history
        self._neighbours, self._radio = neighbours, radio
        self._in_use: list[str] = []
        self._predicted = False

    def require(self, signal: str) -> None:
        """Open a derived channel when a law first reads it."""
        if signal == "jerk":  # written with the actuator's state
            self._history.open(signal)
            return
        self._history.open(signal, self._value(signal, NOW))
        self._history.row(signal, NEXT)[:] = self._value(signal, NEXT)
        self._in_use.append(signal)

    def prepare_for(self, equipment: Equipment, step: float) -> None:
        """Keep from now on what its law will read, so that it finds a real past when it begins."""
        if equipment.controller is None:
            return
        with suppress(ControllerError):  # its first call reports that, with a vehicle and a time
            reads = probe(equipment.controller, HALF_LINKED)[1]
            jitter = equipment.channel.jitter if equipment.channel else 0.0
            late = max(equipment.sensor_delay, equipment.v2v_delay + jitter)
            for signal, delay in reads:
                if is_flag(signal):
                    self.flag(signal)
                elif signal not in (*KNOWN_SIGNALS, "state"):
                    self._history.reach((late + min(float(delay), LONGEST_READ)) / step + 1)
                    if signal not in self._history:
                        self.require(signal)

    def update(self, first_sight: Mask | None, predicted: bool = True) -> None:
        """Write the present and the prediction; also the past, where a vehicle has none.

        Until the end of the step has been `predicted`, only the present is of use.
        """
        self._predicted = predicted
        for signal in self._in_use:
            for age in (NOW, NEXT):
                self._history.row(signal, age)[:] = self._value(signal, age)
            if first_sight is not None:
                beyond = signal.startswith("follower") or is_further(signal)
                self._history.rewrite_past(signal, self._vehicles.fresh if beyond else first_sight)

    def flag(self, signal: str) -> Array:
        """Whether a neighbour is there, or how good the link to it is."""
        neighbour = neighbour_of(signal)
        assert neighbour is not None
        if neighbour.by_radio:
            return self._radio.link(neighbour.offset).strength
        return (self._neighbours.sensed(neighbour.offset) != NOBODY).astype(float)

    def _value(self, signal: str, age: int) -> Array:
        """With nobody there a vehicle reads its own motion, so that differences vanish.

        A gap then reads as the sensor's range, and an acceleration or command by V2V as zero.
        Ask for NOW before NEXT.
        """
        vehicles, neighbour = self._vehicles, neighbour_of(signal)
        offset, quantity = neighbour.offset if neighbour else -1, signal.rpartition("_")[2]
        row = self._history.row(quantity, age)
        link = self._radio.link(offset) if by_radio(signal) else None
        if link is None:
            others = self._neighbours.sensed(offset)
        else:
            others = self._neighbours.at(offset)[0] if neighbour else self._radio.heads()
        value, nobody = row[others], 0.0 if link and quantity != "speed" else row
        if quantity == "gap":
            nobody = vehicles.sensor_range
            value = np.where(vehicles.predecessor[others] == NOBODY, nobody, value)
        if link is None:
            return np.where(others == NOBODY, nobody, value)
        if link.mixtures:
            value = self._received(signal, age, link.mixtures[age], others, value)
        return np.where(link.hears, value, nobody)

    def _received(
        self, signal: str, age: int, mixture: Array, senders: Slots, value: Array
    ) -> Array:
        """The newest message, as a mean over a step so that its arrival keeps its exact timing."""
        history, fresh, newest = self._history, self._vehicles.fresh, f"newest:{signal}"
        if newest not in history:
            history.open(newest, value)
        quantity = signal.rpartition("_")[2]
        own = history.row(quantity, age)[senders]
        earlier = np.where(
            fresh[senders] & (age == NOW), own, history.row(quantity, age + 1)[senders]
        )
        later = (
            history.row(quantity, NEXT)[senders]
            if self._predicted and age == NOW
            else 2.0 * own - earlier
        )
        values = np.column_stack(
            [history.row(newest, age + 1), value + (earlier - own), value, value + (later - own)]
        )
        values[fresh] = value[fresh, None]
        if quantity == "command":
            self._sample_scripts(values, mixture[:, 1], senders, age)
        mean, history.row(newest, age)[:] = (mixture * values[:, None]).sum(axis=2).T
        return mean

    def _sample_scripts(self, values: Array, newest: Array, senders: Slots, age: int) -> None:
        """Give a beacon next to a jump of a scripted command that command's true value.

        One between the two levels would be held until the next beacon, however small the step.
        """
        vehicles, step = self._vehicles, self._radio.step
        offsets = newest[:, 3] - newest[:, 1]
        jumps = (offsets != 0) & vehicles.timed[senders] & (np.ptp(values[:, 1:], axis=1) > _JUMP)
        for slot in np.flatnonzero(jumps).tolist():
            script, channel = (
                vehicles.equipment[senders[slot]].script,
                vehicles.equipment[slot].channel,
            )
            if script and channel and channel.period >= step:
                time = (self._radio.tick + NOW - age + offsets[slot]) * step
                before, after = script.desired(time + np.array([-0.5, 0.5]) * _INSTANT)
                values[slot, 1:] = (after - before) / _INSTANT
