"""The one door from the results, which compute, to `reports/`, which draws them."""

from base64 import b64encode
from html import escape
from typing import TYPE_CHECKING, Any

from ..controllers import StringwiseError

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


def reports() -> Any:
    """The functions of `reports.door`. Late, since they import the results, and matplotlib."""
    from .reports import door

    return door


def plot_against_theory(table: "DataFrame", x: str, by: str | None = None) -> "Figure":
    """The column `theory` as a line and `sumo` as markers, in a colour for each value of `by`."""
    return reports().theory_figure(table, x, by)


class PlotsItself:
    """As the last line of a cell, a result shows its summary line and its figure."""

    def plot(self) -> "Figure":
        raise NotImplementedError

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        shown: dict[str, Any] = {"text/plain": repr(self)}
        try:
            image = b64encode(reports().as_png(self.plot())).decode("ascii")
        except StringwiseError:  # there is nothing to draw
            return shown
        picture = f'<img src="data:image/png;base64,{image}" alt="">'
        return shown | {"text/html": f"<pre>{escape(repr(self))}</pre>{picture}"}
