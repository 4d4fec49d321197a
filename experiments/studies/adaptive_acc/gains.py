"""Two ways to measure a string's gains in SUMO, neither of which uses the theory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ....theory.acc import MixedString, Peak
from ...measurement.gains import amplitudes, sine_runs
from ...measurement.signals import record
from ...runs.simulation import Progress
from .setups import STEP, Cars, string

Signal = Literal["speed", "gap_error"]
SIGNALS: tuple[Signal, ...] = ("speed", "gap_error")

OMEGAS = (0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0, 1.4, 1.8, 3.0)  # rad/s
BANDWIDTH = 1.0  # rad/s, up to which gains are held to theory
AMPLITUDE = 0.05  # m/s, of the sines and of the step: so small that no limit binds
RESOLUTION = 1e-4  # by which a measured gain must exceed one to count
HIGHEST = 4.0  # rad/s, up to which a spectrum is read

_SINE_DURATION, _SETTLED = 130.0, 80.0  # s
_RISE = 0.5  # s, of the step
_SPECTRUM_LENGTH = 2**15  # samples, with padding: frequencies 0.002 rad/s apart


@dataclass(frozen=True)
class Spectra:
    """The magnitudes after a step in speed: a row for each frequency, a column for each vehicle."""

    omega: Array
    speed: Array
    gap_error: Array

    def gain(self, signal: Signal, source: int, target: int) -> Array:
        values = getattr(self, signal)
        return values[:, target] / values[:, source]

    def peak(self, signal: Signal, source: int, target: int) -> Peak:
        gain = self.gain(signal, source, target)
        top = gain.argmax()
        return Peak(float(gain[top]), float(self.omega[top]), bool(gain[top] > 1 + RESOLUTION))


def step_spectra(
    strings: Sequence[Cars], duration: float, progress: Progress, step: float = STEP
) -> list[Spectra]:
    """All frequencies from one run each. `duration` must let the strings come to rest."""
    times, accelerations = [1.0, 1.0 + _RISE], [AMPLITUDE / _RISE, 0.0]
    profile = {"kind": "piecewise", "times": times, "accelerations": accelerations}
    omega = 2 * np.pi * np.fft.rfftfreq(_SPECTRUM_LENGTH, step)
    usable = omega <= HIGHEST

    def spectrum(table: pd.DataFrame) -> Array:
        return np.abs(np.fft.rfft(table.to_numpy(), _SPECTRUM_LENGTH, axis=0)[usable])

    runs = record([string(cars, duration, profile, step) for cars in strings], SIGNALS, progress)
    return [
        Spectra(omega[usable], spectrum(run["speed"].diff().iloc[1:]), spectrum(run["gap_error"]))
        for run in runs
    ]


def sine_gains(strings: Mapping[str, Cars], progress: Progress) -> pd.DataFrame:
    """SUMO's gain and theory's at each frequency, between neighbours and from head to tail."""
    scenarios = {name: string(cars, _SINE_DURATION) for name, cars in strings.items()}
    rows = []
    for (name, omega), run in sine_runs(scenarios, OMEGAS, AMPLITUDE, SIGNALS, progress).items():
        cars = strings[name]
        for first, signal in enumerate(SIGNALS):  # the leader has no gap error
            sizes = amplitudes(run[signal], omega, _SETTLED)
            for source, target in [*pairwise(range(first, len(sizes))), (first, len(cars))]:
                theory = float(theory_gain(cars, signal, source, target, omega))
                sumo = sizes[target] / sizes[source]
                rows.append((name, signal, source, target, omega, theory, sumo))
    columns = ["string", "signal", "source", "target", "omega", "theory", "sumo"]
    return pd.DataFrame(rows, columns=columns)


def theory_gain(
    cars: Cars, signal: Signal, source: int, target: int, omega: float | Array
) -> Array:
    """Between two vehicles, where 0 is the leader."""
    followers = [car.follower for car in cars]
    if signal == "speed":
        return np.abs(np.prod([f.transfer(omega) for f in followers[source:target]], axis=0))
    return np.abs(MixedString(followers[source - 1 : target]).head_to_tail(omega))


def side_by_side(theory: Peak, sumo: Peak) -> dict[str, float | bool]:
    return {
        "theory": theory.gain,
        "sumo": sumo.gain,
        "theory_omega": theory.omega,
        "sumo_omega": sumo.omega,
        "theory_stable": not theory.amplifies,
        "sumo_stable": not sumo.amplifies,
    }
