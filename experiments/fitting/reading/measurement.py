"""What every reader ends in: who followed whom, at what speed and gap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ....controllers.estimation.following import LONGEST_HOLE
from .source import Source

FARTHEST = 250.0  # m; a car further behind is not following

_CHECK_OVER = 2.0  # s, over which a gap's change is set against the speeds


@dataclass(frozen=True)
class MissingPair:
    """A follower that cannot be fitted, and why."""

    vehicle: str
    predecessor: str | None
    reason: str


@dataclass(frozen=True, repr=False)
class Measurement:
    """Trajectories in SI units.

    Attributes:
        tracks: By vehicle, a frame of time, speed, predecessor, predecessor_speed and gap, in
            time order. The predecessor is "" where there is none.
        order: The vehicles, from the front where that is known; also those in `missing`.
        is_string: Whether each vehicle in `order` follows the one before it.
        missing: Vehicles that the file names but gives no speed for.
        notes: What was assumed in reading it.
    """

    form: str
    tracks: dict[str, pd.DataFrame]
    order: list[str]
    is_string: bool
    missing: list[str]
    notes: list[str]

    def predecessor(self, vehicle: str) -> str | None:
        """The one that it followed longest."""
        if vehicle not in self.tracks:
            return None
        ahead = self.tracks[vehicle].predecessor
        counts = ahead[ahead != ""].value_counts()
        return str(counts.index[0]) if len(counts) else None

    def __repr__(self) -> str:
        return f"<Measurement of {len(self.tracks)} vehicles, from a {self.form} file>"


def assemble(
    samples: pd.DataFrame, form: str, source: Source, order: Sequence[str] = ()
) -> Measurement:
    """`samples` has line, time, vehicle and speed; and predecessor and gap, or position."""
    if (timeless := samples.time.isna() & samples.speed.notna()).any():
        lines = samples.line[timeless].unique()
        source.note(f"{len(lines)} rows without a time are left out, the first on line {lines[0]}.")
    samples = _without_repeats(samples.loc[samples.time.notna()], source)
    source.check_size(len(samples), len(samples.vehicle.unique()))
    tracks = {
        str(name): track.sort_values("time").reset_index(drop=True)
        for name, track in samples.groupby("vehicle", sort=False)
    }
    if any(len(track) > 2000 * np.ptp(track.time) + 10 for track in tracks.values()):
        raise source.error(
            "there are over 2000 samples a second. Give the unit of the times, as in "
            "--unit time=d for a spreadsheet's dates."
        )
    if "position" in samples and not {"predecessor", "gap"} <= set(samples):
        _link_by_position(tracks, source)
    speeds = {n: track for n, track in tracks.items() if track.speed.notna().any()}
    if not speeds:
        raise source.error("there is no row with a time and a speed. Name a file of trajectories.")
    named = [name for track in tracks.values() for name in track.predecessor.unique() if name]
    told = "predecessor_speed" in samples
    missing = [name for name in (*order, *tracks, *(() if told else named)) if name not in speeds]
    measurement = Measurement(
        form,
        {name: _completed(name, speeds) for name in speeds},
        list(order),
        bool(order),
        list(dict.fromkeys(missing)),
        source.notes,
    )
    if not order:
        measurement.order.extend([*_from_the_front(measurement), *measurement.missing])
    _check_kinematics(measurement, source)
    return measurement


def _without_repeats(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    samples = samples.drop_duplicates([name for name in samples if name != "line"])
    if (again := samples.duplicated(["vehicle", "time"])).any():
        row = samples.loc[again].iloc[0]
        first = samples.line[(samples.vehicle == row.vehicle) & (samples.time == row.time)].iloc[0]
        raise source.error(
            f"'{row.vehicle}' has other values at time {row.time:.12g} on line {first}. Keep one "
            "recording in a file, and save times with all their digits.",
            int(row.line),
        )
    return samples


def _at(times: Array, track: pd.DataFrame, column: str, hole: float = LONGEST_HOLE) -> Array:
    """Interpolated; NaN outside the track, and within a longer hole."""
    values = track[column].to_numpy(float)
    own, values = track.time.to_numpy(float)[~np.isnan(values)], values[~np.isnan(values)]
    if not len(own):
        return np.full(len(times), np.nan)
    before = np.maximum(np.searchsorted(own, times, "right") - 1, 0)
    after = np.minimum(np.searchsorted(own, times), len(own) - 1)
    found = np.interp(times, own, values, left=np.nan, right=np.nan)
    return np.where(own[after] - own[before] <= hole, found, np.nan)


def _link_by_position(tracks: dict[str, pd.DataFrame], source: Source) -> None:
    """Adds the predecessor, the nearest ahead in the lane, and the gap, where they are lacking."""
    if sum(np.sign(track.position.diff()).sum() for track in tracks.values()) < 0:
        source.note("Positions fall as the vehicles drive, so the smaller one is ahead.")
        for track in tracks.values():
            track["position"] = -track.position
    spans = {name: track.time.to_numpy()[[0, -1]] for name, track in tracks.items()}
    for name, track in tracks.items():
        times, own = track.time.to_numpy(float), track.position.to_numpy(float)
        place = _at(times, track, "position", np.inf)
        nearest, gap = np.full(len(times), np.inf), np.full(len(times), np.nan)
        ahead = np.full(len(times), "", object)
        for other_name, other in tracks.items():
            first, last = spans[other_name]
            if other_name == name or first > times[-1] or last < times[0]:
                continue
            # A car stays ahead through a hole in its record, though its gap is then unknown.
            distance = _at(times, other, "position", np.inf) - place
            rows = np.maximum(np.searchsorted(other.time.to_numpy(), times, "right") - 1, 0)
            if "predecessor" in track:
                chosen = (track.predecessor == other_name).to_numpy()
            else:
                chosen = (distance > 0) & (distance < nearest)
                if "lane" in track:
                    chosen &= other.lane.to_numpy()[rows] == track.lane.to_numpy()
            nearest[chosen], ahead[chosen] = distance[chosen], other_name
            if chosen.any() and "gap" not in track:
                lengths = other.length.dropna() if "length" in other else ()
                length = np.median(lengths) if len(lengths) else source.assumed_length()
                gap[chosen] = (_at(times, other, "position") - own - length)[chosen]
        for column, values in (("predecessor", ahead), ("gap", gap)):
            if column not in track:
                track[column] = values


def _completed(name: str, tracks: dict[str, pd.DataFrame]) -> pd.DataFrame:
    track = tracks[name]
    times, gap = track.time.to_numpy(float), track.gap.to_numpy(float)
    ahead = track.predecessor.where(track.predecessor != name, "")
    if "predecessor_speed" in track:
        speed = track.predecessor_speed.to_numpy(float)
    else:
        speed = np.full(len(times), np.nan)
        for other in set(ahead.unique()) & tracks.keys():
            rows = (ahead == other).to_numpy()
            speed[rows] = _at(times[rows], tracks[other], "speed")
    free = (ahead == "").to_numpy() | (gap > FARTHEST)
    return pd.DataFrame(
        {
            "time": times,
            "speed": track.speed,
            "predecessor": ahead,
            "predecessor_speed": np.where(free, np.nan, speed),
            "gap": np.where(free, np.nan, gap),
        }
    )


def _from_the_front(measurement: Measurement) -> list[str]:
    """Each string in turn, whatever the order of the file's rows."""
    tracks = measurement.tracks
    names = sorted(tracks, key=lambda name: (tracks[name].time.iloc[0], len(name), name))
    ahead = {name: measurement.predecessor(name) for name in names}
    order: dict[str, None] = {}
    waiting = sorted(names, key=lambda name: ahead[name] in tracks)[::-1]
    while waiting:
        if (name := waiting.pop()) not in order:
            order[name] = None
            waiting.extend(other for other in reversed(names) if ahead[other] == name)
    return list(order)


