"""Two ways to measure a string's gains in SUMO, neither of which uses the theory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ....theory.acc import MixedString, Peak
from ...measurement.signals import record
from ...runs.simulation import Progress
from ...runs.tables import phasors
from ...scenario import Scenario
from .setups import STEP, Cars, string

Signal = Literal["speed", "gap_error"]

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

    def spectrum(values: Array) -> Array:
        return np.abs(np.fft.rfft(values, _SPECTRUM_LENGTH, axis=0)[usable])

    scenarios = [string(cars, profile, duration).changed({"step": step}) for cars in strings]
    runs = _drive(scenarios, progress)
    return [
        Spectra(omega[usable], spectrum(np.diff(speed, axis=0)), spectrum(error))
        for speed, error in runs
    ]


def sine_gains(strings: Mapping[str, Cars], progress: Progress) -> pd.DataFrame:
    """SUMO's gain and theory's at each frequency, between neighbours and from head to tail."""
    cases = list(product(strings, OMEGAS))
    sine = {"kind": "sine", "amplitude": AMPLITUDE}
    scenarios = [string(strings[n], sine | {"omega": w}, _SINE_DURATION) for n, w in cases]
    rows, skipped = [], round(_SETTLED / STEP)
    for (name, omega), run in zip(cases, _drive(scenarios, progress), strict=True):
        cars = strings[name]
        for first, signal in enumerate(("speed", "gap_error")):  # the leader has no gap error
            values = run[first][skipped:, first:]
            sizes = np.abs(phasors(STEP * np.arange(len(values)), values, omega))
            pairs = [(i, i + 1) for i in range(first, len(cars))] + [(first, len(cars))]
            for source, target in pairs:
                sumo = sizes[target - first] / sizes[source - first]
                theory = float(theory_gain(cars, signal, source, target, omega))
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


def _drive(scenarios: Sequence[Scenario], progress: Progress) -> list[tuple[Array, Array]]:
    """Speeds and gap errors, by time and vehicle."""
    runs = record(scenarios, ["speed", "gap_error"], progress)
    return [(run["speed"].to_numpy(), run["gap_error"].to_numpy()) for run in runs]
