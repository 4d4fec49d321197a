"""Figures of a fit: each car's replay, its gain, and the string in SUMO."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....controllers.base import Array
from ....controllers.estimation.following import LONGEST_HOLE
from ....controllers.estimation.verdicts import OMEGA
from ...fitting.cars import FittedCar
from ...fitting.result import FitResult
from ...fitting.sumo_replay import SumoReplay
from ..kit import (
    BLACK,
    BLUE,
    GREY,
    VERMILLION,
    literal,
    new_figure,
    string_colourbar,
    string_colours,
    styled,
)

MOST_PANELS = 12

_LABELS = {"speed": "Speed (m/s)", "gap": "Gap (m)"}
_SHOWN = (OMEGA >= 0.02) & (OMEGA <= 5.0)  # rad/s


def _panels(
    cars: Sequence[FittedCar], columns: int, height: float, x: str, y: str
) -> tuple[Figure, list[tuple[FittedCar, Axes]]]:
    """A panel for each car; of many, for an even sample."""
    places = np.linspace(0, len(cars) - 1, min(len(cars), MOST_PANELS)).round().astype(int)
    columns = min(columns, len(places))
    rows = -(-len(places) // columns)
    figure, axes = new_figure(
        rows, columns, height=max(height * rows + 0.6, 2.6), sharex=True, sharey=True
    )
    panels = [(cars[place], panel) for place, panel in zip(places, axes.flat, strict=False)]
    for car, panel in panels:
        name = car.vehicle if len(car.vehicle) <= 24 else f"{car.vehicle[:23]}…"
        name += f" ({car.controller})" if car.rivals else ""
        panel.set_title(literal(name), loc="left", fontsize=8)
    for spare in axes.flat[len(panels) :]:
        spare.remove()
    for _, panel in panels[-columns:]:
        panel.set_xlabel(x)
        panel.tick_params(labelbottom=True)
    figure.supylabel(y, fontsize=8.5)
    return figure, panels


def _legend(figure: Figure) -> None:
    entries = {}
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=4)


def _line(track: pd.DataFrame, values: Array, origin: float) -> tuple[Array, Array]:
    """Broken at long holes, and joined across short ones."""
    time, values = track.time.to_numpy(float)[~np.isnan(values)], values[~np.isnan(values)]
    holes = np.flatnonzero(np.diff(time) > LONGEST_HOLE) + 1
    return np.insert(time - origin, holes, np.nan), np.insert(values, holes, np.nan)


def _clock(result: "FitResult") -> tuple[float, str]:
    """A clock that starts late would fill the axis with digits."""
    first = min(float(track.time.iloc[0]) for track in result.measurement.tracks.values())
    return (first, f"Seconds since time {first:.12g}") if first >= 1000 else (0.0, "Time (s)")


@styled
def replay_figure(result: "FitResult", quantity: Literal["speed", "gap"]) -> Figure:
    origin, label = _clock(result)
    figure, panels = _panels(result.cars, 2, 1.25, label, _LABELS[quantity])
    for car, panel in panels:
        track = result.measurement.tracks[car.vehicle]
        curves = [
            (track[quantity].to_numpy(float), "measured", GREY, "-", 1.8),
            (getattr(car, quantity), "replay", BLUE, "-", 0.9),
        ]
        if quantity == "speed" and car.held_out:
            curves.append(
                (car.held_out.speed, "replay, held out of the fit", VERMILLION, "--", 0.9)
            )
        for values, name, colour, style, width in curves:
            line = _line(track, values, origin)
            panel.plot(*line, style, color=colour, linewidth=width, label=name)
    low, high = figure.axes[0].get_ylim()
    if high - low < 1.0:  # steady driving, whose rounding errors would fill the panel
        figure.axes[0].set_ylim(low - 0.5, high + 0.5)
    _legend(figure)
    return figure


@styled
def gain_figure(result: "FitResult") -> Figure:
    columns = 3 if len(result.cars) in (5, 6, 9) else 4  # so that the last row is well filled
    figure, panels = _panels(result.cars, columns, 1.4, "Frequency ω (rad/s)", "Speed gain")
    for car, panel in panels:
        omega, (best, low, high) = OMEGA[_SHOWN], car.judgement.curves[:, _SHOWN]
        panel.fill_between(
            omega, low, high, color=BLUE, alpha=0.2, linewidth=0, label="90 % of plausible laws"
        )
        panel.semilogx(omega, best, color=BLUE, label="fitted law")
        if direct := car.direct:
            panel.errorbar(
                *(direct.omega, direct.gain, 2.0 * direct.error),
                fmt="o",
                color=VERMILLION,
                markersize=2,
                linewidth=0.7,
                label="read directly, ± 2 errors",
            )
            panel.plot(direct.omega, direct.coherence, "_", color=GREY, ms=3, label="coherence")
        panel.axhline(1.0, color=BLACK, linestyle="--", linewidth=0.7)
    first = panels[0][1]
    # The wide error bars of a short record must not flatten the curves.
    readings = [car.direct.gain for car, _ in panels if car.direct]
    highest = np.nanmax(
        np.concatenate([[1.0], *readings, *(c.judgement.curves[2] for c, _ in panels)])
    )
    first.set_ylim(0.0, min(first.get_ylim()[1], 1.3 * highest, 3.0))
    first.xaxis.set_major_formatter("{x:g}")
    _legend(figure)
    return figure


@styled
def string_figure(result: "FitResult", replay: SumoReplay) -> Figure:
    """The measured string above the one that SUMO drove."""
    origin, label = _clock(result)
    figure, axes = new_figure(2, 1, sharex=True, sharey=True)
    measured, driven = axes[:, 0]
    tracks = result.measurement.tracks
    head = tracks[replay.cars[0].vehicle]
    records = [(replay.leader, head.assign(speed=head.predecessor_speed))]
    records += [(car.vehicle, tracks[car.vehicle]) for car in replay.cars]
    for (name, track), colour in zip(records, string_colours(len(records)), strict=True):
        in_sumo = replay.trajectories.loc[replay.trajectories.vehicle == name]
        track = track.loc[track.time.between(replay.begin, replay.end)]
        for panel, frame in ((measured, track), (driven, in_sumo)):
            line = _line(frame, frame.speed.to_numpy(float), origin)
            panel.plot(*line, color=colour, linewidth=0.9)
    measured.set(title="Measured", ylabel=_LABELS["speed"])
    driven.set(title="Fitted cars in SUMO", ylabel=_LABELS["speed"], xlabel=label)
    string_colourbar(figure, axes.flat, len(records))
    return figure
