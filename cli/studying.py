"""The commands that set runs against each other."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from .options import Changes, ControllerFiles, Duration, Out, Overwrite, SizeName, StudySize
from .terminal import print_table, print_text, progress_bar, warn


def compare(
    runs: Annotated[
        list[str],
        Argument(
            metavar="SCENARIO_OR_FOLDER...",
            help="Scenarios, which are run, or result folders. Differences are from the first.",
        ),
    ],
    controllers: Annotated[
        list[str] | None,
        Option("--controller", metavar="NAME", help="Run each scenario with this law. Repeat it."),
    ] = None,
    changes: Changes = None,
    files: ControllerFiles = None,
    duration: Duration = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Run scenarios or open finished runs, and put them side by side in one report."""
    from .. import experiments
    from ..experiments.comparison.table import headlines
    from ..experiments.runs.metrics.labels import heading, labelled
    from ..experiments.scenario.changes import parse_changes

    settings = ({} if duration is None else {"duration": duration}) | parse_changes(changes or ())
    with progress_bar() as progress:
        result = experiments.compare(
            runs,
            changes=settings,
            controllers=controllers or (),
            controller_files=files or (),
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    for caveat in result.caveats:
        warn(caveat)
    print_text(result.finding)
    print()
    names = headlines(result.entries)
    rows = (
        [label, *(labelled(name, run.metrics.get(name))[1] for name in names)]
        for label, run in result.runs.items()
    )
    print_table(rows, ["Run", *map(heading, names)])
    print(result.report_path)


def study(
    name: Annotated[str, Argument(help="A study from 'stringwise list'.")],
    size: StudySize = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a built-in study in SUMO, and report its claims with their verdicts."""
    from .. import experiments

    _run_study(experiments.study, name, size, out, overwrite)


def reproduce(
    paper: Annotated[
        str | None, Argument(help="dc-cacc, guided-av or adaptive-acc. Without it, all three.")
    ] = None,
    size: StudySize = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Reproduce a paper in SUMO, and report paper, theory and simulation side by side."""
    from .. import experiments

    _run_study(experiments.reproduce, paper, size, out, overwrite)


def _run_study(
    run: Callable[..., Any],
    name: str | None,
    size: SizeName | None,
    out: Path | None,
    overwrite: bool,
) -> None:
    from ..experiments.measurement.claims import tally

    chosen = (size or SizeName.FULL).value
    with progress_bar() as progress:
        result = run(name, size=chosen, out=out, overwrite=overwrite, progress=progress)
    print_text(result.finding)
    print(f"Claims: {tally(result.claims)}")
    print(result.report_path)
