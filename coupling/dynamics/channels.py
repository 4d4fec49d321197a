"""Which V2V messages get through: beacons, loss, range and outages; and how late they are."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...controllers.base import Array
from .equipment import Channel
from .noise import Keys, keys_for, uniform
from .vehicles import Mask, Slots, Vehicles

_JITTER_INTERVAL = 1.0  # s between independent values of the extra delay
_LOSS, _JITTER, _PHASE = range(3)  # streams of random numbers


def _uniform(keys: Keys, counter: int | NDArray[np.int64], stream: int) -> Array:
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
        rows = [(c.period, c.jitter, c.loss, c.recovery, c.range, c.timeout) for c in each]
        self._period, self._jitter, self._loss, self._recovery, self._range, timeout = np.array(
            rows
        ).T
        self._beacons = np.array([channel.beacons for channel in each])
        self._base_delay = np.array([vehicles.equipment[s].v2v_delay for s in slots.tolist()])
        self.delay_varies = bool(self._jitter.any())
        #: The silence after which the last message is stale.
        self.patience = np.maximum(self._period, step) + timeout
        # Without a rate, each message is sent at a step.
        self._phase = _uniform(self._keys, 0, _PHASE) * self._beacons
        # Gilbert's chain: a burst lasts `burst` on average, and bursts take up `loss` of the time.
        kept = 1.0 - self._loss
        self._onset = np.divide(
            self._recovery * self._loss, kept, out=np.ones(len(kept)), where=kept > 0
        )
        self._outages = defaultdict(list)
        for index, channel in enumerate(each):
            self._outages[channel.outages].append(index)

    def delivered(self, tick: int, gap: Array) -> tuple[Mask, Array]:
        """Who gets a message that is sent within half a step of `tick`, and the mixture of each.

        A mixture has two rows of weights: for the mean over that time of the newest message, and
        for the newest at its end. They weigh the newest before, and the sender's values at the
        step before `tick`, at `tick` and at the step after it.
        """
        edges = (tick + np.array([[-0.5], [0.5]])) * self._step / self._period + self._phase
        before, last = np.floor(edges + 1e-9).astype(np.int64)
        in_range, arrives = gap[self.slots] <= self._range, np.zeros(len(last), bool)
        mean = np.tile(np.eye(4)[0], (len(last), 1))
        newest = mean.copy()
        for later in range(1, int((last - before).max()) + 1):
            number = before + later
            offset = ((number - self._phase) * self._period / self._step - tick) * self._beacons
            through = (
                self._survives(number, number <= last, (tick + offset) * self._step) & in_range
            )
            sample = [
                0.0 * offset,
                np.maximum(-offset, 0.0),
                1.0 - np.abs(offset),
                np.maximum(offset, 0.0),
            ]
            change = (np.column_stack(sample) - newest) * through[:, None]
            mean += change * np.where(self._beacons, 0.5 - offset, 1.0)[:, None]
            newest += change
            arrives |= through
        return arrives, np.stack([mean, newest], axis=1)

    def _survives(self, number: NDArray[np.int64], due: Mask, time: Array) -> Mask:
        """Whether the message with this number is `due`, and is neither lost nor in an outage."""
        in_burst = self._vehicles.extra(f"in_burst{self._name}", False)
        was, luck = in_burst[self.slots], _uniform(self._keys, number, _LOSS)
        lost = np.where(was, luck >= self._recovery, luck < self._onset)
        lost = np.where(self._vehicles.fresh[self.slots] & ~self._beacons, luck < self._loss, lost)
        in_burst[self.slots] = np.where(due, lost, was)
        survives = due & ~lost
        for periods, indices in self._outages.items():
            for start, end in periods:
                survives[indices] &= (time[indices] + 1e-9 < start) | (time[indices] + 1e-9 >= end)
        return survives

    def delays(self, tick: int) -> Array:
        """Each link's own delay, plus a share of its jitter that wanders from 0 to 1."""
        whole, part = divmod(tick * self._step / _JITTER_INTERVAL, 1.0)
        before, after = (_uniform(self._keys, int(whole) + k, _JITTER) for k in (0, 1))
        return self._base_delay + self._jitter * (before + part * (after - before))
