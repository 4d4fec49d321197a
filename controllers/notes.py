"""Notes: what Stringwise says about a run, as a code with values. wordings.toml has the words.

Code decides by a note's `code` and `values`, and never by its `text`.
"""

import math
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from pathlib import Path
from string import Formatter
from typing import Any, Self


@dataclass(frozen=True)
class Note:
    """One statement. Make it with `note`. A value may be another note, or a list of notes."""

    code: str
    values: Mapping[str, Any] = field(hash=False)
    text: str = field(compare=False)

    def as_dict(self) -> dict[str, Any]:
        """As it is stored: the code, the text and each value under its name."""
        values = {name: _plain(value) for name, value in self.values.items()}
        return {"code": self.code, "text": self.text, **values}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `as_dict`. The note keeps the text that it was stored with."""
        values = {name: value for name, value in stored.items() if name not in ("code", "text")}
        return cls(stored["code"], values, stored["text"])

    def __str__(self) -> str:
        return self.text


def note(code: str, /, **values: Any) -> Note:
    """The note with this code, such as "traffic.discarded", worded with these values."""
    topic, _, name = code.partition(".")
    return Note(code, values, _Wording().vformat(wordings()[topic][name], (), values))


def texts(notes: Iterable[Note]) -> list[str]:
    return [each.text for each in notes]


@cache
def wordings() -> dict[str, dict[str, str]]:
    """The table of wordings, by topic and name."""
    return tomllib.loads(Path(__file__).with_name("wordings.toml").read_text("utf-8"))


def joined(items: Iterable[object]) -> str:
    """Such as "a, b and c"."""
    *others, last = map(str, items)
    return f"{', '.join(others)} and {last}" if others else last


def listed(names: Sequence[str]) -> str:
    """Such as "v1, v2, …, v9": a long list loses its middle."""
    return ", ".join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])


def number(value: float, sign: str = "") -> str:
    """Three significant digits, without an exponent."""
    if not math.isfinite(value):
        return str(value)
    decimals = (
        min(max(2 - math.floor(math.log10(abs(float(f"{value:.3g}")))), 0), 6) if value else 0
    )
    return format(value, f"{sign if value else ''},.{decimals}f").replace("-", "−")


class _Wording(Formatter):
    """Python's formats, and those that the head of wordings.toml describes."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if "|" in format_spec:
            return f"{value:,} {format_spec.split('|')[value != 1]}"
        if own := {"and": joined, "list": listed, "n": number}.get(format_spec):
            return own(value)
        text = format(value, format_spec)
        return text.replace("-", "−").replace("%", "\u00a0%") if isinstance(value, Real) else text


def _plain(value: Any) -> Any:
    if isinstance(value, Note):
        return value.as_dict()
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value
