"""A result folder's summary.json, which says what the folder holds and in which format."""

import json
import math
import platform
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...controllers import InputError

FORMAT = 1
SUMMARY = "summary.json"


def versions() -> dict[str, str]:
    packages = {"stringwise": "stringwise", "sumo": "eclipse-sumo", "numpy": "numpy"}
    found = {label: version(package) for label, package in packages.items()}
    return found | {"python": platform.python_version()}


def to_json(content: Any) -> str:
    """Strict JSON, in which a number that is not finite becomes null."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {str(key): plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        value = value.item() if hasattr(value, "item") else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(content), indent=2, allow_nan=False)


def write_summary(folder: Path, kind: str, content: Mapping[str, Any]) -> None:
    summary = {"format": FORMAT, "kind": kind, "versions": versions(), **content}
    draft = folder / f"{SUMMARY}.part"
    draft.write_text(to_json(summary) + "\n", encoding="utf-8")
    draft.replace(folder / SUMMARY)


def read_summary(folder: Path, kind: str) -> dict[str, Any]:
    path = folder / SUMMARY
    try:
        summary = json.loads(path.read_text(encoding="utf-8"))
        written_format, written_kind = summary["format"], summary["kind"]
    except FileNotFoundError:
        raise InputError(f"{folder} has no {SUMMARY}. Name a result folder.") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: cannot be read ({error!r}). Run the scenario again.") from None
    if written_format != FORMAT:
        raise InputError(f"{path}: format: this version reads format {FORMAT}. Upgrade Stringwise.")
    if written_kind != kind:
        raise InputError(f"{folder} holds a {written_kind}. Name the folder of a {kind}.")
    return summary


def has_our_summary(folder: Path) -> bool:
    """Other programs write files of that name too."""
    try:
        summary = json.loads((folder / SUMMARY).read_text(encoding="utf-8"))
        return "kind" in summary and "stringwise" in summary["versions"]
    except (OSError, ValueError, KeyError, TypeError):
        return False
