"""Reads a scenario file as people save and type it."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...controllers import InputError
from ..storage.text_files import decode, read_bytes
from .limits import LARGEST_FILE

_CASELESS_VALUES = ("kind", "knowledge", "criterion")
#: Below these the keys belong to a controller or to SUMO, and their case can matter.
_FOREIGN_TABLE = "params"
_TRUTH_VALUE = re.compile(r"^(\s*[\w.]+\s*=\s*)(true|false)\b", re.IGNORECASE | re.MULTILINE)
_SLIPS = (
    (r"[“”„‘’]", "Use straight quotes, not typographic ones"),
    (r"\u00a0|\u200b|\u202f", "Replace the no-break or zero-width space with a plain one"),
    (r"\d\s*;", "Separate values with commas, not semicolons, and write decimals with a point"),
    (r"=\s*-?\d+,\d", "Write decimals with a point, as in 0.5, and no thousands separator"),
    (r'"[^"]*\\', "Write a Windows path with / or in 'single quotes'"),
    (r"^[^=\[#]+$", "This is neither KEY = VALUE nor a [table]. Start a title or a note with #"),
    (r"=\s*-?[\d.]+\s*[a-zA-Z%]", "Leave out the unit: all values are in SI units"),
    (r"=\s*[a-zA-Z]", "Put text in quotes"),
)


def read_tables(path: Path) -> tuple[dict[str, Any], str | None]:
    """The file's tables, and the code page that was assumed if it is not Unicode."""
    if path.stat().st_size > LARGEST_FILE:
        raise InputError(
            f"{path}: a scenario has at most {LARGEST_FILE // 2**20} MB. Is this the right file?"
        )
    text, guess = decode(read_bytes(path), path)
    text = _TRUTH_VALUE.sub(lambda match: match[1] + match[2].lower(), text)
    try:
        return in_lower_case(tomllib.loads(text), str(path)), guess
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply. Is it a scenario?") from None
    except ValueError as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: not valid TOML: {error}. {_fix(text, str(error))}.") from None


def _fix(text: str, complaint: str) -> str:
    place = re.search(r"line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1] if place else ""
    if "overwrite" in complaint or "twice" in complaint:
        return "Give each key and table once; several groups are [[vehicles]], with two brackets"
    code = line.partition(" #")[0]
    general = "'stringwise show NAME' prints a valid file"
    return next((fix for pattern, fix in _SLIPS if re.search(pattern, code)), general)


def in_lower_case(value: Any, source: str, key: str = "") -> Any:
    """A deep copy in which our own keys, and the words that they choose from, are lower case."""
    if isinstance(value, list | tuple):
        return [in_lower_case(item, source, key) for item in value]
    if key in _CASELESS_VALUES and isinstance(value, str):
        return value.strip().lower()
    if not isinstance(value, Mapping):
        return value
    if key == _FOREIGN_TABLE:
        return {
            name: dict(item) if isinstance(item, Mapping) else item for name, item in value.items()
        }
    tables = {}
    for name, item in value.items():
        lowered = str(name).lower()
        if lowered in tables:
            raise InputError(f"{source}: {name}: is given twice, in different case. Remove one.")
        tables[lowered] = in_lower_case(item, source, lowered)
    return tables


def key_in_lower_case(key: str) -> str:
    """The same for a dotted key."""
    ours = re.match(rf"(?i).*?\b{_FOREIGN_TABLE}\.|.*", key, re.DOTALL)
    assert ours is not None
    return ours[0].lower() + key[ours.end() :]
