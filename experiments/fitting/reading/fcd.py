"""SUMO's floating car data. Without the network, lanes are joined as the vehicles drove them."""

from collections import defaultdict
from heapq import heappop, heappush
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd

from .forms import FCD
from .measurement import FARTHEST, Measurement, assemble
from .source import Source

_COLUMNS = ["line", "time", "vehicle", "speed", "lane", "pos", "predecessor", "gap"]
_ALL_ATTRIBUTES = "Write it again with SUMO's --fcd-output and its default attributes."

#: For each lane, how far beyond its start the lanes downstream begin.
_Reach = dict[str, dict[str, float]]


def read_fcd(text: str, source: Source) -> Measurement:
    if source.columns or source.units:
        raise source.error("FCD output has its own names and units. Remove --column and --unit.")
    return link_fcd(pd.DataFrame(_parse(text, source), columns=_COLUMNS), source)


def link_fcd(samples: pd.DataFrame, source: Source) -> Measurement:
    """From XML, or from a table, which also has rows for persons and for empty steps."""
    samples = samples.rename(columns={"position": "pos"}).reindex(columns=_COLUMNS)
    is_placed = (samples.lane.notna() & (samples.lane != "")) | samples.gap.notna()
    samples = samples.loc[(samples.vehicle != "") & is_placed]
    if samples.empty:
        raise source.error(f"there is no vehicle in it. {_ALL_ATTRIBUTES}")
    source.check_size(len(samples), len(samples.vehicle.unique()))
    if samples.predecessor.isna().any():
        samples = _with_predecessors(samples, source)
    return assemble(samples.drop(columns=["lane", "pos"]), FCD, source)


def _parse(text: str, source: Source) -> list[tuple[Any, ...]]:
    parser, rows, vehicles, time = expat.ParserCreate(), [], set(), np.nan

    def number(attributes: dict[str, str], name: str) -> float:
        try:
            # With --human-readable-time, times are days:hours:minutes:seconds.
            parts = attributes[name].split(":")[::-1]
            value = sum(float(p) * s for p, s in zip(parts, (1, 60, 3600, 86400), strict=False))
        except ValueError:
            value = np.nan
        if not abs(value) < 1e13:
            message = f"{name}: '{attributes[name][:40]}' is not a number. Correct it."
            raise source.error(message, parser.CurrentLineNumber)
        return value

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal time
        line, tag = parser.CurrentLineNumber, tag.rpartition(":")[2].lower()
        attributes = {name.lower(): value for name, value in attributes.items()}
        try:
            if tag == "timestep":
                time = number(attributes, "time")
                source.check_size(len(rows), len(vehicles))
            elif tag == "vehicle" and not np.isnan(time):
                if "leaderid" in attributes and "leadergap" in attributes:
                    place = "", np.nan, attributes["leaderid"], number(attributes, "leadergap")
                else:
                    place = attributes["lane"], number(attributes, "pos"), None, np.nan
                rows.append((line, time, attributes["id"], number(attributes, "speed"), *place))
                vehicles.add(attributes["id"])
        except KeyError as error:
            raise source.error(f"a {tag} lacks {error}. {_ALL_ATTRIBUTES}", line) from None

    parser.StartElementHandler = start
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise source.error(
            f"not valid XML ({expat.ErrorString(error.code)}). If SUMO was still writing it, let "
            "it finish.",
            error.lineno,
        ) from None
    return rows


def _with_predecessors(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    samples = samples.sort_values(["vehicle", "time"], ignore_index=True)
    reach = _reach(samples)
    own = samples.groupby("vehicle").lane.shift(-1)
    samples["next_lane"] = own.where(own != samples.lane).groupby(samples.vehicle).bfill()
    samples = samples.sort_values(["time", "lane", "pos"], ignore_index=True)
    ahead = samples.groupby(["time", "lane"])[["vehicle", "pos"]].shift(-1)
    names = ahead.vehicle.fillna("").to_numpy(object, copy=True)
    spacing = (ahead.pos - samples.pos).to_numpy(float, copy=True)

    rear = samples.drop_duplicates(["time", "lane"])
    rearmost = dict(
        zip(
            zip(rear.time, rear.lane, strict=True),
            zip(rear.vehicle, rear.pos, strict=True),
            strict=True,
        )
    )
    front = samples.loc[names == "", ["time", "lane", "pos", "next_lane"]]
    for row, time, lane, pos, next_lane in front.itertuples():
        for other, distance in reach.get(lane, {}).items():
            if (time, other) in rearmost and _on_the_way(other, next_lane, lane, reach):
                names[row], place = rearmost[time, other]
                spacing[row] = distance + place - pos
                break
    gap = spacing - source.assumed_length()
    return samples.drop(columns="next_lane").assign(predecessor=names, gap=gap)


def _on_the_way(other: str, next_lane: Any, lane: str, reach: _Reach) -> bool:
    """Whether `other` is not on a branch that the vehicle is known to avoid."""
    if next_lane not in reach[lane] or other == next_lane:
        return True
    return other in reach.get(next_lane, ()) or next_lane in reach.get(other, ())


def _reach(samples: pd.DataFrame) -> _Reach:
    """A vehicle that passes from one lane to the next shows how long the first is."""
    before = samples.groupby("vehicle")[["time", "speed", "lane", "pos"]].shift()
    elapsed, moved = samples.time - before.time, samples.pos - before.pos
    stays = samples.lane == before.lane
    euler, ballistic = samples.speed * elapsed, 0.5 * (samples.speed + before.speed) * elapsed
    driven = min(euler, ballistic, key=lambda way: (way - moved)[stays].abs().sum())
    edge, edge_before = (
        frame.lane.str.replace(r"_\d+$", "", regex=True) for frame in (samples, before)
    )
    # A vehicle that was teleported is gone for some steps, or further than it can have driven.
    passes = (edge != edge_before) & (elapsed < 1.5 * elapsed.median()) & (driven + 1 > samples.pos)
    lengths = (driven - moved)[passes].groupby([before.lane[passes], samples.lane[passes]]).median()
    successors = defaultdict(list)
    for (lane, following), length in lengths.items():
        successors[lane].append((max(length, 0.0), following))

    reach: _Reach = {}
    for lane, first in successors.items():
        found, waiting = {}, sorted(first)
        horizon = waiting[0][0] + FARTHEST
        while waiting and waiting[0][0] <= horizon:
            distance, other = heappop(waiting)
            if other not in found:
                found[other] = distance
                for length, following in successors.get(other, ()):
                    heappush(waiting, (distance + length, following))
        reach[lane] = found
    return reach
