"""What all reproductions share: the table of papers, the result folder and the result."""

from dataclasses import dataclass
from importlib import import_module
from typing import cast, overload

from ...controllers.errors import InputError, suggest
from ..evidence.stages import equal_parts
from ..evidence.writing import Evidence, Experiment, write_evidence
from ..folders import PathArgument, result_folder
from ..reporting import tally
from ..simulation import Progress
from .index import Reproductions, write_index

#: Each paper's name, and its `Experiment` module in this package, imported only when asked for.
PAPERS = {"dc-cacc": ".dc_cacc", "guided-av": ".guided_av", "adaptive-acc": ".adaptive_acc"}


@dataclass(frozen=True, repr=False)
class Reproduction(Evidence):
    """What came of rerunning one paper."""

    paper: str
    title: str

    def __repr__(self) -> str:
        return f"<Reproduction of {self.paper} in {self.folder}: {tally(self.claims)}>"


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
    module = cast(Experiment, import_module(PAPERS[name], __package__))
    with result_folder(out, f"reproduce-{name}", overwrite) as folder:
        findings, report, path = write_evidence(
            module, folder, "reproduction", {"paper": name}, progress
        )
    return Reproduction(folder, path, tuple(report.claims), findings, name, report.title)
