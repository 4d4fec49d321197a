"""Which part of a law's states would wind up while a limit overrules the law."""

import numpy as np

from ..base import Array, Controller, held_states_of
from ..errors import ControllerError
from .steady import Input, Steady, outputs_near

_SLOWEST = 1e-4  # 1/s; a motion that decays more slowly counts as an integral
_SHIFTS = np.array([-1e-4, 1e-4])


def state_matrix(controller: Controller, steady: Steady) -> Array:
    """How the rate of each state (rows) depends on each state (columns)."""
    states: list[Input] = [("state", name) for name in controller.states]
    rates = outputs_near(controller, steady, states, _SHIFTS)[1:]
    return np.nan_to_num((rates[..., 1] - rates[..., 0]) / np.ptp(_SHIFTS))


def held_part(controller: Controller, steady: Steady) -> Array:
    """The matrix that picks from the states' rates the part that is to be held.

    That is the law's `held_states`, or else each motion that does not decay of its own accord.
    """
    if (named := held_states_of(type(controller))) is not None:
        if not (isinstance(named, tuple | list) and set(named) <= set(controller.states)):
            raise ControllerError(
                f"controller '{controller.name}': held_states is {named!r}. Make it a tuple of "
                f"some of its states {controller.states}."
            )
        return np.diag([float(name in named) for name in controller.states])
    from scipy.linalg import schur, solve_sylvester  # late, as they are slow to import
    from scipy.sparse.csgraph import connected_components

    matrix = state_matrix(controller, steady)
    held = np.zeros_like(matrix)
    # Only states that depend on each other are judged together: a filter before them stays free.
    count, labels = connected_components(matrix != 0, connection="strong")
    for block in (np.ix_(labels == label, labels == label) for label in range(count)):
        form, basis, slow = schur(matrix[block], sort=lambda real, _: real > -_SLOWEST)  # pyright: ignore[reportAssignmentType]
        projection = np.diag(np.arange(len(form)) < slow).astype(float)
        if 0 < slow < len(form):
            sides = form[:slow, :slow], -form[slow:, slow:], form[:slow, slow:]
            projection[:slow, slow:] = solve_sylvester(*sides)
        held[block] = basis @ projection @ basis.T
    return held
