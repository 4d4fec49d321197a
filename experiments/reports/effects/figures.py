"""Measures against the share, each with the interval of its difference from the baseline."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....controllers import StringwiseError
from ...effects import Effect
from ...measurement.frames import where
from ...runs.metrics.labels import LABELS
from ..kit import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILLION, literal, new_figure, styled
from ..kit.panels import finish, guide, key, markers

LEADING = "throughput", "mean_delay"

_STYLES = (BLUE, "o"), (VERMILLION, "s"), (GREEN, "^"), (ORANGE, "D"), (PURPLE, "v"), (BLACK, "P")
_APART = 1.2  # % of share between the controllers, so that their bars do not hide each other
_HEADROOM = 1.3  # a capacity further above the demand and the flows limits nothing
_SHORT = {"mean_time_loss": "Mean time loss", "waiting_vehicles": "Vehicles left waiting"}
_CAPACITY, _DEMAND = {"ls": "--", "lw": 0.8}, {"color": BLACK, "ls": ":", "lw": 1.0}


def measured(effect: Effect) -> list[str]:
    """The measures that some pair of runs has."""
    return list(dict.fromkeys(effect.effects.query("pairs > 0")["measure"]))


@styled
def effect_figure(effect: Effect, measures: Sequence[str] = ()) -> Figure:
    if not measured(effect):
        raise StringwiseError("no pair of runs came to its end, so there is nothing to draw.")
    measures = measures or LEADING
    columns = len(measures) if len(measures) <= 3 else 2 if len(measures) == 4 else 3
    rows = math.ceil(len(measures) / columns)
    figure, axes = new_figure(rows, columns, width=8.4, height=2.3 * rows + 0.5)
    styles = dict(zip(dict.fromkeys(effect.effects["controller"]), cycle(_STYLES)))
    keys = [key(literal(name), **markers(*style, ls="-")) for name, style in styles.items()]
    keys.append(key("baseline", color=GREY, lw=0.8))
    panels = axes.ravel()[: len(measures)]
    for panel, measure in zip(panels, measures, strict=True):
        _against_share(panel, effect, measure, styles)
        keys += _limits(panel, effect, styles) if measure == "throughput" else []
    for spare in axes.ravel()[len(measures) :]:
        spare.remove()
    if max(effect.effects["pairs"]) == 1:
        figure.suptitle("One seed, without intervals: these differences may be chance")
    widest = max(len(str(each.get_label())) for each in keys)
    return finish(figure, panels, keys, min(len(keys), 6 if widest < 20 else 3))


def caption(effect: Effect, measures: Sequence[str] = LEADING) -> str:
    text = (
        "Each marker is the baseline plus the mean difference from it, seed by seed. A bar is that "
        "difference's 95 % interval: if it crosses the grey line, there is no clear effect."
    )
    if "mean_delay" in measures:
        text += " The delay includes the wait to enter."
    if "throughput" in measures and len(effect.capacities):
        text += " The capacity is theory's for the mix in steady driving"
        road = effect.cases[0].scenario.open_road
        text += ", without the merge." if road and road.junction else "."
    return text


def _against_share(
    panel: Axes, effect: Effect, measure: str, styles: dict[str, tuple[str, str]]
) -> None:
    label, unit, _ = LABELS[measure]
    baseline = where(effect.runs, share=0.0).loc[:, measure].astype(float).mean()
    shares = 100 * np.unique([case.share for case in effect.cases])
    apart = _APART * shares[-1] / 100
    for place, (name, (colour, marker)) in enumerate(styles.items()):
        own = where(effect.effects, controller=name, measure=measure)
        share, difference, high = own[["share", "difference", "high"]].to_numpy(float).T
        x, y = 100 * share + apart * (place - (len(styles) - 1) / 2), baseline + difference
        panel.plot([0, *x], [baseline, *y], color=colour)
        panel.errorbar(x, y, high - difference, **markers(colour, marker, elinewidth=1, capsize=2))
    if np.isfinite(baseline):
        guide(panel, baseline)
    else:
        panel.text(0.5, 0.5, "not measured", ha="center", transform=panel.transAxes)
    short = _SHORT.get(measure, label.partition(",")[0])
    panel.set_xlabel("Share [%]")
    panel.set_ylabel(f"{short} [{unit}]" if unit else short)
    if len(shares) <= 6:
        panel.set_xticks(shares)


def _limits(panel: Axes, effect: Effect, styles: dict[str, tuple[str, str]]) -> list[Line2D]:
    """What bounds the throughput of an open road: its demand, and the capacity of the mix."""
    if not (demand := effect.cases[0].scenario.demand):
        return []
    guide(panel, demand.main + (demand.ramp or 0.0), **_DEMAND)
    keys, ceiling = [key("demand", **_DEMAND)], _HEADROOM * panel.get_ylim()[1]
    capacities = effect.capacities
    if min(capacities["capacity"], default=math.inf) >= ceiling:
        return keys
    for name, (colour, _) in styles.items():
        own = capacities[(capacities["controller"] == name) | (capacities["share"] == 0)]
        panel.plot(100 * own["share"], own["capacity"], color=colour, **_CAPACITY)
    if panel.get_ylim()[1] > ceiling:
        lowest = panel.dataLim.y0
        panel.set_ylim(lowest - 0.05 * (ceiling - lowest), ceiling)
    return [*keys, key("predicted capacity", color=GREY, **_CAPACITY)]
