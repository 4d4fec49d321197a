"""A second method for the number of unstable roots: the argument principle."""

import numpy as np

from .determinant import Determinant, Matrix, longest_delay, root_radius
from .errors import NoPredictionError
from .quasipolynomial import ComplexArray, Floats

#: The count is of the roots to the right of one of these lines, so it includes marginal ones.
_LINES = -np.geomspace(1e-3, 1e-4, 12)  # 1/s
_MOST_POINTS = 200_000
_MOST_RIPPLES = 20_000
_FASTEST = 1e6  # 1/s, of the roots of a system without delays
_QUARTERS = np.linspace(0.0, 1.0, 5)


def check_count(matrix: Matrix, roots: ComplexArray) -> None:
    """Raises `NoPredictionError` unless `roots` holds all roots that are unstable or nearly so."""
    line = float(_LINES[np.abs(roots.real[:, None] - _LINES).min(axis=0, initial=1.0).argmax()])
    roots = roots[roots.real > line]
    radius, delay = root_radius(matrix, line), longest_delay(matrix)
    radius = radius if delay else min(radius, _FASTEST)
    if radius * delay > _MOST_RIPPLES:
        if not (roots.real > 0).any():
            raise NoPredictionError(
                "the vehicles pass on each other's fastest motions undamped, so unstable roots "
                "cannot be ruled out. Add an actuator lag"
            )
        # There may be no end to the unstable roots. The slowest ones settle the verdict.
        radius = 1.01 * np.abs(roots[roots.real > 0] - line).min() + 1e-3
    counted = count_roots(matrix, line, radius)
    found = int((np.abs(roots - line) < radius).sum())
    if counted is None:
        raise NoPredictionError("the unstable roots could not be counted, so there is no verdict")
    if counted != found:
        raise NoPredictionError(
            f"two methods disagree on the number of unstable roots ({found} and {counted}), "
            "so there is no verdict"
        )


def count_roots(matrix: Matrix, line: float, radius: float) -> int | None:
    """The number of roots in the half disc to the right of `line`; None if it is not certain.

    That is how often the determinant turns along the edge. Each step along the edge is divided
    until the slopes at its ends agree, and explain the change between them.
    """
    determinant = Determinant(matrix)

    def trace(t: Floats) -> ComplexArray:
        """From −1 to 1 down the line, and from there to 3 back along the arc."""
        s = line - 1j * radius * np.where(t <= 1, t, np.exp(0.5j * np.pi * (t - 1)))
        return np.array([s, *determinant.log_and_slope(s)])

    ripples = np.linspace(0.0, 1.0, 24 + int(2 * radius * longest_delay(matrix)))
    half = np.concatenate([ripples, np.geomspace(-0.3 * line / radius, 1.0, 40)])
    t = np.unique([*-half, *half, *np.linspace(1.0, 3.0, 33)])[None]
    turns, points = 0.0, 0
    while t.size:
        points += t.size
        if points > _MOST_POINTS or not np.diff(t).all():
            return None
        s, logs, slopes = trace(t.ravel()).reshape(3, *t.shape)
        with np.errstate(all="ignore"):
            expected = (slopes[:, 1:] + slopes[:, :-1]) / 2 * np.diff(s)
            miss = np.diff(logs) - expected
            miss = miss.real + 1j * np.angle(np.exp(1j * miss.imag))
            sure = (np.abs(miss) < 0.2) & (np.abs(np.diff(slopes) * np.diff(s)) < 1.0)
        turns += (expected + miss)[sure].imag.sum() / (2 * np.pi)
        t = t[:, :-1][~sure, None] * (1 - _QUARTERS) + t[:, 1:][~sure, None] * _QUARTERS
    return round(turns)
