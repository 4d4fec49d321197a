"""Vehicles that each react to their predecessor alone, so that their gains multiply.

A ring of them has its roots where that product is one, which needs no matrix of the whole ring.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .quasipolynomial import ComplexArray, Floats, QuasiPolynomial
from .roots import from_the_right

_AT_ONCE = 20_000  # values; more than fit the processor's cache take longer
_HALF_LINE = np.unique([*np.geomspace(1e-4, 1e3, 300), *np.linspace(0.005, 10.0, 1000)])  # rad/s
_LINE = np.concatenate([-_HALF_LINE[::-1], _HALF_LINE])


class _Stack:
    """Quasi-polynomials as the rows of arrays, padded with zeros."""

    def __init__(self, each: Sequence[QuasiPolynomial]) -> None:
        terms, degree = max(len(one.terms) for one in each), max(one.degree for one in each)
        self._delays = np.zeros((terms, len(each), 1))
        coefficients = np.zeros((terms, degree + 1, len(each), 1), complex)
        for row, one in enumerate(each):
            for term, (delay, polynomial) in enumerate(one.terms):
                self._delays[term, row] = delay
                coefficients[term, : len(polynomial), row, 0] = polynomial
        self._terms = [c[: 1 + np.flatnonzero(c.any(axis=(1, 2))).max()] for c in coefficients]

    def __call__(self, s: ComplexArray, rows: slice) -> ComplexArray:
        total = np.zeros((len(self._delays.T[0, rows]), len(s)), complex)
        for delays, coefficients in zip(self._delays[:, rows], self._terms, strict=True):
            value = coefficients[-1, rows]
            for coefficient in coefficients[-2::-1, rows]:
                value = value * s + coefficient
            delays = delays[:1] if (delays == delays[0]).all() else delays
            total += value * np.exp(-delays * s) if delays.any() else value
        return total


class Chain:
    """`counts[i]` vehicles have the gain `ahead[i]` / `own[i]`."""

    def __init__(
        self,
        ahead: Sequence[QuasiPolynomial],
        own: Sequence[QuasiPolynomial],
        counts: Sequence[int],
    ) -> None:
        self._sides = ahead, own
        self._ahead, self._own = _Stack(ahead), _Stack(own)
        self._counts = np.array(counts, float)[:, None]

    def _batches(self, s: ComplexArray) -> list[slice]:
        size = max(_AT_ONCE // max(len(s), 1), 1)
        return [slice(start, start + size) for start in range(0, len(self._counts), size)]

    def log_gain(self, omega: Floats) -> Floats:
        s, total = 1j * omega, np.zeros(len(omega))
        for rows in self._batches(s):
            gains = np.abs(self._ahead(s, rows) / self._own(s, rows))
            total += (self._counts[rows] * np.log(gains)).sum(axis=0)
        return total

    def _log(self, s: ComplexArray, along_a_path: bool = False) -> ComplexArray:
        total = np.zeros(len(s), complex)
        for rows in self._batches(s):
            gains = self._ahead(s, rows) / self._own(s, rows)
            phases = np.unwrap(np.angle(gains)) if along_a_path else np.angle(gains)
            total += (self._counts[rows] * (np.log(np.abs(gains)) + 1j * phases)).sum(axis=0)
        return total

    @cached_property
    def _derivatives(self) -> list[_Stack]:
        return [_Stack([one.derivative() for one in side]) for side in self._sides]

    def _log_slope(self, s: ComplexArray) -> ComplexArray:
        (ahead, own), total = self._derivatives, np.zeros(len(s), complex)
        for rows in self._batches(s):
            slopes = ahead(s, rows) / self._ahead(s, rows) - own(s, rows) / self._own(s, rows)
            total += (self._counts[rows] * slopes).sum(axis=0)
        return total

    def ring_roots(self, bound: float) -> ComplexArray | None:
        """All s to the right of `bound` at which the product is one. No gain may have a pole there.

        Each time that the product crosses the real axis beyond one, as s runs up the line at
        `bound`, it starts a curve on which it stays real. That is followed down to one. None,
        unless this finds as many roots as the crossings add up to, by the argument principle.
        """
        with np.errstate(all="ignore"):
            along = self._log(bound + 1j * _LINE, along_a_path=True)
            if not (np.isfinite(along).all() and (along.real[np.abs(_LINE) > 10.0] < 0).all()):
                return None
            turns = along.imag / (2 * np.pi)
            starts, count = [], 0
            for at in np.flatnonzero(np.diff(np.floor(turns))):
                low, high = sorted(np.floor(turns[at : at + 2]))
                shares = (np.arange(low, high) + 1 - turns[at]) / (turns[at + 1] - turns[at])
                shares = shares[np.interp(shares, [0, 1], along.real[at : at + 2]) > 0]
                starts += np.interp(shares, [0, 1], _LINE[at : at + 2]).tolist()
                count += len(shares) * (1 if turns[at + 1] < turns[at] else -1)
            roots = self._descend(bound + 1j * np.array(starts))
        roots = roots[roots.real > bound]
        roots = roots[np.unique(roots.round(8), return_index=True)[1]]
        roots = np.where(np.abs(roots.imag) < 1e-10, roots.real, roots)
        return from_the_right(roots) if len(roots) == count else None

    def _descend(self, s: ComplexArray) -> ComplexArray:
        """Newton's method on the logarithm, in strides too short to stray to the next turn."""
        stride = 0.3 * np.sqrt(self._counts.sum())
        moving = np.ones(len(s), bool)
        for _ in range(int(40 + 20 * stride)):
            value = self._log(s[moving])
            miss = np.clip(value.real, -stride, stride) + 1j * np.angle(np.exp(1j * value.imag))
            s[moving] -= miss / self._log_slope(s[moving])
            moving[moving] = ~(np.abs(miss) < 1e-9)
            if not moving.any():
                break
        return s[~moving]
