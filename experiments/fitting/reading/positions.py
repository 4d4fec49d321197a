"""Who follows whom, and at what gap, from positions along a road or round a ring."""

import numpy as np
import pandas as pd

from ....controllers.base import Array
from .signals import Tracks, at
from .source import Source

_MOVES = 10.0  # m; a vehicle that covers less shows no direction


def straighten(tracks: Tracks, source: Source) -> None:
    """Makes each vehicle's position grow as it drives, also from lap to lap."""
    votes = {}
    for name, track in tracks.items():
        known = track.position.dropna().to_numpy(float)
        signs = np.sign(np.diff(known))
        is_clear = len(known) > 1 and np.ptp(known) > _MOVES and abs(signs.mean()) > 0.3
        votes[name] = signs.sum(), is_clear
    usual = -1 if sum(vote for vote, _ in votes.values()) < 0 else 1
    for name, track in tracks.items():
        vote, is_clear = votes[name]
        track["direction"] = direction = np.sign(vote) if is_clear else usual
        track["position"] = direction * track.position
        if direction < 0:
            source.note("Where positions fall as a vehicle drives, the smaller one is ahead.")
    _check_ring(tracks, source)
    if lap := source.circumference:
        for track in tracks.values():
            known = track.position.notna()
            track.loc[known, "position"] = np.unwrap(track.position[known], period=lap)


def _check_ring(tracks: Tracks, source: Source) -> None:
    laps = []
    for track in tracks.values():
        known = track.position.notna().to_numpy()
        time, place = (track[name].to_numpy(float)[known] for name in ("time", "position"))
        if len(place) > 2:
            moved, elapsed = np.diff(place), np.diff(time)
            back = np.flatnonzero(moved[1:] < -max(0.8 * np.ptp(place), 2 * _MOVES)) + 1
            laps += list(moved[back - 1] / elapsed[back - 1] * elapsed[back] - moved[back])
    if not laps:
        return
    lap, given = float(np.median(laps)), source.circumference
    seen = f"positions start again after about {lap:.0f} m, as round a ring"
    if given and abs(lap - given) > 1 + 0.005 * given:
        raise source.error(f"{seen}, not after {given:g} m. Correct --circumference.")
    if not given:
        if any(track.speed.isna().all() for track in tracks.values()):
            raise source.error(f"{seen}. Give its length with --circumference.")
        source.note(f"The {seen}. With --circumference, the cars are linked across its start.")


def link_by_position(tracks: Tracks, source: Source) -> None:
    """Adds the predecessor, the nearest ahead in the lane, and the gap, where they are lacking."""
    first = next(iter(tracks.values()))
    if "predecessor" not in first:
        _add_predecessors(tracks, source.circumference)
    if "gap" in first:
        return
    lengths = {
        n: t.length.median() for n, t in tracks.items() if "length" in t and t.length.count()
    }
    for name, track in tracks.items():
        times, own = track.time.to_numpy(float), track.position.to_numpy(float)
        gap = np.full(len(times), np.nan)
        for ahead, rows in track.groupby("predecessor").indices.items():
            other = tracks.get(str(ahead))
            if other is None or ahead == name or other.direction[0] != track.direction[0]:
                continue
            spacing = at(times[rows], other, "position") - own[rows]
            length = lengths[str(ahead)] if ahead in lengths else source.assumed_length()
            gap[rows] = (
                spacing % source.circumference if source.circumference else spacing
            ) - length
        track["gap"] = gap


def _add_predecessors(tracks: Tracks, circumference: float | None) -> None:
    """Sorts the vehicles along each lane, at instants that all share."""
    instants, spans = _instants(list(tracks.values()))
    frames = []
    for number, (track, (first, last)) in enumerate(zip(tracks.values(), spans, strict=True)):
        times = instants[first:last]
        # A car stays ahead through a hole in its record, though its gap is then unknown.
        place = at(times, track, "position", np.inf)
        rows = np.searchsorted(track.time.to_numpy(), times, "right") - 1
        lane = track.lane.mask(track.lane == "").ffill().bfill() if "lane" in track else None
        columns = {
            "instant": np.arange(first, last),
            "direction": track.direction[0],
            "lane": "" if lane is None else lane.fillna("").array[rows],
            "place": place % circumference if circumference else place,
            "number": number,
        }
        frames.append(pd.DataFrame(columns))
    everyone = pd.concat(frames, ignore_index=True)
    lanes = everyone.dropna().sort_values("place").groupby(["instant", "direction", "lane"]).number
    ahead = lanes.shift(-1)
    if circumference:
        ahead = ahead.fillna(lanes.transform("first"))
    names = np.array([*tracks, ""], object)[ahead.reindex(everyone.index).fillna(-1).to_numpy(int)]
    parts = np.split(names, np.cumsum(np.diff(spans))[:-1])
    for track, (first, last), own in zip(tracks.values(), spans, parts, strict=True):
        rows = np.searchsorted(instants[first:last], track.time.to_numpy(), "right") - 1
        track["predecessor"] = own[np.maximum(rows, 0)] if len(own) else ""


def _instants(tracks: list[pd.DataFrame]) -> tuple[Array, np.ndarray]:
    """Every time in the file, or fewer if each car has its own; and each track's share of them."""
    times = [track.time.to_numpy(float) for track in tracks]
    instants, most = np.unique(np.concatenate(times)), 3 * sum(map(len, times))
    firsts, lasts = np.array([own[[0, -1]] for own in times]).T
    while True:
        spans = np.c_[np.searchsorted(instants, firsts), np.searchsorted(instants, lasts, "right")]
        if np.diff(spans).sum() <= most:
            return instants, spans
        instants = instants[::2]
