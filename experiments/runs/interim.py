"""A simulation that gives its results so far every few seconds."""

import time
from collections.abc import Callable, Sequence
from copy import copy, deepcopy
from pathlib import Path

from ...coupling.driver import Driver
from ...coupling.interrupts import interrupts_deferred, interrupts_noted
from ...coupling.recording import Samples, Sink
from ..scenario import Scenario
from .simulation import Outcome, Progress, Setup, Simulation

#: Gets the outcome so far, the samples in it that no sink has had yet, and the vehicles' names.
Listener = Callable[[Outcome, Samples, Sequence[str]], None]

_SOONEST, _LATEST = 1.0, 5.0  # s of wall time from one interim result to the next
_SHARE = 0.01  # of the time, which they may take within those bounds


class InterimSimulation(Simulation):
    """Sinks get whole chunks of steps, however long those take, and must: a chunk that was cut
    short by the clock would round the sums differently. So the steps since are added to a copy.
    """

    def __init__(self, scenario: Scenario, folder: Path, setup: Setup) -> None:
        super().__init__([scenario], folder, setup)
        self._unsent: list[Samples] = []
        self._seen = -float("inf")  # the time of the latest sample
        self._due: float | None = None
        self._listener: Listener | None = None
        self._interrupts: list[int] = []

    def run_telling(self, listener: Listener, sinks: Sequence[Sink]) -> None:
        self._listener = listener
        with interrupts_noted() as self._interrupts:
            self.run([*sinks, self._note_sent])

    def _note_sent(self, samples: Samples, _: Sequence[str]) -> None:
        self._unsent, self._seen = [], samples.time[-1]

    def _count_step(self, progress: Progress | None, driver: Driver, tick: int) -> None:
        super()._count_step(progress, driver, tick)
        if self._interrupts:
            raise KeyboardInterrupt
        latest = driver.latest
        if len(latest.time) and latest.time[0] > self._seen:
            self._unsent.append(latest)
            self._seen = latest.time[0]
        self._due = self._due or time.monotonic() + _SOONEST
        if self._listener and self.started and time.monotonic() >= self._due:
            began = time.process_time()
            with interrupts_deferred():
                self._tell(self._listener, driver.vehicles.names)
            pause = (time.process_time() - began) / _SHARE
            self._due = time.monotonic() + min(max(pause, _SOONEST), _LATEST)

    def _tell(self, listener: Listener, names: Sequence[str]) -> None:
        unsent, so_far = Samples.joined(self._unsent), copy(self)
        so_far._window = None  # its notes hold only once it has closed
        if self._unsent:
            so_far._totals = deepcopy(self._totals)
            so_far._totals(unsent, names)
        (outcome,) = so_far.outcomes()
        if outcome.metrics.get("arrived_vehicles"):  # only SUMO's finished tripinfo tells
            outcome.metrics["removed_vehicles"] = None
        listener(outcome, unsent, names)
