"""What became of a network's demand: who arrived, who was removed, and who never got in."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from ...coupling.recording import Event
from ...coupling.traffic import Traffic, Trip
from .metrics.measures import Metrics


@dataclass(frozen=True)
class Demand:
    arrivals: list[Trip]
    removals: list[Event]
    unrecorded: int  # of the arrivals, those that SUMO's record of trips does not confirm
    waiting: int
    discarded: int

    @classmethod
    def of(cls, traffic: Traffic, endings: Mapping[str, Sequence[str]]) -> "Demand":
        """`endings` has, for each trip under an id, why SUMO removed the vehicle, if it did."""
        arrivals, removals, unrecorded = [], [], 0
        reasons = {vehicle: iter(own) for vehicle, own in endings.items()}
        for trip in traffic.trips:
            reason = next(reasons.get(trip.vehicle, iter(())), None)
            unrecorded += reason is None
            if reason:
                removals.append(Event(trip.end, "removed", trip.vehicle, detail=reason))
            else:
                arrivals.append(trip)
        entrance = traffic.entrance
        return cls(arrivals, removals, unrecorded, entrance.waiting, entrance.discarded)

    def metrics(self, duration: float) -> Metrics:
        """With what takes the place of a string's measures among signals and turns."""
        times = [trip.end - trip.start for trip in self.arrivals]
        return {
            "throughput": 3600.0 * len(times) / duration,
            "mean_travel_time": fmean(times) if times else None,
            "max_amplification": None,
            "max_gap_error": None,
            "arrived_vehicles": len(times),
            "removed_vehicles": len(self.removals),
            "waiting_vehicles": self.waiting,
            "discarded_vehicles": self.discarded,
        }

    @property
    def caveats(self) -> list[str]:
        causes = ", ".join(Counter(event.detail for event in self.removals))
        notes = {
            f"Removed by SUMO ({causes}), and not counted as arrivals": len(self.removals),
            "Still waiting to enter at the end, a backlog that no measure includes": self.waiting,
            "Discarded by SUMO after waiting in vain to enter": self.discarded,
            "Counted as arrivals, but without the tripinfo to rule out a removal": self.unrecorded,
        }
        return [f"{what}: {n} vehicle{'s' * (n > 1)}." for what, n in notes.items() if n]
