"""Estimates of characteristic roots, by Chebyshev collocation of the system's past."""

from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .determinant import Matrix, size_of
from .errors import NoPredictionError
from .quasipolynomial import ComplexArray, Floats, QuasiPolynomial

_PIECE = 8  # vehicles
_RATIOS = 2.0 ** np.arange(-20, 21)
_EXTRA_ROOT = -97.0  # 1/s


def estimate_roots(matrix: Matrix, delay: float, nodes: int) -> ComplexArray:
    """One estimate for each root of the collocated system, whose longest delay is `delay`.

    A long string is cut into pieces. Its own eigenvalues would take long, and be no better: its
    matrix is so far from normal that rounding moves them by more than the cuts do.
    """
    size = size_of(matrix)
    matrix, extra = _with_highest_powers_on_diagonal(matrix)
    orders = [0] * size
    for (_, column), entry in matrix.items():
        orders[column] = max(orders[column], entry.degree)
    if size > _PIECE:
        _check_well_posed(matrix, orders)
    found = []
    for start, end in pairwise(np.linspace(0, size, 2 + (size - 1) // _PIECE, dtype=int).tolist()):
        piece = {
            (row - start, column - start): entry
            for (row, column), entry in matrix.items()
            if start <= row < end and start <= column < end
        }
        piece = _balanced(piece) if size > _PIECE else piece
        found.append(np.linalg.eigvals(_generator(piece, orders[start:end], delay, nodes)))
    estimates = np.concatenate(found).astype(complex)
    return np.delete(estimates, np.argsort(np.abs(estimates - _EXTRA_ROOT))[:extra])


def collocation_poles(delay: float, nodes: int) -> ComplexArray:
    """Collocation turns each variable's delays into rational functions with these poles."""
    return np.linalg.eigvals(_chebyshev(nodes, delay)[1][1:, 1:]).astype(complex)


def _balanced(matrix: Matrix) -> Matrix:
    """With the same roots, but about as strong a coupling to the front as to the back."""
    offsets = np.array([column - row for row, column in matrix])
    sizes = np.array([entry.bound(1.0, 0.0) for entry in matrix.values()]) * (offsets != 0)
    ratio = float(_RATIOS[(_RATIOS[:, None] ** offsets @ sizes).argmin()])
    return {(row, col): entry * ratio ** (col - row) for (row, col), entry in matrix.items()}


def _with_highest_powers_on_diagonal(matrix: Matrix) -> tuple[Matrix, int]:
    """A law with states can have a higher power of a neighbour's position than that neighbour's
    own equation. This multiplies such equations by s − `_EXTRA_ROOT`, and says how often.
    """
    degrees = {place: entry.degree for place, entry in matrix.items()}
    raised = [0] * size_of(matrix)
    for _ in raised:
        before = raised.copy()
        for (row, column), degree in degrees.items():
            needed = raised[row] + degree - degrees.get((column, column), 0)
            raised[column] = max(raised[column], needed)
        if raised == before:
            break
    else:
        return matrix, 0
    factor, result = QuasiPolynomial.of([1.0, -1 / _EXTRA_ROOT]), dict(matrix)
    for row, column in matrix:
        for _ in range(raised[row]):
            result[row, column] *= factor
    return result, sum(raised)


def _generator(matrix: Matrix, orders: list[int], delay: float, nodes: int) -> NDArray[Any]:
    """A matrix whose eigenvalues approximate the roots.

    The state holds each variable's derivatives below its highest, then its values in the past.
    """
    size = len(orders)
    starts = np.cumsum([0, *(order + nodes for order in orders)])
    width = int(starts[-1])
    _check_well_posed(matrix, orders)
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
    highest = np.linalg.solve(equations[:, width:], -equations[:, :width])
    return flow[:, :width] + flow[:, width:] @ highest


def _check_well_posed(matrix: Matrix, orders: list[int]) -> None:
    if not all(orders):
        raise NoPredictionError("a law cancels its vehicle's own dynamics")
    size = len(orders)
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
