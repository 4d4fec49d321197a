"""Which V2V messages get through: beacons, loss, range and outages; and how late they are."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ...controllers.base import Array
from .equipment import Channel
from .noise import Keys, keys_for, uniform
from .vehicles import Mask, Slots, Vehicles

_JITTER_INTERVAL = 1.0  # s between independent values of the extra delay
_LOSS, _JITTER, _PHASE = range(3)  # streams of random numbers


def _uniform(keys: Keys, counter: int, stream: int) -> Array:
    return uniform(keys, 3 * counter + stream + 1)


class Channels:
    """The receivers whose link is not ideal, for one population of vehicles.

    The links from further neighbours each have a `name`, and luck of their own.
    """

    def __init__(self, vehicles: Vehicles, slots: Slots, step: float, name: str = "") -> None:
        self._name = name
        self._vehicles = vehicles
        self.slots = slots
        self._step = step
        each: Sequence[Channel] = [
            c for s in slots.tolist() if (c := vehicles.equipment[s].channel)
        ]
        self._keys = keys_for([channel.key for channel in each], name)
        self.hold_off = np.array([channel.hold_off for channel in each])
        self.matched = np.array([channel.matched for channel in each])
        rows = [(c.period, c.jitter, c.loss, c.burst, c.range, c.timeout) for c in each]
        self._period, self._jitter, self._loss, burst, self._range, timeout = np.array(rows).T
        self._base_delay = np.array([vehicles.equipment[s].v2v_delay for s in slots.tolist()])
        self.delay_varies = bool(self._jitter.any())
        #: The silence after which the last message is stale.
        self.patience = self._period + timeout
        self._phase = _uniform(self._keys, 0, _PHASE)
        # Gilbert's chain: a burst lasts `burst` on average, and bursts take up `loss` of the time.
        # Where bursts would be shorter than those of independent loss, loss is independent.
        kept = 1.0 - self._loss
        self._recovery = np.minimum(self._period / np.maximum(burst, 1e-9), kept)
        self._onset = np.divide(
            self._recovery * self._loss, kept, out=np.ones(len(kept)), where=kept > 0
        )
        self._outages = defaultdict(list)
        for index, channel in enumerate(each):
            self._outages[channel.outages].append(index)

    def delivered(self, tick: int, gap: Array) -> Mask:
        """Whether a message that is sent at `tick` reaches each receiver."""
        beats = (np.array([[tick - 1], [tick]]) * self._step + 1e-9) / self._period + self._phase
        due = np.floor(beats[1]) > np.floor(beats[0])
        in_burst = self._vehicles.extra(f"in_burst{self._name}", False)
        was, luck = in_burst[self.slots], _uniform(self._keys, tick, _LOSS)
        lost = np.where(was, luck >= self._recovery, luck < self._onset)
        lost = np.where(
            self._vehicles.fresh[self.slots], luck < self._loss, np.where(due, lost, was)
        )
        in_burst[self.slots] = lost
        arrives = due & ~lost & (gap[self.slots] <= self._range)
        time = tick * self._step + 1e-9
        for periods, indices in self._outages.items():
            if any(start <= time < end for start, end in periods):
                arrives[indices] = False
        return arrives

    def delays(self, tick: int) -> Array:
        """Each link's own delay, plus a share of its jitter that wanders from 0 to 1."""
        whole, part = divmod(tick * self._step / _JITTER_INTERVAL, 1.0)
        before, after = (_uniform(self._keys, int(whole) + k, _JITTER) for k in (0, 1))
        return self._base_delay + self._jitter * (before + part * (after - before))
