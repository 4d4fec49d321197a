"""A sweep's results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...controllers import InputError
from ...controllers.errors import suggest
from ...controllers.notes import texts
from ..drawing import PlotsItself, reports
from ..measurement.intervals import mean_intervals
from ..runs.metrics.labels import LABELS
from ..scenario import Scenario
from ..storage.folders import report_in
from .grid import Grid
from .measuring import THEORY, Row, notes_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COUNTS = ("collisions", "teleports", "rsu_commands", "vehicles", "controlled_vehicles")
_VERDICTS = ("theory_plant_stable", "theory_string_stable")
_TYPES = {
    **dict.fromkeys((*LABELS, *THEORY[:-1]), "float64"),
    **dict.fromkeys(_COUNTS, "Int64"),
    **dict.fromkeys(_VERDICTS, "boolean"),
}
#: Measures of `intervals` alone: whether a run has any of these.
_ANY = {"any_collision": "collisions", "any_teleport": "teleports"}
#: The measures that count or say yes or no. Their intervals are not symmetric.
COUNTED = {*_COUNTS, *_VERDICTS, *_ANY, *(name for name in LABELS if name.endswith("_vehicles"))}


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(PlotsItself):
    """`results` has a row for each run; `resumed` of them were there from an earlier start."""

    scenario: Scenario
    vary: Mapping[str, list[Any]]
    seeds: int
    results: pd.DataFrame
    folder: Path
    resumed: int = 0
    caveats: Sequence[str] = ()  # what to know about the runs from an earlier start

    @property
    def counts(self) -> dict[str, int]:
        """The number of runs by status: ok, invalid, failed or crashed."""
        return {str(name): int(n) for name, n in self.results["status"].value_counts().items()}

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """A row for each point and measure: `mean` over the seeds, 95 % from `low` to `high`.

        The means of `any_collision` and `any_teleport` are the shares of runs that have one.
        """
        keys = list(self.vary)
        numbers = self.results[list(_TYPES)].astype(float)
        numbers = numbers.assign(**{name: numbers[of].clip(upper=1) for name, of in _ANY.items()})
        runs = pd.concat([self.results[keys], numbers], axis=1)
        return mean_intervals(runs, keys, list(numbers), COUNTED)

    @property
    def report_path(self) -> Path | None:
        return report_in(self.folder)

    def plot(self, *measures: str) -> "Figure":
        """The report's figure of the main measures, or of these columns of `results`."""
        for name in measures:
            if name not in _TYPES:
                raise InputError(f"there is no measure '{name}'. {suggest(name, _TYPES)}")
        return reports().sweep_views(self, measures)[0].draw()

    def __repr__(self) -> str:
        counts = ", ".join(f"{count} {status}" for status, count in self.counts.items())
        return (
            f"<Sweep of {self.scenario.name} over {', '.join(self.vary) or 'seeds'}: "
            f"{len(self.results)} runs ({counts}) in {self.folder}>"
        )


def results_table(grid: Grid, rows: Mapping[int, Row]) -> pd.DataFrame:
    """In the grid's order, with the same columns and types whatever became of the runs."""
    places = [dict(zip(grid.axes, at, strict=True)) for at in product(*grid.axes.values())]
    records = [
        places[grid.point_of(run)]
        | {"seed": grid.seed_of(run), "status": "pending"}
        | rows.get(run, {})
        for run in grid.runs
    ]
    columns = [*grid.axes, "seed", "status", "reason", *LABELS, *THEORY]
    frame = pd.DataFrame(records).reindex(columns=columns).astype(_TYPES)
    for name in ("reason", "theory_reason"):
        frame[name] = [text if isinstance(text, str) else "" for text in frame[name]]
    for name in ("theory_notes", "caveats"):
        frame[name] = [" ".join(texts(notes_in(record, name))) for record in records]
    return frame
