"""What a run keeps on the disk while it lasts, for the case that its process is killed.

Parquet is useless until its footer is written. So each row group has a spare copy, and a
checkpoint holds the rows since then with the results up to the same step. No file is changed once
it has its name, and readers write nothing, so a folder can be opened at any moment.
"""

import json
import shutil
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from pyarrow import feather

from ...controllers.errors import InputError
from ..storage.folders import TRAJECTORIES, UNFINISHED
from ..storage.summaries import to_json

_CHECKPOINT, _CONTENTS, _TAIL = "checkpoint.zip", "contents.json", "tail"


class CheckpointWriter:
    """It never stops a run: on a full disk it gives way."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder / UNFINISHED
        self._folder.mkdir(exist_ok=True)
        self._groups = 0
        self._given_up = False

    def add_group(self, rows: pa.Table) -> None:
        if not self._given_up:
            try:
                feather.write_feather(rows, _spare(self._folder, self._groups), "uncompressed")
                self._groups += 1
            except OSError:
                self.give_up()

    def save(
        self, summary: Mapping[str, Any], tables: Mapping[str, pd.DataFrame], tail: pa.Table
    ) -> None:
        """`tail` has the rows after the last group."""
        if self._given_up:
            return
        contents = {"summary": summary, "groups": self._groups, "tables": list(tables)}
        draft = self._folder / f"{_CHECKPOINT}.part"
        with suppress(OSError, pa.ArrowException):  # the one before still holds
            with ZipFile(draft, "w") as archive:
                archive.writestr(_CONTENTS, to_json(contents))
                for name, table in {**tables, _TAIL: tail}.items():
                    buffer = pa.BufferOutputStream()
                    feather.write_feather(table, buffer, "uncompressed")
                    archive.writestr(name, memoryview(buffer.getvalue()))
            draft.replace(self._folder / _CHECKPOINT)

    def give_up(self) -> bool:
        """Free the disk for the results themselves. False if that was done before."""
        was_saving, self._given_up = not self._given_up, True
        for file in [*self._folder.glob(f"{_CHECKPOINT}*"), *self._folder.glob("*.arrow")]:
            with suppress(OSError):
                file.unlink()
        return was_saving

    def remove(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


@dataclass(frozen=True)
class Checkpoint:
    """A run up to one step. It stays so while the run goes on, and after that has ended."""

    folder: Path
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    groups: int
    tail: pa.Table

    def pieces(self) -> Iterator[pa.Table]:
        """The trajectories in time order."""
        yield from map(self._group, range(self.groups))
        yield self.tail

    def _group(self, number: int) -> pa.Table:
        spare = _spare(self.folder / UNFINISHED, number)
        try:
            with suppress(FileNotFoundError):
                return _plain(feather.read_table(spare))
            with pq.ParquetFile(self.folder / TRAJECTORIES) as finished:
                return finished.read_row_group(number).cast(self.tail.schema)
        except (OSError, ValueError, IndexError):
            raise InputError(f"{spare}: is missing or damaged. Run the scenario again.") from None


def read_checkpoint(folder: Path) -> Checkpoint | None:
    path = folder / UNFINISHED / _CHECKPOINT
    try:
        with ZipFile(path) as archive:
            contents = json.loads(archive.read(_CONTENTS))
            names = [*contents["tables"], _TAIL]
            found = {n: feather.read_table(pa.BufferReader(archive.read(n))) for n in names}
        tail = _plain(found.pop(_TAIL))
        tables = {name: table.to_pandas() for name, table in found.items()}
        return Checkpoint(folder, contents["summary"], tables, contents["groups"], tail)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError, BadZipFile) as error:
        raise InputError(f"{path}: cannot be read ({error}). Run the scenario again.") from None


def _spare(folder: Path, number: int) -> Path:
    return folder / f"rows-{number}.arrow"


def _plain(table: pa.Table) -> pa.Table:
    """With names as text, as they are read from Parquet."""
    for index, column in enumerate(table.schema):
        if pa.types.is_dictionary(column.type):
            table = table.set_column(index, column.name, table[index].cast(column.type.value_type))
    return table
