"""The scenarios that are set against each other: the baseline, and each law at each share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import Any

from ...controllers import Controller, InputError
from ..scenario import Scenario, ScenarioLike, load_scenario
from ..scenario.changes import distinct_keys, parse_value
from ..sweeps.grid import MOST_RUNS, Grid, check_count
from ..sweeps.values import values_of

Law = str | Controller
#: As a mapping, each under the name that tables and figures give it.
Laws = Law | Sequence[Law] | Mapping[str, Law]

BASELINE = "baseline"

_SHARE, _PARAMS = "vehicles.0.share", "vehicles.0.params"
_WITH_PARAMS = re.compile(r"(?P<name>.+?)\((?P<params>[^()]*)\)\s*")


@dataclass(frozen=True)
class Case:
    controller: str
    share: float
    scenario: Scenario


def make_cases(
    scenario: ScenarioLike,
    controllers: Laws,
    shares: Sequence[float] | str,
    changes: Mapping[str, Any],
    files: Sequence[str | PathLike[str]],
) -> list[Case]:
    """The baseline comes first. The share that is varied is the first group's."""
    if _SHARE in distinct_keys(changes):
        raise InputError(f"{_SHARE} is what is varied. Give its values with --shares.")
    laws: dict[str, Scenario] = {}
    for label, law in _labelled(controllers):
        own = _with_law(scenario, law, changes, files)
        label = label or own.vehicles[0].controller
        if label in laws or label == BASELINE:
            raise InputError(
                f"two cases are called '{label}'. Name each law once, or give each its own "
                "parameters, as in --controller 'cacc(time_gap=0.9)'."
            )
        laws[label] = own
    values = _checked(shares)
    cases = [
        Case(label, share, own.changed({_SHARE: share}))
        for label, own in laws.items()
        for share in values
    ]
    return [Case(BASELINE, 0.0, _without_first_group(cases[0].scenario)), *cases]


def grid_of(cases: Sequence[Case], seeds: int) -> Grid:
    seeds, last = check_count("seeds", seeds), cases[-1].scenario
    if len(cases) * seeds > MOST_RUNS:
        raise InputError(f"these are more than {MOST_RUNS:,} runs. Use fewer shares or seeds.")
    last.changed({"seed": last.seed + seeds - 1})  # the last seed must be in range too
    names = [BASELINE, *(f"{case.controller} at {case.share!r}" for case in cases[1:])]
    return Grid(last, {"case": names}, [case.scenario for case in cases], seeds, "effect")


def _labelled(controllers: Laws) -> Iterable[tuple[str, Law | None]]:
    """An empty label stands for the law's name, and no law for the scenario's own."""
    if isinstance(controllers, Mapping):
        return [(str(label), law) for label, law in controllers.items()] or [("", None)]
    listed = controllers if isinstance(controllers, list | tuple) else [controllers]
    return [(_label(law), law) for law in listed] or [("", None)]  # pyright: ignore[reportReturnType]


def written(law: Controller) -> str:
    """As --controller takes it."""
    own = law.model_dump(exclude_defaults=True)
    return law.name + f"({', '.join(f'{key}={value}' for key, value in own.items())})" * bool(own)


def _label(law: object) -> str:
    if isinstance(law, Controller):
        return written(law)
    return law.strip() if isinstance(law, str) and _WITH_PARAMS.fullmatch(law) else ""


def _with_law(
    scenario: ScenarioLike,
    law: Law | None,
    changes: Mapping[str, Any],
    files: Sequence[str | PathLike[str]],
) -> Scenario:
    own: dict[str, Any] = {}
    if isinstance(law, Controller):
        changes = {_PARAMS: {}, **changes}  # or the file's would win over the object's
    elif isinstance(law, str) and (match := _WITH_PARAMS.fullmatch(law)):
        law, params = match["name"].strip(), parse_value(f"{{{match['params']}}}")
        if not isinstance(params, dict):
            raise InputError(
                f"--controller {match[0]}: write its parameters as in 'cacc(time_gap=0.9, kp=0.3)'."
            )
        own = {f"{_PARAMS}.{key}": value for key, value in params.items()}
    loaded = load_scenario(scenario, {**changes, **own}, controller=law, controller_files=files)
    if not loaded.is_traffic:
        raise loaded.error(
            "road",
            "a string or a ring has a fixed line-up, and no share. Start from 'stringwise show "
            "on-ramp', name a .sumocfg file, or use 'stringwise sweep --vary vehicles.0.count=…'.",
        )
    if not loaded.vehicles:
        raise loaded.error("vehicles", "is missing. Name a law, as in --controller dc-cacc.")
    return loaded


def _checked(shares: Sequence[float] | str) -> list[float]:
    values = values_of("--shares", shares)
    for share in values:
        if isinstance(share, bool) or not (isinstance(share, Real) and 0 <= float(share) <= 1):
            raise InputError(f"--shares: {share!r} is no share. Use 0 to 1, as in 0.25,0.5.")
    if not any(values):
        raise InputError("--shares: 0 is the baseline, which always runs. Add a share above it.")
    return sorted(float(share) for share in values if share)


def _without_first_group(scenario: Scenario) -> Scenario:
    """Other groups and events stay: a pair may differ in nothing but the share."""
    tables = scenario.tables({})
    tables["vehicles"] = tables["vehicles"][1:]
    if not (tables["vehicles"] or scenario.events):
        tables.pop("rsu", None)
    return scenario.with_tables(tables)
