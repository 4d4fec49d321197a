"""Tables in long form, in wide form, and as OpenACC publishes them."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ...scenario.roads import FASTEST
from .cells import BLANKS, NumberReader, names
from .grids import Grid
from .headings import Heading, factor, quantity, units_of
from .measurement import Measurement, assemble
from .source import Source

_NAMED = ("vehicle", "predecessor", "lane")
_NOBODY = (*BLANKS, "0", "-1")
_DISTANCES = ("gap", "position", "length")
#: What a measurement can be, in SI units. The rest is a wrong unit or stands for "missing".
_RANGES = {"speed": (-0.99, FASTEST, "m/s"), "gap": (-20, np.inf, "m"), "length": (0, 100, "m")}


def read_table(grid: Grid, source: Source) -> Measurement:
    seen: dict[tuple[str, str], Heading] = {}
    for heading in grid.headings:
        other = seen.setdefault((heading.role, _key(heading.label or "")), heading)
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
    wide = any(heading.label is not None for heading in numeric)
    return (_wide if wide else _long)(grid, values, source)


def _in_si(heading: Heading, grid: Grid, reader: NumberReader, source: Source) -> Array:
    column, kind = grid.cells.loc[:, heading.index], quantity(heading.role)
    if kind == "time" and reader.is_clock(column):
        return reader.clock_seconds(column, heading.text)
    kin = [source.units[k] for k in _DISTANCES if k in source.units and kind in _DISTANCES]
    unit = source.units.get(kind) or heading.unit or next(iter(kin), "")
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
    if (outside := (values < low) | (values > high)).any():
        row = int(np.argmax(outside))
        raise source.error(
            f"{heading.text}: {column.iloc[row]} cannot be a {kind} in {unit or si}. Give its "
            f"unit with --unit {kind}=UNIT, or empty the cell if it means that nothing was "
            "measured.",
            int(grid.lines[row]),
        )
    return values


def _key(name: str) -> str:
    """The same for spellings of one id: Car and CAR, or 7 and the 7.0 of a column with holes."""
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", name.casefold())


def _long(grid: Grid, values: dict[Heading, Array], source: Source) -> Measurement:
    columns = {heading.role: column for heading, column in values.items()}
    ids = {h.role: names(grid.cells.loc[:, h.index]) for h in grid.headings if h.role in _NAMED}
    samples = pd.DataFrame(columns | ids | {"line": grid.lines})
    if "gap" not in samples and "position" not in samples:
        raise source.error(
            "there is no column of gaps or of positions. Name one with --column gap=NAME (bumper "
            "to bumper) or --column position=NAME (along the road)."
        )
    if "vehicle" not in samples:
        if "predecessor_speed" not in samples:
            raise source.error(
                "nothing tells the vehicles apart. Name their column with --column vehicle=NAME, "
                "a column for each with --column 'speed=NAME*', or for a single pair "
                "--column predecessor_speed=NAME."
            )
        samples["vehicle"] = "follower"
    if "predecessor_speed" in samples and "predecessor" not in samples:
        samples["predecessor"] = samples.vehicle + "'s leader"
    if (nameless := (samples.vehicle == "") & samples.speed.notna()).any():
        line = int(samples.line[nameless].iloc[0])
        raise source.error("the vehicle is empty. Fill it in on every row.", line)
    samples = _one_spelling(samples.loc[samples.vehicle != ""], source)
    if "predecessor" in samples or "position" in samples:
        return assemble(samples, "long table", source)
    order = _in_order(list(dict.fromkeys(samples.sort_values("time", kind="stable").vehicle)))
    return assemble(_in_file(samples, order, source), "long table", source, order)


def _one_spelling(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Ids that differ only in spelling are one vehicle, unless they are seen at the same time."""
    spellings = defaultdict(list)
    for name in samples.vehicle.value_counts(sort=True).index:
        spellings[_key(name)].append(name)
    source.check_size(len(samples), len(spellings))
    usual = {}
    for group in spellings.values():
        one = len(group) > 1 and samples.time[samples.vehicle.isin(group)].is_unique
        usual |= {name: group[0] if one else name for name in group}
        if one:
            source.note(f"{' and '.join(map(repr, group))} are taken to be one vehicle.")
    samples = samples.assign(vehicle=samples.vehicle.map(usual))
    if "predecessor" in samples:

        def known(name: str) -> str:
            if name in usual or _key(name) in spellings:
                return usual.get(name) or usual[spellings[_key(name)][0]]
            return "" if _key(name) in _NOBODY else name

        ahead = {name: known(name) for name in samples.predecessor.unique()}
        samples = samples.assign(predecessor=samples.predecessor.map(ahead))
    return samples


