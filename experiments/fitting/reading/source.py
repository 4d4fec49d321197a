"""The file that is being read, how the user asked for it to be read, and the limits."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ....controllers import InputError

MOST_SAMPLES = 5_000_000  # of one vehicle at one time
MOST_VEHICLES = 1000
DEFAULT_LENGTH = 5.0  # m, as SUMO's passenger car


@dataclass(frozen=True)
class Source:
    """`notes` gathers every assumption that the readers make."""

    path: Path
    columns: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    vehicle_length: float | None = None
    notes: list[str] = field(default_factory=list)

    def error(self, message: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}: {'' if line is None else f'line {line}: '}{message}")

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def check_size(self, samples: int, vehicles: int = 0) -> None:
        if samples > MOST_SAMPLES:
            raise self.error(f"more than the limit of {MOST_SAMPLES:,} samples. Keep a part of it.")
        if vehicles > MOST_VEHICLES:
            raise self.error(
                f"{vehicles} vehicles are more than the limit of {MOST_VEHICLES}. Keep some."
            )

    def assumed_length(self) -> float:
        length = DEFAULT_LENGTH if self.vehicle_length is None else self.vehicle_length
        self.note(
            f"Gaps are taken from front positions, with every vehicle {length:g} m long "
            "(--vehicle-length). Another length changes only the standstill gap."
        )
        return length
