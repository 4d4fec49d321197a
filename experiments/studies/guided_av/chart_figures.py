"""The stability charts, laid out as the paper's Figures 2 to 5."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....theory.guided import GuidedPair, hayes_bounds
from ...charts import Chart
from ...measurement.frames import where
from ...reports.charts.page import draw_chart, legend_handles
from ...reports.kit import BLACK, BLUE, GREEN, GREY, VERMILLION, label_panels, new_figure, styled
from .constant_follower import ConstantFollower
from .panels import Panels
from .published import UNSTABLE
from .setups import DELAY_PAIRS, KAPPA_PAIRS, POINTS, points_of

BACKWARD_LABEL = r"Backward gain $\beta_{-1}$ [1/s]"
_CRUISE_LABEL = r"Cruise gain $\hat{\beta}$ [1/s]"

_PLANT: dict[str, Any] = {"color": BLACK, "lw": 1.0}
_LINES: dict[str, dict[str, Any]] = {
    "static": _PLANT,
    "hopf": _PLANT,
    "zero-frequency": {"color": BLUE, "lw": 1.0, "ls": "--"},
    "string": {"color": BLUE, "lw": 1.5},
}
_NAMES = {
    "hopf": "closed form: static and Hopf",
    "zero-frequency": "closed form: string, ω = 0",
    "string": "closed form: string, ω > 0",
}
_BAND = "#dff2ec"
_STABLE: dict[str, Any] = {"color": VERMILLION, "marker": "^", "ms": 3.2, "mew": 0, "ls": ""}
_UNSTABLE: dict[str, Any] = {"color": GREY, "marker": "x", "ms": 2.6, "mew": 0.5, "ls": ""}
_BOUND: dict[str, Any] = {"color": GREEN, "marker": "s", "mfc": "white", "mew": 1.2, "ls": ""}


@styled
def full_chart_figure(panels: Panels, pair: GuidedPair) -> Figure:
    figure, ((panel,),) = new_figure(height=5.3)
    _draw(panel, panels, pair, panels.charts[pair], 3.2)
    badge = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": BLACK, "lw": 0.7}
    for name in points_of(pair):
        panel.text(*POINTS[name].gains, name, ha="center", va="center", weight="bold", bbox=badge)
    _legend(figure, [panels.charts[pair]])
    return figure


@styled
def kappa_figure(panels: Panels) -> Figure:
    figure, axes = new_figure(1, len(KAPPA_PAIRS), height=3.2, sharex=True, sharey=True)
    titles = [f"κ = {pair.kappa:g} 1/s" for pair in KAPPA_PAIRS]
    _coarse_charts(figure, list(axes.flat), panels, KAPPA_PAIRS, titles)
    return figure


@styled
def delay_figure(panels: Panels) -> Figure:
    figure, axes = new_figure(2, 2, height=6.4, sharex=True, sharey=True)
    _coarse_charts(figure, list(axes.flat), panels, DELAY_PAIRS, list(map(_delays, DELAY_PAIRS)))
    return figure


@styled
def hayes_figure(panels: Panels, follower: ConstantFollower) -> Figure:
    figure, axes = new_figure(2, 2, height=6.2, sharex=True, sharey=True)
    for pair, panel in zip(DELAY_PAIRS, axes.flat, strict=True):
        chart = panels.coarse(pair)
        across = np.array([chart.x.low, chart.x.high])
        edges = [bound - across for bound in hayes_bounds(pair.av_delay)]
        panel.fill_between(across, *edges, color=_BAND, lw=0)
        panel.plot(across, np.transpose(edges), color=GREEN)
        for name in ("static", "hopf"):
            curve = where(panels.curves[pair], boundary=name)
            panel.plot(curve["backward_gain"], curve["cruise_gain"], color=VERMILLION)
        for unstable, style in ((True, _UNSTABLE), (False, _STABLE)):
            own = chart.points.loc[(chart.points["sumo"] == UNSTABLE) == unstable]
            panel.plot(own[chart.x.key], own[chart.y.key], clip_on=False, **style)
        bounds = where(follower.bounds, av_delay=pair.av_delay)
        panel.plot(bounds["backward_gain"], bounds["cruise_gain"], ms=5, **_BOUND)
        panel.grid(False)
        panel.spines[["left", "bottom"]].set_position(("outward", 5))
        _frame(panel, chart)
        panel.set_title(_delays(pair))
    handles = [
        Line2D([], [], color=VERMILLION, label="pair: plant stability boundary"),
        Line2D([], [], label="pair: plant stable in SUMO", **_STABLE),
        Line2D([], [], label="pair: unstable in SUMO", **_UNSTABLE),
        Patch(fc=_BAND, ec=GREEN, label="follower at constant speed: stable by equation 41"),
        Line2D([], [], label="follower at constant speed: limit in SUMO", ms=5, **_BOUND),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=2, markerscale=1.4)
    label_panels(axes)
    return figure


def _coarse_charts(
    figure: Figure,
    axes: Sequence[Axes],
    panels: Panels,
    pairs: Sequence[GuidedPair],
    titles: Sequence[str],
) -> None:
    charts = [panels.coarse(pair) for pair in pairs]
    for panel, pair, chart, title in zip(axes, pairs, charts, titles, strict=True):
        _draw(panel, panels, pair, chart, 2.8)
        panel.set_title(title)
    _legend(figure, charts)
    label_panels(axes)


def _draw(panel: Axes, panels: Panels, pair: GuidedPair, chart: Chart, marker_size: float) -> None:
    draw_chart(panel, chart, marker_size)
    for name, style in _LINES.items():
        curve = where(panels.curves[pair], boundary=name)
        panel.plot(curve["backward_gain"], curve["cruise_gain"], zorder=1.8, **style)
    _frame(panel, chart)


def _frame(panel: Axes, chart: Chart) -> None:
    panel.set(xlim=(chart.x.low, chart.x.high), ylim=(chart.y.low, chart.y.high))
    panel.set(xlabel=BACKWARD_LABEL, ylabel=_CRUISE_LABEL)
    panel.label_outer()


def _legend(figure: Figure, charts: Sequence[Chart]) -> None:
    """A column each for theory's regions, SUMO's markers and the closed forms."""
    *verdicts, differing = legend_handles()
    lines = [Line2D([], [], label=label, **_LINES[name]) for name, label in _NAMES.items()]
    handles: list[Artist] = [*verdicts[::2], *verdicts[1::2], *lines]
    if any(len(chart.disagreements) for chart in charts):
        differing.set_label("SUMO differs")
        handles += [differing, *(Line2D([], [], ls="", label=" ") for _ in lines[1:])]
    columns = len(handles) // len(lines)
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, columnspacing=1.0)


def _delays(pair: GuidedPair) -> str:
    return f"τ = {pair.reaction_time:g} s, σ = {pair.av_delay:g} s"
