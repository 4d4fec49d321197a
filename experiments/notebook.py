"""How results show themselves in a notebook."""

from base64 import b64encode
from html import escape
from typing import TYPE_CHECKING, Any

from ..controllers import StringwiseError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlotsItself:
    """As the last line of a cell, a result shows its summary line and its figure."""

    def plot(self) -> "Figure":
        raise NotImplementedError

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        from .reporting.style import as_png

        shown: dict[str, Any] = {"text/plain": repr(self)}
        try:
            image = b64encode(as_png(self.plot())).decode("ascii")
        except StringwiseError:  # there is nothing to draw
            return shown
        picture = f'<img src="data:image/png;base64,{image}" alt="">'
        return shown | {"text/html": f"<pre>{escape(repr(self))}</pre>{picture}"}
