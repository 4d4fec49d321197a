"""Finds a threshold by grid refinement, which unlike bisection packs into few simulations."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Bracket:
    """Encloses the positive value beyond which something holds.

    An end counts as `measured` once a trial has replaced the search's initial bound.
    """

    low: float
    high: float
    low_measured: bool = False
    high_measured: bool = False

    def grid(self, points: int) -> list[float]:
        """The next values to try, at equal ratios, so that precision is relative."""
        return np.geomspace(self.low, self.high, points + 2)[1:-1].tolist()

    def narrowed(self, values: ArrayLike, holds: ArrayLike) -> "Bracket":
        """From the largest value that failed to the next larger one that held."""
        values, holds = np.asarray(values, dtype=float), np.asarray(holds, dtype=bool)
        low = float(values[~holds].max(initial=self.low))
        high = float(values[holds & (values > low)].min(initial=self.high))
        return Bracket(
            low, high, self.low_measured or low > self.low, self.high_measured or high < self.high
        )

    @property
    def middle(self) -> float:
        """The threshold; NaN unless trials fell on both sides of it."""
        return (self.low + self.high) / 2 if self.low_measured and self.high_measured else math.nan
