"""The figures of a single run. They read a bounded part of it, however large it is."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ....controllers import InputError
from ...runs.marks import Mark, marks_of, string_marks
from ...runs.result import RunResult
from ...runs.sampling import can_draw, spread_over, thinned
from ...runs.simulation import Outcome
from ...runs.tables import by_time, string_vehicles
from ..kit import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    label_panels,
    new_figure,
    string_colourbar,
    string_colours,
    styled,
)
from ..kit.panels import widen_if_flat
from .events import draw_marks, picked_out

MOST_LINES = 40
_MOST_POINTS = 4000  # along a line
_TIME_GAP_BINS = np.linspace(0.0, 4.0, 81)  # s
_MOVING = 5.0  # m/s, below which a time gap says little


def outcome_figure(outcome: Outcome) -> Figure:
    frame = outcome.trajectories()
    if outcome.scenario.is_traffic:
        return network_figure([frame], marks=marks_of(outcome.events, entering=True))
    marks = string_marks(outcome.events)
    everyone = string_vehicles(outcome.vehicles.index)
    shown = [*spread_over(everyone, MOST_LINES), *picked_out(marks)]
    return string_figure(frame.loc[frame.vehicle.isin(shown)], everyone, marks)


def overview_figure(result: "RunResult") -> Figure:
    if not can_draw(result):
        raise InputError(
            f"{result.folder} holds no trajectories to draw. Widen its [record] table."
        )
    if result.on_network:
        baseline, marks = result.baseline, marks_of(result.events, entering=True)
        usual = baseline.batches(["time", "speed"]) if baseline else ()
        return network_figure(result.batches(["time", "speed", "gap", "mode"]), usual, marks)
    marks = string_marks(result.events)
    shown = [*spread_over(string_vehicles(result.recorded), MOST_LINES), *picked_out(marks)]
    frame = thinned(result, shown, ["position", "speed", "acceleration", "gap"])
    return string_figure(frame, string_vehicles(result.vehicles.index), marks)


@styled
def string_figure(frame: pd.DataFrame, everyone: list[str], marks: Sequence[Mark] = ()) -> Figure:
    """`frame` holds the trajectories of those of `everyone` that are to be drawn."""
    shown = string_vehicles(frame.vehicle.unique())
    colour_of = dict(zip(everyone, string_colours(len(everyone)), strict=True))
    picked = {name: colour for name, colour in picked_out(marks).items() if name in shown}
    position = by_time(frame, "position")
    tables = {
        "Speed (m/s)": by_time(frame, "speed"),
        "Acceleration (m/s²)": by_time(frame, "acceleration"),
        "Gap (m)": by_time(frame, "gap"),
        f"Position behind {shown[0]} (m)": position.rsub(position[shown[0]], axis="index"),
    }
    figure, axes = new_figure(2, 2, sharex=True)
    for panel, (label, table) in zip(axes.flat, tables.items(), strict=True):
        for vehicle in reversed(table.columns):
            style = {"color": colour_of[vehicle], "linewidth": 0.8}
            if vehicle in picked:
                style = {"color": picked[vehicle], "linewidth": 1.4, "zorder": 3, "label": vehicle}
            panel.plot(table.index, table[vehicle], **style)
        widen_if_flat(panel)
        panel.set_ylabel(label)
    for panel in axes[1]:
        panel.set_xlabel("Time (s)")
    label_panels(axes)
    string_colourbar(figure, axes, len(everyone), first=int(everyone[0][1:]))
    if marks:
        entries = draw_marks(axes.flat, marks) + axes[0, 0].get_legend_handles_labels()[0][::-1]
        figure.legend(handles=entries, loc="outside lower center", ncols=2)
    return figure


@styled
def network_figure(
    batches: Iterable[pd.DataFrame],
    baseline: Iterable[pd.DataFrame] = (),
    marks: Sequence[Mark] = (),
) -> Figure:
    sums, time_gaps = [], {kind: np.zeros(len(_TIME_GAP_BINS) - 1) for kind in (False, True)}
    for batch in batches:
        taken = batch["mode"] != "sumo"
        sums.append(batch.groupby([batch.time, taken]).speed.agg(["sum", "count"]))
        for kind in time_gaps:
            moving = batch[(taken == kind) & (batch.speed > _MOVING)]
            time_gaps[kind] += np.histogram(moving.gap / moving.speed, _TIME_GAP_BINS)[0]
    totals = pd.DataFrame(pd.concat(sums).groupby(level=[0, 1]).sum())

    figure, axes = new_figure(1, 3)
    count, speed, gaps = axes[0]
    for kind, label, colour in ((False, "driven by SUMO", GREY), (True, "taken over", BLUE)):
        own = totals.loc[totals.index.get_level_values(1) == kind].droplevel(1)
        if own.empty:
            continue
        own = own.iloc[:: max(len(own) // _MOST_POINTS, 1)]
        count.plot(own.index, own["count"], color=colour, label=label)
        speed.plot(own.index, own["sum"] / own["count"], color=colour)
        share = time_gaps[kind] / max(np.sum(time_gaps[kind]), 1)
        gaps.stairs(100 * share, _TIME_GAP_BINS, color=colour, linewidth=1.2)
    if parts := [batch.groupby("time").speed.agg(["sum", "count"]) for batch in baseline]:
        usual = pd.concat(parts)
        for table, label, colour in (
            (totals, "all", BLACK),
            (usual, "all, without takeover", ORANGE),
        ):
            own = pd.DataFrame(table.groupby(level=0).sum())
            own = own.iloc[:: max(len(own) // _MOST_POINTS, 1)]
            count.plot(own.index, own["count"], color=colour, linewidth=0.9, label=label)
            speed.plot(own.index, own["sum"] / own["count"], color=colour, linewidth=0.9)
    count.set(xlabel="Time (s)", ylabel="Vehicles on the road", ylim=(0, None))
    speed.set(xlabel="Time (s)", ylabel="Mean speed (m/s)", ylim=(0, None))
    gaps.set(xlabel="Gap / speed (s)", ylabel=f"Samples above {_MOVING:g} m/s (%)")
    entries = count.get_legend_handles_labels()[0] + draw_marks((count, speed), marks)
    figure.legend(handles=entries, loc="outside lower center", ncols=2 if marks else 4)
    label_panels(axes)
    return figure
