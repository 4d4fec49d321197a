"""Calls one law for all the vehicles that it drives."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ...controllers.base import Array, Command, Controller, Value
from ...controllers.errors import ControllerError
from ...controllers.failures import check_memory, initial_memory, reason_for, shaped_outputs
from ...controllers.signals import KNOWN_SIGNALS, Signal, Via, by_radio, is_flag, signal_name
from .history import History, Tap
from .law_states import state_column
from .noise import SensorErrors
from .platoons import Platoons
from .signals import LONGEST_READ, Signals
from .v2v import Radio
from .vehicles import Slots, Vehicles


@dataclass(frozen=True)
class World:
    """What every group reads from."""

    vehicles: Vehicles
    history: History
    radio: Radio
    signals: Signals
    platoons: Platoons
    step: float


def law_classes(vehicles: Vehicles) -> list[tuple[type[Controller], Slots]]:
    """The sets of vehicles for which a law can be called at once."""
    keys_of, lawful = defaultdict(list), vehicles.law.nonzero()[0]
    for key in sorted(set(vehicles.law[lawful].tolist())):
        keys_of[type(law := vehicles.laws[key]), _shapes(law)].append(key)
    classes = []
    for (kind, _), keys in keys_of.items():
        slots = lawful if len(keys_of) == 1 else np.flatnonzero(np.isin(vehicles.law, keys))
        periods = vehicles.period[slots]
        classes += [(kind, slots[periods == period]) for period in set(periods.tolist())]
    return classes


def _shapes(law: Controller) -> tuple[tuple[int, ...], ...]:
    """Of its parameters that are arrays."""

    def shape(value: object) -> tuple[int, ...]:
        return (len(value), *shape(value[0])) if isinstance(value, list) and value else ()

    return tuple(shape(value) for value in vars(law).values() if isinstance(value, list))


class LawGroup:
    """The vehicles of one controller class. It is also the `Reader` that their law is given."""

    #: Steps by which the time that it reads for lies before the end of the coming step.
    _steps_early = 0

    def __init__(self, world: World, kind: type[Controller], slots: Slots) -> None:
        self.kind = kind
        self.slots = slots
        self.index = slice(None) if len(slots) == len(world.vehicles) else slots
        self.reads: set[str] = set()
        self.time = 0.0
        self._world = world
        keys, picks = np.unique(world.vehicles.law[slots], return_inverse=True)
        self._batch = kind.batch([world.vehicles.laws[key] for key in keys.tolist()], picks)
        for _, column in self._batch:
            column.flags.writeable = False
        self._parameter_ids = {id(column) for _, column in self._batch}
        self._taps: dict[tuple[bool, bool, float], Tap] = {}
        imperfect = world.vehicles.imperfect[slots].any()
        self._errors = SensorErrors(world.vehicles, slots) if imperfect else None

    def evaluate(self, time: float) -> Command:
        """The law's result for the end of the coming step, checked."""
        self.time = time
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

    def retune(self, slot: int, controller: Controller) -> bool:
        """False if it has array parameters, which its vehicles may share."""
        if any(column.ndim > 1 for _, column in self._batch):
            return False
        index = int(np.searchsorted(self.slots, slot))
        for key, column in self._batch:
            column.flags.writeable = True
            column[index] = getattr(controller, key)
            column.flags.writeable = False
        self._taps.clear()
        return True

    def _checked(self, result: Command) -> Command:
        count = len(self.slots)
        if set(result.rates) != set(self.kind.states):
            raise ControllerError(
                f"it must return a rate for each of its states {self.kind.states}"
            )
        check_memory(result, self.kind, count)
        for name, value in shaped_outputs(result, count, bool(self.reads)).items():
            if type(value) is float and value == 0.0:  # most laws' smoothing
                continue
            valid = np.isfinite(value)
            if name == "smoothing":
                valid &= value >= 0
            if np.count_nonzero(valid) < valid.size:
                index = int(np.argmin(np.broadcast_to(valid, count)))
                problem = f"its {name} is {np.broadcast_to(value, count)[index]}"
                raise _NotFiniteError(problem, int(self.slots[index]))
        return result

    def _culprit(self) -> int:
        """The first vehicle for which the law also fails alone."""
        for slot in self.slots:
            alone = type(self)(self._world, self.kind, np.array([slot]))
            alone.time = self.time
            try:
                with np.errstate(all="ignore"):
                    alone._batch.evaluate(alone)
            except Exception:
                return int(slot)
        return int(self.slots[0])

    def __call__(
        self,
        signal: Signal,
        delay: Value = 0.0,
        *,
        ahead: int = 0,
        behind: int = 0,
        via: Via | None = None,
    ) -> Array:
        world, name = self._world, signal_name(signal, ahead, behind, via)
        self.reads.add(name)
        if name in KNOWN_SIGNALS or is_flag(name):
            value = self._known(name)
        else:
            if name not in world.history:
                world.signals.require(name)
            value = world.history.read(name, self._tap(by_radio(name), delay))
        if self._errors is not None:
            taken_at = self.time - world.vehicles.sensor_delay[self.slots] - delay
            return value + self._errors.of(name, taken_at)
        return value

    def _known(self, name: str) -> Array:
        vehicles = self._world.vehicles
        if name == "time":
            return np.full(len(self.slots), round(self.time, 9))
        if name not in KNOWN_SIGNALS:
            return self._world.signals.flag(name)[self.slots]
        value = getattr(vehicles, name)[self.slots]
        if name == "reference_speed":
            return np.where(np.isnan(value), vehicles.speed_limit[self.slots], value)
        return value

    def state(self, name: str) -> Array:
        if name not in self.kind.states:
            raise ControllerError(f"'{name}' is not among its states {self.kind.states}")
        column = state_column(self.kind, "state" if self._steps_early else "trial")
        return self._world.vehicles.extra(column)[self.slots, self.kind.states.index(name)]

    def memory(self, name: str) -> Array:
        return self._memory_column(name)[self.slots]

    def _memory_column(self, name: str) -> Array:
        initial = initial_memory(self.kind, name)
        return self._world.vehicles.extra(f"memory:{self.kind.name}:{name}", initial)

    def _tap(self, by_radio: bool, delay: Value) -> Tap:
        is_array = isinstance(delay, np.ndarray)
        key = (by_radio, is_array, id(delay) if is_array else float(delay))
        if key in self._taps:
            return self._taps[key]
        if not np.all((delay >= 0) & (delay <= LONGEST_READ)):
            raise ControllerError(f"it reads with a delay outside 0 to {LONGEST_READ:g} s")
        vehicles = self._world.vehicles
        if by_radio:
            age = np.maximum(vehicles.v2v_delay[self.slots], delay)
        else:
            age = vehicles.sensor_delay[self.slots] + delay
        tap = Tap(self.slots, len(vehicles), age / self._world.step + self._steps_early)
        # Any other array was computed inside the law and may differ next time.
        lasting = not is_array or id(delay) in self._parameter_ids
        if lasting and not (by_radio and self._world.radio.delay_varies):
            self._taps[key] = tap
        return tap


class _NotFiniteError(ControllerError):
    def __init__(self, message: str, slot: int) -> None:
        super().__init__(message)
        self.slot = slot
