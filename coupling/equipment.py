"""What the coupling needs to know about a vehicle that it takes over."""

from collections.abc import Callable
from dataclasses import dataclass

from ..controllers.base import Array, Controller
from .powertrain import Powertrain

#: A speed in m/s at each of the given times.
SpeedCurve = Callable[[Array], Array]


@dataclass(frozen=True)
class Script:
    """A prescribed drive. The command that the vehicle broadcasts is the slope of `desired`."""

    speed: SpeedCurve
    desired: SpeedCurve


@dataclass(frozen=True)
class Track:
    """A single lane with no overtaking, on which SUMO need not be asked for leaders each step."""

    number: int
    speed_limit: float
    start: float  # m along the track at which the vehicle's odometer read zero


@dataclass(frozen=True)
class Equipment:
    """A vehicle's driver, which is a controller, a script or SUMO itself, and its hardware."""

    controller: Controller | None = None
    script: Script | None = None
    reference_speed: SpeedCurve | float | None = None  # None stands for the speed limit
    actuator_lag: float = 0.0
    varying_lag: Callable[[Array], Array] | None = None  # its value at each time, if it changes
    powertrain: Powertrain | None = None
    sensor_delay: float = 0.0
    v2v_delay: float = 0.0
    min_acceleration: float = -9.0
    max_acceleration: float = 3.0
    sensor_range: float = 250.0
    connected: bool = False
    envelope: bool = False
    track: Track | None = None

    @property
    def driven(self) -> bool:
        """Whether Stringwise sets the vehicle's speed."""
        return self.controller is not None or self.script is not None
