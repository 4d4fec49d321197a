"""How the leader drives.

`speed` is what a leader that starts at `initial` does, given its actuator lag. `desired` is the
speed that its commands add up to; their difference is the lag's doing.
"""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...controllers.base import Array
from ...coupling.settings.fields import BadKeyError, Table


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
        slope = self.amplitude * self.omega * np.cos(self.omega * since) * (since > 0)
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

    def _changes(self, initial: float) -> list[tuple[float, float]]:
        """When the acceleration changes, and by how much."""
        changes, speed, current = [], initial, 0.0
        ends = [*self.times[1:], np.inf]
        for start, end, acceleration in zip(self.times, ends, self.accelerations, strict=True):
            changes.append((start, acceleration - current))
            current = acceleration
            if acceleration < 0 and start - speed / acceleration < end:
                changes.append((start - speed / acceleration, -acceleration))
                speed = current = 0.0
            elif end < np.inf:
                speed += acceleration * (end - start)
        return changes

    def speed(self, times: Array, initial: float, lag: float) -> Array:
        speed = np.full(len(times), initial)
        for start, change in self._changes(initial):
            since = np.maximum(times - start, 0.0)
            with np.errstate(over="ignore"):
                speed += change * (since + lag * np.expm1(-since / lag) if lag else since)
        return np.maximum(speed, 0.0)

    def desired(self, times: Array, initial: float, lag: float) -> Array:
        return self.speed(times, initial, 0.0)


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
        # v + τ dv/dt, to first order. The slope itself would amplify the measurement's noise.
        return self.speed(times + lag, initial, lag)


Profile = Annotated[Constant | Sine | Piecewise | Recording, Field(discriminator="kind")]
