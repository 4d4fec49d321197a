"""The colours of vehicles and overlays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from PIL import ImageColor

from ..driver import Driver
from ..dynamics.vehicles import Mode

GUIDE = "#2b3340"
MARKING = "#8a95a5"
UNIT = "#d58cff"
RANGE = "#d58cff2e"
CHANGED = "#ffffff"
#: Dark, so that the vehicles stand out on them.
PLATOONS = ("#2456a8", "#9a3f7c", "#2c7a48", "#94621c")

#: From slow to fast. All are bright, to stand out on asphalt.
_SPEED_RAMP = ("#ff4a3d", "#ff9f1c", "#ffe95c", "#6fe3b4", "#38b6ff")
_CHANNELS = np.array([ImageColor.getrgb(color) for color in _SPEED_RAMP]).T

MODE_COLORS = {
    Mode.SUMO: "#a9b1bc",
    Mode.PROFILE: "#ffffff",
    Mode.FOLLOW: "#38b6ff",
    Mode.FALLBACK: "#ffe95c",
    Mode.CRUISE: "#3ddc97",
    Mode.GUARD: "#ff8ad1",
    Mode.SATURATED: "#ff9f1c",
    Mode.ENVELOPE: "#ff4a3d",
    Mode.HELD: "#8c7bff",
}


def rgba(color: str) -> tuple[int, ...]:
    return (*ImageColor.getrgb(color), 255)[:4]


def ramp(fraction: float) -> str:
    """The colour this far along the speed scale."""
    marks = np.linspace(0.0, 1.0, len(_SPEED_RAMP))
    return "#" + "".join(f"{round(np.interp(fraction, marks, c)):02x}" for c in _CHANNELS)


def speed_color(speed: float, speeds: Sequence[float]) -> str:
    return ramp(float(np.interp(speed, speeds, np.linspace(0.0, 1.0, len(speeds)))))


def speed_stops(speeds: Sequence[float]) -> dict[float, str]:
    """Colours for SUMO to interpolate. The marks are evenly spaced in colour, if not in speed."""
    marks = np.linspace(0.0, 1.0, len(speeds))
    fractions = np.union1d(marks, np.linspace(0.0, 1.0, len(_SPEED_RAMP)))
    return {round(float(np.interp(f, marks, speeds)), 6): ramp(f) for f in fractions}


class ModePainter:
    """Gives each vehicle the colour of its mode, when that changes."""

    def __init__(self, sumo: Any) -> None:
        self._domain = sumo.vehicle
        self._shown: dict[str, int] = {}

    def paint(self, driver: Driver) -> None:
        modes = dict.fromkeys(self._domain.getIDList(), Mode.SUMO.value)
        modes |= zip(driver.vehicles.ids, driver.latest.mode.tolist(), strict=False)
        for vehicle, mode in modes.items() - self._shown.items():
            self._domain.setColor(vehicle, rgba(MODE_COLORS[Mode(mode)]))
        self._shown = modes

    def color_of(self, vehicle: str) -> str:
        return MODE_COLORS[Mode(self._shown[vehicle])]
