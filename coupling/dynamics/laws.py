"""Calls one law for all the vehicles that it drives."""

from dataclasses import dataclass

import numpy as np

from ...controllers.base import (
    KNOWN_SIGNALS,
    MESSAGE_SIGNALS,
    Array,
    Command,
    Controller,
    Signal,
    Value,
    check_signal,
)
from ...controllers.errors import ControllerError
from ...controllers.failures import reason_for, shaped_outputs
from .history import History, Tap
from .signals import Signals
from .v2v import Radio
from .vehicles import Slots, Vehicles


@dataclass(frozen=True)
class World:
    """What every group reads from."""

    vehicles: Vehicles
    history: History
    radio: Radio
    signals: Signals
    step: float


class LawGroup:
    """The vehicles of one controller class. It is also the `Reader` that their law is given."""

    def __init__(self, world: World, kind: type[Controller], slots: Slots) -> None:
        self.kind = kind
        self.slots = slots
        self.index = slice(None) if len(slots) == len(world.vehicles) else slots
        self.reads: set[str] = set()
        self._world = world
        keys, picks = np.unique(world.vehicles.law[slots], return_inverse=True)
        self._batch = kind.batch([world.vehicles.laws[key] for key in keys.tolist()], picks)
        for _, column in self._batch:
            column.flags.writeable = False
        self._parameter_ids = {id(column) for _, column in self._batch}
        self._taps: dict[tuple[bool, bool, float], Tap] = {}

    def evaluate(self, time: float) -> Command:
        """The law's result for the end of the coming step, checked."""
        try:
            with np.errstate(all="ignore"):
                return self._checked(self._batch.evaluate(self))
        except Exception as error:
            slot = error.slot if isinstance(error, _NotFiniteError) else self._culprit()
            raise ControllerError(
                f"controller '{self.kind.name}' failed for vehicle "
                f"'{self._world.vehicles.ids[slot]}' at t = {time:g} s: "
                f"{reason_for(error, self.kind)}"
            ) from error

    def retune(self, slot: int, controller: Controller) -> None:
        index = int(np.searchsorted(self.slots, slot))
        for key, column in self._batch:
            column.flags.writeable = True
            column[index] = getattr(controller, key)
            column.flags.writeable = False
        self._taps.clear()

    def _checked(self, result: Command) -> Command:
        count = len(self.slots)
        if set(result.rates) != set(self.kind.states):
            raise ControllerError(
                f"it must return a rate for each of its states {self.kind.states}"
            )
        for name, value in shaped_outputs(result, count, bool(self.reads)).items():
            valid = np.isfinite(value)
            if name == "smoothing":
                valid &= value >= 0
            if not valid.all():
                index = int(np.argmin(np.broadcast_to(valid, count)))
                problem = f"its {name} is {np.broadcast_to(value, count)[index]}"
                raise _NotFiniteError(problem, int(self.slots[index]))
        return result

    def _culprit(self) -> int:
        """The first vehicle for which the law also fails alone."""
        for slot in self.slots:
            alone = LawGroup(self._world, self.kind, np.array([slot]))
            try:
                with np.errstate(all="ignore"):
                    alone._batch.evaluate(alone)
            except Exception:
                return int(slot)
        return int(self.slots[0])

    def __call__(self, signal: Signal, delay: Value = 0.0) -> Array:
        world = self._world
        if signal not in self.reads:
            check_signal(signal)
            self.reads.add(signal)
            if signal not in KNOWN_SIGNALS and signal not in world.history:
                world.signals.require(signal)
        if signal in KNOWN_SIGNALS:
            value = getattr(world.vehicles, signal)[self.slots]
            if signal == "reference_speed":
                return np.where(np.isnan(value), world.vehicles.speed_limit[self.slots], value)
            return value
        return world.history.read(signal, self._tap(signal in MESSAGE_SIGNALS, delay))

    def state(self, name: str) -> Array:
        if name not in self.kind.states:
            raise ControllerError(f"'{name}' is not among its states {self.kind.states}")
        return self._world.vehicles.extra(f"predicted:{name}")[self.slots]

    def _tap(self, by_radio: bool, delay: Value) -> Tap:
        is_array = isinstance(delay, np.ndarray)
        key = (by_radio, is_array, id(delay) if is_array else float(delay))
        if key in self._taps:
            return self._taps[key]
        if not np.all((delay >= 0) & (delay <= _LONGEST_DELAY)):
            raise ControllerError(f"it reads with a delay outside 0 to {_LONGEST_DELAY:g} s")
        vehicles = self._world.vehicles
        if by_radio:
            age = np.maximum(vehicles.v2v_delay[self.slots], delay)
        else:
            age = vehicles.sensor_delay[self.slots] + delay
        tap = Tap(self.slots, len(vehicles), age / self._world.step)
        # Any other array was computed inside the law and may differ next time.
        lasting = not is_array or id(delay) in self._parameter_ids
        if lasting and not (by_radio and self._world.radio.delay_varies):
            self._taps[key] = tap
        return tap


_LONGEST_DELAY = 60.0  # s


class _NotFiniteError(ControllerError):
    def __init__(self, message: str, slot: int) -> None:
        super().__init__(message)
        self.slot = slot
