"""The part of a run's report that shows what the roadside units did."""

import pandas as pd
from matplotlib.figure import Figure

from ...findings.roadside import silence
from ...runs.result import RunResult
from ...runs.sampling import can_draw, spread_over, thinned
from ...runs.tables import by_time, string_vehicles
from ..kit import (
    GREY,
    Block,
    Paragraph,
    Plot,
    Table,
    label_panels,
    new_figure,
    string_colours,
    styled,
)

DECISIONS = ["detect", "command", "no-command", "release", "timeout"]

_ESTIMATED = {"ks": "ks (1/s²)", "kv": "kv (1/s)", "time_gap": "Time gap (s)"}


def roadside_blocks(result: "RunResult") -> list[Block]:
    events = result.events
    decisions = events.loc[events.event.isin(DECISIONS)]
    if decisions.empty:
        return [Paragraph(silence(events).text)]
    blocks: list[Block] = [Table(decisions, "Each decision, with its reason.", max_rows=40)]
    if can_draw(result) and not result.on_network:
        caption = "Time gaps as set, and gap errors. Dotted lines mark the unit's commands."
        blocks.append(Plot("adaptation", _adaptation_figure(result, decisions), caption))
    estimates = result.estimates
    if len(estimates):
        last = estimates.groupby("vehicle", sort=False).tail(1)
        table = pd.DataFrame({"Vehicle": last.vehicle, "Fitted at (s)": last.time})
        for name, label in _ESTIMATED.items():
            pairs = zip(last[name], last[f"{name}_error"], strict=True)
            table[label] = [f"{value:.3f} ± {error:.3f}" for value, error in pairs]
        table["Not identified"] = last.unidentified
        caption = "The last estimate of each vehicle, with standard errors; see estimates.csv."
        blocks.append(Table(table, caption, max_rows=40))
    return blocks


@styled
def _adaptation_figure(result: "RunResult", decisions: pd.DataFrame) -> Figure:
    commands = decisions.loc[decisions.event == "command"]
    sample = spread_over(string_vehicles(result.recorded), 8)
    shown = string_vehicles({*sample, *commands.vehicle.unique()[:4]} & set(result.recorded))
    frame = thinned(result, shown, ["time_gap", "gap_error"])
    figure, axes = new_figure(2, 1, sharex=True, height=4.4)
    labels = {"time_gap": "Set time gap (s)", "gap_error": "Gap error (m)"}
    for panel, (column, label) in zip(axes.flat, labels.items(), strict=True):
        table = by_time(frame, column)
        for name, colour in zip(shown, string_colours(len(shown)), strict=True):
            if table.count().loc[name]:
                panel.plot(table[name], color=colour, label=name if column == "time_gap" else None)
        for time in commands.time.unique():
            panel.axvline(time, color=GREY, linestyle=":", linewidth=0.8)
        panel.set_ylabel(label)
    axes[1, 0].set_xlabel("Time (s)")
    figure.legend(loc="outside right center")
    label_panels(axes)
    return figure
