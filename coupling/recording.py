"""What a run leaves behind: samples of every vehicle, and events."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ..controllers.base import Array
from .dynamics.vehicles import Mode, Slots
from .interrupts import interrupts_deferred
from .sumo.corridor import Places

_STEPS_IN_A_CHUNK = 25  # fixed, so that sums round alike whatever shares the simulation
_MODE_NAMES = [mode.name.lower() for mode in Mode]


@dataclass(frozen=True)
class Event:
    time: float
    event: str
    vehicle: str
    other: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Samples:
    """One entry for each vehicle and step. Vehicles are indices into the list of names."""

    time: Array
    vehicle: Slots
    position: Array
    speed: Array
    acceleration: Array
    gap: Array  # NaN without a predecessor
    command: Array  # NaN for a vehicle that SUMO drives
    predecessor: Slots
    mode: NDArray[np.int8]
    law_command: Array
    time_gap: Array  # as set in the law
    gap_error: Array  # gap − standstill − time_gap · speed
    platoon: Slots  # its head
    # For metrics only:
    jerk: Array
    spacing: Array
    predecessor_speed: Array
    predecessor_acceleration: Array
    place: Places | None = None  # in traffic that is recorded

    def select(self, rows: NDArray[Any]) -> "Samples":
        return Samples(*(column[rows] for column in self._columns()))

    def _columns(self) -> list[Any]:
        return [column for column in vars(self).values() if column is not None]

    def table(self, names: Sequence[str]) -> pa.Table:
        """The columns of trajectories.parquet."""
        vehicles = pa.array(names, pa.string())

        def named(codes: NDArray[Any], dictionary: pa.Array) -> pa.Array:
            indices = pa.array(codes.astype(np.int32), mask=codes < 0)
            return pa.DictionaryArray.from_arrays(indices, dictionary)

        return pa.table(
            {
                "time": self.time,
                "vehicle": named(self.vehicle, vehicles),
                "position": self.position,
                "speed": self.speed,
                "acceleration": self.acceleration,
                "gap": self.gap,
                "command": self.command,
                "predecessor": named(self.predecessor, vehicles),
                "mode": named(self.mode, pa.array(_MODE_NAMES)),
                "law_command": self.law_command,
                "time_gap": self.time_gap,
                "gap_error": self.gap_error,
                "platoon": named(self.platoon, vehicles),
                **({} if self.place is None else _place_columns(self.place)),
            }
        )

    def frame(self, names: Sequence[str]) -> pd.DataFrame:
        """The same columns in pandas, with names as plain text."""
        table = self.table(names)
        plain = [
            column.with_type(pa.string()) if pa.types.is_dictionary(column.type) else column
            for column in table.schema
        ]
        return table.cast(pa.schema(plain)).to_pandas()

    @classmethod
    def empty(cls, located: bool = False) -> "Samples":
        whole = ("vehicle", "predecessor", "mode", "platoon")
        columns: list[Any] = [np.zeros(0, int if c.name in whole else float) for c in fields(cls)]
        columns[-1] = Places(np.zeros((0, 5))) if located else None
        return cls(*columns)

    @classmethod
    def joined(cls, parts: Sequence["Samples"]) -> "Samples":
        if len(parts) <= 1:
            return parts[0] if parts else cls.empty()
        columns = zip(*(part._columns() for part in parts), strict=True)
        return cls(*map(_concatenated, columns))


def _concatenated(parts: Sequence[Any]) -> Any:
    if isinstance(parts[0], Places):
        edges = max((part.edges for part in parts), key=len)
        return Places(np.concatenate([part.numbers for part in parts]), edges)
    return np.concatenate(parts)


def _place_columns(places: Places) -> dict[str, Any]:
    edge, lane, x, y, along = np.ascontiguousarray(places.numbers.T)
    nowhere = np.isnan(edge)
    edge, lane = (np.nan_to_num(each).astype(np.int32) for each in (edge, lane))
    return {
        "edge": pa.DictionaryArray.from_arrays(
            pa.array(edge, mask=nowhere), pa.array(places.edges, pa.string())
        ),
        "lane": pa.array(lane.astype(np.int16), mask=nowhere),
        **{"x": x, "y": y, "corridor_position": along},
    }


#: Receives chunks of samples in time order, with the names of all vehicles so far.
Sink = Callable[[Samples, Sequence[str]], None]


class Recorder:
    """Gathers steps into chunks, so that memory stays flat and sinks work on large arrays."""

    def __init__(self, sinks: Sequence[Sink], names: Sequence[str]) -> None:
        self._sinks = sinks
        self._names = names
        self._pending: list[Samples] = []

    def add(self, step: Samples) -> None:
        if self._sinks:
            self._pending.append(step)
        if len(self._pending) == _STEPS_IN_A_CHUNK:
            self.flush()

    def flush(self) -> None:
        with interrupts_deferred():  # or a file would be left half written
            if self._pending:
                chunk, self._pending = Samples.joined(self._pending), []
                for sink in self._sinks:
                    sink(chunk, self._names)


def prefix_of(vehicle: str) -> str:
    """In a simulation that several strings share, the part of an id that names its string."""
    return vehicle[: vehicle.index("_") + 1]


def event_frame(events: Sequence[Event], prefix: str = "") -> pd.DataFrame:
    rows = [
        [cell.replace(prefix, "") if isinstance(cell, str) else cell for cell in astuple(event)]
        for event in events
    ]
    return pd.DataFrame(rows, columns=[column.name for column in fields(Event)])


class Memory:
    """A sink that keeps all samples if they are `wanted`, and hands them out by string."""

    def __init__(self, wanted: bool) -> None:
        self._wanted = wanted
        self._chunks: list[Samples] = []
        self._names: Sequence[str] = ()
        self._rows: Mapping[str, Any] = {}

    def __call__(self, samples: Samples, names: Sequence[str]) -> None:
        if self._wanted:
            self._chunks.append(samples)
            self._names = names

    def frame(self, prefix: str = "") -> pd.DataFrame:
        if len(self._chunks) != 1:
            self._chunks = [Samples.joined(self._chunks)]
        samples = self._chunks[0]
        if prefix:
            if not self._rows:
                numbers, prefixes = pd.factorize(np.array(list(map(prefix_of, self._names))))
                groups = pd.Series(samples.vehicle).groupby(numbers[samples.vehicle]).indices
                self._rows = {prefix: groups[number] for number, prefix in enumerate(prefixes)}
            samples = samples.select(self._rows[prefix])
        return samples.frame([name.removeprefix(prefix) for name in self._names])
