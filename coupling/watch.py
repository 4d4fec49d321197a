"""A run's check on itself: does the law drive, and does the traffic move?"""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..controllers.notes import Note, note
from .driver import Driver
from .dynamics.vehicles import AT_REST, NOBODY, Mode
from .sumo.takeover import facts_of

OVERRULED = 0.05  # of the time under a law

_INTERVAL = 1.0  # s between looks
_PATIENCE = 20  # looks at a vehicle at rest before its cause is sought
_QUEUE_GAP = 15.0  # m; with more room than this, the vehicle ahead is no cause
_JUNCTION_REACH = 40.0  # m before a lane's end at which SUMO may wait, also to change lane
_DISPLACED = 0.25  # of the following; so much points to a setting that the user can mend
_ENOUGH_LOOKS = 20


def is_overruled(envelope_share: float | None) -> bool:
    """Whether the safety envelope decided so much of the time that a reader must be told."""
    return (envelope_share or 0.0) > OVERRULED


class Watch:
    def __init__(self, driver: Driver) -> None:
        self._driver = driver
        self._domain = driver.sumo.vehicle
        self._stride = max(round(_INTERVAL / driver.step_length), 1)
        self._following = 0
        self._overruled: Counter[tuple[str, str]] = Counter()  # by reason and type
        #: The likely reason, for each vehicle that stood still without a cause.
        self.stalled: dict[str, Note] = {}

    def __call__(self, tick: int) -> None:
        vehicles, latest = self._driver.vehicles, self._driver.latest
        if tick % self._stride or not vehicles.driven.any():
            return
        at_rest = vehicles.driven & (latest.speed < AT_REST)
        rested = vehicles.extra("rested", 0)
        idle = at_rest & ~(latest.gap < _QUEUE_GAP)
        rested[:] = np.where(idle, rested + 1, 0)
        for slot in np.flatnonzero(idle & (rested % _PATIENCE == 0)).tolist():
            vehicle = vehicles.ids[slot]
            if vehicle not in self.stalled and (reason := self._why_stalled(slot)):
                self.stalled[vehicle] = reason
                self._driver.note("standstill", vehicle, detail=reason.text)

        following = vehicles.driven & ~at_rest & (vehicles.predecessor != NOBODY)
        following &= latest.mode != Mode.CRUISE
        self._following += int(following.sum())
        for slot in np.flatnonzero(following & (latest.mode == Mode.ENVELOPE)).tolist():
            vtype = facts_of(self._driver.sumo, vehicles.ids[slot]).vtype
            self._overruled[self._why_overruled(slot), vtype] += 1

    def standstills(self) -> list[Note]:
        """A note, if vehicles stood without a cause."""
        if not self.stalled:
            return []
        code = Counter(why.code for why in self.stalled.values()).most_common(1)[0][0]
        vehicle, reason = next(each for each in self.stalled.items() if each[1].code == code)
        values = {"count": len(self.stalled), "seconds": _PATIENCE, "vehicle": vehicle}
        return [note("traffic.standstills", **values, reason=reason)]

    def law_displaced(self, foreign_models: Mapping[str, str]) -> list[Note]:
        """A note with the likely reason and its remedy, if the envelope does the following."""
        overruled = self._overruled.total()
        if overruled < max(_DISPLACED * self._following, _ENOUGH_LOOKS):
            return []
        reasons: Counter[Note] = Counter()
        for (kind, vtype), count in self._overruled.items():
            reason = note(f"overruled.{kind}")
            if model := foreign_models.get(vtype):
                reason = note("overruled.model", vtype=vtype, model=model)
            reasons[reason] += count
        share, reason = overruled / self._following, reasons.most_common(1)[0][0]
        return [note("run.law-displaced", share=share, reason=reason)]

    def _why_stalled(self, slot: int) -> Note | None:
        """None if the traffic explains it."""
        vehicles, latest, domain = self._driver.vehicles, self._driver.latest, self._domain
        vehicle = vehicles.ids[slot]
        if domain.isStopped(vehicle) or vehicles.speed_limit[slot] < AT_REST:
            return None
        road = domain.getRoadID(vehicle)
        if any(stop.lane.rpartition("_")[0] == road for stop in domain.getStops(vehicle, 1)):
            return None  # it waits for room at its stop
        room = self._driver.sumo.lane.getLength(domain.getLaneID(vehicle))
        room -= domain.getLanePosition(vehicle)
        if latest.mode[slot] == Mode.HELD or room < _QUEUE_GAP:
            if room < _JUNCTION_REACH:
                return None
            if vehicles.making_way[slot]:
                return note("stalled.lane-change")
            return note("stalled.held")
        return note("stalled.law", law=vehicles.equipment[slot].driven_by)

    def _why_overruled(self, slot: int) -> str:
        vehicles, latest, domain = self._driver.vehicles, self._driver.latest, self._domain
        if vehicles.making_way[slot]:
            return "lane-change"
        vehicle, ahead = vehicles.ids[slot], vehicles.ids[vehicles.predecessor[slot]]
        speed, decel = float(latest.speed[slot]), domain.getApparentDecel(ahead)
        gap = float(latest.gap[slot] - vehicles.min_gap[slot])
        safe = domain.getFollowSpeed(
            vehicle, speed, gap, latest.predecessor_speed[slot], decel, ahead
        )
        if safe > speed + 0.5:
            return "road"
        return "brakes" if decel > vehicles.decel[slot] else "gap"
