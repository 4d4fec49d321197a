"""Finds the header among a table's first rows, or does without one."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import mode

from ....controllers import InputError
from ....controllers.errors import suggest
from . import forms
from .headings import Heading, as_asked, column_numbers, factor, key, understand
from .source import Source

#: A table's first rows that are not blank, with their line numbers.
Top = Sequence[tuple[int, list[str]]]

_VALUE = re.compile(r"[+-]?[.,]?\d([\d.,:/-]*[\d.])?([eE][+-]?\d+)?|\d[\d./-]+[ T]\d+:\S+")


@dataclass(frozen=True)
class Header:
    """The data begin after `rows` rows that are not blank."""

    cells: list[str]
    headings: list[Heading]
    form: forms.Form | None
    rows: int = 0

    @property
    def roles(self) -> set[str]:
        return {heading.role for heading in self.headings}

    @property
    def vehicles_in_a_row(self) -> int:
        return len({heading.label for heading in self.headings} - {None}) or 1


def find_header(tops: Mapping[str, Top], source: Source) -> tuple[str, Header] | None:
    """In the first of these readings of a file that has one."""
    without_speed = None
    for name, top in tops.items():
        for header in _named(top, source):
            if "speed" in header.roles:
                return name, header
            without_speed = without_speed or (name, header)
    if without_speed:
        return without_speed
    name = max(tops, key=lambda name: _share_of_values(tops[name]))
    header = _unnamed(tops[name], source)
    return header and (name, header)


def read_header(
    cells: list[str], source: Source, numbered: bool = False, form: forms.Form | None = None
) -> Header | None:
    """None if the roles that every table needs are not among these headings."""
    headings = understand(cells, source.columns, numbered)
    if form := form or forms.by_headings(cells):
        usual = {heading.role: heading for heading in form.headings(cells)}
        # A column of speeds beside the form's own: the user has converted the file.
        speeds = [h for h in understand(cells, {}) if h.role == "speed" and not h.label]
        if any(heading.index != usual["speed"].index for heading in speeds):
            form = None
        else:
            asked = {h.role: h for h in as_asked(cells, source.columns, numbered)}
            taken = {heading.index for heading in asked.values()}
            headings = [
                usual[role] if role in usual and usual[role].index == h.index else h
                for role, h in asked.items()
            ] + [h for h in usual.values() if h.role not in source.columns and h.index not in taken]
    header = Header(cells, headings, form)
    moves = header.roles & {"speed", "position", "latitude"}
    return header if moves and {"time", *source.columns} <= header.roles else None


def _named(top: Top, source: Source) -> Iterator[Header]:
    for place, (_, cells) in enumerate(top):
        below = next((row for _, row in top[place + 1 :] if not row[0].startswith("#")), None)
        if cells[0] == "#" and below and _width(below) == _width(cells) - 1:
            cells = cells[1:]  # the mark of a comment, not the heading of a column
        if not (header := read_header(cells, source)):
            continue
        if all(_VALUE.fullmatch(heading.text) for heading in header.headings):
            counted = [str(number) for number in range(len(cells) + 1)]
            if [cell for cell in cells if cell] not in (counted[:-2], counted[:-1], counted[1:]):
                continue
            source.note("The first row counts the columns, so --column goes by its numbers.")
        # A title or a comment may well speak of time and position.
        is_doubtful = "speed" not in header.roles or cells[0] == "#"
        if is_doubtful and below and not _may_head(header, below):
            continue
        yield replace(header, rows=place + 1)


def _may_head(header: Header, row: list[str]) -> bool:
    time = next(heading.index for heading in header.headings if heading.role == "time")
    if len(row) < _width(header.cells) or _width(row) > len(header.cells):
        return False
    return not row[time] or bool(_VALUE.match(row[time]) or factor("time", row[time]))


def _width(cells: Sequence[str]) -> int:
    return max((place for place, cell in enumerate(cells, 1) if cell), default=0)


def _values(cells: Sequence[str]) -> int:
    return 0 if cells[0].startswith("#") else sum(bool(_VALUE.fullmatch(c)) for c in cells)


def _share_of_values(top: Top) -> float:
    """Highest under the right delimiter."""
    rows = [cells for _, cells in top if _values(cells) > 1]
    return sum(_values(cells) / sum(map(bool, cells)) for cells in rows)


def _first_data(top: Top) -> tuple[int, int] | None:
    """Its place, and the table's width."""
    rows = {
        place: cells
        for place, (_, cells) in enumerate(top)
        if _values(cells) >= max(2, sum(map(bool, cells)) / 2)
    }
    if not rows:
        return None
    length = mode(map(len, rows.values()))
    rows = {place: cells for place, cells in rows.items() if len(cells) == length}
    return min(rows), max(map(_width, rows.values()))


