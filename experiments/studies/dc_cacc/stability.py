"""String stability measured on sine-driven strings: the gain curves and the paper's Figure 2."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ....theory import cacc
from ...measurement.boundaries import Bracket
from ...measurement.frames import where
from ...measurement.signals import record
from ...measurement.stages import equal_parts, part
from ...runs.simulation import Progress
from ...runs.tables import sine_response
from ...scenario import Scenario, load_scenario
from .published import DC, EXAMPLE_GAP, LAWS, ORIGINAL, PAPER_GAPS, REFERENCE_GAPS

# The settings of the paper's Figure 2.
GAINS = {"kp": 0.2, "kd1": 0.7, "kd2": 0.0}
ACTUATOR_LAG = 0.3  # s
DELAY = 0.1  # s, the V2V delay of all else in the paper

#: The step [s] for each V2V delay [s]. A delay below the step would have to be extrapolated.
STEPS = {0.01: 0.01, 0.05: 0.05, 0.1: 0.1, 0.15: 0.05, 0.2: 0.1, 0.3: 0.1}
SEARCH_RANGE = Bracket(0.004, 2.0)  # s
SEARCH_OMEGAS = (0.25, 0.315, 0.4, 0.5, 0.63, 0.8, 1.0, 1.25, 1.6)  # rad/s, thirds of an octave
SEARCH_ROUNDS, SEARCH_POINTS = 3, 8

CURVE_GAPS = (EXAMPLE_GAP, 0.6, 1.0)  # s
_CURVE_OMEGAS = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.25, 1.6, 2.0)  # rad/s

AMPLITUDE = 0.2  # m/s, so small that no limit binds
_SPEED = 20.0  # m/s
_FIT_SHARE = 0.3  # the end of a run, by when the start has died away

#: A follower's law and time gap [s].
Follower = tuple[str, float]


@dataclass(frozen=True, eq=False)
class Stability:
    """Gains are those of speed, from one follower to the next.

    Attributes:
        gains: SUMO's gain beside theory's, by law, gap and frequency, at the paper's delay.
        gain_curves: Theory's gain, on a fine grid of frequencies.
        gap_trials: The largest gain at each gap that the search tried.
        smallest_gaps: The search's result by law and delay, beside theory, reference and paper.
        gap_curves: Theory's smallest gap, on a fine grid of delays.
    """

    gains: pd.DataFrame
    gain_curves: pd.DataFrame
    gap_trials: pd.DataFrame
    smallest_gaps: pd.DataFrame
    gap_curves: pd.DataFrame


def measure_stability(progress: Progress | None = None) -> Stability:
    followers = list(product(LAWS, CURVE_GAPS))
    # Long enough for the slowest sine to be told from a straight line.
    gains = _measure({DELAY: followers}, _CURVE_OMEGAS, part(progress, 0.0, 0.05), duration=120.0)
    points = zip(gains["law"], gains["time_gap"], gains["omega"], strict=True)
    gains["theory"] = [float(_theory_gain(*point)) for point in points]
    gains["relative_error"] = gains["sumo"] / gains["theory"] - 1

    omegas = np.geomspace(min(_CURVE_OMEGAS), max(_CURVE_OMEGAS), 200)
    gain_curves = pd.concat(
        pd.DataFrame(
            {"law": law, "time_gap": gap, "omega": omegas, "gain": _theory_gain(law, gap, omegas)}
        )
        for law, gap in followers
    )
    # Closer together near zero, where the original's curve rises like a square root.
    delays = [max(STEPS) * (number / 60) ** 2 for number in range(61)]
    gap_curves = pd.DataFrame(
        [(law, delay, _theory_gap(law, delay)) for law, delay in product(LAWS, delays)],
        columns=["law", "delay", "time_gap"],
    )
    trials, smallest = _search(part(progress, 0.05, 1.0))
    return Stability(gains, gain_curves.reset_index(drop=True), trials, smallest, gap_curves)


def gain_margin(step: float) -> float:
    """How far above one a measured gain may lie and still count as stable.

    At its smallest gap DC-CACC's gain is exactly one at every frequency, so without a margin the
    coupling's error, which is of second order in the step, would decide.
    """
    return 0.005 * step**2


def theory_peak_gain(law: str, gap: float, sensor_delay: float = 0.0) -> float:
    """At the paper's V2V delay."""
    return cacc.peak_gain(
        time_gap=gap,
        g2=_g2(law, gap, DELAY),
        actuator_lag=ACTUATOR_LAG,
        v2v_delay=DELAY,
        sensor_delay=sensor_delay,
        **GAINS,
    ).gain


