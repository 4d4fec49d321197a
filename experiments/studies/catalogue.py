"""The built-in papers and studies: the folders beside this file.

A folder's `__init__.py` has its subject as the docstring and, for a paper, its place among the
papers as `PAPER`. Its `study.py` has the `STUDY`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import overload

from ...controllers.errors import InputError, suggest
from ..measurement.claims import Claim, count_verdicts, tally
from ..measurement.stages import equal_parts
from ..runs.simulation import Progress
from ..storage.folders import PathArgument, result_folder
from ..storage.summaries import write_summary
from .definition import Study, StudyResult, summary_of, write_study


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

    @property
    def claims(self) -> Sequence[Claim]:
        return tuple(claim for paper in self.papers.values() for claim in paper.claims)

    def __repr__(self) -> str:
        names = ", ".join(self.papers)
        return f"<Reproductions of {names} in {self.folder}: {len(self.claims)} claims>"


def _folders() -> dict[str, ModuleType]:
    names = [found.name for found in iter_modules([str(Path(__file__).parent)]) if found.ispkg]
    modules = {name.replace("_", "-"): import_module(f".{name}", __package__) for name in names}
    return dict(sorted(modules.items(), key=lambda item: getattr(item[1], "PAPER", 0)))


def _subjects(papers: bool) -> dict[str, str]:
    chosen = {n: module for n, module in _folders().items() if hasattr(module, "PAPER") == papers}
    return {name: (module.__doc__ or "").removesuffix(".") for name, module in chosen.items()}


def builtin_studies() -> dict[str, str]:
    """The name and subject of each built-in study that is not a paper."""
    return _subjects(papers=False)


def builtin_papers() -> dict[str, str]:
    return _subjects(papers=True)


def _load(name: str) -> Study:
    return import_module(".study", _folders()[name].__name__).STUDY


def study(
    name: str | Study,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> StudyResult:
    """Run a built-in study or your own in SUMO, into `out` or a new folder under results/."""
    if not isinstance(name, Study) and name not in _folders():
        raise InputError(f"there is no built-in study '{name}'. {suggest(name, builtin_studies())}")
    chosen = name if isinstance(name, Study) else _load(name)
    with result_folder(out, f"study-{Path(chosen.name).name}", overwrite) as folder:
        return write_study(chosen, folder, "study", "study", progress)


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
    names = builtin_papers()
    if paper is not None:
        if paper not in names:
            raise InputError(f"there is no paper '{paper}' to reproduce. {suggest(paper, names)}")
        with result_folder(out, f"reproduce-{paper}", overwrite) as folder:
            result = write_study(_load(paper), folder, "reproduction", "paper", progress)
        return Reproduction(**vars(result))
    with result_folder(out, "reproduce", overwrite) as folder:
        # Not the bare name: --overwrite replaces these, and users name folders after controllers.
        papers = {
            name: reproduce(name, out=folder / f"paper-{name}", progress=stage)
            for name, stage in zip(names, equal_parts(progress, len(names)), strict=True)
        }
        return _write_index(folder, papers)


def _write_index(folder: Path, papers: Mapping[str, Reproduction]) -> Reproductions:
    from .index import address, index_report  # late, as only a report needs matplotlib

    result = Reproductions(folder, index_report(list(papers.values())).write(folder), papers)
    entries = {
        name: {"title": paper.title, "report": address(paper), **summary_of(paper.claims)}
        for name, paper in papers.items()
    }
    verdicts = count_verdicts(result.claims)
    write_summary(folder, "reproductions", {"verdicts": verdicts, "papers": entries})
    return result
