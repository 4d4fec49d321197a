"""How the leader drives.

`speed` is what a leader that starts at `initial` does, given its actuator lag. `desired` is the
speed that its commands add up to; their difference is the lag's doing.
"""

import math
from functools import lru_cache
from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...controllers.base import Array, Value
from ...coupling.settings.fields import BadKeyError, Table
from ...theory.peaks import bisected

_FOR_EVER = 1e6  # s
_ROUNDING = 1e-9  # m/s
# Through a lag, a jump of the acceleration would take an endless command. It is spread over this
# time on each side, so that limits and beacons meet the same command at every step.
_CORNER = 0.05  # s


class Constant(Table):
    kind: Literal["constant"] = "constant"

    def speed(self, times: Array, initial: float, lag: float) -> Array:
        return np.full(len(times), initial)

    def desired(self, times: Array, initial: float, lag: float) -> Array:
        return self.speed(times, initial, lag)


class Sine(Table):
    """The speed itself is the sine, from `start` on."""

    kind: Literal["sine"] = "sine"
    amplitude: float = Field(ge=0)
    omega: float = Field(gt=0)
    start: float | None = Field(default=None, ge=0)

    def speed(self, times: Array, initial: float, lag: float) -> Array:
        since = times - (self.start or 0.0)
        return initial + self.amplitude * np.sin(self.omega * np.maximum(since, 0.0))

    def desired(self, times: Array, initial: float, lag: float) -> Array:
        since = times - (self.start or 0.0)
        begun = np.interp(since, [-_CORNER, _CORNER], [0.0, 1.0]) if self.start else since > 0
        slope = self.amplitude * self.omega * np.cos(self.omega * since) * begun
        return self.speed(times, initial, lag) + lag * slope


def _check_series(times: list[float], values: list[float], name: str) -> None:
    if len(times) != len(values):
        raise BadKeyError(name, f"has {len(values)} entries for {len(times)} times. Give one each")
    for earlier, later in pairwise(times):
        if later <= earlier:
            raise BadKeyError("times", f"must rise, but {later:g} follows {earlier:g}")


class Piecewise(Table):
    """From each of `times` on, the leader commands that acceleration, until it stands still."""

    kind: Literal["piecewise"] = "piecewise"
    times: list[Annotated[float, Field(ge=0)]] = Field(min_length=1)
    accelerations: list[float]

    @model_validator(mode="after")
    def _is_a_series(self) -> Self:
        _check_series(self.times, self.accelerations, "accelerations")
        return self

    def speed(self, times: Array, initial: float, lag: float) -> Array:
        since, (speed, acceleration, command, _) = self._stretch_at(times, initial, lag)
        return np.maximum(_speed_after(since, speed, acceleration, command, lag), 0.0)

    def desired(self, times: Array, initial: float, lag: float) -> Array:
        since, (_, _, command, desired) = self._stretch_at(times, initial, lag)
        return desired + command * since

    def _stretch_at(self, times: Array, initial: float, lag: float) -> tuple[Array, Array]:
        table = _stretches(tuple(self.times), tuple(self.accelerations), initial, lag)
        starts, *values = table[np.maximum(np.searchsorted(table[:, 0], times, "right") - 1, 0)].T
        return np.maximum(times - starts, 0.0), np.array(values)


def _speed_after(
    time: Value, speed: Value, acceleration: Value, command: Value, lag: float
) -> Array:
    with np.errstate(over="ignore"):
        behind = -lag * np.expm1(-np.asarray(time) / lag) if lag else 0.0
    return np.asarray(speed + command * time + (acceleration - command) * behind)


@lru_cache(maxsize=256)
def _stretches(
    times: tuple[float, ...], commands: tuple[float, ...], speed: float, lag: float
) -> Array:
    """A row for each stretch of one command: its start, and the speed, the acceleration, the
    command and the desired speed there. A vehicle that stands commands no braking.
    """
    rows, acceleration, desired = [(0.0, speed, 0.0, 0.0, speed)], 0.0, speed
    for start, end, command in zip(
        times, [*times[1:], times[-1] + _FOR_EVER], commands, strict=True
    ):
        if (stop := _time_to_stop(speed, acceleration, command, lag, end - start)) is not None:
            rows.append((start, speed, acceleration, command, desired))
            start, desired = start + stop, desired + command * stop
            speed, acceleration, command = 0.0, 0.0, max(command, 0.0)
        rows.append((start, speed, acceleration, command, desired))
        speed = max(float(_speed_after(end - start, speed, acceleration, command, lag)), 0.0)
        acceleration = command + (acceleration - command) * (
            math.exp((start - end) / lag) if lag else 0.0
        )
        desired += command * (end - start)
    return np.array(rows)


def _time_to_stop(
    speed: float, acceleration: float, command: float, lag: float, longest: float
) -> float | None:
    """When the speed reaches zero under this command, if it does within `longest` seconds."""
    if lag and acceleration < 0 < command:  # it is slowest where the acceleration turns
        longest = min(longest, lag * math.log1p(-acceleration / command))

    def stands(time: float) -> bool:
        return bool(_speed_after(time, speed, acceleration, command, lag) < -_ROUNDING)

    return bisected(stands, 0.0, longest, 1e-9) if stands(longest) else None


class Recording(Table):
    """Measured speeds, joined by straight lines. The last one holds to the end of the run."""

    kind: Literal["recording"] = "recording"
    times: list[float] = Field(min_length=2)
    speeds: list[Annotated[float, Field(ge=0)]]

    @model_validator(mode="after")
    def _is_a_series(self) -> Self:
        _check_series(self.times, self.speeds, "speeds")
        return self

    def speed(self, times: Array, initial: float, lag: float) -> Array:
        return np.interp(times, self.times, self.speeds)

    def desired(self, times: Array, initial: float, lag: float) -> Array:
        spans = np.diff(self.times, prepend=-np.inf, append=np.inf)
        slopes = np.diff(self.speeds, prepend=0.0, append=0.0) / spans
        reach = np.minimum(np.minimum(spans[:-1], spans[1:]) / 2, np.clip(self.times, 0, _CORNER))
        corners = np.column_stack([self.times - reach, self.times + reach]).ravel()
        slope = np.interp(times, corners, np.repeat(slopes, 2)[1:-1])
        return self.speed(times, initial, lag) + lag * slope


Profile = Annotated[Constant | Sine | Piecewise | Recording, Field(discriminator="kind")]
