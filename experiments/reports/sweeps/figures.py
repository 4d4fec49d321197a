"""A sweep's figures: curves with their intervals, or heat maps, with the theory beside them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ...runs.metrics import labels as metric_labels
from ...runs.metrics.labels import LABELS
from ...scenario.key_words import capitalised
from ...scenario.roads import RingRoad
from ...sweeps.result import Sweep
from ..kit import BLACK, GREY, key_label, literal, new_figure, setting_words, styled

HEADLINES = (
    *("mean_speed", "sigma_a", "sumo_fuel_g_per_km", "fuel_l_per_km", "min_gap", "throughput"),
    *("collisions", "mean_delay", "max_amplification", "theory_peak_gain", "theory_rightmost_real"),
)
#: What a report opens with: the first three that the runs have.
_IN_TRAFFIC = ("throughput", "mean_delay", "mean_speed", "sigma_a")
_IN_STRINGS = ("max_amplification", "min_gap", "theory_peak_gain", "sigma_a", "mean_speed")
_ON_RINGS = ("mean_speed", "sigma_a", "min_gap")

_LABELS = LABELS | {
    "theory_plant_stable": ("Theory: plant stable", "% of seeds", 100),
    "theory_string_stable": ("Theory: string stable", "% of seeds", 100),
    "theory_rightmost_real": ("Theory: rightmost root", "1/s", 1),
    "theory_peak_gain": ("Theory: peak gain", "", 1),
    "theory_peak_omega": ("Theory: peak frequency", "rad/s", 1),
    "theory_gap_error_peak_gain": ("Theory: gap-error peak gain", "", 1),
}
_MOST_CURVES = 7  # colours in the style
_MOST_TICKS = 6
_MOST_MARKERS = 40
_UNSTABLE = "Unstable or string unstable in theory"

Cube = NDArray[np.float64]


heading = partial(metric_labels.heading, labels=_LABELS)


def cubes(sweep: "Sweep", measure: str) -> Cube:
    """Means, lows and highs, in the heading's unit. Each has an axis for each key."""
    factor = _LABELS[measure][2]
    if not sweep.vary:
        values = sweep.results[measure].to_numpy(float, na_value=np.nan)
        return factor * np.array([values, *np.full((2, len(values)), np.nan)])
    rows = sweep.intervals[sweep.intervals["measure"] == measure]
    shape = [len(values) for values in sweep.vary.values()]
    return factor * np.array(rows[["mean", "low", "high"]], float).T.reshape(3, *shape)


def shown(sweep: "Sweep") -> list[str]:
    """The headline measures that some run has. SUMO's own fuel, by vehicle class, goes first."""
    known = [name for name in HEADLINES if len(sweep.results[name].dropna())]
    return [name for name in known if name != "fuel_l_per_km" or "sumo_fuel_g_per_km" not in known]


def leading(sweep: "Sweep") -> list[str]:
    scenario, known = sweep.scenario, shown(sweep)
    others = _ON_RINGS if isinstance(scenario.road, RingRoad) else _IN_STRINGS
    return [name for name in (_IN_TRAFFIC if scenario.is_traffic else others) if name in known][:3]


def stable_shares(sweep: "Sweep") -> Cube:
    """The % of each point's seeds that theory finds no fault with; NaN without a prediction."""
    return np.fmin(*(cubes(sweep, f"theory_{kind}_stable")[0] for kind in ("plant", "string")))


