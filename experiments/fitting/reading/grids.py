"""Finds the table in a CSV file, a workbook or a Parquet file, and keeps the columns of use."""

import csv
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....controllers import InputError
from ....controllers.errors import suggest
from ...storage.text_files import LARGEST_FILE
from .headings import Heading, factor, understand
from .source import Source

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 100  # rows that are not blank

Row = tuple[int, Sequence[Any]]  # with its line number


@dataclass(frozen=True)
class Grid:
    """`cells` has a column for each heading's index, and the line numbers as its index."""

    above: list[list[str]]
    headings: list[Heading]
    cells: pd.DataFrame

    @property
    def lines(self) -> NDArray[np.int64]:
        return self.cells.index.to_numpy()


def from_text(text: str, source: Source) -> Grid:
    tables = {mark: _text_rows(text, mark, source) for mark in _DELIMITERS}
    return _first_table(tables, source)[1]


def from_workbook(data: bytes, source: Source) -> Grid:
    from zipfile import ZipFile

    from openpyxl import load_workbook

    try:
        with ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > 4 * LARGEST_FILE:
                raise source.error("unpacks to more than 1 GB. Keep only the part that is needed.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            tables = {}
            for sheet in sorted(book.worksheets, key=lambda s: s.sheet_state != "visible"):
                sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
                tables[sheet.title] = _filled(enumerate(sheet.iter_rows(values_only=True), 1))
            title, grid = _first_table(tables, source)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise source.error(f"not a readable workbook ({error}). Save it as .xlsx or CSV.") from None
    if len(tables) > 1:
        source.note(f"Of {len(tables)} sheets, the first with trajectories was read: '{title}'.")
    return grid


def from_parquet(source: Source) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(source.path) as file:
            source.check_size(file.metadata.num_rows)
            names = file.schema_arrow.names
            headings = understand(names, source.columns)
            if not _is_header(headings, source):
                raise _no_header([[(1, names)]], source)
            table = file.read([names[heading.index] for heading in headings])
    except (pa.ArrowException, OSError) as error:
        raise source.error(f"not a readable Parquet file ({error}). Write it again.") from None
    cells = pd.DataFrame({h.index: table[names[h.index]].to_pandas() for h in headings})
    return Grid([], headings, cells.set_axis(np.arange(1, len(cells) + 1)))


def _text_rows(text: str, delimiter: str, source: Source) -> Iterator[Row]:
    def lines() -> Iterator[str]:  # one at a time: most delimiters are given up early
        start = 0
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text)
            yield text[start:end]
            start = end

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    widths = []
    try:
        for line, cells in _filled((reader.line_num, cells) for cells in reader):
            if any(cell.count("\n") > 3 for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            # Between spaces an empty cell leaves no trace, and would shift its neighbours.
            if delimiter == " " and not set(cells[0]) - set("0123456789.,-"):
                widths = [*widths[:1], sum(map(bool, cells))]
                if widths[0] != widths[-1]:
                    raise csv.Error("cells are missing between spaces")
            yield line, cells
    except csv.Error as error:
        raise source.error(f"{error}. Save it again as CSV.", reader.line_num) from None


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(_text, row[1])))


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _is_header(headings: list[Heading], source: Source) -> bool:
    return {"time", "speed", *source.columns} <= {heading.role for heading in headings}


def _first_table(tables: dict[str, Iterator[Row]], source: Source) -> tuple[str, Grid]:
    tops: list[list[Row]] = []
    failure = None
    for name, rows in tables.items():
        tops.append(top := [])
        header = None
        try:
            for line, cells in islice(rows, _HEADER_WITHIN):
                top.append((line, texts := list(map(_text, cells))))
                if _is_header(headings := understand(texts, source.columns), source):
                    header = headings
                    break
        except InputError as error:  # perhaps only under this delimiter
            failure = failure or (error if len(tops) == 1 else None)
        if header:
            return name, _collect([list(cells) for _, cells in top], header, rows, source)
    raise failure or _no_header(tops, source)


def _no_header(tops: list[list[Row]], source: Source) -> InputError:
    def likeness(row: Row) -> tuple[int, int]:
        return len(understand(row[1], source.columns)), sum(c[:1].isalpha() for c in row[1])

    rows = [row for top in tops for row in top]
    if not rows:
        return source.error("is empty. Name a file of trajectories.")
    line, cells = max(rows, key=likeness)
    names = [cell[:40] for cell in cells if cell]
    found = {heading.role for heading in understand(cells, source.columns)}
    role = next(role for role in (*source.columns, "time", "speed") if role not in found)
    if role in source.columns:
        wanted = source.columns[role]
        return source.error(f"there is no column '{wanted}'. {suggest(wanted, names)}", line)
    return source.error(
        f"no {role} column among {', '.join(names[:12])}{', ...' * (len(names) > 12)}. Name it "
        f"with --column {role}=NAME, or add a header row.",
        line,
    )


def _collect(
    top: list[list[str]], headings: list[Heading], rows: Iterator[Row], source: Source
) -> Grid:
    header = top[-1]
    width = max(index for index, cell in enumerate(header) if cell) + 1
    vehicles = sum(heading.role == "speed" for heading in headings)
    lines, kept = [], []
    for line, cells in rows:
        first = _text(cells[0])
        is_remark = len(cells) < width or not any(map(_text, cells[1:]))
        if first.startswith("#") and is_remark:
            continue
        if first == header[0] and list(map(_text, cells[:width])) == header[:width]:
            continue  # files were joined
        if surplus := next(filter(None, map(_text, cells[width:])), None):
            raise source.error(
                f"'{surplus[:40]}' stands beyond the header's {width} columns. If commas are "
                "decimal marks, separate the cells with semicolons; otherwise name its column.",
                line,
            )
        values = [cells[h.index] if h.index < len(cells) else None for h in headings]
        if not kept and (with_units := _unit_row(headings, values)):
            headings = with_units
            continue
        lines.append(line)
        kept.append(values)
        source.check_size(len(kept) * vehicles)
    columns = [heading.index for heading in headings]
    return Grid(top[:-1], headings, pd.DataFrame(kept, np.array(lines, int), columns, object))


def _unit_row(headings: list[Heading], values: list[Any]) -> list[Heading] | None:
    pairs = [(heading, _text(value)) for heading, value in zip(headings, values, strict=True)]
    if not any(heading.role == "time" and factor("time", text) for heading, text in pairs):
        return None
    return [replace(heading, unit=text or heading.unit) for heading, text in pairs]
