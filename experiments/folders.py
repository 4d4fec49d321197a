"""Result folders, which are never overwritten unasked, and the plain files in them."""

import json
import math
import platform
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.metadata import version
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..controllers import InputError

FORMAT = 1
SUMMARY = "summary.json"

PathArgument = str | PathLike[str]

#: All that a command writes at the top of its folder. Overwriting replaces these and no others.
_OUR_ENTRIES = (
    *(SUMMARY, "report.html", "scenario.toml", "events.csv", "vehicles.csv", "results.csv"),
    *("baseline", "controller_files", "journal.sqlite", "journal.sqlite-journal"),
    *("estimates.csv", "trajectories.parquet", "figures", "tables", "sumo"),
    *("paper-dc-cacc", "paper-guided-av", "paper-adaptive-acc"),
)
_FORMULA_START = re.compile(r"[=+\-@\t\r]")


@contextmanager
def result_folder(out: PathArgument | None, name: str, overwrite: bool) -> Iterator[Path]:
    """A folder to write into: `out`, or a new one under results/.

    If the work fails before it has written a summary, all is left as it was found.
    """
    folder = _unused(Path("results"), name) if out is None else Path(out)
    existed = folder.exists()
    new_folders = [path for path in (folder, *folder.parents) if not path.exists()]
    if existed and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder with --out.")
    if existed and any(folder.iterdir()):
        if not overwrite:
            raise InputError(f"{folder} is not empty. Choose another --out, or add --overwrite.")
        if not (folder / SUMMARY).is_file() and any(_ours(folder)):
            raise InputError(
                f"{folder} is no result folder, and {next(_ours(folder)).name} in it would be "
                "lost. Choose another --out."
            )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        earlier = Path(tempfile.mkdtemp(prefix="earlier-", dir=folder))
    except OSError as error:
        raise InputError(f"{folder}: cannot write there ({error}). Choose another --out.") from None
    for entry in list(_ours(folder)):
        entry.rename(earlier / entry.name)
    if not any(earlier.iterdir()):
        earlier.rmdir()
    try:
        yield folder
    except BaseException:
        if not (folder / SUMMARY).exists():
            _restore(folder, earlier, new_folders)
        raise  # earlier results stay beside incomplete ones
    shutil.rmtree(earlier, ignore_errors=True)


def _ours(folder: Path) -> Iterator[Path]:
    return (folder / name for name in _OUR_ENTRIES if (folder / name).exists())


def _restore(folder: Path, earlier: Path, new_folders: list[Path]) -> None:
    for entry in list(_ours(folder)):
        shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
    if earlier.exists():
        for entry in list(earlier.iterdir()):
            entry.rename(folder / entry.name)
        earlier.rmdir()
    with suppress(OSError):
        for path in new_folders:
            path.rmdir()


def _unused(parent: Path, name: str) -> Path:
    candidates = (parent / (name if n == 1 else f"{name}-{n}") for n in count(1))
    return next(folder for folder in candidates if not folder.exists())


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
