"""The figures that hold gains: the paper's Figures 4 to 7, 8(a) and 9(a)."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...measurement.frames import where
from ...reports.kit import BLACK, BLUE, GREEN, ORANGE, PURPLE, SKY_BLUE, VERMILLION, new_figure
from ...reports.kit.panels import LABELS, against_theory, finish, guide, key, log_axis, markers
from ..definition import Findings
from .adaptation import BY_POSITION, PLAIN, WINDOW, Trial
from .examples import HOMOGENEOUS, MIXED
from .gains import theory_gain
from .run_figures import draw_string, follower_keys
from .setups import FOLLOWERS
from .thresholds import (
    CASES,
    CORRECTED,
    GRID,
    LONGER,
    PRINTED,
    TAIL,
    THIRD,
    UNADAPTED,
    closed_form,
    theory_peak,
)

_OMEGA = np.geomspace(0.05, 4.0, 300)  # rad/s
_CASE_COLOURS = dict(zip(CASES, (VERMILLION, BLUE, ORANGE, GREEN), strict=True))
_PAIRS = {(1, 2): ORANGE, (2, 3): PURPLE, (1, 3): BLACK}
_POSITIONS = {"1st": ([1], PURPLE), "2nd to 4th": ([2, 3, 4], SKY_BLUE), "5th": ([5], BLACK)}
_DOT = 3.2  # pt
_SHOWN = 45.0  # s


def gain_figures(found: Findings) -> dict[str, Figure]:
    gains = where(found["gains"], signal="gap_error")
    return {
        "one-cav": _one_cav(gains, found["trial-runs"]),
        "homogeneous": _homogeneous(gains, found["example-runs"]),
        "mixed": _mixed(gains, found["example-runs"]),
        "adaptation-gains": _adaptation(gains, found["smallest-gaps-trials"]),
    }


def _one_cav(gains: pd.DataFrame, runs: dict[Trial, pd.DataFrame]) -> Figure:
    figure, ((before, after, gain),) = new_figure(1, 3, height=3.0)
    after.sharey(before)
    for panel, case, trial, title in (
        (before, UNADAPTED, PLAIN, "No adaptation"),
        (after, TAIL, BY_POSITION[TAIL[0]], f"Tail at {TAIL[1]:g} s"),
    ):
        run = runs[trial]
        draw_string(panel, run.loc[run["time"].between(*WINDOW)], "gap_error")
        panel.lines[FOLLOWERS - 1].set_linewidth(2.2)
        panel.set(title=title, xlabel=LABELS["time"], xlim=WINDOW)
        own = where(gains, string=CASES[case], source=1, target=FOLLOWERS)
        curve = np.abs(closed_form(case).head_to_tail(_OMEGA))
        _gain(gain, curve, own, _CASE_COLOURS[case], title)
    _frequency_axis(gain)
    gain.set(title="Head to tail", xlabel=LABELS["omega"], ylabel="Gap-error gain")
    gain.set_ylim(0, 1.3 * gain.get_ylim()[1])  # room for the legend
    gain.legend(loc="upper left")
    return finish(figure, [before, after, gain], follower_keys(FOLLOWERS)[1:])


def _homogeneous(gains: pd.DataFrame, runs: dict[str, pd.DataFrame]) -> Figure:
    figure, axes = _examples([runs[name] for name in HOMOGENEOUS], "acceleration")
    for (name, cars), panel in zip(HOMOGENEOUS.items(), axes[:, 0], strict=True):
        follower, own = cars[0].follower, where(gains, string=name, source=1, target=2)
        panel.plot(_OMEGA, np.abs(follower.transfer(_OMEGA)), color=BLUE, label="|G|")
        bound = np.sqrt(follower.squared_gain_bound(_OMEGA))
        panel.plot(_OMEGA, bound, color=VERMILLION, ls="--", lw=1.0, label="Root of (19)")
        panel.plot(own["omega"], own["sumo"], label="SUMO", **markers(BLUE, ms=_DOT))
        panel.set(title=name, ylabel="Gain", ylim=(0, 1.4))
    axes[0, 0].legend(loc="lower left")
    return finish(figure, axes, follower_keys(FOLLOWERS))


def _mixed(gains: pd.DataFrame, runs: dict[str, pd.DataFrame]) -> Figure:
    figure, axes = _examples([runs[name] for name in MIXED], "speed")
    for (name, cars), panel in zip(MIXED.items(), axes[:, 0], strict=True):
        for (source, target), colour in _PAIRS.items():
            curve = theory_gain(cars, "gap_error", source, target, _OMEGA)
            own = where(gains, string=name, source=source, target=target)
            _gain(panel, curve, own, colour, f"$E_{target}/E_{source}$")
        top = max(panel.get_ylim()[1], 1.1)
        panel.set(title=name.capitalize(), ylabel="Gap-error gain", ylim=(0, top))
    axes[1, 0].legend(loc="upper left", handlelength=1.2, borderaxespad=0.1)
    return finish(figure, axes, follower_keys(3))


def _examples(runs: list[pd.DataFrame], signal: str) -> tuple[Figure, np.ndarray]:
    """A row for each run: a panel left empty for its gains, this signal, and its gap errors."""
    figure, axes = new_figure(3, 3, height=6.4, sharex="col")
    for run, (gain, middle, right) in zip(runs, axes, strict=True):
        _frequency_axis(gain)
        for panel, column in ((middle, signal), (right, "gap_error")):
            draw_string(panel, run.query(f"time <= {_SHOWN}"), column)
            panel.set_xlim(0, _SHOWN)
    for panel, label in zip(axes[-1], ("omega", "time", "time"), strict=True):
        panel.set_xlabel(LABELS[label])
    return figure, axes


def _adaptation(gains: pd.DataFrame, trials: pd.DataFrame) -> Figure:
    figure, axes = new_figure(2, 2, height=5.6)
    (corrected, printed), (margin, search) = axes
    for case, colour in _CASE_COLOURS.items():
        own = where(gains, string=CASES[case], source=1, target=FOLLOWERS)
        _gain(corrected, np.abs(closed_form(case).head_to_tail(_OMEGA)), own, colour)
        printed.plot(_OMEGA, np.abs(closed_form(case, PRINTED).head_to_tail(_OMEGA)), color=colour)
    corrected.set(title="$E_5/E_1$", ylabel="Gap-error gain", ylim=(0, 3.6))
    printed.set(title="(36) as printed", ylabel="Gap-error gain", ylim=(0, 3.6))

    place, string = THIRD[0], closed_form(THIRD)
    margin.plot(_OMEGA, string.margin_at(_OMEGA, place), color=BLACK, label="Margin by frequency")
    margin.axhline(string.margin(place), color=BLACK, ls=":", label="Its minimum, (43)")
    for case in (THIRD, LONGER):
        own = closed_form(case).own_gain(_OMEGA, place)
        margin.plot(_OMEGA, own, color=_CASE_COLOURS[case], label=f"$|G_3|$ at {case[1]:g} s")
    margin.set(title="Margin of the 3rd follower", ylabel="Gain", ylim=(0, 1.7))
    margin.legend(loc="upper left", labelspacing=0.25)
    for panel in (corrected, printed, margin):
        _frequency_axis(panel)
        panel.set_xlabel(LABELS["omega"])
    _search(search, where(trials, criterion=CORRECTED))
    keys = [key(CASES[case].capitalize(), color=colour) for case, colour in _CASE_COLOURS.items()]
    return finish(figure, axes, keys)


def _search(panel: Axes, trials: pd.DataFrame) -> None:
    gaps = GRID[GRID <= 6.0][::2]
    for name, (positions, colour) in _POSITIONS.items():
        peaks = [theory_peak((positions[0], gap), CORRECTED).gain for gap in gaps]
        own = trials.query(f"position in {positions}")
        points, style = (own["time_gap"], own["sumo"]), markers(colour, ms=_DOT)
        against_theory(panel, (gaps, peaks), points, style, label=f"CAV as {name} follower")
    guide(panel, 1)
    panel.set(yscale="log", xlim=(1.1, 6.1), ylim=(0.03, 30), title="Peak of $E_5/E_1$")
    panel.set(xlabel="The CAV's time gap [s]", ylabel="Largest gap-error gain")
    panel.yaxis.set_major_formatter("{x:g}")
    panel.legend(loc="lower left")


def _gain(panel: Axes, curve: np.ndarray, own: pd.DataFrame, colour: str, label: str = "") -> None:
    points = own["omega"], own["sumo"]
    against_theory(panel, (_OMEGA, curve), points, markers(colour, ms=_DOT), label=label)


def _frequency_axis(panel: Axes) -> None:
    guide(panel, 1)
    log_axis(panel, [0.1, 0.3, 1, 3])
    panel.set_xlim(_OMEGA[0], _OMEGA[-1])
