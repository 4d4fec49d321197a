"""The command that fits measured trajectories."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from .options import AsJson, NoReport, Out, Overwrite
from .terminal import print_table, progress_bar, warn

if TYPE_CHECKING:
    from ..experiments import FitResult


def fit(
    trajectories: Annotated[
        Path,
        Argument(
            metavar="TRAJECTORIES",
            help="An OpenACC file, FCD output, a run's folder, or a CSV or xlsx table.",
        ),
    ],
    column: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="Name the column of time, vehicle, speed, gap, position, predecessor, ...; "
            "in wide form * stands for the vehicle, as in 'speed=v_*'.",
        ),
    ] = None,
    unit: Annotated[
        list[str] | None, Option(metavar="ROLE=UNIT", help="Give a unit, such as speed=km/h.")
    ] = None,
    vehicle_length: Annotated[
        float | None, Option(metavar="M", help="For gaps taken from positions; by default 5.")
    ] = None,
    known: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Hold a parameter, such as sensor_delay=0.2."),
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Fit the ACC law to each follower of a measured platoon, and replay it in SUMO."""
    from .. import experiments
    from ..controllers import InputError
    from ..experiments.storage.summaries import to_json

    held = {}
    for name, text in _pairs("--known", known).items():
        try:
            held[name] = float(text)
        except ValueError:
            raise InputError(f"--known {name}: '{text}' is no number. Write it as 0.2.") from None
    with progress_bar() as progress:
        result = experiments.fit(
            trajectories,
            columns=_pairs("--column", column),
            units=_pairs("--unit", unit),
            vehicle_length=vehicle_length,
            known=held,
            out=out,
            overwrite=overwrite,
            report=not no_report,
            progress=progress,
        )
    for note in result.measurement.notes:
        warn(note)
    if as_json:
        print(to_json(result.as_dict()))
    else:
        _print(result)


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    from ..experiments.scenario.changes import split_assignment

    pairs = (split_assignment(text, option, "KEY=VALUE") for text in texts or ())
    return {key.lower(): value for key, value in pairs}


def _print(result: "FitResult") -> None:
    from ..experiments.reports.fitting.labels import HEADINGS, with_error

    names = list(HEADINGS)[:4]
    laws = ([car.vehicle, *(with_error(car.estimate, n) for n in names)] for car in result.cars)
    print_table(laws, ["Vehicle", *(HEADINGS[name] for name in names)])
    if any(set(names) & set(car.estimate.unidentified) for car in result.cars):
        print("? The data do not pin this value down.")
    print()
    rows = (
        [
            car.vehicle,
            f"{car.estimate.speed_rmse:.2f}",
            car.held_out and f"{car.held_out.speed_rmse:.2f}",
            car.stability["peak_gain"] and f"{car.stability['peak_gain']:.2f}",
            car.verdict,
        ]
        for car in result.cars
    )
    print_table(rows, ["Vehicle", "Speed error (m/s)", "Held out", "Peak gain", "Verdict"])
    print(f"Median speed error: {result.median_speed_rmse:.3f} m/s")
    if result.measurement.missing:
        print(f"Missing cars: {', '.join(result.measurement.missing)}")
    for lack in result.missing_pairs:
        print(f"Not fitted: {lack.vehicle} behind {lack.predecessor}: {lack.reason}")
    print(result.report_path or result.folder)
