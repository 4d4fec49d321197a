"""What a controller is: a validated parameter set and a pure function over arrays."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, ClassVar, Protocol, Self, get_origin

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import BaseModel, ConfigDict, model_validator

from .signals import Signal, Via

Array = NDArray[np.floating[Any]]
Value = float | Array


class Reader(Protocol):
    """A law's view of the world. Every value is an array with one entry for each vehicle."""

    def __call__(
        self,
        signal: Signal,
        delay: Value = 0.0,
        *,
        ahead: int = 0,
        behind: int = 0,
        via: Via | None = None,
    ) -> Array:
        """The signal as it was `delay` seconds ago. Do not change the array.

        `ahead` or `behind` ask for that of the k-th vehicle there, by sensor or `via` "v2v".
        """
        ...

    def state(self, name: str) -> Array:
        """One of the law's own `states`."""
        ...

    def memory(self, name: str) -> Array:
        """What a sampled law last returned under this name, or else its initial value."""
        ...


@dataclass(frozen=True)
class Command:
    """What a law returns when a bare acceleration is not enough.

    With `smoothing` T, the command u obeys T du/dt + u = `acceleration`; T may be zero. `rates`
    holds the rate of change of each of the law's `states`, and `memory` what its next call is to
    remember.
    """

    acceleration: Array
    smoothing: Value = 0.0
    rates: Mapping[str, Array] = field(default_factory=dict)
    memory: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class VehicleDefaults:
    """The vehicle that a law drives, where the scenario does not describe it."""

    actuator_lag: float = 0.0  # s
    sensor_delay: float = 0.0  # s
    min_acceleration: float = -9.0  # m/s²
    max_acceleration: float = 3.0  # m/s²
    connected: bool = False  # whether it broadcasts its command
    #: In s. Not in the repr, by which stored sweeps know their laws.
    actuator_delay: float | None = field(default=None, repr=False)


class Controller(BaseModel):
    """A longitudinal control law. Subclasses declare parameters as fields and write `law`.

    Inside `law`, each parameter is an array whose first axis runs over the vehicles.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: ClassVar[str]
    vehicle: ClassVar[VehicleDefaults] = VehicleDefaults()
    states: ClassVar[tuple[str, ...]] = ()
    #: A law that follows gives way to cruise control on an empty road. One that does not
    #: keeps running there, and gets a guard against the vehicle ahead.
    follows: ClassVar[bool] = True
    # These have no value here, so that a law may still have parameters of such names.
    #: The states to hold while a limit overrules the law. By default, those that would wind up.
    held_states: ClassVar[tuple[str, ...]]
    #: The law is called this often, in s, and its command held in between.
    period: ClassVar[float]
    #: The initial value, a number or an array, of each thing that it remembers between calls.
    memory: ClassVar[Mapping[str, ArrayLike]]

    @model_validator(mode="before")
    @classmethod
    def _arrays_as_lists(cls, params: Any) -> Any:
        """So that a law can be compared, and stored in a scenario file."""
        if not isinstance(params, dict):
            return params
        return {
            key: value.tolist() if isinstance(value, np.ndarray) and cls._is_list(key) else value
            for key, value in params.items()
        }

    @classmethod
    def _is_list(cls, key: str) -> bool:
        kind = cls.model_fields[key].annotation if key in cls.model_fields else None
        return (get_origin(kind) or kind) is list

    def __hash__(self) -> int:
        return hash((type(self), repr(self.__dict__)))

    def law(self, read: Reader) -> Command | Array:
        """The desired acceleration in m/s², from the signals and the law's own state."""
        raise NotImplementedError(f"{type(self).__name__} needs a method law(self, read)")

    def caveats(self, v2v_delay: float) -> list[str]:
        """What a user should know about these parameters on a link with this delay."""
        return []

    @classmethod
    def batch(cls, members: Sequence[Self], picks: NDArray[np.intp]) -> Self:
        """One instance that stands for many vehicles, each like the member that it picks."""
        columns = {}
        for key in cls.model_fields:
            values = [getattr(member, key) for member in members]
            if all(isinstance(value, int | float | str) for value in values):
                column = np.array(
                    values, float if cls.model_fields[key].annotation is float else None
                )
            else:
                column = _stacked(values)
            if column.ndim > 1 and len(members) == 1:  # a policy's weights can be large
                columns[key] = np.broadcast_to(column, (len(picks), *column.shape[1:]))
            else:
                columns[key] = column[picks]
        return cls.model_construct(None, **columns)

    def repeated(self, count: int) -> Self:
        """A batch of `count` vehicles with these parameters."""
        return self.batch([self], np.zeros(count, np.intp))

    def evaluate(self, read: Reader) -> Command:
        """The law's result, always as a `Command`."""
        result = self.law(read)
        return result if isinstance(result, Command) else Command(result)


def _stacked(values: Sequence[Any]) -> NDArray[Any]:
    """Lists of numbers, all of one shape, become further axes. Anything else stays as it is."""
    with suppress(ValueError):
        if (column := np.array(values)).dtype.kind in "biuf":
            return column
    return np.fromiter(values, object)


def period_of(kind: type[Controller]) -> float | None:
    return getattr(kind, "period", None)


def held_states_of(kind: type[Controller]) -> tuple[str, ...] | None:
    return getattr(kind, "held_states", None)


def memory_of(kind: type[Controller]) -> Mapping[str, ArrayLike]:
    declared = getattr(kind, "memory", {})
    return declared if isinstance(declared, Mapping) else {}
