"""The study's figures. A law has one colour and one marker throughout."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...measurement.frames import where
from ...reports.kit import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    VERMILLION,
    new_figure,
    string_colourbar,
    string_colours,
)
from ...reports.kit.panels import LABELS, against_theory, finish, guide, key, log_axis, markers
from ...runs.tables import by_time
from ..definition import Findings
from .gains import OMEGAS, theory_gain
from .manoeuvres import KINDS
from .outage import END, LONG, SHORT, START
from .setups import DELAYS, FIXED, LAW, LAWS, MATCHED, ORIGINAL, VARIANTS

_MEASURES = {
    "amplification": "Amplification, head to tail",
    "min_gap": "Smallest gap [m]",
    "max_gap_error": "Largest gap error [m]",
    "fallback_share": "Time in fallback [%]",
    "throughput": "Throughput [veh/h]",
    "collisions": "Colliding pairs",
}
_LIMITS = {"amplification": 1.0, "min_gap": 0.0}  # beyond which it amplifies, or collides
_POINTS = {ORIGINAL: markers(VERMILLION, "s"), FIXED: markers(BLUE), MATCHED: markers(GREEN, "^")}


def figures(found: Findings) -> dict[str, Figure]:
    keys = [key(name, **_POINTS[variant] | {"ls": "-"}) for variant, name in VARIANTS.items()]
    return {
        "delay-stability": _stability(found, keys),
        "gains": _gains(found, keys),
        "delay-dip": _delay(found["delay-runs"]),
        **{f"loss-{kind}": _loss(found["loss-means"], kind) for kind in KINDS},
        "outage": _outage(found["outage-history"]),
    }


def _stability(found: Findings, keys: list[Line2D]) -> Figure:
    figure, ((peak, gap),) = new_figure(1, 2, height=3.1, sharex=True)
    for variant, style in _POINTS.items():
        curve, own = (where(found[n], variant=variant) for n in ("gains-theory", "gains-peak"))
        against_theory(
            peak, (curve["delay"], curve["peak_gain"]), (own["delay"], own["sumo"]), style
        )
        gap.plot(curve["delay"], curve["smallest_stable_gap"], color=style["color"])
    guide(gap, LAW.time_gap, ls="--")
    gap.text(max(DELAYS), LAW.time_gap + 0.02, "time gap in use", color=GREY, ha="right", size=8)
    peak.set(xlabel=LABELS["delay"], ylabel="Peak gain, vehicle to vehicle")
    gap.set(xlabel=LABELS["delay"], ylabel="Smallest string-stable time gap [s]")
    return finish(figure, [peak, gap], keys)


def _gains(found: Findings, keys: list[Line2D]) -> Figure:
    figure, (panels,) = new_figure(1, 3, height=2.8, sharex=True)
    panels[1].sharey(panels[0])
    omegas = np.geomspace(min(OMEGAS), max(OMEGAS), 100)
    for panel, delay in zip(panels, (DELAYS[2], DELAYS[-1], None), strict=True):
        gains = found["gains-unlinked"] if delay is None else where(found["gains"], delay=delay)
        for variant in gains["variant"].unique():
            own, curve = where(gains, variant=variant), theory_gain(variant, delay, omegas)
            style = _POINTS[variant] | {"ms": 3.5}
            against_theory(panel, (omegas, curve), (own["omega"], own["sumo"]), style)
        title = "All messages lost" if delay is None else f"Delay {delay:g} s"
        panel.set(title=title, xlabel=LABELS["omega"])
        guide(panel, 1.0)
        log_axis(panel, [0.2, 0.3, 0.5, 1])
    panels[0].set_ylabel("Gain, vehicle to vehicle")
    return finish(figure, panels, keys)


def _delay(runs: pd.DataFrame) -> Figure:
    figure, (panels,) = new_figure(1, 3, height=2.9, sharex=True)
    for panel, measure in zip(panels, _MEASURES, strict=False):
        for variant, envelope in product(VARIANTS, (False, True)):
            own = where(runs, variant=variant, envelope=envelope)
            panel.plot(own["delay"], own[measure], **_line(variant, envelope))
        _label(panel, measure)
        panel.set(xlabel=LABELS["delay"], xticks=DELAYS)
    return finish(figure, panels, _envelope_keys(VARIANTS), columns=3)


def _loss(means: pd.DataFrame, kind: str) -> Figure:
    """The axes span all of `means`, so that the figures of both kinds of loss share them."""
    figure, axes = new_figure(2, 3, height=4.9, sharex=True)
    for panel, measure in zip(axes.flat, _MEASURES, strict=True):
        rows = where(means, measure=measure)
        # Student's interval knows nothing of a measure's natural bounds.
        shown = rows.loc[:, ["low", "mean", "high"]].clip(None if measure == "min_gap" else 0)
        if measure == "fallback_share":
            shown = 100 * shown.clip(upper=1)
        for law, envelope in product(LAWS, (False, True)):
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
        panel.set(xlabel="Messages lost [%]", xticks=range(0, 101, 25))
    return finish(figure, axes, _envelope_keys(LAWS), columns=2)


def _outage(history: pd.DataFrame) -> Figure:
    signals, ratios = ("speed", "acceleration", "gap"), [3, 3, 3, 2]
    figure, axes = new_figure(4, 2, height=6.4, sharex=True, sharey="row", height_ratios=ratios)
    colours = string_colours(LONG)  # for both strings, which share a colour bar
    for size, panels in zip((SHORT, LONG), axes.T, strict=True):
        frame = where(history, vehicles=size)
        for panel, signal in zip(panels, signals, strict=False):
            table = by_time(frame, signal)
            for number in reversed(range(size)):
                panel.plot(table.iloc[:, number], color=colours[number], lw=0.6)
        fallen = by_time(frame, "mode").iloc[:, 1:] == "fallback"
        panels[3].plot(100 * fallen.mean(axis="columns"), color=BLACK, lw=0.8)
        guide(panels[2], 0.0)
        for panel in panels:
            panel.axvspan(START, END, color=GREY, alpha=0.13, lw=0)
        panels[0].set_title(f"{size} vehicles")
        panels[3].set_xlabel(LABELS["time"])
    for panel, label in zip(
        axes[:, 0], [*map(LABELS.get, signals), "In fallback [%]"], strict=True
    ):
        panel.set_ylabel(label)
    string_colourbar(figure, axes[:2], LONG)
    return finish(figure, axes)


def _label(panel: Axes, measure: str) -> None:
    panel.set_ylabel(_MEASURES[measure])
    if measure in _LIMITS:
        guide(panel, _LIMITS[measure])


def _line(variant: str, envelope: bool) -> dict[str, Any]:
    style = _POINTS[variant]
    if envelope:
        return style | {"ls": "-", "lw": 1.0, "ms": 3, "mfc": style["color"]}
    return style | {"ls": "--", "lw": 0.8, "ms": 4, "mew": 0.7}


def _envelope_keys(names: dict[str, str]) -> list[Line2D]:
    return [
        key(f"{names[variant]}, envelope {'on' if envelope else 'off'}", **_line(variant, envelope))
        for variant, envelope in product(names, (True, False))
    ]
