"""Single runs: the points' roots, gains and speeds, the AV's steady speed, and the rings."""

import math

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ....theory.guided import GuidedPair
from ...measurement.frames import one_row, where
from ...reports.kit import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    SKY_BLUE,
    VERMILLION,
    new_figure,
    string_colours,
)
from ...reports.kit.panels import (
    LABELS,
    finish,
    guide,
    key,
    log_axis,
    markers,
    speed_colourbar,
    time_space,
)
from ...runs.tables import by_time
from ..definition import Findings
from .chart_figures import BACKWARD_LABEL
from .claims import GAIN_BANDWIDTH, GAIN_TOLERANCE, RATE_TOLERANCE
from .constant_follower import BACKWARD_GAINS, REFERENCE_SPEED, expected_speed
from .responses import HISTORIES, OMEGAS, STEPS
from .rings import GUIDED, HUMANS, LATE, TITLES
from .setups import DELAYED, DETAILED, POINTS, SPEED, STEP, UNDELAYED, points_of

RUNAWAY_SPAN = 18.0  # s shown of a pair that runs away

_SUMO = markers(VERMILLION, mfc="none", mew=0.8)
_ROOT = markers(BLUE, "x", ms=4)
_VEHICLES = {"av": ("AV", SKY_BLUE), "human": ("driver", ORANGE)}


def run_figures(found: Findings) -> dict[str, Figure]:
    return {
        "points-undelayed": _points(found, UNDELAYED),
        "points-delayed": _points(found, DELAYED),
        "accuracy": _accuracy(found),
        "histories": _histories(found),
        "steady-speed": _steady_speed(found),
        "rings": _rings(found),
    }


