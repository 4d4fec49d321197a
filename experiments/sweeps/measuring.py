"""What a worker process does with a pack of runs."""

import pickle
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...controllers import InputError, StringwiseError, load_controllers, register
from ...controllers.linear.memory import remembering
from ...controllers.notes import Note, note
from ..prediction.analysis import MOST_KINDS, analyze
from ..prediction.worst_case import has_ranges
from ..runs.simulation import simulate
from ..scenario import Scenario
from .grid import objection
from .shipping import relocated

#: A run's status, reason, metrics, caveats and theory, by column.
Row = dict[str, Any]

THEORY = (
    *("theory_plant_stable", "theory_string_stable", "theory_rightmost_real"),
    *("theory_peak_gain", "theory_peak_omega", "theory_gap_error_peak_gain", "theory_reason"),
)
#: Release 08c2096 stored a row's notes as text alone. These words in it give the code.
_STORED_AS_TEXT = {
    "got no vehicle": "traffic.empty-group",
    "The entrance limited the flow": "traffic.entrance-limited",
    "The road limited the flow": "traffic.road-limited",
    "The safety envelope, not the law": "run.law-displaced",
    "a V2V link that delivers every step": "analysis.link",
}


def notes_in(row: Mapping[str, Any], column: str = "caveats") -> list[Note]:
    """The notes of a row's run, or those of its theory in the column `theory_notes`."""

    def migrated(text: str) -> Note:
        codes = (code for words, code in _STORED_AS_TEXT.items() if words in text)
        return Note(next(codes, f"stored.{text[:20]}"), {"said": text}, text)

    stored = row.get(column, ())
    return [migrated(each) if isinstance(each, str) else Note.from_dict(each) for each in stored]


@dataclass(frozen=True)
class Run:
    number: int
    point: int
    source: str  # names the scenario in messages
    tables: dict[str, Any]


class Bench:
    """Measures packs. A run that is missing from an answer was in a pack that failed."""

    def __init__(self, classes: bytes, paths: dict[str, str]) -> None:
        for kind in pickle.loads(classes):
            register(kind)
        self._paths = paths
        self._files: list[str] = []
        self._theories: dict[int, Row] = {}

    @remembering()
    def measure(self, runs: list[Run], progress: Callable[[float], None]) -> dict[int, Row]:
        rows, ready = {}, []
        for run in runs:
            try:
                ready.append((run, self._scenario(run)))
            except Exception as error:
                rows[run.number] = _failure(error)
        try:
            outcomes = simulate(
                [scenario for _, scenario in ready],
                trajectories=False,
                progress=lambda _, done: progress(done or 0.0),
            )
            measured = [
                {"status": "ok", **outcome.metrics, "caveats": [n.as_dict() for n in outcome.notes]}
                for outcome in outcomes
            ]
        except Exception as error:
            if len(ready) > 1:
                return rows
            measured = [_failure(error)]
        for (run, scenario), row in zip(ready, measured, strict=True):
            rows[run.number] = row | self._theory(run.point, scenario)
        return rows

    def _scenario(self, run: Run) -> Scenario:
        tables = relocated(run.tables, self._paths)
        if tables["controller_files"] != self._files:
            for file in tables["controller_files"]:
                load_controllers(file)
            self._files = tables["controller_files"]
        scenario = Scenario.from_tables(tables, run.source, Path(), load_files=False)
        if error := objection(scenario):
            raise error
        return scenario

    def _theory(self, point: int, scenario: Scenario) -> Row:
        if point not in self._theories or has_ranges(scenario):  # or the seed changes nothing
            self._theories[point] = _predict(scenario)
        return self._theories[point]


def _predict(scenario: Scenario) -> Row:
    try:
        found = analyze(scenario, most_kinds=MOST_KINDS)
        root = found.rightmost_root
        figures = (
            *(found.plant_stable, found.string_stable, None if root is None else root.real),
            *(found.peak_gain, found.peak_omega, found.gap_error_peak_gain, found.reason),
        )
        notes = list(found.theory_notes)
        if found.model and has_ranges(scenario):
            notes.append(note("analysis.drawn"))
    except Exception as error:  # a law that fails in analysis must not cost the run's metrics
        return {"theory_reason": describe(error)}
    return dict(zip(THEORY, figures, strict=True)) | {"theory_notes": [n.as_dict() for n in notes]}


def _failure(error: Exception) -> Row:
    if isinstance(error, OSError | MemoryError):  # the machine's fault, so worth another try
        return {"status": "crashed", "reason": describe(error)}
    status = "invalid" if isinstance(error, InputError) else "failed"
    return {"status": status, "reason": describe(error)}


def describe(error: BaseException) -> str:
    text = str(error) if isinstance(error, StringwiseError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())
