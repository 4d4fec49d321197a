"""One page over the reproductions of all papers."""

from collections.abc import Sequence
from itertools import groupby

import pandas as pd

from ..measurement.claims import Claim, count_verdicts
from ..reports.kit import Block, Link, Paragraph, Report, Section, Table
from ..reports.kit.formatting import format_claimed
from ..storage.summaries import versions
from .definition import StudyResult

#: How the headings of a paper's main claims begin.
MAIN = "Main result"

_IN_SUMO = ", reproduced in SUMO"


def address(paper: StudyResult) -> str:
    return f"{paper.folder.name}/{paper.report_path.name}"


def index_report(papers: Sequence[StudyResult]) -> Report:
    claims = [claim for paper in papers for claim in paper.claims]
    overview = pd.DataFrame(
        {"Report": Link(_topic(paper), address(paper)), "Claims": len(paper.claims)}
        | {verdict.capitalize(): count for verdict, count in count_verdicts(paper.claims).items()}
        for paper in papers
    )
    meaning = Paragraph(
        "A claim agrees if its values lie within its tolerance of each other. A known difference "
        "lies outside it, and the paper's report says what is known of the cause. Below are each "
        "paper's main claims, and any other that differs without such a note."
    )
    counts = (f"“{verdict}” for {n}" for verdict, n in count_verdicts(claims).items() if n)
    lead = (
        "Each paper's claims are set against its theory and against vehicles that drove in "
        f"SUMO. Of {len(claims)} claims, the verdict is {', '.join(counts)}."
    )
    sections = [Section("Verdicts", [Table(overview), meaning]), *map(_section, papers)]
    return Report(f"The papers{_IN_SUMO}", lead, sections=sections, versions=versions())


def _section(paper: StudyResult) -> Section:
    shown = [c for c in paper.claims if c.group.startswith(MAIN) or c.verdict == "differs"]
    text = f"The full report: {len(paper.claims)} claims, with figures"
    blocks: list[Block] = [Link(text, address(paper))]
    values = {"Paper": "s", "Theory": "s", "SUMO": "s"}  # a format aligns them as numbers
    for group, claims in groupby(shown, lambda claim: claim.group):
        blocks.append(Table(pd.DataFrame(map(_row, claims)), group, values))
    return Section(_topic(paper), blocks)


def _topic(paper: StudyResult) -> str:
    return paper.title.removesuffix(_IN_SUMO)


def _row(claim: Claim) -> dict[str, str]:
    return {
        "Claim": claim.statement + (f" [{claim.unit}]" if claim.unit else ""),
        "Paper": format_claimed(claim.paper, claim.number_format or ",g"),
        "Theory": format_claimed(claim.theory, claim.number_format),
        "SUMO": format_claimed(claim.sumo, claim.number_format),
        "Verdict": claim.verdict_text if claim.differs_from else claim.verdict,
    }
