"""The commands that predict."""

from textwrap import fill
from typing import Annotated

from typer import Option

from .options import (
    AsJson,
    Changes,
    ControllerFiles,
    ControllerName,
    NoReport,
    Out,
    Overwrite,
    ScenarioName,
    load,
)
from .terminal import print_table, progress_bar, warn

_AXIS = "KEY=LOW:HIGH:N"


def analyze(
    scenario: ScenarioName,
    changes: Changes = None,
    controller: ControllerName = None,
    files: ControllerFiles = None,
    as_json: AsJson = False,
) -> None:
    """Predict a scenario's stability from linear theory, without running SUMO."""
    from .. import experiments
    from ..experiments.reports.prediction.labels import analysis_rows, worst_case_rows
    from ..experiments.storage.summaries import to_json

    analysis = experiments.analyze(load(scenario, changes, controller, files))
    if as_json:
        print(to_json(analysis.as_dict()))
        return
    for note in analysis.notes:
        warn(note)
    print(f"{analysis.scenario.name}: {analysis.verdict}")
    theory = analysis.as_dict()
    if diagram := theory["fundamental_diagram"]:
        print(
            f"Capacity in steady driving: {theory['capacity']:.0f} veh/h, at "
            f"{diagram['critical_density']:.1f} veh/km and {diagram['critical_speed']:.1f} m/s. "
            f"A jam holds {diagram['jam_density']:.0f} veh/km."
        )
    elif analysis.scenario.demand:
        print(f"No capacity is predicted: {theory['capacity_reason']}.")
    if analysis.model is None:
        print("Where a law has none, 'stringwise run' measures its gain in SUMO for a verdict.")
        return
    if worst := theory["worst_case"]:
        print(f"\n{fill('Worst case. ' + worst['method'], 100)}")
        print_table(worst_case_rows(worst))
        print(f"\nAs drawn with seed {analysis.scenario.seed}.")
    print_table(analysis_rows(theory))


def chart(
    scenario: ScenarioName,
    x: Annotated[str, Option("--x", metavar=_AXIS, help="The key along the horizontal axis.")],
    y: Annotated[str, Option("--y", metavar=_AXIS, help="The key along the vertical axis.")],
    changes: Changes = None,
    controller: ControllerName = None,
    files: ControllerFiles = None,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Chart stability over two keys: the theory's regions, and verdicts measured in SUMO."""
    from .. import experiments

    axes = experiments.Axis.parse(x, "--x"), experiments.Axis.parse(y, "--y")
    with progress_bar() as progress:
        result = experiments.chart(
            load(scenario, changes, controller, files),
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
