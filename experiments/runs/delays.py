"""The time that traffic loses after the warm-up: on the road, and waiting to enter it."""

from collections.abc import Callable, Mapping, Sequence
from math import fsum

from ...coupling.driver import Driver
from ...coupling.traffic import Traffic, Trip
from .metrics.measures import Metrics


class Delays:
    """A step hook, which measures from step `first` to step `last`, or until all have left.

    All the time that is lost between them counts, whoever loses it. It is divided by the vehicles
    that became due meanwhile, which no jam can change.
    """

    def __init__(
        self, traffic: Traffic, waiting: Callable[[], int], first: int | None, last: int | None
    ) -> None:
        self._traffic, self._waiting, self._first, self._last = traffic, waiting, first, last
        self._waited = 0.0
        self._due_before = self._trips_before = 0
        self._lost_before: dict[str, float] = {}
        self._lost_at_end: dict[str, float] | None = None

    def __call__(self, driver: Driver, tick: int) -> None:
        if self._first is None or tick > self._first:
            self._waited += self._waiting() * driver.step_length
        elif tick == self._first:
            self._due_before, self._trips_before = self._due(), len(self._traffic.trips)
            self._lost_before = _time_losses(driver)
        if tick == self._last:
            self._lost_at_end = _time_losses(driver)

    def _due(self) -> int:
        return self._traffic.departures + self._waiting() + self._traffic.entrance.discarded

    def metrics(self, losses: Sequence[float | None]) -> Metrics:
        """`losses` has SUMO's time loss of each trip that has ended."""
        traffic, due = self._traffic, self._due() - self._due_before
        ended = list(zip(traffic.trips, losses, strict=True))[self._trips_before :]
        at_end = self._lost_at_end if len(traffic.driver.vehicles) else {}
        if at_end is None or due <= 0 or any(loss is None for _, loss in ended):
            return {"mean_delay": None, "mean_time_loss": None}
        lost = _lost_since(self._lost_before, ended, at_end)
        return {"mean_delay": (lost + self._waited) / due, "mean_time_loss": lost / due}


def _lost_since(
    before: Mapping[str, float],
    ended: Sequence[tuple[Trip, float | None]],
    at_end: Mapping[str, float],
) -> float:
    earlier = dict(before)
    losses = [*((trip.vehicle, loss or 0.0) for trip, loss in ended), *at_end.items()]
    return fsum(max(loss - earlier.pop(vehicle, 0.0), 0.0) for vehicle, loss in losses)


def _time_losses(driver: Driver) -> dict[str, float]:
    return {v: max(driver.sumo.vehicle.getTimeLoss(v), 0.0) for v in driver.vehicles.ids}
