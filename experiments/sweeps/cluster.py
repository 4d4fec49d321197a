"""Measuring on a Dask cluster. Importing this needs the `cluster` extra.

Each Dask worker simulates in one process of its own, so that neither its threads nor its
heartbeat meet libsumo, and a crashing run does not end it.
"""

import hashlib
import logging
import platform
import shutil
import tempfile
import threading
import time
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from ...controllers import InputError, StringwiseError
from .measuring import Row, Run, describe
from .processes import CrashError, WorkerProcess
from .shipping import Shipment, engine_versions

_CONNECT_SECONDS = 10
_CENSUS_SECONDS = 1.0
_IDLE_SECONDS = 10.0  # after which a simulating process ends, in case its sweep was killed
_ONE_AT_A_TIME = threading.Lock()


class _Station(WorkerPlugin):
    """Dask hands a plugin once to each worker, also to one that joins later."""

    def __init__(self, shipment: Shipment) -> None:
        self._shipment = shipment
        self._versions = engine_versions()

    def setup(self, worker: Any) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="stringwise-", dir=worker.local_directory))
        self._process = WorkerProcess(self._shipment.classes, self._shipment.unpack(self._folder))
        self._idle = threading.Timer(_IDLE_SECONDS, self._rest)

    def measure(self, runs: list[Run]) -> dict[int, Row]:
        if (found := engine_versions()) != self._versions:
            raise InputError(
                f"a Dask worker has the versions {found}. Install {self._versions} there too."
            )
        with _ONE_AT_A_TIME:
            self._idle.cancel()
            try:
                return self._process.measure(runs)
            finally:
                self._idle = threading.Timer(_IDLE_SECONDS, self._rest)
                self._idle.daemon = True
                self._idle.start()

    def _rest(self) -> None:
        with _ONE_AT_A_TIME:
            self._process.stop()

    def teardown(self, worker: Any) -> None:
        self._process.abort()
        threading.Thread(target=self._rest, daemon=True).start()  # the lock may be another sweep's
        shutil.rmtree(self._folder, ignore_errors=True)


def _measure(station: str, runs: list[Run]) -> dict[int, Row]:
    plugins: Any = get_worker().plugins
    if station not in plugins:
        raise CrashError("the Dask worker did not receive the sweep's files")
    return plugins[station].measure(runs)


class ClusterPool:
    """The workers of a Dask scheduler; with `jobs`, at most that many at a time."""

    def __init__(self, address: str, shipment: Shipment, jobs: int | None, owner: str) -> None:
        self._address, self._jobs = address, jobs
        self._census = 0
        self._counted = -_CENSUS_SECONDS
        # The same command gets the same name, and so replaces what it left when it was killed.
        name = f"{platform.node()} {owner} {shipment.fingerprint}".encode(errors="replace")
        self._station = f"stringwise-{hashlib.sha256(name).hexdigest()[:16]}"
        try:
            self._client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--scheduler {address}: no Dask scheduler answers there ({error}). Start one "
                "with 'dask scheduler', and give the address that it prints."
            ) from None
        try:
            self._client.register_plugin(_Station(shipment), name=self._station)
        except Exception as error:
            self.close()
            raise self._trouble(error) from None

    def workers(self) -> int:
        if time.monotonic() - self._counted > _CENSUS_SECONDS:
            try:
                self._census = len(self._client.nthreads())
            except Exception as error:
                raise self._trouble(error) from None
            self._counted = time.monotonic()
        return min(self._census, self._jobs or self._census)

    def submit(self, runs: list[Run]) -> Future[dict[int, Row]]:
        # No worker is named: if it died as the last one, Dask would keep the task for its address,
        # whatever `allow_other_workers` says. With a task a worker, Dask finds the free one.
        try:
            task = self._client.submit(_measure, self._station, runs, pure=False)
        except Exception as error:
            raise self._trouble(error) from None
        future: Future[dict[int, Row]] = Future()

        def settle(finished: Any) -> None:
            try:
                future.set_result(finished.result())
            except KilledWorker:
                future.set_exception(CrashError("its Dask worker died several times"))
            except StringwiseError as error:
                future.set_exception(error)
            except BaseException as error:
                future.set_exception(self._trouble(error))

        task.add_done_callback(settle)
        return future

    def under_way(self) -> float:
        return 0.0

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(Exception):
                self._client.unregister_worker_plugin(self._station)
        # A client that is closed while it seeks a lost scheduler logs a traceback.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        with suppress(Exception):
            self._client.close()
        log.disabled = was_disabled

    def _trouble(self, error: BaseException) -> StringwiseError:
        lost = isinstance(error, CancelledError | OSError) or self._client.status != "running"
        problem = (
            "the connection was lost. Start the scheduler again"
            if lost
            else f"{describe(error)}. Install the same Stringwise for the scheduler and its workers"
        )
        return StringwiseError(
            f"--scheduler {self._address}: {problem}; the same command then resumes the sweep."
        )
