"""CSV files in which users' text stays text, also for a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from ...controllers import InputError

_FORMULA_START = re.compile(r"[=+\-@\t\r]")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def guarded(cell: Any) -> Any:
        risky = isinstance(cell, str) and _FORMULA_START.match(cell.lstrip("'"))
        return f"'{cell}" if risky else cell

    path.parent.mkdir(parents=True, exist_ok=True)
    text = [name for name, column in frame.items() if not pd.api.types.is_numeric_dtype(column)]
    safe = frame.copy()
    for name in text:
        safe[name] = frame[name].map(guarded)
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def read_csv(path: Path, text_columns: list[str]) -> pd.DataFrame:
    """The inverse of `write_csv`."""

    def unguarded(cell: str) -> str:
        return cell[1:] if cell[:1] == "'" and _FORMULA_START.match(cell.lstrip("'")) else cell

    converters = dict.fromkeys(text_columns, unguarded)
    try:
        frame = pd.read_csv(path, converters=converters, keep_default_na=False, na_values=[""])
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Run the scenario again.") from None
    for name in text_columns:
        frame[name] = [cell if isinstance(cell, str) else "" for cell in frame[name]]
    return frame
