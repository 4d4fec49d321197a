"""trajectories.parquet: written as the run goes, and read in parts."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..coupling.recording import Samples

_ROW_GROUP = 200_000  # rows


class TrajectoryWriter:
    """A sink for samples. The file is readable once it is closed."""

    def __init__(self, path: Path) -> None:
        self._writer = pq.ParquetWriter(
            path,
            Samples.joined([]).table([]).schema,
            use_dictionary=["vehicle", "predecessor", "mode"],  # pyright: ignore[reportArgumentType]
            write_statistics=["time"],  # pyright: ignore[reportArgumentType]
            store_schema=False,  # so that names read back as text, not as categories
        )
        self._pending: list[Samples] = []
        self._names: Sequence[str] = ()

    def __call__(self, samples: Samples, names: Sequence[str]) -> None:
        self._pending.append(samples)
        self._names = names
        if sum(len(chunk.time) for chunk in self._pending) >= _ROW_GROUP:
            self._write()

    def _write(self) -> None:
        pending, self._pending = self._pending, []
        if pending:
            self._writer.write_table(pa.concat_tables(c.table(self._names) for c in pending))

    def close(self) -> None:
        try:
            self._write()
        finally:
            self._writer.close()


def read_trajectories(
    path: Path, vehicles: Sequence[str] | None = None, columns: Sequence[str] | None = None
) -> pd.DataFrame:
    filters = None if vehicles is None else [("vehicle", "in", list(vehicles))]
    return pq.read_table(path, columns=columns and list(columns), filters=filters).to_pandas()


def read_batches(path: Path, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, list(columns)).to_pandas()
