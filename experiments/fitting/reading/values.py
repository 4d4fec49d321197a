"""A table's columns as numbers in SI units, or as names."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ...scenario.roads import FASTEST
from .cells import NumberReader, names
from .grids import Grid
from .headings import Heading, factor, quantity, units_of
from .source import Source

_NAMED = ("vehicle", "predecessor", "lane", "driver", "car")
_DISTANCES = ("gap", "position", "length")
#: What a measurement can be, in SI units. The rest is a wrong unit or stands for "missing".
_RANGES = {"speed": (-0.99, FASTEST, "m/s"), "gap": (-20, np.inf, "m"), "length": (0, 100, "m")}


def by_heading(grid: Grid) -> dict[Heading, Any]:
    """Numbers in SI units, and names. A column "clock" marks dates and times of day."""
    source = grid.source
    seen: dict[tuple[str, str], Heading] = {}
    for heading in grid.headings:
        other = seen.setdefault((heading.role, id_key(heading.label or "")), heading)
        if other is not heading:
            raise source.error(
                f"both '{other.text}' and '{heading.text}' could be the {heading.role}. Choose "
                f"with --column {heading.role}=NAME, or rename one."
            )
    if grid.cells.empty:
        raise source.error("there are no rows under the header. Name a file of trajectories.")
    numeric = [heading for heading in grid.headings if heading.role not in _NAMED]
    reader = NumberReader((grid.cells.loc[:, h.index] for h in numeric), source)
    values = {heading: _in_si(heading, grid, reader, source) for heading in numeric}
    time = next(heading for heading in numeric if heading.role == "time")
    if reader.is_clock(grid.cells.loc[:, time.index]):
        values[Heading(time.index, time.text, "clock")] = np.ones(len(grid.cells))
    named = [heading for heading in grid.headings if heading.role in _NAMED]
    return values | {heading: names(grid.cells.loc[:, heading.index]) for heading in named}


def _in_si(heading: Heading, grid: Grid, reader: NumberReader, source: Source) -> Array:
    column, kind = grid.cells.loc[:, heading.index], quantity(heading.role)
    if kind == "time" and reader.is_clock(column):
        return reader.clock_seconds(column, heading.text)
    kin = [source.units[k] for k in _DISTANCES if k in source.units and kind in _DISTANCES]
    unit = source.units.get(kind) or heading.unit or next(iter(kin), heading.usual_unit)
    scale = factor(kind, unit) if unit else 1.0
    if scale is None:
        raise source.error(
            f"{heading.text}: the unit '{unit}' is not known. Give --unit {kind}=UNIT, one of "
            f"{units_of(kind)}."
        )
    if factor(kind, heading.unit) not in (None, scale):
        source.note(f"'{heading.text}' is read in {unit}, as asked, whatever its heading says.")
    values = reader.numbers(column, heading.text) * scale
    low, high, si = _RANGES.get(kind, (-1e13, 1e13, "SI units"))
    if kind == "speed" and grid.form and grid.form.signed:
        low = -high
    if (outside := (values < low) | (values > high)).any():
        row = int(np.argmax(outside))
        raise source.error(
            f"{heading.text}: {column.iloc[row]} cannot be a {kind} in {unit or si}. Give its "
            f"unit with --unit {kind}=UNIT, or empty the cell if it means that nothing was "
            "measured.",
            int(grid.lines[row]),
        )
    return values


def id_key(name: str) -> str:
    """The same for spellings of one id: Car and CAR, or 7 and the 7.0 of a column with holes."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", unicodedata.normalize("NFKC", name).casefold())


def from_zero(samples: pd.DataFrame) -> pd.DataFrame:
    """Dates and times of day count from the earliest, in whichever file that is."""
    if "clock" not in samples:
        return samples
    return samples.drop(columns="clock").assign(time=(samples.time - samples.time.min()).round(6))
