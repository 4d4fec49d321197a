"""The commands that simulate. They import the library late, so that --help is quick."""

from typing import Annotated

from typer import Argument, Option

from .options import (
    BackendName,
    Changes,
    ControllerFiles,
    ControllerName,
    Duration,
    NoReport,
    Out,
    Overwrite,
    ScenarioName,
    Share,
    load,
)
from .terminal import print_table, progress_bar, warn

_HEADLINES = (
    *("mean_speed", "sigma_a", "fuel_l_per_km", "min_gap"),
    *("collisions", "controlled_vehicles", "envelope_share"),
)


def run(
    scenario: ScenarioName,
    sumo_options: Annotated[
        list[str] | None, Argument(metavar="[-- SUMO OPTIONS]", help="Passed on to SUMO.")
    ] = None,
    changes: Changes = None,
    controller: ControllerName = None,
    files: ControllerFiles = None,
    share: Share = None,
    duration: Duration = None,
    seed: Annotated[int | None, Option(help="Short for --set seed=N.")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    baseline: Annotated[
        bool | None,
        Option(help="Also run a .sumocfg without takeover; by default, if there is a report."),
    ] = None,
    backend: Annotated[BackendName, Option(help="How SUMO is run.")] = BackendName.LIBSUMO,
) -> None:
    """Run a scenario in SUMO, and write its results and report."""
    from .. import experiments
    from ..controllers import InputError
    from ..experiments.metrics.labels import labelled

    if sumo_options and not sumo_options[0].startswith("-"):
        raise InputError(f"unexpected argument '{sumo_options[0]}'. SUMO's options go after --.")
    loaded = load(scenario, changes, controller, files, share=share, duration=duration, seed=seed)
    for caveat in loaded.caveats:
        warn(caveat)
    with progress_bar() as progress:
        result = experiments.run(
            loaded,
            out=out,
            overwrite=overwrite,
            report=not no_report,
            baseline=baseline,
            backend=backend.value,
            sumo_options=sumo_options or (),
            progress=progress,
        )
    for caveat in result.summary["caveats"][len(loaded.caveats) :]:
        warn(caveat)
    print_table(labelled(name, result.metrics[name]) for name in _HEADLINES)
    print(result.report_path or result.folder)


def reproduce(
    paper: Annotated[
        str | None, Argument(help="dc-cacc, guided-av or adaptive-acc. Without it, all three.")
    ] = None,
    out: Out = None,
    overwrite: Overwrite = False,
) -> None:
    """Reproduce a paper in SUMO, and report paper, theory and simulation side by side."""
    from ..experiments import papers
    from ..experiments.reporting import count_verdicts

    with progress_bar() as progress:
        result = papers.reproduce(paper, out=out, overwrite=overwrite, progress=progress)
    counts = count_verdicts(result.claims)
    print(
        "Claims: " + ", ".join(f"{count} {verdict}" for verdict, count in counts.items() if count)
    )
    print(result.report_path)
