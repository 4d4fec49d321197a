"""The stability charts, laid out as the paper's Figures 2 to 5."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ....theory.guided import GuidedPair, hayes_bounds
from ...charts import Chart
from ...measurement.frames import where
from ...reports.charts.page import draw_chart, legend_handles
from ...reports.kit import BLACK, BLUE, GREEN, GREY, VERMILLION, new_figure
from ...reports.kit.panels import finish, key, markers
from ..definition import Findings
from .setups import DELAY_PAIRS, DELAYED, KAPPA_PAIRS, POINTS, UNDELAYED, UNSTABLE, points_of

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
_DELAYS = {p: f"τ = {p.reaction_time:g} s, σ = {p.av_delay:g} s" for p in DELAY_PAIRS}
_PAIR: dict[str, Any] = {"color": VERMILLION}
_BAND = "#dff2ec"
_STABLE: dict[str, Any] = {"color": VERMILLION, "marker": "^", "ms": 3.2, "mew": 0, "ls": ""}
_UNSTABLE: dict[str, Any] = {"color": GREY, "marker": "x", "ms": 2.6, "mew": 0.5, "ls": ""}
_BOUND = markers(GREEN, "s", ms=5, mew=1.2)


def chart_figures(found: Findings) -> dict[str, Figure]:
    kappas = {pair: f"κ = {pair.kappa:g} 1/s" for pair in KAPPA_PAIRS}
    return {
        "guidance": _side_by_side(found),
        "chart-undelayed": _full_chart(found, UNDELAYED),
        "chart-delayed": _full_chart(found, DELAYED),
        "charts-kappa": _coarse_charts(found, kappas, rows=1),
        "charts-delays": _coarse_charts(found, _DELAYS, rows=2),
        "hayes": _hayes(found),
    }


def _side_by_side(found: Findings) -> Figure:
    titles = {UNDELAYED: "Without delays", DELAYED: f"With delays: {_DELAYS[DELAYED]}"}
    figure, axes = new_figure(1, 2, height=3.4)
    for panel, (pair, title) in zip(axes.flat, titles.items(), strict=True):
        draw_chart(panel, found["panels"][pair], 2.0)
        _boundaries(panel, found, pair, _LINES)
        panel.set(title=title, ylabel=_CRUISE_LABEL)
        panel.tick_params(labelleft=True)
    return _finish(figure, axes, [found["panels"][pair] for pair in titles])


def _full_chart(found: Findings, pair: GuidedPair) -> Figure:
    figure, ((panel,),) = new_figure(height=5.3)
    chart = found["panels"][pair]
    draw_chart(panel, chart, 3.2)
    _boundaries(panel, found, pair, _LINES)
    badge = {"boxstyle": "circle,pad=0.2", "fc": "white", "ec": BLACK, "lw": 0.7}
    for name in points_of(pair):
        panel.text(*POINTS[name].gains, name, ha="center", va="center", weight="bold", bbox=badge)
    return _finish(figure, [], [chart])


def _coarse_charts(found: Findings, titles: dict[GuidedPair, str], rows: int) -> Figure:
    figure, axes = new_figure(
        rows, len(titles) // rows, height=3.2 * rows, sharex=True, sharey=True
    )
    charts = [found["coarse-panels"][pair] for pair in titles]
    for panel, pair, chart in zip(axes.flat, titles, charts, strict=True):
        draw_chart(panel, chart, 2.8)
        _boundaries(panel, found, pair, _LINES)
        panel.set_title(titles[pair])
    return _finish(figure, axes, charts)


def _hayes(found: Findings) -> Figure:
    figure, axes = new_figure(2, 2, height=6.2, sharex=True, sharey=True)
    for (pair, title), panel in zip(_DELAYS.items(), axes.flat, strict=True):
        chart = found["coarse-panels"][pair]
        across = np.array([chart.x.low, chart.x.high])
        edges = [bound - across for bound in hayes_bounds(pair.av_delay)]
        panel.fill_between(across, *edges, color=_BAND, lw=0)
        panel.plot(across, np.transpose(edges), color=GREEN)
        _boundaries(panel, found, pair, {"static": _PAIR, "hopf": _PAIR})
        for unstable, style in ((True, _UNSTABLE), (False, _STABLE)):
            own = chart.points.loc[(chart.points["sumo"] == UNSTABLE) == unstable]
            panel.plot(own[chart.x.key], own[chart.y.key], clip_on=False, **style)
        bounds = where(found["hayes-bounds"], av_delay=pair.av_delay)
        panel.plot(bounds["backward_gain"], bounds["cruise_gain"], **_BOUND)
        panel.grid(False)
        panel.spines[["left", "bottom"]].set_position(("outward", 5))
        panel.set_title(title)
    keys = [
        key("pair: plant stability boundary", **_PAIR),
        key("pair: plant stable in SUMO", **_STABLE),
        key("pair: unstable in SUMO", **_UNSTABLE),
        Patch(fc=_BAND, ec=GREEN, label="follower at constant speed: stable by equation 41"),
        key("follower at constant speed: limit in SUMO", **_BOUND),
    ]
    return finish(figure, axes, keys, columns=2)


def _boundaries(panel: Axes, found: Findings, pair: GuidedPair, styles: dict[str, Any]) -> None:
    """These closed forms, within the frame of the pair's chart."""
    for name, style in styles.items():
        curve = where(found["boundaries"], boundary=name, **asdict(pair))
        panel.plot(curve["backward_gain"], curve["cruise_gain"], zorder=1.8, **style)
    x, y = found["panels"][pair].x, found["panels"][pair].y
    panel.set(xlim=(x.low, x.high), ylim=(y.low, y.high))
    panel.set(xlabel=BACKWARD_LABEL, ylabel=_CRUISE_LABEL)
    panel.label_outer()


def _finish(figure: Figure, lettered: Iterable[Any], charts: Sequence[Chart]) -> Figure:
    """The legend has a column each for theory's regions, SUMO's markers and the closed forms."""
    *verdicts, differing = legend_handles()
    lines = [key(label, **_LINES[name]) for name, label in _NAMES.items()]
    keys = [*verdicts[::2], *verdicts[1::2], *lines]
    if any(len(chart.disagreements) for chart in charts):
        differing.set_label("SUMO differs")
        keys += [differing, *(key(" ", ls="") for _ in lines[1:])]
    return finish(figure, lettered, keys, columns=len(keys) // len(lines))
