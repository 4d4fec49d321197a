"""Dotted keys, such as vehicles.0.params.time_gap, and the KEY=VALUE of --set."""

import math
import tomllib
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...controllers import InputError
from .toml_files import in_lower_case, key_in_lower_case


def parse_value(text: str) -> Any:
    """A TOML value; anything else is taken as text, so that names need no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        try:
            return float(text)  # such as .5, which TOML does not allow
        except ValueError:
            return text.strip()


def split_assignment(assignment: str, option: str, form: str) -> tuple[str, str]:
    key, equals, value = assignment.partition("=")
    if not (equals and key.strip()):
        raise InputError(f"{option} {assignment}: write it as {option} {form}.")
    return key.strip(), value


def parse_span(key: str, text: str) -> tuple[float, float, int]:
    """LOW:HIGH:N, for N evenly spaced values."""
    try:
        low, high, count = text.split(":")
        span = float(low), float(high), int(count)
    except ValueError:
        raise InputError(f"{key}: write the range {text} as LOW:HIGH:N, like 0.4:1.2:5.") from None
    check_span(key, *span)
    return span


def check_span(key: str, low: float, high: float, count: int) -> None:
    if not (math.isfinite(high - low) and low < high and count >= 2):
        span = f"{low:g}:{high:g}:{count}"
        raise InputError(f"{key}: the range {span} needs LOW below HIGH, and N of 2 or more.")


def distinct_keys(keys: Iterable[str]) -> list[str]:
    """The keys to vary, as they will be applied; two spellings of one would hide each other."""
    found = [key_in_lower_case(key) for key in keys]
    if twice := next((key for key in found if found.count(key) > 1), None):
        raise InputError(f"{twice} is given twice. Vary each key once.")
    return found


def parse_changes(assignments: Iterable[str]) -> dict[str, Any]:
    pairs = (split_assignment(item, "--set", "KEY=VALUE") for item in assignments)
    return {key: parse_value(value) for key, value in pairs}


def apply_change(tables: dict[str, Any], key: str, value: Any, source: str) -> None:
    """Set a value, and make the tables on the way to it. Validation finds unknown keys."""
    parts = key_in_lower_case(key).split(".")
    value = value.item() if isinstance(value, np.generic) else value
    holder: Any = tables
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        index: int | str = part
        if isinstance(holder, list):
            if not (part.isdecimal() and int(part) < len(holder)):
                raise InputError(
                    f"{source}: {key}: after '{above}' comes the number of one of its "
                    f"{len(holder)} entries, counted from 0."
                )
            index = int(part)
        elif not isinstance(holder, dict):
            raise InputError(f"{source}: {key}: '{above}' is a value, not a table. Set it whole.")
        container: Any = holder
        if depth == len(parts) - 1:
            container[index] = in_lower_case(value, source, part)
        elif isinstance(index, int):
            holder = container[index]
        else:  # a number after it makes it a list of tables, as in vehicles.0
            holder = container.setdefault(part, [{}] if parts[depth + 1].isdecimal() else {})
