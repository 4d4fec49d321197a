"""The blocks that a report's sections are made of. All their text is plain, never markup."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from urllib.parse import quote

import pandas as pd
from matplotlib.figure import Figure

from ...measurement.claims import Claim, Value
from .formatting import format_value


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str


@dataclass(frozen=True)
class Notice:
    """A highlighted caveat, or if `calm` a mere remark."""

    text: str
    title: str = "Note"
    calm: bool = False


@dataclass(frozen=True)
class Link:
    """A link to an https address or a path relative to the report; a block or a table cell."""

    text: str
    target: str

    @property
    def href(self) -> str:
        # Quoting keeps a folder called "run #2" a path, and lets no other scheme through.
        return self.target if self.target.startswith("https://") else quote(self.target)


@dataclass(frozen=True)
class Code:
    """Preformatted text that folds away under its title."""

    text: str
    title: str = "Listing"


@dataclass(frozen=True)
class KeyFigures:
    """Tiles of (label, value, unit). Pass a value as a string to choose its format."""

    tiles: Sequence[tuple[str, Value, str]]


@dataclass(frozen=True)
class Column:
    """A table column, ready to show."""

    heading: str
    numeric: bool
    cells: list[str | Link]


@dataclass(frozen=True, eq=False)
class Table:
    """A DataFrame. Its index is shown unless it merely numbers the rows.

    Attributes:
        formats: A format specification by column, such as {"speed": ".2f", "share": ".0%"}.
        max_rows: A longer table is cut, and says so.
    """

    frame: pd.DataFrame
    caption: str = ""
    formats: Mapping[str, str] = field(default_factory=dict)
    max_rows: int = 500

    def __post_init__(self) -> None:
        names = {str(name) for name in (*self.frame.columns, *self.frame.index.names)}
        if unknown := sorted(set(self.formats) - names):
            raise ValueError(f"formats name columns that the table lacks: {', '.join(unknown)}")

    def columns(self) -> list[Column]:
        frame = self.frame.head(self.max_rows)
        index = frame.index
        series = list(frame.items())
        if index.name is not None or not pd.api.types.is_integer_dtype(index):
            levels = [(name, index.get_level_values(i)) for i, name in enumerate(index.names)]
            series = levels + series
        return [self._column("" if name is None else str(name), data) for name, data in series]

    def _column(self, heading: str, data: pd.Series | pd.Index) -> Column:
        spec = self.formats.get(heading, "")
        numeric = pd.api.types.is_numeric_dtype(data) and not pd.api.types.is_bool_dtype(data)
        cells = [cell if isinstance(cell, Link) else format_value(cell, spec) for cell in data]
        return Column(heading, numeric or heading in self.formats, cells)


@dataclass(frozen=True)
class Plot:
    """A figure, embedded in the page and saved as figures/<name>.png and .pdf."""

    name: str
    figure: Figure
    caption: str = ""

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w[\w.-]*", self.name):
            raise ValueError(
                f"a plot's name becomes a file name: use letters, digits, '.', '-' and '_', "
                f"not {self.name!r}"
            )


@dataclass(frozen=True)
class Cell:
    """One case of a `Grid`: a link to its report, a small figure, and its main claims."""

    link: Link
    plot: Plot
    claims: Sequence[Claim]


@dataclass(frozen=True)
class Grid:
    """Cases under the headings of their `columns`, and by the headings of their `rows`."""

    columns: Sequence[str]
    rows: Mapping[str, Sequence[Cell]]


Block = Paragraph | Notice | Link | Code | KeyFigures | Table | Plot
