"""A sweep's folder, and the journal in it from which the sweep resumes."""

import json
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ...controllers import InputError, StringwiseError
from ..storage.folders import PathArgument, result_folder
from ..storage.summaries import read_summary, to_json, write_summary
from .grid import Grid
from .measuring import Row

JOURNAL = "journal.sqlite"
#: Raise it when a correction changes the results on networks within one version of Stringwise.
_NETWORK_REVISION = 1


def resumable(
    out: PathArgument | None, grid: Grid, fingerprint: str, overwrite: bool
) -> Path | None:
    """The folder in which this very sweep was begun. Without `out`, only an unfinished one."""
    if overwrite:
        return None
    if out is None:
        for folder in sorted(Path("results").glob(f"*-{grid.kind}*")):
            summary = _summary(folder, grid)
            if summary.get("fingerprint") == fingerprint and not summary.get("complete"):
                return folder
        return None
    summary = _summary(Path(out), grid)
    if summary and summary.get("fingerprint") != fingerprint:
        same_grid = summary.get("vary") == grid.axes and summary.get("seeds") == grid.seeds
        what = "scenario, files or software versions" if same_grid else "keys, values or seeds"
        raise InputError(
            f"{out} holds another {grid.kind}: its {what} differ. Choose another --out, or add "
            "--overwrite."
        )
    return Path(out) if summary else None


def _summary(folder: Path, grid: Grid) -> dict[str, Any]:
    try:
        return read_summary(folder, grid.kind)
    except InputError:
        return {}


@contextmanager
def begin(
    out: PathArgument | None, grid: Grid, fingerprint: str, overwrite: bool
) -> Iterator[Path]:
    """A new sweep's folder. What it overwrites is kept unless the block is left normally."""
    with result_folder(out, f"{grid.scenario.name}-{grid.kind}", overwrite) as folder:
        summarise(folder, grid, fingerprint, {"pending": len(grid.runs)})
        yield folder


def summarise(folder: Path, grid: Grid, fingerprint: str, counts: Mapping[str, int]) -> None:
    summary = {
        "name": grid.scenario.name,
        "fingerprint": fingerprint,
        "vary": grid.axes,
        "seeds": grid.seeds,
        "complete": not counts.get("pending"),
        "runs": counts,
    }
    write_summary(folder, grid.kind, summary)


class Journal:
    """Rows by run number. What `add` has returned from is on the disk, whatever happens next."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute("CREATE TABLE IF NOT EXISTS runs (run INTEGER PRIMARY KEY, row TEXT)")
        stored = ((run, json.loads(row)) for run, row in database.execute("SELECT * FROM runs"))
        # A crash may have been the machine's doing, so those runs get another try.
        self.rows: dict[int, Row] = {run: row for run, row in stored if row["status"] != "crashed"}

    def add(self, rows: Mapping[int, Row]) -> None:
        texts = {run: to_json(row) for run, row in rows.items()}
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO runs VALUES (?, ?)", texts.items())
        self.rows |= {run: json.loads(text) for run, text in texts.items()}

    @property
    def outdated(self) -> bool:
        """Whether its runs on networks, if any, were driven otherwise than they would be now."""
        return self._database.execute("PRAGMA user_version").fetchone()[0] != _NETWORK_REVISION

    def renew(self, without: Iterable[int]) -> None:
        """Drop these runs, and vouch for the rest."""
        dropped = set(without)
        with self._database:
            self._database.executemany("DELETE FROM runs WHERE run = ?", [(n,) for n in dropped])
            self._database.execute(f"PRAGMA user_version = {_NETWORK_REVISION}")
        self.rows = {run: row for run, row in self.rows.items() if run not in dropped}


@contextmanager
def open_journal(folder: Path) -> Iterator[Journal]:
    path = folder / JOURNAL
    try:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            yield Journal(database)
    except sqlite3.OperationalError as error:
        raise StringwiseError(f"{path}: {error}. Mend that, and run the sweep again.") from None
    except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
        raise InputError(f"{path}: is damaged ({error}). Add --overwrite to start anew.") from None
