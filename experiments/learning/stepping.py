"""A simulation that stays open between calls, while the user's own code runs."""

import os
import sys
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ...controllers.linear.memory import remembering
from ...coupling.driver import Driver
from ...coupling.sumo.session import Backend, libsumo_is_busy
from ..runs.simulation import Setup, Simulation
from ..scenario import Scenario


class Stepper:
    """Stands between sensing and acting. SUMO ends with `close`, or when this is collected."""

    driver: Driver
    tick: int

    def __init__(self, scenarios: Sequence[Scenario], backend: Backend) -> None:
        stack = ExitStack()
        self.close = weakref.finalize(self, _close, stack)
        try:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="stringwise-")))
            backend = "traci" if backend == "libsumo" and libsumo_is_busy() else backend
            with remembering():
                simulation = Simulation(scenarios, folder, Setup(backend, ["--no-warnings"]))
            self._steps = stack.enter_context(closing(simulation.steps([], metrics=False)))
            self.advance()
        except BaseException:
            self.close()
            raise
        self.prefixes = simulation.prefixes
        self._last = None if simulation.ticks is None else self.tick + simulation.ticks

    @property
    def at_end(self) -> bool:
        if self._last is None:
            return not self.driver.sumo.simulation.getMinExpectedNumber()
        return self.tick == self._last

    def advance(self) -> None:
        with _streams_kept():
            self.driver, self.tick = next(self._steps)


def _close(stack: ExitStack) -> None:
    with _streams_kept():
        stack.close()


@contextmanager
def _streams_kept() -> Iterator[None]:
    """libsumo's session diverts the process's output until it ends, and would swallow a log."""
    streams, saved = (sys.stdout, sys.stderr), {number: os.dup(number) for number in (1, 2)}
    try:
        yield
    finally:
        sys.stdout, sys.stderr = streams
        for number, original in saved.items():
            os.dup2(original, number)
            os.close(original)
