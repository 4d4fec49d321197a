"""What a controller is: a validated parameter set and a pure function over arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, Protocol, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict

from .errors import ControllerError, suggest

Array = NDArray[np.floating[Any]]
Value = float | Array

#: Measured on board, so the vehicle's sensor delay adds to the delay that is asked for.
OnBoardSignal = Literal[
    "gap",
    "speed",
    "acceleration",
    "jerk",
    "distance",
    "predecessor_speed",
    "predecessor_acceleration",
    "follower_gap",
    "follower_speed",
]
#: Received by V2V, so as old as is asked for, or as the link's delay if that is longer.
MessageSignal = Literal["predecessor_command", "head_command", "head_speed"]
#: Known to the vehicle without a sensor, so never delayed.
KnownSignal = Literal["reference_speed", "speed_limit", "link"]
Signal = OnBoardSignal | MessageSignal | KnownSignal

ON_BOARD_SIGNALS: tuple[str, ...] = get_args(OnBoardSignal)
MESSAGE_SIGNALS: tuple[str, ...] = get_args(MessageSignal)
KNOWN_SIGNALS: tuple[str, ...] = get_args(KnownSignal)


def check_signal(signal: str) -> None:
    known = ON_BOARD_SIGNALS + MESSAGE_SIGNALS + KNOWN_SIGNALS
    if signal not in known:
        if (ours := signal.replace("leader", "predecessor")) in known:  # SUMO's word for it
            raise ControllerError(f"there is no signal '{signal}'. Did you mean '{ours}'?")
        raise ControllerError(f"there is no signal '{signal}'. {suggest(signal, known)}")


class Reader(Protocol):
    """A law's view of the world. Every value is an array with one entry for each vehicle."""

    def __call__(self, signal: Signal, delay: Value = 0.0) -> Array:
        """The signal as it was `delay` seconds ago. Do not change the array."""
        ...

    def state(self, name: str) -> Array:
        """One of the law's own `states`."""
        ...


@dataclass(frozen=True)
class Command:
    """What a law returns when a bare acceleration is not enough.

    With `smoothing` T, the command u obeys T du/dt + u = `acceleration`; T may be zero. `rates`
    holds the rate of change of each of the law's `states`.
    """

    acceleration: Array
    smoothing: Value = 0.0
    rates: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class VehicleDefaults:
    """The vehicle that a law drives, where the scenario does not describe it."""

    actuator_lag: float = 0.0  # s
    sensor_delay: float = 0.0  # s
    min_acceleration: float = -9.0  # m/s²
    max_acceleration: float = 3.0  # m/s²
    connected: bool = False  # whether it broadcasts its command


class Controller(BaseModel):
    """A longitudinal control law. Subclasses declare parameters as fields and write `law`.

    Inside `law`, each parameter is an array with one entry for each vehicle.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    name: ClassVar[str]
    vehicle: ClassVar[VehicleDefaults] = VehicleDefaults()
    states: ClassVar[tuple[str, ...]] = ()
    #: A law that follows gives way to cruise control on an empty road. One that does not
    #: keeps running there, and gets a guard against the vehicle ahead.
    follows: ClassVar[bool] = True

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
                column = np.fromiter(values, object)
            columns[key] = column[picks]
        return cls.model_construct(None, **columns)

    def repeated(self, count: int) -> Self:
        """A batch of `count` vehicles with these parameters."""
        return self.batch([self], np.zeros(count, np.intp))

    def evaluate(self, read: Reader) -> Command:
        """The law's result, always as a `Command`."""
        result = self.law(read)
        return result if isinstance(result, Command) else Command(result)
