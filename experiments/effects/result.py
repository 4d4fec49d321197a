"""The effect of a share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...controllers import InputError, StringwiseError
from ...controllers.errors import suggest
from ..drawing import PlotsItself, reports
from ..prediction.capacity import diagram_of
from ..storage.folders import report_in
from .cases import Case
from .differences import MEASURES

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Effect(PlotsItself):
    """`effects` has a row for each controller, share and measure, and `runs` one for each run.

    `notes` say what to know before reading them. `resumed` runs were there from an earlier start.
    """

    cases: Sequence[Case]
    seeds: int
    runs: pd.DataFrame
    effects: pd.DataFrame
    notes: Sequence[str]
    finding: str
    folder: Path
    resumed: int = 0

    @cached_property
    def capacities(self) -> pd.DataFrame:
        """The predicted `capacity` of each mix in veh/h, where there is one: on an open road."""
        rows = []
        for case in self.cases:
            try:
                rows.append((case.controller, case.share, diagram_of(case.scenario).peak["flow"]))
            except StringwiseError:
                continue
        return pd.DataFrame(rows, columns=["controller", "share", "capacity"])

    @property
    def report_path(self) -> Path | None:
        return report_in(self.folder)

    def plot(self, *measures: str) -> "Figure":
        """Throughput and delay against the share, or these measures."""
        for name in measures:
            if name not in MEASURES:
                raise InputError(f"there is no effect on '{name}'. {suggest(name, MEASURES)}")
        return reports().effect_figure(self, measures)

    def as_dict(self) -> dict[str, Any]:
        return {
            "notes": list(self.notes),
            "finding": self.finding,
            "seeds": self.seeds,
            "effects": self.effects.to_dict("records"),
            "capacities": self.capacities.to_dict("records"),
            "folder": str(self.folder),
        }

    def __repr__(self) -> str:
        names = ", ".join(dict.fromkeys(case.controller for case in self.cases[1:]))
        return (
            f"<Effect of {names} on {self.cases[0].scenario.name}: {len(self.runs)} runs and "
            f"{len(self.notes)} notes in {self.folder}>"
        )
