"""One page over the reproductions of all papers."""

from collections.abc import Sequence
from itertools import groupby
from textwrap import fill

import pandas as pd
from matplotlib.figure import Figure

from ..measurement.claims import VERDICT_NAMES, Claim, Verdict, count_verdicts
from ..reports.kit import (
    BLUE,
    GREY,
    ORANGE,
    VERMILLION,
    Block,
    Finding,
    Link,
    Paragraph,
    Plot,
    Report,
    Section,
    Table,
    literal,
    new_figure,
    styled,
)
from ..reports.kit.formatting import format_claimed
from ..reports.kit.words import verdict_sentence
from ..storage.summaries import versions
from .definition import Size, StudyResult, size_notices

_COLOURS: dict[Verdict, str] = {
    "agrees": BLUE,
    "known difference": ORANGE,
    "differs": VERMILLION,
    "not checked": GREY,
}


def address(paper: StudyResult) -> str:
    return f"{paper.folder.name}/{paper.report_path.name}"


def index_finding(papers: Sequence[StudyResult]) -> str:
    claims = [claim for paper in papers for claim in paper.claims]
    text = f"The experiments of {len(papers)} papers were run again in SUMO. "
    text += verdict_sentence(claims)
    if main := [claim for paper in papers for claim in paper.main_claims]:
        agreeing = count_verdicts(main)["agrees"]
        verb = "agrees" if agreeing == 1 else "agree"
        text += f" Of the {len(main)} that state a main result, {agreeing} {verb}."
    return text


def index_report(papers: Sequence[StudyResult], size: Size) -> Report:
    overview = pd.DataFrame(
        {"Report": Link(paper.topic, address(paper)), "Claims": len(paper.claims)}
        | {VERDICT_NAMES[v].capitalize(): n for v, n in count_verdicts(paper.claims).items()}
        for paper in papers
    )
    meaning = Paragraph(
        "A claim agrees if its values lie within its tolerance of each other. A known difference "
        "lies outside it, and the paper's report gives the cause. The cause of an unexplained "
        "difference is not known. Below are each paper's main claims, and every unexplained "
        "difference."
    )
    lead = "Each paper's claims are set against its theory and against vehicles that drove in SUMO."
    sections = [Section("Verdicts", [Table(overview), meaning]), *map(_section, papers)]
    plot = Plot("verdicts", _verdict_bars(papers), "Each paper's claims, by verdict.")
    title, finding = "The papers, reproduced in SUMO", Finding(index_finding(papers), plot)
    return Report(title, lead, (), sections, versions(), size_notices(size), finding)


@styled
def _verdict_bars(papers: Sequence[StudyResult]) -> Figure:
    figure, ((panel,),) = new_figure(height=0.4 * len(papers) + 0.9)
    counts = pd.DataFrame(count_verdicts(paper.claims) for paper in papers)
    starts = counts.cumsum(axis="columns") - counts
    for verdict, colour in _COLOURS.items():
        if any(own := counts[verdict].tolist()):
            name = VERDICT_NAMES[verdict]
            bars = panel.barh(counts.index, own, 0.6, starts[verdict], color=colour, label=name)
            panel.bar_label(bars, [str(n or "") for n in own], label_type="center", color="white")
    panel.set_yticks(counts.index, [fill(literal(paper.topic), 24) for paper in papers])
    panel.invert_yaxis()
    panel.set_xlabel("Claims")
    panel.grid(axis="y", visible=False)
    figure.legend(loc="outside upper center", ncols=len(_COLOURS))
    return figure


def _section(paper: StudyResult) -> Section:
    shown = [c for c in paper.claims if c in paper.main_claims or c.verdict == "differs"]
    text = f"The full report: {len(paper.claims)} claims, with figures"
    blocks: list[Block] = [Paragraph(paper.finding), Link(text, address(paper))]
    values = {"Paper": "s", "Theory": "s", "SUMO": "s"}  # a format aligns them as numbers
    for group, claims in groupby(shown, lambda claim: claim.group):
        blocks.append(Table(pd.DataFrame(map(_row, claims)), group, values))
    return Section(paper.topic, blocks)


def _row(claim: Claim) -> dict[str, str]:
    verdict = VERDICT_NAMES[claim.verdict]
    if claim.differs_from:
        verdict += f" from {' and '.join(claim.differs_from)}"
    return {
        "Claim": claim.statement + (f" [{claim.unit}]" if claim.unit else ""),
        "Paper": format_claimed(claim.paper, claim.number_format or ",g"),
        "Theory": format_claimed(claim.theory, claim.number_format),
        "SUMO": format_claimed(claim.sumo, claim.number_format),
        "Verdict": verdict,
    }
