"""Values between samples, and the signals that a recording lacks but implies."""

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ....controllers.estimation.following import LONGEST_HOLE, white_noise
from .source import Source, listed

Tracks = dict[str, pd.DataFrame]

_WINDOW = 2.0  # s, of the cubic whose slope is a rate
_INDEPENDENT = 1.0  # s, after which the noise of such a rate is nearly new
_FASTEST_OPENING = 10.0  # m/s
_CUT_IN = 2.0  # m, beyond that
_TOO_FAST = 55.0  # m/s; in a log, more is likelier to be in km/h
_OUT_OF_RANGE = 240.0  # m; a radar that sees nobody reports about 250
_CAVEAT = (
    f"smoothed over {_WINDOW:g} s and taken about once a second. That is noisier than a "
    "measurement, and cannot show a wrong unit."
)


def at(times: Array, track: pd.DataFrame, column: str, hole: float = LONGEST_HOLE) -> Array:
    """Interpolated; NaN outside the track, and within a longer hole."""
    values = track[column].to_numpy(float)
    own, values = track.time.to_numpy(float)[~np.isnan(values)], values[~np.isnan(values)]
    if not len(own):
        return np.full(len(times), np.nan)
    before = np.maximum(np.searchsorted(own, times, "right") - 1, 0)
    after = np.minimum(np.searchsorted(own, times), len(own) - 1)
    found = np.interp(times, own, values, left=np.nan, right=np.nan)
    return np.where(own[after] - own[before] <= hole, found, np.nan)


def rate(time: Array, values: Array, jump: float = np.inf, fastest: float = 0.0) -> Array:
    """The smoothed slope. It starts anew after a hole, and after a jump beyond `fastest`."""
    from scipy.signal import savgol_filter  # slow to import

    known, slopes = np.flatnonzero(~np.isnan(values)), np.full(len(time), np.nan)
    elapsed = np.diff(time[known])
    cuts = (elapsed > LONGEST_HOLE) | (np.abs(np.diff(values[known])) > jump + fastest * elapsed)
    for rows in np.split(known, np.flatnonzero(cuts) + 1):
        if len(rows) < 5:
            continue
        own = time[rows] - time[rows[0]]
        count = min(round(own[-1] / np.median(np.diff(own))) + 1, 10 * len(rows))
        grid, step = np.linspace(0, own[-1], max(count, 5), retstep=True)
        size = max(2 * round(_WINDOW / 2 / step) + 1, 5)
        if size <= len(grid):
            even = np.interp(grid, own, values[rows] - values[rows[0]])
            slope = np.asarray(savgol_filter(even, size, 3, 1, float(step)), float)
            slopes[rows] = np.interp(own, grid, slope)
    return slopes


def thinned(track: pd.DataFrame) -> pd.DataFrame:
    """About a row a second. In denser rows, a rate's smoothed noise would pass for motion."""
    time = track.time.to_numpy(float)
    if len(time) < 2:
        return track
    interval = float(np.median(np.diff(time)))
    bins = (time - time[0] + interval / 2) // (interval * max(round(_INDEPENDENT / interval), 1))
    fullest_first = np.lexsort((track.isna().sum(axis=1), bins))
    rows = fullest_first[np.unique(bins[fullest_first], return_index=True)[1]]
    return track.iloc[rows].reset_index(drop=True)


def add_speeds(tracks: Tracks, axes: list[str], source: Source) -> None:
    """From the positions along `axes`, for the cars that have no speed."""
    lacking = [name for name, track in tracks.items() if track.speed.isna().all()]
    for track in (tracks[name] for name in lacking):
        time = track.time.to_numpy(float)
        rates = [rate(time, track[axis].to_numpy(float), 20.0, 100.0) for axis in axes]
        track["speed"] = rates[0] if len(axes) == 1 else np.linalg.norm(rates, axis=0)
        track["derived"] = True
    if derived := [name for name in lacking if tracks[name].speed.notna().any()]:
        source.note(
            f"The speeds of {listed(derived)} are the rate of their positions, {_CAVEAT} If the "
            "file has speeds, name them with --column speed=NAME."
        )
    elif len(lacking) == len(tracks):
        raise source.error(
            f"speeds cannot be taken from these positions: that needs five samples in a row, at "
            f"most {LONGEST_HOLE:g} s apart and under 100 m/s. Give --unit time=UNIT or --unit "
            "position=UNIT if they are not in s and m."
        )


def add_speed_ahead(name: str, track: pd.DataFrame, source: Source) -> None:
    """For a log of a car's own speed and its gap."""
    if track.speed.max() > _TOO_FAST and "speed" not in source.units:
        raise source.error(
            f"'{name}' reaches {track.speed.max():.0f} m/s, and no second speed can confirm the "
            "unit. Give it, as in --unit speed=km/h."
        )
    time, gap = track.time.to_numpy(float), track.gap.to_numpy(float)
    opening = rate(time, gap, max(_CUT_IN, 8 * white_noise(gap)), _FASTEST_OPENING)
    track["predecessor_speed"] = track.speed + opening
    track["predecessor"], track["derived"] = f"{name}'s leader", True
    source.note(
        f"The speed of the car ahead is the car's own plus the rate of its gap, {_CAVEAT} If that "
        "speed was logged, name its file as well, or --column predecessor_speed=NAME."
    )


def without_idle_radar(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    """A car's own log reports a gap even with nobody ahead."""
    if "gap" not in samples:
        return samples
    idle = (samples.gap >= _OUT_OF_RANGE) | (samples.gap == 0)
    if idle.any():
        if not (samples.gap.notna() & ~idle).any():
            raise source.error(
                f"every gap is 0 or over {_OUT_OF_RANGE:g} m, which means that nobody is ahead. "
                "If they are not in m, give --unit gap=UNIT."
            )
        source.note(
            f"A gap of 0 or over {_OUT_OF_RANGE:g} m is taken to mean that nobody is ahead."
        )
    return samples.assign(gap=samples.gap.mask(idle))


def on_one_clock(track: pd.DataFrame, source: Source) -> None:
    """A bus sends each signal at its own times, so that hardly a row has them all."""
    signals = [name for name in ("speed", "predecessor_speed") if name in track]
    measured = track.gap.notna().to_numpy()
    for name in signals if measured.any() else ():
        if np.isnan(track[name].to_numpy(float)[measured]).mean() > 0.8:
            filled = at(track.time.to_numpy(float), track, name)
            if not np.isnan(filled[measured]).all():
                track[name] = filled
                source.note("Speeds and gaps stand on different rows, so speeds are interpolated.")
