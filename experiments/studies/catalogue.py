"""The table of studies, and running one into its result folder."""

from dataclasses import dataclass
from importlib import import_module
from typing import cast

from ...controllers.errors import InputError, suggest
from ..evidence.writing import Evidence, Experiment, write_evidence
from ..folders import PathArgument, result_folder
from ..reporting import tally
from ..simulation import Progress

#: Each study's module and subject. Like a paper's, the module has `compute` and `report`.
_STUDIES = {
    "capacity": (".capacity", "A lane's capacity against the market share of the two CACC laws"),
    "v2v": (".v2v", "The two CACC laws as V2V delay and loss grow"),
}


@dataclass(frozen=True, repr=False)
class StudyResult(Evidence):
    """What a built-in study found."""

    name: str

    def __repr__(self) -> str:
        return f"<StudyResult {self.name} in {self.folder}: {tally(self.claims)}>"


def builtin_studies() -> dict[str, str]:
    """The name and subject of each built-in study."""
    return {name: subject for name, (_, subject) in _STUDIES.items()}


def study(
    name: str,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> StudyResult:
    """Run a built-in study in SUMO, into `out` or a new folder under results/."""
    if name not in _STUDIES:
        raise InputError(f"there is no built-in study '{name}'. {suggest(name, _STUDIES)}")
    module = cast(Experiment, import_module(_STUDIES[name][0], __package__))
    with result_folder(out, f"study-{name}", overwrite) as folder:
        findings, report, path = write_evidence(module, folder, "study", {"study": name}, progress)
    return StudyResult(folder, path, tuple(report.claims), findings, name)
