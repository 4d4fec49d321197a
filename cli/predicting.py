"""The commands that predict."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from .options import AsJson, Changes, NoReport, Out, Overwrite, ScenarioName
from .terminal import print_table, progress_bar, warn

if TYPE_CHECKING:
    from ..experiments import Scenario

_AXIS = "KEY=LOW:HIGH:N"


def _load(scenario: str, changes: list[str] | None) -> "Scenario":
    from ..experiments import load_scenario
    from ..experiments.scenario.changes import parse_changes

    return load_scenario(scenario, parse_changes(changes or ()))


def analyze(scenario: ScenarioName, changes: Changes = None, as_json: AsJson = False) -> None:
    """Predict a scenario's stability from linear theory, without running SUMO."""
    from .. import experiments
    from ..experiments.analysis_labels import analysis_rows
    from ..experiments.folders import to_json

    analysis = experiments.analyze(_load(scenario, changes))
    if as_json:
        print(to_json(analysis.as_dict()))
        return
    print(f"{analysis.scenario.name}: {analysis.verdict}")
    if analysis.model is not None:
        print_table(analysis_rows(analysis.as_dict()))
    for note in analysis.notes:
        warn(note)


def chart(
    scenario: ScenarioName,
    x: Annotated[str, Option("--x", metavar=_AXIS, help="The key along the horizontal axis.")],
    y: Annotated[str, Option("--y", metavar=_AXIS, help="The key along the vertical axis.")],
    changes: Changes = None,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Chart stability over two keys: the theory's regions, and verdicts measured in SUMO."""
    from .. import experiments

    axes = experiments.Axis.parse(x, "--x"), experiments.Axis.parse(y, "--y")
    with progress_bar() as progress:
        result = experiments.chart(
            _load(scenario, changes),
            *axes,
            out=out,
            overwrite=overwrite,
            report=not no_report,
            progress=progress,
        )
    counts = result.counts
    print(
        f"SUMO and theory agree at {counts['agreeing']} of {counts['compared']} points, and at "
        f"{counts['interior_agreeing']} of the {counts['interior']} not next to a boundary."
    )
    print(result.report_path or result.folder)
