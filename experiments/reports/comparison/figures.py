"""The figures of a comparison. They read a bounded part of each run, however large it is."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...comparison.entries import Entry
from ...comparison.table import headlines
from ...runs.metrics.labels import heading, labelled
from ...runs.result import RunResult
from ...runs.sampling import spread_over, thinned
from ...runs.tables import by_time, string_vehicles
from ..kit import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILLION,
    label_panels,
    literal,
    new_figure,
    string_colourbar,
    string_colours,
    styled,
)
from ..kit.panels import widen_if_flat

MOST_RUNS = 12  # as lines or panels; more could not be told apart
MOST_ROWS = 60  # in the figure of measures
MOVING = 5.0  # m/s, below which a time gap says little

_MOST_LINES = 25  # in a panel
_MOST_POINTS = 600  # along a mean speed
_LONGEST_LABEL = 26  # characters
_TIME_GAPS = np.linspace(0.0, 4.0, 201)  # s
_COLOURS = (BLUE, VERMILLION, GREEN, ORANGE, PURPLE, BLACK)
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)))  # five, so that the pairs do not repeat


def drawings(entries: Sequence[Entry]) -> dict[str, Callable[[], Figure]]:
    """The figures that these runs have, by name. The first is the one that suits them best."""
    drawn = [entry for entry in entries if not entry.why_not_drawn][:MOST_RUNS]
    # A run keeps its look from figure to figure.
    looks = zip(drawn, cycle(_COLOURS), cycle(_DASHES))
    styles = {e.label: {"color": c, "ls": d, "label": _short(e.label)} for e, c, d in looks}
    strings = [entry for entry in drawn if not entry.run.on_network]
    traffic = {"traffic": partial(_traffic, drawn, styles)} if drawn else {}
    found: dict[str, Callable[[], Figure]] = {} if strings == drawn else dict(traffic)
    if strings:
        found["speeds"] = partial(_histories, strings, "speed", "Speed (m/s)")
        found["gaps"] = partial(_histories, strings, "gap", "Gap (m)")
        found["amplification"] = partial(_along_the_string, strings, styles)
    return found | traffic | {"measures": partial(_measures, entries[:MOST_ROWS])}


def traffic_series(run: RunResult) -> tuple[pd.DataFrame, pd.Series]:
    """The mean speed over time, and the share of time gaps below each of a range of values."""
    step = run.summary["step"]
    stride = max(math.ceil(run.summary["duration"] / step / _MOST_POINTS), 1)
    sums, counts = [], np.zeros(len(_TIME_GAPS) + 1)
    for batch in run.batches(["time", "speed", "gap"]):
        interval = np.round(batch.time.to_numpy() / step) // stride
        sums.append(batch[["time", "speed"]].assign(count=1).groupby(interval).sum())
        moving = batch[(batch.speed > MOVING) & batch.gap.notna()]
        places = np.searchsorted(_TIME_GAPS, moving.gap / moving.speed)
        counts += np.bincount(places, minlength=len(counts))
    totals = pd.DataFrame(pd.concat(sums).groupby(level=0).sum())
    # An interval without a vehicle stays a hole in the line.
    intervals = totals.index.to_numpy(float)
    totals = totals.reindex(np.arange(intervals[0], intervals[-1] + 1))
    shares = pd.Series(np.cumsum(counts)[:-1], _TIME_GAPS) / (counts.sum() or np.nan)
    return totals.div(totals["count"], axis="index").drop(columns="count"), shares


@styled
def _traffic(entries: Sequence[Entry], styles: dict[str, dict[str, Any]]) -> Figure:
    series = {entry.label: traffic_series(entry.run) for entry in entries}
    widths = [3, 2] if any(shares.notna().any() for _, shares in series.values()) else [1]
    figure, (panels,) = new_figure(1, len(widths), height=_height(entries), width_ratios=widths)
    speed, *with_gaps = panels
    for label, (means, shares) in series.items():
        speed.plot(means["time"], means["speed"], **styles[label])
        for gaps in with_gaps:
            gaps.plot(shares.index, 100 * shares, **styles[label])
            gaps.set(
                xlabel="Gap / speed (s)", ylabel="Cumulative share of samples (%)", ylim=(-2, 102)
            )
    speed.set(xlabel="Time (s)", ylabel="Mean speed (m/s)")
    widen_if_flat(speed)
    _finish(figure, panels)
    return figure


@styled
def _histories(entries: Sequence[Entry], column: str, label: str) -> Figure:
    columns = 2 if len(entries) == 4 else min(len(entries), 3)
    rows = math.ceil(len(entries) / columns)
    figure, axes = new_figure(rows, columns, height=1.8 * rows + 0.8, sharex=True, sharey=True)
    panels = list(axes.flat[: len(entries)])
    strings = [string_vehicles(entry.run.recorded) for entry in entries]
    for panel, entry, everyone in zip(panels, entries, strings, strict=True):
        shown = spread_over(everyone, _MOST_LINES)
        table = by_time(thinned(entry.run, shown, [column]), column)
        colour_of = dict(zip(everyone, string_colours(len(everyone)), strict=True))
        for vehicle in reversed(table.columns):
            panel.plot(table.index, table[vehicle], color=colour_of[vehicle], linewidth=0.7)
    widen_if_flat(panels[0])
    for spare in axes.flat[len(entries) :]:
        spare.remove()
    for panel in panels[-columns:]:
        panel.set_xlabel("Time (s)")
        panel.tick_params(labelbottom=True)
    for panel in panels[::columns]:
        panel.set_ylabel(label)
    label_panels(panels)
    for panel, entry in zip(panels, entries, strict=True):
        title = f"{panel.get_title('left')} {_short(entry.label, 54 // columns)}"
        panel.set_title(title, loc="left", fontsize=8, weight="bold")
    if all(everyone == strings[0] for everyone in strings):
        string_colourbar(figure, panels[:columns], len(strings[0]), first=int(strings[0][0][1:]))
    else:
        string_colourbar(figure, panels[:columns], 101, label="Position in string (%)")
    return figure


@styled
def _along_the_string(entries: Sequence[Entry], styles: dict[str, dict[str, Any]]) -> Figure:
    labels = {
        "rms_acceleration": "RMS acceleration (m/s²)",
        "min_gap": "Smallest gap (m)",
    }
    if any(entry.run.vehicles.amplification.notna().any() for entry in entries):
        labels["amplification"] = "Ratio to the predecessor's"
    figure, (panels,) = new_figure(1, len(labels), height=_height(entries), sharex=True)
    for panel in panels[2:]:
        panel.axhline(1.0, color=GREY, linewidth=0.8)
    for entry in entries:
        vehicles = entry.run.vehicles
        ordered = vehicles.loc[string_vehicles(vehicles.index)]
        numbers = [int(name[1:]) for name in ordered.index]
        marker = "o" if len(numbers) <= 30 else ""
        for panel, column in zip(panels, labels, strict=True):
            panel.plot(numbers, ordered[column], marker=marker, ms=2, **styles[entry.label])
    for panel, label in zip(panels, labels.values(), strict=True):
        panel.set(xlabel="Position in string", ylabel=label)
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    for panel in panels[:2]:
        panel.update_datalim([(0, 0)])
        panel.autoscale_view()
    _finish(figure, panels)
    return figure


@styled
def _measures(entries: Sequence[Entry]) -> Figure:
    names = headlines(entries)
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = math.ceil(len(names) / columns)
    figure, axes = new_figure(
        rows, columns, height=rows * (0.16 * len(entries) + 0.95), sharey=True
    )
    for spare in axes.flat[len(names) :]:
        spare.remove()
    for panel, name in zip(axes.flat, names, strict=False):
        values = np.array([labelled(name, e.run.metrics.get(name))[1] for e in entries], float)
        panel.barh(range(len(entries)), values, height=0.6, color=BLUE)
        panel.axvline(values[0], color=GREY, linestyle="--", linewidth=0.8)
        panel.set_xlabel(fill(heading(name), 33), fontsize=8)
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=name == "collisions"))
        panel.grid(axis="y", visible=False)
    axes[0, 0].set_yticks(range(len(entries)), [_short(entry.label) for entry in entries])
    axes[0, 0].set_ylim(len(entries) - 0.4, -0.6)
    label_panels(axes.flat[: len(names)])
    return figure


def _short(label: str, most: int = _LONGEST_LABEL) -> str:
    """Without its middle if it is long: names tend to differ at one end."""
    label = " ".join(label.split())
    half = (most - 1) // 2
    return literal(label if len(label) <= most else f"{label[:half]}…{label[-half:]}")


def _height(entries: Sequence[Entry]) -> float:
    return 2.7 + 0.17 * math.ceil(len(entries) / 3)


def _finish(figure: Figure, panels: Sequence[Axes]) -> None:
    handles = panels[0].get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, handlelength=3)
    label_panels(panels)
