"""The file that is being read, how the user asked for it to be read, and the limits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ....controllers import InputError

MOST_SAMPLES = 5_000_000  # of one vehicle at one time
MOST_VEHICLES = 10_000
TAKE_A_PART = "Keep a part of it, such as one site, one lane or a quarter of an hour."
DEFAULT_LENGTH = 5.0  # m, as SUMO's passenger car


@dataclass(frozen=True)
class Source:
    """`notes` gathers every assumption that the readers make."""

    path: Path
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    vehicle_length: float | None = None
    circumference: float | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)

    def error(self, message: str, line: int | None = None) -> InputError:
        sheet = "" if self.sheet is None else f"sheet '{self.sheet}': "
        return InputError(
            f"{self.path}: {sheet}{'' if line is None else f'line {line}: '}{message}"
        )

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def check_size(self, samples: int, vehicles: int = 0) -> None:
        if samples > MOST_SAMPLES:
            raise self.error(f"more than the limit of {MOST_SAMPLES:,} samples. {TAKE_A_PART}")
        if vehicles > MOST_VEHICLES:
            raise self.error(f"more than the limit of {MOST_VEHICLES:,} vehicles. {TAKE_A_PART}")

    def assumed_length(self, how: str = "Gaps are taken from front positions") -> float:
        length = DEFAULT_LENGTH if self.vehicle_length is None else self.vehicle_length
        self.note(
            f"{how}, with every vehicle {length:g} m long "
            "(--vehicle-length). Another length changes only the standstill gap."
        )
        return length


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
