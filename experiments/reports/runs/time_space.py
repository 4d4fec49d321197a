"""The time-space diagram. Paths are summed into an image, so any number of them costs the same."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter

from ....controllers.base import Array
from ....sumo_networks.roads import Merge
from ...runs.marks import Mark, marks_of, string_marks
from ...runs.result import RunResult
from ...runs.sampling import has_columns, interval_of, pieces, time_span
from ...runs.tables import string_vehicles
from ...scenario import Scenario
from ...scenario.layout import lay_out
from ...scenario.roads import MergeRoad, RingRoad
from ..kit import BLUE, GREEN, GREY, Plot, label_panels, new_figure, styled
from ..kit.panels import key
from .events import draw_marks

SPEED_COLOURS = ListedColormap(colormaps["magma"](np.linspace(0.0, 0.88, 256)))
Beside = Callable[[Axes], list[Artist]]

_ROWS, _COLUMNS = 400, 1200
_MOST_POINTS = 1_000_000  # that one batch is spread over
_MOST_DETECTORS = 12
_CROWDED = 0.28  # of the pixels; the gaps between so many paths would be mere moiré
_FULL = 0.9  # with no gaps left to close, blurring would only flatten short waves
_LEAST_RANGE = 0.01  # m/s, so that rounding noise gets no colours
_HALO = [withStroke(linewidth=2.0, foreground="white")]


@dataclass(frozen=True)
class _View:
    """Which `column` is the place. A string is seen from its `head`; a ring has a `lap`."""

    column: str
    label: str
    span: tuple[float, float]
    head: str | None = None
    lap: float | None = None

    def samples(self, result: "RunResult", columns: int) -> Iterator[pd.DataFrame]:
        """With the `place` in this view, and the `origin` that it is measured from."""
        every = (self.span[1] - self.span[0]) / columns
        for batch in pieces(result, ["vehicle", self.column, "speed"], every, self.span):
            origin = 0.0
            if self.head:
                own = batch.loc[batch.vehicle == self.head].set_index("time")[self.column]
                batch = batch.loc[batch.vehicle.str.startswith("v")]
                origin = batch.time.map(own)
            batch = batch.assign(place=batch[self.column] - origin, origin=origin)
            if len(batch := batch.dropna(subset="place")):
                yield batch


def time_space_plot(
    result: "RunResult", scenario: Scenario, beside: Beside | None = None
) -> Plot | None:
    """None where there is no road to measure along, or nothing was recorded on it.

    `beside` draws the speeds into a second panel, and returns their entries for the legend.
    """
    view = _view(result, scenario)
    if view is None:
        return None
    runs = {"This run": result}
    if (baseline := result.baseline) and has_columns(baseline, [view.column]):
        runs["Without takeover, same seed"] = baseline
    marks = (
        marks_of(result.events, entering=True)
        if scenario.is_traffic
        else string_marks(result.events)
    )
    figure = _figure(runs, scenario, view, marks, beside)
    if figure is None:
        return None
    caption = "Each recorded vehicle's path, coloured by its speed"
    if view.head:
        caption += f", in a frame that moves with {view.head}: steady driving is a level line."
    elif view.lap:
        caption += ". A wave is a dark band that runs against the traffic."
    else:
        caption += ", on all lanes together. Dark is slow."
    caption += " Paths that overlap show their mean."
    return Plot("time-space", figure, f"(a) {caption} (b) The speeds." if beside else caption)


def _view(result: "RunResult", scenario: Scenario) -> _View | None:
    column = "corridor_position" if scenario.is_traffic else "position"
    corridor = scenario.measure and scenario.measure.corridor
    if scenario.is_traffic and not (scenario.open_road or corridor):
        return None
    if not has_columns(result, [column]) or (span := time_span(result))[0] == span[1]:
        return None
    if scenario.is_traffic:
        return _View(column, f"Position along the {'corridor' if corridor else 'road'} (m)", span)
    if isinstance(scenario.road, RingRoad):
        return _View(column, "Position round the lap (m)", span, lap=scenario.road.circumference)
    head = next(iter(string_vehicles(result.recorded)), None)
    return _View(column, f"Position relative to {head} (m)", span, head) if head else None


@styled
def _figure(
    runs: dict[str, "RunResult"],
    scenario: Scenario,
    view: _View,
    marks: Sequence[Mark],
    beside: Beside | None,
) -> Figure | None:
    panels = len(runs) + bool(beside)
    columns = _COLUMNS if panels == 1 else _COLUMNS * 2 // 3
    ends, origins = [], []
    for run in runs.values():
        for batch in view.samples(run, columns):
            ends.append(batch[["place", "speed"]].agg(["min", "max"]))
            origins.append(batch.groupby("time").origin.first())
    if not ends:
        return None
    (low, slowest), (high, fastest) = pd.concat(ends).agg(["min", "max"]).to_numpy()
    margin = max(0.03 * (high - low), 1.0) if view.head else 0.0
    places = (0.0, view.lap) if view.lap else (low - margin, max(high, low + 1.0) + margin)
    if road := scenario.open_road:
        places = 0.0, road.length
    spare = max(_LEAST_RANGE - (fastest - slowest), 0.0) / 2
    scale = Normalize(0.0 if scenario.is_traffic else max(slowest - spare, 0.0), fastest + spare)
    origin = pd.Series(pd.concat(origins)) if view.head else pd.Series(0.0, index=view.span)

    figure, axes = new_figure(1, panels, height=3.1 if beside else 2.9, sharey=not beside)
    keys: list[Artist] = []
    for panel, (title, run) in zip(axes.flat, runs.items(), strict=False):
        image = _image(*_sums(run, view, places, columns), scale)
        extent = (*view.span, *places)
        panel.imshow(image, origin="lower", extent=extent, aspect="auto", interpolation="none")
        keys = _draw_road(panel, scenario, view, origin, places)
        panel.set(xlabel="Time (s)", xlim=view.span, ylim=places, title=title * (len(runs) > 1))
        panel.grid(False)
    axes[0, 0].set_ylabel(view.label)
    keys += beside(axes[0, -1]) if beside else []
    keys += draw_marks(axes[0, : 1 + bool(beside)], marks, path_effects=_HALO)
    colours = ScalarMappable(scale, SPEED_COLOURS)
    bar = figure.colorbar(
        colours, ax=axes[:, : len(runs)], label="Speed (m/s)", pad=0.02, aspect=25
    )
    bar.ax.spines["outline"].set_visible(False)
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=2 if marks else 3)
    if panels > 1:
        label_panels(axes)
    return figure


def _sums(
    result: "RunResult", view: _View, places: tuple[float, float], columns: int
) -> tuple[Array, Array]:
    """For each pixel, the number of points on paths that fall into it, and their summed speed."""
    counts, speeds = np.zeros((2, _ROWS * columns))
    (start, end), (low, high) = view.span, places
    longest, last = 1.5 * max(interval_of(result), (end - start) / columns), None
    for batch in view.samples(result, columns):
        rows = batch if last is None else pd.concat([last, batch])
        last = batch.loc[batch.time == batch.time.iloc[-1]]
        own = rows[["time", "place", "speed"]]
        changes = own.groupby(rows.vehicle.to_numpy()).diff(-1).to_numpy()
        # A path breaks off the corridor and at a teleport. A lone sample is a dot.
        joined = (-changes[:, 0] < longest) & (abs(changes[:, 1]) < 100 * -changes[:, 0])
        pixels = np.array([columns / (end - start), _ROWS / (high - low), 1.0])
        starts = (own.to_numpy() - [start, low, 0.0]) * pixels
        steps = np.where(joined[:, None], -changes, 0.0) * pixels
        length = math.ceil(np.abs(steps[:, :2]).max(initial=1.0))
        parts = max(min(length, _MOST_POINTS // max(len(steps), 1)), 1)
        x, y, speed = (starts + steps * (np.arange(parts) / parts)[:, None, None]).reshape(-1, 3).T
        y = y % _ROWS if view.lap else y
        cells = y.clip(0, _ROWS - 1).astype(int) * columns + x.clip(0, columns - 1).astype(int)
        counts += np.bincount(cells, minlength=len(counts))
        speeds += np.bincount(cells, speed, len(counts))
    return counts.reshape(_ROWS, columns), speeds.reshape(_ROWS, columns)


def _image(counts: Array, speeds: Array, scale: Normalize) -> NDArray[np.uint8]:
    """The fewer the paths, the wider they are drawn. A crowd of them merges into a field."""
    hit = (counts > 0).astype(np.float32)
    blur = float(np.clip(0.33 / math.sqrt(max(hit.mean(), 1e-6)), 0.6, 2.6))
    if _CROWDED < hit.mean() < _FULL:
        blur = 1.6
    means = (speeds / np.maximum(counts, 1.0)).astype(np.float32)
    weight, total = gaussian_filter(hit, blur), gaussian_filter(means, blur)
    image = SPEED_COLOURS(scale(total / np.maximum(weight, 1e-9)), bytes=True)
    # A lone line's weight peaks at 0.4 / blur.
    cover = np.clip((weight * blur - 0.05) / 0.22, 0.0, 1.0)[..., None]
    return (255 + cover * (image[..., :3] - np.float32(255))).astype(np.uint8)


def _draw_road(
    panel: Axes, scenario: Scenario, view: _View, origin: pd.Series, places: tuple[float, float]
) -> list[Artist]:
    """The warm-up, the detectors and the merge area. Returns the entries for a legend."""
    keys: list[Artist] = []
    if (warm := scenario.warm_up_end) > view.span[0]:
        panel.axvspan(view.span[0], warm, color="white", alpha=0.45, linewidth=0)
        panel.axvline(warm, color=GREY, linewidth=1.0, path_effects=_HALO)
        keys.append(Patch(color="#e9d5d3", label=f"warm-up, until {warm:g} s (pale)"))

    def draw(label: str, positions: Sequence[float], **style: Any) -> None:
        lines = [position - origin for position in positions]
        lines = [own for own in lines if own.max() >= places[0] and own.min() <= places[1]]
        for line in lines:
            panel.plot(line, linewidth=1.0, path_effects=_HALO, **style)
        keys.extend([key(label, linewidth=1.0, **style)] if lines else [])

    detectors = scenario.measure.detectors if scenario.measure else []
    if len(detectors) <= _MOST_DETECTORS:
        draw("detector", detectors, color=BLUE, linestyle="--")
    draw("merge area, from start to end", _merge_area(scenario), color=GREEN)
    return keys


def _merge_area(scenario: Scenario) -> tuple[float, ...]:
    if road := scenario.open_road:
        return () if road.junction is None else (road.junction, road.lane_end)
    if isinstance(scenario.road, MergeRoad):
        built = lay_out(scenario).site.road
        assert isinstance(built, Merge)
        return built.junction, built.lane_end
    return ()
