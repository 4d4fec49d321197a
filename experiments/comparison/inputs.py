"""What is to be compared: finished runs, and scenarios that still have to run."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ...controllers import Controller, InputError
from ..measurement.stages import equal_parts
from ..running.single import run
from ..runs.result import RunResult, open_run
from ..runs.simulation import Progress
from ..scenario import Scenario, ScenarioLike, builtin_scenarios, load_scenario
from ..storage.folders import COMPARED, PathArgument
from ..storage.summaries import SUMMARY
from .entries import Entry, printable

RunLike = RunResult | ScenarioLike
#: By label. No two labels are the same.
Inputs = dict[str, RunResult | Scenario]

#: What a comparison needs from a run's summary.
_NEEDED: dict[str, Any] = {
    **dict.fromkeys(("name", "title", "road"), str),
    **dict.fromkeys(("step", "duration"), int | float),
    **dict.fromkeys(("metrics", "theory"), dict),
    "complete": bool,
}


def read_inputs(
    runs: Iterable[RunLike] | Mapping[str, RunLike],
    changes: Mapping[str, Any],
    controllers: Sequence[str | Controller],
    files: Sequence[str | PathLike[str]],
) -> Inputs:
    """Open the folders and load the scenarios, each once for each of the `controllers`."""
    if isinstance(runs, str | PathLike | RunResult | Scenario):
        runs = [runs]
    given: list[Any] = list(runs.values() if isinstance(runs, Mapping) else runs)
    if len(given) * max(len(controllers), 1) < 2:
        raise InputError(
            "a comparison needs at least two runs. Name two scenarios or result folders, or one "
            "scenario with two --controller options."
        )
    names = list(map(str, runs)) if isinstance(runs, Mapping) else _shortest_names(given)
    labels, found = [], list[RunResult | Scenario]()
    for name, each in zip(names, given, strict=True):
        if _is_run(each):
            labels.append(name)
            found.append(_open(each))
            continue
        for law in controllers or [None]:
            law_name = law.name if isinstance(law, Controller) else law
            labels.append(
                law_name if len(given) == 1 else ", ".join(filter(None, [name, law_name]))
            )
            found.append(load_scenario(each, changes, controller=law, controller_files=files))
    if (changes or controllers or files) and all(isinstance(each, RunResult) for each in found):
        raise InputError(
            "a finished run cannot be changed. Leave out --duration, --set and --controller, or "
            "name the scenario.toml in its folder to run it again."
        )
    return dict(zip(_distinct(map(printable, labels)), found, strict=True))


def check_out(out: PathArgument | None, inputs: Inputs) -> None:
    """Overwriting must not cost a run that is being compared."""
    if out is None or not Path(out).exists():
        return
    for folder in (own.folder.resolve() for own in inputs.values() if isinstance(own, RunResult)):
        if any(Path(out).samefile(place) for place in (folder, *folder.parents)):
            relation = "is" if Path(out).samefile(folder) else "holds"
            raise InputError(f"{out} {relation} one of the runs to compare. Choose another --out.")


def run_scenarios(inputs: Inputs, folder: Path, progress: Progress | None) -> list[Entry]:
    """Each scenario runs into a folder of its own within `folder`, with its report."""
    stages = iter(equal_parts(progress, sum(isinstance(own, Scenario) for own in inputs.values())))
    entries = []
    for number, (label, own) in enumerate(inputs.items(), start=1):
        if isinstance(own, Scenario):
            name = re.sub(r"[^\w.]+", "-", label, flags=re.ASCII).strip("-.")[:40]
            out, baseline = folder / f"{COMPARED}{number}-{name}", False if own.is_traffic else None
            own = run(own, out=out, baseline=baseline, progress=next(stages))
        entries.append(Entry(label, own))
    return entries


def _is_run(given: object) -> bool:
    """A result folder wins over a built-in scenario of the same name."""
    if isinstance(given, Scenario | Mapping):
        return False
    if not isinstance(given, str | PathLike):
        return True
    path, is_builtin = Path(given), str(given).lower() in builtin_scenarios()
    if path.is_dir():
        return not is_builtin or (path / SUMMARY).exists()
    if not path.exists() and len(path.parts) > 1 and not path.suffix:
        raise InputError(f"{path}: there is no such folder. Name a result folder or a scenario.")
    if path.is_file() and path.suffix in (".csv", ".json", ".html", ".parquet"):
        raise InputError(f"{path} is a file of results. Name its folder, or a scenario.")
    return False


def _open(run: object) -> RunResult:
    if not isinstance(run, RunResult | str | PathLike):
        raise InputError(
            f"{type(run).__name__} has no result folder to compare. Pass a scenario, a folder, or "
            "what run() returned."
        )
    folder = run.folder if isinstance(run, RunResult) else Path(run)
    result = open_run(folder)
    summary = result.summary
    wrong = [key for key, kind in _NEEDED.items() if not isinstance(summary.get(key), kind)]
    wrong = wrong or [
        f"metrics.{name}"
        for name, value in result.metrics.items()
        if not isinstance(value, int | float | None)
    ]
    if wrong:
        raise InputError(
            f"{folder / SUMMARY}: {wrong[0]}: is missing or damaged. Run the scenario again."
        )
    return result


def _shortest_names(given: Sequence[Any]) -> list[str]:
    """Each folder's or file's name, after as many of its parents as tell it from the others."""

    def parts(each: Any) -> tuple[str, ...]:
        if not isinstance(each := getattr(each, "folder", each), str | PathLike):
            return (getattr(each, "name", "scenario"),)
        # Not resolved: a link's own name is the one that the user knows.
        path = Path(os.path.normpath(Path(each).absolute()))
        return (path.with_suffix("") if path.is_file() else path).parts

    paths = list(map(parts, given))

    def shortest(own: tuple[str, ...]) -> str:
        depth = 1
        while any(other != own and other[-depth:] == own[-depth:] for other in paths):
            depth += 1
        return Path(*own[-depth:]).as_posix()

    return list(map(shortest, paths))


def _distinct(names: Iterable[str]) -> list[str]:
    labels: list[str] = []
    for name in names:
        label, number = name, 1
        while label in labels:
            number += 1
            label = f"{name} ({number})"
        labels.append(label)
    return labels
