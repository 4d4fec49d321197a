"""Finds the table in a CSV file, a workbook or a Parquet file, and keeps the columns of use."""

import csv
import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....controllers import InputError
from .forms import Form
from .headers import Header, Top, check_axis, find_header, no_header, read_header
from .headings import Heading, factor
from .source import Source, listed

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 100  # rows that are not blank
_CHUNK = 20_000  # rows that are held as Python objects

Row = tuple[int, Sequence[Any]]  # with its line number


@dataclass(frozen=True)
class Grid:
    """`cells` has a column for each heading's index, and the line numbers as its index."""

    above: list[list[str]]
    headings: list[Heading]
    cells: pd.DataFrame
    form: Form | None
    source: Source

    @property
    def lines(self) -> NDArray[np.int64]:
        return self.cells.index.to_numpy()

    @property
    def is_wide(self) -> bool:
        return any(heading.label is not None for heading in self.headings)

    @property
    def is_one_log(self) -> bool:
        """Whether it holds one car, and nothing of the car ahead."""
        ids = [self.cells.loc[:, h.index] for h in self.headings if h.role == "vehicle"]
        is_pair = any(heading.role == "predecessor_speed" for heading in self.headings)
        return not (self.is_wide or is_pair or any(1 < i.nunique() < len(i) for i in ids))


def from_text(text: str, source: Source) -> Grid:
    mark, header, top = _text_header(text, source)
    return _collect(top, header, _text_rows(text, mark, source), "string[pyarrow]", source)


def vehicles_in_a_row(beginning: str, source: Source) -> int:
    return _text_header(beginning, source)[1].vehicles_in_a_row


def from_workbook(data: bytes, rows: int, source: Source) -> list[Grid]:
    """The first sheet with trajectories; or all, if each is one car's. `rows` is their sum."""
    from openpyxl import load_workbook

    def filled(sheet: Any) -> Iterator[Row]:
        return _filled(enumerate(sheet.iter_rows(values_only=True), 1))

    def grid(sheet: Any, header: Header) -> Grid:
        own = replace(source, sheet=sheet.title) if len(found) > 1 else source
        own.check_size(min(stated[sheet] or 0, rows) * header.vehicles_in_a_row)
        return _collect(tops[sheet], header, filled(sheet), object, own)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            stated = {sheet: sheet.max_row for sheet in book.worksheets}
            for sheet in stated:
                sheet.reset_dimensions()  # pyright: ignore[reportAttributeAccessIssue]
            tops = {sheet: _top(filled(sheet)) for sheet in stated}
            found = {s: h[1] for s in tops if (h := find_header({"": tops[s]}, source))}
            if not found:
                raise no_header(list(tops.values()), source)
            found = {s: h for s, h in found.items() if s.sheet_state == "visible"} or found
            first = min(found, key=lambda sheet: "speed" not in found[sheet].roles)
            grids = {first: grid(first, found[first])}
            if grids[first].is_one_log:
                grids = {s: grids.get(s) or grid(s, header) for s, header in found.items()}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can raise nearly anything
        raise source.error(f"not a readable workbook ({error}). Save it as .xlsx or CSV.") from None
    if len(grids) < len(tops):
        read = listed([f"'{sheet.title}'" for sheet in grids])
        source.note(f"Of the {len(tops)} sheets of {source.path.name}, only {read} was read.")
    return list(grids.values())


def from_parquet(source: Source) -> Grid:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with pq.ParquetFile(source.path) as file:
            names = file.schema_arrow.names
            header = read_header(names, source) or read_header(names, source, numbered=True)
            if not header:
                raise no_header([[(1, names)]], source)
            source.check_size(file.metadata.num_rows * header.vehicles_in_a_row)
            check_axis(header, source)
            table = file.read([names[heading.index] for heading in header.headings])
    except (pa.ArrowException, OSError) as error:
        raise source.error(f"not a readable Parquet file ({error}). Write it again.") from None
    cells = pd.DataFrame({h.index: table[names[h.index]].to_pandas() for h in header.headings})
    cells = cells.set_axis(np.arange(1, len(cells) + 1))
    return Grid([], header.headings, cells, header.form, source)


