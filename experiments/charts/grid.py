"""Stability charts: the theory's regions over two scenario keys, with SUMO's verdicts on top."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter, minimum_filter

from ...controllers import InputError
from ..drawing import PlotsItself, reports
from ..measurement.probing import Measurement, measure
from ..measurement.stages import part
from ..measurement.verdicts import MARGINAL, Verdict
from ..prediction.analysis import Analysis, analyze
from ..runs.simulation import Progress
from ..scenario import Scenario, ScenarioLike, load_scenario
from ..scenario.changes import check_span, parse_span, split_assignment
from ..scenario.lineup import check_step, line_up
from ..scenario.roads import RingRoad
from ..scenario.toml_files import key_in_lower_case
from ..storage.csv_files import write_csv
from ..storage.folders import PathArgument, report_in, result_folder
from ..storage.summaries import write_summary

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_POINTS = 40_000


@dataclass(frozen=True)
class Axis:
    """`count` evenly spaced values of a dotted scenario key."""

    key: str
    low: float
    high: float
    count: int

    def __post_init__(self) -> None:
        check_span(self.key, self.low, self.high, self.count)

    @classmethod
    def parse(cls, text: str, option: str = "axis") -> Self:
        key, span = split_assignment(text, option, "KEY=LOW:HIGH:N")
        return cls(key, *parse_span(key, span))

    def values(self, subdivisions: int = 1) -> NDArray[np.float64]:
        return np.linspace(self.low, self.high, (self.count - 1) * subdivisions + 1).round(12)


@dataclass(frozen=True, repr=False)
class Chart(PlotsItself):
    """`points` has a row for each grid point; `regions` is the theory on a finer grid, by y, x."""

    scenario: Scenario
    x: Axis
    y: Axis
    points: pd.DataFrame
    regions: NDArray[np.int_]
    folder: Path | None = None

    @property
    def ring(self) -> bool:
        return isinstance(self.scenario.road, RingRoad)

    @property
    def counts(self) -> dict[str, int]:
        """Of the points that have both verdicts, in all and away from the theory's boundaries."""
        points = self.points
        compared = points[(points.theory != "none") & (points.sumo != "none")]
        interior = compared[~compared.near_boundary]
        return {
            "points": len(points),
            "compared": len(compared),
            "agreeing": int(np.sum(compared["agrees"])),
            "interior": len(interior),
            "interior_agreeing": int(np.sum(interior["agrees"])),
        }

    @property
    def disagreements(self) -> pd.DataFrame:
        return self.points.loc[~self.points.agrees & (self.points.theory != "none")]

    @property
    def report_path(self) -> Path | None:
        return report_in(self.folder)

    def plot(self) -> "Figure":
        return reports().chart_figure(self)

    def __repr__(self) -> str:
        counts = self.counts
        return (
            f"<Chart of {self.x.key} and {self.y.key}: SUMO and theory agree at "
            f"{counts['interior_agreeing']} of {counts['interior']} points away from a boundary>"
        )