def _check_kinematics(measurement: Measurement, source: Source) -> None:
    """A gap grows by the difference of the speeds. Wrong units and a wrong order break that."""
    ratios, unrelated, overlapping = [], [], []
    for name, track in measurement.tracks.items():
        known = track.dropna()
        time, gap = known.time.to_numpy(), known.gap.to_numpy()
        if (gap < 0).any():
            overlapping.append(name)
        if len(time) < 20:
            continue
        opening, ahead = (known.predecessor_speed - known.speed).to_numpy(), known.predecessor
        elapsed = np.diff(time)
        usual = float(np.median(elapsed))
        size = int(np.clip(_CHECK_OVER / usual, 1, len(time) // 10))
        broken = (elapsed > 5 * usual) | (ahead.to_numpy()[1:] != ahead.to_numpy()[:-1])
        steps = np.array([0.5 * (opening[1:] + opening[:-1]) * elapsed, np.diff(gap)]) * ~broken
        expected, seen = np.diff(np.cumsum(steps, axis=1)[:, ::size])
        if min(expected.std(), seen.std()) < 0.02:
            continue
        agreement = float(np.corrcoef(expected, seen)[0, 1])
        if abs(agreement) > 0.85:
            ratios.append(np.sign(agreement) * seen.std() / expected.std())
        elif agreement < 0.3 and expected.std() > 0.5:
            unrelated.append(name)
    ratio = float(np.median(ratios)) if ratios else 1.0
    if ratio < 0:
        raise source.error(
            "gaps shrink while the car ahead is the faster one, so the vehicles seem to be in "
            "the wrong order. Number them from the front, or add a predecessor column."
        )
    if not 0.72 < ratio < 1.39:  # miles an hour with feet, the nearest mix-up, give 1.47
        raise source.error(
            f"the gaps change {ratio:.3g} times as fast as the speeds imply, so a unit is wrong. "
            "Give the units, as in --unit speed=km/h --unit gap=ft --unit time=ms."
        )
    if unrelated:
        source.note(
            f"The gaps of {', '.join(unrelated)} do not change as the speeds imply. Check which "
            "car each follows."
        )
    if overlapping:
        source.note(f"The gaps of {', '.join(overlapping)} are at times below zero.")
