"""Roots and gains at single points of the charts: the small panels of the paper's Figure 2."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ...measurement.frames import one_row, where
from ...measurement.stages import part
from ...measurement.verdicts import Verdict
from ...runs.simulation import Progress
from .modes import forced_amplitude, free_modes
from .published import HOPF_OMEGA
from .setups import (
    DELAYED,
    HUMAN,
    POINTS,
    STEP,
    TINY,
    Point,
    departures,
    linear_string,
    scenario_of,
)

STEPS = (STEP, 0.05, 0.02, 0.01)  # s
#: In rad/s. The lowest stands for the limit of slow motion.
OMEGAS = (0.01, *(n / 10 for n in range(1, 10)), *(n / 5 for n in range(5, 16)))
#: The name of one more point, which lies on the Hopf boundary.
HOPF = "Hopf"

_PEAK_TRIALS = 13  # frequencies between the neighbours of the sweep's highest


@dataclass(frozen=True, eq=False)
class Responses:
    """Rates are real parts of roots in 1/s, and frequencies their imaginary parts in rad/s.

    Attributes:
        points: Each point's gains, verdicts, and theory's rightmost root and peak.
        roots: The roots of theory, and the modes found in SUMO at the usual step.
        rates: The rightmost mode in SUMO, by point and step.
        gains: |T(jω)| in SUMO at the usual step, and by the closed form.
        peaks: The largest gain in SUMO at the usual step.
    """

    points: pd.DataFrame
    roots: pd.DataFrame
    rates: pd.DataFrame
    gains: pd.DataFrame
    peaks: pd.DataFrame


_Modes = Mapping[tuple[str, float], np.ndarray]


def measure_responses(progress: Progress | None = None) -> Responses:
    points = POINTS | {HOPF: Point(DELAYED, *map(float, DELAYED.hopf_boundary(HOPF_OMEGA)))}
    cases = list(product(points, STEPS))
    scenarios = [scenario_of(points[name], changes={"step": step}) for name, step in cases]
    speeds = departures(scenarios, part(progress, 0.0, 0.5))
    modes = dict(zip(cases, map(free_modes, speeds), strict=True))
    rates = pd.DataFrame(
        {"point": name, "step": step, "rate": found[0].real, "frequency": abs(found[0].imag)}
        for (name, step), found in modes.items()
    )
    gains = _gains(list(product(POINTS, OMEGAS)), modes, part(progress, 0.5, 0.75))
    peaks = _peaks(gains, modes, part(progress, 0.75, 1.0))

    rows, roots = [], []
    for name, point in POINTS.items():
        string = linear_string(scenario_of(point))
        decays = one_row(rates, point=name, step=STEP)["rate"] < 0
        amplifies = one_row(peaks, point=name)["peak_gain"] > 1
        rows.append(
            {
                "point": name,
                "reaction_time": point.pair.reaction_time,
                "av_delay": point.pair.av_delay,
                "backward_gain": point.backward_gain,
                "cruise_gain": point.cruise_gain,
                "theory": Verdict.of(string.plant_stable, string.peak.amplifies, False).label(),
                "sumo": Verdict.of(decays, amplifies, False).label(),
                "rate": string.roots[0].real,
                "frequency": abs(string.roots[0].imag),
                "peak_gain": string.peak.gain,
                "peak_omega": string.peak.omega,
            }
        )
        for source, found in (("theory", string.roots), ("sumo", modes[name, STEP])):
            roots += [
                {"point": name, "source": source, "rate": s.real, "frequency": s.imag}
                for s in found
            ]
    return Responses(pd.DataFrame(rows), pd.DataFrame(roots), rates, gains, peaks)


def _gains(cases: Sequence[tuple[str, float]], modes: _Modes, progress: Progress) -> pd.DataFrame:
    """A row for each point and frequency."""
    scenarios = [
        scenario_of(POINTS[name], {"kind": "sine", "amplitude": TINY, "omega": w})
        for name, w in cases
    ]
    rows = []
    for (name, omega), speeds in zip(cases, departures(scenarios, progress), strict=True):
        point = POINTS[name]
        rows.append(
            {
                "point": name,
                "omega": omega,
                "theory": float(abs(point.pair.transfer(1j * omega, *point.gains))),
                "sumo": forced_amplitude(speeds.loc[:, HUMAN], omega, modes[name, STEP]) / TINY,
            }
        )
    return pd.DataFrame(rows)


def _peaks(sweep: pd.DataFrame, modes: _Modes, progress: Progress) -> pd.DataFrame:
    """Look closer around each sweep's highest gain, unless that is its slowest."""
    rows, cases = [], []
    for name in POINTS:
        gains = where(sweep, point=name)["sumo"].to_numpy()
        if top := int(gains.argmax()):
            around = np.linspace(OMEGAS[top - 1], OMEGAS[top + 1], _PEAK_TRIALS).tolist()
            cases += product([name], around)
        else:
            rows.append((name, gains[0], OMEGAS[0]))
    closer = _gains(cases, modes, progress)
    for name in dict.fromkeys(name for name, _ in cases):
        omega, gain = where(closer, point=name)[["omega", "sumo"]].to_numpy().T
        # Near a resonance, 1 / gain² is a parabola in ω.
        highest = np.argsort(gain)[-3:]
        parabola = np.polyfit(omega[highest], gain[highest] ** -2, 2)
        vertex = -parabola[1] / (2 * parabola[0])
        rows.append((name, np.polyval(parabola, vertex) ** -0.5, vertex))
    return pd.DataFrame(rows, columns=["point", "peak_gain", "peak_omega"])
