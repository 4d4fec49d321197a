"""A scenario's events, as marks on the figures of its run."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from textwrap import shorten
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ....coupling.schedule import SCHEDULED
from ...prediction.notes import listed
from ...runs.tables import in_order
from ..kit import BLACK, ORANGE, PURPLE, SKY_BLUE, VERMILLION, literal

_MOST_MARKS = 8
_LONGEST_LABEL = 60
_PICKED_COLOURS = (VERMILLION, PURPLE, ORANGE, SKY_BLUE)


@dataclass(frozen=True)
class Mark:
    time: float
    vehicles: list[str]
    label: str
    what: str


def marks_of(events: pd.DataFrame, entering: bool) -> list[Mark]:
    """One for each change, however many vehicles it reached.

    With `entering` vehicles, which get a change when they enter, the first stands for all.
    """
    done = events.loc[events.event.isin(SCHEDULED) & (events.event != "skipped")]
    if done.empty:
        return []
    occasion = done.groupby(["event", "detail", "vehicle"]).cumcount() if entering else done.time
    marks = []
    for _, rows in done.groupby([occasion, done.event, done.detail], sort=False):
        first, vehicles = rows.iloc[0], in_order(rows.vehicle.unique())
        label = f"{first.time:g} s, {listed(vehicles)}: {first.event} {first.detail}"
        label = shorten(label, _LONGEST_LABEL, placeholder=" …")
        marks.append(Mark(first.time, vehicles, label, f"{first.event} {first.detail}"))
    return marks


def picked_out(marks: Sequence[Mark]) -> dict[str, str]:
    """A colour for each changed vehicle, but not for those of a change that reached many."""
    few = [mark for mark in marks if len(mark.vehicles) <= len(_PICKED_COLOURS)]
    vehicles = dict.fromkeys(vehicle for mark in few for vehicle in mark.vehicles)
    return dict(zip(vehicles, _PICKED_COLOURS, strict=False))


def draw_marks(panels: Iterable[Axes], marks: Sequence[Mark], **line: Any) -> list[Artist]:
    """A numbered line at each time. Returns the entries for a legend."""
    shown = marks[:_MOST_MARKS]
    times = list(dict.fromkeys(mark.time for mark in shown))
    for panel in panels:
        for number, time in enumerate(times, start=1):
            panel.axvline(time, color=BLACK, linestyle=":", linewidth=0.9, **line)
            above = panel.get_xaxis_transform()
            panel.text(time, 1.0, str(number), transform=above, ha="center", va="bottom", size=7)
    entries = [(f"${times.index(mark.time) + 1}$", literal(mark.label)) for mark in shown]
    if len(marks) > len(shown):
        entries.append(("", f"and {len(marks) - len(shown)} more, in events.csv"))
    style = {"color": BLACK, "linestyle": "", "markersize": 6, "markeredgewidth": 0}
    return [Line2D([], [], marker=marker, label=label, **style) for marker, label in entries]
