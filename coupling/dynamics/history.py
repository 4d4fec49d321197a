"""The recent past of every signal, read at any delay."""

import numpy as np

from ...controllers.base import Array
from .vehicles import Mask, Slots

#: Ages of rows, in steps. Laws are evaluated for the end of the coming step, so the newest row is
#: a prediction, and a delay of one step or more reads only what has been measured.
NEXT, NOW, BEFORE = 0, 1, 2


class Tap:
    """Where a group of vehicles reads in the history, for one delay each."""

    def __init__(self, slots: Slots, width: int, steps: Array) -> None:
        whole = np.floor(steps + 1e-9).astype(np.intp)
        fraction = np.where(steps - whole > 1e-9, steps - whole, 0.0)
        self.depth = int(whole.max()) + 2
        self.fraction = fraction if fraction.any() else None
        self.offsets = slots - whole * width
        #: Set if all vehicles read the same row, which then needs no gathering.
        self.age = int(whole[0]) if len(slots) == width and whole.min() == whole.max() else None


class History:
    """A ring of rows for each channel: one row a step, one column a slot."""

    def __init__(self) -> None:
        self._depth = 4
        self._head = 0
        self._width = 0
        self._channels: dict[str, Array] = {}

    def __contains__(self, channel: str) -> bool:
        return channel in self._channels

    def open(self, channel: str, values: Array | float = 0.0) -> None:
        """Start a channel as if it had always had these values."""
        self._channels[channel] = np.full((self._depth, self._width), values)

    def row(self, channel: str, age: int) -> Array:
        """A writable view."""
        return self._channels[channel][(self._head - age) % self._depth]

    def advance(self) -> None:
        self._head = (self._head + 1) % self._depth

    def reach(self, steps: float) -> None:
        """Keep enough, from now on, to be read at this delay."""
        if (depth := int(steps) + 3) > self._depth:
            self._deepen(depth)

    def read(self, channel: str, tap: Tap) -> Array:
        """The channel at the tap's delays, interpolated linearly between steps."""
        if tap.depth > self._depth:
            self._deepen(tap.depth)
        if tap.age is not None:
            newer = self.row(channel, tap.age)
            if tap.fraction is None:
                return newer.copy()
            older = self.row(channel, tap.age + 1)
        else:
            rows = self._channels[channel]
            index = tap.offsets + self._head * self._width
            newer = rows.take(index, mode="wrap")
            if tap.fraction is None:
                return newer
            older = rows.take(index - self._width, mode="wrap")
        return newer + tap.fraction * (older - newer)

    def rewrite_past(self, channel: str, slots: Mask, change: Array | float = 0.0) -> None:
        """Give these slots the past that leads to their present at `change` a step."""
        ages = (self._head - np.arange(self._depth)) % self._depth
        present = self.row(channel, NOW)[slots]
        past = np.flatnonzero(ages > NOW)
        values = present - (ages[past, None] - NOW) * change
        self._channels[channel][np.ix_(past, slots)] = values

    def append(self, count: int) -> None:
        self._width += count
        blank = np.zeros((self._depth, count))
        self._channels = {name: np.hstack([rows, blank]) for name, rows in self._channels.items()}

    def keep(self, staying: Mask) -> None:
        self._width = int(staying.sum())
        self._channels = {
            name: rows.compress(staying, axis=1) for name, rows in self._channels.items()
        }

    def _deepen(self, depth: int) -> None:
        """Extend the past backwards as steady driving.

        Row by row, so that the rounding does not depend on who asked for how much first.
        """
        for name, channel in self._channels.items():
            rows = list(np.roll(channel, -1 - self._head, axis=0))
            while len(rows) < depth:
                rows.insert(0, 2.0 * rows[0] - rows[1] if name == "distance" else rows[0])
            self._channels[name] = np.array(rows)
        self._depth, self._head = depth, depth - 1
