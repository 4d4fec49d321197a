"""The determinant of a matrix of quasi-polynomials: its logarithm, and a bound on its zeros."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from .elimination import Rows, eliminate
from .quasipolynomial import ComplexArray, Floats, QuasiPolynomial

#: A square matrix of quasi-polynomials, by (row, column); entries that are zero are left out.
Matrix = Mapping[tuple[int, int], QuasiPolynomial]

_RADII = np.geomspace(1e-2, 1e5, 141)
_AT_ONCE = 500_000  # values
_DIFFERENCE = 1e-9  # relative step of the derivative


def size_of(matrix: Matrix) -> int:
    return 1 + max(row for row, _ in matrix)


def longest_delay(matrix: Matrix) -> float:
    return max(entry.longest_delay for entry in matrix.values())


class Determinant:
    """ln det M(s), which does not overflow. Its cost grows only with the length of the string."""

    def __init__(self, matrix: Matrix) -> None:
        from scipy.sparse import csr_array  # late, as it is slow to import

        self._size, self._places = size_of(matrix), list(matrix)
        delays = sorted({delay for entry in matrix.values() for delay, _ in entry.terms})
        powers = 1 + max(entry.degree for entry in matrix.values())
        first = {delay: index * powers for index, delay in enumerate(delays)}
        values, columns, ends = [], [], [0]
        for entry in matrix.values():
            for delay, coefficients in entry.terms:
                values += coefficients
                columns += range(first[delay], first[delay] + len(coefficients))
            ends.append(len(values))
        #: Each entry is a weighted sum of the terms e^(−s d) s^p.
        self._weights = csr_array((values, columns, ends), (len(matrix), len(delays) * powers))
        self._delays, self._powers = np.array(delays), powers
        self._at_once = 1 + _AT_ONCE // max(len(matrix), len(delays) * powers)

        # Folded in two, a ring has a narrow band as well.
        index, places = np.arange(self._size), np.array(self._places).T
        self._folded = np.minimum(2 * index, 2 * (self._size - index) - 1)[places]
        self._band = int(np.abs(self._folded[0] - self._folded[1]).max())
        self._is_ring = self._size > 4 and (places[1] - places[0]).max() > self._size / 2

    def log_and_slope(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """ln det M and its derivative at each s."""
        step = _DIFFERENCE * (1 + np.abs(s))
        both = np.concatenate([s, s + step])
        parts = [both[at : at + self._at_once] for at in range(0, len(both), self._at_once)]
        with np.errstate(all="ignore"):
            here, beside = np.concatenate([self._log(part) for part in parts]).reshape(2, -1)
            return here, np.asarray((np.exp(beside - here) - 1) / step, complex)

    def _log(self, s: ComplexArray) -> ComplexArray:
        powers = np.vander(s, self._powers, increasing=True).T
        terms = np.exp(-self._delays[:, None, None] * s) * powers
        values = np.asarray(self._weights @ terms.reshape(-1, len(s)))
        pivots = self._ring_pivots(values) if self._is_ring else self._string_pivots(values)
        sizes = np.abs(pivots)
        turn = np.angle((pivots / sizes).prod(axis=0))
        return np.where(sizes.all(axis=0), np.log(sizes).sum(axis=0) + 1j * turn, -np.inf)

    def _string_pivots(self, values: ComplexArray) -> ComplexArray:
        rows: Rows = {index: {index: 0 * values[0]} for index in range(self._size)}
        for (row, column), value in zip(self._places, values, strict=True):
            rows[row][column] = value
        return np.array(list(eliminate(rows).values()))

    def _ring_pivots(self, values: ComplexArray) -> ComplexArray:
        """Rows must be exchanged here, or a wave that grows on its way round swamps the others."""
        from scipy.linalg.lapack import zgbtrf  # pyright: ignore[reportAttributeAccessIssue]

        (rows, columns), band = self._folded, self._band
        pivots = np.zeros((values.shape[1], self._size), complex)
        stored = np.zeros((3 * band + 1, self._size), complex, order="F")
        place, unmoved = (2 * band + rows - columns, columns), np.arange(self._size)
        for index, entries in enumerate(values.T):
            stored[place] = entries
            factors, exchanges, _ = zgbtrf(stored, band, band)
            pivots[index] = np.where(exchanges == unmoved, factors[2 * band], -factors[2 * band])
        return pivots.T


def root_radius(matrix: Matrix, real_part: float) -> float:
    """No root to the right of `real_part` is further from that point. Infinite if none is known.

    There is no root where the diagonal's undelayed polynomials outweigh all other terms. They do
    so exactly if elimination finds only positive pivots in the matrix of the terms' sizes.
    """
    rows: Rows = defaultdict(dict)
    for index in range(size_of(matrix)):
        rows[index][index] = 0 * _RADII
    for (row, column), entry in matrix.items():
        least, (delay, coefficients) = 0.0, entry.terms[0]
        if row == column and delay == 0:
            least, entry = _least_size(coefficients, real_part), QuasiPolynomial(entry.terms[1:])
        rows[row][column] = least - entry.bound(_RADII + abs(real_part), real_part)
    with np.errstate(all="ignore"):
        possible = ~(np.array(list(eliminate(rows).values())).min(axis=0) > 0)
    return np.inf if possible[-1] else float(_RADII[1:][possible[:-1]].max(initial=_RADII[0]))


@lru_cache(maxsize=256)  # the points of a chart have most of their polynomials in common
def _least_size(coefficients: tuple[complex, ...], real_part: float) -> Floats:
    """What a polynomial surely exceeds on each half circle to the right of `real_part`."""
    zeros = _zeros(coefficients)[:, None] - real_part
    inside = np.abs(zeros[zeros.real > -0.1 * np.abs(zeros)]).max(initial=0.0)
    to_the_ends = np.hypot(zeros.real, _RADII - np.abs(zeros.imag))
    distances = np.where(zeros.real < 0, to_the_ends, _RADII - np.abs(zeros))
    return np.where(1.5 * inside < _RADII, abs(coefficients[-1]) * distances.prod(axis=0), 0.0)


@lru_cache(maxsize=256)
def _zeros(coefficients: tuple[complex, ...]) -> ComplexArray:
    return np.roots(coefficients[::-1]).astype(complex)
