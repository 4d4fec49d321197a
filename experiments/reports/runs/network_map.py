"""A map of a user's network: mean speeds by edge, their change, and where trouble struck."""

from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote
from xml.sax.saxutils import unescape

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from sumolib.xml import parse_fast

from ....controllers import InputError
from ....controllers.base import Array
from ....sumo_networks.outputs import CONFIG
from ....sumo_networks.xml_files import read
from ...runs.result import RunResult
from ...runs.sampling import has_columns, interval_of, pieces, time_span
from ...scenario import Scenario
from ..kit import BLUE, GREEN, VERMILLION, Plot, label_panels, new_figure, styled
from ..kit.panels import key
from .time_space import SPEED_COLOURS

_CHANGE_COLOURS = LinearSegmentedColormap.from_list("change", [VERMILLION, "#d8d8d8", BLUE])
_LEAST_TIME = 10.0  # vehicle-seconds on an edge in both runs, for a change
_CELL = 40.0  # m, within which the envelope's strikes count as one place
_DOT = 10.0  # m between the recorded places that stand in for a missing network
_MOST_PLACES = 15
_MOST_COLLISIONS = 200
_MOST_SHAPES = 20_000  # of each: edges with traffic, those without, and dots


@dataclass(frozen=True, eq=False)
class _Survey:
    edges: pd.DataFrame  # `speed` and `seconds`, by id
    dots: pd.DataFrame  # `edge`, `x` and `y`
    overruled: pd.DataFrame  # `x`, `y` and `seconds`, the longest first
    collisions: pd.DataFrame  # `x` and `y`


def map_plot(result: "RunResult", scenario: Scenario) -> Plot | None:
    """None if no vehicle's place was recorded after the warm-up."""
    if not has_columns(result, ["edge", "x", "y"]):
        return None
    span = scenario.warm_up_end, time_span(result)[1]
    survey = _survey(result, span)
    if survey is None:
        return None
    caption = "Mean speed of the recorded vehicles on each edge"
    caption += ", after the warm-up." if span[0] > 0 else "."
    change, baseline = None, result.baseline
    if baseline and has_columns(baseline, ["edge"]) and len(usual := _edges(baseline, span)):
        own, usual = (edges.loc[edges.seconds >= _LEAST_TIME] for edges in (survey.edges, usual))
        change = (own.speed - usual.speed).dropna()
    if change is not None and len(change):
        caption += (
            " The change is that of one seed, so it may be chance; it is left out where either "
            f"run has under {_LEAST_TIME:g} vehicle-seconds."
        )
    if missing := (result.events.event == "collision").sum() - len(survey.collisions):
        caption += f" Collisions that are not shown: {missing}; events.csv has them all."
    shapes, others = _shapes(result.folder, survey)
    if not shapes:
        caption += " The network's file has moved or changed, so recorded places stand in for it."
    return Plot("map", _figure(survey, change, shapes, others), caption)


def _edges(result: "RunResult", span: tuple[float, float]) -> pd.DataFrame:
    totals = pd.DataFrame({"sum": [], "count": []})
    for batch in pieces(result, ["edge", "speed"], span=span):
        totals = totals.add(batch.groupby("edge").speed.agg(["sum", "count"]), fill_value=0)
    totals = totals.loc[[not str(name).startswith(":") for name in totals.index]]
    seconds = totals["count"] * interval_of(result)
    return pd.DataFrame({"speed": totals["sum"] / totals["count"], "seconds": seconds})


