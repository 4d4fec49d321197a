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
            help="A file of trajectories, a folder of such files, or a run's folder.",
        ),
    ],
    more: Annotated[
        list[Path] | None,
        Argument(metavar="[MORE]...", help="Further files, such as one for each car."),
    ] = None,
    controller: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="The law to fit: a name, or a Python file; by default acc. Repeat it to compare.",
        ),
    ] = None,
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
    circumference: Annotated[
        float | None, Option(metavar="M", help="For positions round a ring.")
    ] = None,
    known: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="Hold a parameter, such as sensor_delay=0.2."),
    ] = None,
    vehicle: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Fit only this follower, or those like '12*'. Repeat it."),
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
) -> None:
    """Fit a law to each follower of a measured platoon, and replay it in SUMO."""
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
            [trajectories, *(more or ())],
            controller=controller or None,
            columns=_pairs("--column", column),
            units=_pairs("--unit", unit),
            vehicle_length=vehicle_length,
            circumference=circumference,
            known=held,
            vehicles=vehicle,
            out=out,
            overwrite=overwrite,
            report=not no_report,
            progress=progress,
        )
    for note in result.notes:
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
    from ..experiments.reports.fitting import labels

    for law, frame in labels.parameters(result).items():
        print(f"Fitted law: {law}")
        print_table(frame.itertuples(), ["Vehicle", *frame.columns])
        print()
    if any(car.estimate.unidentified for car in result.cars):
        print("? The data do not pin this value down.\n")
    if len(result.controllers) > 1:
        frame = labels.side_by_side(result)
        print("Held-out speed error (m/s) and verdict, by law:")
        print_table(frame.itertuples(), ["Vehicle", *frame.columns])
        print()
    rows = (
        [
            car.vehicle,
            f"{car.speed_rmse:.2f}",
            car.held_out and f"{car.held_out.speed_rmse:.2f}",
            labels.verdict(car),
            labels.peak_gain(car),
            labels.direct_gain(car),
        ]
        for car in result.cars
    )
    headings = ["Speed error (m/s)", "Held out", "Verdict", "Peak gain", "Read directly"]
    print_table(rows, ["Vehicle", *headings])
    for reason in labels.reasons(result):
        print(reason)
    print(f"Median speed error: {result.median_speed_rmse:.3f} m/s")
    if result.measurement.missing:
        print(f"Missing cars: {', '.join(result.measurement.missing)}")
    for lack in result.missing_pairs:
        print(f"Not fitted: {lack.vehicle} behind {lack.predecessor}: {lack.reason}")
    print(result.report_path or result.folder)
