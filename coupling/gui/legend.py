"""The title and the key to the colours, as a banner across the top of the view."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont

from ...sumo_networks.gui_settings import BACKGROUND, INK
from .colors import CHANGED, MODE_COLORS, PLATOONS, UNIT, ramp

SIZE = (2048, 64)  # sumo-gui would blur any other size by scaling it to powers of two

_MARGIN, _TITLE_ROW, _KEY_ROW = 14, 18, 41
_BAR = 260
_LONGEST_TITLE = 90


@cache
def font(size: int, bold: bool = False) -> ImageFont.FreeTypeFont:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    return ImageFont.truetype(Path(get_data_path()) / "fonts" / "ttf" / name, size)


def draw_legend(
    title: str,
    speeds: Sequence[float] | None,
    modes: bool,
    units: bool,
    events: bool = False,
    platoons: bool = False,
) -> Image.Image:
    image = Image.new("RGB", SIZE, BACKGROUND)
    draw = ImageDraw.Draw(image)
    title = " ".join(title.split())
    if len(title) > _LONGEST_TITLE:
        title = title[: _LONGEST_TITLE - 1] + "…"
    draw.text((_MARGIN, _TITLE_ROW), title, INK, font(15, bold=True), "lm")

    x = _MARGIN if speeds is None else _speed_bar(draw, _MARGIN, speeds)
    if modes:
        for mode, color in MODE_COLORS.items():
            draw.rounded_rectangle((x, _KEY_ROW - 4, x + 14, _KEY_ROW + 4), 2, color)
            x = _caption(draw, x + 19, mode.name.lower())
    elif speeds is None:
        x = _caption(draw, x, "Vehicles are coloured by your GUI settings.")
    if events:
        draw.ellipse((x, _KEY_ROW - 6, x + 12, _KEY_ROW + 6), outline=CHANGED, width=2)
        x = _caption(draw, x + 18, "changed by an event")
    if platoons:
        for left, color in zip((x, x + 16), PLATOONS, strict=False):
            draw.rectangle((left, _KEY_ROW - 5, left + 13, _KEY_ROW + 5), color)
        x = _caption(draw, x + 35, "platoons")
    if units:
        draw.ellipse((x, _KEY_ROW - 5, x + 10, _KEY_ROW + 5), UNIT)
        _caption(draw, x + 16, "roadside unit, its range and the time gaps that it commands")
    return image


def _caption(draw: ImageDraw.ImageDraw, x: int, text: str) -> int:
    """Returns where the next entry starts."""
    draw.text((x, _KEY_ROW), text, INK, font(12), "lm")
    return x + round(draw.textlength(text, font(12))) + 13


def _speed_bar(draw: ImageDraw.ImageDraw, x: int, speeds: Sequence[float]) -> int:
    x = _caption(draw, x, "Speed (m/s)")
    for pixel in range(_BAR + 1):
        draw.line((x + pixel, _KEY_ROW - 4, x + pixel, _KEY_ROW + 4), ramp(pixel / _BAR))
    for index, speed in enumerate(speeds):
        place = (x + _BAR * index / (len(speeds) - 1), _KEY_ROW + 14)
        draw.text(place, f"{speed:g}", INK, font(11), "mm")
    return x + _BAR + 28
