"""Running a sweep, or the rest of one, into its folder."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, nullcontext
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ...controllers import InputError
from ..drawing import reports
from ..runs.simulation import Progress
from ..scenario import ScenarioLike
from ..scenario.roads import SumoRoad
from ..storage.csv_files import write_csv
from ..storage.folders import PathArgument
from .grid import Grid, check_count, make_grid
from .journal import Journal, begin, open_journal, resumable, summarise
from .measuring import Row, describe
from .pools import LocalPool, Pool, measure_all
from .result import Sweep, results_table
from .shipping import Shipment, ship


def sweep(
    scenario: ScenarioLike,
    vary: Mapping[str, Sequence[Any]],
    *,
    seeds: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    out: PathArgument | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Sweep:
    """Run every combination of the values in `vary`, by dotted key, with `seeds` seeds each.

    Runs go to `jobs` processes, by default one a core, or to the workers of the Dask `scheduler`
    at that address. A run that fails is a row with its reason. The same call resumes an
    interrupted sweep; with `overwrite` it starts anew.
    """
    progress = progress or (lambda _label, _done: None)
    progress("Checking the points", None)
    grid = make_grid(scenario, vary, seeds)
    with run_grid(grid, jobs, scheduler, out, overwrite, progress) as (result, _):
        if grid.axes and grid.seeds > 1:
            write_csv(result.intervals, result.folder / "tables" / "intervals.csv")
        if report:
            progress("Writing the report", None)
            reports().sweep_report(result).write(result.folder)
    return result


@contextmanager
def run_grid(
    grid: Grid,
    jobs: int | None,
    scheduler: str | None,
    out: PathArgument | None,
    overwrite: bool,
    progress: Progress,
) -> Iterator[tuple[Sweep, Mapping[int, Row]]]:
    """Finish every run, and yield the results with the journal's rows.

    The folder is marked as complete when the block has ended, so what that writes is resumed too.
    """
    jobs = None if jobs is None else check_count("jobs", jobs)
    shipment = ship(grid)
    fingerprint = shipment.fingerprint
    begun = resumable(out, grid, fingerprint, overwrite)
    # The pool comes first, so that a wrong address does not cost what `overwrite` would replace.
    with (
        closing(_open_pool(grid, shipment, jobs, scheduler, out)) as pool,
        nullcontext(begun) if begun else begin(out, grid, fingerprint, overwrite) as folder,
    ):
        grid.scenario.save(folder)
        with open_journal(folder) as journal:
            caveats = _set_outdated_aside(grid, journal, folder)
            resumed = len(journal.rows)
            try:
                _complete(grid, journal, pool, progress)
            finally:
                table = results_table(grid, journal.rows)
                result = Sweep(
                    grid.scenario, grid.axes, grid.seeds, table, folder, resumed, caveats
                )
                write_csv(table, folder / "results.csv")
                if "pending" in result.counts:
                    summarise(folder, grid, fingerprint, result.counts)
    yield result, journal.rows
    summarise(folder, grid, fingerprint, result.counts)


def _open_pool(
    grid: Grid, shipment: Shipment, jobs: int | None, address: str | None, out: PathArgument | None
) -> Pool:
    if address is None:
        return LocalPool(shipment, jobs and min(jobs, len(grid.runs)))
    if not (isinstance(address, str) and address.strip()):
        raise InputError(f"--scheduler takes an address like tcp://HOST:8786, not {address!r}.")
    if find_spec("distributed") is None:
        raise InputError("--scheduler needs Dask. Install it: pip install 'stringwise[cluster]'")
    from .cluster import ClusterPool

    return ClusterPool(address, shipment, jobs, str(Path(out or "results").resolve()))


def _set_outdated_aside(grid: Grid, journal: Journal, folder: Path) -> list[str]:
    """Runs from before takeover was corrected never share a table with later ones."""
    if not journal.outdated:
        return []
    on_network = {n for n, point in grid.valid.items() if isinstance(point.road, SumoRoad)}
    old = [run for run in journal.rows if grid.point_of(run) in on_network]
    before = "before Stringwise's takeover on networks was corrected"
    if old and len(journal.rows) == len(grid.runs):
        return [f"These results are from {before}. Add --overwrite to run them again."]
    path = folder / "tables" / "earlier_results.csv"
    if old:
        write_csv(results_table(grid, journal.rows), path)
    journal.renew(without=old)
    note = f"{len(old)} of the runs were from {before}, and were run again. {path} has them."
    return [note] if old else []


def _complete(grid: Grid, journal: Journal, pool: Pool, progress: Progress) -> None:
    def show() -> None:
        label = "Simulating" if pool.workers() else "Waiting for a Dask worker"
        progress(label, min((len(journal.rows) + pool.under_way()) / len(grid.runs), 1.0))

    left = {run: grid.points[grid.point_of(run)] for run in grid.runs if run not in journal.rows}
    errors = {run: point for run, point in left.items() if isinstance(point, InputError)}
    journal.add({run: {"status": "invalid", "reason": describe(e)} for run, e in errors.items()})
    for rows in measure_all(grid, [run for run in left if run not in errors], pool, show):
        journal.add(rows)
