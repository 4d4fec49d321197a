"""Tables in long form: a row for each vehicle and time."""

from collections import defaultdict

import numpy as np
import pandas as pd

from .cells import BLANKS
from .fcd import link_fcd
from .forms import FCD
from .grids import Grid
from .measurement import Measurement, assemble
from .signals import without_idle_radar
from .source import Source
from .values import by_heading, from_zero, id_key

_NOBODY = (*BLANKS, "0", "-1")


def read_long(grid: Grid) -> Measurement:
    source = grid.source
    samples, form = long_samples(grid), grid.form.name if grid.form else "long table"
    if form == FCD:
        return link_fcd(samples, source)
    check_distances(samples, source)
    if "vehicle" not in samples:
        samples = _told_apart(samples, source)
    if "predecessor_speed" in samples and "predecessor" not in samples:
        samples["predecessor"] = samples.vehicle + "'s leader"
    measured = samples.speed if "speed" in samples else samples.time
    if (nameless := (samples.vehicle == "") & measured.notna()).any():
        line = int(samples.line[nameless].iloc[0])
        raise source.error("the vehicle is empty. Fill it in on every row.", line)
    samples = _one_spelling(samples.loc[samples.vehicle != ""], source)
    if samples.vehicle.nunique() == 1:
        samples = without_idle_radar(samples, source)
    return assemble(from_zero(samples), form, source)


def long_samples(grid: Grid) -> pd.DataFrame:
    """A column for each role that has values, in SI units."""
    values = by_heading(grid)
    samples = pd.DataFrame({h.role: column for h, column in values.items()} | {"line": grid.lines})
    if grid.form:
        if grid.form.note:
            grid.source.note(grid.form.note)
        return grid.form.finish(samples, grid.source)
    needed = ("time",) if {"position", "latitude"} & set(samples) else ("time", "speed")
    for heading, column in values.items():
        if heading.role in needed and np.isnan(column).all():
            raise grid.source.error(f"'{heading.text}' is empty on every row. Fill it in.")
    # A log's id may only count its rows.
    if "vehicle" in samples and len(samples) > 20 and samples.vehicle.is_unique:
        samples = samples.drop(columns="vehicle")
    return samples.dropna(axis=1, how="all")


def check_distances(samples: pd.DataFrame, source: Source) -> None:
    if not ({"gap", "position"} & set(samples) or {"latitude", "longitude"} <= set(samples)):
        raise source.error(
            "no column holds gaps, positions, or latitudes and longitudes. Name one with --column "
            "gap=NAME (bumper to bumper) or --column position=NAME (along the road)."
        )


def _told_apart(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Without ids, a table is one car's log, or holds the cars' positions one after another."""
    if "gap" in samples or "predecessor_speed" in samples:
        repeats = samples.drop(columns="line").drop_duplicates().time.dropna().duplicated()
        if "predecessor_speed" in samples or repeats.mean() < 0.3:
            return samples.assign(vehicle="follower")
    else:
        block = (samples.time.ffill().diff() < 0).cumsum() + 1
        if block.max() > 1 and block.value_counts().min() >= 5:
            source.note("A new vehicle is taken to begin where the time starts again.")
            return samples.assign(vehicle=block.astype(str))
        if samples.time.dropna().is_unique:
            raise source.error(
                "this is the track of one car, without a gap. Name the file of the car ahead as "
                "well, or the gap with --column gap=NAME."
            )
    raise source.error(
        "times repeat, and nothing tells the vehicles apart. Name their column with --column "
        "vehicle=NAME, or a column for each with --column 'speed=NAME*'."
    )


def _one_spelling(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Ids that differ only in spelling are one vehicle, unless they are seen at the same time."""
    spellings = defaultdict(list)
    for name in samples.vehicle.value_counts(sort=True).index:
        spellings[id_key(name)].append(name)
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
            if name in usual or id_key(name) in spellings:
                return usual.get(name) or usual[spellings[id_key(name)][0]]
            return "" if id_key(name) in _NOBODY else name

        ahead = {name: known(name) for name in samples.predecessor.unique()}
        samples = samples.assign(predecessor=samples.predecessor.map(ahead))
    return samples