def _text_header(text: str, source: Source) -> tuple[str, Header, Top]:
    tops = {mark: _top(_text_rows(text, mark, source)) for mark in _DELIMITERS}
    if not (found := find_header(tops, source)):
        list(islice(_text_rows(text, ",", source), _HEADER_WITHIN))  # raises if it is no CSV
        raise no_header(list(tops.values()), source)
    return *found, tops[found[0]]


def _top(rows: Iterator[Row]) -> Top:
    top = []
    with suppress(InputError):  # perhaps only under this delimiter; else it comes up again
        for line, cells in islice(rows, _HEADER_WITHIN):
            top.append((line, list(map(_text, cells))))
    return top


def _text_rows(text: str, delimiter: str, source: Source) -> Iterator[Row]:
    def lines() -> Iterator[str]:  # one at a time: most delimiters are given up early
        start = 0
        while start < len(text):
            end = text.find("\n", start) + 1 or len(text)
            line = text[start:end]
            yield line.replace("\t", " ").strip() + "\n" if delimiter == " " else line
            start = end

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    width, last = 0, 0
    try:
        for cells in reader:
            line, spanned = reader.line_num, reader.line_num - last
            last = line
            if spanned > 1 and any(cell.count("\n") > 3 for cell in cells):
                raise csv.Error("a quotation mark is not closed")
            if not any(map(str.strip, cells)):
                continue
            # Between spaces an empty cell leaves no trace, and would shift its neighbours.
            if delimiter == " " and not cells[0].strip("0123456789.,-"):
                width = width or len(cells)
                if len(cells) != width:
                    raise csv.Error("cells are missing between spaces")
            yield line, cells
    except csv.Error as error:
        raise source.error(f"{error}. Save it again as CSV.", reader.line_num) from None


def _filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(_text, row[1])))


def _text(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def _collect(top: Top, header: Header, rows: Iterator[Row], kind: Any, source: Source) -> Grid:
    check_axis(header, source)
    headings, columns = header.headings, [heading.index for heading in header.headings]
    data, chunks, vehicles = _data(header, islice(rows, header.rows, None), source), [], set()
    while chunk := list(islice(data, _CHUNK)):
        if not chunks and (with_units := _unit_row(headings, chunk[0][1])):
            headings, chunk = with_units, chunk[1:]
        lines = np.array([line for line, _ in chunk], int)
        chunks.append(pd.DataFrame([cells for _, cells in chunk], lines, columns, kind))
        for ids in (chunks[-1].loc[:, h.index] for h in headings if h.role == "vehicle"):
            vehicles.update(() if ids.is_unique else ids.unique())  # it may count the rows
        source.check_size(sum(map(len, chunks)) * header.vehicles_in_a_row, len(vehicles))
    cells = pd.concat(chunks) if chunks else pd.DataFrame()
    above = [row for _, row in top[: max(header.rows - 1, 0)]]
    return Grid(above, headings, cells, header.form, source)


def _data(header: Header, rows: Iterator[Row], source: Source) -> Iterator[Row]:
    names, columns = header.cells, [heading.index for heading in header.headings]
    width = max(index for index, cell in enumerate(names) if cell or index in columns) + 1
    kept = itemgetter(*columns)
    for line, cells in rows:
        first = _text(cells[0])
        if first.startswith("#"):
            is_remark = len(cells) < width or not any(map(_text, cells[1:]))
            if is_remark or first == "#":
                continue
        if first == names[0] and list(map(_text, cells[:width])) == names[:width]:
            continue  # files were joined
        if len(cells) > width and (surplus := next(filter(None, map(_text, cells[width:])), None)):
            raise source.error(
                f"'{surplus[:40]}' stands beyond the header's {width} columns. If commas are "
                "decimal marks, separate the cells with semicolons; otherwise name its column.",
                line,
            )
        if len(cells) < width:
            cells = [*cells, *[None] * width]
        yield line, kept(cells)


def _unit_row(headings: list[Heading], values: Sequence[Any]) -> list[Heading] | None:
    pairs = [(heading, _text(value)) for heading, value in zip(headings, values, strict=True)]
    if not any(heading.role == "time" and factor("time", text) for heading, text in pairs):
        return None
    return [replace(heading, unit=text or heading.unit) for heading, text in pairs]
