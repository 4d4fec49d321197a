"""What all reproductions share: the table of papers, the result folder and the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, cast

import pandas as pd

from ...controllers.errors import InputError, suggest
from ..folders import PathArgument, result_folder, versions, write_csv, write_summary
from ..reporting import Claim, count_verdicts
from ..simulation import Progress
from .stages import part

if TYPE_CHECKING:
    from ..reporting import Report

#: Each paper's name, and its `Paper` module in this package, imported only when asked for.
PAPERS = {"dc-cacc": ".dc_cacc", "guided-av": ".guided_av"}

_DEFAULT = "dc-cacc"
_COMPUTING = 0.8  # of the time; the rest goes to the figures


class Study(Protocol):
    """The numbers of one reproduction."""

    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Saved as tables/<name>.csv, without their index."""
        ...


class Paper(Protocol):
    """The functions of a module in `PAPERS`."""

    def compute(self, progress: Progress | None) -> Study:
        """Simulate and calculate, with progress from 0 to 1. This writes no results."""
        ...

    def report(self, study: Any) -> "Report":
        """The page, with its claims and figures, from what `compute` returned."""
        ...


@dataclass(frozen=True, repr=False)
class Reproduction:
    """A paper's claims as they were checked, and the folder that holds the evidence."""

    paper: str
    folder: Path
    report_path: Path
    claims: Sequence[Claim]
    study: Study

    def __repr__(self) -> str:
        counts = count_verdicts(self.claims).items()
        verdicts = ", ".join(f"{verdict}: {count}" for verdict, count in counts if count)
        return (
            f"<Reproduction of {self.paper} in {self.folder}: "
            f"{len(self.claims)} claims ({verdicts})>"
        )


def reproduce(
    paper: str | None = None,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Reproduction:
    """Rerun a paper's experiments in SUMO, into `out` or a new folder under results/."""
    name = _DEFAULT if paper is None else paper
    if name not in PAPERS:
        raise InputError(f"there is no paper '{name}' to reproduce. {suggest(name, PAPERS)}")
    module = cast(Paper, import_module(PAPERS[name], __package__))
    writing = part(progress, _COMPUTING, 1.0)
    with result_folder(out, f"reproduce-{name}", overwrite) as folder:
        study = module.compute(part(progress, 0.0, _COMPUTING))
        writing("Saving the tables", 0.0)
        for table, frame in study.tables().items():
            write_csv(frame, folder / "tables" / f"{table}.csv")
        writing("Drawing the figures", 0.15)
        report = replace(module.report(study), versions=versions())
        writing("Writing the report", 0.3)
        report_path = report.write(folder)
        # Last, because the summary marks the folder as complete.
        summary = {
            "paper": name,
            "verdicts": count_verdicts(report.claims),
            "claims": [claim.as_dict() for claim in report.claims],
        }
        write_summary(folder, "reproduction", summary)
    writing("Writing the report", 1.0)
    return Reproduction(name, folder, report_path, tuple(report.claims), study)
