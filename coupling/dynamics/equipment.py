"""What the coupling needs to know about a vehicle that it takes over."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ...controllers import SumoModel
from ...controllers.base import Array, Controller
from ...controllers.linear.steady import Steady
from .powertrain import Powertrain

#: A speed in m/s at each of the given times.
SpeedCurve = Callable[[Array], Array]

#: Seconds over which `link` fades out and in. A law blends with it between CACC and ACC.
FADE_OUT, FADE_IN = 3.0, 30.0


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
class Channel:
    """A V2V link that is not ideal, as its receiver has it. `key` seeds its luck."""

    key: int
    period: float
    jitter: float
    loss: float
    burst: float
    range: float
    timeout: float
    outages: tuple[tuple[float, float], ...]
    hold_off: float  # s for which messages must be fresh again before the link fades in
    matched: bool  # whether it recovers sooner from a dropout that it had barely noticed
    beacons: bool  # whether a message is sent each period and held, and not one at each step

    @property
    def recovery(self) -> float:
        """The chance that the message after a lost one arrives, in Gilbert's chain.

        Where bursts would be shorter than those of independent loss, loss is independent.
        """
        return min(self.period / max(self.burst, 1e-9), 1.0 - self.loss)

    @property
    def is_regular(self) -> bool:
        """Whether every message arrives, and equally late."""
        return not (self.loss or self.jitter or self.outages or self.range < math.inf)


@dataclass(frozen=True)
class Noise:
    """Each size is a root mean square. `key` seeds the noise, which changes every `interval`."""

    key: int
    interval: float
    gap: float
    speed: float
    predecessor_speed: float
    acceleration: float


@dataclass(frozen=True)
class Change:
    """What the event `key` does to one vehicle, from `start` until `end`."""

    key: str
    start: float
    end: float
    name: str
    detail: str
    apply: Callable[["Equipment"], "Equipment"]


@dataclass(frozen=True)
class Equipment:
    """A vehicle's driver, which is a controller, a script or SUMO itself, and its hardware."""

    controller: Controller | None = None
    script: Script | None = None
    sumo_model: SumoModel | None = None
    reference_speed: SpeedCurve | float | None = None  # None stands for the speed limit
    actuator_lag: float = 0.0
    varying_lag: Callable[[Array], Array] | None = None  # its value at each time, if it changes
    powertrain: Powertrain | None = None
    sensor_delay: float = 0.0
    v2v_delay: float = 0.0
    channel: Channel | None = None
    min_acceleration: float = -9.0
    max_acceleration: float = 3.0
    sensor_range: float = 250.0
    connected: bool = False
    envelope: bool = False
    unknown_gap: bool = False  # in traffic, its law counts as one without a steady gap
    track: Track | None = None
    actuator_delay: float = 0.0
    period: float = 0.0  # of a sampled law
    noise: Noise | None = None
    bias: Mapping[str, float] = field(default_factory=dict, hash=False)  # by signal
    max_platoon: float = math.inf
    fade_out: float = FADE_OUT
    fade_in: float = FADE_IN
    steady: Steady | None = None  # in which a law with states starts on a built-in road
    changes: tuple[Change, ...] = ()
    table: int = field(default=0, compare=False)  # the identity of the settings that it came from

    @property
    def driven(self) -> bool:
        """Whether Stringwise sets the vehicle's speed."""
        return self.controller is not None or self.script is not None

    @property
    def actuator_gain(self) -> float:
        """The acceleration that a command of 1 m/s² brings about."""
        return float(self.powertrain.gain) if self.powertrain and self.controller else 1.0

    @property
    def driven_by(self) -> str:
        law = self.controller or self.sumo_model
        return "profile" if self.script else law.name if law else "sumo"

    def columns(self) -> dict[str, Any]:
        """Its part of the vehicle's row in `Vehicles`."""
        columns = {name: getattr(self, name) for name in _SAME_NAME}
        columns["has_channel"] = self.channel is not None
        columns["has_powertrain"] = self.powertrain is not None
        columns["imperfect"] = bool(self.noise or self.bias)
        columns["timed"] = bool(self.script or self.varying_lag or callable(self.reference_speed))
        if isinstance(self.reference_speed, float | int):
            columns["reference_speed"] = self.reference_speed
        if track := self.track:
            columns |= {
                "track": track.number,
                "speed_limit": track.speed_limit,
                "start": track.start,
            }
        # Parameters that the coupling knows by name: for the gap error, and for cruising.
        law = self.controller or self.sumo_model
        return columns | {
            name: getattr(law, name) for name in KNOWN_PARAMETERS if hasattr(law, name)
        }


_SAME_NAME = (
    *("driven", "connected", "actuator_lag", "sensor_delay", "v2v_delay", "sensor_range"),
    *("envelope", "min_acceleration", "max_acceleration", "actuator_delay", "period"),
    *("max_platoon", "fade_out", "fade_in"),
)
KNOWN_PARAMETERS = ("time_gap", "standstill", "max_speed")
