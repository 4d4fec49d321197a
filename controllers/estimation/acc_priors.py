"""What the estimator assumes of an ACC law before it sees any data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base import Array
from ..errors import InputError, suggest
from .acc_replay import NAMES, plant_stable

#: By parameter, a value, or a value and its standard deviation.
Known = Mapping[str, float | tuple[float, float]]


class Prior(NamedTuple):
    """What is assumed of a parameter without data: log-normal, within bounds."""

    median: float
    factor: float  # one standard deviation multiplies or divides by this
    low: float
    high: float
    resolution: float  # an error this small identifies it, however near to zero it is


PRIORS = {
    "ks": Prior(0.15, 3.0, 0.002, 4.0, 0.0),
    "kv": Prior(0.35, 3.0, 0.002, 4.0, 0.02),
    "time_gap": Prior(1.4, 1.6, 0.1, 8.0, 0.0),
    "standstill": Prior(3.0, 1.8, 0.05, 25.0, 0.5),
    "sensor_delay": Prior(0.3, 2.2, 0.01, 2.5, 0.03),
    "actuator_lag": Prior(0.3, 2.2, 0.01, 2.5, 0.03),
}

_MEDIAN, _FACTOR, LOW, HIGH, RESOLUTION = np.array([PRIORS[name] for name in NAMES]).T
_EXACT = 1e-4  # the relative spread of a value that is given without one
_NEAR = 1.2  # within this factor of a bound, a value is at it


@dataclass(frozen=True)
class Belief:
    """The priors as vectors, with what the caller knows in their place."""

    median: Array
    spread: Array  # of the logarithm
    given: NDArray[np.bool_]

    @classmethod
    def from_known(cls, known: Known) -> "Belief":
        median, spread = _MEDIAN.copy(), np.log(_FACTOR)
        for name, stated in known.items():
            if name not in NAMES:
                raise InputError(f"known: there is no parameter '{name}'. {suggest(name, NAMES)}")
            value, error = stated if isinstance(stated, tuple | list) else (stated, 0.0)
            index = NAMES.index(name)
            if not (0 <= value <= HIGH[index] and 0 <= error < np.inf):
                raise InputError(
                    f"known: {name}: {stated!r} is out of range. Give a value from 0 to "
                    f"{HIGH[index]:g}, and a standard deviation that is not negative."
                )
            median[index] = max(value, LOW[index])
            spread[index] = max(np.log1p(error / median[index]), _EXACT)
        return cls(median, spread, np.array([name in known for name in NAMES]))

    def stable_start(self) -> Array | None:
        """The median, or failing that a plant-stable law with other gains."""
        for factors in ((1, 1), (0.3, 1), (0.1, 0.5), (0.03, 0.3), (1, 3)):
            start = np.where(self.given, self.median, self.median * [*factors, 1, 1, 1, 1])
            if plant_stable(start):
                return start
        return None


def at_bounds(values: Mapping[str, float]) -> list[str]:
    """The parameters that a bound holds back. The least delay and lag only stand for none."""
    return [
        name
        for name, prior in PRIORS.items()
        if values[name] > prior.high / _NEAR
        or (values[name] < prior.low * _NEAR and name not in ("sensor_delay", "actuator_lag"))
    ]
