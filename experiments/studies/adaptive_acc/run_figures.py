"""The adaptive strings over time: the paper's Figures 8 to 11, and our closed loop."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...measurement.frames import where
from ...reports.kit import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    PURPLE,
    VERMILLION,
    label_panels,
    new_figure,
    styled,
)
from ...runs.tables import by_time
from . import closed_loop
from .adaptation import BY_MISMATCH, BY_TRANSITION, DURATION, TAIL_NAME, WINDOW, Adaptation, Trial
from .closed_loop import ASSUMED, EXACT, FREE, NO_UNIT, ClosedLoop
from .panels import LABELS, draw_propagation, draw_string, follower_key
from .published import BRAKING_LIMIT
from .setups import FOLLOWERS

_SPACING = 8.0  # m of gap error between the lines of two followers

_UNADAPTED: dict[str, Any] = {"color": VERMILLION, "ls": "--", "lw": 0.9}
_ADAPTED: dict[str, Any] = {"color": BLUE, "lw": 1.0}
_TAIL_ERROR = "Tail's gap error [m]"
_VARIANTS: dict[str, dict[str, Any]] = {
    NO_UNIT: {"color": VERMILLION, "ls": "--", "lw": 0.9, "zorder": 2.5},
    EXACT: {"color": BLACK, "ls": ":", "lw": 1.1, "zorder": 3},
    ASSUMED: {"color": GREEN, "lw": 1.0},
    FREE: {"color": PURPLE, "lw": 1.0},
}
_SYMBOLS = {"ks": "$k_s$", "kv": "$k_v$", "time_gap": "$t_d$"}


@styled
def position_figure(adaptation: Adaptation, trials: Mapping[str, Trial]) -> Figure:
    """A row for each trial, under its title."""
    height = 1.65 * len(trials) + 0.8
    figure, axes = new_figure(len(trials), 3, height=height, sharex=True, sharey="col")
    for (title, trial), (spread, acceleration, tail) in zip(trials.items(), axes, strict=True):
        draw_string(acceleration, by_time(adaptation.trajectories[trial], "acceleration"))
        acceleration.set(title=title, ylabel=LABELS["acceleration"])
        _errors(spread, tail, adaptation, [trial])
    return _finished(figure, axes, [*follower_key(FOLLOWERS), *_tail_key()])


@styled
def mismatch_figure(adaptation: Adaptation) -> Figure:
    figure, axes = new_figure(len(BY_MISMATCH), 2, height=6.0, sharex=True)
    for (mismatch, trials), (spread, tail) in zip(BY_MISMATCH.items(), axes, strict=True):
        _errors(spread, tail, adaptation, trials)
        spread.set_title(mismatch.label.capitalize())
    return _finished(figure, axes, _tail_key())


@styled
def transition_figure(adaptation: Adaptation) -> Figure:
    figure, axes = new_figure(2, 2, height=4.0, sharex=True, sharey=True)
    for (time, trial), panel in zip(BY_TRANSITION.items(), axes.flat, strict=True):
        panel.plot(by_time(adaptation.trajectories[trial], "acceleration")[TAIL_NAME], **_ADAPTED)
        panel.axhline(BRAKING_LIMIT, color=BLACK, ls=":", lw=0.9)
        panel.set_title(f"T = {time:g} s")
    for panel in axes[:, 0]:
        panel.set_ylabel(LABELS["acceleration"])
    limit = Line2D([], [], color=BLACK, ls=":", lw=0.9, label="Braking limit")
    return _finished(figure, axes, [Line2D([], [], label="The CAV", **_ADAPTED), limit])


@styled
def closed_loop_figure(loop: ClosedLoop) -> Figure:
    figure, axes = new_figure(2, 1, height=4.4, sharex=True)
    for (variant, seed), frame in loop.trajectories.items():
        tail = where(frame, vehicle=TAIL_NAME).set_index("time")
        label = None if seed else variant.capitalize()
        axes[0, 0].plot(tail["time_gap"], label=label, **_VARIANTS[variant])
        axes[1, 0].plot(tail["gap_error"], **_VARIANTS[variant])
    axes[0, 0].set_ylabel(LABELS["time_gap"])
    axes[1, 0].set(ylabel=_TAIL_ERROR, xlabel="Time [s]", xlim=(0, closed_loop.DURATION))
    figure.legend(loc="outside lower center", ncols=4, columnspacing=1.2)
    figure.align_ylabels()
    label_panels(axes)
    return figure


@styled
def estimate_figure(estimates: pd.DataFrame) -> Figure:
    figure, axes = new_figure(1, len(_SYMBOLS), height=2.9)
    for (parameter, symbol), panel in zip(_SYMBOLS.items(), axes.flat, strict=True):
        for side, variant in ((-1, ASSUMED), (1, FREE)):
            own = where(estimates, parameter=parameter, variant=variant)
            places = own["vehicle"].str.removeprefix("v").astype(int)
            panel.errorbar(
                places + side * 0.19 + 0.11 * (own["seed"] - np.mean(own["seed"])),
                100 * own["relative_error"],
                100 * own["standard_error"] / own["true"],
                fmt="o" if side < 0 else "s",
                color=_VARIANTS[variant]["color"],
                markersize=2.5,
                elinewidth=0.7,
                label=variant.capitalize() if parameter == "ks" else None,
            )
        panel.axhline(0, color=GREY, lw=0.8, zorder=1)
        panel.set_xlim(0.5, FOLLOWERS - 0.5)
        panel.set(xlabel="Follower", xticks=range(1, FOLLOWERS), ylabel=f"Error of {symbol} [%]")
    figure.legend(loc="outside lower center", ncols=2)
    label_panels(axes)
    return figure


def _errors(spread: Axes, tail: Axes, adaptation: Adaptation, trials: list[Trial]) -> None:
    """All followers in the first trial; the tail in each, beside its run without adaptation."""

    def errors(trial: Trial) -> pd.DataFrame:
        return by_time(adaptation.trajectories[trial], "gap_error")

    draw_propagation(spread, errors(trials[0]), _SPACING)
    for trial in trials:
        tail.plot(errors(trial.unadapted)[TAIL_NAME], **_UNADAPTED)
        if trial.time_gap:
            tail.plot(errors(trial)[TAIL_NAME], zorder=3, **_ADAPTED)
    tail.set_ylabel(_TAIL_ERROR)


def _tail_key() -> list[Line2D]:
    return [
        Line2D([], [], label="Tail, with adaptation", **_ADAPTED),
        Line2D([], [], label="Tail, without", **_UNADAPTED),
    ]


def _finished(figure: Figure, axes: np.ndarray, handles: list[Line2D]) -> Figure:
    for panel in axes.flat:
        panel.axvspan(*WINDOW, color=GREY, alpha=0.1, lw=0, zorder=0)
    for panel in axes[-1]:
        panel.set(xlabel="Time [s]", xlim=(0, DURATION))
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    figure.align_ylabels()
    label_panels(axes)
    return figure
