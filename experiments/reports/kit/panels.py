"""The panels that most figures are made of. Theory is a line, and SUMO a marker."""

from collections.abc import Iterable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter, StrMethodFormatter
from numpy.typing import ArrayLike, NDArray

from .style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    VERMILLION,
    label_panels,
    literal,
    new_figure,
    string_colours,
    styled,
)

LABELS = {
    "time": "Time [s]",
    "omega": "Frequency ω [rad/s]",
    "position": "Position [m]",
    "speed": "Speed [m/s]",
    "relative_speed": "Relative speed [m/s]",
    "acceleration": "Acceleration [m/s²]",
    "gap": "Gap [m]",
    "gap_error": "Gap error [m]",
    "time_gap": "Time gap [s]",
    "delay": "V2V delay [s]",
}
# Unlike the colours of the vehicles; its end is too pale for a line on white.
_SPEED_COLOURS = ListedColormap(colormaps["magma"](np.linspace(0.0, 0.85, 256)))


def markers(colour: str, marker: str = "o", **changes: Any) -> dict[str, Any]:
    """The style of points that were measured in SUMO."""
    style = {"ls": "none", "mfc": "white", "mew": 1.0, "ms": 4.5, "zorder": 3}
    return style | {"color": colour, "marker": marker} | changes


def against_theory(
    panel: Axes,
    curve: tuple[ArrayLike, ArrayLike],
    points: tuple[ArrayLike, ArrayLike],
    style: dict[str, Any],
    **line: Any,
) -> None:
    """Theory's `curve` and SUMO's `points`, each as x and y, in the colour of these `markers`."""
    panel.plot(*curve, color=style["color"], **line)
    panel.plot(*points, **style)


def guide(panel: Axes, level: float, **changes: Any) -> None:
    panel.axhline(level, **{"color": GREY, "lw": 0.8, "zorder": 1} | changes)


def widen_if_flat(panel: Axes) -> None:
    low, high = panel.get_ylim()
    if high - low < 0.01:  # rounding noise is not worth a whole panel
        panel.set_ylim((low + high) / 2 - 0.5, (low + high) / 2 + 0.5)


def log_axis(panel: Axes, ticks: Sequence[float]) -> None:
    """A logarithmic x axis with plain numbers."""
    panel.set(xscale="log", xticks=ticks)
    panel.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    panel.xaxis.set_minor_formatter(NullFormatter())


def string_lines(panel: Axes, table: pd.DataFrame, width: float = 0.7) -> None:
    """A line for each vehicle of a `by_time` table, from a dark head to a light tail."""
    for name, colour in zip(table, string_colours(table.shape[1]), strict=True):
        panel.plot(table[name], color=colour, lw=width)


def time_space(
    panel: Axes,
    position: pd.DataFrame,
    speed: pd.DataFrame,
    scale: Normalize,
    lap: float | None = None,
    widths: ArrayLike = 0.9,
) -> LineCollection:
    """The paths of `by_time` tables, coloured by speed. `widths` may have one for each vehicle."""
    places = position.to_numpy() % lap if lap else position.to_numpy()
    points = np.stack(np.broadcast_arrays(position.index.to_numpy()[:, None], places), axis=-1)
    segments = np.stack([points[:-1], points[1:]], axis=2).reshape(-1, 2, 2)
    # A segment that completes a lap is drawn twice: out at the top, and in at the bottom.
    wraps = np.flatnonzero(segments[:, 1, 1] < segments[:, 0, 1] - (lap or np.inf) / 2)
    segments[wraps, 1, 1] += lap or 0.0
    drawn = np.concatenate([np.arange(len(segments)), wraps])
    lines = LineCollection(
        [*segments, *(segments[wraps] - [0.0, lap or 0.0])],
        cmap=_SPEED_COLOURS,
        norm=scale,
        linewidths=np.broadcast_to(widths, places[:-1].shape).ravel()[drawn].tolist(),
        capstyle="round",
    )
    lines.set_array(speed.to_numpy()[:-1].ravel()[drawn])
    panel.add_collection(lines)
    panel.autoscale(axis="y")
    return lines


def speed_colourbar(figure: Figure, axes: NDArray[Any], paths: LineCollection) -> None:
    bar = figure.colorbar(paths, ax=axes, label=LABELS["speed"], pad=0.02, aspect=30)
    bar.ax.spines["outline"].set_visible(False)


def key(label: str, **style: Any) -> Line2D:
    """An entry for a legend."""
    return Line2D([], [], label=label, **style)


def finish(
    figure: Figure, axes: Iterable[Any], keys: Sequence[Artist] = (), columns: int = 0
) -> Figure:
    """Letter the panels, align their labels, and put the `keys` below, by default in one row."""
    if keys:
        place = {"loc": "outside lower center", "columnspacing": 1.2}
        figure.legend(handles=keys, ncols=columns or len(keys), **place)
    figure.align_ylabels()
    label_panels(axes)
    return figure


@styled
def theory_figure(table: pd.DataFrame, x: str, by: str | None) -> Figure:
    figure, ((panel,),) = new_figure(height=3.4)
    groups = table.groupby(by, sort=False) if by else [("", table)]
    keys = [key("theory", color=GREY), key("SUMO", **markers(GREY))]
    for (name, own), colour in zip(groups, cycle([BLUE, VERMILLION, GREEN, ORANGE, PURPLE])):
        against_theory(panel, (own[x], own["theory"]), (own[x], own["sumo"]), markers(colour))
        keys += [key(literal(name), color=colour)] if by else []
    panel.set_xlabel(literal(LABELS.get(x, x)))
    panel.legend(handles=keys)
    return figure