def _in_order(labels: list[str]) -> list[str]:
    """By number if the vehicles are numbered, with those that the numbering skips."""
    parts = [match for label in labels if (match := re.fullmatch(r"(\D*)(\d{1,9})", label))]
    numbered = {int(part[2]): part[0] for part in parts}
    if len(numbered) < len(labels) or len({part[1].casefold() for part in parts}) != 1:
        return labels
    first, last = min(numbered), max(numbered)
    numbers = range(first, last + 1) if last - first < 2 * len(labels) else sorted(numbered)
    return [numbered.get(number, f"{parts[0][1]}{number}") for number in numbers]


def _in_file(samples: pd.DataFrame, order: list[str], source: Source | None) -> pd.DataFrame:
    """Each follows the one before it in `order`; with a `source`, that is noted as assumed."""
    if source:
        shown = ", ".join(order[:12]) + ", ..." * (len(order) > 12)
        source.note(f"The vehicles are taken to drive in this order, from the front: {shown}.")
    ahead = {order[0]: ""} | {behind: front for front, behind in pairwise(order)}
    return samples.assign(predecessor=samples.vehicle.map(ahead))


def _wide(grid: Grid, values: dict[Heading, Array], source: Source) -> Measurement:
    time = next(column for heading, column in values.items() if heading.role == "time")
    labels = {_key(h.label): h.label for h in values if h.role == "speed" and h.label}
    source.check_size(len(time) * len(labels), len(labels))
    order, listed = _in_order(list(labels.values())), _listed_vehicles(grid, labels, source)
    if listed:
        order = [str(number) for number in range(1, len(listed) + 1)]
    columns: list[dict[str, Array]] = [{} for _ in order]
    places = {_key(label): place for place, label in enumerate(order)}
    for heading, column in values.items():
        if heading.label is None:
            continue
        behind = heading.role == "gap_behind"
        place = places.get(_key(heading.label), len(order)) + behind
        if place < len(order):
            columns[place]["gap" if behind else heading.role] = column
        else:
            source.note(f"'{heading.text}' belongs to no vehicle with a speed, and is not used.")
    roles = {role for own in columns for role in own}
    if not roles & {"gap", "position"}:
        raise source.error(
            "there are no columns of gaps or of positions. Name them with a * for the vehicle, "
            "as in --column 'gap=distance_*'."
        )
    front, tail = (own.get("gap", time * np.nan) for own in (columns[0], columns[-1]))
    if np.isnan(tail).all() and not np.isnan(front).all():
        raise source.error(
            f"the first vehicle, {order[0]}, has a gap and the last has none. If each gap is "
            "that to the vehicle behind, name them with --column 'gap_behind=NAME*'; if the "
            "leader comes last, number the vehicles from the front."
        )
    order = listed or order
    frames = [
        pd.DataFrame({"time": time, "vehicle": name, "line": grid.lines, **own})
        for name, own in zip(order, columns, strict=True)
        if "speed" in own
    ]
    samples = pd.concat(frames, ignore_index=True)
    if "gap" not in roles:
        return assemble(samples, "wide table", source)
    samples = _in_file(
        samples.drop(columns="position", errors="ignore"), order, None if listed else source
    )
    return assemble(samples, "OpenACC" if listed else "wide table", source, order)


def _listed_vehicles(grid: Grid, labels: dict[str, str], source: Source) -> list[str]:
    """The cars that an OpenACC file lists above its header."""
    rows = ([cell for cell in row if cell] for row in grid.above)
    facts = {re.sub(r"[\W_]", "", row[0].casefold()): row[1:] for row in rows}
    listed = facts.get("vehicleorder")
    if not listed:
        return []
    if not labels.keys() <= {str(number + 1) for number in range(len(listed))}:
        raise source.error(
            f"Vehicle_order lists {len(listed)} cars, but there are speeds of "
            f"{', '.join(labels.values())}. Complete the list."
        )
    if facts.get("acc") == ["0"]:
        source.note("The file says that people drove (ACC 0). The law only approximates them.")
    return [
        f"{name} ({place})" if listed.count(name) > 1 else name
        for place, name in enumerate(listed, 1)
    ]
