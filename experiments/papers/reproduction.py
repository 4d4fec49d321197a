"""What all reproductions share: the table of papers, the result folder and the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any, Protocol, cast, overload

import pandas as pd

from ...controllers.errors import InputError, suggest
from ..folders import PathArgument, result_folder, versions, write_csv, write_summary
from ..reporting import Claim, Report, count_verdicts
from ..simulation import Progress
from .index import Reproductions, write_index
from .stages import equal_parts, part

#: Each paper's name, and its `Paper` module in this package, imported only when asked for.
PAPERS = {"dc-cacc": ".dc_cacc", "guided-av": ".guided_av", "adaptive-acc": ".adaptive_acc"}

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

    def report(self, study: Any) -> Report:
        """The page, with its claims and figures, from what `compute` returned."""
        ...


@dataclass(frozen=True, repr=False)
class Reproduction:
    """A paper's claims as they were checked, and the folder that holds the evidence."""

    paper: str
    title: str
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


@overload
def reproduce(
    paper: str,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Reproduction: ...
@overload
def reproduce(
    paper: None = None,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Reproductions: ...
def reproduce(
    paper: str | None = None,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Reproduction | Reproductions:
    """Rerun a paper's experiments in SUMO, into `out` or a new folder under results/.

    Without `paper`, each gets a sub-folder, and the report is their index.
    """
    if paper is not None:
        return _reproduce_one(paper, out, overwrite, progress)
    with result_folder(out, "reproduce", overwrite) as folder:
        # Not the bare name: --overwrite replaces these, and users name folders after controllers.
        papers = {
            name: _reproduce_one(name, folder / f"paper-{name}", False, stage)
            for name, stage in zip(PAPERS, equal_parts(progress, len(PAPERS)), strict=True)
        }
        return write_index(folder, papers)


def _reproduce_one(
    name: str, out: PathArgument | None, overwrite: bool, progress: Progress | None
) -> Reproduction:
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
    return Reproduction(name, report.title, folder, report_path, tuple(report.claims), study)
