"""Roots, gains and speeds at single points of the charts, as in the paper's Figure 2.

A rate is a root's real part in 1/s, and a frequency its imaginary part in rad/s.
"""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np
import pandas as pd

from ....theory.transient import speed_response
from ...measurement.frames import one_row, where
from ...measurement.gains import sine_runs
from ...measurement.stages import equal_parts, part
from ...measurement.verdicts import Verdict
from ...runs.simulation import Progress
from ..definition import Findings
from .modes import forced_amplitude, free_modes
from .setups import (
    AV,
    DELAYED,
    DETAILED,
    DURATION,
    HUMAN,
    POINTS,
    SPEED,
    STEP,
    TINY,
    Point,
    departures,
    linear_string,
    ramp,
    scenario_of,
)

STEPS = (STEP, 0.05, 0.02, 0.01)  # s
#: In rad/s. The lowest stands for the limit of slow motion.
OMEGAS = (0.01, *(n / 10 for n in range(1, 10)), *(n / 5 for n in range(5, 16)))
#: One more point, which lies on the Hopf boundary, and its frequency Ω in rad/s.
HOPF, HOPF_OMEGA = "Hopf", 0.9
#: The points with a time history, in which the reference speed changes.
HISTORIES = "ABFGIJ"
CHANGE, START, END = 1.0, 2.0, 4.0  # m/s, and between which seconds

_PEAK_TRIALS = 13  # frequencies between the neighbours of the sweep's highest
_Modes = Mapping[tuple[str, float], np.ndarray]


def measure_responses(progress: Progress) -> Findings:
    """The root and peak in `points` are theory's. SUMO's are in `rates`, by step, and `peaks`."""
    points = POINTS | {HOPF: Point(DELAYED, *map(float, DELAYED.hopf_boundary(HOPF_OMEGA)))}
    cases = list(product(points, STEPS))
    scenarios = [scenario_of(points[name], changes={"step": step}) for name, step in cases]
    speeds = departures(scenarios, part(progress, 0.0, 0.5))
    modes = dict(zip(cases, map(free_modes, speeds), strict=True))
    rates = pd.DataFrame(
        {"point": name, "step": step, "rate": found[0].real, "frequency": abs(found[0].imag)}
        for (name, step), found in modes.items()
    )
    gains = _gains(list(POINTS), OMEGAS, modes, part(progress, 0.5, 0.75))
    peaks = _peaks(gains, modes, part(progress, 0.75, 0.9))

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
    return {
        "points": pd.DataFrame(rows),
        "roots": pd.DataFrame(roots),
        "rates": rates,
        "gains": gains,
        "peaks": peaks,
        "histories": _histories(part(progress, 0.9, 1.0)),
    }


def rates_by_step(found: Findings) -> pd.DataFrame:
    """Theory's `rate` at the `DETAILED` points, and SUMO's in a column for each step."""
    sumo = found["rates"].pivot(index="point", columns="step", values="rate")
    return found["points"].join(sumo.loc[list(DETAILED)], on="point", how="inner")


def _gains(
    names: Sequence[str], omegas: Sequence[float], modes: _Modes, progress: Progress
) -> pd.DataFrame:
    """|T(jω)| by the closed form and in SUMO, for each point and frequency."""
    pairs, rows = {name: scenario_of(POINTS[name]) for name in names}, []
    for (name, omega), run in sine_runs(pairs, omegas, TINY, progress=progress).items():
        point, speed = POINTS[name], run["speed"].loc[:, HUMAN] - SPEED
        theory = float(abs(point.pair.transfer(1j * omega, *point.gains)))
        rows.append((name, omega, theory, forced_amplitude(speed, omega, modes[name, STEP]) / TINY))
    return pd.DataFrame(rows, columns=["point", "omega", "theory", "sumo"])


def _peaks(sweep: pd.DataFrame, modes: _Modes, progress: Progress) -> pd.DataFrame:
    """Look closer around each sweep's highest gain, unless that is its slowest."""
    slowest, resonant = [], []
    for name, stage in zip(POINTS, equal_parts(progress, len(POINTS)), strict=True):
        gain = where(sweep, point=name)["sumo"].to_numpy()
        if not (top := int(gain.argmax())):
            slowest.append((name, gain[0], OMEGAS[0]))
            continue
        omega = np.linspace(OMEGAS[top - 1], OMEGAS[top + 1], _PEAK_TRIALS)
        gain = _gains([name], omega.tolist(), modes, stage)["sumo"].to_numpy()
        # Near a resonance, 1 / gain² is a parabola in ω.
        highest = np.argsort(gain)[-3:]
        parabola = np.polyfit(omega[highest], gain[highest] ** -2, 2)
        vertex = -parabola[1] / (2 * parabola[0])
        resonant.append((name, np.polyval(parabola, vertex) ** -0.5, vertex))
    return pd.DataFrame(slowest + resonant, columns=["point", "peak_gain", "peak_omega"])


def _histories(progress: Progress) -> pd.DataFrame:
    """Both speeds in m/s, for each point and time."""
    scenarios = [scenario_of(POINTS[name], ramp(CHANGE, START, END)) for name in HISTORIES]
    runs, frames = departures(scenarios, progress), []
    for name, scenario, speeds in zip(HISTORIES, scenarios, runs, strict=True):
        times = speeds.index.to_numpy(float)
        string, rest = linear_string(scenario), np.zeros(2)
        dense, predicted = speed_response(string, DURATION, _reference, rest, rest, STEP / 10)
        av, human = (SPEED + np.interp(times, dense, own, right=np.nan) for own in predicted)
        columns = {
            "point": name,
            "time": times,
            "reference_speed": SPEED + _reference(times),
            "av_theory": av,
            "av_sumo": SPEED + speeds[AV].to_numpy(),
            "human_theory": human,
            "human_sumo": SPEED + speeds[HUMAN].to_numpy(),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _reference(times: np.ndarray) -> np.ndarray:
    return np.interp(times, [START, END], [0.0, CHANGE])
