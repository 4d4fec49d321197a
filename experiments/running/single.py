"""One run with its result folder."""

import math
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ...controllers.errors import InputError, StringwiseError
from ...controllers.notes import Note, note, texts
from ...coupling.gui import Gui
from ...coupling.recording import Samples
from ...coupling.sumo.session import Backend, WindowClosedError
from ..findings import step_check
from ..findings.assessment import assess
from ..findings.string_run import hides_its_cut_in
from ..measurement.black_boxes import measure_laws
from ..prediction.analysis import Analysis
from ..runs.checkpoints import CheckpointWriter
from ..runs.interim import InterimSimulation
from ..runs.result import BASELINE, WITHOUT_CUT_IN, WITHOUT_UNIT, RunResult, open_run, theory_of
from ..runs.simulation import Outcome, Progress, Setup, Simulation
from ..runs.trajectory_files import TrajectoryWriter
from ..scenario import Scenario, ScenarioLike, load_scenario
from ..storage.csv_files import write_csv
from ..storage.folders import UNFINISHED, PathArgument, result_folder
from ..storage.summaries import SUMMARY, write_summary
from .beside import run_beside

Status = Literal["running", "stopped", "complete"]

_WORTH_A_PROCESS = 2000  # steps on a user's network
_UNENDED = "it is still running, or was killed"


