"""Speeds over time: of the pair, of the AV ahead of a steady follower, and on the rings."""

import math

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...measurement.frames import one_row, where
from ...reports.kit import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    SKY_BLUE,
    VERMILLION,
    label_panels,
    new_figure,
    string_colours,
    styled,
)
from ...runs.tables import by_time
from ...scenario.roads import RingRoad
from .chart_figures import BACKWARD_LABEL
from .constant_follower import BACKWARD_GAINS, REFERENCE_SPEED, ConstantFollower, expected_speed
from .histories import SHOWN
from .rings import GUIDED, HUMANS, LATE, Rings
from .setups import SPEED

RUNAWAY_SPAN = 18.0  # s shown of a pair that runs away

_RING_TITLES = {HUMANS: "Human drivers", GUIDED: "With guided AVs"}
_VEHICLES = {"av": ("AV", SKY_BLUE), "human": ("driver", ORANGE)}
_TIME, _SPEED = "Time [s]", "Speed [m/s]"
# Its end is too pale for a line on white.
_SPEED_COLOURS = ListedColormap(colormaps["magma"](np.linspace(0.0, 0.85, 256)))


@styled
def history_figure(histories: pd.DataFrame, points: pd.DataFrame) -> Figure:
    figure, axes = new_figure(2, len(SHOWN) // 2, height=4.6)
    for name, panel in zip(SHOWN, axes.flat, strict=True):
        own = where(histories, point=name).set_index("time")
        if np.ptp(own["av_theory"]) > SPEED:
            own = own.loc[:RUNAWAY_SPAN]
        panel.plot(own["reference_speed"], color=GREY, lw=0.8, ls=":", label="reference speed")
        for vehicle, (label, colour) in _VEHICLES.items():
            panel.plot(own[f"{vehicle}_sumo"], color=colour, lw=2.2, label=f"{label}, SUMO")
        theory = own[[f"{vehicle}_theory" for vehicle in _VEHICLES]]
        panel.plot(theory, color=BLACK, lw=0.6, ls="--", label=["linear theory", None])
        panel.set_title(f"{name}: {one_row(points, point=name)['theory']}", weight="bold", size=8.5)
    for panel in axes[-1]:
        panel.set_xlabel(_TIME)
    for panel in axes[:, 0]:
        panel.set_ylabel(_SPEED)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@styled
def steady_speed_figure(follower: ConstantFollower) -> Figure:
    figure, ((history, final),) = new_figure(1, 2, height=3.0, sharey=True)
    gains = np.linspace(min(BACKWARD_GAINS) - 0.02, max(BACKWARD_GAINS) + 0.1, 200)
    final.plot(gains, expected_speed(gains), color=BLACK, lw=0.9, label="equation 37")
    for gain, colour in zip(BACKWARD_GAINS, string_colours(len(BACKWARD_GAINS)), strict=True):
        own = where(follower.histories, backward_gain=gain)
        history.plot(own["time"], own["speed"], color=colour)
        final.plot(gain, one_row(follower.steady, backward_gain=gain)["sumo"], "o", color=colour)
    final.plot([], [], "o", color=GREY, label="SUMO")
    for speed, name in ((REFERENCE_SPEED, "reference speed"), (SPEED, "follower's speed")):
        for panel in (history, final):
            panel.axhline(speed, color=GREY, lw=0.8, ls=":")
        final.text(gains[-1], speed + 0.04, name, color=GREY, size=8, ha="right", va="bottom")
    history.set(xlabel=_TIME, ylabel="Speed of the AV [m/s]")
    final.set_xlabel(BACKWARD_LABEL)
    final.legend(loc="upper right")
    label_panels([history, final])
    return figure


@styled
def ring_figure(rings: Rings) -> Figure:
    figure, axes = new_figure(2, 2, height=5.6, sharey="row", height_ratios=[3, 2])
    scale = Normalize(0.0, math.ceil(max(rings.summary["late_max_speed"])))
    paths = []
    for (ring, title), (space, speeds) in zip(_RING_TITLES.items(), axes.T, strict=True):
        paths.append(_space_time(space, rings, ring, scale))
        space.set(title=title, xlabel=_TIME)
        speed = by_time(rings.trajectories[ring])
        speeds.fill_between(
            speed.index, speed.min(axis=1), speed.max(axis=1), color=SKY_BLUE, alpha=0.5, lw=0
        )
        speeds.plot(speed.mean(axis=1), color=BLUE)
        steady = one_row(rings.summary, ring=ring)["theory_speed"]
        speeds.axhline(steady, color=VERMILLION, ls="--", lw=0.9)
        speeds.set(xlabel=_TIME, xlim=(0, rings.scenarios[ring].duration))
    bar = figure.colorbar(paths[0], ax=axes[0], label=_SPEED, pad=0.02, aspect=30)
    bar.ax.spines["outline"].set_visible(False)
    axes[0, 0].set_ylabel("Position on the ring [m]")
    axes[1, 0].set(ylabel=_SPEED, ylim=(0, None))
    handles = [
        Line2D([], [], color=SKY_BLUE, alpha=0.5, lw=6, label="slowest to fastest"),
        Line2D([], [], color=BLUE, label="mean"),
        Line2D([], [], color=VERMILLION, ls="--", lw=0.9, label="equilibrium"),
    ]
    axes[1, 1].legend(handles=handles, loc="upper right")
    figure.align_ylabels(axes[:, 0])
    label_panels(axes)
    return figure


def _space_time(panel: Axes, rings: Rings, ring: str, scale: Normalize) -> LineCollection:
    """Each vehicle's path at the end of the run, coloured by speed; the AVs' are thicker."""
    scenario, frame = rings.scenarios[ring], rings.trajectories[ring]
    assert isinstance(scenario.road, RingRoad)
    lap, end = scenario.road.circumference, scenario.duration or 0.0
    frame = frame.loc[frame["time"] >= end - LATE]
    position, speed, driver = (by_time(frame, c) for c in ("position", "speed", "controller"))
    times, places = position.index.to_numpy()[:, None], position.to_numpy() % lap
    points = np.stack(np.broadcast_arrays(times, places), axis=-1)
    segments = np.stack([points[:-1], points[1:]], axis=2).reshape(-1, 2, 2)
    # A segment that completes a lap is drawn twice: out at the top, and in at the bottom.
    wraps = np.flatnonzero(segments[:, 1, 1] < segments[:, 0, 1] - lap / 2)
    segments[wraps, 1, 1] += lap
    drawn = np.concatenate([np.arange(len(segments)), wraps])
    is_av = driver.to_numpy()[:-1].ravel()[drawn] == "guided-av"
    lines = LineCollection(
        [*segments, *(segments[wraps] - [0.0, lap])],
        cmap=_SPEED_COLOURS,
        norm=scale,
        linewidths=np.where(is_av, 2.0, 0.7).tolist(),
        capstyle="round",
    )
    lines.set_array(speed.to_numpy()[:-1].ravel()[drawn])
    panel.add_collection(lines)
    panel.grid(False)
    panel.set(xlim=(end - LATE, end), ylim=(0, lap))
    return lines
