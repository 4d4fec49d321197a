"""The paper's Figures 2, 3 and 6 to 9, and the gain by frequency."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ...measurement.frames import one_row, where
from ...reports.kit import BLACK, BLUE, GREEN, ORANGE, VERMILLION, new_figure, string_colourbar
from ...reports.kit.panels import (
    LABELS,
    against_theory,
    finish,
    guide,
    key,
    log_axis,
    markers,
    speed_colourbar,
    string_lines,
    time_space,
)
from ...runs.tables import by_time
from ..definition import Findings
from .local_stability import KD1S, LOOPS, theory_rate
from .published import DC, LAWS, ORIGINAL, TITLES
from .runs import scenario
from .stability import CURVE_GAPS

#: The seconds that each figure shows: those in which something happens.
SPANS = {"settle": (0, 40), "brake": (30, 90), "merge": (0, 50), "ring": (0, 100)}

_POINTS = {DC: markers(BLUE), ORIGINAL: markers(VERMILLION, "s")}
_PAPER = markers(BLACK, "+", ms=10, mew=0.8, zorder=1.9)
_MOTION = ("speed", "acceleration")


def figures(found: Findings) -> dict[str, Figure]:
    return {
        "overview": _overview(found),
        "smallest-gap": _smallest_gap(found),
        "gain": _gain(found),
        "local-stability": _local_stability(found),
        "fundamental-diagram": _diagram(found),
        "settling": _settling(found),
        "braking": _braking(found),
        "merging": _merging(found),
        "ring": _ring(found),
    }


def _overview(found: Findings) -> Figure:
    figure, ((gaps, flow),) = new_figure(1, 2, height=3.2)
    _draw_gaps(gaps, found)
    _draw_rings(flow, found, "flow")
    keys = [*_keys(DC), *_keys(ORIGINAL, "--"), key("Quoted in the paper", **_PAPER)]
    return finish(figure, [gaps, flow], keys, columns=3)


def _smallest_gap(found: Findings) -> Figure:
    figure, ((gaps, errors),) = new_figure(1, 2, height=3.2, width_ratios=[3, 2])
    _draw_gaps(gaps, found)
    guide(errors, 0.0)
    for law, shift in zip(LAWS, (-0.005, 0.005), strict=True):  # so that no bar hides another
        own, style = where(found["smallest-gaps"], law=law), _POINTS[law]
        error = 1000 * (own["sumo"] - own["theory"])
        half = 500 * (own["smallest_stable"] - own["largest_unstable"])
        errors.errorbar(own["delay"] + shift, error, half, elinewidth=0.8, capsize=2, **style)
    reach = max(map(abs, errors.get_ylim()))
    errors.set(xlabel=LABELS["delay"], ylabel="SUMO − theory [ms]", ylim=(-reach, reach))
    keys = [*_keys(DC), *_keys(ORIGINAL, "--"), key("Quoted in the paper", **_PAPER)]
    return finish(figure, [gaps, errors], keys, columns=3)


def _draw_gaps(panel: Axes, found: Findings) -> None:
    for law, line in ((DC, "-"), (ORIGINAL, "--")):
        curve, own = (where(found[n], law=law) for n in ("smallest-gaps-theory", "smallest-gaps"))
        points = own["delay"], own["sumo"]
        against_theory(panel, (curve["delay"], curve["time_gap"]), points, _POINTS[law], ls=line)
    panel.plot(found["smallest-gaps"]["delay"], found["smallest-gaps"]["paper"], **_PAPER)
    panel.set(xlabel=LABELS["delay"], ylabel="Smallest string-stable time gap [s]")


def _gain(found: Findings) -> Figure:
    figure, axes = new_figure(2, 2, height=4.4, sharex=True, sharey="row", height_ratios=[2, 1])
    for law, (gains, errors) in zip(LAWS, axes.T, strict=True):
        guide(gains, 1.0)
        guide(errors, 0.0)
        keys = []
        for gap, line, marker in zip(CURVE_GAPS, ("-", "--", ":"), "os^", strict=True):
            curve = where(found["gains-theory"], law=law, time_gap=gap)
            own = where(found["gains"], law=law, time_gap=gap)
            style = _POINTS[law] | {"marker": marker, "ms": 3.8}
            against_theory(
                gains, (curve["omega"], curve["gain"]), (own["omega"], own["sumo"]), style, ls=line
            )
            errors.plot(own["omega"], 100 * own["relative_error"], **style)
            keys.append(key(f"{gap:.1f} s", **style | {"ls": line}))
        gains.legend(handles=keys, title="Time gap", loc="lower left", handlelength=3.5)
        gains.set_title(TITLES[law])
        errors.set_xlabel(LABELS["omega"])
        log_axis(errors, [0.1, 0.2, 0.5, 1, 2])
    axes[0, 0].set_ylabel("Gain |Γ(jω)|")
    axes[1, 0].set_ylabel("Relative error [%]")
    return finish(figure, axes)


def _local_stability(found: Findings) -> Figure:
    figure, ((panel,),) = new_figure(height=3.2)
    guide(panel, 0.0)
    gains, keys = np.linspace(0.0, max(KD1S), 71), []
    for loop, colour, marker in zip(LOOPS, (BLUE, VERMILLION, GREEN, ORANGE), "os^D", strict=True):
        own, style = (
            where(found["local-stability-rates"], **loop._asdict()),
            markers(colour, marker),
        )
        curve = gains, [theory_rate(loop, gain) for gain in gains]
        against_theory(panel, curve, (own["kd1"], own["sumo"]), style)
        label = f"kp = {loop.kp:g}, kd2 = {loop.kd2:g}, τe = {loop.actuator_lag:g} s"
        keys.append(key(label.replace("-", "−"), **style | {"ls": "-"}))
    boundaries = found["local-stability"]["theory"]
    keys += panel.plot(boundaries, 0 * boundaries, label="Lemma 1", **markers(BLACK, "|", ms=14))
    panel.set(xlabel="Gain kd1 [1/s]", ylabel="Growth rate [1/s]")
    panel.legend(handles=keys, loc="lower left")
    return figure


def _diagram(found: Findings) -> Figure:
    figure, ((flow, speed),) = new_figure(1, 2, height=3.2, sharex=True)
    _draw_rings(flow, found, "flow")
    _draw_rings(speed, found, "speed")
    return finish(figure, [flow, speed], [*_keys(DC), *_keys(ORIGINAL, "--")], columns=2)


def _draw_rings(panel: Axes, found: Findings, y: str) -> None:
    # In free flow the laws coincide, so one is dashed and has the smaller markers.
    for law, line, size in ((DC, "-", 5.5), (ORIGINAL, "--", 3.0)):
        curve = where(found["fundamental-diagram-theory"], law=law)
        rings = where(found["fundamental-diagram"], law=law)
        shown, style = rings.query("round == 0 or flow == flow.max()"), _POINTS[law] | {"ms": size}
        against_theory(
            panel, (curve["density"], curve[y]), (shown["density"], shown[y]), style, ls=line
        )
        if y == "flow":
            top = rings.loc[rings["flow"].idxmax()]
            text = {"textcoords": "offset points", "color": style["color"], "fontsize": 8}
            panel.annotate(f"{top[y]:,.0f} veh/h", (top["density"], top[y]), (9, 1), **text)
    label = "Flow [veh/h]" if y == "flow" else LABELS[y]
    panel.set(xlabel="Density [veh/km]", ylabel=label, ylim=(0, None), xlim=(0, None))


def _keys(law: str, line: str = "-") -> list[Line2D]:
    theory = key(f"{TITLES[law]}, theory", color=_POINTS[law]["color"], ls=line)
    return [theory, key(f"{TITLES[law]}, SUMO", **_POINTS[law])]


def _settling(found: Findings) -> Figure:
    figure, axes = _panels(found, "settle", _MOTION)
    _highlight(found, "settle", axes, -1, label="Last vehicle")
    return finish(figure, axes)


def _braking(found: Findings) -> Figure:
    figure, axes = _panels(found, "brake", ["gap", "relative_speed", *_MOTION], height=7.8)
    axes[0, 0].set_ylabel("Spacing [m]")  # the paper's word
    _highlight(found, "brake", axes[2:], 0, label="Leader", ls="--")
    return finish(figure, axes)


def _merging(found: Findings) -> Figure:
    figure, axes = _panels(found, "merge", ["position", "acceleration"])
    speeds = np.concatenate([found[f"trajectories-merge-{law}"]["speed"] for law in LAWS])
    scale, paths = Normalize(np.floor(speeds.min()), round(speeds.max())), []
    for law, panel in zip(LAWS, axes[0], strict=True):
        place, speed = (_shown(found, "merge", law, c).iloc[::2] for c in ("position", "speed"))
        paths.append(time_space(panel, place - place.iloc[0, 0], speed, scale))
    speed_colourbar(figure, axes[0], paths[0])
    return finish(figure, axes)


def _ring(found: Findings) -> Figure:
    figure, axes = _panels(found, "ring", _MOTION)
    for law, panel in zip(LAWS, axes[0], strict=True):
        speed = one_row(found["ring-speeds"], law=law)["theory_speed"]
        label = f"Theory, {speed:.2f} m/s"
        guide(panel, speed, color=VERMILLION, ls="--", lw=1.2, zorder=4, label=label)
    _highlight(found, "ring", axes, -1, label="Vehicle that cuts in")
    return finish(figure, axes)


def _panels(
    found: Findings, experiment: str, signals: Sequence[str], height: float = 4.8
) -> tuple[Figure, NDArray[Any]]:
    """A row for each signal and a column for each law. Positions are left to the caller."""
    figure, axes = new_figure(len(signals), 2, height=height, sharex=True, sharey="row")
    lined = [row for row, signal in enumerate(signals) if signal != "position"]
    for law, panels in zip(LAWS, axes.T, strict=True):
        for row in lined:
            string_lines(panels[row], _shown(found, experiment, law, signals[row]))
        gap = scenario(experiment, law).vehicles[0].params["time_gap"]
        panels[0].set_title(f"{TITLES[law]}, {gap:.1f} s gap")
        panels[-1].set(xlabel=LABELS["time"], xlim=SPANS[experiment])
    for signal, panel in zip(signals, axes[:, 0], strict=True):
        panel.set_ylabel(LABELS[signal])
    numbers = where(found["vehicles"], experiment=experiment, law=DC)["number"].tolist()
    string_colourbar(figure, axes[lined], len(numbers), first=numbers[0], label="Vehicle")
    return figure, axes


def _highlight(found: Findings, experiment: str, axes: Any, place: int, **style: str) -> None:
    """Draw one vehicle over the others, in a row of speeds and a row of accelerations."""
    for law, panels in zip(LAWS, axes.T, strict=True):
        for signal, panel in zip(_MOTION, panels, strict=True):
            panel.plot(_shown(found, experiment, law, signal).iloc[:, place], color=BLACK, **style)
        panels[0].legend(loc="best")


def _shown(found: Findings, experiment: str, law: str, signal: str) -> pd.DataFrame:
    return by_time(found[f"trajectories-{experiment}-{law}"], signal).loc[slice(*SPANS[experiment])]
