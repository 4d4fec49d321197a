"""A fit of a whole file, with its result folder."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...controllers import InputError
from ...controllers.estimation.acc_priors import Belief, Known
from ..drawing import PlotsItself, reports
from ..runs.simulation import Progress
from ..storage.csv_files import write_csv
from ..storage.folders import PathArgument, report_in, result_folder, would_replace
from ..storage.summaries import write_summary
from .cars import FittedCar, fit_car
from .reading import Measurement, MissingPair, read_measurement
from .sumo_replay import SumoReplay, replay_in_sumo

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class FitResult(PlotsItself):
    """The fitted `cars`, the pairs that could not be fitted, and the string's replay in SUMO."""

    name: str
    folder: Path
    measurement: Measurement
    cars: Sequence[FittedCar]
    missing_pairs: Sequence[MissingPair]
    replay: SumoReplay | None
    known: Known

    @property
    def vehicles(self) -> pd.DataFrame:
        """A row for each fitted car, as in vehicles.csv."""
        rows = []
        for car in self.cars:
            row = car.as_dict()
            row |= {f"{name}_error": error for name, error in row.pop("errors").items()}
            row["unidentified"] = " ".join(row["unidentified"])
            row["peak_gain_low"], row["peak_gain_high"] = row.pop("peak_gain_interval")
            row["held_out_begin"], row["held_out_end"] = row.pop("held_out") or (None, None)
            rows.append(row)
        return pd.DataFrame(rows).set_index("vehicle")

    @property
    def median_speed_rmse(self) -> float:
        return median(car.estimate.speed_rmse for car in self.cars)

    @property
    def median_held_out_speed_rmse(self) -> float | None:
        errors = [car.held_out.speed_rmse for car in self.cars if car.held_out]
        return median(errors) if errors else None

    @property
    def report_path(self) -> Path | None:
        return report_in(self.folder)

    def as_dict(self) -> dict[str, Any]:
        """What `fit --json` prints."""
        return {
            "name": self.name,
            "form": self.measurement.form,
            "folder": str(self.folder),
            "known": dict(self.known),
            "median_speed_rmse": self.median_speed_rmse,
            "median_held_out_speed_rmse": self.median_held_out_speed_rmse,
            "vehicles": [car.as_dict() for car in self.cars],
            "missing_vehicles": list(self.measurement.missing),
            "missing_pairs": [asdict(pair) for pair in self.missing_pairs],
            "sumo_replay": self.replay and self.replay.as_dict(),
            "notes": list(self.measurement.notes),
        }

    def plot(self) -> "Figure":
        """Each car's measured speed, and its replay."""
        return reports().replay_figure(self, "speed")

    def write_report(self) -> Path:
        return reports().fit_report(self).write(self.folder)

    def __repr__(self) -> str:
        unstable = sum(car.verdict == "string unstable" for car in self.cars)
        lacking = f", {len(self.missing_pairs)} pairs lacking" if self.missing_pairs else ""
        return (
            f"<FitResult {self.name}: {len(self.cars)} followers, {unstable} string unstable, "
            f"median speed error {self.median_speed_rmse:.2f} m/s{lacking}>"
        )


def fit(
    path: PathArgument,
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    vehicle_length: float | None = None,
    known: Known | None = None,
    out: PathArgument | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> FitResult:
    """Fit the ACC law to each follower in a file, and replay the string in SUMO.

    Args:
        path: An OpenACC file, FCD output, a run's folder, or a CSV, xlsx or Parquet table.
        columns: Headings by role, such as {"time": "t", "speed": "v_*"}; * is the vehicle.
        units: Units by role, such as {"speed": "km/h"}, where the headings do not give them.
        vehicle_length: In m, for gaps that have to be taken from positions.
        known: Parameters to hold for every car, such as {"sensor_delay": 0.2}.
    """
    path, known, tell = Path(path), known or {}, progress or (lambda label, share: None)
    if Belief.from_known(known).stable_start() is None:
        raise InputError("known: no plant-stable law has these values. Hold fewer, or others.")
    if out is not None and overwrite and would_replace(out, path):
        raise InputError(
            f"{out} holds the trajectories, which would be lost. Choose another --out."
        )
    tell("Reading", None)
    measurement = read_measurement(
        path, columns=columns, units=units, vehicle_length=vehicle_length
    )
    name = path.resolve().name.encode(errors="replace").decode()
    with result_folder(out, f"fit-{Path(name).stem[:80]}", overwrite) as folder:
        found = []
        for vehicle in measurement.order:
            tell("Fitting", len(found) / len(measurement.order))
            found.append(fit_car(measurement, vehicle, known))
        cars = [car for car in found if isinstance(car, FittedCar)]
        missing = [pair for pair in found if isinstance(pair, MissingPair)]
        if not cars:
            why = [f"{pair.vehicle} behind {pair.predecessor}: {pair.reason}" for pair in missing]
            raise InputError(
                f"{path}: nothing can be fitted. {'; '.join(why[:3]) or 'No car has one ahead'}. "
                "A fit needs the speeds of two cars in a row, and the gap between them."
            )
        replay = replay_in_sumo(measurement, cars, f"Replay of {name}", progress)
        result = FitResult(name, folder, measurement, cars, missing, replay, known)
        if replay:
            (folder / "scenario.toml").write_text(replay.to_toml(), encoding="utf-8")
        write_csv(result.vehicles.reset_index(), folder / "vehicles.csv")
        write_summary(folder, "fit", result.as_dict())
        if report:
            tell("Writing the report", None)
            result.write_report()
    return result
