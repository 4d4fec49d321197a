"""Characteristic roots of a linear system with delays.

Chebyshev collocation of the system's past gives estimates, and Newton's method on the exact
determinant refines and confirms each. The number of nodes follows from a bound on how far out a
root can lie, so none to the right of those returned is missed.
"""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import NoPredictionError
from .quasipolynomial import ComplexArray, Floats, QuasiPolynomial

#: A square matrix of quasi-polynomials, by (row, column); entries that are zero are left out.
Matrix = Mapping[tuple[int, int], QuasiPolynomial]

_FEWEST_NODES, _MOST_NODES = 8, 80
_LARGEST_EIGENPROBLEM = 4000
_RADII = np.geomspace(1e-2, 1e5, 141)
_ARCS = _RADII[:, None] * np.exp(1j * np.linspace(-np.pi / 2, np.pi / 2, 17))


def characteristic_roots(matrix: Matrix, *, without_zero: bool = False) -> ComplexArray:
    """The rightmost zeros of det M(s), from right to left.

    `without_zero` leaves out one root at the origin, such as a ring's freedom to rotate.
    """
    size = 1 + max(row for row, _ in matrix)
    delay = max(entry.longest_delay for entry in matrix.values())
    nodes, real_part = 0, 0.0
    roots = np.zeros(0, complex)
    while True:
        needed = _nodes_needed(matrix, size, delay, real_part) if delay else 0
        if len(roots) and needed <= nodes:
            return roots
        nodes = max(needed, nodes)
        estimates = np.linalg.eigvals(_generator(matrix, size, delay, nodes)).astype(complex)
        if without_zero:
            estimates = np.delete(estimates, np.argmin(np.abs(estimates)))
        roots = _refined(matrix, size, estimates) if delay else from_the_right(estimates)
        if not len(roots):
            if not delay or nodes >= _MOST_NODES:
                return roots
            nodes = min(2 * nodes, _MOST_NODES)
        else:
            real_part = min(roots[0].real, 0.0)


