"""The stability charts of the paper's Figures 2 to 4, and their closed-form boundaries."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd

from ....theory.guided import STATIC_BOUNDARY, Gains, GuidedPair, hayes_bounds
from ...charts.grid import Axis, Chart, measure_charts
from ...runs.simulation import Progress
from .published import STRING_STABLE, UNSTABLE
from .setups import (
    BACKWARD,
    CRUISE,
    DELAY_PAIRS,
    DELAYED,
    KAPPA_PAIRS,
    UNDELAYED,
    Point,
    scenario_of,
)

FULL, COARSE, COARSE_DELAYED = 25, 9, 13  # points along an axis

# The ranges of β₋₁ and β̂ in 1/s, without and with delays. No row of points lies on the static
# boundary itself, where the reference speed does not reach the pair and so cannot probe it.
_WINDOWS = {False: ((-1.8, 1.2), (-0.25, 1.55)), True: ((-1.7, 2.5), (-0.25, 3.35))}
_COUNTS = (
    dict.fromkeys(KAPPA_PAIRS, COARSE)
    | dict.fromkeys(DELAY_PAIRS, COARSE_DELAYED)
    | dict.fromkeys((UNDELAYED, DELAYED), FULL)
)
_LONGEST_STRIDE = 0.3  # 1/s; a curve that moves further at once has passed through infinity


@dataclass(frozen=True, eq=False)
class Panels:
    """`curves` holds the closed forms in drawing order, with NaN between separate pieces."""

    charts: Mapping[GuidedPair, Chart]
    curves: Mapping[GuidedPair, pd.DataFrame]

    def grid(self, pair: GuidedPair) -> pd.DataFrame:
        """A chart's points, with the gains under their short names."""
        names = {BACKWARD: "backward_gain", CRUISE: "cruise_gain"}
        return self.charts[pair].points.rename(columns=names)

    def coarse(self, pair: GuidedPair) -> Chart:
        """The chart, thinned to the grid of its neighbours in Figure 3 or 4."""
        chart = self.charts[pair]
        count = COARSE_DELAYED if pair.av_delay else COARSE
        x, y = replace(chart.x, count=count), replace(chart.y, count=count)
        stride = (chart.x.count - 1) // (count - 1)
        kept = np.arange(len(chart.points)).reshape(chart.y.count, -1)[::stride, ::stride]
        return replace(chart, x=x, y=y, points=chart.points.iloc[kept.ravel()])

    def shares(self) -> pd.DataFrame:
        """A row for each chart and source, with the shares of its points that are stable.

        `within_hayes` is the plant-stable share of the positive gains that equation 41 allows.
        """
        rows = []
        for pair in self.charts:
            grid, coarse = self.grid(pair), self.coarse(pair).points
            backward, cruise = (grid[name].to_numpy() for name in Gains._fields)
            allowed = backward + cruise < hayes_bounds(pair.av_delay)[1]
            allowed &= (backward > 0) & (cruise > 0)
            for source in ("theory", "sumo"):
                shares = {
                    "plant_stable": np.mean(coarse[source] != UNSTABLE),
                    "string_stable": np.mean(coarse[source] == STRING_STABLE),
                    "within_hayes": np.mean(grid[source][allowed] != UNSTABLE),
                }
                rows.append(asdict(pair) | {"source": source} | shares)
        return pd.DataFrame(rows)

    def tables(self) -> dict[str, pd.DataFrame]:
        pairs = list(self.charts)
        return {
            "charts": pd.concat([self.grid(p).assign(**asdict(p)) for p in pairs]),
            "boundaries": pd.concat([self.curves[p].round(6).assign(**asdict(p)) for p in pairs]),
            "agreement": pd.DataFrame(asdict(p) | self.charts[p].counts for p in pairs),
            "stable-shares": self.shares(),
        }


def measure_panels(progress: Progress | None = None) -> Panels:
    axes = {}
    for pair, count in _COUNTS.items():
        across, up = _WINDOWS[pair.av_delay > 0]
        axes[pair] = Axis(BACKWARD, *across, count), Axis(CRUISE, *up, count)
    curves = {
        pair: pd.concat(_piece(*curve) for curve in _boundaries(pair, x))
        for pair, (x, _) in axes.items()
    }
    requests = [(scenario_of(Point(pair, 0.0, 0.0)), x, y) for pair, (x, y) in axes.items()]
    charts = measure_charts(requests, progress=progress)
    return Panels(dict(zip(axes, charts, strict=True)), curves)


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
