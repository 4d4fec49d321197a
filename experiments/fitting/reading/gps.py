"""Who follows whom, and at what gap, from latitudes and longitudes."""

import numpy as np
import pandas as pd

from ....controllers.base import Array
from .signals import Tracks, add_speeds, at, rate
from .source import Source

_AXES = ["earth_x", "earth_y", "earth_z"]
_RADIUS, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_379_99e-3  # WGS 84
_MOVING = 2.0  # m/s; below it the track shows no heading
_MOST_CARS = 100  # each is held against every other
_SPEED_TOLERANCE = 0.1


def with_axes_in_order(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    """Without a header, the longitude is the coordinate that makes the track match the speeds."""
    if {"latitude", "longitude"} & source.columns.keys():
        return samples
    swapped = samples.rename(columns={"latitude": "longitude", "longitude": "latitude"})
    readings = [one for one in (samples, swapped) if not (one.latitude.abs() > 90).any()]
    if len(readings) == 2:
        ratios = [_speed_ratio(one.dropna().drop_duplicates("time")) for one in readings]
        misses = np.abs(np.array(ratios) - 1)
        if not misses.min() < _SPEED_TOLERANCE / 2:
            raise source.error(
                "the track does not match the speeds, whichever column is the latitude. Give "
                "--unit speed=UNIT, or the columns, as in --column latitude=3 --column longitude=4."
            )
        readings = [readings[int(misses.argmin())]]
    chosen = readings[0] if readings else samples
    source.note(f"The latitude is taken to be column {4 if chosen is samples else 3}.")
    return chosen


def link_by_gps(tracks: Tracks, source: Source) -> None:
    """Adds the gap, and the speed and the predecessor where they are lacking."""
    if len(tracks) > _MOST_CARS:
        raise source.error(
            f"GPS tracks are linked for up to {_MOST_CARS} cars, not {len(tracks)}. Keep one "
            "platoon, or add a column of gaps or of positions along the road."
        )
    for name, track in tracks.items():
        if (track.latitude.abs() > 90).any() or (track.longitude.abs() > 360).any():
            raise source.error(
                f"the coordinates of '{name}' are not in degrees, or are swapped. Name them with "
                "--column latitude=NAME --column longitude=NAME."
            )
        if abs((ratio := _speed_ratio(track)) - 1) > _SPEED_TOLERANCE:
            raise source.error(
                f"'{name}' covers {ratio:.3g} times the distance that its speed implies. Give the "
                "unit, as in --unit speed=km/h, or check which column is the latitude."
            )
        track[_AXES] = _on_earth(track).T
    add_speeds(tracks, _AXES, source)
    headings = {name: _heading(track) for name, track in tracks.items()}
    length = source.assumed_length(
        "Gaps are from the distance between GPS fixes, and as noisy as those; all cars in one lane"
    )
    for name, track in tracks.items():
        times, place = track.time.to_numpy(float), track[_AXES].to_numpy(float).T
        nearest, ahead = np.full(len(times), np.inf), np.full(len(times), "", object)
        gap = np.full(len(times), np.nan)
        for other_name, other in tracks.items():
            # A car stays ahead through a hole in its record, though its gap is then unknown.
            towards = np.array([at(times, other, axis, np.inf) for axis in _AXES]) - place
            distance = np.linalg.norm(towards, axis=0)
            if "predecessor" in track:
                chosen = (track.predecessor == other_name).to_numpy()
            else:
                rows = np.minimum(np.searchsorted(other.time, times), len(other) - 1)
                in_front = (towards * headings[name]).sum(axis=0) > 0.5 * distance
                oncoming = (headings[other_name][:, rows] * headings[name]).sum(axis=0) < -0.5
                chosen = in_front & ~oncoming & (distance < nearest) & (other_name != name)
            distance_if_fixed = np.where(np.isnan(at(times, other, _AXES[0])), np.nan, distance)
            nearest[chosen], ahead[chosen] = distance[chosen], other_name
            gap[chosen] = distance_if_fixed[chosen] - length
        track["gap"] = gap
        if "predecessor" not in track:
            track["predecessor"] = ahead


def _on_earth(track: pd.DataFrame) -> Array:
    """Cartesian, in m, so that no projection distorts a long drive. 0, 0 stands for no fix."""
    degrees = track[["latitude", "longitude"]].to_numpy(float).T
    north, east = np.radians(np.where((degrees == 0).all(axis=0), np.nan, degrees))
    normal = _RADIUS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(north) ** 2)
    height = (1 - _ECCENTRICITY_SQUARED) * np.sin(north)
    return normal * np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), height])


def _velocity(track: pd.DataFrame) -> Array:
    return np.array([rate(track.time.to_numpy(float), axis) for axis in _on_earth(track)])


def _speed_ratio(track: pd.DataFrame) -> float:
    """Of the speed along the track to the recorded one; NaN if the car hardly moves."""
    track = track.sort_values("time")
    ratio = np.linalg.norm(_velocity(track), axis=0) / track.speed.where(track.speed > _MOVING)
    return float(ratio.median()) if ratio.count() else np.nan


def _heading(track: pd.DataFrame) -> Array:
    """Unit vectors. A car that stands keeps its last."""
    velocity = _velocity(track)
    speed = np.linalg.norm(velocity, axis=0)
    moving = (speed > _MOVING) & ~(track.speed.to_numpy(float) < _MOVING / 2)
    return pd.DataFrame((velocity / np.where(moving, speed, np.nan)).T).ffill().bfill().to_numpy().T