def _unnamed(top: Top, source: Source) -> Header | None:
    """By the user's numbers, or by the values of a form that is published without a header."""
    if not (found := _first_data(top)):
        return None
    first, width = found
    if published := forms.by_values(top[first][1][:width]):
        header = read_header(published[1], source, True, published[0])
        return header and replace(header, rows=first)
    for place in range(max(first - 2, 0), first):  # a row of units may stand between
        cells = top[place][1]
        fits = len(cells) == len(top[first][1]) and _width(cells) >= width
        header = read_header(cells, source, True) if fits and cells[0][:1] != "#" else None
        if header and _may_head(header, top[place + 1][1]):
            return replace(header, rows=place + 1)
    header = read_header([f"column {number + 1}" for number in range(width)], source, True)
    return header and replace(header, rows=first)


def check_axis(header: Header, source: Source) -> None:
    """Without speeds, nothing else would show that x is not along the road."""
    xs = [key(h.text) for h in header.headings if h.role == "position" and key(h.text)[0] == "x"]
    alone = not header.roles & {"speed", "gap"} and "position" not in source.columns
    if alone and {f"y{x[1:]}" for x in xs} & set(map(key, header.cells)):
        raise source.error(
            "x and y may be places on a map. If the road runs along x, say so with --column "
            "position=x (or 'position=x*'); otherwise add positions along the road."
        )


def no_header(tops: Sequence[Top], source: Source) -> InputError:
    def likeness(row: tuple[int, list[str]]) -> tuple[int, int]:
        return len(understand(row[1], source.columns)), sum(c[:1].isalpha() for c in row[1])

    rows = [row for top in tops for row in top]
    if not rows:
        return source.error("is empty. Name a file of trajectories.")
    table = max(tops, key=_share_of_values)
    first, width = _first_data(table) or (None, 0)
    for role, wanted in source.columns.items():
        if width and max(column_numbers(wanted), default=0) > width:
            return source.error(f"--column {role}={wanted}: the rows have {width} columns.")
    line, cells = max(rows, key=likeness)
    found = {heading.role for heading in understand(cells, source.columns)}
    is_understood = "time" in found and "speed" in found
    if first is not None and not is_understood and all(r[0][:1] == "#" for _, r in table[:first]):
        return source.error(
            f"there is no header above its {width} columns. Give them by number, from 1: the "
            "time, and the speed or the position, as in --column time=1 --column speed=2 "
            "--column gap=3.",
            table[first][0],
        )
    found |= {role for role, wanted in source.columns.items() if width and column_numbers(wanted)}
    names = [cell[:40] for cell in cells if cell]
    role = next((role for role in (*source.columns, "time", "speed") if role not in found), None)
    if role is None:
        return source.error("--column gives one column two roles, or no numbers stand in it.")
    if role in source.columns:
        wanted = source.columns[role]
        return source.error(f"there is no column '{wanted}'. {suggest(wanted, names)}", line)
    return source.error(
        f"no {role} column among {', '.join(names[:12])}{', ...' * (len(names) > 12)}. Name it "
        f"with --column {role}=NAME, or give its number.",
        line,
    )
