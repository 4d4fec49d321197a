"""Sums of polynomials in s, each times a delay e^(−s d)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

ComplexArray = NDArray[np.complexfloating[Any, Any]]
Floats = NDArray[np.floating[Any]]


def _times(left: Sequence[complex], right: Sequence[complex]) -> list[complex]:
    """As `np.convolve`, which takes longer to be called than these few products do."""
    if len(right) == 1:
        return [coefficient * right[0] for coefficient in left]
    product: list[complex] = [0.0] * (len(left) + len(right) - 1)
    for shift, factor in enumerate(left):
        for power, coefficient in enumerate(right, shift):
            product[power] += factor * coefficient
    return product


@dataclass(frozen=True)
class QuasiPolynomial:
    """`terms` pairs each delay with its polynomial's coefficients, lowest power first."""

    terms: tuple[tuple[float, tuple[complex, ...]], ...] = ()

    @classmethod
    def of(cls, coefficients: Sequence[complex], delay: float = 0.0) -> Self:
        return cls._collect([(delay, coefficients)])

    @classmethod
    def sum_of_products(cls, pairs: Iterable[tuple[Self, Self]]) -> Self:
        return cls._collect(
            (left_delay + right_delay, _times(left, right))
            for one, other in pairs
            for left_delay, left in one.terms
            for right_delay, right in other.terms
        )

    @classmethod
    def _collect(cls, terms: Iterable[tuple[float, Sequence[complex]]]) -> Self:
        by_delay: dict[float, list[complex]] = {}
        for delay, coefficients in terms:
            key = round(delay, 12)
            if key not in by_delay:
                by_delay[key] = [0.0 + coefficient for coefficient in coefficients]
                continue
            pairs = zip_longest(by_delay[key], coefficients, fillvalue=0.0)
            # Terms that cancel must vanish, or rounding would raise the degree.
            by_delay[key] = [a + b if abs(a + b) > 1e-10 * abs(a) else 0.0 for a, b in pairs]
        for coefficients in by_delay.values():
            while coefficients and not coefficients[-1]:
                coefficients.pop()
        return cls(tuple((delay, tuple(c)) for delay, c in sorted(by_delay.items()) if c))

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: Self) -> Self:
        return self._collect(self.terms + other.terms)

    def __sub__(self, other: Self) -> Self:
        return self + other * -1.0

    def __mul__(self, other: Self | complex) -> Self:
        if not isinstance(other, QuasiPolynomial):
            return self._collect((d, [other * c for c in poly]) for d, poly in self.terms)
        return self.sum_of_products([(self, other)])

    def __call__(self, s: ArrayLike) -> ComplexArray:
        s = np.asarray(s, dtype=complex)
        total = np.zeros_like(s)
        for delay, coefficients in self.terms:
            value = coefficients[-1]
            for coefficient in coefficients[-2::-1]:
                value = value * s + coefficient
            total += value * np.exp(-delay * s) if delay else value
        return total

    def bound(self, radius: ArrayLike, real_part: ArrayLike) -> Floats:
        """The sum of the terms' magnitudes at an s with this modulus and real part."""
        total = np.zeros(np.shape(radius))
        for delay, coefficients in self.terms:
            decay = np.exp(-delay * np.asarray(real_part))
            total = total + np.polyval(np.abs(coefficients[::-1]), radius) * decay  # pyright: ignore
        return total

    def derivative(self) -> Self:
        lowered = ((d, [p * c for p, c in enumerate(poly)][1:]) for d, poly in self.terms)
        delayed = ((d, [-d * c for c in poly]) for d, poly in self.terms)
        return self._collect([*lowered, *delayed])

    def over_s(self) -> Self | None:
        """This divided by s, if every term has that factor."""
        if any(coefficients[0] for _, coefficients in self.terms):
            return None
        return self._collect((delay, coefficients[1:]) for delay, coefficients in self.terms)

    @property
    def degree(self) -> int:
        return max((len(coefficients) - 1 for _, coefficients in self.terms), default=0)

    @property
    def longest_delay(self) -> float:
        return self.terms[-1][0] if self.terms else 0.0
