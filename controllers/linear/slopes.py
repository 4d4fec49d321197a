"""A law's derivatives in steady driving, and whether it has any."""

import numpy as np
from numpy.polynomial import chebyshev

from ...theory.errors import NoPredictionError
from ..base import Array, Controller
from .steady import Input, Steady, outputs_near, rounding_noise

_STEPS = (1e-2, 1e-4, 1e-6)  # of the finite differences; a kink nearby calls for a smaller one
_STENCIL = np.array([-2.0, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0])
_WIDTHS = (1.0, 0.25, 0.05)  # of the fits that average out rounding, likewise
_NODES = chebyshev.chebpts1(2000)
_DEGREE = 5


def slopes_of(controller: Controller, steady: Steady, inputs: list[Input]) -> Array:
    """d(command, state rates) / d(inputs). Raises `NoPredictionError` at a kink or a jump."""
    slopes = np.zeros((1 + len(controller.states), len(inputs)))
    if not inputs:
        return slopes
    noise = rounding_noise(controller, steady)
    unresolved = np.ones(len(inputs), bool)
    for step in _WIDTHS if noise else _STEPS:
        outputs = outputs_near(controller, steady, inputs, step * (_NODES if noise else _STENCIL))
        found, smooth = _fitted(outputs, step, noise) if noise else _differenced(outputs, step)
        slopes[:, unresolved & smooth] = found[:, unresolved & smooth]
        unresolved &= ~smooth
        if not unresolved.any():
            # Without the last digits, gains that are equal cancel exactly.
            return _balanced(slopes, inputs, 10 * noise) if noise else slopes.round(11)
    signal, detail = inputs[int(unresolved.argmax())]
    raise NoPredictionError(
        f"'{controller.name}' has no smooth equilibrium at {steady.speed:g} m/s: its law has a "
        f"kink or a jump in {detail if signal == 'state' else signal} there"
    )


def _differenced(outputs: Array, step: float) -> tuple[Array, np.ndarray]:
    """The slopes, and for each input whether they are the same from the left and the right."""
    far_left, left, near_left, middle, near_right, right, far_right = np.moveaxis(outputs, 2, 0)
    central = (8 * (near_right - near_left) - (right - left)) / (6 * step)
    from_left = (3 * middle - 4 * left + far_left) / (2 * step)
    from_right = -(3 * middle - 4 * right + far_right) / (2 * step)
    mismatch = np.maximum(np.abs(from_left - central), np.abs(from_right - central))
    return central, (mismatch <= 1e-6 * (1 + np.abs(central))).all(axis=0)


def _fitted(outputs: Array, width: float, noise: float) -> tuple[Array, np.ndarray]:
    """The slopes of a polynomial, and for each input whether it misses by rounding alone."""
    basis = chebyshev.chebvander(_NODES, _DEGREE)
    coefficients = outputs @ np.linalg.pinv(basis).T
    misses = np.abs(coefficients @ basis.T - outputs).max(axis=(0, 2))
    at_middle = chebyshev.chebval(0.0, chebyshev.chebder(np.eye(_DEGREE + 1)))
    return coefficients @ at_middle / width, misses <= 4 * noise


def _balanced(slopes: Array, inputs: list[Input], accuracy: float) -> Array:
    """Slopes that cancel to within their accuracy are made to, or slow motion would seem to grow.

    Those are the odometer's, and those of the speeds in a law that reads only their differences.
    """
    slopes = np.where(np.abs(slopes) < accuracy, 0.0, slopes)
    for family in ("distance", "speed"):
        members = np.array([signal.endswith(family) for signal, _ in inputs])
        for row in slopes:
            if abs(excess := row[members].sum()) < accuracy:
                row[np.abs(row * members).argmax()] -= excess
    return slopes
