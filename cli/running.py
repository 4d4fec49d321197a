"""The commands that simulate. They import the library late, so that --help is quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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
from .terminal import print_table, print_text, progress_bar, warn

if TYPE_CHECKING:
    from ..experiments import RunResult, Scenario

_WINDOW = "In sumo-gui (each of these implies --gui)"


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
        Option(help="Also run a .sumocfg without takeover; by default, for a headless report."),
    ] = None,
    check_step: Annotated[
        bool | None,
        Option(help="Also run a string at a finer step; by default, for a headless report."),
    ] = None,
    backend: Annotated[
        BackendName | None, Option(help="How SUMO is run; by default libsumo, or traci for --gui.")
    ] = None,
    gui: Annotated[bool, Option("--gui", help="Watch the run in sumo-gui.")] = False,
    pace: Annotated[
        float | None,
        Option(metavar="N", help="Times real time; by default 2.", rich_help_panel=_WINDOW),
    ] = None,
    color: Annotated[
        str | None,
        Option(metavar="speed|mode", help="What colours a vehicle.", rich_help_panel=_WINDOW),
    ] = None,
    camera: Annotated[
        str | None,
        Option(metavar="frame|follow", help="Show all, or one vehicle.", rich_help_panel=_WINDOW),
    ] = None,
    follow: Annotated[
        str | None, Option(metavar="ID", help="Stay with this vehicle.", rich_help_panel=_WINDOW)
    ] = None,
    record: Annotated[
        Path | None,
        Option(metavar="FILE", help="Save the view as .gif or .mp4.", rich_help_panel=_WINDOW),
    ] = None,
) -> None:
    """Run a scenario in SUMO, and write its results and report."""
    from .. import experiments
    from ..controllers import InputError
    from ..coupling.gui import Gui

    if sumo_options and not sumo_options[0].startswith("-"):
        raise InputError(f"unexpected argument '{sumo_options[0]}'. SUMO's options go after --.")
    loaded = load(scenario, changes, controller, files, share=share, duration=duration, seed=seed)
    view = {"pace": pace, "color": color, "camera": camera, "follow": follow, "record": record}
    chosen: dict[str, Any] = {key: value for key, value in view.items() if value is not None}
    for caveat in loaded.caveats:
        warn(caveat)
    with progress_bar() as progress:
        result = experiments.run(
            loaded,
            out=out,
            overwrite=overwrite,
            report=not no_report,
            baseline=baseline,
            check_step=check_step,
            gui=Gui(**chosen) if chosen else gui,
            backend=backend.value if backend else None,
            sumo_options=sumo_options or (),
            progress=progress,
        )
    coarse = [each["text"] for each in result.summary["notes"] if each["code"] == "step.coarse"]
    for caveat in result.summary["caveats"][len(loaded.caveats) :] + coarse:
        warn(caveat)
    if not result.complete:
        warn(f"{result.summary['stopped_by']} The results cover that time.", "Stopped early")
    if record and record.exists():
        warn(str(record), "Recording")
    print_text(result.finding or "")
    print()
    _print_headlines(result, loaded)
    for law in result.summary.get("measured", ()):
        print("{controller}, measured at {speed:g} ± {amplitude:g} m/s: {verdict}".format(**law))
    print(result.report_path or result.folder)


def _print_headlines(result: "RunResult", scenario: "Scenario") -> None:
    from ..experiments.runs.metrics.labels import labelled

    baseline, rows, traffic = result.baseline or result.without_unit, [], result.on_network
    runs = [result, baseline] if baseline else [result]
    shown = {
        "throughput": traffic and result.metrics["throughput"],
        "mean_speed": True,
        "sigma_a": True,
        "sumo_fuel_g_per_km": traffic,
        "sumo_co2_g_per_km": traffic,
        "sumo_nox_mg_per_km": traffic,
        "sumo_electricity_wh_per_km": any(r.metrics["sumo_electricity_wh_per_km"] for r in runs),
        "fuel_l_per_km": not traffic,
        "clamped_share": not traffic and result.metrics["clamped_share"],
        "min_gap": True,
        "collisions": True,
        "controlled_vehicles": True,
        "mean_travel_time": traffic,
        "mean_delay": traffic,
        "fallback_share": result.metrics["fallback_share"],
        "envelope_share": scenario.envelope,
    }
    for name in filter(shown.get, shown):
        label, value, unit = labelled(name, result.metrics[name])
        usual = [labelled(name, baseline.metrics[name])[1]] if baseline else []
        rows.append([label, value, *usual, unit])
    other = "Without takeover" if result.baseline else "Without the unit"
    print_table(rows, ["", "This run", other, ""] if baseline else ())
