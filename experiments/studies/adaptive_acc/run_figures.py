"""Strings over time: the paper's Figures 8 to 11, and our closed loop."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...measurement.frames import where
from ...reports.kit import BLACK, BLUE, GREEN, GREY, PURPLE, VERMILLION, new_figure, string_colours
from ...reports.kit.panels import LABELS, finish, guide, key, string_lines
from ...runs.tables import by_time, string_vehicles
from ..definition import Findings
from . import closed_loop
from .adaptation import BY_MISMATCH, BY_TRANSITION, DURATION, PLACES, TAIL_NAME, WINDOW, Trial
from .closed_loop import ASSUMED, EXACT, FREE, NO_UNIT
from .setups import BRAKING_LIMIT, FOLLOWERS

_Runs = Mapping[Trial, pd.DataFrame]

_SPACING, _SCALE_BAR = 8.0, 4.0  # m of gap error: between two followers' lines, and in the bar
_LEADER: dict[str, Any] = {"color": BLACK, "ls": "--", "lw": 0.8}
_LIMIT: dict[str, Any] = {"color": BLACK, "ls": ":", "lw": 0.9}
_UNADAPTED: dict[str, Any] = {"color": VERMILLION, "ls": "--", "lw": 0.9}
_ADAPTED: dict[str, Any] = {"color": BLUE, "lw": 1.0, "zorder": 3}
_VARIANTS: dict[str, dict[str, Any]] = {
    NO_UNIT: _UNADAPTED | {"zorder": 2.5},
    EXACT: {"color": BLACK, "ls": ":", "lw": 1.1, "zorder": 3},
    ASSUMED: {"color": GREEN, "lw": 1.0},
    FREE: {"color": PURPLE, "lw": 1.0},
}
_TAIL_ERROR = "Tail's gap error [m]"
_SYMBOLS = {"ks": "$k_s$", "kv": "$k_v$", "time_gap": "$t_d$"}


def run_figures(found: Findings) -> dict[str, Figure]:
    runs, (*first, last) = found["trial-runs"], PLACES
    return {
        "positions": _positions(runs, first),
        "longer-gap": _positions(runs, [last]),
        "mismatch": _mismatch(runs),
        "transition": _transition(runs),
        "closed-loop": _closed_loop(found["loop-runs"]),
        "estimates": _estimates(found["estimates"]),
    }


def draw_string(panel: Axes, run: pd.DataFrame, signal: str) -> None:
    table = by_time(run, signal)
    string_lines(panel, _followers(table), 0.9)
    panel.plot(table["v0"], **_LEADER)
    panel.set_ylabel(LABELS[signal])


def follower_keys(count: int) -> list[Line2D]:
    colours = enumerate(string_colours(count), start=1)
    return [key("Leader", **_LEADER), *(key(f"Follower {n}", color=own) for n, own in colours)]


def _positions(runs: _Runs, titles: list[str]) -> Figure:
    height = 1.65 * len(titles) + 0.8
    figure, axes = new_figure(len(titles), 3, height=height, sharex=True, sharey="col")
    for title, (spread, acceleration, tail) in zip(titles, axes, strict=True):
        _propagation(spread, runs[PLACES[title]])
        draw_string(acceleration, runs[PLACES[title]], "acceleration")
        acceleration.set_title(title)
        _tail_errors(tail, runs, [PLACES[title]])
    return _finished(figure, axes, [*follower_keys(FOLLOWERS), *_tail_keys()])


def _mismatch(runs: _Runs) -> Figure:
    figure, axes = new_figure(len(BY_MISMATCH), 2, height=6.0, sharex=True)
    for (mismatch, trials), (spread, tail) in zip(BY_MISMATCH.items(), axes, strict=True):
        _propagation(spread, runs[trials[0]])
        spread.set_title(mismatch.label.capitalize())
        _tail_errors(tail, runs, trials)
    return _finished(figure, axes, _tail_keys())


def _transition(runs: _Runs) -> Figure:
    figure, axes = new_figure(2, 2, height=4.0, sharex=True, sharey=True)
    for (time, trial), panel in zip(BY_TRANSITION.items(), axes.flat, strict=True):
        panel.plot(by_time(runs[trial], "acceleration")[TAIL_NAME], **_ADAPTED)
        guide(panel, BRAKING_LIMIT, **_LIMIT)
        panel.set_title(f"T = {time:g} s")
    for panel in axes[:, 0]:
        panel.set_ylabel(LABELS["acceleration"])
    return _finished(figure, axes, [key("The CAV", **_ADAPTED), key("Braking limit", **_LIMIT)])


def _closed_loop(runs: Mapping[tuple[str, int], pd.DataFrame]) -> Figure:
    figure, ((gap,), (error,)) = new_figure(2, 1, height=4.4, sharex=True)
    for (variant, _), run in runs.items():
        gap.plot(by_time(run, "time_gap")[TAIL_NAME], **_VARIANTS[variant])
        error.plot(by_time(run, "gap_error")[TAIL_NAME], **_VARIANTS[variant])
    gap.set_ylabel("The CAV's time gap [s]")
    error.set(ylabel=_TAIL_ERROR, xlabel=LABELS["time"], xlim=(0, closed_loop.DURATION))
    keys = [key(variant.capitalize(), **style) for variant, style in _VARIANTS.items()]
    return finish(figure, [gap, error], keys)


def _estimates(estimates: pd.DataFrame) -> Figure:
    figure, axes = new_figure(1, len(_SYMBOLS), height=2.9)
    for (parameter, symbol), panel in zip(_SYMBOLS.items(), axes.flat, strict=True):
        for variant, shift, marker in ((ASSUMED, -0.19, "o"), (FREE, 0.19, "s")):
            own = where(estimates, parameter=parameter, variant=variant)
            places = own["vehicle"].str.removeprefix("v").astype(int)
            panel.errorbar(
                places + shift + 0.11 * (own["seed"] - np.mean(own["seed"])),
                100 * own["relative_error"],
                100 * own["standard_error"] / own["true"],
                fmt=marker,
                color=_VARIANTS[variant]["color"],
                markersize=2.5,
                elinewidth=0.7,
                label=variant.capitalize(),
            )
        guide(panel, 0)
        panel.set_xlim(0.5, FOLLOWERS - 0.5)
        panel.set(xlabel="Follower", xticks=range(1, FOLLOWERS), ylabel=f"Error of {symbol} [%]")
    return finish(figure, axes, axes[0, 0].containers)


def _followers(table: pd.DataFrame) -> pd.DataFrame:
    """Without the leader and the vehicle downstream."""
    return table.loc[:, string_vehicles(table.columns)[1:]]


def _propagation(panel: Axes, run: pd.DataFrame) -> None:
    """Each follower's gap error about its own line."""
    errors, places = _followers(by_time(run, "gap_error")), np.arange(1, FOLLOWERS + 1)
    string_lines(panel, -errors / _SPACING + places, 0.9)
    time, length = 0.8 * DURATION, _SCALE_BAR / _SPACING
    panel.plot([time, time], [1.25, 1.25 + length], color=BLACK, lw=1.2)
    panel.text(time, 1.25 + length / 2, f" {_SCALE_BAR:g} m", va="center", size=7.5)
    panel.set(ylabel="Gap error by follower", yticks=places, ylim=(FOLLOWERS + 0.9, 0.3))


def _tail_errors(panel: Axes, runs: _Runs, trials: list[Trial]) -> None:
    for trial in trials:
        panel.plot(by_time(runs[trial.unadapted], "gap_error")[TAIL_NAME], **_UNADAPTED)
        if trial.time_gap:
            panel.plot(by_time(runs[trial], "gap_error")[TAIL_NAME], **_ADAPTED)
    panel.set_ylabel(_TAIL_ERROR)


def _tail_keys() -> list[Line2D]:
    return [key("Tail, with adaptation", **_ADAPTED), key("Tail, without", **_UNADAPTED)]


def _finished(figure: Figure, axes: np.ndarray, keys: list[Line2D]) -> Figure:
    for panel in axes.flat:
        panel.axvspan(*WINDOW, color=GREY, alpha=0.1, lw=0, zorder=0)
    for panel in axes[-1]:
        panel.set(xlabel=LABELS["time"], xlim=(0, DURATION))
    return finish(figure, axes, keys, columns=4)
