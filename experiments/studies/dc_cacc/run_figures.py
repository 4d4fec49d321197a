"""The four experiments over time, with the panels of the paper's Figures 6 to 9."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from ...measurement.frames import one_row
from ...reports.kit import (
    BLACK,
    VERMILLION,
    label_panels,
    new_figure,
    string_colourbar,
    string_colours,
    styled,
)
from ...runs.tables import by_time
from .published import LAWS, TITLES
from .runs import Runs

#: The seconds that each figure shows: those in which something happens.
SPANS = {"settle": (0, 40), "brake": (30, 90), "merge": (0, 50), "ring": (0, 100)}

_LABELS = {
    "position": "Position [m]",
    "gap": "Spacing [m]",
    "relative_speed": "Relative speed [m/s]",
    "speed": "Speed [m/s]",
    "acceleration": "Acceleration [m/s²]",
}
# Unlike the colours of the vehicles; its end is too pale for a line on white.
_SPEED_COLOURS = ListedColormap(colormaps["magma"](np.linspace(0.0, 0.85, 256)))


@styled
def settle_figure(runs: Runs) -> Figure:
    figure, axes = _string_panels(runs, "settle", ["speed", "acceleration"])
    _highlight(runs, "settle", axes, -1, "Last vehicle", "-")
    _finish(figure, axes, axes, runs, "settle")
    return figure


@styled
def brake_figure(runs: Runs) -> Figure:
    columns = ["gap", "relative_speed", "speed", "acceleration"]
    figure, axes = _string_panels(runs, "brake", columns, height=7.8)
    _highlight(runs, "brake", axes[2:], 0, "Leader", "--")
    _finish(figure, axes, axes, runs, "brake")
    return figure


@styled
def merge_figure(runs: Runs) -> Figure:
    figure, axes = _string_panels(runs, "merge", ["position", "acceleration"])
    speeds = [runs.trajectories["merge", law]["speed"].to_numpy() for law in LAWS]
    scale = Normalize(np.floor(np.min(speeds)), np.round(np.max(speeds)))
    lines = [_paths(panel, runs, law, scale) for law, panel in zip(LAWS, axes[0], strict=True)]
    bar = figure.colorbar(lines[0], ax=axes[0], label=_LABELS["speed"], pad=0.02, aspect=30)
    bar.ax.spines["outline"].set_visible(False)
    _finish(figure, axes, axes[1], runs, "merge")
    return figure


@styled
def ring_figure(runs: Runs) -> Figure:
    figure, axes = _string_panels(runs, "ring", ["speed", "acceleration"])
    for law, panel in zip(LAWS, axes[0], strict=True):
        speed = one_row(runs.ring_speeds, law=law)["theory_speed"]
        label = f"Theory, {speed:.2f} m/s"
        panel.axhline(speed, color=VERMILLION, ls="--", lw=1.2, zorder=4, label=label)
    _highlight(runs, "ring", axes, -1, "Vehicle that cuts in", "-")
    _finish(figure, axes, axes, runs, "ring")
    return figure


def _string_panels(
    runs: Runs, experiment: str, columns: Sequence[str], height: float = 4.8
) -> tuple[Figure, NDArray]:
    """A row for each quantity and a column for each law, on the same scales."""
    figure, axes = new_figure(len(columns), 2, height=height, sharex=True, sharey="row")
    start, end = SPANS[experiment]
    for law, panels in zip(LAWS, axes.T, strict=True):
        for column, panel in zip(columns, panels, strict=True):
            if column == "position":  # coloured by speed instead
                continue
            wide = by_time(runs.trajectories[experiment, law], column).loc[start:end]
            panel.set_prop_cycle(color=string_colours(len(wide.columns)))
            panel.plot(wide.index, wide.to_numpy(), lw=0.7)
        gap = runs.scenarios[experiment, law].vehicles[0].params["time_gap"]
        panels[0].set_title(f"{TITLES[law]}, {gap:.1f} s gap")
        panels[-1].set(xlabel="Time [s]", xlim=(start, end))
    for column, panel in zip(columns, axes[:, 0], strict=True):
        panel.set_ylabel(_LABELS[column])
    return figure, axes


def _highlight(
    runs: Runs, experiment: str, axes: NDArray, place: int, label: str, line: str
) -> None:
    """Draw one vehicle over the others, in a row of speeds and a row of accelerations."""
    start, end = SPANS[experiment]
    for law, panels in zip(LAWS, axes.T, strict=True):
        for column, panel in zip(("speed", "acceleration"), panels, strict=True):
            wide = by_time(runs.trajectories[experiment, law], column).loc[start:end]
            panel.plot(wide.iloc[:, place], color=BLACK, ls=line, lw=1.2, label=label)
        panels[0].legend(loc="best")


def _paths(panel: Axes, runs: Runs, law: str, scale: Normalize) -> LineCollection:
    """Positions from the leader's at the merge, coloured by speed."""
    start, end = SPANS["merge"]
    frame = runs.trajectories["merge", law]
    position, speed = (by_time(frame, c).loc[start:end].iloc[::2] for c in ("position", "speed"))
    places = position.to_numpy() - position.to_numpy()[0, 0]
    points = np.stack(np.broadcast_arrays(position.index.to_numpy()[:, None], places), axis=-1)
    segments = np.stack([points[:-1], points[1:]], axis=2).reshape(-1, 2, 2)
    lines = LineCollection(
        list(segments), cmap=_SPEED_COLOURS, norm=scale, linewidths=0.9, capstyle="round"
    )
    lines.set_array(speed.to_numpy()[:-1].ravel())
    panel.add_collection(lines)
    panel.autoscale(axis="y")
    return lines


def _finish(figure: Figure, axes: NDArray, coloured: NDArray, runs: Runs, experiment: str) -> None:
    numbers = runs.vehicles.loc[runs.vehicles["experiment"] == experiment, "number"]
    count, first = numbers.nunique(), numbers.min()
    string_colourbar(figure, coloured, count, first=first, label="Vehicle")
    figure.align_ylabels(axes[:, 0])
    label_panels(axes)
