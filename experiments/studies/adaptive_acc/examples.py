"""Strings without adaptation: homogeneous in the paper's Figure 4, and mixed in Figures 5 to 7."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....theory.acc import MixedString, Peak, Region
from ...measurement.stages import part
from ...runs.simulation import Progress, simulate
from ...runs.tables import by_time, sine_response
from .gains import Spectra, sine_gains, step_spectra
from .published import REFERENCE_REGIONS
from .setups import FOLLOWERS, Car, manoeuvre, string

#: The paper's text names only the time gap of these strings, and nothing of the mixed ones.
STABLE, TYPE_I, TYPE_II = "Type I stable", "Type I unstable", "Type II unstable"
HOMOGENEOUS = {
    STABLE: FOLLOWERS * [Car(0.2, 1.0)],
    TYPE_I: FOLLOWERS * [Car(0.4, 0.2)],
    TYPE_II: FOLLOWERS * [Car(0.2, 1.5)],
}
STRICT, WEAK, UNSTABLE = "strictly stable", "head-to-tail stable", "unstable"
_FIRST, _LAST = Car(0.2, 0.9, 1.6, 0.2, 0.2), Car(0.4, 0.7, 1.8, 0.15, 0.2)
_DESTABILISER = Car(0.4, 0.2, 1.2, 0.25, 0.15)
MIXED = {
    STRICT: [_FIRST, Car(0.3, 0.8, 1.7, 0.25, 0.15), _LAST],
    WEAK: [_FIRST, _DESTABILISER, _LAST],
    UNSTABLE: [Car(0.5, 0.3, 1.2, 0.2, 0.2), _DESTABILISER, Car(0.3, 0.2, 1.1, 0.15, 0.2)],
}
MANOEUVRE_START = 5.0  # s
WAVE = {"kind": "sine", "amplitude": 0.5, "omega": 0.6}  # the mixed strings' leader
DURATION, SETTLED = 80.0, 50.0  # s


@dataclass(frozen=True, eq=False)
class Examples:
    """`trajectories` are by the names of `HOMOGENEOUS` and `MIXED`.

    Attributes:
        points: One vehicle's region, verdict and peak, for each of the reference's pairs of gains.
        peaks: The mixed strings' largest gap-error gains, between neighbours and head to tail.
        gains: The gains measured with sines.
        vehicles: How much each vehicle's speed and gap error vary in `trajectories`.
    """

    points: pd.DataFrame
    peaks: pd.DataFrame
    gains: pd.DataFrame
    vehicles: pd.DataFrame
    trajectories: Mapping[str, pd.DataFrame]


def run_examples(progress: Progress) -> Examples:
    singles = [Car(ks, kv) for ks, kv in REFERENCE_REGIONS]
    strings = [*([car] for car in singles), *MIXED.values()]
    spectra = step_spectra(strings, 160.0, part(progress, 0.0, 0.2))
    points = pd.DataFrame(
        {
            "ks": car.ks,
            "kv": car.kv,
            "a2": car.follower.a2,
            "a4": car.follower.a4,
            "region": Region(int(car.follower.region)).label,
            **side_by_side(car.follower.peak, own.peak("speed", 0, 1)),
        }
        for car, own in zip(singles, spectra, strict=False)
    )
    mixed = zip(MIXED, spectra[len(singles) :], strict=True)
    peaks = pd.DataFrame(row for name, own in mixed for row in _peaks(name, own))
    gains = sine_gains(HOMOGENEOUS | MIXED, part(progress, 0.2, 0.85))

    profiles = dict.fromkeys(HOMOGENEOUS, manoeuvre(MANOEUVRE_START)) | dict.fromkeys(MIXED, WAVE)
    scenarios = [string(cars, profiles[n], DURATION) for n, cars in (HOMOGENEOUS | MIXED).items()]
    outcomes = simulate(scenarios, progress=part(progress, 0.85, 1.0))
    frames = {n: outcome.trajectories() for n, outcome in zip(profiles, outcomes, strict=True)}
    vehicles = pd.concat([_sizes(*run) for run in frames.items()], ignore_index=True)
    return Examples(points, peaks, gains, vehicles, frames)


def side_by_side(theory: Peak, sumo: Peak) -> dict[str, float | bool]:
    return {
        "theory": theory.gain,
        "sumo": sumo.gain,
        "theory_omega": theory.omega,
        "sumo_omega": sumo.omega,
        "theory_stable": not theory.amplifies,
        "sumo_stable": not sumo.amplifies,
    }


def _peaks(name: str, spectra: Spectra) -> list[dict[str, Any]]:
    followers = [car.follower for car in MIXED[name]]
    return [
        {"string": name, "source": source, "target": target}
        | side_by_side(
            MixedString(followers[source - 1 : target]).head_to_tail_peak,
            spectra.peak("gap_error", source, target),
        )
        for source, target in ((1, 2), (2, 3), (1, 3))
    ]


def _sizes(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """Steady amplitudes behind a sine, and root mean squares about the start behind a manoeuvre."""
    sizes = {}
    for signal in ("speed", "gap_error"):
        wide = by_time(frame, signal)
        if name in MIXED:
            sizes[signal] = sine_response(wide, WAVE["omega"], SETTLED).abs()
        else:
            sizes[signal] = np.sqrt(((wide - wide.iloc[0]) ** 2).mean())
    sizes["peak_acceleration"] = by_time(frame, "acceleration").abs().max()
    return pd.DataFrame(sizes).sort_index().reset_index(names="vehicle").assign(string=name)
