"""The study's figures. A law has one colour and one marker throughout."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ...measurement.frames import where
from ...reports.kit import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    VERMILLION,
    label_panels,
    new_figure,
    string_colourbar,
    string_colours,
    styled,
)
from ...runs.tables import by_time
from .gains import OMEGAS, Gains, gain_curve, unlinked_gain
from .outage import END, LONG, SHORT, START
from .setups import DELAYS, FIXED, LAW, LAWS, MATCHED, ORIGINAL, VARIANTS

#: Each measure's label, and the factor from its stored value.
_AXES = {
    "amplification": ("Amplification, head to tail", 1),
    "min_gap": ("Smallest gap (m)", 1),
    "max_gap_error": ("Largest gap error (m)", 1),
    "fallback_share": ("Time in fallback (%)", 100),
    "throughput": ("Throughput (veh/h)", 1),
    "collisions": ("Colliding pairs", 1),
}

_COLOURS = {ORIGINAL: VERMILLION, FIXED: BLUE, MATCHED: GREEN}
_MARKERS = {ORIGINAL: "s", FIXED: "o", MATCHED: "^"}
_LIMITS = {"amplification": 1.0, "min_gap": 0.0}  # beyond which it amplifies, or collides


@styled
def stability_figure(gains: Gains) -> Figure:
    figure, ((peak, gap),) = new_figure(1, 2, height=3.1, sharex=True)
    for variant in VARIANTS:
        curve, points = where(gains.curves, variant=variant), where(gains.peaks, variant=variant)
        peak.plot(curve["delay"], curve["peak_gain"], color=_COLOURS[variant])
        peak.plot(points["delay"], points["sumo"], **_points(variant))
        gap.plot(curve["delay"], curve["smallest_stable_gap"], color=_COLOURS[variant])
    gap.axhline(LAW.time_gap, color=GREY, lw=0.8, ls="--")
    gap.text(max(DELAYS), LAW.time_gap + 0.02, "time gap in use", color=GREY, ha="right", size=8)
    peak.set(xlabel="V2V delay (s)", ylabel="Peak gain, vehicle to vehicle")
    gap.set(xlabel="V2V delay (s)", ylabel="Smallest string-stable time gap (s)")
    _legend(figure, [_key(name, _points(v, ls="-")) for v, name in VARIANTS.items()])
    label_panels([peak, gap])
    return figure


@styled
def gain_figure(gains: Gains) -> Figure:
    figure, (panels,) = new_figure(1, 3, height=2.8, sharex=True)
    panels[1].sharey(panels[0])
    omegas = np.geomspace(min(OMEGAS), max(OMEGAS), 100)
    for panel, delay in zip(panels, (DELAYS[2], DELAYS[-1], None), strict=True):
        panel.axhline(1.0, color=GREY, lw=0.8)
        for variant in LAWS if delay is None else VARIANTS:
            if delay is None:
                curve, points = unlinked_gain(variant, omegas), gains.unlinked
            else:
                curve, points = gain_curve(variant, delay, omegas), where(gains.points, delay=delay)
            points = where(points, variant=variant)
            panel.plot(omegas, curve, color=_COLOURS[variant])
            panel.plot(points["omega"], points["sumo"], **_points(variant, ms=3.5))
        panel.set_title("All messages lost" if delay is None else f"Delay {delay:g} s")
        panel.set(xscale="log", xlabel="Frequency ω (rad/s)", xticks=[0.2, 0.3, 0.5, 1])
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        panel.xaxis.set_minor_formatter(NullFormatter())
    panels[0].set_ylabel("Gain, vehicle to vehicle")
    _legend(figure, [_key(name, _points(v, ls="-")) for v, name in VARIANTS.items()])
    label_panels(panels)
    return figure


@styled
def delay_figure(runs: pd.DataFrame) -> Figure:
    figure, (panels,) = new_figure(1, 3, height=2.9, sharex=True)
    for panel, measure in zip(panels, _AXES, strict=False):
        for variant in VARIANTS:
            for envelope in (False, True):
                own = where(runs, variant=variant, envelope=envelope)
                panel.plot(own["delay"], own[measure], **_line(variant, envelope))
        _label(panel, measure)
        panel.set(xlabel="V2V delay (s)", xticks=DELAYS)
    _legend(figure, _keys(VARIANTS))
    label_panels(panels)
    return figure


@styled
def loss_figure(means: pd.DataFrame, kind: str) -> Figure:
    """The axes span all of `means`, so that the figures of both kinds of loss share them."""
    figure, axes = new_figure(2, 3, height=4.9, sharex=True)
    for panel, (measure, (_, factor)) in zip(axes.flat, _AXES.items(), strict=True):
        rows = where(means, measure=measure)
        # Student's interval knows nothing of a measure's natural bounds.
        bounds = -np.inf if measure == "min_gap" else 0, 100 if factor == 100 else np.inf
        shown = pd.DataFrame(factor * rows[["low", "mean", "high"]]).clip(*bounds)
        for law in LAWS:
            for envelope in (False, True):
                own = where(rows, variant=law, envelope=envelope, kind=kind)
                low, mean, high = shown.loc[own.index].to_numpy().T
                style = _line(law, envelope) | {"elinewidth": 0.6, "capsize": 1.5, "mew": 0.7}
                shift = 0.8 if law == FIXED else -0.8  # so that the bars do not hide each other
                panel.errorbar(100 * own["loss"] + shift, mean, [mean - low, high - mean], **style)
        panel.update_datalim([(0, np.nanmin(shown)), (0, np.nanmax(shown))])
        if measure == "collisions":  # all zero, it would get an axis of hundredths
            panel.update_datalim([(0, 1)])
        _label(panel, measure)
        panel.autoscale_view()
    for panel in axes[1]:
        panel.set(xlabel="Messages lost (%)", xticks=range(0, 101, 25))
    figure.align_ylabels()
    _legend(figure, _keys(LAWS), columns=2)
    label_panels(axes)
    return figure


@styled
def outage_figure(history: pd.DataFrame) -> Figure:
    labels = {"speed": "Speed (m/s)", "acceleration": "Acceleration (m/s²)", "gap": "Gap (m)"}
    figure, axes = new_figure(
        4, 2, height=6.4, sharex=True, sharey="row", height_ratios=[3, 3, 3, 2]
    )
    colours = string_colours(LONG)
    for size, panels in zip((SHORT, LONG), axes.T, strict=True):
        frame = where(history, vehicles=size)
        for panel, column in zip(panels, labels, strict=False):
            table = by_time(frame, column)
            for number in reversed(range(size)):
                panel.plot(table.index, table.iloc[:, number], color=colours[number], lw=0.6)
        modes = by_time(frame, "mode").iloc[:, 1:]
        fallen = (modes == "fallback").mean(axis="columns")
        panels[3].plot(modes.index, 100 * fallen, color=BLACK, lw=0.8)
        panels[2].axhline(0.0, color=GREY, lw=0.8)
        for panel in panels:
            panel.axvspan(START, END, color=GREY, alpha=0.13, lw=0)
        panels[0].set_title(f"{size} vehicles")
        panels[3].set_xlabel("Time (s)")
    for panel, label in zip(axes[:, 0], [*labels.values(), "In fallback (%)"], strict=True):
        panel.set_ylabel(label)
    figure.align_ylabels(axes[:, 0])
    label_panels(axes)
    string_colourbar(figure, axes[:2], LONG)
    return figure


def _label(panel: Axes, measure: str) -> None:
    panel.set_ylabel(_AXES[measure][0])
    if measure in _LIMITS:
        panel.axhline(_LIMITS[measure], color=GREY, lw=0.8, zorder=1)


def _points(variant: str, **changes: Any) -> dict[str, Any]:
    style = {"ls": "none", "mfc": "white", "mew": 1.0, "ms": 4.5, "zorder": 3}
    return style | {"color": _COLOURS[variant], "marker": _MARKERS[variant]} | changes


def _line(variant: str, envelope: bool) -> dict[str, Any]:
    if envelope:
        return _points(variant, ls="-", lw=1.0, ms=3, mfc=_COLOURS[variant])
    return _points(variant, ls="--", lw=0.8, ms=4, mew=0.7)


def _key(label: str, style: dict[str, Any]) -> Line2D:
    return Line2D([], [], label=label, **style)


def _keys(names: dict[str, str]) -> list[Line2D]:
    return [
        _key(f"{name}, envelope {'on' if envelope else 'off'}", _line(variant, envelope))
        for variant, name in names.items()
        for envelope in (True, False)
    ]


def _legend(figure: Figure, handles: list[Line2D], columns: int = 3) -> None:
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, columnspacing=1.2)
