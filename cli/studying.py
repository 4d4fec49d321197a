"""The commands that set runs against each other."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from .options import Out, Overwrite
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
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Run a built-in study in SUMO, and report its claims with their verdicts."""
    from .. import experiments
    from ..experiments.measurement.claims import tally

    with progress_bar() as progress:
        result = experiments.study(name, out=out, overwrite=overwrite, progress=progress)
    print(result.finding, f"Claims: {tally(result.claims)}", sep="\n")
    print(result.report_path)
