"""The figures that hold gains: the paper's Figures 4 to 7, 8(a) and 9(a)."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter, NullFormatter

from ...measurement.frames import where
from ...reports.kit import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PURPLE,
    SKY_BLUE,
    VERMILLION,
    label_panels,
    new_figure,
    styled,
)
from ...runs.tables import by_time
from .examples import HOMOGENEOUS, MIXED, Examples
from .gains import theory_gain
from .panels import LABELS, draw_string, follower_key
from .published import CORRECTED, PRINTED
from .setups import FOLLOWERS
from .thresholds import (
    CASES,
    GRID,
    LONGER,
    TAIL,
    THIRD,
    UNADAPTED,
    Thresholds,
    closed_form,
    theory_peak,
)

_OMEGA = np.geomspace(0.05, 4.0, 300)  # rad/s
_CASE_COLOURS = {UNADAPTED: VERMILLION, TAIL: BLUE, THIRD: ORANGE, LONGER: GREEN}
_PAIRS = {(1, 2): ORANGE, (2, 3): PURPLE, (1, 3): BLACK}
_POSITIONS = {"1st": ([1], PURPLE), "2nd to 4th": ([2, 3, 4], SKY_BLUE), "5th": ([5], BLACK)}
_DOTS: dict[str, Any] = {"marker": "o", "ls": "", "markersize": 3.2, "mfc": "white", "mew": 0.9}
_SHOWN = 45.0  # s


@styled
def homogeneous_figure(examples: Examples) -> Figure:
    figure, axes = new_figure(3, 3, height=6.4, sharex="col")
    for (name, cars), (gain, *others) in zip(HOMOGENEOUS.items(), axes, strict=True):
        follower = cars[0].follower
        gain.plot(_OMEGA, np.abs(follower.transfer(_OMEGA)), color=BLUE, label="|G|")
        bound = np.sqrt(follower.squared_gain_bound(_OMEGA))
        gain.plot(_OMEGA, bound, color=VERMILLION, ls="--", lw=1.0, label="Root of (19)")
        own = where(examples.gains, string=name, signal="gap_error", source=1, target=2)
        gain.plot(own["omega"], own["sumo"], color=BLUE, label="SUMO", **_DOTS)
        gain.set(title=name, ylabel="Gain", ylim=(0, 1.4))
        _frequency_axis(gain)
        _histories(others, examples.trajectories[name], ("acceleration", "gap_error"))
    axes[0, 0].legend(loc="lower left")
    return _finished(figure, axes, FOLLOWERS)


@styled
def mixed_figure(examples: Examples) -> Figure:
    figure, axes = new_figure(3, 3, height=6.4, sharex="col")
    for (name, cars), (gain, *others) in zip(MIXED.items(), axes, strict=True):
        for (source, target), colour in _PAIRS.items():
            curve = theory_gain(cars, "gap_error", source, target, _OMEGA)
            gain.plot(_OMEGA, curve, color=colour, label=f"$E_{target}/E_{source}$")
            own = where(
                examples.gains, string=name, signal="gap_error", source=source, target=target
            )
            gain.plot(own["omega"], own["sumo"], color=colour, **_DOTS)
        top = max(gain.get_ylim()[1], 1.1)
        gain.set(title=name.capitalize(), ylabel="Gap-error gain", ylim=(0, top))
        _frequency_axis(gain)
        _histories(others, examples.trajectories[name], ("speed", "gap_error"))
    axes[1, 0].legend(loc="upper left", handlelength=1.2, borderaxespad=0.1)
    return _finished(figure, axes, 3)


@styled
def adaptation_gain_figure(thresholds: Thresholds) -> Figure:
    figure, axes = new_figure(2, 2, height=5.6)
    (corrected, printed), (margin, search) = axes
    for case, name in CASES.items():
        colour, label = _CASE_COLOURS[case], name.capitalize()
        for panel, criterion in ((corrected, CORRECTED), (printed, PRINTED)):
            curve = np.abs(closed_form(case, criterion).head_to_tail(_OMEGA))
            panel.plot(_OMEGA, curve, color=colour, label=label if panel is corrected else None)
        own = where(thresholds.gains, string=name, signal="gap_error", source=1, target=FOLLOWERS)
        corrected.plot(own["omega"], own["sumo"], color=colour, **_DOTS)
    corrected.set(title="$E_5/E_1$", ylabel="Gap-error gain", ylim=(0, 3.6))
    printed.set(title="(36) as printed", ylabel="Gap-error gain", ylim=(0, 3.6))
    figure.legend(loc="outside upper center", ncols=len(CASES))

    position, string = THIRD[0], closed_form(THIRD)
    margin.plot(
        _OMEGA, string.margin_at(_OMEGA, position), color=BLACK, label="Margin by frequency"
    )
    margin.axhline(string.margin(position), color=BLACK, ls=":", label="Its minimum, (43)")
    for case in (THIRD, LONGER):
        own = closed_form(case).own_gain(_OMEGA, position)
        margin.plot(_OMEGA, own, color=_CASE_COLOURS[case], label=f"$|G_3|$ at {case[1]:g} s")
    margin.set(title="Margin of the 3rd follower", ylabel="Gain", ylim=(0, 1.7))
    margin.legend(loc="upper left", labelspacing=0.25)
    for panel in (corrected, printed, margin):
        _frequency_axis(panel)
        panel.set_xlabel("Frequency [rad/s]")
    _search(search, thresholds.trials)
    label_panels(axes)
    return figure


def _search(panel: Axes, trials: pd.DataFrame) -> None:
    gaps = GRID[GRID <= 6.0][::2]
    for name, (positions, colour) in _POSITIONS.items():
        peaks = [theory_peak((positions[0], gap), CORRECTED).gain for gap in gaps]
        panel.plot(gaps, peaks, color=colour, label=f"CAV as {name} follower")
        own = where(trials, criterion=CORRECTED).query(f"position in {positions}")
        panel.plot(own["time_gap"], own["sumo"], color=colour, **_DOTS)
    panel.axhline(1, color=GREY, lw=0.8, zorder=1)
    panel.set(yscale="log", xlim=(1.1, 6.1), ylim=(0.03, 30), title="Peak of $E_5/E_1$")
    panel.set(xlabel="The CAV's time gap [s]", ylabel="Largest gap-error gain")
    panel.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    panel.legend(loc="lower left")


def _frequency_axis(panel: Axes) -> None:
    panel.axhline(1, color=GREY, lw=0.8, zorder=1)
    panel.set(xscale="log", xlim=(_OMEGA[0], _OMEGA[-1]), xticks=[0.1, 0.3, 1, 3])
    panel.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    panel.xaxis.set_minor_formatter(NullFormatter())


def _histories(panels: list[Axes], frame: pd.DataFrame, columns: tuple[str, str]) -> None:
    for panel, column in zip(panels, columns, strict=True):
        draw_string(panel, by_time(frame, column).loc[:_SHOWN])
        panel.set(ylabel=LABELS[column], xlim=(0, _SHOWN))


def _finished(figure: Figure, axes: np.ndarray, followers: int) -> Figure:
    labels = ("Frequency [rad/s]", "Time [s]", "Time [s]")
    for panel, label in zip(axes[-1], labels, strict=True):
        panel.set_xlabel(label)
    handles: list[Line2D] = follower_key(followers)
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    figure.align_ylabels()
    label_panels(axes)
    return figure
