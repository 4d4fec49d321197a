"""What a study is, and how it becomes a result folder."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

import pandas as pd

from ...controllers import InputError
from ..measurement.claims import Claim, count_verdicts, grouped, tally
from ..measurement.stages import part
from ..runs.simulation import Progress
from ..storage.csv_files import write_csv
from ..storage.summaries import versions, write_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..reports.kit import Notice, Report

#: What a study found, by name. The pandas frames among it are its tables.
Findings = Mapping[str, Any]
#: A small study takes fewer seeds, points and seconds. It is for a quick look, and for tests.
Size = Literal["full", "small"]

_SMALL = "This study ran at its small size, with fewer seeds and points. Do not quote its figures."
_COMPUTING = 0.8  # of the time; the rest goes to the figures


@dataclass(frozen=True)
class Study:
    """A question, answered in SUMO. `study` runs it.

    Attributes:
        compute: Simulates and calculates, and tells its argument how far it is. If it has a
            parameter `size` or `folder`, it also gets the study's size or its result folder.
        page: The report's template, or its file. It sees the findings, the `facts` and `size`.
        claims: The table beneath the finding; as a dict, in groups under headings.
        figures: By the names under which the page shows them.
        topic: The study's short name in the index of all papers; by default its title.
        main: The headings of the groups of claims that this index shows.
    """

    name: str
    compute: Callable[..., Findings]
    page: Path | str
    claims: Callable[[Findings], Sequence[Claim] | Iterator[Claim] | dict[str, Any]] = lambda _: ()
    figures: Callable[[Findings], Mapping[str, "Figure"]] = lambda _: {}
    facts: Mapping[str, Any] = field(default_factory=dict)
    topic: str = ""
    main: Sequence[str] = ()


@dataclass(frozen=True, repr=False)
class StudyResult:
    """A study's claims as they were checked, and the folder that backs them."""

    folder: Path
    report_path: Path
    claims: Sequence[Claim]
    findings: Findings
    name: str
    title: str
    finding: str = ""  # as the report opens
    topic: str = ""
    main_claims: Sequence[Claim] = ()

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each as in tables/<name>.csv."""
        return _tables(self.findings)

    def __repr__(self) -> str:
        return f"<StudyResult {self.name} in {self.folder}: {tally(self.claims)}>"


def write_study(
    study: Study, folder: Path, kind: str, label: str, size: Size, progress: Progress | None
) -> StudyResult:
    """The summary says that the folder holds a `kind`, and has the study's name under `label`."""
    template = _template(study)
    wanted = inspect.signature(study.compute).parameters
    offered = {
        name: value for name, value in (("size", size), ("folder", folder)) if name in wanted
    }
    size = size if "size" in wanted else "full"
    findings = study.compute(part(progress, 0.0, _COMPUTING), **offered)
    if not isinstance(findings, Mapping):
        raise InputError(f"{study.name}: compute must return a dict of its tables, by name.")
    writing = part(progress, _COMPUTING, 1.0)
    writing("Saving the tables", 0.0)
    for name, frame in _tables(findings).items():
        write_csv(frame, folder / "tables" / f"{Path(name).name}.csv")
    writing("Drawing the figures", 0.15)
    report = _report(study, template, findings, size)
    writing("Writing the report", 0.3)
    path, claims = report.write(folder), tuple(report.claims)
    finding = report.finding.text if report.finding else ""
    # Last, because the summary marks the folder as complete.
    write_summary(
        folder, kind, {label: study.name, "size": size, "finding": finding, **summary_of(claims)}
    )
    writing("Writing the report", 1.0)
    main = tuple(claim for claim in claims if claim.group in study.main)
    topic = study.topic or report.title
    return StudyResult(
        folder, path, claims, findings, study.name, report.title, finding, topic, main
    )


def check_size(size: Size) -> None:
    if size not in get_args(Size):
        raise InputError(f"size: there is no size {size!r}. Use 'full' or 'small'.")


def size_notices(size: Size) -> list["Notice"]:
    from ..reports.kit import Notice

    return [Notice(_SMALL, "Small size")] if size == "small" else []


def summary_of(claims: Sequence[Claim]) -> dict[str, Any]:
    return {"verdicts": count_verdicts(claims), "claims": [claim.as_dict() for claim in claims]}


def _tables(findings: Findings) -> dict[str, pd.DataFrame]:
    return {name: value for name, value in findings.items() if isinstance(value, pd.DataFrame)}


def _template(study: Study) -> str:
    """Read and checked before the simulations, which a slip in it would cost."""
    from ..reports.kit.prose import check

    try:
        text = study.page.read_text("utf-8-sig") if isinstance(study.page, Path) else study.page
    except (OSError, ValueError) as error:
        raise InputError(f"{study.page}: cannot be read ({error}). Correct the page.") from None
    check(text, _page_name(study))
    return text


def _page_name(study: Study) -> str:
    return str(study.page) if isinstance(study.page, Path) else f"the page of {study.name}"


def _report(study: Study, template: str, findings: Findings, size: Size) -> "Report":
    from ..reports.kit import styled  # late, as only a report needs matplotlib
    from ..reports.kit.prose import render

    claims = study.claims(findings)
    claims = grouped(claims) if isinstance(claims, dict) else list(claims)
    with styled():
        figures = study.figures(findings)
    named = {name.replace("-", "_"): value for name, value in findings.items()}
    facts = {"size": size, **study.facts, **named, "found": findings}
    report = render(template, _page_name(study), facts, claims, figures)
    notices = size_notices(size)
    return replace(report, title=report.title or study.name, versions=versions(), notices=notices)
