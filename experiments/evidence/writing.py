"""Runs a reproduction or a study, and fills its result folder."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import pandas as pd

from ..csv_files import write_csv
from ..reporting import Claim, count_verdicts
from ..simulation import Progress
from ..summaries import versions, write_summary
from .stages import part

if TYPE_CHECKING:
    from ..reporting import Report

_COMPUTING = 0.8  # of the time; the rest goes to the figures


class Findings(Protocol):
    """The numbers of one reproduction or study."""

    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Saved as tables/<name>.csv, without their index."""
        ...


class Experiment(Protocol):
    """The functions of a paper's or a study's module."""

    def compute(self, progress: Progress | None) -> Findings:
        """Simulate and calculate, with progress from 0 to 1. This writes no results."""
        ...

    def report(self, findings: Any) -> "Report":
        """The page, with its claims and figures, from what `compute` returned."""
        ...


@dataclass(frozen=True, repr=False)
class Evidence:
    """A paper's or a study's claims as they were checked, and the folder that backs them."""

    folder: Path
    report_path: Path
    claims: Sequence[Claim]
    findings: Findings

    @property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Each as in tables/<name>.csv."""
        return self.findings.tables()


def write_evidence(
    module: Experiment, folder: Path, kind: str, names: Mapping[str, str], progress: Progress | None
) -> tuple[Findings, "Report", Path]:
    """Returns the numbers, the report and its path. `kind` and `names` go into the summary."""
    findings = module.compute(part(progress, 0.0, _COMPUTING))
    writing = part(progress, _COMPUTING, 1.0)
    writing("Saving the tables", 0.0)
    for table, frame in findings.tables().items():
        write_csv(frame, folder / "tables" / f"{table}.csv")
    writing("Drawing the figures", 0.15)
    report = replace(module.report(findings), versions=versions())
    writing("Writing the report", 0.3)
    report_path = report.write(folder)
    summary = {
        **names,
        "verdicts": count_verdicts(report.claims),
        "claims": [claim.as_dict() for claim in report.claims],
    }
    write_summary(folder, kind, summary)  # last, because it marks the folder as complete
    writing("Writing the report", 1.0)
    return findings, report, report_path
