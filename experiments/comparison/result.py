"""`compare`, and what it returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...controllers import Controller
from ...controllers.errors import InputError, suggest
from ...controllers.notes import Note, texts
from ..drawing import PlotsItself, reports
from ..runs.result import RunResult
from ..runs.simulation import Progress
from ..storage.csv_files import write_csv
from ..storage.folders import PathArgument, result_folder
from ..storage.summaries import write_summary
from .entries import Entry, printable
from .finding import finding_of
from .inputs import RunLike, check_out, read_inputs, run_scenarios
from .settings import differing_keys
from .table import differences, notes_on, results_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMED = 4  # runs in a repr


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(PlotsItself):
    """Runs side by side. Differences are taken from the first.

    Attributes:
        table: As results.csv, a row for each run: its metrics, each `<metric>_difference`, the
            theory's verdict, and a `scenario.<key>` for each setting that differs.
        notes: What keeps the runs from being compared like for like.
        sentences: Those of the finding.
    """

    folder: Path
    entries: Sequence[Entry]
    table: pd.DataFrame
    notes: Sequence[Note]
    sentences: Sequence[Note]

    @property
    def caveats(self) -> list[str]:
        return texts(self.notes)

    @property
    def finding(self) -> str:
        """What differs between the runs, and the measures that matter for their question."""
        return " ".join(texts(self.sentences))

    @property
    def runs(self) -> dict[str, RunResult]:
        """Each run under its label."""
        return {entry.label: entry.run for entry in self.entries}

    @property
    def differing_keys(self) -> list[str]:
        return differing_keys([entry.settings for entry in self.entries])

    @property
    def report_path(self) -> Path:
        return self.folder / "report.html"

    def plot(self, name: str | None = None) -> "Figure":
        """One of the report's figures; by default the first that suits all the runs.

        Strings have "speeds", "gaps" and "amplification". Every run has "traffic" and "measures".
        """
        known = reports().comparison_drawings(self.entries)
        name = next(iter(known)) if name is None else name
        if name not in known:
            raise InputError(f"these runs have no figure '{name}'. {suggest(name, known)}")
        return known[name]()

    def __repr__(self) -> str:
        labels = [entry.label for entry in self.entries]
        more = f" and {len(labels) - _NAMED} more" if len(labels) > _NAMED else ""
        return f"<Comparison of {', '.join(labels[:_NAMED])}{more} in {self.folder}>"


def compare(
    runs: Iterable[RunLike] | Mapping[str, RunLike],
    *,
    changes: Mapping[str, Any] | None = None,
    controllers: Sequence[str | Controller] = (),
    controller_files: Sequence[PathArgument] = (),
    out: PathArgument | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Set runs side by side, in `out` or a new folder under results/.

    Each of `runs` is a result folder, what `run` returned, or a scenario, which is run first. They
    are labelled by their names, or by the keys of a mapping. Each scenario gets the `changes`, by
    dotted key, and runs once for each of the `controllers`. Of a finished run, no code is loaded.
    """
    laws = [controllers] if isinstance(controllers, str | Controller) else controllers
    inputs = read_inputs(runs, changes or {}, laws, controller_files)
    check_out(out, inputs)
    with result_folder(out, "compare", overwrite) as folder:
        entries = run_scenarios(inputs, folder, progress)
        table, notes = results_table(entries), notes_on(entries)
        comparison = Comparison(folder, entries, table, notes, finding_of(entries))
        write_csv(comparison.table.reset_index(), folder / "results.csv")
        if progress:
            progress("Drawing the figures", None)
        reports().comparison_report(comparison).write(folder)
        write_summary(folder, "comparison", _summary(comparison))  # last: it marks completion
    return comparison


def _summary(comparison: Comparison) -> dict[str, Any]:
    entries, keys = comparison.entries, comparison.differing_keys
    runs = [
        {
            "run": entry.label,
            "folder": printable(entry.run.folder),
            **{name: entry.run.summary[name] for name in ("title", "complete", "metrics")},
            "differences": differences(entry, entries[0]),
            "scenario": entry.settings and {key: entry.settings.get(key) for key in keys},
            "theory": entry.run.summary["theory"],
        }
        for entry in entries
    ]
    return {
        "finding": comparison.finding,
        "differing_keys": keys,
        "caveats": comparison.caveats,
        "notes": [each.as_dict() for each in comparison.notes],
        "runs": runs,
    }
