"""One run of a comparison."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..runs.result import RunResult
from .settings import read_settings


@dataclass(frozen=True)
class Entry:
    """A run, under a label that no other in the comparison has."""

    label: str
    run: RunResult

    @cached_property
    def settings(self) -> dict[str, Any] | None:
        """The scenario by dotted key; None if its file cannot be read."""
        return read_settings(self.run)

    @cached_property
    def why_not_drawn(self) -> str | None:
        """Trajectories are large, so people delete them. The measures still compare."""
        try:
            first = next(self.run.batches(["time"]), None)
            vehicles = self.run.vehicles
        except (OSError, ValueError):
            return "its trajectories.parquet or vehicles.csv is missing or damaged"
        return "it recorded no vehicle" if first is None or vehicles.empty else None


def printable(text: object) -> str:
    """A file's name may hold bytes that are no text."""
    return str(text).encode(errors="replace").decode()
