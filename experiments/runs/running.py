"""One run with its result folder."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

from ...controllers.errors import InputError, StringwiseError, suggest
from ...coupling.gui import Gui
from ...coupling.recording import Samples
from ...coupling.sumo.session import Backend, WindowClosedError
from ...sumo_networks.outputs import CONFIG
from ..drawing import PlotsItself, reports
from ..prediction.analysis import MOST_KINDS, Analysis, analyze
from ..scenario import Scenario, ScenarioLike, load_scenario
from ..scenario.record import Record
from ..storage.csv_files import read_csv, write_csv
from ..storage.folders import TRAJECTORIES, UNFINISHED, PathArgument, report_in, result_folder
from ..storage.summaries import SUMMARY, read_summary, write_summary
from .beside import run_beside
from .checkpoints import Checkpoint, CheckpointWriter, read_checkpoint
from .interim import InterimSimulation
from .metrics.measures import Metrics
from .outcome import no_detectors
from .pairs import NEEDED, pair_table
from .simulation import Outcome, Progress, Setup, Simulation
from .trajectory_files import TrajectoryWriter, read_batches, read_trajectories, saved_pieces

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASELINE = "baseline"
_WORTH_A_PROCESS = 2000  # steps on a user's network
_UNENDED = "it is still running, or was killed"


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
        return open_run(self.folder / _BASELINE) if (self.folder / _BASELINE).is_dir() else None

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
            analysis, theory = _theory(self.scenario_as_run)
            result = replace(self, summary=self.summary | {"theory": theory}, analysis=analysis)
        return reports().run_report(result).write(self.folder)

    def __repr__(self) -> str:
        metrics = self.metrics
        return (
            f"<RunResult {self.folder}{'' if self.complete else ' (incomplete)'}: "
            f"{metrics.get('vehicles')} vehicles, mean speed "
            f"{metrics.get('mean_speed') or 0.0:.2f} m/s, {metrics.get('collisions')} collisions>"
        )


def _no_results(folder: Path) -> InputError:
    return InputError(
        f"{folder} holds no results: its run has only just begun, or was killed before it saved "
        "any. Open it again later, or rerun the scenario."
    )


def open_run(folder: PathArgument) -> RunResult:
    """The results of an earlier run. Of one that was killed or still goes on, those last saved."""
    folder = Path(folder)
    summary = read_summary(folder, "run")
    if summary.get("stopped_by") != _UNENDED:
        return RunResult(folder, summary)
    if saved := read_checkpoint(folder):
        return RunResult(folder, summary | saved.summary, _checkpoint=saved)
    return RunResult(folder, read_summary(folder, "run"))  # it may have ended meanwhile


def run(
    scenario: ScenarioLike,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    report: bool = True,
    baseline: bool | None = None,
    gui: bool | Gui = False,
    backend: Backend | None = None,
    sumo_options: Sequence[str] = (),
    progress: Progress | None = None,
) -> RunResult:
    """Run a scenario in SUMO, and write its results into `out` or a new folder under results/.

    With `baseline`, traffic is also run without takeover; by default, for the report.
    With `gui`, the run shows in sumo-gui, and closing the window ends it early, with its results.
    The `backend` is libsumo by default, and traci for the window.
    """
    scenario = load_scenario(scenario)
    setup = headless = Setup(backend or "libsumo", sumo_options, progress, record=scenario.record)
    if gui:
        if backend not in (None, "traci"):
            raise InputError(f"sumo-gui runs over traci, not {backend}. Leave out --backend.")
        view = gui if isinstance(gui, Gui) else Gui()
        view.check(overwrite)
        setup = replace(headless, backend="traci", gui=view)
    with result_folder(out, scenario.name, overwrite) as folder:
        (folder / UNFINISHED).mkdir()  # so that it is known as ours before it has a summary
        wanted = report and not gui if baseline is None else baseline
        simulation = InterimSimulation(scenario, folder / "sumo", setup)
        with ExitStack() as stack:
            if wanted and scenario.is_traffic and scenario.drivers:
                stack.enter_context(_baseline(folder / _BASELINE, simulation, headless))
            analysis = _run_into(folder, simulation)
        result = replace(open_run(folder), analysis=analysis)
        if report:
            if progress:
                progress("Writing the report", None)
            result.write_report()
    return result


@contextmanager
def _baseline(folder: Path, simulation: Simulation, setup: Setup) -> Iterator[None]:
    """Runs it beside the block if that is worth a process, and otherwise before."""
    (scenario,), progress = simulation.scenarios, setup.progress
    nothing = {"vehicles": [], "events": [], "rsu": None, "controller_files": []}
    untouched = scenario.changed(nothing)

    def relabelled(_: str, done: float | None) -> None:
        if progress:
            progress("Simulating the baseline", done)

    def here() -> None:
        folder.mkdir()
        own = InterimSimulation(untouched, folder / "sumo", replace(setup, progress=relabelled))
        _run_into(folder, own)

    is_long = not scenario.open_road and (simulation.ticks or math.inf) >= _WORTH_A_PROCESS
    # Outputs named in `sumo_options` must end up with the real run's, which is therefore last.
    if not is_long or setup.sumo_options or os.cpu_count() == 1:
        here()
        yield
        return
    with run_beside(untouched, folder, setup.backend):
        yield
    if not folder.exists():
        here()  # it failed there, and here it says why


def _run_into(folder: Path, simulation: InterimSimulation) -> Analysis:
    (scenario,) = simulation.scenarios
    scenario.save(folder)
    checkpoints = CheckpointWriter(folder)
    unfinished = Analysis(scenario, None, "the run did not get as far as its prediction")

    def mark_as_begun(*_: object) -> None:
        """If the process is killed outright, its folder still says what it is."""
        if not (folder / SUMMARY).exists():
            write_summary(folder, "run", _outline(simulation, _UNENDED))

    def save(outcome: Outcome, unsent: Samples, names: Sequence[str]) -> None:
        mark_as_begun()
        theory = unfinished.as_dict()
        summary = _summary(folder, simulation, outcome, _UNENDED) | {"theory": theory}
        checkpoints.save(summary, _tables(outcome), writer.tail(unsent, names))

    def finish(stopped: str | None) -> Analysis:
        analysis = _write_results(folder, simulation, stopped)
        checkpoints.remove()
        return analysis

    try:
        writer = TrajectoryWriter(
            folder, scenario.record, scenario.step, checkpoints, scenario.is_traffic
        )
        with closing(writer):
            simulation.run_telling(save, [writer, mark_as_begun])
    except WindowClosedError as error:  # the user's choice, and no failure
        if not simulation.has_outcome:
            raise WindowClosedError(f"{error} before the run began.") from None
        return finish(f"{error} after {simulation.simulated:g} s.")
    except BaseException as error:
        if simulation.started:
            with suppress(OSError):  # the first error says more than a full disk after it
                finish(str(error) or "it was interrupted")
        if isinstance(error, OSError) and not error.filename:
            error.filename = str(folder)
        raise
    return finish(None)


def _theory(scenario: Scenario) -> tuple[Analysis, dict[str, Any]]:
    try:
        analysis = analyze(scenario, most_kinds=MOST_KINDS)
        return analysis, analysis.as_dict()
    except StringwiseError as error:  # a law that fails in analysis must not cost the run's results
        analysis = Analysis(scenario, None, str(error))
        return analysis, analysis.as_dict()


def _outline(simulation: Simulation, stopped: str | None) -> dict[str, Any]:
    (scenario,), setup = simulation.scenarios, simulation.setup
    return {
        "name": scenario.name,
        "title": scenario.title,
        "road": scenario.road.kind,
        "traffic": scenario.is_traffic,
        "step": scenario.step,
        "record": scenario.record.model_dump(),
        "duration": simulation.simulated,
        "complete": stopped is None,
        "stopped_by": stopped,
        "backend": setup.backend,
        "sumo_options": list(setup.sumo_options),
        "caveats": [],
        "metrics": {},
        "theory": None,
    }


def _write_results(folder: Path, simulation: Simulation, stopped: str | None) -> Analysis:
    (outcome,) = simulation.outcomes()
    for name, table in _tables(outcome).items():
        write_csv(table, folder / name)
    analysis, theory = _theory(outcome.scenario)
    summary = _summary(folder, simulation, outcome, stopped)
    write_summary(folder, "run", summary | {"theory": theory})
    return analysis


def _tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    tables = {"events.csv": outcome.events, "vehicles.csv": outcome.vehicles.reset_index()}
    optional = {"estimates.csv": outcome.estimates, "detectors.csv": outcome.detectors}
    return tables | {name: table for name, table in optional.items() if len(table)}


def _summary(
    folder: Path, simulation: Simulation, outcome: Outcome, stopped: str | None
) -> dict[str, Any]:
    caveats = [*outcome.scenario.caveats, *outcome.caveats]
    if stopped and (folder / _BASELINE).is_dir():
        caveats.append("The baseline ran to its end, so its figures cover a longer time.")
    return _outline(simulation, stopped) | {"caveats": caveats, "metrics": outcome.metrics}