@dataclass(frozen=True)
class View:
    """One figure: curves along `x`, or heat maps over `x` and `y` with the other keys `fixed`."""

    sweep: "Sweep"
    measures: Sequence[str]
    axes: dict[str, list[Any]]
    x: str
    y: str | None
    fixed: dict[str, int]  # the position among each key's values
    spread: bool = False  # the intervals' half-widths in place of the means
    crosses: bool = True  # where theory finds fault

    @property
    def setting(self) -> str:
        values = {key: self.axes[key][at] for key, at in self.fixed.items()}
        return setting_words(values, self.sweep.scenario)

    def of_spread(self) -> "View":
        return replace(self, spread=True)

    @styled
    def draw(self) -> Figure:
        columns = min(len(self.measures), 3)
        rows = math.ceil(len(self.measures) / columns)
        figure, panels = new_figure(rows, columns, height=1.75 * rows + 0.9, sharey=bool(self.y))
        unstable = self._unstable()
        for panel, measure in zip(panels.flat, self.measures, strict=False):
            panel.set_title(fill(heading(measure), 33), fontsize=8)
            if self.y:
                self._heat_map(figure, panel, measure, unstable)
            else:
                self._curves(panel, measure, unstable)
        for panel in panels.flat[len(self.measures) :]:
            panel.remove()
        if not _numeric(self.axes[self.x]):  # names are long, so only the lowest panels show them
            for panel in panels.flat[: len(self.measures) - columns]:
                panel.tick_params(labelbottom=False)
        handles = panels[0, 0].get_legend_handles_labels()[0]
        if unstable.any():
            handles.append(Line2D([], [], color=BLACK, marker="x", ls="", label=_UNSTABLE))
        if handles:
            figure.legend(handles=handles, loc="outside upper center", ncols=min(len(handles), 3))
        figure.supxlabel(literal(key_label(self.x, self.sweep.scenario)), fontsize=9)
        if self.y:
            figure.supylabel(literal(key_label(self.y, self.sweep.scenario)), fontsize=9)
        return figure

    def _unstable(self) -> NDArray[np.bool_]:
        """Where theory finds fault with at least half of the seeds."""
        return (self._slice(stable_shares(self.sweep)) <= 50) & self.crosses

    def _slice(self, cube: Cube) -> Cube:
        """A column for each value of x in order, and a row for each curve or each value of y."""
        part = cube[tuple(self.fixed.get(key, slice(None)) for key in self.axes)]
        free = [key for key in self.axes if key not in self.fixed]
        table = np.moveaxis(part, free.index(self.x), -1).reshape(-1, len(self.axes[self.x]))
        table = table[:, _order(self.axes[self.x])]
        return table[_order(self.axes[self.y])] if self.y else table

    def _curves(self, panel: Axes, measure: str, unstable: NDArray[np.bool_]) -> None:
        mean, lows, highs = map(self._slice, cubes(self.sweep, measure))
        values = self.axes[self.x]
        others = [key for key in self.axes if key != self.x and key not in self.fixed]
        settings = list(product(*(self.axes[key] for key in others)))
        for row, setting in enumerate(settings):
            named = {k: _short(v) for k, v in zip(others, setting, strict=True)}
            label = capitalised(setting_words(named, self.sweep.scenario))
            style: dict[str, Any] = {"color": f"C{row}", "label": literal(label) or None}
            y = mean[row]
            if _numeric(values):
                x = np.sort(values)
                joined = "-" if self.sweep.vary else ""  # nothing lies between two seeds
                panel.plot(x, y, f"o{joined}", ms=3 if len(x) <= _MOST_MARKERS else 1.5, **style)
                panel.fill_between(x, lows[row], highs[row], fc=f"C{row}", alpha=0.2)
            else:
                x = np.arange(len(values)) + 0.5 * ((row + 0.5) / len(settings) - 0.5)
                bars = np.abs([lows[row] - y, highs[row] - y])
                panel.errorbar(x, y, bars, fmt="o", ms=3, capsize=2, **style)
            stride = math.ceil(len(x) / _MOST_MARKERS)
            marked = unstable[row] & (np.arange(len(x)) % stride == 0)
            panel.plot(x[marked], y[marked], "x", color=f"C{row}", ms=7, zorder=3)
        if not _numeric(values):
            _ticks(panel, "x", values)
            panel.set_xlim(-0.5, len(values) - 0.5)
        elif all(isinstance(value, int) for value in values):
            panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        low, high = _limits(mean)
        if _logarithmic(measure, low, high):
            panel.set_yscale("log")
        elif _flat(low, high + _limits(highs - lows)[1]):
            panel.set_ylim(*_widened(low))
        if measure in ("max_amplification", "theory_peak_gain") and low <= 1 <= high:
            panel.axhline(1, color=GREY, lw=0.6, zorder=1)

    def _heat_map(
        self, figure: Figure, panel: Axes, measure: str, unstable: NDArray[np.bool_]
    ) -> None:
        assert self.y is not None
        mean, lows, highs = cubes(self.sweep, measure)
        cube = (highs - lows) / 2 if self.spread else mean
        table = self._slice(cube)
        low, high = _limits(cube)  # all of a sweep's maps of one measure share their colours
        logarithmic = _logarithmic(measure, low, high)
        limits = _widened(low) if _flat(low, high) else (low, high)
        norm = LogNorm(low, high) if logarithmic else Normalize(*limits)
        colours = "cividis" if self.spread else "viridis"
        image = panel.imshow(
            table, colours, norm, aspect="auto", origin="lower", interpolation="nearest"
        )
        bar = figure.colorbar(image, ax=panel, pad=0.03)
        bar.ax.tick_params(labelsize=7)
        if not logarithmic:
            bar.locator = MaxNLocator(4, steps=[1, 2, 5, 10])
        rows, columns = np.nonzero(unstable)
        size = min(4.0, 45 / max(table.shape))
        for colour, width in (("white", 0.4), (BLACK, 0.16)):  # to show on light and dark
            panel.plot(columns, rows, "x", color=colour, ms=size, mew=width * size)
        panel.grid(False)
        _ticks(panel, "x", self.axes[self.x])
        _ticks(panel, "y", self.axes[self.y])