def _search(progress: Progress) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every law and delay starts from the same wide range, and only measured gains narrow it."""
    brackets = dict.fromkeys(product(LAWS, STEPS), SEARCH_RANGE)
    rounds = []
    for number, stage in enumerate(equal_parts(progress, SEARCH_ROUNDS), start=1):
        strings = {
            delay: [(law, gap) for law in LAWS for gap in brackets[law, delay].grid(SEARCH_POINTS)]
            for delay in STEPS
        }
        gains = _measure(strings, SEARCH_OMEGAS, stage)
        peaks = gains.loc[gains.groupby(["law", "delay", "time_gap"])["sumo"].idxmax()]
        peaks = peaks.rename(columns={"sumo": "largest_gain"}).assign(round=number)
        peaks["stable"] = peaks["largest_gain"] <= 1 + peaks["step"].map(gain_margin)
        for (law, delay), bracket in brackets.items():
            own = where(peaks, law=law, delay=delay)
            brackets[law, delay] = bracket.narrowed(own["time_gap"], own["stable"])
        rounds.append(peaks)

    smallest = pd.DataFrame(
        {
            "law": law,
            "delay": delay,
            "step": STEPS[delay],
            "paper": PAPER_GAPS.get((law, delay), np.nan),
            "reference": REFERENCE_GAPS.get((law, delay), np.nan),
            "theory": _theory_gap(law, delay),
            "sumo": bracket.middle,
            "largest_unstable": bracket.low,
            "smallest_stable": bracket.high,
        }
        for (law, delay), bracket in brackets.items()
    )
    return pd.concat(rounds, ignore_index=True), smallest


def _measure(
    strings: Mapping[float, Sequence[Follower]],
    omegas: Sequence[float],
    progress: Progress,
    duration: float | None = None,
) -> pd.DataFrame:
    """The gain of each follower in the string of each V2V delay, at each frequency.

    Among vehicles of equal lag a gain depends on the follower alone, so one string tries many gaps.
    """
    cases = list(product(strings, omegas))
    scenarios = [_string(strings[delay], delay, omega, duration) for delay, omega in cases]
    rows = []
    for (delay, omega), run in zip(cases, record(scenarios, ["speed"], progress), strict=True):
        speeds = run["speed"]
        start = (1 - _FIT_SHARE) * speeds.index.to_numpy()[-1]
        amplitudes = np.abs(sine_response(speeds, omega, start).to_numpy())
        for (law, gap), gain in zip(strings[delay], amplitudes[2:] / amplitudes[1:-1], strict=True):
            rows.append((law, delay, STEPS[delay], gap, omega, gain))
    return pd.DataFrame(rows, columns=["law", "delay", "step", "time_gap", "omega", "sumo"])


def _string(
    followers: Sequence[Follower], delay: float, omega: float, duration: float | None
) -> Scenario:
    def group(law: str, gap: float) -> dict[str, Any]:
        params = GAINS | {"time_gap": gap} | ({"g2": _g2(law, gap, delay)} if law == DC else {})
        return {"controller": law, "params": params, "actuator_lag": ACTUATOR_LAG}

    step = STEPS[delay]
    profile = {"kind": "sine", "amplitude": AMPLITUDE, "omega": omega}
    # The first follower is not measured: its predecessor is scripted, and no vehicle like the rest.
    vehicles = [group(*follower) for follower in [(DC, delay + 0.1), *followers]]
    return load_scenario(
        {
            # Coarse steps go with long gaps, through which the start takes longer to pass.
            "duration": duration or 30.0 + 400 * step,
            "step": step,
            "leader": {"speed": _SPEED, "profile": profile},
            "v2v": {"delay": delay},
            "vehicles": vehicles,
        }
    )


def _g2(law: str, gap: float, delay: float) -> float:
    """DC-CACC compensates as much of the delay as its gap has room for."""
    return 0.0 if law == ORIGINAL else min(gap, delay)


def _theory_gain(law: str, gap: float, omega: float | np.ndarray) -> np.ndarray:
    g2 = _g2(law, gap, DELAY)
    return np.abs(
        cacc.transfer(
            omega, time_gap=gap, g2=g2, actuator_lag=ACTUATOR_LAG, v2v_delay=DELAY, **GAINS
        )
    )


def _theory_gap(law: str, delay: float) -> float:
    g2 = _g2(law, delay, delay)
    return cacc.smallest_stable_gap(g2=g2, actuator_lag=ACTUATOR_LAG, v2v_delay=delay, **GAINS)
