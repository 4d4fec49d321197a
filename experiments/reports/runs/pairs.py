"""The pairs that really followed each other in traffic, beside what their laws predict."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...runs.pairs import NEEDED, pair_table
from ...runs.result import RunResult
from ...runs.sampling import has_columns, interval_of, pieces
from ...scenario import Scenario
from ..kit import BLACK, BLUE, GREY, Block, Paragraph, Plot, Table, literal, new_figure, styled
from ..kit.panels import finish, key, markers

_MOST_SAMPLES = 150_000
_COARSEST = 0.5  # s between samples, for a run with more than that
_MOST_DRAWN = 12
_MODES = {
    "follow": "under its law",
    "fallback": "without a V2V link",
    "blending": "between link and fallback",
    "changed": "after a change",
    "guard": "under the distance guard",
    "saturated": "at an acceleration limit",
    "envelope": "under the safety envelope",
    "held": "held by SUMO",
}
_COLUMNS = {
    "pairs": ("Pairs", ",.0f"),
    "seconds": ("Time (s)", ",.0f"),
    "speed": ("Speed (m/s)", ".1f"),
    "time_gap": ("Time gap (s)", ".2f"),
    "predicted_time_gap": ("Predicted (s)", ".2f"),
    "episodes": ("Episodes", ",.0f"),
    "amplification": ("Amplification", ".3f"),
    "predicted_amplification": ("Predicted", ".3f"),
    "note": ("Note", ""),
}


def pair_blocks(result: "RunResult", scenario: Scenario) -> list[Block]:
    frame, cut = _sample(result, scenario)
    if frame is None:
        return [Paragraph("No trajectories were recorded after the warm-up.")]
    table = pair_table(scenario, frame, result.vehicles, result.events)
    if table.empty:
        return [Paragraph("No recorded vehicle followed another above 5 m/s.")]
    names = [
        "SUMO's drivers" if law == "sumo" else f"{law}, {_MODES.get(mode, 'driven by SUMO')}"
        for law, mode in zip(table.law, table["mode"], strict=True)
    ]
    table = table.set_axis(pd.Index(names, name="Follower")).sort_values("seconds", ascending=False)
    blocks: list[Block] = []
    if table.predicted_time_gap.notna().any():
        caption = (
            "The time gap is the median of gap over speed, so with the gap at rest in it. The "
            "amplification is the follower's RMS acceleration over its predecessor's; its "
            "prediction passes the predecessor's recorded speed through the linearised law."
        )
        drawn = table.dropna(subset="time_gap").head(_MOST_DRAWN)
        blocks.append(Plot("pairs", _figure(drawn), caption))
    caption = "Followers above 5 m/s, by law and by what decided their speed."
    if cut:
        caption += (
            f" From {frame.time.iloc[0]:g} to {frame.time.iloc[-1]:g} s only; "
            "RunResult.pairs() covers the whole run."
        )
    shown = table.loc[:, list(_COLUMNS)].set_axis([name for name, _ in _COLUMNS.values()], axis=1)
    formats = {name: spec for name, spec in _COLUMNS.values() if spec}
    return [*blocks, Table(shown, caption, formats, max_rows=40)]


def _sample(result: "RunResult", scenario: Scenario) -> tuple[pd.DataFrame | None, bool]:
    """The samples after the warm-up, and whether there were too many to take all."""
    if not has_columns(result, NEEDED):
        return None, False
    large = sum(result.vehicles.time.dropna()) / interval_of(result) > _MOST_SAMPLES
    parts, span = [], (scenario.warm_up_end, np.inf)
    for batch in pieces(result, NEEDED[1:], _COARSEST * large, span):
        if sum(map(len, parts)) >= _MOST_SAMPLES:
            return pd.concat(parts, ignore_index=True), True
        parts.append(batch)
    return pd.concat(parts, ignore_index=True) if parts else None, False


@styled
def _figure(table: pd.DataFrame) -> Figure:
    labels = {"time_gap": "Time gap (s)", "amplification": "Amplification"}
    known = table.dropna(axis="columns", how="all").columns
    labels = {column: label for column, label in labels.items() if column in known}
    figure, axes = new_figure(1, len(labels), height=1.1 + 0.28 * len(table), sharey=True)
    rows = np.arange(len(table))
    predicted = {"ls": "none", "marker": "|", "ms": 12, "mew": 1.4, "color": BLACK, "zorder": 4}
    for panel, (column, label) in zip(axes.flat, labels.items(), strict=True):
        panel.plot(table[f"predicted_{column}"], rows, **predicted)
        panel.plot(table[column], rows, **markers(BLUE, ms=6))
        panel.set_xlabel(label)
        panel.margins(x=0.1)
        if column == "time_gap":
            panel.set_xlim(0, 1.1 * table[[column, f"predicted_{column}"]].max().max())
        else:
            panel.axvline(1.0, color=GREY, linestyle="--", linewidth=0.8)
    axes[0, 0].set_yticks(rows, list(map(literal, table.index)))
    axes[0, 0].set_ylim(len(table) - 0.4, -0.6)
    return finish(figure, axes, [key("SUMO", **markers(BLUE, ms=6)), key("theory", **predicted)])
