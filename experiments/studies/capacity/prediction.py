"""Capacity from the equilibrium headways of the three kinds of pair."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .setups import HUMAN, LAW, LENGTH, SPEED, Fleet


class Headways(NamedTuple):
    """Front to front at `SPEED`, in s."""

    human: float
    unlinked: float
    linked: float


def headways(fleet: Fleet) -> Headways:
    body = (LENGTH + LAW.standstill) / SPEED
    return Headways(
        1 / HUMAN.kappa + (LENGTH + HUMAN.standstill) / SPEED,
        max(LAW.fallback_time_gap, fleet.time_gap) + body,
        fleet.time_gap + body,
    )


def capacity(fleet: Fleet, share: ArrayLike, linked: ArrayLike | None = None) -> np.ndarray:
    """In veh/h. `linked` is the share of pairs with a link: in an endless random order, share²."""
    share = np.asarray(share, float)
    linked = share**2 if linked is None else np.asarray(linked, float)
    h = headways(fleet)
    return 3600 / ((1 - share) * h.human + (share - linked) * h.unlinked + linked * h.linked)
