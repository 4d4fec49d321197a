"""What became of a network's demand: who arrived, who was removed, and who never got in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from ...controllers.notes import Note, note
from ...coupling.feeding import Feeder
from ...coupling.recording import Event
from ...coupling.traffic import Traffic, Trip
from ...sumo_networks.outputs import Ending
from .metrics.measures import Metrics

_BACKLOG = 15.0  # s of waiting, which chance alone seldom causes
_QUEUED = 0.8  # of the lowest desired speed; below it, a vehicle enters a queue
SPILLED = 0.02  # more than this share of such entries is no chance


@dataclass(frozen=True)
class Demand:
    arrivals: list[Trip]  # after the warm-up
    removals: list[Event]
    unrecorded: int  # of the arrivals, those that SUMO's record of trips does not confirm
    waiting: int
    discarded: int
    losses: list[float | None]  # of time, for each of the traffic's trips
    begin: float

    @classmethod
    def of(
        cls, traffic: Traffic, endings: Mapping[str, Sequence[Ending]], waiting: int, begin: float
    ) -> "Demand":
        """`endings` has each trip under an id. `begin` is the end of the warm-up."""
        arrivals, removals, losses, unrecorded = [], [], [], 0
        records = {vehicle: iter(own) for vehicle, own in endings.items()}
        for trip in traffic.trips:
            reason, loss = next(records.get(trip.vehicle, iter(())), (None, None))
            losses.append(loss)
            if reason:
                removals.append(Event(trip.end, "removed", trip.vehicle, detail=reason))
            elif trip.end > begin:
                unrecorded += reason is None
                arrivals.append(trip)
        discarded = traffic.entrance.discarded
        return cls(arrivals, removals, unrecorded, waiting, discarded, losses, begin)

    def metrics(self, duration: float) -> Metrics:
        """With what takes the place of a string's measures among signals and turns."""
        times = [trip.end - trip.start for trip in self.arrivals]
        return {
            "throughput": 3600.0 * len(times) / duration,
            "mean_travel_time": fmean(times) if times else None,
            "max_amplification": None,
            "max_gap_error": None,
            "arrived_vehicles": len(times),
            "removed_vehicles": sum(event.time > self.begin for event in self.removals),
            "waiting_vehicles": self.waiting,
            "discarded_vehicles": self.discarded,
        }

    def notes(self, backlog_told: bool) -> list[Note]:
        causes = list(dict.fromkeys(event.detail for event in self.removals))
        removed = (
            [note("traffic.removed", causes=causes, count=len(self.removals))] if causes else []
        )
        counts = {
            "traffic.waiting": 0 if backlog_told else self.waiting,
            "traffic.discarded": self.discarded,
            "traffic.unconfirmed": self.unrecorded,
        }
        return removed + [note(code, count=count) for code, count in counts.items() if count]


def backlog(
    feeder: Feeder, slowest: float, begin: float, end: float
) -> tuple[float | None, list[Note]]:
    """The share of vehicles that entered into a queue, and what limited each flow that backed up.

    `slowest` is the lowest speed at which anybody would drive on an empty road.
    """
    entries = [entry for entry in feeder.entries if entry.time > begin]
    notes, queue_speed = [], _QUEUED * min(slowest, feeder.densest_speed)
    for route, still in feeder.longest_waits(end).items():
        own = [entry for entry in entries if entry.route == route]
        longest = max([still, *(entry.wait for entry in own)])
        if longest < _BACKLOG:
            continue
        held = [entry.speed < queue_speed for entry in own if entry.wait > _BACKLOG / 3]
        queued = fmean(held) if held else 1.0
        code = "traffic.road-limited" if queued > SPILLED else "traffic.entrance-limited"
        road = note(f"origin.{route}")
        notes.append(note(code, road=road, wait=longest, queued=queued, waiting=feeder.waiting))
    return fmean(e.speed < queue_speed for e in entries) if entries else None, notes
