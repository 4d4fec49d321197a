"""A fit of a whole file, with its result folder."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from fnmatch import fnmatchcase
from os import PathLike
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...controllers import InputError
from ...controllers.estimation.acc_priors import Known
from ..drawing import PlotsItself, reports
from ..runs.simulation import Progress
from ..storage.csv_files import write_csv
from ..storage.folders import PathArgument, report_in, result_folder, would_replace
from ..storage.summaries import write_summary
from .cars import FittedCar, fit_car
from .laws import Law, candidates
from .reading import Measurement, MissingPair, read_measurement
from .reading.source import listed
from .sumo_replay import SumoReplay, replay_in_sumo

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PAIRS = {
    "peak_gain_interval": ("peak_gain_low", "peak_gain_high"),
    "held_out": ("held_out_begin", "held_out_end"),
    "band": ("band_low", "band_high"),
}
_MANY = 100  # cars
_DIRECT = ("gain", "error", "omega", "coherence", "law_gain")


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
    why_no_replay: str | None = None

    @property
    def vehicles(self) -> pd.DataFrame:
        """A row for each fitted car, as in vehicles.csv."""
        return pd.DataFrame(map(_row, self.cars)).set_index("vehicle")

    @property
    def laws(self) -> pd.DataFrame:
        """A row for each car and law, each car's least held-out error first."""
        rows = (_row(law) for car in self.cars for law in car.laws)
        return pd.DataFrame(rows).set_index(["vehicle", "controller"])

    @property
    def controllers(self) -> list[str]:
        return sorted(law.controller for law in self.cars[0].laws)

    @property
    def disagreements(self) -> list[str]:
        """Where the gain that is read from the recording is not the fitted law's."""
        return [
            f"The gain of {car.vehicle} disagrees with that of '{car.controller}': {text}."
            for car in self.cars
            if (text := car.direct and car.direct.disagreement())
        ]

    @property
    def omissions(self) -> list[str]:
        """How much of which cars' following was not fitted."""
        shares = [
            f"{car.vehicle} ({car.left_out:.0f} of {car.followed:.0f} s)"
            for car in self.cars
            if car.left_out
        ]
        note = (
            "Speed changes that the car ahead does not explain are left out of the fit of "
            f"{listed(shares)}. The law and its verdict describe the rest; the replay's errors "
            "include them."
        )
        return [note] if shares else []

    @property
    def collisions(self) -> list[str]:
        """Which replays collide, in words."""
        found = []
        if alone := [car.vehicle for car in self.cars if car.collides]:
            found.append(f"The replay collides with the measured predecessor: {listed(alone)}.")
        if self.replay and (count := self.replay.collisions):
            found.append(
                f"The replay in SUMO collides, in {count} of its pairs: "
                f"{', '.join(self.replay.colliding)}. A fitted law may lack the emergency braking "
                "that the real cars or their drivers have."
            )
        return found

    @property
    def notes(self) -> list[str]:
        no_replay = [self.why_no_replay] if self.why_no_replay else []
        of_cars = [*self.omissions, *self.disagreements, *self.collisions]
        return [*self.measurement.notes, *of_cars, *no_replay]

    @property
    def median_speed_rmse(self) -> float:
        return median(car.speed_rmse for car in self.cars)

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
            "controllers": self.controllers,
            "vehicles": [
                car.as_dict() | {"laws": [law.as_dict() for law in car.laws]} for car in self.cars
            ],
            "missing_vehicles": list(self.measurement.missing),
            "missing_pairs": [asdict(pair) for pair in self.missing_pairs],
            "sumo_replay": self.replay and self.replay.as_dict(),
            "notes": self.notes,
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


def _row(car: FittedCar) -> dict[str, Any]:
    row = car.as_dict()
    row |= {f"{name}_error": error for name, error in row.pop("errors").items()}
    row["unidentified"] = " ".join(row["unidentified"])
    for key, ends in _PAIRS.items():
        row |= zip(ends, row.pop(key) or (None, None), strict=True)
    direct, largest = row.pop("direct_gain") or {}, car.direct.largest if car.direct else {}
    row |= {f"direct_{name}": largest.get(name) for name in _DIRECT}
    return row | {"direct_agrees": direct.get("agrees")}


