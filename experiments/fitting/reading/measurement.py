"""What every reader ends in: who followed whom, at what speed and gap."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .gps import link_by_gps
from .ordering import link_in_order, require_one_platoon
from .positions import link_by_position, straighten
from .signals import Tracks, add_speeds, at, on_one_clock, thinned
from .source import Source, listed

FARTHEST = 250.0  # m; a car further behind is not following

LOGS = "log for each car"

_MEASURED = ("speed", "position", "latitude")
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
        counts = Counter(filter(None, self.tracks[vehicle].predecessor.tolist()))
        return str(counts.most_common(1)[0][0]) if counts else None

    def __repr__(self) -> str:
        return f"<Measurement of {len(self.tracks)} vehicles, from a {self.form} file>"


def assemble(
    samples: pd.DataFrame, form: str, source: Source, order: Sequence[str] = ()
) -> Measurement:
    """`samples` has line, time and vehicle; gap, position or coordinates; and any other role."""
    if "speed" not in samples:
        samples = samples.assign(speed=np.nan)
    if (timeless := samples.time.isna() & samples.filter(_MEASURED).notna().any(axis=1)).any():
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
    if tracks:
        order = _link(tracks, set(samples), source) or order
        if form == LOGS:
            require_one_platoon(list(order), tracks, source)
        _keep_acc_rows(tracks, source)
    speeds = {n: track for n, track in tracks.items() if track.speed.notna().any()}
    if not speeds:
        raise source.error("there is no row with a time and a speed. Name a file of trajectories.")
    named = [name for track in tracks.values() for name in track.predecessor.unique() if name]
    told = any("predecessor_speed" in track for track in tracks.values())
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


def _link(tracks: Tracks, columns: set[str], source: Source) -> list[str]:
    """Gives each track a speed, a predecessor and a gap. Returns their order, if it took one."""
    is_linked = {"predecessor", "gap"} <= columns
    if "position" in columns:
        if not is_linked or all(track.speed.isna().all() for track in tracks.values()):
            straighten(tracks, source)
            add_speeds(tracks, ["position"], source)
        if not is_linked and (len(tracks) > 1 or "gap" not in columns):
            link_by_position(tracks, source)
            return []
    if "gap" not in columns:
        link_by_gps(tracks, source)
        return []
    for track in tracks.values():
        on_one_clock(track, source)
    return [] if is_linked else link_in_order(tracks, source)


def _keep_acc_rows(tracks: Tracks, source: Source) -> None:
    """One law cannot describe both a system and a person. The car behind still follows both."""
    people = []
    for name, track in tracks.items():
        if "driver" not in track or not (follows := track.predecessor != "").any():
            continue
        driver = track.driver.fillna("").astype(str).str.casefold()
        driver = driver.mask(driver == "").ffill()
        if (on_acc := driver == "acc").any() and (follows & ~on_acc).any():
            track["predecessor"] = track.predecessor.where(on_acc, "")
            source.note(
                f"{name} is fitted on the {on_acc.mean():.0%} of its rows in which the driver is "
                "ACC. To fit the person instead, keep only the other rows in the file."
            )
        elif driver.isin(["human", "manual"]).any():
            people.append(name)
    if people:
        source.note(f"The file says that people drove {listed(people)}.")


def _completed(name: str, tracks: dict[str, pd.DataFrame]) -> pd.DataFrame:
    track = tracks[name]
    times, gap = track.time.to_numpy(float), track.gap.to_numpy(float)
    ahead = track.predecessor.to_numpy(object)
    ahead = np.where(ahead == name, "", ahead)
    if "predecessor_speed" in track:
        speed = track.predecessor_speed.to_numpy(float)
    else:
        speed = np.full(len(times), np.nan)
        for other in filter(tracks.__contains__, set(ahead)):
            rows = ahead == other
            speed[rows] = at(times[rows], tracks[other], "speed")
    free = (ahead == "") | (gap > FARTHEST)
    completed = pd.DataFrame(
        {
            "time": times,
            "speed": track.speed,
            "predecessor": ahead,
            "predecessor_speed": np.where(free, np.nan, speed),
            "gap": np.where(free, np.nan, gap),
        }
    )
    is_derived = any("derived" in tracks.get(one, ()) for one in {name, *ahead})
    return thinned(completed) if is_derived else completed


def _from_the_front(measurement: Measurement) -> list[str]:
    """Each string in turn, whatever the order of the file's rows."""
    tracks = measurement.tracks
    names = sorted(tracks, key=lambda name: (tracks[name].time.iloc[0], len(name), name))
    ahead = {name: measurement.predecessor(name) for name in names}
    behind = defaultdict(list)
    for name in reversed(names):
        behind[ahead[name]].append(name)
    order: dict[str, None] = {}
    waiting = sorted(names, key=lambda name: ahead[name] in tracks)[::-1]
    while waiting:
        if (name := waiting.pop()) not in order:
            order[name] = None
            waiting.extend(behind[name])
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
    if unrelated and measurement.form == LOGS:
        raise source.error(
            f"the gaps of {listed(unrelated)} do not change as the speeds of the other logs imply. "
            "If these are separate drives, fit one at a time; if not, put them on one clock."
        )
    if unrelated:
        source.note(
            f"The gaps of {listed(unrelated)} do not change as the speeds imply. Check which "
            "car each follows."
        )
    if overlapping:
        source.note(f"The gaps of {listed(overlapping)} are at times below zero.")
