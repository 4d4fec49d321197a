"""The command that runs a scenario over a grid."""

from typing import Annotated

from typer import Exit, Option

from .options import (
    Changes,
    ControllerFiles,
    ControllerName,
    Duration,
    Jobs,
    NoReport,
    Out,
    Overwrite,
    ScenarioName,
    Scheduler,
    Share,
    load,
)
from .terminal import progress_bar, warn


def sweep(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,C",
            help="A key's values: numbers, names, lists or LOW:HIGH:N. Repeat it for a grid.",
        ),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", help="Runs at each point.")] = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    changes: Changes = None,
    controller: ControllerName = None,
    files: ControllerFiles = None,
    share: Share = None,
    duration: Duration = None,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Run a scenario over a grid of keys and seeds. The same command resumes if interrupted."""
    from .. import experiments
    from ..experiments.sweeps.grid import opening_controller
    from ..experiments.sweeps.values import parse_vary

    values = parse_vary(vary or ())
    controller = controller or opening_controller(scenario, values)
    loaded = load(scenario, changes, controller, files, share=share, duration=duration)
    for caveat in loaded.caveats:
        warn(caveat)
    with progress_bar() as progress:
        result = experiments.sweep(
            loaded,
            values,
            seeds=seeds,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            report=not no_report,
            progress=progress,
        )
    if result.resumed:
        warn(f"{result.resumed} of {len(result.results)} runs were finished already.", "Resumed")
    for caveat in result.caveats:
        warn(caveat)
    first_of_each = result.results.drop_duplicates("status")
    for status, reason in zip(first_of_each["status"], first_of_each["reason"], strict=True):
        if status != "ok":
            warn(reason, f"First {status} run")
    print("Runs: " + ", ".join(f"{count} {status}" for status, count in result.counts.items()))
    print(result.report_path or result.folder)
    if "ok" not in result.counts:
        raise Exit(2 if set(result.counts) == {"invalid"} else 1)
