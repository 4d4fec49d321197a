"""One page and one summary over the reproductions of all papers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .. import reporting  # its page classes load matplotlib, so only on use
from ..reporting import Claim, count_verdicts
from ..reporting.formatting import format_claimed
from ..summaries import versions, write_summary

if TYPE_CHECKING:
    from .reproduction import Reproduction

#: How the headings of a paper's main claims begin.
MAIN = "Main result"

_IN_SUMO = ", reproduced in SUMO"


@dataclass(frozen=True, repr=False)
class Reproductions:
    """All papers, each in a sub-folder of `folder`. `report_path` is their index."""

    folder: Path
    report_path: Path
    papers: Mapping[str, "Reproduction"]

    @property
    def claims(self) -> Sequence[Claim]:
        return tuple(claim for paper in self.papers.values() for claim in paper.claims)

    def __repr__(self) -> str:
        return (
            f"<Reproductions of {', '.join(self.papers)} in {self.folder}: "
            f"{len(self.claims)} claims>"
        )


def write_index(folder: Path, papers: Mapping[str, "Reproduction"]) -> Reproductions:
    result = Reproductions(folder, folder / "report.html", papers)
    _report(result).write(folder)
    entries = {name: _entry(paper, folder) for name, paper in papers.items()}
    # Last, because the summary marks the folder as complete.
    summary = {"verdicts": count_verdicts(result.claims), "papers": entries}
    write_summary(folder, "reproductions", summary)
    return result


def _entry(paper: "Reproduction", folder: Path) -> dict[str, Any]:
    return {
        "title": paper.title,
        "report": _address(paper, folder),
        "verdicts": count_verdicts(paper.claims),
        "claims": [claim.as_dict() for claim in paper.claims],
    }


def _address(paper: "Reproduction", folder: Path) -> str:
    return paper.report_path.relative_to(folder).as_posix()


def _report(result: Reproductions) -> "reporting.Report":
    papers, totals = result.papers.values(), count_verdicts(result.claims)
    overview = pd.DataFrame(
        {
            "Report": reporting.Link(_topic(paper), _address(paper, result.folder)),
            "Claims": len(paper.claims),
        }
        | {verdict.capitalize(): count for verdict, count in count_verdicts(paper.claims).items()}
        for paper in papers
    )
    meaning = reporting.Paragraph(
        "A claim agrees if its values lie within its tolerance of each other. A known difference "
        "lies outside it, and the paper's report says what is known of the cause. Below are each "
        "paper's main claims, and any other that differs without such a note."
    )
    counts = ", ".join(f"“{verdict}” for {count}" for verdict, count in totals.items() if count)
    return reporting.Report(
        title=f"The papers{_IN_SUMO}",
        lead=(
            "Each paper's claims are set against its theory and against vehicles that drove in "
            f"SUMO. Of {len(result.claims)} claims, the verdict is {counts}."
        ),
        sections=[
            reporting.Section("Verdicts", [reporting.Table(overview), meaning]),
            *(_section(paper, result.folder) for paper in papers),
        ],
        versions=versions(),
    )


def _section(paper: "Reproduction", folder: Path) -> "reporting.Section":
    shown = [c for c in paper.claims if c.group.startswith(MAIN) or c.verdict == "differs"]
    blocks: list[reporting.Block] = [
        reporting.Link(
            f"The full report: {len(paper.claims)} claims, with figures", _address(paper, folder)
        )
    ]
    values = {"Paper": "s", "Theory": "s", "SUMO": "s"}  # a format aligns them as numbers
    for group, claims in groupby(shown, lambda claim: claim.group):
        blocks.append(reporting.Table(pd.DataFrame(map(_row, claims)), group, values))
    return reporting.Section(_topic(paper), blocks)


def _topic(paper: "Reproduction") -> str:
    return paper.title.removesuffix(_IN_SUMO)


def _row(claim: Claim) -> dict[str, str]:
    return {
        "Claim": claim.statement + (f" [{claim.unit}]" if claim.unit else ""),
        "Paper": format_claimed(claim.paper, claim.number_format or ",g"),
        "Theory": format_claimed(claim.theory, claim.number_format),
        "SUMO": format_claimed(claim.sumo, claim.number_format),
        "Verdict": claim.verdict_text if claim.differs_from else claim.verdict,
    }
