"""A run's folder, opened for reading."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from ...controllers.errors import InputError, StringwiseError, suggest
from ...sumo_networks.outputs import CONFIG
from ..drawing import PlotsItself, reports
from ..prediction.analysis import MOST_KINDS, Analysis, analyze
from ..scenario import Scenario, load_scenario
from ..scenario.record import Record
from ..storage.csv_files import read_csv
from ..storage.folders import TRAJECTORIES, PathArgument, report_in
from ..storage.summaries import read_summary
from .checkpoints import Checkpoint, read_checkpoint
from .metrics.measures import Metrics
from .outcome import no_detectors
from .pairs import NEEDED, pair_table
from .trajectory_files import read_batches, read_trajectories, saved_pieces

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The folders of the reference runs: the same scenario without takeover, or without one part.
BASELINE, WITHOUT_UNIT, WITHOUT_CUT_IN = "baseline", "without-unit", "without-cut-in"

#: What a folder without a `status` has as `stopped_by` while it runs. A stored format, so fixed.
_RUNNING_WITHOUT_STATUS = "it is still running, or was killed"


@dataclass(frozen=True, repr=False)
class RunResult(PlotsItself):
    """A run's folder. Tables are read from it when they are asked for."""

    folder: Path
    summary: dict[str, Any]
    #: The prediction in `summary`, while the run that made it is still in memory.
    analysis: Analysis | None = field(default=None, compare=False)
    _checkpoint: Checkpoint | None = field(default=None, compare=False)

    @property
    def metrics(self) -> Metrics:
        return self.summary["metrics"]

    @property
    def complete(self) -> bool:
        """False if the run was cut short. What it had recorded is there all the same."""
        return self.summary["complete"]

    @cached_property
    def scenario(self) -> Scenario:
        """The stored scenario. Loading it runs the controller files that it names."""
        return load_scenario(self.folder / "scenario.toml")

    @cached_property
    def scenario_as_run(self) -> Scenario:
        """For reading the results: it loads also once the user's network has moved."""
        try:
            return self.scenario
        except InputError:
            own = (self.folder / "sumo" / CONFIG).absolute()
            if self.summary["road"] != "sumo" or not own.is_file():
                raise
            return load_scenario(self.folder / "scenario.toml", {"road.config": str(own)})

    @property
    def on_network(self) -> bool:
        """Whether it ran in traffic, on a user's network or an open road, and not as a string."""
        return self.summary.get("traffic", self.summary["road"] == "sumo")

    @property
    def baseline(self) -> "RunResult | None":
        """The same network without takeover, if that was run."""
        return self.reference(BASELINE)

    @property
    def without_unit(self) -> "RunResult | None":
        """The same scenario without its roadside units, if that was run."""
        return self.reference(WITHOUT_UNIT)

    def reference(self, name: str) -> "RunResult | None":
        return open_run(self.folder / name) if (self.folder / name).is_dir() else None

    @property
    def finding(self) -> str | None:
        """What the run showed, in a few sentences. None if it failed, or in an older folder."""
        return self.summary.get("finding")

    @property
    def vehicles(self) -> pd.DataFrame:
        """A row of measures for each vehicle."""
        return self._table("vehicles.csv", ["vehicle", "controller"]).set_index("vehicle")

    @cached_property
    def recorded(self) -> list[str]:
        """The vehicles whose trajectories were kept."""
        names = list(self.vehicles.index)
        return list(compress(names, Record(**self.summary["record"]).chosen(names)))

    @property
    def events(self) -> pd.DataFrame:
        return self._table("events.csv", ["event", "vehicle", "other", "detail"])

    @property
    def estimates(self) -> pd.DataFrame:
        """Each fit that a roadside unit made of a vehicle; empty if there was none."""
        name = "estimates.csv"
        return self._table(name, ["vehicle", "unidentified"]) if self._has(name) else pd.DataFrame()

    @property
    def commands(self) -> pd.DataFrame:
        """Each setting that a roadside unit made a vehicle ramp to; empty if there was none."""
        name = "commands.csv"
        return self._table(name, ["vehicle"]) if self._has(name) else pd.DataFrame()

    def _has(self, name: str) -> bool:
        saved = self._checkpoint
        return name in saved.tables if saved else (self.folder / name).exists()

    def _table(self, name: str, text_columns: list[str]) -> pd.DataFrame:
        if saved := self._saved():
            return saved.tables[name].copy()
        return read_csv(self.folder / name, text_columns)

    def _saved(self) -> Checkpoint | None:
        """What stands for the files of a run that has not written them."""
        if not (self.metrics or (self.folder / TRAJECTORIES).exists()):
            raise _no_results(self.folder)
        return self._checkpoint

    @property
    def detectors(self) -> pd.DataFrame:
        """Flow, density and speed for each detector and interval; empty without any."""
        return self._table("detectors.csv", []) if self._has("detectors.csv") else no_detectors()

    @property
    def report_path(self) -> Path | None:
        return report_in(self.folder)

    def trajectories(
        self, vehicles: Sequence[str] | None = None, columns: Sequence[str] | None = None
    ) -> pd.DataFrame:
        """A row for each vehicle and step; of a large run, ask for a part."""
        if vehicles is not None:
            vehicles, known = [vehicles] if isinstance(vehicles, str) else vehicles, self.recorded
            if unknown := set(vehicles).difference(known):
                name = min(map(str, unknown))
                raise InputError(
                    f"{self.folder} has no trajectory of '{name}'. {suggest(name, known)}"
                )
        if saved := self._saved():
            return pa.concat_tables(saved_pieces(saved, vehicles, columns)).to_pandas()
        return read_trajectories(self.folder / TRAJECTORIES, vehicles, columns)

    def batches(self, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        """The trajectories in time order, in pieces that fit in memory."""
        if saved := self._saved():
            return (piece.to_pandas() for piece in saved_pieces(saved, None, columns) if len(piece))
        return read_batches(self.folder / TRAJECTORIES, columns)

    def pairs(self) -> pd.DataFrame:
        """Measured and predicted time gap and amplification, by law and mode."""
        return pair_table(
            self.scenario_as_run, self.trajectories(None, NEEDED), self.vehicles, self.events
        )

    def plot(self) -> "Figure":
        """Speeds, accelerations and gaps over time."""
        return reports().overview_figure(self)

    def write_report(self) -> Path:
        if not self.metrics:
            raise _no_results(self.folder)
        result = self
        if self._checkpoint:  # its run did not get as far as the prediction
            analysis, theory = theory_of(self.scenario_as_run)
            result = replace(self, summary=self.summary | {"theory": theory}, analysis=analysis)
        return reports().run_report(result).write(self.folder)

    def __repr__(self) -> str:
        metrics = self.metrics
        return (
            f"<RunResult {self.folder}{'' if self.complete else ' (incomplete)'}: "
            f"{metrics.get('vehicles')} vehicles, mean speed "
            f"{metrics.get('mean_speed') or 0.0:.2f} m/s, {metrics.get('collisions')} collisions>"
        )


def theory_of(scenario: Scenario) -> tuple[Analysis, dict[str, Any]]:
    """A run's prediction, and the form in which its summary has it."""
    try:
        analysis = analyze(scenario, most_kinds=MOST_KINDS)
        return analysis, analysis.as_dict()
    except StringwiseError as error:  # a law that fails in analysis must not cost the run's results
        analysis = Analysis(scenario, None, str(error))
        return analysis, analysis.as_dict()


def _no_results(folder: Path) -> InputError:
    return InputError(
        f"{folder} holds no results: its run has only just begun, or was killed before it saved "
        "any. Open it again later, or rerun the scenario."
    )


def open_run(folder: PathArgument) -> RunResult:
    """The results of an earlier run. Of one that was killed or still goes on, those last saved."""
    folder = Path(folder)
    summary = read_summary(folder, "run")
    unended = summary.get("stopped_by") == _RUNNING_WITHOUT_STATUS
    if summary.get("status", "running" if unended else "") != "running":
        return RunResult(folder, summary)
    if saved := read_checkpoint(folder):
        return RunResult(folder, summary | saved.summary, _checkpoint=saved)
    return RunResult(folder, read_summary(folder, "run"))  # it may have ended meanwhile
