"""What each vehicle hears from its predecessor, and from the head of its platoon.

A receiver keeps each message under the time at which it was sent; the delay applies on reading.
Where one is lost the last stands in, until it goes stale.
"""

from collections.abc import Sequence

import numpy as np

from ...controllers.base import Array
from .channels import Channels
from .history import NEXT, NOW, History
from .vehicles import NOBODY, Mask, Slots, Vehicles

#: Seconds over which `link` fades out and in. A law blends with it between CACC and ACC.
_FADE_OUT, _FADE_IN = 3.0, 30.0
#: The extra speed for closing up adds up along a string. The fade-in pauses for a vehicle that is
#: this much faster than the head of its platoon.
_CLOSING_SPEED = 3.0  # m/s
_RECOVERY = 2.0  # s for which messages must be fresh again before the link fades in


class Radio:
    def __init__(self, vehicles: Vehicles, history: History, step: float) -> None:
        self._vehicles = vehicles
        self._history = history
        self._step = step
        self._channels: Channels | None = None
        self._hears = np.zeros(0, bool)
        self._arrives: dict[int, Mask] = {}
        self._heads: Slots | None = None

    def population_changed(self) -> None:
        slots = np.flatnonzero(self._vehicles.has_channel)
        self._channels = Channels(self._vehicles, slots, self._step) if len(slots) else None

    @property
    def delay_varies(self) -> bool:
        return self._channels is not None and self._channels.delay_varies

    def update(self, tick: int, first_sight: Mask | None, taken: Sequence[int]) -> None:
        """Those at `first_sight` of a predecessor, or just `taken`, have nothing to blend from."""
        vehicles, self._heads = self._vehicles, None
        predecessor = vehicles.predecessor
        self._hears = vehicles.connected & vehicles.connected[predecessor] & (predecessor != NOBODY)
        trusted = self._hears if self._channels is None else self._listen(self._channels, tick)
        change = np.where(trusted, self._step / _FADE_IN, -self._step / _FADE_OUT)
        closing = (trusted & (vehicles.link < 1.0)).nonzero()[0]
        if len(closing):
            speed = self._history.row("speed", NOW)
            excess = speed[closing] - speed[self._head_slots()[closing]]
            change[closing] *= np.clip(1.0 - excess / _CLOSING_SPEED, 0.0, 1.0)
        vehicles.link = np.minimum(np.maximum(vehicles.link + change, 0.0), 1.0)
        if first_sight is not None:
            vehicles.link[first_sight] = trusted[first_sight]
        if taken:
            vehicles.link[taken] = trusted[taken]

    def _listen(self, channels: Channels, tick: int) -> Mask:
        """Decide the fate of the next messages. Returns whose link is to be trusted."""
        vehicles, slots = self._vehicles, channels.slots
        if channels.delay_varies:
            vehicles.v2v_delay[slots] = channels.delays(tick + 1)
        expected, sender = vehicles.extra("expected", True), vehicles.extra("sender", NOBODY)
        silence, steady_for = vehicles.extra("silence"), vehicles.extra("steady_for", _RECOVERY)
        self._arrives = {NOW: expected.copy(), NEXT: expected}
        expected[slots] = channels.delivered(tick + 1, self._history.row("gap", NOW))

        # What the last predecessor said tells nothing about a new one.
        senders = np.where(self._hears, vehicles.code[vehicles.predecessor], NOBODY)
        silence[(senders != sender) & ~vehicles.fresh] = np.inf
        sender[:] = senders
        silence[:] = np.where(self._arrives[NOW], 0.0, silence + self._step)
        stale = np.zeros(len(vehicles), bool)
        stale[slots] = silence[slots] > channels.patience - 1e-9
        steady_for[:] = np.where(stale, 0.0, steady_for + self._step)
        self._hears = self._hears & ~stale
        return self._hears & (steady_for >= _RECOVERY)

    def received(self, signal: str, age: int) -> Array:
        """The value that stands for the message sent at `age`. Ask for NOW before NEXT.

        With none, a command reads as zero and a speed as the vehicle's own.
        """
        sender, _, channel = signal.partition("_")
        row = self._history.row(channel, age)
        sent = row[self._vehicles.predecessor if sender == "predecessor" else self._head_slots()]
        if self._channels is not None and signal in self._history:
            last = self._history.row(signal, age + 1)
            sent = np.where(self._arrives[age] | self._vehicles.fresh, sent, last)
        return np.where(self._hears, sent, row if channel == "speed" else 0.0)

    def _head_slots(self) -> Slots:
        """The front of each unbroken chain of links; on a closed ring, the predecessor."""
        if self._heads is None:
            vehicles = self._vehicles
            linked = vehicles.connected & vehicles.connected[vehicles.predecessor]
            linked &= vehicles.predecessor != NOBODY
            heads = np.where(linked, vehicles.predecessor, np.arange(len(vehicles)))
            for _ in range(len(vehicles).bit_length()):
                heads = heads[heads]
            self._heads = np.where(linked[heads], vehicles.predecessor, heads)
        return self._heads
