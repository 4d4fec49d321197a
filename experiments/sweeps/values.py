"""The values of a varied key: from --vary or from Python, and as a table shows them."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import islice
from typing import Any

import numpy as np

from ...controllers import Controller, InputError
from ..scenario.changes import parse_span, parse_value, split_assignment

MOST_POINTS = 10_000

_SPAN = re.compile(r"[-+]?[\d.][\d.eE+-]*\s*:.*")
_TOKEN = re.compile(r""""(?:\\.|[^"\\])*"|'[^']*'|.""", re.DOTALL)


def parse_vary(assignments: Iterable[str]) -> dict[str, list[Any]]:
    """Each KEY=A,B,C of --vary."""
    vary = {}
    for assignment in assignments:
        key, text = split_assignment(assignment, "--vary", "KEY=A,B,C")
        if key in vary:
            raise InputError(f"--vary {key} is given twice. List all its values in one.")
        vary[key] = values_of(key, text)
    return vary


def values_of(key: str, given: Any) -> list[Any]:
    """Distinct values, from a sequence or from text as --vary takes it."""
    if isinstance(given, str):
        given = (value for item in _items(key, given) for value in _expand(key, item))
    elif isinstance(given, Mapping | Set | Controller) or not np.iterable(given):
        raise InputError(
            f"{key}: give its values as a list, such as [0.4, 0.6], not {given!r:.60}."
        )
    values = [
        value.tolist() if isinstance(value, np.ndarray | np.generic) else value
        for value in islice(given, MOST_POINTS + 1)
    ]
    if not values:
        raise InputError(f"{key} has no values. Give at least one.")
    if len(values) > MOST_POINTS:
        raise _too_many(key)
    seen = set()
    for cell in cells(values):
        if cell in seen:
            raise InputError(f"{key}: {cell} is listed twice. Remove one; --seeds repeats a point.")
        seen.add(cell)
    return values


def cells(values: list[Any]) -> list[Any]:
    """A column of one type: numbers if all are, and otherwise text."""
    if all(type(value) in (int, float) and abs(value) < 2**63 for value in values):
        return values
    return [_text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, Controller):
        changed = value.model_dump(exclude_defaults=True)
        return f"{value.name} {_text(changed)}" if changed else value.name
    if isinstance(value, type):
        return getattr(value, "name", value.__name__)
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def _items(key: str, text: str) -> Iterator[str]:
    """Split at the commas outside brackets and quotes."""
    item, depth = "", 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if token == "," and not depth:
            yield item.strip()
            item = ""
        else:
            item += token
    if depth:
        raise InputError(f"{key}: the brackets in {text} do not match. Write [0.1,0.2],[0.2,0.3].")
    yield item.strip()


def _expand(key: str, item: str) -> list[Any]:
    if not item:
        raise InputError(f"{key}: a value is empty. Write {key}=A,B,C without a spare comma.")
    if not _SPAN.fullmatch(item):
        return [parse_value(item)]
    low, high, count = parse_span(key, item)
    if count > MOST_POINTS:
        raise _too_many(key)
    # Rounded, so that a point equals the number that one would type for a single run.
    values = [float(f"{round(v, 14):.12g}") for v in np.linspace(low, high, count).tolist()]
    return [int(value) if value.is_integer() else value for value in values]


def _too_many(key: str) -> InputError:
    return InputError(f"{key}: a sweep has at most {MOST_POINTS:,} points. Give it fewer values.")