def _nodes_needed(matrix: Matrix, size: int, delay: float, real_part: float) -> int:
    """Where each row's highest undelayed power outweighs the rest of it, there is no root."""
    total = np.zeros((size, len(_RADII)))
    leading = np.zeros_like(total)
    for (row, column), entry in matrix.items():
        total[row] += entry.bound(_RADII, max(real_part, -50.0 / delay))
        first_delay, coefficients = entry.terms[0]
        if row == column and first_delay == 0:
            # For a polynomial whose roots lie far to the left, its true size is the sharper bound.
            total[row] -= QuasiPolynomial.of(coefficients).bound(_RADII, 0.0)
            leading[row] = _least_size(coefficients, real_part)
    possible = (total >= leading).any(axis=0)
    radius = _RADII[possible].max(initial=0.0) - real_part
    most = _MOST_NODES if size <= 4 else max(_FEWEST_NODES, 600 // size)
    return min(_FEWEST_NODES + math.ceil(0.7 * radius * delay), most)


@lru_cache(maxsize=256)  # the points of a chart have most of their polynomials in common
def _least_size(coefficients: tuple[complex, ...], real_part: float) -> Floats:
    """What a polynomial surely exceeds on each half circle to the right of `real_part`."""
    zeros = np.roots(coefficients[::-1])
    inside = np.abs(zeros[zeros.real > real_part - 0.1 * np.abs(zeros)]).max(initial=0.0)
    smallest = np.abs(QuasiPolynomial.of(coefficients)(real_part + _ARCS)).min(axis=1)
    return np.where(1.5 * inside < _RADII, 0.5 * smallest, 0.0)


def _generator(matrix: Matrix, size: int, delay: float, nodes: int) -> NDArray[Any]:
    """A matrix whose eigenvalues approximate the roots.

    The state holds each variable's derivatives below its highest, then its values in the past.
    """
    orders = [
        max(entry.degree for (_, column), entry in matrix.items() if column == variable)
        for variable in range(size)
    ]
    starts = np.cumsum([0, *(order + nodes for order in orders)])
    width = int(starts[-1])
    if width > _LARGEST_EIGENPROBLEM:
        raise NoPredictionError(f"{size} different vehicles that depend on each other are too many")
    if not all(orders):
        raise NoPredictionError("a law cancels its vehicle's own dynamics")
    times, differentiation = _chebyshev(nodes, delay)
    # d(state)/dt = flow @ [state, highest derivatives]
    flow = np.zeros((width, width + size))
    stored = []
    for variable, (start, order) in enumerate(zip(starts, orders, strict=False)):
        flow[range(start, start + order), [*range(start + 1, start + order), width + variable]] = 1
        stored.append([start, *range(start + order, start + order + nodes)])
        flow[np.ix_(stored[-1][1:], stored[-1])] = differentiation[1:]

    equations = np.zeros((size, width + size), complex)
    for (row, column), entry in matrix.items():
        for term_delay, coefficients in entry.terms:
            output = np.zeros(width + size)
            output[stored[column]] = _interpolation(times, -term_delay)
            for coefficient in coefficients:
                equations[row] += coefficient * output
                output = output[:width] @ flow
    equations = equations if np.iscomplex(equations).any() else np.real(equations)
    _check_well_posed(matrix, size, orders)
    highest = np.linalg.solve(equations[:, width:], -equations[:, :width])
    return flow[:, :width] + flow[:, width:] @ highest


def _check_well_posed(matrix: Matrix, size: int, orders: list[int]) -> None:
    leading = np.zeros((size, size), complex)
    for (row, column), entry in matrix.items():
        delay, coefficients = entry.terms[0]
        if delay == 0 and len(coefficients) > orders[column]:
            leading[row, column] = coefficients[-1]
    scale = np.abs(leading).max(axis=0)
    if not scale.all() or np.linalg.matrix_rank(leading / scale, tol=1e-10) < size:
        raise NoPredictionError(
            "the commands depend on each other at once, or on their own delayed rate of change, "
            "so the motion is not determined. Add an actuator lag or a delay"
        )


@lru_cache(maxsize=64)
def _chebyshev(nodes: int, delay: float) -> tuple[Floats, Floats]:
    """Times from 0 back to −delay, and the matrix that differentiates values at them."""
    if not nodes:
        return np.zeros(1), np.zeros((1, 1))
    times = delay / 2 * (np.cos(np.pi * np.arange(nodes + 1) / nodes) - 1)
    weights = _barycentric_weights(nodes + 1)
    matrix = weights / weights[:, None] / (times[:, None] - times + np.eye(nodes + 1))
    return times, matrix - np.diag(matrix.sum(axis=1))


def _barycentric_weights(count: int) -> Floats:
    weights = (-1.0) ** np.arange(count)
    weights[[0, -1]] *= 0.5
    return weights


def _interpolation(times: Floats, time: float) -> Floats:
    on_node = np.abs(times - time) < 1e-13
    if on_node.any():
        return on_node.astype(float)
    weights = _barycentric_weights(len(times)) / (time - times)
    return np.asarray(weights / weights.sum(), float)


def _refined(matrix: Matrix, size: int, estimates: ComplexArray) -> ComplexArray:
    slopes = {place: entry.derivative() for place, entry in matrix.items()}
    estimates = from_the_right(estimates)[: 5 * size + 24]
    roots, moving = estimates.copy(), np.ones(len(estimates), bool)
    near = moving.copy()
    with np.errstate(all="ignore"):
        for _ in range(40):
            step = _newton_step(matrix, slopes, size, roots[moving])
            roots[moving] -= step
            moving[moving] = np.abs(step) > 1e-12 * (1 + np.abs(roots[moving]))
            # An estimate that has to travel was an artefact of the collocation.
            near = np.abs(roots - estimates) < 0.05 * (1 + np.abs(estimates))
            moving &= near
            if not moving.any():
                break
        roots = roots[near]
        scale = np.zeros((len(roots), size, 1))
        for (row, _), entry in matrix.items():
            scale[:, row, 0] += entry.bound(np.abs(roots) + 1e-3, roots.real)
        values = np.nan_to_num(evaluate(matrix, size, roots) / scale, nan=1.0)
    roots = roots[np.linalg.svd(values, compute_uv=False)[:, -1] < 1e-9]
    return from_the_right(np.where(np.abs(roots.imag) < 1e-10, roots.real, roots))


def _newton_step(matrix: Matrix, slopes: Matrix, size: int, s: ComplexArray) -> ComplexArray:
    """det M / (det M)' = 1 / trace(M⁻¹ M')."""
    values, derivatives = evaluate(matrix, size, s), evaluate(slopes, size, s)
    if size == 1:
        return np.nan_to_num(values[:, 0, 0] / derivatives[:, 0, 0])
    step = np.zeros(len(s), complex)
    sign, log_size = np.linalg.slogdet(values)
    regular = np.isfinite(log_size) & (sign != 0)
    solved = np.linalg.solve(values[regular], derivatives[regular])
    step[regular] = 1 / np.trace(solved, axis1=1, axis2=2)
    return step


def evaluate(matrix: Matrix, size: int, s: ComplexArray) -> ComplexArray:
    """M at each s, stacked along the first axis."""
    values = np.zeros((len(s), size, size), complex)
    for (row, column), entry in matrix.items():
        values[:, row, column] = entry(s)
    return values


def from_the_right(roots: NDArray[np.inexact]) -> ComplexArray:
    """Sorted by real part; of a conjugate pair, the upper root comes first."""
    return roots[np.lexsort((-roots.imag, -roots.real.round(9)))].astype(complex)
