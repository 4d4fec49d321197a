"""Whom each vehicle hears by V2V, and how far it trusts each link.

A receiver keeps each message under the time at which it was sent; the delay applies on reading.
The newest is held until the next one arrives, or until it goes stale.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...controllers.base import Array
from .channels import Channels
from .history import NEXT, NOW, History
from .neighbours import Neighbours
from .platoons import Platoons
from .vehicles import NOBODY, Mask, Slots, Vehicles

#: The extra speed for closing up adds up along a string. The fade-in pauses for a vehicle that is
#: this much faster than the head of its platoon.
_CLOSING_SPEED = 3.0  # m/s
#: Seconds of recovery for each second of a dropout. One that strikes during a recovery counts
#: more, so that a bad link settles in the fallback and does not flap.
_RECOVERY, _RELAPSE = 1.25, 6.0
#: Three links in a row that have faded below this are an outage.
_LOST = 0.25
#: The mixture of a link that passes on the sender's present value. `Channels.delivered` has more.
_AS_IT_IS = np.array([[0.0, 0.0, 1.0, 0.0]] * 2)


class Link:
    """From the vehicle at one offset to each receiver. `strength` is what a law reads as `link`."""

    def __init__(self, vehicles: Vehicles, offset: int, step: float) -> None:
        self._vehicles, self._step = vehicles, step
        self._name = "" if offset == -1 else f":{offset}"
        self.hears = np.zeros(0, bool)
        #: By age, what each receiver has of the sender's values; empty if all links are ideal.
        self.mixtures: dict[int, Array] = {}
        self.population_changed()

    def population_changed(self) -> None:
        vehicles = self._vehicles
        slots = np.flatnonzero(vehicles.has_channel)
        self.channels = Channels(vehicles, slots, self._step, self._name) if len(slots) else None
        self.mixtures = {}

    @property
    def strength(self) -> Array:
        return self._column("link")

    def _column(self, name: str, default: Any = 0.0) -> NDArray[Any]:
        return self._vehicles.extra(name + self._name, default)

    def listen(self, tick: int, hears: Mask, senders: Slots, distance: Array) -> tuple[Mask, Array]:
        """Decide the fate of the next messages. Returns who trusts the link, and how it changes."""
        vehicles, channels, step = self._vehicles, self.channels, self._step
        self.hears = hears
        if channels is None:
            return hears, np.where(hears, step / vehicles.fade_in, -step / vehicles.fade_out)
        slots, expected = channels.slots, self._column("expected", True)
        arrives, mixture = expected.copy(), self._column("mixture", _AS_IT_IS)
        self.mixtures = {NOW: mixture.copy(), NEXT: mixture}
        mixture[:] = _AS_IT_IS
        expected[slots], mixture[slots] = channels.delivered(tick + 1, distance)

        # What the last sender said tells nothing about a new one.
        sender, silence = self._column("sender", NOBODY), self._column("silence")
        codes = np.where(hears, vehicles.code[senders], NOBODY)
        another = (codes != sender) & ~vehicles.fresh
        silence[another], sender[:] = np.inf, codes
        silence[:] = np.where(arrives, 0.0, silence + step)
        stale = np.zeros(len(vehicles), bool)
        stale[slots] = silence[slots] > channels.patience - 1e-9
        steady_for = self._column("steady_for", np.inf)
        steady_for[:] = np.where(stale, 0.0, steady_for + step)
        self.hears = hears & ~stale

        matched, hold_off = np.zeros(len(vehicles), bool), np.zeros(len(vehicles))
        matched[slots], hold_off[slots] = channels.matched, channels.hold_off
        # After an outage a whole string has to close up, and the speed for that adds up along it.
        lost = hears & (self.strength < _LOST)
        outage = lost & lost[senders] & lost[senders[senders]]
        share = np.where(matched, self._pace(stale, another | ~hears | outage), 1.0)
        trusted = self.hears & (steady_for >= hold_off * share)
        waiting = np.where(matched & self.hears, 0.0, -step / vehicles.fade_out)
        return trusted, np.where(trusted, step / (vehicles.fade_in * share), waiting)

    def _pace(self, stale: Mask, slowly: Mask) -> Array:
        """The share of `fade_in` at which the link comes back in a time that matches the dropouts.

        Those that go `slowly` take all of it, as behind a new sender.
        """
        vehicles, missing = self._vehicles, 1.0 - self.strength
        share, weight = self._column("share", 1.0), self._column("weight")
        first = np.where(missing > 0.0, _RELAPSE, _RECOVERY)
        weight[:] = np.where(weight > 0.0, weight, first) * stale
        owed = share * missing + weight * self._step / vehicles.fade_in
        faded = np.minimum(missing + self._step / vehicles.fade_out, 1.0)
        share[stale] = np.minimum(owed / faded, 1.0)[stale]
        share[slowly] = 1.0
        return share


class Radio:
    """The link from the predecessor, and those from any other neighbour that a law listens to."""

    def __init__(
        self,
        vehicles: Vehicles,
        history: History,
        neighbours: Neighbours,
        platoons: Platoons,
        step: float,
    ) -> None:
        self._vehicles, self._history, self.step = vehicles, history, step
        self._neighbours, self._platoons = neighbours, platoons
        self._links = {-1: Link(vehicles, -1, step)}
        self.tick = 0

    def population_changed(self) -> None:
        for link in self._links.values():
            link.population_changed()

    @property
    def delay_varies(self) -> bool:
        channels = self._links[-1].channels
        return channels is not None and channels.delay_varies

    def link(self, offset: int) -> Link:
        if offset not in self._links:
            link = self._links[offset] = Link(self._vehicles, offset, self.step)
            link.strength[:] = self._fade(offset)
        return self._links[offset]

    def heads(self) -> Slots:
        """The head of each vehicle's platoon; on a closed ring, its predecessor."""
        platoons = self._platoons
        return np.where(platoons.closed, self._vehicles.predecessor, platoons.heads)

    def update(self, tick: int, first_sight: Mask | None, taken: Sequence[int]) -> None:
        """Those at `first_sight` of a predecessor, or just `taken`, have nothing to blend from."""
        self.tick, channels = tick, self._links[-1].channels
        if channels is not None and channels.delay_varies:
            self._vehicles.v2v_delay[channels.slots] = channels.delays(tick + 1)
        for offset, link in self._links.items():
            trusted = self._fade(offset)
            if first_sight is not None:
                link.strength[first_sight] = trusted[first_sight]
            if taken:
                link.strength[taken] = trusted[taken]

    def _fade(self, offset: int) -> Mask:
        vehicles, link = self._vehicles, self._links[offset]
        senders, distance = self._neighbours.at(offset)
        hears = self._platoons.follows
        if offset != -1:
            hears = vehicles.connected & vehicles.connected[senders] & (senders != NOBODY)
        strength = link.strength
        if link.channels is None and not np.count_nonzero(strength != hears):
            link.hears = hears
            return hears  # ideal, and faded all the way
        trusted, change = link.listen(self.tick, hears, senders, distance)
        closing = (trusted & (strength < 1.0)).nonzero()[0]
        if len(closing):
            speed = self._history.row("speed", NOW)
            excess = speed[closing] - speed[self.heads()[closing]]
            change[closing] *= np.clip(1.0 - excess / _CLOSING_SPEED, 0.0, 1.0)
        np.minimum(np.maximum(strength + change, 0.0), 1.0, out=strength)
        return trusted