def _survey(result: "RunResult", span: tuple[float, float]) -> _Survey | None:
    edges = _edges(result, span).nlargest(_MOST_SHAPES, "seconds")
    if edges.empty:
        return None
    events, interval = result.events, interval_of(result)
    crashes = events.loc[events.event == "collision", ["time", "vehicle"]].head(_MOST_COLLISIONS)
    dots, overruled, collisions = None, None, {}
    for batch in pieces(result, ["vehicle", "edge", "x", "y", "mode"]):
        batch = batch.dropna(subset="x")
        involved = batch.loc[batch.vehicle.isin(crashes.vehicle)]
        for time, vehicle in crashes.to_numpy() if len(involved) else ():
            # By the collision's own sample, SUMO may have teleported the vehicle.
            just_before = (time - involved.time).between(1e-6, interval + 1e-6)
            for place in involved.loc[just_before & (involved.vehicle == vehicle)].itertuples():
                collisions[time, vehicle] = place.x, place.y
        batch = batch.loc[batch.time >= span[0]]
        places = batch.loc[batch.edge.isin(edges.index), ["edge", "x", "y"]]
        dots = places if dots is None else pd.concat([dots, places])
        dots = dots.loc[~(dots[["x", "y"]] // _DOT).duplicated().to_numpy()]
        dots = dots.sample(_MOST_SHAPES, random_state=0) if len(dots) > _MOST_SHAPES else dots
        struck = batch.loc[batch["mode"] == "envelope", ["x", "y"]].assign(count=1)
        sums = struck.groupby([struck.x // _CELL, struck.y // _CELL]).sum()
        overruled = sums if overruled is None else overruled.add(sums, fill_value=0)
    assert dots is not None
    assert overruled is not None
    most = overruled.nlargest(_MOST_PLACES, "count")
    places = most[["x", "y"]].div(most["count"], axis=0).assign(seconds=most["count"] * interval)
    hits = pd.DataFrame(list(collisions.values()), columns=["x", "y"], dtype=float)
    return _Survey(edges, dots, places, hits)


def _shapes(folder: Path, survey: _Survey) -> tuple[dict[str, Array], list[Array]]:
    """The edges with traffic, and others around them. Nothing if the file is not the run's."""
    wanted = set(survey.edges.index)
    low, high = _bounds(survey)
    shapes, others = {}, []
    try:
        option = read(folder / "sumo" / CONFIG).find("net-file")
        for name in ("" if option is None else option.get("value", "")).split(","):
            # Line by line: sumolib's whole network would take minutes and gigabytes for a city.
            for lane in parse_fast(str(folder / "sumo" / unquote(name)), "lane", ["id", "shape"]):
                edge, _, index = unescape(lane.id).rpartition("_")
                room = len(others) < _MOST_SHAPES and edge[:1] != ":"
                if index == "0" and (edge in wanted or room):
                    shape = np.array([at.split(",")[:2] for at in lane.shape.split()], float)
                    if edge in wanted:
                        shapes[edge] = shape
                    elif ((shape >= low) & (shape <= high)).all(axis=1).any():
                        others.append(shape)
    except (InputError, OSError, ValueError, EOFError):
        return {}, []
    return (shapes, others) if len(shapes) == len(wanted) else ({}, [])


def _bounds(survey: _Survey) -> tuple[Array, Array]:
    """The corners of the map: around the traffic, and never a mere strip."""
    places = pd.concat([survey.dots, survey.collisions])[["x", "y"]].to_numpy(float)
    low, high = places.min(axis=0), places.max(axis=0)
    size = np.maximum(1.1 * (high - low), max(0.4 * (high - low).max(), 100.0))
    return (low + high - size) / 2, (low + high + size) / 2


def _to_the_right(shape: Array, distance: float) -> Array:
    """So that a street's two directions do not hide each other."""
    along = np.gradient(shape, axis=0) if len(shape) > 1 else np.zeros_like(shape)
    along = along / np.maximum(np.linalg.norm(along, axis=1, keepdims=True), 1e-9)
    return shape + distance * along[:, ::-1] * [1.0, -1.0]


@styled
def _figure(
    survey: _Survey, change: pd.Series | None, shapes: dict[str, Array], others: list[Array]
) -> Figure:
    speeds = survey.edges.speed
    speed_scale = ScalarMappable(Normalize(0.0, max(speeds.max(), 0.1)), SPEED_COLOURS)
    layers = [("This run", "Mean speed (m/s)", speeds, speed_scale, "neither")]
    if change is not None and len(change):
        most = max(float(change.abs().quantile(0.98)), 1.0)
        scale = ScalarMappable(Normalize(-most, most), _CHANGE_COLOURS)
        title, label = "Against no takeover, one seed", "Change of mean speed (m/s)"
        layers.append((title, label, change, scale, "both"))
    low, high = _bounds(survey)
    across, up = high - low
    height = float(np.clip(6.2 / len(layers) * up / across, 1.4, 3.4)) + 1.5
    figure, axes = new_figure(1, len(layers), height=height, sharex=True, sharey=True)
    width = 2.0 if len(speeds) < 1000 else 0.7
    shapes = {k: _to_the_right(v, 0.002 * width * max(across, up)) for k, v in shapes.items()}
    for panel, (title, label, values, scale, extend) in zip(axes.flat, layers, strict=True):
        if shapes:
            quiet = others + [shape for name, shape in shapes.items() if name not in values.index]
            lines = [*quiet, *(shapes[str(name)] for name in values.index)]
            colours = [(0.8, 0.8, 0.8, 1.0)] * len(quiet) + list(scale.to_rgba(values.to_numpy()))
            widths = [0.4] * len(quiet) + [width] * len(values)
            many = len(lines) > 2000
            panel.add_collection(
                LineCollection(lines, colors=colours, lw=widths, capstyle="round", rasterized=many)
            )
        else:
            dots = survey.dots.loc[survey.dots.edge.isin(values.index)]
            colours = scale.to_rgba(values.loc[dots.edge].to_numpy())
            panel.scatter(dots.x, dots.y, s=4, c=colours, linewidths=0, rasterized=True)
        panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x (m)")
        panel.set_title(title * (len(layers) > 1))
        panel.grid(False)
        place = {"location": "bottom", "shrink": 0.8, "aspect": 30 * (3 - len(layers))}
        bar = figure.colorbar(scale, ax=panel, label=label, extend=extend, **place)
        bar.ax.spines["outline"].set_visible(False)
    axes[0, 0].set_ylabel("y (m)")
    if keys := _draw_trouble(axes[0, 0], survey):
        figure.legend(handles=keys, loc="outside lower center", ncols=2)
    if len(layers) > 1:
        label_panels(axes)
    return figure


def _draw_trouble(panel: Axes, survey: _Survey) -> list[Artist]:
    keys: list[Artist] = []
    if len(places := survey.overruled):
        longest = places.seconds.max()
        sizes = 10 + 110 * places.seconds / longest
        panel.scatter(places.x, places.y, s=sizes, fc="none", ec=GREEN, lw=1.0, zorder=3)
        label = f"where the safety envelope overruled most (largest: {longest:,.1f} s)"
        keys.append(key(label, ls="", marker="o", ms=7, mfc="none", color=GREEN))
    if len(places := survey.collisions):
        style = {"ls": "", "marker": "X", "ms": 8, "color": "red", "mec": "white", "mew": 0.6}
        keys += panel.plot(places.x, places.y, label="collision", zorder=4, **style)
    return keys
