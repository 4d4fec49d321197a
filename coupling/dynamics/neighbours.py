"""The k-th vehicle ahead or behind, found by following SUMO's leaders."""

import numpy as np

from ...controllers.base import Array
from .history import NOW, History
from .vehicles import NOBODY, Slots, Vehicles


class Neighbours:
    """Call `forget` once the predecessors have been measured anew."""

    def __init__(self, vehicles: Vehicles, history: History) -> None:
        self._vehicles, self._history = vehicles, history
        self._found: dict[int, tuple[Slots, Array]] = {}

    def forget(self) -> None:
        self._found = {}

    def at(self, offset: int) -> tuple[Slots, Array]:
        """Who is this many places behind each vehicle, and the distance between their bumpers."""
        if offset not in self._found:
            self._found[offset] = self._find(offset)
        return self._found[offset]

    def sensed(self, offset: int) -> Slots:
        others, distance = self.at(offset)
        if abs(offset) == 1:
            return others
        return np.where(distance <= self._vehicles.sensor_range, others, NOBODY)

    def _find(self, offset: int) -> tuple[Slots, Array]:
        vehicles, gap = self._vehicles, self._history.row("gap", NOW)
        if offset == -1:
            return vehicles.predecessor, gap
        if offset == 1:
            followers = self._followers(gap)
            return followers, gap[followers]
        side = 1 if offset > 0 else -1
        (nearer, so_far), (nexts, gaps) = self.at(offset - side), self.at(side)
        others = np.where(nearer == NOBODY, NOBODY, nexts[nearer])
        others[others == np.arange(len(others))] = NOBODY  # once round a ring
        return others, so_far + vehicles.length[nearer] + gaps[nearer]

    def _followers(self, gap: Array) -> Slots:
        """SUMO's leaders, inverted, which unlike its getFollower also holds across junctions."""
        vehicles = self._vehicles
        behind = np.flatnonzero(vehicles.predecessor != NOBODY)
        behind = behind[gap[behind] <= vehicles.sensor_range[vehicles.predecessor[behind]]]
        behind = behind[np.argsort(gap[behind], kind="stable")]
        followed, nearest = np.unique(vehicles.predecessor[behind], return_index=True)
        followers = np.full(len(vehicles), NOBODY)
        followers[followed] = behind[nearest]
        return followers
