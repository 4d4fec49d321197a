"""Running the cases as a sweep, and pairing its runs."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from ...controllers.notes import texts
from ..drawing import reports
from ..runs.simulation import Progress
from ..scenario import ScenarioLike
from ..storage.csv_files import write_csv
from ..storage.folders import PathArgument
from ..sweeps.running import run_grid
from .cases import Laws, grid_of, make_cases
from .differences import paired_effects
from .notes import doubts_on, due_in, notes_on
from .result import Effect
from .wording import finding


def effect(
    scenario: ScenarioLike,
    controllers: Laws = (),
    *,
    shares: Sequence[float] | str = (0.25, 0.5, 0.75, 1.0),
    seeds: int = 5,
    changes: Mapping[str, Any] | None = None,
    controller_files: Sequence[str | PathLike[str]] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathArgument | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Effect:
    """What each of the `shares` of each controller does to an open road or a user's network.

    The controllers take turns as the first group's law; without any, it keeps its own. Each seed
    runs once without that group, and an effect is the mean difference from those runs. The rest is
    as in `sweep`: the same call resumes.
    """
    progress = progress or (lambda _label, _done: None)
    progress("Checking the cases", None)
    cases = make_cases(scenario, controllers, shares, changes or {}, controller_files)
    grid = grid_of(cases, seeds)
    with run_grid(grid, jobs, scheduler, out, overwrite, progress) as (swept, rows):
        of_run = [cases[grid.point_of(run)] for run in grid.runs]
        runs = swept.results.drop(columns="case")
        runs.insert(0, "share", [case.share for case in of_run])
        runs.insert(0, "controller", [case.controller for case in of_run])
        due = {seed: due_in(grid.scenario, seed) for seed in set(map(grid.seed_of, grid.runs))}
        records = [
            {"controller": case.controller, "share": case.share, **rows[run]}
            | {"due": due[grid.seed_of(run)]}
            for run, case in enumerate(of_run)
        ]
        effects = paired_effects(runs)
        notes = [*swept.caveats, *texts(notes_on(cases, records, effects))]
        found = finding(effects, doubts_on(records))
        result = Effect(cases, grid.seeds, runs, effects, notes, found, swept.folder, swept.resumed)
        write_csv(runs, result.folder / "results.csv")
        write_csv(effects, result.folder / "tables" / "effects.csv")
        if report:
            progress("Writing the report", None)
            reports().effect_report(result).write(result.folder)
    return result
