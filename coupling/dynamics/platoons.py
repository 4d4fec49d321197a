"""Platoons: unbroken chains of connected vehicles, cut where one would grow too large."""

from collections import Counter

import numpy as np

from ...controllers.base import Array
from .vehicles import NOBODY, Mask, Slots, Vehicles


def fronts(ahead: Slots) -> tuple[Slots, Mask]:
    """The front of each vehicle's chain, and whether that is closed; then its first member."""
    first = np.arange(len(ahead))
    front = np.where(ahead == NOBODY, first, ahead)
    for _ in range(len(ahead).bit_length()):
        first, front = np.minimum(first, first[front]), front[front]
    closed = ahead[front] != NOBODY
    return np.where(closed, first[front], front), closed


def who_follows(ahead: Slots, kept: Mask, limits: Array) -> Mask:
    """Who belongs to the platoon of the connected vehicle `ahead`, if there is one.

    Those that are `kept` did so before, and stay. From the front backwards, any other joins with
    all that follow it, if the platoon then is within its limit.
    """
    follows = (ahead != NOBODY) & ((kept & (limits > 1)) | np.isinf(limits))
    candidates = np.flatnonzero((ahead != NOBODY) & ~follows).tolist()
    if not candidates:
        return follows
    unit_of = fronts(np.where(follows, ahead, NOBODY))[0]
    sizes, head_of = Counter(unit_of.tolist()), {}
    before = {unit: int(unit_of[ahead[unit]]) for unit in candidates}
    for unit in candidates:
        waiting = {}
        while unit in before:
            waiting[unit] = before.pop(unit)
            unit = waiting[unit]
        waiting.pop(unit, None)  # once round a ring: the first stays a head
        for joining, other in reversed(waiting.items()):
            head = head_of.get(other, other)
            if sizes[head] + sizes[joining] <= limits[joining]:
                follows[joining], head_of[joining] = True, head
                sizes[head] += sizes[joining]
    return follows


class Platoons:
    def __init__(self, vehicles: Vehicles) -> None:
        self._vehicles = vehicles
        self._ahead: Slots | None = None
        #: Who is in its predecessor's platoon; and who is linked to it, yet heads one of its own.
        self.follows = self.apart = self.closed = np.zeros(0, bool)
        self.heads = np.zeros(0, np.intp)
        #: The code of each vehicle's head; NOBODY for one that is not connected.
        self.codes = np.zeros(0, np.intp)

    def population_changed(self) -> None:
        self._ahead = None

    def update(self) -> list[tuple[str, int, int]]:
        """Returns each join and split of those that ever had a limit, with the head concerned."""
        vehicles = self._vehicles
        predecessor, connected = vehicles.predecessor, vehicles.connected
        if self._ahead is not None and not np.count_nonzero(predecessor != self._ahead):
            return []
        self._ahead = predecessor
        ahead = np.where(connected & connected[predecessor], predecessor, NOBODY)
        followed, former = vehicles.extra("followed", NOBODY), vehicles.extra("platoon", NOBODY)
        self.follows = who_follows(ahead, followed == vehicles.code[ahead], vehicles.max_platoon)
        self.apart = (ahead != NOBODY) & ~self.follows
        self.heads, self.closed = fronts(np.where(self.follows, ahead, NOBODY))
        self.codes = np.where(connected, vehicles.code[self.heads], NOBODY)

        limited = vehicles.extra("limited", False)
        limited |= np.isfinite(vehicles.max_platoon)
        moved = limited & ~vehicles.fresh & (self.follows != (followed != NOBODY))
        events = [
            ("join", slot, self.codes[slot])
            if self.follows[slot]
            else ("split", slot, former[slot])
            for slot in np.flatnonzero(moved).tolist()
        ]
        followed[:], former[:] = np.where(self.follows, vehicles.code[ahead], NOBODY), self.codes
        return events
