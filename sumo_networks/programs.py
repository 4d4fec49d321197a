"""SUMO's programs, as installed by the eclipse-sumo wheel."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..controllers.errors import InputError, StringwiseError

#: In a path, SUMO takes these for a list, a socket, an escape, a variable and the time of day.
AWKWARD = re.compile(r"[,:%]|\$\{|TIME")

_DEEPEST_FOLDER = 40


class SumoError(StringwiseError):
    """SUMO or one of its tools failed. The message holds what it said."""


class SumoRefusalError(SumoError, InputError):
    """SUMO did not accept its options or files."""


def sumo_home() -> Path:
    """The wheel's own folder, whatever SUMO_HOME points to."""
    import sumo

    return Path(sumo.SUMO_HOME)


def program(name: str) -> str:
    path = shutil.which(name, path=sumo_home() / "bin")
    if path is None:
        raise SumoError(f"'{name}' is missing. Reinstall SUMO: pip install --force eclipse-sumo")
    return path


def complaints(output: str) -> str:
    """The part of a SUMO log that explains a failure."""
    lines = [line for line in output.splitlines() if line.strip() and "Quitting" not in line]
    first_error = next((i for i, line in enumerate(lines) if line.startswith("Error")), None)
    shown = lines[-5:] if first_error is None else lines[first_error : first_error + 8]
    return "\n".join(dict.fromkeys(shown))


def run_program(name: str, arguments: Sequence[str], folder: Path | None = None) -> str:
    """Returns what it printed."""
    finished = subprocess.run(
        [program(name), *arguments],
        cwd=folder,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        check=False,
    )
    if finished.returncode:
        raise SumoError(f"{name} failed: {complaints(finished.stderr)}")
    return finished.stdout


def prefix_into(folder: Path) -> str:
    """The `output-prefix` that sends every file that SUMO writes into `folder`.

    SUMO puts the prefix before the last part of each path, so this one climbs from wherever that
    is to the root, and comes down again.
    """
    return "../" * _DEEPEST_FOLDER + f"{folder.relative_to(folder.anchor).as_posix()}/"


def link_to(folder: Path, link: Path) -> None:
    try:
        link.symlink_to(folder.resolve(), target_is_directory=True)
    except OSError:
        raise InputError(f"{folder}: SUMO would misread this path. Rename the folder.") from None


@contextmanager
def plain_path(folder: Path) -> Iterator[Path]:
    """The folder, or a link to it if SUMO would misread its path."""
    folder = folder.resolve()
    if not AWKWARD.search(str(folder.relative_to(folder.anchor))):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="stringwise-") as scratch:
        link_to(folder, Path(scratch) / "sumo")
        yield Path(scratch) / "sumo"
