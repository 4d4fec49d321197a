"""Strings without adaptation: homogeneous in the paper's Figure 4, and mixed in Figures 5 to 7."""

from typing import Any

import numpy as np
import pandas as pd

from ....theory.acc import MixedString, Region
from ...measurement.stages import part
from ...runs.simulation import Progress, simulate
from ...runs.tables import by_time, sine_response
from ..definition import Findings
from .gains import Spectra, side_by_side, step_spectra
from .setups import FOLLOWERS, Car, manoeuvre, stacked, string

#: The paper's text names only the time gap of these strings, and nothing of the mixed ones.
STABLE, TYPE_I, TYPE_II = "Type I stable", "Type I unstable", "Type II unstable"
HOMOGENEOUS = {
    STABLE: FOLLOWERS * [Car(0.2, 1.0)],
    TYPE_I: FOLLOWERS * [Car(0.4, 0.2)],
    TYPE_II: FOLLOWERS * [Car(0.2, 1.5)],
}
#: One of each of the paper's regions, and last one of Type II instability that is in fact stable.
SINGLES = (Car(0.2, 1.0), Car(0.6, 0.8), Car(0.4, 0.2), Car(0.2, 1.5), Car(0.6, 1.2))
STRICT, WEAK, UNSTABLE = "strictly stable", "head-to-tail stable", "unstable"
_FIRST, _LAST = Car(0.2, 0.9, 1.6, 0.2, 0.2), Car(0.4, 0.7, 1.8, 0.15, 0.2)
_DESTABILISER = Car(0.4, 0.2, 1.2, 0.25, 0.15)
MIXED = {
    STRICT: [_FIRST, Car(0.3, 0.8, 1.7, 0.25, 0.15), _LAST],
    WEAK: [_FIRST, _DESTABILISER, _LAST],
    UNSTABLE: [Car(0.5, 0.3, 1.2, 0.2, 0.2), _DESTABILISER, Car(0.3, 0.2, 1.1, 0.15, 0.2)],
}
MANOEUVRE = manoeuvre(start=5.0)  # the homogeneous strings' leader
WAVE = {"kind": "sine", "amplitude": 0.5, "omega": 0.6}  # the mixed strings' leader
DURATION, SETTLED = 80.0, 50.0  # s


def run_examples(progress: Progress) -> Findings:
    strings = [*([car] for car in SINGLES), *MIXED.values()]
    spectra = step_spectra(strings, 160.0, part(progress, 0.0, 0.5))
    singles = zip(SINGLES, spectra, strict=False)
    mixed = zip(MIXED, spectra[len(SINGLES) :], strict=True)

    scenarios = [string(cars, DURATION, MANOEUVRE) for cars in HOMOGENEOUS.values()]
    scenarios += [string(cars, DURATION, WAVE) for cars in MIXED.values()]
    outcomes = simulate(scenarios, progress=part(progress, 0.5, 1.0))
    frames = {n: run.trajectories() for n, run in zip(HOMOGENEOUS | MIXED, outcomes, strict=True)}
    return {
        "single-vehicles": pd.DataFrame(_single(car, own) for car, own in singles),
        "mixed-peaks": pd.DataFrame(row for name, own in mixed for row in _peaks(name, own)),
        "example-vehicles": pd.concat([_sizes(*run) for run in frames.items()], ignore_index=True),
        "trajectories-examples": stacked(frames),
        "example-runs": frames,
    }


def _single(car: Car, spectra: Spectra) -> dict[str, Any]:
    follower = car.follower
    row = {"ks": car.ks, "kv": car.kv, "a2": follower.a2, "a4": follower.a4}
    peaks = side_by_side(follower.peak, spectra.peak("speed", 0, 1))
    return {**row, "region": Region(int(follower.region)).label, **peaks}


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
