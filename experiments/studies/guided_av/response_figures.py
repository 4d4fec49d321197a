"""Roots and gain curves at single points, and how closely SUMO follows them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator, StrMethodFormatter

from ....theory.guided import GuidedPair
from ...measurement.frames import one_row, where
from ...reports.kit import BLACK, BLUE, GREY, VERMILLION, label_panels, new_figure, styled
from .claims import GAIN_BANDWIDTH, GAIN_TOLERANCE, RATE_TOLERANCE
from .published import REFERENCE
from .responses import OMEGAS, STEPS, Responses
from .setups import DELAYED, POINTS, STEP, UNDELAYED, points_of

_SUMO: dict[str, Any] = {"color": VERMILLION, "marker": "o", "mfc": "none", "mew": 0.8, "ls": ""}
_ROOT: dict[str, Any] = {"color": BLUE, "marker": "x", "mew": 1.0, "ls": ""}
_GUIDE: dict[str, Any] = {"color": GREY, "lw": 0.8}
_MARKERS = "osD^v<>"


@styled
def points_figure(responses: Responses, pair: GuidedPair) -> Figure:
    """For each point, its roots above its gain, as in the paper's Figure 2."""
    names, delayed = points_of(pair), pair.av_delay > 0
    columns = len(names) if delayed else len(names) // 2
    rows = 2 * len(names) // columns
    figure, axes = new_figure(rows, columns, height=1.75 * rows + 0.5)
    places = zip(names, axes[::2].flat, axes[1::2].flat, strict=True)
    for name, roots, gains in places:
        verdict = one_row(responses.points, point=name)["theory"]
        roots.set_title(f"{name}: {verdict}", weight="bold", size=8.5)
        _roots(roots, responses, name)
        height = 3.0 if delayed else 0.8
        roots.set(xlim=(-1.3, 0.3) if delayed else (-1.5, 0.4), ylim=(-height, height))
        _gains(gains, responses, name, max(OMEGAS) if delayed else 1.5)
    for roots, gains in zip(axes[::2, 0], axes[1::2, 0], strict=True):
        roots.set_ylabel("Im s [rad/s]")
        gains.set_ylabel("Gain |T(jω)|")
    figure.align_ylabels(axes[:, 0])
    handles = [
        Line2D([], [], label="roots, theory", **_ROOT),
        Line2D([], [], color=BLUE, label="gain, closed form"),
        Line2D([], [], label=f"SUMO, {STEP:g} s step", **_SUMO),
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles))
    return figure


@styled
def accuracy_figure(responses: Responses) -> Figure:
    figure, ((gains, rates),) = new_figure(1, 2, height=3.2)
    for pair, colour, label in ((UNDELAYED, BLUE, "A to F"), (DELAYED, VERMILLION, "G to J")):
        for number, name in enumerate(points_of(pair)):
            own = where(responses.gains, point=name)
            errors = 100 * np.abs(own["sumo"] / own["theory"] - 1)
            key = None if number else f"{label}, {'with' if pair.av_delay else 'no'} delays"
            gains.plot(own["omega"], errors, ".-", color=colour, lw=0.6, ms=3, label=key)
    gains.plot([min(OMEGAS), GAIN_BANDWIDTH], 2 * [100 * GAIN_TOLERANCE], "--", color=BLACK, lw=0.9)
    gains.set(xscale="log", yscale="log", xlim=(0.09, 3.3), ylim=(1e-4, 30))
    gains.set(xlabel="Frequency ω [rad/s]", ylabel="Error of the gain [%]")
    gains.set_xticks([0.1, 0.2, 0.5, 1, 2, 3])
    gains.legend(loc="upper left")

    for name, marker in zip(REFERENCE, _MARKERS, strict=True):
        own = where(responses.rates, point=name)
        errors = 100 * np.abs(own["rate"] / one_row(responses.points, point=name)["rate"] - 1)
        rates.plot(own["step"], errors, marker=marker, mfc="white", lw=0.8, label=name)
    rates.axhline(100 * RATE_TOLERANCE, color=BLACK, ls="--", lw=0.9)
    rates.set(xscale="log", yscale="log", xticks=STEPS)
    rates.set(xlabel="Time step [s]", ylabel="Error of the decay or growth rate [%]")
    rates.legend(title="Point", loc="center left", bbox_to_anchor=(1.0, 0.5))
    for panel in (gains, rates):
        panel.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        panel.xaxis.set_minor_locator(NullLocator())
    label_panels([gains, rates])
    return figure


def _roots(panel: Axes, responses: Responses, name: str) -> None:
    panel.axvline(0.0, **_GUIDE)
    for source, style, size in (("theory", _ROOT, 4), ("sumo", _SUMO, 7)):
        own = where(responses.roots, point=name, source=source)
        panel.plot(own["rate"], own["frequency"], ms=size, **style)
    panel.set_xlabel("Re s [1/s]")


def _gains(panel: Axes, responses: Responses, name: str, highest: float) -> None:
    point, omega = POINTS[name], np.linspace(0.0, highest, 1500)
    own = where(responses.gains, point=name).query(f"omega <= {highest}")
    panel.axhline(1.0, **_GUIDE)
    panel.plot(omega, np.abs(point.pair.transfer(1j * omega, *point.gains)), color=BLUE)
    panel.plot(own["omega"], own["sumo"], ms=3.5, clip_on=False, **_SUMO)
    panel.set(xlabel="ω [rad/s]", xlim=(0, highest), ylim=(0, max(1.3, panel.get_ylim()[1])))
