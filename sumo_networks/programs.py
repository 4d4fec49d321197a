"""SUMO's programs, as installed by the eclipse-sumo wheel."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..controllers.errors import InputError, StringwiseError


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


def run_program(name: str, arguments: Sequence[str], folder: Path | None = None) -> None:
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


@contextmanager
def without_commas(folder: Path) -> Iterator[Path]:
    """The folder, or a link to it: SUMO would take a path with a comma for a list of files."""
    if "," not in str(folder):
        yield folder
        return
    with tempfile.TemporaryDirectory(prefix="stringwise-") as scratch:
        link = Path(scratch) / "sumo"
        try:
            link.symlink_to(folder.resolve(), target_is_directory=True)
        except OSError:
            raise InputError(f"{folder}: SUMO takes no comma in a path. Change --out.") from None
        yield link
