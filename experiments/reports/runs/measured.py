"""The part of a run's report with the measured gains of the laws which theory cannot vouch for."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ...measurement.black_boxes import AMPLITUDE, FOLLOWERS
from ..kit import GREY, Block, Notice, Paragraph, Plot, literal, new_figure, string_colours, styled
from ..kit.panels import markers

_METHOD = (
    f"Each law that is sampled or has no prediction drove {FOLLOWERS} vehicles on a straight lane, "
    "in runs of their own: without noise or events, with an ideal V2V link, and behind a leader "
    f"whose speed oscillated by ±{AMPLITUDE:g} m/s. A gain is a vehicle's oscillation over that "
    "of the one ahead. A nonlinear law may differ at other speeds and amplitudes, and any law at "
    "other frequencies or among other vehicles."
)


def measured_blocks(laws: Sequence[Mapping[str, Any]], gains: pd.DataFrame | None) -> list[Block]:
    """`laws` are the summary's `measured`, and `gains` the table of all their gains."""
    blocks: list[Block] = [Paragraph(_METHOD)]
    for number, law in enumerate(laws, start=1):
        name = f"{law['controller']} ({law['key']})"
        blocks.append(Notice(f"At {law['speed']:g} m/s: {law['verdict']}.", name, calm=True))
        own = None if gains is None else gains.loc[gains["key"] == law["key"]]
        if own is not None and own.sumo.notna().any():
            caption = f"The gains of {name}. One that could not be measured is left out."
            blocks.append(Plot(f"measured-gain-{number}", _figure(law, own), caption))
    return blocks


@styled
def _figure(law: Mapping[str, Any], gains: pd.DataFrame) -> Figure:
    figure, axes = new_figure(height=2.8)
    panel = axes[0, 0]
    panel.axhline(1.0, color=GREY, linestyle="--", linewidth=0.8)
    styles = zip(gains.groupby("vehicle"), string_colours(FOLLOWERS), "os^", strict=True)
    for (vehicle, own), colour, marker in styles:
        if own.theory.notna().any():
            panel.plot(own.omega, own.theory, color=colour, label=f"{vehicle} in theory")
        panel.plot(own.omega, own.sumo, **markers(colour, marker), label=f"{vehicle} in SUMO")
    panel.set(xscale="log", xticks=gains.omega.unique(), xlabel="ω (rad/s)")
    panel.xaxis.set(major_formatter=StrMethodFormatter("{x:.2g}"), minor_formatter=NullFormatter())
    panel.set_ylabel("Gain over the vehicle ahead")
    panel.set_title(f"{literal(law['controller'])} at {law['speed']:g} ± {AMPLITUDE:g} m/s")
    figure.legend(loc="outside lower center", ncols=FOLLOWERS)
    return figure
