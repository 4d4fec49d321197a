"""The command that measures what a share of controlled vehicles does to a road."""

from typing import Annotated

from typer import Exit, Option

from .options import (
    AsJson,
    Changes,
    ControllerFiles,
    Duration,
    Jobs,
    NoReport,
    Out,
    Overwrite,
    ScenarioName,
    Scheduler,
)
from .terminal import print_table, progress_bar, warn

_SHOWN = "throughput", "mean_delay", "collisions"


def effect(
    scenario: ScenarioName,
    controllers: Annotated[
        list[str] | None,
        Option(
            "--controller",
            metavar="NAME",
            help="A law for the first group, such as acc or 'cacc(time_gap=0.9)'. Repeat it.",
        ),
    ] = None,
    shares: Annotated[
        str, Option(metavar="A,B,C", help="The first group's shares, 0 to 1, or LOW:HIGH:N.")
    ] = "0.25,0.5,0.75,1",
    seeds: Annotated[int, Option(metavar="N", help="Pairs of runs for each effect.")] = 5,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    changes: Changes = None,
    files: ControllerFiles = None,
    duration: Duration = None,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    as_json: AsJson = False,
) -> None:
    """Measure what a share of controlled vehicles does to an open road or a network."""
    from .. import experiments
    from ..experiments.effects.wording import table_of
    from ..experiments.scenario.changes import parse_changes
    from ..experiments.storage.summaries import to_json

    settings = ({} if duration is None else {"duration": duration}) | parse_changes(changes or ())
    with progress_bar() as progress:
        result = experiments.effect(
            scenario,
            controllers or (),
            shares=shares,
            seeds=seeds,
            changes=settings,
            controller_files=files or (),
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            overwrite=overwrite,
            report=not no_report,
            progress=progress,
        )
    if result.resumed:
        warn(f"{result.resumed} of {len(result.runs)} runs were finished already.", "Resumed")
    for note in result.notes:
        warn(note)
    if as_json:
        print(to_json(result.as_dict()))
    else:
        print(result.finding)
        table = table_of(result.runs, result.effects, _SHOWN)
        print_table(table.to_numpy().tolist(), list(table.columns))
        print(result.report_path or result.folder)
    if not any(result.effects["pairs"]):
        raise Exit(2 if set(result.runs["status"]) <= {"invalid", "ok"} else 1)
