"""Which parameters of any law are fitted, and what is assumed of them before any data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError

from ..base import Array, Controller
from ..errors import InputError
from .acc_priors import PRIORS, Known
from .law_replay import Windows, drive

HARDWARE = ("sensor_delay", "actuator_lag")

_SPREAD = np.log(3.0)  # one standard deviation multiplies or divides a default by three
_REACH = 4.5  # standard deviations, beyond which nothing is sought
_LINEAR_BELOW = 0.1  # of the default
_SCALE_OF_ZERO = 0.2  # a default of zero tells no size


def numeric_names(law: Controller) -> list[str]:
    """What a fit of this law finds. Whole numbers, switches and text keep their values."""
    fields = type(law).model_fields
    floats = (n for n in fields if fields[n].annotation is float or type(getattr(law, n)) is float)
    return [*floats, *HARDWARE]


@dataclass(frozen=True, eq=False)
class LawPrior:
    """Maps a standard normal point to the `free` parameters.

    The map is a sinh: a parameter is uncertain by a factor, and yet can reach and cross zero.
    """

    law: Controller
    free: list[str]
    held: dict[str, float]
    given: list[str]
    scale: Array
    centre: Array
    spread: Array
    low: Array  # of the point, like `high`
    high: Array

    @classmethod
    def of(cls, law: Controller, known: Known) -> "LawPrior":
        rows, held = {}, {}
        for name in numeric_names(law):
            if name in HARDWARE:
                prior = PRIORS[name]
                value, spread, low, high = prior.median, np.log(prior.factor), 0.0, prior.high
            else:
                value, spread, (low, high) = getattr(law, name), _SPREAD, _bounds(law, name)
            scale = _LINEAR_BELOW * abs(value) or _SCALE_OF_ZERO
            if name in known:
                stated = known[name]
                value, error = stated if isinstance(stated, tuple | list) else (stated, 0.0)
                if not (low <= value <= high and np.isfinite(value) and 0 <= error < np.inf):
                    raise InputError(
                        f"known: {name}: {stated!r} is out of range for '{law.name}'. Give a value "
                        f"from {low:g} to {high:g}, and a standard deviation that is not negative."
                    )
                spread = error / np.hypot(value, scale)
            if spread and low < high:
                rows[name] = scale, spread, *np.arcsinh(np.array([value, low, high]) / scale)
            else:
                held[name] = float(value)
        scale, spread, centre, *ends = np.array(list(rows.values())).reshape(-1, 5).T
        low, high = np.clip((np.array(ends) - centre) / spread, -_REACH, _REACH)
        given = [name for name in numeric_names(law) if name in known]
        return cls(law, list(rows), held, given, scale, centre, spread, low, high)

    def values(self, point: Array) -> dict[str, Any]:
        """Every numeric parameter; arrays, if `point` has a row for each of several sets."""
        free = self.scale * np.sinh(self.centre + self.spread * point)
        found = self.held | dict(zip(self.free, free.T, strict=True))
        return {name: found[name] + np.zeros(point.shape[:-1]) for name in numeric_names(self.law)}

    def errors(self, point: Array, deviations: Array) -> Array:
        """How far the values move with these deviations of the point, on the wider side."""
        size = np.abs(self.centre + self.spread * point)
        return self.scale * (np.sinh(size + self.spread * deviations) - np.sinh(size))

    def moved(self, point: Array, moves: Array) -> Array:
        """`point` + `moves`, with delay and lag on a straight line: the data fix their sum."""
        angle = self.centre + self.spread * point
        straight = np.arcsinh(np.sinh(angle) + np.cosh(angle) * self.spread * moves)
        straight = (straight - self.centre) / self.spread
        return np.where(np.isin(self.free, HARDWARE), straight, point + moves)

    def at_bound(self, point: Array) -> NDArray[np.bool_]:
        return np.minimum(point - self.low, self.high - point) < 0.01

    def drive(self, points: Array, windows: Windows, shifts: Array) -> Array:
        """Replay a set of parameters for each row of `points`."""
        count = windows.ahead.shape[1]
        columns = {name: np.repeat(value, count) for name, value in self.values(points).items()}
        delay, lag = (columns.pop(name) for name in HARDWARE)
        batch = self.law.repeated(len(delay)).model_copy(update=columns)
        return drive(batch, delay, lag, windows, shifts)


def with_values(law: Controller, values: Mapping[str, float]) -> Controller | None:
    """None if the law's own checks refuse them."""
    params = {name: float(value) for name, value in values.items() if name not in HARDWARE}
    try:
        return law.model_validate(law.model_dump() | params)
    except ValidationError:
        return None


def _bounds(law: Controller, name: str) -> tuple[float, float]:
    low, high = -np.inf, np.inf
    for rule in type(law).model_fields[name].metadata:
        ge, gt, le, lt = (getattr(rule, key, None) for key in ("ge", "gt", "le", "lt"))
        low = max(low, -np.inf if ge is None else ge, -np.inf if gt is None else gt + 1e-6)
        high = min(high, np.inf if le is None else le, np.inf if lt is None else lt - 1e-6)
    return low, high
