"""The runs of a comparison: opened, checked and told apart by name."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...controllers import InputError
from ..runs.running import RunResult, open_run
from ..storage.folders import PathArgument
from ..storage.summaries import SUMMARY
from .settings import read_settings

RunLike = RunResult | PathArgument

#: What a comparison needs from a run's summary.
_NEEDED: dict[str, Any] = {
    **dict.fromkeys(("name", "title", "road"), str),
    **dict.fromkeys(("step", "duration"), int | float),
    **dict.fromkeys(("metrics", "theory"), dict),
    "complete": bool,
}


@dataclass(frozen=True)
class Entry:
    """A run, under a label that no other in the comparison has."""

    label: str
    run: RunResult

    @cached_property
    def settings(self) -> dict[str, Any] | None:
        """The scenario by dotted key; None if its file cannot be read."""
        return read_settings(self.run)

    @cached_property
    def why_not_drawn(self) -> str | None:
        """Trajectories are large, so people delete them. The measures still compare."""
        try:
            first = next(self.run.batches(["time"]), None)
            vehicles = self.run.vehicles
        except (OSError, ValueError):
            return "its trajectories.parquet or vehicles.csv is missing or damaged"
        return "it recorded no vehicle" if first is None or vehicles.empty else None


def open_entries(runs: Iterable[RunLike] | Mapping[str, RunLike]) -> list[Entry]:
    if isinstance(runs, str | os.PathLike | RunResult):
        runs = [runs]
    results = [_open(run) for run in (runs.values() if isinstance(runs, Mapping) else runs)]
    if len(results) < 2:
        raise InputError("a comparison needs at least two runs. Name their result folders.")
    if isinstance(runs, Mapping):
        names = [str(name) for name in runs]
    else:
        names = _shortest_names([result.folder for result in results])
    return list(map(Entry, _distinct(map(printable, names)), results))


def check_out(out: PathArgument | None, entries: Sequence[Entry]) -> None:
    """Overwriting must not cost a run that is being compared."""
    if out is None or not Path(out).exists():
        return
    for entry in entries:
        folder = entry.run.folder.resolve()
        if any(Path(out).samefile(place) for place in (folder, *folder.parents)):
            relation = "is" if Path(out).samefile(folder) else "holds"
            raise InputError(f"{out} {relation} one of the runs to compare. Choose another --out.")


def printable(text: object) -> str:
    """A file's name may hold bytes that are no text."""
    return str(text).encode(errors="replace").decode()


def _open(run: RunLike) -> RunResult:
    if not isinstance(run, RunResult | str | os.PathLike):
        raise InputError(
            f"{type(run).__name__} has no result folder to compare. Pass a folder, or what run() "
            "returned."
        )
    folder = run.folder if isinstance(run, RunResult) else Path(run)
    if not folder.is_dir():
        problem = " is a file" if folder.exists() else ": there is no such folder"
        raise InputError(f"{folder}{problem}. Name the result folder of a run.")
    result = open_run(folder)
    summary = result.summary
    wrong = [key for key, kind in _NEEDED.items() if not isinstance(summary.get(key), kind)]
    wrong = wrong or [
        f"metrics.{name}"
        for name, value in result.metrics.items()
        if not isinstance(value, int | float | None)
    ]
    if wrong:
        raise InputError(
            f"{folder / SUMMARY}: {wrong[0]}: is missing or damaged. Run the scenario again."
        )
    return result


def _shortest_names(folders: Sequence[Path]) -> list[str]:
    """Each folder's name, after as many of its parents as tell it from the others."""
    # Not resolved: a link's own name is the one that the user knows.
    paths = [Path(os.path.normpath(folder.absolute())).parts for folder in folders]

    def shortest(own: tuple[str, ...]) -> str:
        depth = 1
        while any(other != own and other[-depth:] == own[-depth:] for other in paths):
            depth += 1
        return Path(*own[-depth:]).as_posix()

    return list(map(shortest, paths))


def _distinct(names: Iterable[str]) -> list[str]:
    labels: list[str] = []
    for name in names:
        label, number = name, 1
        while label in labels:
            number += 1
            label = f"{name} ({number})"
        labels.append(label)
    return labels