def _chosen(order: list[str], patterns: str | Sequence[str] | None) -> list[str]:
    if not patterns:
        return order
    found = set()
    for pattern in map(str, [patterns] if isinstance(patterns, str | int) else patterns):
        names = [pattern] if pattern in order else [n for n in order if fnmatchcase(n, pattern)]
        if not names:
            raise InputError(
                f"--vehicle: no car is called '{pattern}'. Choose from {listed(order)}."
            )
        found.update(names)
    return [name for name in order if name in found]


def fit(
    path: PathArgument | Sequence[PathArgument],
    *,
    controller: Law | Sequence[Law] | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    vehicle_length: float | None = None,
    circumference: float | None = None,
    known: Known | None = None,
    vehicles: str | Sequence[str] | None = None,
    out: PathArgument | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> FitResult:
    """Fit a law to each follower in a recording, and replay the string in SUMO.

    Args:
        path: A file of trajectories, several, a folder of them, or a run's folder.
        controller: A name, an object, "FILE.py" or "FILE.py:NAME"; by default "acc". Of a list,
            each car gets the law with the least held-out error.
        columns: Headings by role, such as {"time": "t", "speed": "v_*"}; * is the vehicle.
        units: Units by role, such as {"speed": "km/h"}, where the headings do not give them.
        vehicle_length: In m, for gaps that have to be taken from positions.
        circumference: In m, for positions round a ring.
        known: Parameters to hold for every car, such as {"sensor_delay": 0.2}.
        vehicles: The followers to fit, by name or by a pattern such as "12*"; by default all.
    """
    paths = [Path(path)] if isinstance(path, str | PathLike) else [Path(one) for one in path]
    known, tell = known or {}, progress or (lambda label, share: None)
    laws = candidates(controller, known)
    if out is not None and overwrite and any(would_replace(out, one) for one in paths):
        raise InputError(
            f"{out} holds the trajectories, which would be lost. Choose another --out."
        )
    tell("Reading", None)
    measurement = read_measurement(
        paths[0] if len(paths) == 1 else paths,
        columns=columns,
        units=units,
        vehicle_length=vehicle_length,
        circumference=circumference,
    )
    wanted = _chosen(measurement.order, vehicles)
    name = paths[0].resolve().name.encode(errors="replace").decode()
    name += f" and {len(paths) - 1} more" if len(paths) > 1 else ""
    with result_folder(out, f"fit-{Path(name).stem[:80]}", overwrite) as folder:
        found, label = [], f"Fitting {len(wanted):,} cars"
        label += " (--vehicle NAME or --vehicle '12*' chooses fewer)" * (len(wanted) > _MANY)
        for vehicle in wanted:
            tell(label, len(found) / len(wanted))
            found.append(fit_car(measurement, vehicle, laws))
        cars = [car for car in found if isinstance(car, FittedCar)]
        missing = [pair for pair in found if isinstance(pair, MissingPair)]
        if not cars:
            why = [f"{pair.vehicle} behind {pair.predecessor}: {pair.reason}" for pair in missing]
            nobody = f"No {'chosen ' * bool(vehicles)}car has one ahead"
            raise InputError(
                f"{', '.join(map(str, paths))}: nothing can be fitted. "
                f"{'; '.join(why[:3]) or nobody}. "
                "A fit needs the speeds of two cars in a row, and the gap between them."
            )
        replay, why_not = None, None
        try:
            replay = replay_in_sumo(measurement, cars, f"Replay of {name}", progress)
        except InputError as error:  # such as a fitted top speed below the speed at the start
            why_not = f"The fitted cars cannot be replayed in SUMO: {error}"
        result = FitResult(name, folder, measurement, cars, missing, replay, known, why_not)
        if replay:
            replay.save(folder)
        write_csv(result.vehicles.reset_index(), folder / "vehicles.csv")
        write_summary(folder, "fit", result.as_dict())
        if report:
            tell("Writing the report", None)
            result.write_report()
    return result
