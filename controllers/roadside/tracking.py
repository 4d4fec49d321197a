"""The unit's memory of the trajectories that it has measured."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from ..base import Array

SAMPLE_INTERVAL = 0.1  # s

_MEMORY = 1500  # samples
_AVERAGED = 10  # samples, against the noise
_WINDOW = 8  # such averages, over which a change of speed counts as a disturbance
_NOISE_FLOOR = 8.0  # standard errors of an average


@dataclass(frozen=True)
class Snapshot:
    """The vehicles in range, with noise. `ahead` indexes them; −1 is nobody."""

    time: float
    vehicles: Sequence[str]
    speed: Array
    gap: Array
    ahead: Sequence[int]


@dataclass
class Track:
    """Rows of time, speed, the predecessor's speed and the gap."""

    rows: deque[tuple[float, float, float, float]] = field(
        default_factory=lambda: deque(maxlen=_MEMORY)
    )
    predecessor: str | None = None
    since: float = 0.0  # when it got this predecessor

    @property
    def speed(self) -> float:
        recent = [row[1] for row in islice(reversed(self.rows), _AVERAGED)]
        return max(sum(recent) / len(recent), 0.0)

    @property
    def gap(self) -> float:
        return self.rows[-1][3]

    def swing(self) -> float:
        """By how much the speed has varied lately, in m/s."""
        speeds = [row[1] for row in islice(reversed(self.rows), _AVERAGED * _WINDOW)]
        whole = len(speeds) // _AVERAGED * _AVERAGED
        return (
            float(np.ptp(np.reshape(speeds[:whole], (-1, _AVERAGED)).mean(axis=1)))
            if whole
            else 0.0
        )

    def following(self) -> Array:
        """The columns of the rows behind the present predecessor."""
        rows = np.array(self.rows)
        return rows[rows[:, 0] >= self.since].T


def detectable_swing(threshold: float, speed_noise: float) -> float:
    """The threshold, raised if need be so that noise alone never counts as a disturbance."""
    return max(threshold, _NOISE_FLOOR * speed_noise / math.sqrt(_AVERAGED))


class Tracker:
    def __init__(self) -> None:
        self.tracks: dict[str, Track] = {}

    def add(self, seen: Snapshot) -> None:
        speeds, gaps = seen.speed.tolist(), seen.gap.tolist()
        self.tracks = {name: self.tracks.get(name) or Track() for name in seen.vehicles}
        for track, speed, gap, ahead in zip(
            self.tracks.values(), speeds, gaps, seen.ahead, strict=True
        ):
            predecessor = seen.vehicles[ahead] if ahead >= 0 else None
            if predecessor != track.predecessor:
                track.predecessor, track.since = predecessor, seen.time
            ahead_speed, gap = (speeds[ahead], gap) if ahead >= 0 else (math.nan, math.nan)
            track.rows.append((seen.time, speed, ahead_speed, gap))
