"""Events, cut-ins and commands, as marks on the figures of a run."""

from collections.abc import Iterable, Sequence
from textwrap import shorten
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ....controllers.notes import listed
from ...runs.marks import Mark
from ..kit import BLACK, ORANGE, PURPLE, SKY_BLUE, VERMILLION, literal

_MOST_MARKS = 8
_LONGEST_LABEL = 60
_PICKED_COLOURS = (VERMILLION, PURPLE, ORANGE, SKY_BLUE)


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
            box = {"boxstyle": "circle,pad=0.15", "facecolor": "white", "linewidth": 0.5}
            place = {"xycoords": ("data", "axes fraction"), "ha": "center", "va": "center"}
            height = 0.96 - 0.08 * ((number - 1) % 2)  # so that close ones do not overlap
            panel.annotate(str(number), (time, height), size=6.5, bbox=box, zorder=6, **place)
    entries = [(f"${times.index(mark.time) + 1}$", _label(mark)) for mark in shown]
    if len(marks) > len(shown):
        entries.append(("", f"and {len(marks) - len(shown)} more, in events.csv"))
    style = {"color": BLACK, "linestyle": "", "markersize": 6, "markeredgewidth": 0}
    return [Line2D([], [], marker=marker, label=label, **style) for marker, label in entries]


def _label(mark: Mark) -> str:
    label = f"at {mark.time:g} s, {listed(mark.vehicles)}: {mark.what}"
    return literal(shorten(label, _LONGEST_LABEL, placeholder=" …"))
