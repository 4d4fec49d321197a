"""From a table's cells to numbers, times and names. What cannot be read for sure is an error."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....controllers.base import Array
from .source import Source

#: How people and programs say that a value is missing.
BLANKS = ("", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null", "none", "-", "--", "–", "—")

WEEK_SECONDS = r"\d{3,4}:\d{1,6}(?:[.,]\d+)?"  # GPS time

_GROUPING = "[ '’\u00a0\u202f\u2009]"
_OTHER_MARK = {".": ",", ",": "."}
_EITHER = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"  # 1.234 or 1,234
_CLOCK = re.compile(
    r"(?P<day>.*?)[ T]?(?P<h>\d{1,2}):(?P<m>\d\d):(?P<s>\d\d(?:[.,]\d+)?) ?(?P<half>[ap]m)?",
    re.IGNORECASE,
)


def _number(mark: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:(?:[{_OTHER_MARK[mark]}]|{_GROUPING})\d{{3}})+)"
    return rf"[+-]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?"


def _as_text(column: pd.Series) -> pd.Series:
    def text(cell: Any) -> str:
        if isinstance(cell, float):  # a workbook's number: an exponent leaves no doubt of its mark
            return f"{cell:.17e}"
        return "" if cell is None else str(cell).strip().replace("−", "-")

    if isinstance(column.dtype, pd.StringDtype):
        texts = column.astype("string[pyarrow]").fillna("").str.strip().str.replace("−", "-")
    else:
        texts = pd.Series([text(cell) for cell in column], column.index, "string[pyarrow]")
    return texts.mask(texts.str.lower().isin(BLANKS), "")


def _marks_shown(texts: pd.Series) -> set[str]:
    """The decimal marks of the cells that can be read in one way only."""
    sure = texts.loc[~texts.str.fullmatch(_EITHER) & ~texts.str.contains("[eE]")]
    fits = {mark: sure.str.fullmatch(_number(mark)) for mark in ".,"}
    return {mark for mark in ".," if (fits[mark] & ~fits[_OTHER_MARK[mark]]).any()}


class NumberReader:
    """Reads columns of one file, whose other cells tell what 1,234 means."""

    def __init__(self, columns: Iterable[pd.Series], source: Source) -> None:
        self._source = source
        self._texts = {c.name: _as_text(c) for c in columns if c.dtype.kind not in "fiu"}
        self._marks = {name: _marks_shown(texts) for name, texts in self._texts.items()}

    def numbers(self, column: pd.Series, heading: str) -> Array:
        if column.name not in self._texts:
            return column.to_numpy(float, na_value=np.nan)
        texts = self._texts[column.name]
        marks = self._marks[column.name] or set().union(*self._marks.values())
        doubtful = texts.loc[texts.str.fullmatch(_EITHER)]
        if len(marks) != 1 and len(doubtful) and (marks or doubtful.str.contains(",").any()):
            raise self._source.error(
                f"{heading}: '{doubtful.iloc[0]}' may have a decimal mark or a thousands mark. "
                "Save the file with decimal points and without thousands marks.",
                doubtful.index[0],
            )
        values, unread = np.full(len(texts), np.nan), (texts != "").to_numpy(bool, copy=True)
        for mark in ",." if marks == {","} else ".,":
            fits = unread & texts.str.fullmatch(_number(mark)).to_numpy(bool)
            plain = texts.loc[fits].str.replace(
                f"[{_OTHER_MARK[mark]}]|{_GROUPING}", "", regex=True
            )
            values[fits] = plain.str.replace(",", ".").to_numpy(object).astype(float)
            unread &= ~fits
        self._refuse(column, unread | np.isinf(values), heading, "a number")
        return values

    def is_clock(self, column: pd.Series) -> bool:
        texts = self._texts.get(column.name)
        return texts is not None and bool(
            texts.str.contains(rf"\d:\d\d:\d\d|^{WEEK_SECONDS}$").mean() > 0.5
        )

    def clock_seconds(self, column: pd.Series, heading: str) -> Array:
        """Since 1970 for ISO dates, since 1980 for GPS weeks, and else since midnight."""
        texts = self._texts[column.name].str.replace(r"(:\d+),", r"\1.", regex=True)
        filled, weeks = (texts != "").to_numpy(bool), texts.str.fullmatch(WEEK_SECONDS)
        if weeks.any():
            week, seconds = (
                texts.where(weeks).str.split(":", expand=True).astype(float).to_numpy().T
            )
            values = 7 * 86400 * week + seconds
        else:
            stamps = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
            since = stamps - pd.Timestamp(0, tz="UTC")
            values = since.dt.total_seconds().to_numpy(float, na_value=np.nan)
            if np.isnan(values[filled]).any() and (of_day := _times_of_day(texts)) is not None:
                values = of_day
        self._refuse(column, filled & np.isnan(values), heading, "a time like 2024-05-31 14:00:00")
        return values

    def _refuse(self, column: pd.Series, bad: Any, heading: str, wanted: str) -> None:
        if bad.any():
            row = int(np.argmax(bad))
            raise self._source.error(
                f"{heading}: '{str(column.iloc[row]).strip()[:40]}' is not {wanted}. Correct it, "
                "empty the cell or remove the row.",
                int(column.index.to_numpy()[row]),
            )


def _times_of_day(texts: pd.Series) -> Array | None:
    """Within one day it does not matter how the date is written."""
    parts = texts.astype(object).str.extract(f"^{_CLOCK.pattern}$", flags=_CLOCK.flags)
    if parts.day.nunique() != 1:
        return None
    hours, half = parts.h.astype(float), parts.half.fillna("").str.lower()
    hours = hours.where(half == "", hours % 12 + 12 * (half == "pm"))
    values = (3600 * hours + 60 * parts.m.astype(float) + parts.s.astype(float)).to_numpy(float)
    if np.nanmax(values) - np.nanmin(values) > 23 * 3600:  # over midnight
        return np.where(values < 12 * 3600, values + 24 * 3600, values)
    return values


def names(column: pd.Series) -> NDArray[np.object_]:
    """Ids as text. Only a cell that holds a number has no spelling of its own."""

    def name(cell: Any) -> str:
        if isinstance(cell, float):
            return "" if cell != cell else f"{cell:.15g}"
        # An accent may be stored apart from its letter, and look the same.
        return (
            "" if cell is None or cell is pd.NA else unicodedata.normalize("NFC", str(cell).strip())
        )

    codes, cells = pd.factorize(column)
    return np.array([*map(name, cells.tolist()), ""], object)[codes]