def views(sweep: "Sweep", measures: Sequence[str] = ()) -> list[View]:
    """Curves where at most one key is a number and few curves result; otherwise heat maps."""
    measures = measures or shown(sweep) or HEADLINES[:1]
    axes = dict(sweep.vary) or {"seed": sweep.results["seed"].tolist()}
    ranked = sorted(axes, key=lambda k: (len(axes[k]) < 2, not _numeric(axes[k]), -len(axes[k])))
    varied = [key for key in ranked if len(axes[key]) > 1] or ranked[:1]
    curves = math.prod(len(axes[key]) for key in varied[1:])
    if curves <= _MOST_CURVES and not any(_numeric(axes[key]) for key in varied[1:]):
        fixed = {key: 0 for key in axes if key not in varied}
        return [View(sweep, measures, axes, varied[0], None, fixed)]
    x, y = (key for key in axes if key in varied[:2])
    rest = [key for key in axes if key not in (x, y)]
    return [
        View(sweep, measures, axes, x, y, dict(zip(rest, at, strict=True)))
        for at in product(*(range(len(axes[key])) for key in rest))
    ]


def _numeric(values: list[Any]) -> bool:
    return not isinstance(values[0], str)


def _order(values: list[Any]) -> NDArray[np.intp]:
    return np.argsort(values) if _numeric(values) else np.arange(len(values))


def _short(value: Any) -> str:
    if not isinstance(value, str):
        return f"{value:.4g}"
    return value if len(value) <= 24 else f"{value[:11]}…{value[-12:]}"


def _ticks(panel: Axes, which: str, values: list[Any]) -> None:
    """Label evenly spaced cells with their values."""
    stride = math.ceil(len(values) / (_MOST_TICKS if _numeric(values) else 2 * _MOST_TICKS))
    labels = [literal(_short(values[index])) for index in _order(values)[::stride]]
    crowded = which == "x" and sum(map(len, labels)) > 18
    slant: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    axis = panel.xaxis if which == "x" else panel.yaxis
    axis.set_ticks(range(0, len(values), stride), labels, **(slant if crowded else {}))


def _limits(values: Cube) -> tuple[float, float]:
    finite = values[np.isfinite(values)]
    return (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)


def _logarithmic(measure: str, low: float, high: float) -> bool:
    return measure.endswith(("gain", "amplification")) and high > 30 * low > 0


def _flat(low: float, high: float) -> bool:
    """Whether a scale would show nothing but rounding."""
    return high - low <= 1e-6 * abs(high)


def _widened(value: float) -> tuple[float, float]:
    return (value - 0.05 * abs(value), value + 0.05 * abs(value)) if value else (-0.05, 1.0)
