"""Result folders, which are never overwritten unasked."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from os import PathLike
from pathlib import Path

from ...controllers import InputError
from .summaries import SUMMARY, has_our_summary

PathArgument = str | PathLike[str]

TRAJECTORIES = "trajectories.parquet"
#: There from a run's start until its results are written.
UNFINISHED = "stringwise-unfinished"

#: Before the name of a folder that holds one run of a comparison or of a study.
COMPARED = "compared-"

#: All that a command writes at the top of its folder. Overwriting replaces these and no others.
_OUR_ENTRIES = (
    *(SUMMARY, "report.html", "scenario.toml", "events.csv", "vehicles.csv", "results.csv"),
    *("detectors.csv", "commands.csv", "without-unit", "without-cut-in"),
    *("baseline", "controller_files", "journal.sqlite", "journal.sqlite-journal"),
    *("estimates.csv", TRAJECTORIES, UNFINISHED, "figures", "tables", "sumo"),
)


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
        is_ours = has_our_summary(folder) or (folder / UNFINISHED).is_dir()
        if not is_ours and any(_ours(folder)):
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


def would_replace(out: PathArgument, path: Path) -> bool:
    """Whether overwriting the results in `out` would cost this file or result folder."""
    folder, path = Path(out).resolve(), path.resolve()
    return path == folder or any(path.is_relative_to(entry) for entry in _ours(folder))


def report_in(folder: Path | None) -> Path | None:
    path = folder and folder / "report.html"
    return path if path and path.exists() else None


def _ours(folder: Path) -> Iterator[Path]:
    yield from (folder / name for name in _OUR_ENTRIES if (folder / name).exists())
    for pattern in ("paper-*", f"{COMPARED}*"):
        yield from filter(has_our_summary, folder.glob(pattern))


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