def run(
    scenario: ScenarioLike,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    report: bool = True,
    baseline: bool | None = None,
    check_step: bool | None = None,
    gui: bool | Gui = False,
    backend: Backend | None = None,
    sumo_options: Sequence[str] = (),
    progress: Progress | None = None,
) -> RunResult:
    """Run a scenario in SUMO, and write its results into `out` or a new folder under results/.

    With `baseline`, traffic is also run without takeover; by default, for the report. A string is
    also run without its roadside unit, or without a cut-in that overlaps with other disturbances,
    unless `baseline` is False.
    With `check_step`, a string is rerun at a finer step to estimate the step's error; by default,
    for the report.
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
            if wanted if scenario.is_traffic else baseline is not False:
                _run_without_parts(scenario, folder, headless)
            if wanted and scenario.is_traffic and scenario.drivers:
                stack.enter_context(_baseline(folder / BASELINE, simulation, headless))
            analysis = _run_into(folder, simulation)
        result = replace(open_run(folder), analysis=analysis)
        checked = result.complete and (report and not gui if check_step is None else check_step)
        step_notes = step_check.notes_on(scenario, progress) if checked else []
        if report and progress:
            progress("Writing the report", None)
        _assess(result, scenario, step_notes)
        result = replace(open_run(folder), analysis=analysis)
        if report:
            result.write_report()
    return result


def _assess(result: RunResult, scenario: Scenario, step_notes: list[Note]) -> None:
    speed, predicted = result.metrics["mean_speed"] or 0.0, not result.summary["theory"]["reason"]
    laws = measure_laws(scenario, speed, predicted)
    assess(result, laws, step_notes).store(result, laws)


def _run_without_parts(scenario: Scenario, folder: Path, setup: Setup) -> None:
    """The reference runs that show what a roadside unit or a cut-in changed."""
    parts: dict[str, dict[str, Any]] = {}
    if scenario.commands_vehicles:
        parts[WITHOUT_UNIT] = {"rsu": None}
    if hides_its_cut_in(scenario):
        lead_in = getattr(scenario.road, "lead_in", None)
        parts[WITHOUT_CUT_IN] = {"road.cut_in_vehicles": 0, "road.lead_in": lead_in}
    for name, changes in parts.items():
        try:
            _run_reference(scenario.changed(changes), folder / name, setup)
        except StringwiseError:  # the finding then says that it had none to compare with
            shutil.rmtree(folder / name, ignore_errors=True)


def _run_reference(scenario: Scenario, folder: Path, setup: Setup) -> None:
    def relabelled(_: str, done: float | None) -> None:
        if setup.progress:
            setup.progress(f"Simulating the reference run ({folder.name})", done)

    folder.mkdir()
    _run_into(
        folder, InterimSimulation(scenario, folder / "sumo", replace(setup, progress=relabelled))
    )


@contextmanager
def _baseline(folder: Path, simulation: Simulation, setup: Setup) -> Iterator[None]:
    """Runs it beside the block if that is worth a process, and otherwise before."""
    (scenario,) = simulation.scenarios
    nothing = {"vehicles": [], "events": [], "rsu": None, "controller_files": []}
    untouched = scenario.changed(nothing)
    is_long = not scenario.open_road and (simulation.ticks or math.inf) >= _WORTH_A_PROCESS
    # Outputs named in `sumo_options` must end up with the real run's, which is therefore last.
    if not is_long or setup.sumo_options or os.cpu_count() == 1:
        _run_reference(untouched, folder, setup)
        yield
        return
    with run_beside(untouched, folder, setup.backend):
        yield
    if not folder.exists():
        _run_reference(untouched, folder, setup)  # it failed there, and here it says why


def _run_into(folder: Path, simulation: InterimSimulation) -> Analysis:
    (scenario,) = simulation.scenarios
    scenario.save(folder)
    checkpoints = CheckpointWriter(folder)
    unfinished = Analysis(scenario, None, "the run did not get as far as its prediction")

    def mark_as_begun(*_: object) -> None:
        """If the process is killed outright, its folder still says what it is."""
        if not (folder / SUMMARY).exists():
            write_summary(folder, "run", _outline(simulation, "running"))

    def save(outcome: Outcome, unsent: Samples, names: Sequence[str]) -> None:
        mark_as_begun()
        theory = unfinished.as_dict()
        summary = _summary(folder, simulation, outcome, "running") | {"theory": theory}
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


def _outline(simulation: Simulation, status: Status, stopped: str | None = None) -> dict[str, Any]:
    (scenario,), setup = simulation.scenarios, simulation.setup
    return {
        "name": scenario.name,
        "title": scenario.title,
        "road": scenario.road.kind,
        "traffic": scenario.is_traffic,
        "step": scenario.step,
        "record": scenario.record.model_dump(),
        "duration": simulation.simulated,
        "status": status,
        "complete": status == "complete",
        "stopped_by": _UNENDED if status == "running" else stopped,
        "backend": setup.backend,
        "sumo_options": list(setup.sumo_options),
        "caveats": [],
        "notes": [],
        "metrics": {},
        "theory": None,
    }


def _write_results(folder: Path, simulation: Simulation, stopped: str | None) -> Analysis:
    (outcome,) = simulation.outcomes()
    for name, table in _tables(outcome).items():
        write_csv(table, folder / name)
    analysis, theory = theory_of(outcome.scenario)
    summary = _summary(folder, simulation, outcome, "stopped" if stopped else "complete", stopped)
    write_summary(folder, "run", summary | {"theory": theory})
    return analysis


def _tables(outcome: Outcome) -> dict[str, pd.DataFrame]:
    tables = {"events.csv": outcome.events, "vehicles.csv": outcome.vehicles.reset_index()}
    optional = {
        "estimates.csv": outcome.estimates,
        "commands.csv": outcome.commands,
        "detectors.csv": outcome.detectors,
    }
    return tables | {name: table for name, table in optional.items() if len(table)}


def _summary(
    folder: Path,
    simulation: Simulation,
    outcome: Outcome,
    status: Status,
    stopped: str | None = None,
) -> dict[str, Any]:
    notes = [*outcome.scenario.notes, *outcome.notes]
    if status != "complete" and (folder / BASELINE).is_dir():
        notes.append(note("run.longer-baseline"))
    said = {"caveats": texts(notes), "notes": [each.as_dict() for each in notes]}
    return _outline(simulation, status, stopped) | said | {"metrics": outcome.metrics}