def chart(
    scenario: ScenarioLike,
    x: Axis | str,
    y: Axis | str,
    *,
    out: PathArgument | None = None,
    overwrite: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Chart:
    """Chart stability over two keys, each an `Axis` or "KEY=LOW:HIGH:N", into a result folder."""
    scenario = load_scenario(scenario)
    x, y = (Axis.parse(axis) if isinstance(axis, str) else axis for axis in (x, y))
    with result_folder(out, f"{scenario.name}-chart", overwrite) as folder:
        result = replace(measure_charts([(scenario, x, y)], progress=progress)[0], folder=folder)
        scenario.save(folder)
        write_csv(result.points, folder / "results.csv")
        axes = {"x": vars(x), "y": vars(y)}
        write_summary(folder, "chart", {"name": scenario.name, **axes, **result.counts})
        if report:
            reports().chart_report(result).write(folder)
    return result


def measure_charts(
    requests: Sequence[tuple[Scenario, Axis, Axis]],
    *,
    refinements: int = 2,
    progress: Progress | None = None,
) -> list[Chart]:
    """Charts in memory, whose points share simulations.

    Each refinement halves the cells that a boundary runs through.
    """
    grids = [_variants(*request) for request in requests]
    valid = [variant for grid in grids for variant in grid if isinstance(variant, Scenario)]
    measurements = iter(measure(valid, part(progress, 0.0, 0.6)))
    charts, share = [], 0.4 / len(requests)
    for request, grid in zip(requests, grids, strict=True):
        start = 0.6 + share * len(charts)
        predicting = part(progress, start, start + share, "Predicting")
        measured = {i: next(measurements) for i, v in enumerate(grid) if isinstance(v, Scenario)}
        found = _chart(*request, grid, measured)
        for level in range(refinements):
            predicting("", (1 + level) / (1 + refinements))
            found = replace(found, regions=_refined(found.regions, *request))
        charts.append(found)
    return charts


def _places(x: Axis, y: Axis) -> list[tuple[float, float]]:
    return [(a, b) for b in y.values().tolist() for a in x.values().tolist()]


def _variants(scenario: Scenario, x: Axis, y: Axis) -> list[Scenario | InputError]:
    if scenario.is_traffic:
        raise scenario.error(
            "demand" if scenario.demand else "road.kind",
            "a chart needs a straight, merge or ring road, with a string on it.",
        )
    if key_in_lower_case(x.key) == key_in_lower_case(y.key):
        raise InputError(f"{x.key} is on both axes. Choose two different keys.")
    if x.count * y.count > MOST_POINTS:
        raise InputError(f"a chart has at most {MOST_POINTS:,} points. Lower N on an axis.")
    variants = [_variant(scenario, {x.key: a, y.key: b}) for a, b in _places(x, y)]
    if not any(isinstance(variant, Scenario) for variant in variants):
        raise InputError(str(variants[0]))
    return variants


def _chart(
    scenario: Scenario,
    x: Axis,
    y: Axis,
    variants: Sequence[Scenario | InputError],
    measured: Mapping[int, Measurement],
) -> Chart:
    places = _places(x, y)
    analyses = {i: analyze(v) for i, v in enumerate(variants) if isinstance(v, Scenario)}
    predicted = np.array([_verdict(analyses.get(i)) for i in range(len(places))])
    ring = isinstance(scenario.road, RingRoad)
    regions = predicted.reshape(y.count, x.count)
    near_boundary = (maximum_filter(regions, 3) != minimum_filter(regions, 3)).ravel()
    rows = []
    for index, (a, b) in enumerate(places):
        analysis, found = analyses.get(index), measured.get(index)
        root, marginal = analysis and analysis.rightmost_root, analysis and analysis.marginal
        rows.append(
            {
                x.key: a,
                y.key: b,
                "theory": MARGINAL if marginal else Verdict(predicted[index]).label(ring),
                "sumo": (found.verdict if found else Verdict.NONE).label(ring),
                "agrees": bool(found and found.verdict == predicted[index]),
                "near_boundary": near_boundary[index],
                "rightmost_real": None if root is None else root.real,
                "theory_peak_gain": analysis and analysis.peak_gain,
                "sumo_peak_gain": found and found.peak_gain,
                "collisions": found and found.collisions,
                "remark": analysis.reason if analysis else str(variants[index]),
            }
        )
    return Chart(scenario, x, y, pd.DataFrame(rows), regions)


def _variant(scenario: Scenario, changes: dict[str, Any]) -> Scenario | InputError:
    """A corner of a chart may be no valid scenario. That is a result, not a failure."""
    try:
        variant = scenario.changed({k: int(v) if v == int(v) else v for k, v in changes.items()})
        check_step(variant, line_up(variant))
    except InputError as error:
        return error
    return variant


def _verdict(analysis: Analysis | None) -> Verdict:
    if analysis is None or analysis.string is None:
        return Verdict.NONE
    string = analysis.string
    amplifies = string.plant_stable and not string.ring and string.peak.amplifies
    return Verdict.of(string.plant_stable, amplifies, string.ring)


def _refined(regions: NDArray[np.int_], scenario: Scenario, x: Axis, y: Axis) -> NDArray[np.int_]:
    """Twice as fine. Only points between unequal neighbours are worked out."""
    fine = regions.repeat(2, axis=0).repeat(2, axis=1)[:-1, :-1]
    corners = np.array([regions[:-1, :-1], regions[:-1, 1:], regions[1:, :-1], regions[1:, 1:]])
    open_points = np.zeros(fine.shape, bool)
    for row, column in np.argwhere(np.ptp(corners, axis=0) > 0):
        open_points[2 * row : 2 * row + 3, 2 * column : 2 * column + 3] = True
    open_points[::2, ::2] = False
    subdivisions = (fine.shape[1] - 1) // (x.count - 1)
    xs, ys = x.values(subdivisions).tolist(), y.values(subdivisions).tolist()
    for row, column in np.argwhere(open_points):
        variant = _variant(scenario, {x.key: xs[column], y.key: ys[row]})
        if isinstance(variant, Scenario):  # a key that counts has nothing between its points
            fine[row, column] = _verdict(analyze(variant))
    return fine
