"""The commands that set runs against each other."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from .options import Out, Overwrite, SizeName, StudySize
from .terminal import print_table, progress_bar, warn


def compare(
    folders: Annotated[
        list[Path],
        Argument(metavar="DIR DIR...", help="Result folders; differences are from the first."),
    ],
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Put finished runs side by side in one report."""
    from .. import experiments
    from ..experiments.comparison.table import HEADLINES
    from ..experiments.runs.metrics.labels import heading, labelled

    with progress_bar() as progress:
        result = experiments.compare(folders, out=out, overwrite=overwrite, progress=progress)
    for caveat in result.caveats:
        warn(caveat)
    rows = (
        [label, *(labelled(name, run.metrics.get(name))[1] for name in HEADLINES)]
        for label, run in result.runs.items()
    )
    print_table(rows, ["Run", *map(heading, HEADLINES)])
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
    if name:  # the index of all papers has no finding of its own
        print(result.finding)
    print(f"Claims: {tally(result.claims)}")
    print(result.report_path)
