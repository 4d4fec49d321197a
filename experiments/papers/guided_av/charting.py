"""Measures the charts of many pairs together: SUMO's steps take time however few vehicles drive."""

from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter, minimum_filter

from ....theory import LinearString
from ....theory.guided import GuidedPair
from ...charts.grid import Axis, Chart
from ...charts.probing import Measurement, measure
from ...charts.verdicts import Verdict
from ...simulation import Progress
from ..stages import part
from .setups import Point, linear_string, scenario_of

_PREDICTED, _MEASURED = 0.1, 0.5  # of the time


def measure_charts(
    axes: Mapping[GuidedPair, tuple[Axis, Axis]], progress: Progress | None = None
) -> dict[GuidedPair, Chart]:
    """Each pair's axes are its backward and its cruise gain."""
    points = [
        Point(pair, backward, cruise)
        for pair, (x, y) in axes.items()
        for cruise in y.values().tolist()
        for backward in x.values().tolist()
    ]
    scenarios, strings = [], []
    predicting = part(progress, 0.0, _PREDICTED)
    for number, point in enumerate(points):
        predicting("Predicting", number / len(points))
        scenarios.append(scenario_of(point))
        strings.append(linear_string(scenarios[-1]))
    measurements = measure(scenarios, part(progress, _PREDICTED, _MEASURED))
    results = zip(points, strings, measurements, strict=True)
    charts, tracing = {}, part(progress, _MEASURED, 1.0)
    for pair, (x, y) in axes.items():
        tracing("Tracing boundaries", len(charts) / len(axes))
        charts[pair] = _chart(pair, x, y, list(islice(results, x.count * y.count)))
    return charts


def _verdict(string: LinearString) -> Verdict:
    return Verdict.of(string.plant_stable, string.plant_stable and string.peak.amplifies, False)


def _chart(
    pair: GuidedPair,
    x: Axis,
    y: Axis,
    results: Sequence[tuple[Point, LinearString, Measurement]],
) -> Chart:
    verdicts = np.reshape([_verdict(string) for _, string, _ in results], (y.count, x.count))
    near = np.asarray(maximum_filter(verdicts, 3) != minimum_filter(verdicts, 3))
    table = pd.DataFrame(
        {
            x.key: point.backward_gain,
            y.key: point.cruise_gain,
            "theory": _verdict(string).label(False),
            "sumo": found.verdict.label(False),
            "agrees": found.verdict == _verdict(string),
            "near_boundary": is_near,
            "rightmost_real": string.roots[0].real,
            "theory_peak_gain": string.peak.gain,
            "sumo_peak_gain": found.peak_gain,
            "collisions": found.collisions,
        }
        for (point, string, found), is_near in zip(results, near.flat, strict=True)
    )
    regions = _refined(_refined(verdicts, pair, x, y), pair, x, y)
    return Chart(scenario_of(Point(pair, 0.0, 0.0)), x, y, table, regions)


def _refined(regions: NDArray[np.int_], pair: GuidedPair, x: Axis, y: Axis) -> NDArray[np.int_]:
    """Twice as fine. Only a point between unequal verdicts is worked out."""
    doubled = regions.repeat(2, axis=0).repeat(2, axis=1)
    fine = doubled[:-1, :-1].copy()
    between = (fine != doubled[1:, :-1]) | (fine != doubled[:-1, 1:]) | (fine != doubled[1:, 1:])
    subdivisions = (fine.shape[1] - 1) // (x.count - 1)
    xs, ys = x.values(subdivisions).tolist(), y.values(subdivisions).tolist()
    for row, column in np.argwhere(between):
        fine[row, column] = _verdict(linear_string(scenario_of(Point(pair, xs[column], ys[row]))))
    return fine
