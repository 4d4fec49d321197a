"""How a string is drawn over time, in every figure of this paper."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...reports.kit import BLACK, string_colours
from ...runs.tables import string_vehicles

LABELS = {
    "speed": "Speed [m/s]",
    "acceleration": "Acceleration [m/s²]",
    "gap_error": "Gap error [m]",
    "time_gap": "The CAV's time gap [s]",
}

_SCALE_BAR = 4.0  # m
_LEADER: dict[str, Any] = {"color": BLACK, "ls": "--", "lw": 0.8}


def draw_string(panel: Axes, wide: pd.DataFrame) -> None:
    leader, *followers = string_vehicles(wide.columns)
    for name, colour in zip(followers, string_colours(len(followers)), strict=True):
        panel.plot(wide[name], color=colour, lw=0.9)
    panel.plot(wide[leader], **_LEADER)


def draw_propagation(panel: Axes, errors: pd.DataFrame, spacing: float) -> None:
    """Each follower's gap error about its own line, with `spacing` metres between the lines."""
    followers = string_vehicles(errors.columns)[1:]
    places = np.arange(1, len(followers) + 1)
    for place, name, colour in zip(places, followers, string_colours(len(places)), strict=True):
        panel.plot(place - errors[name] / spacing, color=colour, lw=0.9)
    start = errors.index[-1] * 0.8
    panel.plot([start, start], [1.25, 1.25 + _SCALE_BAR / spacing], color=BLACK, lw=1.2)
    panel.text(start, 1.25 + _SCALE_BAR / spacing / 2, f" {_SCALE_BAR:g} m", va="center", size=7.5)
    panel.set(ylabel="Gap error by follower", yticks=places, ylim=(len(places) + 0.9, 0.3))


def follower_key(count: int) -> list[Line2D]:
    colours = enumerate(string_colours(count), start=1)
    followers = [Line2D([], [], color=colour, label=f"Follower {n}") for n, colour in colours]
    return [Line2D([], [], label="Leader", **_LEADER), *followers]
