"""Keeps the history of the signals that laws read, and only of those."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...controllers.base import MESSAGE_SIGNALS, Array
from .history import NEXT, NOW, History
from .v2v import Radio
from .vehicles import NOBODY, Mask, Slots, Vehicles

#: The channels that the coupling itself needs. The others derive from these.
MEASURED = ("speed", "distance", "gap", "acceleration", "command")


class Signals:
    def __init__(self, vehicles: Vehicles, history: History, radio: Radio) -> None:
        self._vehicles = vehicles
        self._history = history
        self._sources: dict[str, Callable[[int], Array]] = {
            "predecessor_speed": lambda age: self._of(self._vehicles.predecessor, "speed", age),
            "predecessor_acceleration": lambda age: self._of(
                self._vehicles.predecessor, "acceleration", age
            ),
            "follower_speed": lambda age: self._of(self._followers(), "speed", age),
            "follower_gap": self._follower_gap,
            **{signal: partial(radio.received, signal) for signal in MESSAGE_SIGNALS},
        }
        self._in_use: list[str] = []

    def require(self, signal: str) -> None:
        """Open a derived channel when a law first reads it."""
        if signal == "jerk":  # written with the actuator's state
            self._history.open(signal)
            return
        self._history.open(signal, self._sources[signal](NOW))
        self._history.row(signal, NEXT)[:] = self._sources[signal](NEXT)
        self._in_use.append(signal)

    def update(self, first_sight: Mask | None) -> None:
        """Write the present and the prediction; also the past, where a vehicle has none."""
        for signal in self._in_use:
            for age in (NOW, NEXT):
                self._history.row(signal, age)[:] = self._sources[signal](age)
            if first_sight is not None:
                looks_back = signal.startswith("follower")
                self._history.rewrite_past(
                    signal, self._vehicles.fresh if looks_back else first_sight
                )

    def _of(self, others: Slots, channel: str, age: int) -> Array:
        """With nobody there a vehicle reads its own value, so that differences vanish."""
        row = self._history.row(channel, age)
        return np.where(others == NOBODY, row, row[others])

    def _followers(self) -> Slots:
        """SUMO's leaders, inverted, which unlike its getFollower also holds across junctions."""
        vehicles = self._vehicles
        gap = self._history.row("gap", NOW)
        behind = np.flatnonzero(vehicles.predecessor != NOBODY)
        behind = behind[gap[behind] <= vehicles.sensor_range[vehicles.predecessor[behind]]]
        behind = behind[np.argsort(gap[behind], kind="stable")]
        followed, nearest = np.unique(vehicles.predecessor[behind], return_index=True)
        followers = np.full(len(vehicles), NOBODY)
        followers[followed] = behind[nearest]
        return followers

    def _follower_gap(self, age: int) -> Array:
        followers = self._followers()
        gap = self._history.row("gap", age)[followers]
        return np.where(followers == NOBODY, self._vehicles.sensor_range, gap)