def _points(found: Findings, pair: GuidedPair) -> Figure:
    """For each point, its roots above its gain, as in the paper's Figure 2."""
    names = points_of(pair)
    if pair.av_delay:
        rows, window, highest = 2, {"xlim": (-1.3, 0.3), "ylim": (-3.0, 3.0)}, max(OMEGAS)
    else:
        rows, window, highest = 4, {"xlim": (-1.5, 0.4), "ylim": (-0.8, 0.8)}, 1.5
    figure, axes = new_figure(rows, 2 * len(names) // rows, height=1.75 * rows + 0.5)
    for name, roots, gains in zip(names, axes[::2].flat, axes[1::2].flat, strict=True):
        roots.set_title(_title(found, name), weight="bold", size=8.5)
        roots.axvline(0.0, color=GREY, lw=0.8)
        for source, style in (("theory", _ROOT), ("sumo", _SUMO | {"ms": 7})):
            own = where(found["roots"], point=name, source=source)
            roots.plot(own["rate"], own["frequency"], **style)
        roots.set(xlabel="Re s [1/s]", **window)

        omega = np.linspace(0.0, highest, 1500)
        own = where(found["gains"], point=name).query(f"omega <= {highest}")
        guide(gains, 1.0)
        gains.plot(omega, np.abs(pair.transfer(1j * omega, *POINTS[name].gains)), color=BLUE)
        gains.plot(own["omega"], own["sumo"], **_SUMO | {"ms": 3.5, "clip_on": False})
        gains.set(xlabel="ω [rad/s]", xlim=(0, highest), ylim=(0, max(1.3, gains.get_ylim()[1])))
    for roots, gains in zip(axes[::2, 0], axes[1::2, 0], strict=True):
        roots.set_ylabel("Im s [rad/s]")
        gains.set_ylabel("Gain |T(jω)|")
    theory = key("roots, theory", **_ROOT), key("gain, closed form", color=BLUE)
    return finish(figure, [], [*theory, key(f"SUMO, {STEP:g} s step", **_SUMO)])


def _accuracy(found: Findings) -> Figure:
    figure, ((gains, rates),) = new_figure(1, 2, height=3.2)
    for pair, colour, label in ((UNDELAYED, BLUE, "A to F"), (DELAYED, VERMILLION, "G to J")):
        for number, name in enumerate(points_of(pair)):
            own = where(found["gains"], point=name)
            errors = 100 * np.abs(own["sumo"] / own["theory"] - 1)
            entry = None if number else f"{label}, {'with' if pair.av_delay else 'no'} delays"
            gains.plot(own["omega"], errors, ".-", color=colour, lw=0.6, ms=3, label=entry)
    gains.plot([min(OMEGAS), GAIN_BANDWIDTH], 2 * [100 * GAIN_TOLERANCE], "--", color=BLACK, lw=0.9)
    log_axis(gains, [0.1, 0.2, 0.5, 1, 2, 3])
    gains.set(yscale="log", xlim=(0.09, 3.3), ylim=(1e-4, 30))
    gains.set(xlabel=LABELS["omega"], ylabel="Error of the gain [%]")
    gains.legend(loc="upper left")

    for name, marker in zip(DETAILED, "osD^v<>", strict=True):
        own = where(found["rates"], point=name)
        errors = 100 * np.abs(own["rate"] / one_row(found["points"], point=name)["rate"] - 1)
        rates.plot(own["step"], errors, marker=marker, mfc="white", lw=0.8, label=name)
    guide(rates, 100 * RATE_TOLERANCE, color=BLACK, ls="--", lw=0.9)
    log_axis(rates, STEPS)
    rates.set(yscale="log", xlabel="Time step [s]", ylabel="Error of the decay or growth rate [%]")
    rates.legend(title="Point", loc="center left", bbox_to_anchor=(1.0, 0.5))
    return finish(figure, [gains, rates])


def _histories(found: Findings) -> Figure:
    figure, axes = new_figure(2, len(HISTORIES) // 2, height=4.6)
    for name, panel in zip(HISTORIES, axes.flat, strict=True):
        own = where(found["histories"], point=name).set_index("time")
        if np.ptp(own["av_theory"]) > SPEED:
            own = own.loc[:RUNAWAY_SPAN]
        panel.plot(own["reference_speed"], color=GREY, lw=0.8, ls=":", label="reference speed")
        for vehicle, (label, colour) in _VEHICLES.items():
            panel.plot(own[f"{vehicle}_sumo"], color=colour, lw=2.2, label=f"{label}, SUMO")
        theory = own[[f"{vehicle}_theory" for vehicle in _VEHICLES]]
        panel.plot(theory, color=BLACK, lw=0.6, ls="--", label=["linear theory", None])
        panel.set_title(_title(found, name), weight="bold", size=8.5)
    for panel in axes[-1]:
        panel.set_xlabel(LABELS["time"])
    for panel in axes[:, 0]:
        panel.set_ylabel(LABELS["speed"])
    return finish(figure, [], axes[0, 0].get_legend_handles_labels()[0])


def _steady_speed(found: Findings) -> Figure:
    figure, ((history, final),) = new_figure(1, 2, height=3.0, sharey=True)
    gains = np.linspace(min(BACKWARD_GAINS) - 0.02, max(BACKWARD_GAINS) + 0.1, 200)
    final.plot(gains, expected_speed(gains), color=BLACK, lw=0.9, label="equation 37")
    for gain, colour in zip(BACKWARD_GAINS, string_colours(len(BACKWARD_GAINS)), strict=True):
        own = where(found["steady-speeds-histories"], backward_gain=gain)
        history.plot(own["time"], own["speed"], color=colour)
        final.plot(gain, own["speed"].iloc[-1], "o", color=colour)
    final.plot([], [], "o", color=GREY, label="SUMO")
    for speed, name in ((REFERENCE_SPEED, "reference speed"), (SPEED, "follower's speed")):
        for panel in (history, final):
            guide(panel, speed, ls=":")
        final.text(gains[-1], speed + 0.04, name, color=GREY, size=8, ha="right", va="bottom")
    history.set(xlabel=LABELS["time"], ylabel="Speed of the AV [m/s]")
    final.set_xlabel(BACKWARD_LABEL)
    final.legend(loc="upper right")
    return finish(figure, [history, final])


def _rings(found: Findings) -> Figure:
    figure, axes = new_figure(2, 2, height=5.6, sharey="row", height_ratios=[3, 2])
    scale = Normalize(0.0, math.ceil(found["rings"]["late_max_speed"].max()))
    lap, end = found["ring"].road.circumference, found["ring"].duration
    for ring, (space, speeds) in zip((HUMANS, GUIDED), axes.T, strict=True):
        frame = found[f"trajectories-ring-{ring}"]
        late = frame.loc[frame["time"] >= end - LATE]
        widths = np.where(by_time(late, "controller").iloc[0] == "guided-av", 2.0, 0.7)
        time_space(space, by_time(late, "position"), by_time(late), scale, lap, widths)
        space.grid(False)
        space.set(title=TITLES[ring], xlabel=LABELS["time"], xlim=(end - LATE, end), ylim=(0, lap))

        speed = by_time(frame)
        spread = speed.index, speed.min(axis=1), speed.max(axis=1)
        speeds.fill_between(*spread, color=SKY_BLUE, alpha=0.5, lw=0, label="slowest to fastest")
        speeds.plot(speed.mean(axis=1), color=BLUE, label="mean")
        steady = one_row(found["rings"], ring=ring)["theory_speed"]
        speeds.axhline(steady, color=VERMILLION, ls="--", lw=0.9, label="equilibrium")
        speeds.set(xlabel=LABELS["time"], xlim=(0, end))
    speed_colourbar(figure, axes[0], axes[0, 0].collections[0])
    axes[0, 0].set_ylabel("Position on the ring [m]")
    axes[1, 0].set(ylabel=LABELS["speed"], ylim=(0, None))
    axes[1, 1].legend(loc="upper right")
    return finish(figure, axes)


def _title(found: Findings, name: str) -> str:
    return f"{name}: {one_row(found['points'], point=name)['theory']}"
