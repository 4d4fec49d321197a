"""Where packs are measured, and how they are handed out until every run has a row."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from queue import LifoQueue
from typing import Protocol

from .grid import Grid
from .machine import usable_cores
from .measuring import Row, Run
from .processes import CrashError, WorkerProcess
from .shipping import Shipment, tables_of

_POLL_SECONDS = 0.1


class Pool(Protocol):
    def workers(self) -> int:
        """How many packs can be measured at once just now."""
        ...

    def submit(self, runs: list[Run]) -> Future[dict[int, Row]]:
        """The future fails with `CrashError` if the process ends."""
        ...

    def under_way(self) -> float:
        """Runs' worth of work done in unfinished packs."""
        ...

    def close(self) -> None: ...


class LocalPool:
    """Processes on this machine, which read the user's files where they are."""

    def __init__(self, shipment: Shipment, jobs: int | None) -> None:
        self._processes = [
            WorkerProcess(shipment.classes, {}) for _ in range(jobs or usable_cores())
        ]
        self._threads = ThreadPoolExecutor(len(self._processes))
        self._idle: LifoQueue[WorkerProcess] = LifoQueue()  # the last used has started already
        for process in self._processes:
            self._idle.put(process)

    def workers(self) -> int:
        return len(self._processes)

    def submit(self, runs: list[Run]) -> Future[dict[int, Row]]:
        return self._threads.submit(self._measure, runs)

    def _measure(self, runs: list[Run]) -> dict[int, Row]:
        process = self._idle.get()
        try:
            return process.measure(runs)
        finally:
            self._idle.put(process)

    def under_way(self) -> float:
        return sum(process.done for process in self._processes)

    def close(self) -> None:
        for process in self._processes:
            process.abort()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            process.stop()


def measure_all(
    grid: Grid, runs: Sequence[int], pool: Pool, waiting: Callable[[], None]
) -> Iterator[dict[int, Row]]:
    """Rows as they finish. A pack that fails is halved until the run at fault is alone."""
    points = grid.valid

    def order(number: int) -> Run:
        point = points[grid.point_of(number)]
        tables = tables_of(point) | {"seed": grid.seed_of(number)}
        return Run(number, grid.point_of(number), point.name, tables)

    queue = deque(grid.packed(runs, max(pool.workers(), 1)) if runs else ())
    running: dict[Future[dict[int, Row]], list[int]] = {}
    crashed_alone = set()
    while queue or running:
        while queue and len(running) < max(pool.workers(), 1):
            pack = queue.popleft()
            running[pool.submit([order(number) for number in pack])] = pack
        for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
            pack, rows = running.pop(future), {}
            try:
                rows = future.result()
            except CrashError as error:
                # One crash may have come from outside; a second is taken as the run's own.
                if len(pack) == 1 and pack[0] in crashed_alone:
                    rows = {pack[0]: {"status": "crashed", "reason": str(error)}}
                elif len(pack) == 1:
                    crashed_alone.add(pack[0])
            yield rows
            left = [number for number in pack if number not in rows]
            queue.extend(half for half in (left[: len(left) // 2], left[len(left) // 2 :]) if half)
        waiting()
