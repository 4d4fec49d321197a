"""Where a homogeneous string is stable, and what delay and lag do: the paper's Figures 1 to 3."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import maximum_filter, minimum_filter

from ....controllers.base import Array
from ....theory.acc import Follower, Region
from ...measurement.probing import measure
from ...measurement.stages import part
from ...measurement.verdicts import Verdict
from ...runs.simulation import Progress
from ..definition import Findings, Size
from .gains import step_spectra
from .setups import DEFAULT, Car, string

#: Sensor delay and actuator lag [s], which are equal, of Figures 1 and 2.
DELAYED, UNDELAYED = DEFAULT.sensor_delay, 0.0
TIME_GAPS = (1.0, 1.2, 1.4, 1.6, 1.8, 2.0)  # s
KS_RANGE, KV_RANGE = 2.4, 1.8  # 1/s² and 1/s; all that is stable in Figure 1 lies within

#: Figure 3: its vehicle, our frequencies [rad/s], and the delays and lags [s] driven in SUMO.
CONTOUR_CAR = Car(ks=0.1, kv=0.15, time_gap=1.5)
LOW, MIDDLE, HIGH = CONTOUR_OMEGAS = 0.1, 0.8, 1.5
_DELAYS, _LAGS = (0.2, 0.4, 0.6), (0.2, 0.4, 0.6, 0.8)

_CELLS = {"full": 0.02, "small": 0.04}  # of the fine grid of gains
_KS_POINTS, _KV_POINTS = np.arange(1, 12) * 0.2, np.arange(1, 12) * 0.15


def measure_regions(size: Size, progress: Progress) -> Findings:
    """The theory's planes are cheap, so figures ask `plane` and `contour_plane` for them."""
    charts = product((DELAYED, UNDELAYED), TIME_GAPS)
    return {
        "region-areas": pd.DataFrame(_areas(*chart, _CELLS[size]) for chart in charts),
        "region-cell": _CELLS[size],
        "region-points": _points(part(progress, 0.0, 0.8)),
        "delay-and-lag": _contours(part(progress, 0.8, 1.0)),
    }


def plane(
    delay: float, time_gap: float, cell: float, offset: float
) -> tuple[Array, Array, Follower]:
    """ks, kv and their followers, by kv and ks, on a grid that starts `offset` cells from zero."""
    ks, kv = (cell * np.arange(offset, end / cell + 0.25) for end in (KS_RANGE, KV_RANGE))
    return ks, kv, Follower.acc(ks[None, :], kv[:, None], time_gap, delay, delay)


def contour_plane() -> tuple[Array, Follower]:
    """The delays and lags of Figure 3, and their followers by lag and delay."""
    times, car = np.linspace(0.0, 1.0, 101), CONTOUR_CAR
    return times, Follower.acc(car.ks, car.kv, car.time_gap, times[:, None], times[None, :])


def _areas(delay: float, time_gap: float, cell: float) -> dict[str, Any]:
    """The size of each region within the plotted range, in 1/s³."""
    ks, kv, followers = plane(delay, time_gap, cell, 0.5)
    region, stable = followers.region, followers.string_stable
    first = region == Region.TYPE_I_STABLE
    return {
        "delay": delay,
        "time_gap": time_gap,
        **{kind.name.lower(): np.sum(region == kind) * cell**2 for kind in Region},
        "exactly_stable": np.sum(stable) * cell**2,
        "type_i_largest_ks": ks[first.any(axis=0)].max(),
        "type_i_smallest_kv": kv[first.any(axis=1)].min(),
        # Cells that a larger gain would make unstable.
        "reversals": np.sum(stable[:-1] > stable[1:]) + np.sum(stable[:, :-1] > stable[:, 1:]),
    }


def _points(progress: Progress) -> pd.DataFrame:
    """The paper's region, the exact verdict and SUMO's, at the default time gap."""
    frames = []
    # Without delays there is one smooth boundary, which fewer points can show.
    for delay, stride in ((DELAYED, 1), (UNDELAYED, 2)):
        ks, kv = np.meshgrid(_KS_POINTS[::stride].round(9), _KV_POINTS[::stride].round(9))
        followers = Follower.acc(ks, kv, DEFAULT.time_gap, delay, delay)
        stable = followers.string_stable
        columns = {
            "ks": ks,
            "kv": kv,
            "region": np.array([kind.label for kind in Region])[followers.region],
            "theory_stable": stable,
            "near_boundary": maximum_filter(stable, 3) != minimum_filter(stable, 3),
        }
        frames.append(pd.DataFrame({"delay": delay} | {k: v.ravel() for k, v in columns.items()}))
    points = pd.concat(frames, ignore_index=True)
    cars = [
        Car(ks, kv, DEFAULT.time_gap, delay, delay)
        for ks, kv, delay in zip(points["ks"], points["kv"], points["delay"], strict=True)
    ]
    found = measure([string([car], 1.0) for car in cars], progress)
    return points.assign(
        theory_peak_gain=[car.follower.peak.gain for car in cars],
        sumo_stable=[each.verdict == Verdict.STRING_STABLE for each in found],
        sumo_peak_gain=[each.peak_gain for each in found],
    )


def _contours(progress: Progress) -> pd.DataFrame:
    cars = [
        CONTOUR_CAR._replace(sensor_delay=delay, actuator_lag=lag)
        for delay, lag in product(_DELAYS, _LAGS)
    ]
    spectra = step_spectra([[car] for car in cars], 160.0, progress)
    return pd.DataFrame(
        {
            "omega": omega,
            "sensor_delay": car.sensor_delay,
            "actuator_lag": car.actuator_lag,
            "bound": float(np.sqrt(car.follower.squared_gain_bound(omega))),
            "theory": float(np.abs(car.follower.transfer(omega))),
            "sumo": np.interp(omega, own.omega, own.gain("speed", 0, 1)),
        }
        for omega in CONTOUR_OMEGAS
        for car, own in zip(cars, spectra, strict=True)
    )
