"""Characteristic roots of a linear system with delays.

Collocation gives estimates, which are refined and confirmed on the exact determinant. The number
of nodes follows from a bound on how far out a root can lie, so none to the right of those returned
is missed. Where equations depend on each other, a count of the unstable roots checks that.
"""

import math

import numpy as np
from numpy.typing import NDArray

from .collocation import collocation_poles, estimate_roots
from .counting import check_count
from .determinant import Determinant, Matrix, longest_delay, root_radius, size_of
from .errors import NoPredictionError
from .quasipolynomial import ComplexArray, QuasiPolynomial

_FEWEST_NODES, _MOST_NODES = 8, 80
_NODES_A_RADIAN = 0.7  # of the longest delay's phase
_NODES_IN_ALL = 5000
_MOST_EQUATIONS = 500
_AT_ONCE = 100_000  # values; more than fit the processor's cache take longer


def characteristic_roots(matrix: Matrix, *, without_zero: bool = False) -> ComplexArray:
    """The rightmost zeros of det M(s), from right to left.

    `without_zero` leaves out one root at the origin, such as a ring's freedom to rotate.
    Raises `NoPredictionError` where the number of unstable roots is in doubt.
    """
    size, delay = size_of(matrix), longest_delay(matrix)
    if size > _MOST_EQUATIONS:
        raise NoPredictionError(
            f"{size} vehicles depend on each other; roots are found for up to {_MOST_EQUATIONS}"
        )
    most = min(_MOST_NODES, _NODES_IN_ALL // size)
    nodes, real_part = 0, 0.0
    every = roots = np.zeros(0, complex)
    while True:
        needed = math.ceil(min(_nodes_needed(matrix, delay, real_part), most)) if delay else 0
        if len(roots) and needed <= nodes:
            break
        nodes = max(needed, nodes)
        roots = estimate_roots(matrix, delay, nodes)
        if size > 1:
            roots = _refined_together(matrix, roots, delay, nodes)
        elif delay:
            roots = _refined(matrix[0, 0], roots)
        every = roots = from_the_right(roots)
        if without_zero and len(roots):
            roots = np.delete(roots, np.abs(roots).argmin())
        if len(roots):
            real_part = min(roots[0].real, 0.0)
        elif not delay or nodes >= most:
            break
        else:
            nodes = min(2 * nodes, most)
    if size > 1:
        check_count(matrix, every)
    return roots


def _nodes_needed(matrix: Matrix, delay: float, real_part: float) -> float:
    radius = root_radius(matrix, max(real_part, -50.0 / delay)) - real_part
    return _FEWEST_NODES + _NODES_A_RADIAN * radius * delay


def _refined(equation: QuasiPolynomial, estimates: ComplexArray) -> ComplexArray:
    """Newton's method, from each estimate alone."""
    slope = equation.derivative()
    roots, moving = estimates.copy(), np.ones(len(estimates), bool)
    near = moving.copy()
    with np.errstate(all="ignore"):
        for _ in range(40):
            step = np.nan_to_num(equation(roots[moving]) / slope(roots[moving]))
            roots[moving] -= step
            moving[moving] = np.abs(step) > 1e-12 * (1 + np.abs(roots[moving]))
            # An estimate that has to travel was an artefact of the collocation.
            near = np.abs(roots - estimates) < 0.05 * (1 + np.abs(estimates))
            moving &= near
            if not moving.any():
                break
        roots = roots[near]
        scale = equation.bound(np.abs(roots) + 1e-3, roots.real)
        roots = roots[np.abs(equation(roots)) < 1e-9 * scale]
    return np.where(np.abs(roots.imag) < 1e-10, roots.real, roots)


def _refined_together(
    matrix: Matrix, estimates: ComplexArray, delay: float, nodes: int
) -> ComplexArray:
    """Aberth's method: Newton's, but the estimates repel each other, so each finds its own root.

    Estimates that the collocation does not resolve stay where they are, and are left out.
    """
    determinant, size = Determinant(matrix), size_of(matrix)
    poles = collocation_poles(delay, nodes)
    reach = (nodes - _FEWEST_NODES + 2) / (_NODES_A_RADIAN * delay) if delay else np.inf
    roots, errors = estimates.copy(), np.full(len(estimates), np.inf)
    moving = np.flatnonzero(np.abs(roots) < reach)
    # Equal pieces give equal estimates, and conjugate ones could never become real: part them.
    aside = np.exp(2.4j * (1 + np.arange(len(roots))))
    repeated = np.delete(moving, np.unique(roots[moving].round(8), return_index=True)[1])
    roots[repeated] *= 1 + 1e-4 * aside[repeated]
    with np.errstate(all="ignore"):
        for count in range(120 + size):
            if not len(moving):
                break
            s = roots[moving]
            slopes = determinant.log_and_slope(s)[1]
            slopes[~np.isfinite(slopes)] = np.inf
            if count:
                others = _repulsion(s, roots) - size * _repulsion(s, poles)
                step = 1 / (slopes - others)
            else:
                step = aside[moving] / slopes
            scale = 1 + np.abs(s)
            error = np.maximum(np.abs(step), np.abs(1 / slopes)) / scale
            # A multiple root has fewer digits, so its steps stop shrinking early.
            done = (error < 1e-12) | ((error < 1e-7) & (error > errors[moving]) & (count > 60))
            errors[moving] = error
            roots[moving] -= step / np.maximum(1.0, 2 * np.abs(step) / scale)
            moving = moving[~done & (np.abs(roots[moving]) < 1.5 * reach)]
    # Rounding splits a multiple root at the origin, which must not pass for growth or decay.
    for multiplicity in (2, 3):
        at_origin = np.abs(roots) < 1e-14 ** (1 / multiplicity)
        if at_origin.sum() >= multiplicity:
            roots[at_origin], errors[at_origin] = 0.0, 0.0
    found = errors < 1e-6
    if (roots.real[errors < 1e-3] > roots.real[found].max(initial=-np.inf) + 1e-3).any():
        raise NoPredictionError("the rightmost roots lie too close together to be found")
    return np.where(np.abs(roots.imag) < 1e-10 + 10 * errors, roots.real, roots)[found]


def _repulsion(s: ComplexArray, others: ComplexArray) -> ComplexArray:
    """Σ 1 / (s − other) for each s, without itself."""
    sums = []
    for part in np.array_split(s, 1 + len(s) * len(others) // _AT_ONCE):
        x, y = part.real[:, None] - others.real, part.imag[:, None] - others.imag
        weights = 1 / (x * x + y * y + 1e-300)
        sums.append(np.vecdot(x, weights) - 1j * np.vecdot(y, weights))
    return np.concatenate(sums)


def from_the_right(roots: NDArray[np.inexact]) -> ComplexArray:
    """Sorted by real part; of a conjugate pair, the upper root comes first."""
    return roots[np.lexsort((-roots.imag, -roots.real.round(9)))].astype(complex)
