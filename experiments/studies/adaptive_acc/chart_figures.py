"""The paper's Figures 1 to 3: planes of parameters."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ....theory.acc import Region
from ...measurement.frames import where
from ...reports.kit import BLACK, BLUE, VERMILLION, new_figure
from ...reports.kit.panels import finish, key
from ..definition import Findings
from .regions import (
    CONTOUR_OMEGAS,
    DELAYED,
    KS_RANGE,
    KV_RANGE,
    TIME_GAPS,
    UNDELAYED,
    contour_plane,
    plane,
)
from .setups import DEFAULT

# The paper's hues, set apart in lightness as well.
_FILLS = {
    Region.TYPE_I_STABLE: "#4fbf9f",
    Region.TYPE_II_STABLE: "#a9d5f0",
    Region.TYPE_I_UNSTABLE: "#eda585",
    Region.TYPE_II_UNSTABLE: "#fdeecb",
}
_MARKERS: dict[bool, dict[str, Any]] = {
    True: {"marker": "o", "color": BLUE, "markersize": 2.6, "label": "SUMO: stable"},
    False: {"marker": "x", "color": BLACK, "markersize": 3, "mew": 0.6, "label": "SUMO: unstable"},
}
_RING: dict[str, Any] = {"marker": "o", "fillstyle": "none", "color": VERMILLION, "markersize": 8}


def chart_figures(found: Findings) -> dict[str, Figure]:
    return {
        "regions": _charts(found, DELAYED),
        "regions-without-delays": _charts(found, UNDELAYED),
        "delay-and-lag": _contours(found["delay-and-lag"]),
    }


def _charts(found: Findings, delay: float) -> Figure:
    figure, axes = new_figure(2, 3, height=5.0, sharex=True, sharey=True)
    for panel, time_gap in zip(axes.flat, TIME_GAPS, strict=True):
        _regions(panel, delay, time_gap, found["region-cell"])
        panel.set(title=f"$t_d$ = {time_gap:.1f} s", xlim=(0, KS_RANGE), ylim=(0, KV_RANGE))
        panel.grid(False)
    points = where(found["region-points"], delay=delay)
    panel = axes.flat[TIME_GAPS.index(DEFAULT.time_gap)]
    kinds = [kind for kind in Region if kind.label in set(points["region"])]
    handles: list[Artist] = [Patch(color=_FILLS[kind], label=kind.label) for kind in kinds]
    for stable, style in _MARKERS.items():
        own = where(points, sumo_stable=stable)
        handles += panel.plot(own["ks"], own["kv"], ls="", **style)
    handles.append(key("Exact boundary", color=BLACK))
    if len(odd := points.query("sumo_stable != theory_stable")):
        handles += panel.plot(odd["ks"], odd["kv"], ls="", label="SUMO differs from it", **_RING)
    for panel in axes[-1]:
        panel.set_xlabel("$k_s$ [1/s²]")
    for panel in axes[:, 0]:
        panel.set_ylabel("$k_v$ [1/s]")
    return finish(figure, axes, handles, len(handles) if len(handles) < 6 else 4)


def _regions(panel: Axes, delay: float, time_gap: float, cell: float) -> None:
    """Each region is painted over the last from a smooth function, which leaves no stairs."""
    ks, kv, followers = plane(delay, time_gap, cell, 1e-3)  # at ks = 0 no gap is kept
    a2, a4 = np.broadcast_arrays(followers.a2, followers.a4)
    panel.set_facecolor(_FILLS[Region.TYPE_II_UNSTABLE])
    inside = {
        Region.TYPE_II_STABLE: 4 * a2 * followers.a6 - a4**2,
        Region.TYPE_I_STABLE: a4,
        Region.TYPE_I_UNSTABLE: -a2,
    }
    for kind, level in inside.items():
        if level.max() > 0:
            panel.contourf(ks, kv, level, levels=[0, np.inf], colors=[_FILLS[kind]])
    exact = np.where(followers.plant_stable, followers.least_damping, -1.0)
    panel.contour(ks, kv, exact, levels=[0], colors=[BLACK], linewidths=1.1)


def _contours(points: pd.DataFrame) -> Figure:
    figure, axes = new_figure(2, 3, height=5.4, sharex=True, sharey=True)
    times, followers = contour_plane()
    for omega, (top, bottom) in zip(CONTOUR_OMEGAS, axes.T, strict=True):
        bound = np.sqrt(followers.squared_gain_bound(omega))
        exact = np.abs(followers.transfer(omega))
        levels = MaxNLocator(12).tick_values(exact.min(), bound.max())
        scale: dict[str, Any] = {"norm": BoundaryNorm(levels, 256), "cmap": "viridis"}
        filled = top.contourf(times, times, bound, levels, **scale)
        bottom.contourf(times, times, exact, levels, **scale)
        own = where(points, omega=omega)
        places = own["sensor_delay"], own["actuator_lag"]
        bottom.scatter(*places, c=own["sumo"], s=30, ec="white", lw=0.8, **scale)
        top.set_title(f"Bound, {omega:g} rad/s")
        bottom.set(title=f"Exact, {omega:g} rad/s", xlabel="Sensor delay ξ [s]")
        ticks = MaxNLocator(4, steps=[1, 2, 5, 10])
        figure.colorbar(filled, ax=bottom, location="bottom", label="Gain |G|", ticks=ticks)
    for panel in axes[:, 0]:
        panel.set_ylabel("Actuator lag τ [s]")
    return finish(figure, axes)
