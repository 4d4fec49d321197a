"""The look of every figure. It uses no pyplot and leaves the caller's rcParams as they were."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import wraps
from io import BytesIO
from pathlib import Path
from string import ascii_lowercase
from typing import Any, ParamSpec, TypeVar, overload

import matplotlib.style
import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import ListedColormap, Normalize, to_hex
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

# Okabe and Ito's palette, which stays distinct under the common colour-vision deficiencies.
BLUE = "#0072B2"
VERMILLION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
PURPLE = "#CC79A7"
SKY_BLUE = "#56B4E9"
BLACK = "#000000"
GREY = "#767676"  # not one of theirs: for guides and context

PAGE_WIDTH = 7.0  # in, both columns of a journal page
_PANEL_HEIGHT = 2.4  # in

_RC: dict[str, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.prop_cycle": cycler(color=[BLUE, VERMILLION, GREEN, ORANGE, PURPLE, SKY_BLUE, BLACK]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0.02,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.fontsize": 8,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.85,
    "savefig.dpi": 220,
    "agg.path.chunksize": 20_000,  # Agg refuses very long noisy lines in one piece
    "pdf.fonttype": 42,  # publishers reject Type 3 fonts
}


class _NotebookFigure(Figure):
    """A notebook shows a plain `Figure` only once pyplot has been set up."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def as_png(figure: Figure) -> bytes:
    """At a resolution for the screen."""
    image = BytesIO()
    with styled():
        figure.savefig(image, format="png", dpi=110)
    return image.getvalue()


_P = ParamSpec("_P")
_R = TypeVar("_R")


@overload
def styled() -> AbstractContextManager[None]: ...
@overload
def styled(draw: Callable[_P, _R]) -> Callable[_P, _R]: ...
def styled(
    draw: Callable[_P, _R] | None = None,
) -> Callable[_P, _R] | AbstractContextManager[None]:
    """Apply the style while drawing, as `@styled` or `with styled():`."""
    if draw is None:
        return matplotlib.style.context(["default", _RC])

    @wraps(draw)
    def wrapper(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        with styled():
            return draw(*args, **kwargs)

    return wrapper


@styled
def new_figure(
    rows: int = 1,
    columns: int = 1,
    *,
    width: float = PAGE_WIDTH,
    height: float | None = None,
    **subplot_options: Any,
) -> tuple[Figure, NDArray[Any]]:
    """A figure, sized in inches, and its axes as a `rows` by `columns` array.

    Further options, such as `sharex`, go to `Figure.subplots`.
    """
    height = _PANEL_HEIGHT * rows + 0.4 if height is None else height
    figure = _NotebookFigure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **subplot_options)


@styled
def save_figure(figure: Figure, folder: Path, name: str) -> Path:
    """Save <name>.png and <name>.pdf in `folder`, and return the path of the PNG."""
    folder.mkdir(parents=True, exist_ok=True)
    png = folder / f"{name}.png"
    figure.savefig(png)
    # The layout is solved now; solving it again would take as long as drawing.
    engine = figure.get_layout_engine()
    figure.set_layout_engine(None)
    try:
        # Without a date, the same figure gives the same file.
        with _plain_fonts():
            figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
    finally:
        figure.set_layout_engine(engine)
    return png


@contextmanager
def _plain_fonts() -> Iterator[None]:
    """Embed fonts without their typesetting rules, which would take half of a PDF's time.

    A PDF places each glyph itself. Matplotlib has no option for this, so it goes by the default of
    fontTools; should that move, saving is merely slower.
    """
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    before = dropped.copy()
    dropped += ["GSUB", "GPOS", "GDEF", "MATH", "kern"]
    try:
        yield
    finally:
        dropped[:] = before


def string_colours(count: int) -> list[str]:
    """A colour for each of `count` vehicles, from the dark head of a string to its light tail."""
    # The last part of viridis is too pale for a line on white.
    return [to_hex(rgba) for rgba in colormaps["viridis"](np.linspace(0.0, 0.88, count))]


@styled
def string_colourbar(
    figure: Figure,
    axes: Axes | Iterable[Axes],
    count: int,
    *,
    first: int = 0,
    label: str = "Position in string",
) -> Colorbar:
    """The key to `string_colours(count)` beside `axes`, with vehicles numbered from `first`."""
    scale = ScalarMappable(
        Normalize(first - 0.5, first + count - 0.5), ListedColormap(string_colours(count))
    )
    ticks = MaxNLocator(nbins=6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1)
    bar = figure.colorbar(scale, ax=_flatten(axes), label=label, ticks=ticks, pad=0.02, aspect=30)
    bar.ax.spines["outline"].set_visible(False)
    bar.ax.invert_yaxis()  # the head on top
    return bar


@styled
def label_panels(axes: Axes | Iterable[Axes]) -> None:
    """Mark the panels (a), (b), ... in reading order, at the left of their titles."""
    for number, panel in enumerate(_flatten(axes)):
        repeats, letter = divmod(number, len(ascii_lowercase))
        panel.set_title(f"({ascii_lowercase[letter] * (repeats + 1)})", loc="left", weight="bold")


def literal(text: object) -> str:
    """A user's text, such as a vehicle id, escaped so that a figure shows it as it is."""
    escaped = str(text).replace("$", r"\$")
    # Legends skip a label that starts with an underscore; a zero-width space hides it from them.
    return f"\u200b{escaped}" if escaped.startswith("_") else escaped


def _flatten(axes: Axes | Iterable[Axes]) -> list[Axes]:
    if isinstance(axes, Axes):
        return [axes]
    return [panel for part in axes for panel in _flatten(part)]
