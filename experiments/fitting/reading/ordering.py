"""Who follows whom, where a recording has gaps but names no predecessors."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ....controllers.estimation.following import white_noise
from .signals import Tracks, add_speed_ahead, at
from .source import Source, listed

_MOST_COMPARED = 60  # cars, since each is held against every other
_WINDOW = 5.0  # s, over which a gap's change is set against the speeds
_CLEARLY = 0.7  # of the misfit of the order as written
_UNEXPLAINED = 0.2  # of a gap's changes, that the speed of the car ahead may leave beside noise
_LEAST_MISS = 0.1  # m


def by_number(labels: list[str]) -> list[str] | None:
    """With the vehicles that the numbering skips; None unless they are numbered."""
    parts = [match for label in labels if (match := re.fullmatch(r"(\D*)(\d{1,9})", label))]
    numbered = {int(part[2]): part[0] for part in parts}
    if len(numbered) < len(labels) or len({part[1].casefold() for part in parts}) != 1:
        return None
    first, last = min(numbered), max(numbered)
    numbers = range(first, last + 1) if last - first < 2 * len(labels) else sorted(numbered)
    return [numbered.get(number, f"{parts[0][1]}{number}") for number in numbers]


def note_order(order: list[str], source: Source) -> None:
    source.note(f"The vehicles are taken to drive in this order, from the front: {listed(order)}.")


def link_in_order(tracks: Tracks, source: Source) -> list[str]:
    """Adds the predecessors. The order is empty if the cars are no string."""
    gapless = [name for name, track in tracks.items() if track.gap.isna().all()]
    if not gapless and not _share_time(tracks):
        for name, track in tracks.items():
            add_speed_ahead(name, track, source)
        return []
    if not by_number(list(tracks)):
        _refuse_strays(tracks, source)
    leader = gapless if len(gapless) == 1 else []
    order = by_number(list(tracks)) or list(dict.fromkeys([*leader, *tracks]))
    if len(order) == len(tracks) <= _MOST_COMPARED:
        order = _as_the_gaps_change(order, tracks)
    note_order(order, source)
    is_ring = source.circumference and order[0] not in gapless
    for ahead, name in pairwise([order[-1] if is_ring else "", *order]):
        if name in tracks:
            tracks[name]["predecessor"] = ahead
    return order


def require_one_platoon(order: list[str], tracks: Tracks, source: Source) -> None:
    """A log with a gap of its own may be of another drive, however like the next one it looks."""
    gapped = {name for name, track in tracks.items() if track.gap.notna().any()}
    pairs = [pair for pair in pairwise(order) if gapped.issuperset(pair)]
    doubted = [(ahead, name) for ahead, name in pairs if not _explains(tracks[ahead], tracks[name])]
    if not doubted:
        return
    # On bends, some true pairs of a real platoon miss by as much as cars of separate drives do.
    if 2 * len(doubted) < len(pairs):
        names = listed([name for _, name in doubted])
        source.note(f"The gaps of {names} follow the speeds only loosely. Check whom each follows.")
        return
    ahead, name = doubted[0]
    raise source.error(
        f"nothing shows that '{name}' follows '{ahead}': its gap does not change as their speeds "
        "imply. If these are separate drives, fit one at a time. If they are one platoon, check "
        "the clocks and the units (as in --unit speed=km/h), or name the car ahead in a "
        "predecessor column."
    )


def _explains(ahead: pd.DataFrame, track: pd.DataFrame) -> bool:
    """Whether the two speeds give the gap's changes, but for noise and a speedometer's offset."""
    known = track[["time", "speed", "gap"]].dropna()
    time, speed, gap = known.to_numpy(float).T
    opening = at(time, ahead, "speed") - speed
    if np.isfinite(opening).sum() < 10:
        return True  # too little to be fitted, which the fit will say
    interval = float(np.median(np.diff(time)))
    size = int(np.clip(_WINDOW / interval, 1, np.isfinite(opening).sum() // 5))
    steps = np.array([np.diff(gap), 0.5 * (opening[1:] + opening[:-1]) * np.diff(time)])
    # Between the means of neighbouring windows, which hold little of the gap's noise.
    seen, implied = (np.convolve(row, np.bartlett(2 * size + 1), "valid") for row in steps)
    misses = (seen - implied)[np.isfinite(implied)]
    if not len(misses):
        return True
    noise = np.hypot(
        white_noise(gap) * np.sqrt(2 / size), white_noise(opening) * interval * np.sqrt(size)
    )
    allowed = _UNEXPLAINED * np.median(np.abs(seen)) + max(noise, _LEAST_MISS)
    return bool(np.median(np.abs(misses - np.median(misses))) <= allowed)


def _refuse_strays(tracks: Tracks, source: Source) -> None:
    """A mistyped id would take a place in the string, and the next car would follow it."""
    name = min(tracks, key=lambda name: len(tracks[name]))
    if len(tracks[name]) <= 2 and max(map(len, tracks.values())) >= 10:
        raise source.error(
            f"the vehicle {name!r} has hardly a row, so its place in the string is unknown. "
            "Correct its name, or remove the row.",
            int(tracks[name].line.min()),
        )


def _share_time(tracks: Tracks) -> bool:
    """Whether any two were recorded at once."""
    spans = sorted(tuple(track.time.iloc[[0, -1]]) for track in tracks.values())
    return any(later[0] <= earlier[1] for earlier, later in pairwise(spans))


def _as_the_gaps_change(order: list[str], tracks: Tracks) -> list[str]:
    """Another order than the written one, if that explains the gaps clearly better."""
    misfit = _misfits([tracks[name] for name in order])

    def cost(chain: list[int]) -> Array:
        return misfit[chain[1:], chain[:-1]]

    chains = [[first] for first in range(len(order))]
    for chain in chains:
        while rest := [car for car in range(len(order)) if car not in chain]:
            chain.append(min(rest, key=lambda car: misfit[car, chain[-1]]))
    best, written = min(chains, key=lambda c: cost(c).sum()), cost(list(range(len(order))))
    written = written[np.isfinite(written)]
    if len(written) and cost(best).mean() < _CLEARLY * written.mean() - 0.01:
        return [order[car] for car in best]
    return order


def _misfits(tracks: list[pd.DataFrame]) -> Array:
    """By how much each car's gap (a row) misses what it would be behind each other car, in m."""
    from scipy.integrate import cumulative_trapezoid  # slow to import

    odometers = []
    for track in tracks:
        time, speed = track[["time", "speed"]].dropna().to_numpy(float).T
        odometers.append(
            (time, cumulative_trapezoid(speed, time, initial=0)) if len(time) else None
        )
    misfit = np.full((len(tracks), len(tracks)), np.inf)
    for car, track in enumerate(tracks):
        time, gap = track[["time", "speed", "gap"]].dropna().to_numpy(float).T[[0, 2]]
        if len(time) < 2:
            continue
        rows = np.unique(time // min(_WINDOW, np.ptp(time) / 5), return_index=True)[1]
        rear_ahead = gap[rows] + np.interp(time[rows], *odometers[car])
        for other, odometer in enumerate(odometers):
            if odometer and other != car:
                driven = np.interp(time[rows], *odometer, left=np.nan, right=np.nan)
                misses = np.abs(np.diff(rear_ahead - driven))
                if np.isfinite(misses).sum() >= 3:
                    misfit[car, other] = np.nanmedian(misses)
    return misfit
