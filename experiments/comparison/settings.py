"""What runs were set to. Scenarios are read as plain TOML: loading one would run its code."""

import hashlib
import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..runs.result import RunResult
from ..storage.text_files import read_bytes, read_text

_NO_SETTINGS = ("title", "format", "controller_files")


def read_settings(run: RunResult) -> dict[str, Any] | None:
    """Numbers, truth values and text by dotted key; None if the scenario cannot be read."""
    try:
        tables = tomllib.loads(read_text(run.folder / "scenario.toml"))
        # Two runs often differ in nothing but an edit to the user's law.
        digests = {
            f"controller_files/{file.name}": hashlib.sha256(read_bytes(file)).hexdigest()[:12]
            for file in sorted(run.folder.glob("controller_files/*.py"))
        }
    except ValueError:
        return None
    tables = {key: value for key, value in tables.items() if key not in _NO_SETTINGS}
    if options := run.summary.get("sumo_options"):
        tables["sumo_options"] = options
    return dict(_flattened(tables)) | {key: f"SHA-256 {text}" for key, text in digests.items()}


def differing_keys(settings: Sequence[Mapping[str, Any] | None]) -> list[str]:
    """The keys that not all readable scenarios have with the same value, grouped by table."""
    known = [own for own in settings if own is not None]
    keys = list(dict.fromkeys(key for own in known for key in own))
    tables = list(dict.fromkeys(key.partition(".")[0] for key in keys))
    differing = [key for key in keys if len({own.get(key) for own in known}) > 1]
    return sorted(differing, key=lambda key: tables.index(key.partition(".")[0]))


def _flattened(tables: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        if isinstance(value, list) and all(isinstance(item, dict) for item in value):
            value = dict(enumerate(value))
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif isinstance(value, str | int | float):
            yield f"{prefix}{key}", value
        else:
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False, default=str)
