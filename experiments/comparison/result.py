"""`compare`, and what it returns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...controllers.errors import InputError, suggest
from ..drawing import PlotsItself, reports
from ..runs.running import RunResult
from ..runs.simulation import Progress
from ..storage.csv_files import write_csv
from ..storage.folders import PathArgument, result_folder
from ..storage.summaries import write_summary
from .entries import Entry, RunLike, check_out, open_entries, printable
from .settings import differing_keys
from .table import caveats, differences, results_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NAMED = 4  # runs in a repr


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(PlotsItself):
    """Runs side by side. Differences are taken from the first.

    Attributes:
        table: As results.csv, a row for each run: its metrics, each `<metric>_difference`, the
            theory's verdict, and a `scenario.<key>` for each setting that differs.
        caveats: What keeps the runs from being compared like for like.
    """

    folder: Path
    entries: Sequence[Entry]
    table: pd.DataFrame
    caveats: Sequence[str]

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
    out: PathArgument | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Comparison:
    """Set finished runs side by side, in `out` or a new folder under results/.

    `runs` are result folders or what `run` returned. They are labelled by their folders' names,
    or by the keys of a mapping. No scenario is loaded, so no user's code is run.
    """
    entries = open_entries(runs)
    check_out(out, entries)
    with result_folder(out, "compare", overwrite) as folder:
        comparison = Comparison(folder, entries, results_table(entries), caveats(entries))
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
    return {"differing_keys": keys, "caveats": comparison.caveats, "runs": runs}
