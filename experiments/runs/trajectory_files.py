"""trajectories.parquet: written as the run goes, and read in parts."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...controllers.errors import InputError, suggest
from ...coupling.recording import Samples
from ..scenario.record import Record
from ..storage.folders import TRAJECTORIES, UNFINISHED
from .checkpoints import Checkpoint, CheckpointWriter

_ROW_GROUP = 100_000  # rows
_REPEATING = ["time", "vehicle", "predecessor", "mode", "time_gap"]
#: Bytes that are kept free for the file's footer and, once released, for the run's other files.
_RESERVE, _RESERVE_PER_GROUP, _RESERVE_PER_VEHICLE = 200_000, 2000, 500


class TrajectoryWriter:
    """A sink for samples. The file gets its place in the folder once it is closed.

    Parquet is useless without its footer, so room is claimed on the disk before each write. A full
    disk then stops the run while the file can still be finished.
    """

    def __init__(self, folder: Path, record: Record, step: float, spare: CheckpointWriter) -> None:
        self._folder = folder
        self._spare = spare
        self._record = record
        self._step = step
        self._stride = round((record.interval or step) / step)
        self._chosen = np.zeros(0, bool)
        self._start: float | None = None
        self._file = (folder / UNFINISHED / f"{TRAJECTORIES}.part").open("wb")
        self._claimed = self._groups = 0
        self._writer = pq.ParquetWriter(
            self._file,
            Samples.joined([]).table([]).schema,
            use_dictionary=_REPEATING,  # pyright: ignore[reportArgumentType]
            write_statistics=["time"],  # pyright: ignore[reportArgumentType]
            store_schema=False,  # so that names read back as text, not as categories
        )
        self._pending: list[Samples] = []
        self._names: Sequence[str] = ()

    def __call__(self, samples: Samples, names: Sequence[str]) -> None:
        self._names = names
        self._pending.append(self._wanted(samples, names))
        if sum(len(chunk.time) for chunk in self._pending) >= _ROW_GROUP:
            self._spare.add_group(self._write_pending())

    def tail(self, later: Samples, names: Sequence[str]) -> pa.Table:
        """The rows that are in no group yet, and those of `later`."""
        more = [self._wanted(later, names)] if len(later.time) else []
        return Samples.joined([*self._pending, *more]).table(names)

    def _wanted(self, samples: Samples, names: Sequence[str]) -> Samples:
        self._start = float(samples.time[0]) if self._start is None else self._start
        if self._stride > 1 or self._record.vehicles is not None:
            added = np.array(self._record.chosen(names[len(self._chosen) :]), bool)
            self._chosen = np.append(self._chosen, added)
            due = np.rint((samples.time - self._start) / self._step) % self._stride == 0
            samples = samples.select(due & self._chosen[samples.vehicle])
        return samples

    def _write_pending(self) -> pa.Table:
        table, self._pending = Samples.joined(self._pending).table(self._names), []
        if len(table):
            self._write(table)
        return table

    def _write(self, table: pa.Table) -> None:
        """If the table does not fit, as much of its beginning as does."""
        reserve = (
            _RESERVE + _RESERVE_PER_GROUP * self._groups + _RESERVE_PER_VEHICLE * len(self._names)
        )
        try:
            self._claim(self._file.tell() + table.nbytes + reserve)
        except OSError:
            if self._spare.give_up():
                return self._write(table)
            if len(table) > 1000:
                self._write(table.slice(0, len(table) // 2))
            raise
        self._writer.write_table(table, len(table))  # one group, like its spare copy
        self._groups += 1

    def _claim(self, size: int) -> None:
        self._file.flush()
        start, position = max(self._claimed, self._file.tell()), self._file.tell()
        if size <= start:
            return
        if allocate := getattr(os, "posix_fallocate", None):
            allocate(self._file.fileno(), start, size - start)
        else:
            try:
                with open(self._file.fileno(), "wb", closefd=False) as zeros:
                    zeros.seek(start)
                    zeros.write(bytes(size - start))
            finally:
                os.lseek(self._file.fileno(), position, os.SEEK_SET)
        self._claimed = size

    def close(self) -> None:
        try:
            self._write_pending()
        finally:
            with self._file:
                self._writer.close()
                self._file.truncate()
            Path(self._file.name).replace(self._folder / TRAJECTORIES)


def read_trajectories(
    path: Path, vehicles: Sequence[str] | None = None, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    with _open(path) as file:
        columns = _known_columns(path, file.schema.names, columns)
    if vehicles is not None and not len(vehicles):
        return pq.read_schema(path).empty_table().select(columns).to_pandas()
    filters = None if vehicles is None else [("vehicle", "in", list(vehicles))]
    return pq.read_table(path, columns=columns, filters=filters).to_pandas()


def read_batches(path: Path, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    with _open(path) as file:
        columns = _known_columns(path, file.schema.names, columns)
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, columns).to_pandas()


def saved_pieces(
    saved: Checkpoint, vehicles: Sequence[str] | None, columns: Sequence[str] | None
) -> Iterator[pa.Table]:
    """Likewise for a run that has not closed its file."""
    columns = _known_columns(saved.folder, saved.tail.column_names, columns)
    for piece in saved.pieces():
        if vehicles is not None:
            piece = piece.filter(pc.field("vehicle").isin(pa.array(list(vehicles), pa.string())))
        yield piece.select(columns)


def _known_columns(path: Path, known: list[str], columns: Sequence[str] | None) -> list[str]:
    wanted = known if columns is None else [columns] if isinstance(columns, str) else list(columns)
    for name in wanted:
        if name not in known:
            raise InputError(f"{path} has no column '{name}'. {suggest(str(name), known)}")
    return wanted


def _open(path: Path) -> pq.ParquetFile:
    try:
        return pq.ParquetFile(path)
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{path}: cannot be read ({error}). Run the scenario again.") from None
