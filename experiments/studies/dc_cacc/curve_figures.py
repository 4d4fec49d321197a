"""Points measured in SUMO on the curves of theory: the paper's Figures 2 and 3, and the gain."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ...measurement.frames import one_row, where
from ...reports.kit import BLACK, BLUE, GREY, VERMILLION, label_panels, new_figure, styled
from .published import DC, LAWS, ORIGINAL, TITLES
from .rings import Diagram
from .stability import CURVE_GAPS, Stability

_COLOURS = {DC: BLUE, ORIGINAL: VERMILLION}
_MARKERS = {DC: "o", ORIGINAL: "s"}
_GAP_STYLES = (("-", "o"), ("--", "s"), (":", "^"))
_PAPER: dict[str, Any] = {"color": BLACK, "marker": "+", "ls": "none", "ms": 10, "mew": 0.8}


@styled
def smallest_gap_figure(stability: Stability) -> Figure:
    figure, ((gaps, errors),) = new_figure(1, 2, height=3.2, width_ratios=[3, 2])
    errors.axhline(0.0, color=GREY, lw=0.8)
    for law, shift in zip(LAWS, (-0.005, 0.005), strict=True):
        curve = where(stability.gap_curves, law=law)
        points = where(stability.smallest_gaps, law=law)
        gaps.plot(curve["delay"], curve["time_gap"], color=_COLOURS[law])
        gaps.plot(points["delay"], points["sumo"], **_points(law))
        errors.errorbar(
            points["delay"] + shift,  # so that the two laws' bars do not hide each other
            1000 * (points["sumo"] - points["theory"]),
            yerr=500 * (points["smallest_stable"] - points["largest_unstable"]),
            elinewidth=0.8,
            capsize=2,
            **_points(law),
        )
    quoted = stability.smallest_gaps.dropna(subset="paper")
    gaps.plot(quoted["delay"], quoted["paper"], zorder=1.9, **_PAPER)
    gaps.set(xlabel="V2V delay [s]", ylabel="Smallest string-stable time gap [s]")
    errors.set(xlabel="V2V delay [s]", ylabel="SUMO − theory [ms]")
    reach = max(map(abs, errors.get_ylim()))
    errors.set_ylim(-reach, reach)
    _legend(figure, Line2D([], [], label="Quoted in the paper", **_PAPER))
    label_panels([gaps, errors])
    return figure


@styled
def gain_figure(stability: Stability) -> Figure:
    figure, axes = new_figure(2, 2, height=4.4, sharex=True, sharey="row", height_ratios=[2, 1])
    for (law, name), (gains, errors) in zip(TITLES.items(), axes.T, strict=True):
        gains.axhline(1.0, color=GREY, lw=0.8)
        errors.axhline(0.0, color=GREY, lw=0.8)
        handles = []
        for gap, (line, marker) in zip(CURVE_GAPS, _GAP_STYLES, strict=True):
            curve = where(stability.gain_curves, law=law, time_gap=gap)
            points = where(stability.gains, law=law, time_gap=gap)
            style = _points(law, marker=marker, ms=3.8)
            gains.plot(curve["omega"], curve["gain"], color=_COLOURS[law], ls=line)
            gains.plot(points["omega"], points["sumo"], **style)
            errors.plot(points["omega"], 100 * points["relative_error"], **style)
            key = _points(law, marker=marker, ms=3.8, ls=line)
            handles.append(Line2D([], [], label=f"{gap:.1f} s", **key))
        gains.legend(handles=handles, title="Time gap", loc="lower left", handlelength=3.5)
        gains.set_title(name)
        errors.set(xscale="log", xlabel="Frequency ω [rad/s]", xticks=[0.1, 0.2, 0.5, 1, 2])
        errors.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        errors.xaxis.set_minor_formatter(NullFormatter())
    axes[0, 0].set_ylabel("Gain |Γ(jω)|")
    axes[1, 0].set_ylabel("Relative error [%]")
    figure.align_ylabels(axes[:, 0])
    label_panels(axes)
    return figure


@styled
def diagram_figure(diagram: Diagram) -> Figure:
    figure, ((flow, speed),) = new_figure(1, 2, height=3.2, sharex=True)
    for law in LAWS:
        curve, points = where(diagram.curves, law=law), where(diagram.points, law=law)
        top = points.loc[[points["flow"].idxmax()]]
        # In free flow the laws coincide, so one is dashed and has the smaller markers.
        line, size = ("-", 5.5) if law == DC else ("--", 3.0)
        for panel, column in ((flow, "flow"), (speed, "speed")):
            panel.plot(curve["density"], curve[column], color=_COLOURS[law], ls=line)
            for shown in (where(points, round=0), top):
                panel.plot(shown["density"], shown[column], **_points(law, ms=size))
        limits = one_row(diagram.limits, law=law)
        flow.annotate(
            f"{limits['capacity_sumo']:.0f} veh/h",
            (top["density"].item(), top["flow"].item()),
            xytext=(9, 1),
            textcoords="offset points",
            color=_COLOURS[law],
            fontsize=8,
        )
    flow.set(xlabel="Density [veh/km]", ylabel="Flow [veh/h]", ylim=(0, None), xlim=(0, None))
    speed.set(xlabel="Density [veh/km]", ylabel="Speed [m/s]", ylim=(0, None))
    _legend(figure, dashed=ORIGINAL)
    label_panels([flow, speed])
    return figure


def _points(law: str, **changes: Any) -> dict[str, Any]:
    style = {"ls": "none", "mfc": "white", "mew": 1.0, "ms": 4.5, "zorder": 3}
    return style | {"color": _COLOURS[law], "marker": _MARKERS[law]} | changes


def _legend(figure: Figure, *extra: Line2D, dashed: str = "") -> None:
    handles = []
    for law, name in TITLES.items():
        line = "--" if law == dashed else "-"
        handles += [
            Line2D([], [], color=_COLOURS[law], ls=line, label=f"{name}, theory"),
            Line2D([], [], label=f"{name}, SUMO", **_points(law)),
        ]
    figure.legend(handles=[*handles, *extra], loc="outside lower center", ncols=2 + len(extra))
