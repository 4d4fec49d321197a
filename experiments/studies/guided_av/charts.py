"""The stability charts of the paper's Figures 2 to 4, and their closed-form boundaries."""

from collections.abc import Iterator
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from ....theory.guided import STATIC_BOUNDARY, Gains, GuidedPair, hayes_bounds
from ...charts.grid import Axis, Chart, measure_charts
from ...runs.simulation import Progress
from ..definition import Findings, Size
from .setups import (
    BACKWARD,
    CRUISE,
    DELAY_PAIRS,
    DELAYED,
    KAPPA_PAIRS,
    STRING_STABLE,
    UNDELAYED,
    UNSTABLE,
    Point,
    scenario_of,
)

#: Points along an axis: of the two full charts, and of the coarse ones without and with delays.
AXIS_POINTS = {"full": (25, 9, 13), "small": (13, 5, 7)}
#: How often the theory's grid is halved, for the shading.
REFINEMENTS = {"full": 2, "small": 1}

# The ranges of β₋₁ and β̂ in 1/s, without and with delays. No row of points lies on the static
# boundary itself, where the reference speed does not reach the pair and so cannot probe it.
_WINDOWS = {False: ((-1.8, 1.2), (-0.25, 1.55)), True: ((-1.7, 2.5), (-0.25, 3.35))}
_LONGEST_STRIDE = 0.3  # 1/s; a curve that moves further at once has passed through infinity


def measure_panels(size: Size, progress: Progress) -> Findings:
    """`panels` has the `Chart` of each pair, and `coarse-panels` the same on the coarse grids.

    In `boundaries`, NaN separates a curve's pieces.
    """
    full, undelayed, delayed = AXIS_POINTS[size]
    coarse = dict.fromkeys(KAPPA_PAIRS, undelayed) | dict.fromkeys(DELAY_PAIRS, delayed)
    requests = []
    for pair, count in (coarse | dict.fromkeys((UNDELAYED, DELAYED), full)).items():
        across, up = _WINDOWS[pair.av_delay > 0]
        axes = Axis(BACKWARD, *across, count), Axis(CRUISE, *up, count)
        requests.append((scenario_of(Point(pair, 0.0, 0.0)), *axes))
    measured = measure_charts(requests, refinements=REFINEMENTS[size], progress=progress)
    panels = dict(zip(coarse, measured, strict=True))
    thinned = {pair: _thinned(panels[pair], count) for pair, count in coarse.items()}
    names = {BACKWARD: "backward_gain", CRUISE: "cruise_gain"}
    grids, curves, counts, shares = [], [], [], []
    for pair, chart in panels.items():
        keys = asdict(pair)
        grids.append(chart.points.rename(columns=names).assign(**keys))
        curves += [_piece(*curve).assign(**keys) for curve in _boundaries(pair, chart.x)]
        counts.append(keys | chart.counts)
        shares += [keys | _shares(pair, chart, thinned[pair], s) for s in ("theory", "sumo")]
    return {
        "panels": panels,
        "coarse-panels": thinned,
        "charts": pd.concat(grids),
        "boundaries": pd.concat(curves).round(6),
        "agreement": pd.DataFrame(counts),
        "stable-shares": pd.DataFrame(shares),
    }


def _thinned(chart: Chart, count: int) -> Chart:
    """With `count` points along each axis, like its neighbours in Figure 3 or 4."""
    x, y = replace(chart.x, count=count), replace(chart.y, count=count)
    stride = (chart.x.count - 1) // (count - 1)
    kept = np.arange(len(chart.points)).reshape(chart.y.count, -1)[::stride, ::stride]
    return replace(chart, x=x, y=y, points=chart.points.iloc[kept.ravel()])


def within_hayes(found: Findings) -> pd.DataFrame:
    """The column of that name in %, by `theory` and `sumo`, for each pair with delays."""
    shares, delays = found["stable-shares"].query("av_delay > 0"), ["av_delay", "reaction_time"]
    return (100 * shares.pivot(index=delays, columns="source", values="within_hayes")).reset_index()


def _shares(pair: GuidedPair, chart: Chart, coarse: Chart, source: str) -> dict[str, object]:
    """`within_hayes` is the plant-stable share of the positive gains that equation 41 allows."""
    verdicts = coarse.points[source]
    backward, cruise = chart.points[BACKWARD], chart.points[CRUISE]
    allowed = (backward > 0) & (cruise > 0) & (backward + cruise < hayes_bounds(pair.av_delay)[1])
    return {
        "source": source,
        "plant_stable": np.mean(verdicts != UNSTABLE),
        "string_stable": np.mean(verdicts == STRING_STABLE),
        "within_hayes": np.mean(chart.points[source][allowed] != UNSTABLE),
    }


def _boundaries(pair: GuidedPair, x: Axis) -> Iterator[tuple[str, Gains]]:
    across = np.linspace(x.low, x.high, 1201)
    yield "static", Gains(across[::40], np.full(len(across[::40]), STATIC_BOUNDARY))
    for branch in pair.zero_frequency_boundary(across):
        yield "zero-frequency", Gains(across, branch)

    # With a delay, the AV's own loop resonates near the frequency of the Hayes bound.
    resonance = hayes_bounds(pair.av_delay)[1] if pair.av_delay else 0.0
    yield "hopf", pair.hopf_boundary(np.linspace(0.0, max(1.5 * resonance, 2.0), 1500))
    slow, fast = np.linspace(0.001, 0.4, 800), np.linspace(0.7, 1.4, 900) * resonance
    for omega in (slow, fast) if resonance else (slow,):
        backward, cruise = pair.string_boundary(omega)
        bounding = (x.low <= backward) & (backward <= x.high) & (np.abs(cruise) < 10)
        bounding[bounding] = pair.string_stable(backward[bounding], cruise[bounding], 1e-9)
        for own in zip(*np.where(bounding, [backward, cruise], np.nan), strict=True):
            yield "string", Gains(*own)
        # Two branches that end at one frequency are a curve along which ω turns back.
        ending = bounding[:, :-1] & ~bounding[:, 1:]
        for column in np.flatnonzero(ending.sum(axis=0) == 2):
            rows = ending[:, column]
            yield "string", Gains(backward[rows, column], cruise[rows, column])


def _piece(name: str, curve: Gains) -> pd.DataFrame:
    points = np.vstack([np.column_stack(curve), [np.nan, np.nan]])
    points[~np.isfinite(points).all(axis=1)] = np.nan
    points[1:][np.hypot(*np.diff(points, axis=0).T) > _LONGEST_STRIDE] = np.nan
    drawn = ~np.isnan(points[:, 0])
    kept = points[drawn | np.roll(drawn, 1)]
    return pd.DataFrame(kept, columns=list(Gains._fields)).assign(boundary=name)
