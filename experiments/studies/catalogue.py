"""Runs a study or a paper by its name, or all papers."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import overload

from ...controllers.errors import InputError, suggest
from ..measurement.claims import Claim, count_verdicts, tally
from ..runs.simulation import Progress
from ..storage.folders import PathArgument, result_folder
from ..storage.summaries import write_summary
from .definition import Size, Study, StudyResult, check_size, summary_of, write_study
from .listing import builtin_papers, builtin_studies, study_folders
from .side_by_side import side_by_side


@dataclass(frozen=True, repr=False)
class Reproduction(StudyResult):
    """What came of rerunning one paper."""

    @property
    def paper(self) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Reproduction of {self.paper} in {self.folder}: {tally(self.claims)}>"


@dataclass(frozen=True, repr=False)
class Reproductions:
    """All papers, each in a sub-folder of `folder`. `report_path` is their index."""

    folder: Path
    report_path: Path
    papers: Mapping[str, Reproduction]
    finding: str = ""  # as the index opens

    @property
    def claims(self) -> Sequence[Claim]:
        return tuple(claim for paper in self.papers.values() for claim in paper.claims)

    def __repr__(self) -> str:
        names = ", ".join(self.papers)
        return f"<Reproductions of {names} in {self.folder}: {len(self.claims)} claims>"


def _load(name: str) -> Study:
    return import_module(".study", study_folders()[name].__name__).STUDY


def study(
    name: str | Study,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    size: Size = "full",
    progress: Progress | None = None,
) -> StudyResult:
    """Run a built-in study or your own in SUMO, into `out` or a new folder under results/.

    At the `size` "small" it takes fewer seeds and points, for a quick look.
    """
    check_size(size)
    if not isinstance(name, Study) and name not in study_folders():
        raise InputError(f"there is no built-in study '{name}'. {suggest(name, builtin_studies())}")
    chosen = name if isinstance(name, Study) else _load(name)
    with result_folder(out, f"study-{Path(chosen.name).name}", overwrite) as folder:
        return write_study(chosen, folder, "study", "study", size, progress)


@overload
def reproduce(
    paper: str,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    size: Size = "full",
    progress: Progress | None = None,
) -> Reproduction: ...
@overload
def reproduce(
    paper: None = None,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    size: Size = "full",
    progress: Progress | None = None,
) -> Reproductions: ...
def reproduce(
    paper: str | None = None,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    size: Size = "full",
    progress: Progress | None = None,
) -> Reproduction | Reproductions:
    """Rerun a paper's experiments in SUMO, into `out` or a new folder under results/.

    Without `paper`, each gets a sub-folder and a core, and the report is their index. At the
    `size` "small" it takes fewer seeds and points, for a quick look.
    """
    check_size(size)
    names = builtin_papers()
    if paper is not None:
        if paper not in names:
            raise InputError(f"there is no paper '{paper}' to reproduce. {suggest(paper, names)}")
        with result_folder(out, f"reproduce-{paper}", overwrite) as folder:
            return _write_paper(_load(paper), folder, size, progress)
    with result_folder(out, "reproduce", overwrite) as folder, ExitStack() as folders:
        jobs = {}
        for name in names:
            # Not the bare name: --overwrite replaces these, and users name folders after laws.
            own = folders.enter_context(result_folder(folder / f"paper-{name}", name, False))
            jobs[name] = partial(_write_paper, _load(name), own, size)
        return _write_index(folder, side_by_side(jobs, progress), size)


def _write_paper(paper: Study, folder: Path, size: Size, progress: Progress | None) -> Reproduction:
    return Reproduction(**vars(write_study(paper, folder, "reproduction", "paper", size, progress)))


def _write_index(folder: Path, papers: Mapping[str, Reproduction], size: Size) -> Reproductions:
    from .index import address, index_finding, index_report  # late, as they need matplotlib

    results = list(papers.values())
    path = index_report(results, size).write(folder)
    result = Reproductions(folder, path, papers, index_finding(results))
    entries = {
        name: {"title": paper.title, "report": address(paper), **summary_of(paper.claims)}
        for name, paper in papers.items()
    }
    summary = {"size": size, "finding": result.finding, "verdicts": count_verdicts(result.claims)}
    write_summary(folder, "reproductions", summary | {"papers": entries})
    return result
