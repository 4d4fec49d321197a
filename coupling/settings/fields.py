"""Building blocks of the settings' tables."""

import math
from collections.abc import Callable, Iterable
from fnmatch import fnmatchcase
from hashlib import blake2b
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, PrivateAttr

FASTEST = 100.0  # m/s
LONGEST_DELAY = 10.0  # s, for lags and delays


class Table(BaseModel):
    """A table of a scenario file. A misspelt key, a NaN or a quoted number is an error."""

    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)
    _sealed: bool = PrivateAttr(default=False)

    def seal(self) -> None:
        """Refuse later assignments, here and in the tables within: they would go unchecked."""
        self._sealed = True
        for value in self.__dict__.values():
            for item in value if isinstance(value, list) else [value]:
                if isinstance(item, Table):
                    item.seal()

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_") and self._sealed:
            raise AttributeError(
                f"{name}: a scenario cannot be changed in place. Get a copy with "
                'scenario.changed({"dotted.key": value}).'
            )
        super().__setattr__(name, value)


class BadKeyError(ValueError):
    """A value that does not fit the others. `key` is relative to the table that raises this."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


def _seconds_or_range(value: Any) -> float | tuple[float, float]:
    is_range = isinstance(value, list | tuple)
    ends = list(value) if is_range else [value, value]
    if len(ends) != 2 or any(isinstance(e, bool) or not isinstance(e, int | float) for e in ends):
        raise ValueError(f"must be a number of seconds or a range [low, high], not {value!r}")
    if not all(math.isfinite(end) and 0 <= end <= LONGEST_DELAY for end in ends):
        raise ValueError(f"must lie between 0 and {LONGEST_DELAY:g} seconds, not {value!r}")
    if ends[0] > ends[1]:
        raise ValueError(f"a range is [low, high]: swap the ends of {value!r}")
    return (float(ends[0]), float(ends[1])) if is_range else float(value)


#: Seconds: a number, or a range from which each vehicle draws its own.
Spread = Annotated[
    float | tuple[float, float], PlainValidator(_seconds_or_range), PlainSerializer(lambda x: x)
]


def _periods(value: Any) -> list[list[float]]:
    def is_period(item: Any) -> bool:
        pair = isinstance(item, list | tuple) and len(item) == 2
        return (
            pair and all(type(end) in (int, float) for end in item) and item[0] < item[1] < math.inf
        )

    if not (isinstance(value, list | tuple) and all(map(is_period, value))):
        raise ValueError(
            f"must be a list of [start, end] in seconds, like [[20, 25]], not {value!r}"
        )
    return [[float(start), float(end)] for start, end in value]


Periods = Annotated[list[list[float]], PlainValidator(_periods), PlainSerializer(lambda x: x)]


def matcher(patterns: Iterable[str] | None) -> Callable[[str], bool]:
    """Whether a name is among these, in which * and ? are wildcards. None takes every name."""
    exact = set(patterns or ())
    wild = [pattern for pattern in exact if "*" in pattern or "?" in pattern]
    return lambda name: patterns is None or name in exact or any(fnmatchcase(name, p) for p in wild)


def uniform(seed: int, vehicle: str, purpose: str) -> float:
    """A number in [0, 1) that depends on these three alone, not on who else is simulated."""
    digest = blake2b(f"{seed}/{purpose}/{vehicle}".encode(), digest_size=8).digest()
    return (int.from_bytes(digest) >> 11) / 2**53


def draw(spread: float | tuple[float, float], seed: int, vehicle: str, purpose: str) -> float:
    if not isinstance(spread, tuple):
        return spread
    low, high = spread
    return low + (high - low) * uniform(seed, vehicle, purpose)
