"""String stability measured on sine-driven strings: the gain curves and the paper's Figure 2."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....theory import cacc
from ...measurement.boundaries import Bracket, find_boundaries
from ...measurement.frames import where
from ...measurement.gains import amplitudes, sine_runs
from ...runs.simulation import Progress
from ...scenario import Scenario, load_scenario
from ..definition import Size
from .published import DC, EXAMPLE_GAP, LAWS, ORIGINAL, PAPER_GAPS

# The settings of the paper's Figure 2.
GAINS = {"kp": 0.2, "kd1": 0.7, "kd2": 0.0}
ACTUATOR_LAG = 0.3  # s
DELAY = 0.1  # s, the V2V delay of all else in the paper

#: The step [s] for each V2V delay [s]. A delay below the step would have to be extrapolated.
STEPS = {0.01: 0.01, 0.05: 0.05, 0.1: 0.1, 0.15: 0.05, 0.2: 0.1, 0.3: 0.1}
SEARCH_DELAYS = {"full": list(STEPS), "small": [0.01, 0.05, 0.1, 0.2]}  # s
SEARCH_RANGE = Bracket(0.004, 2.0)  # s
SEARCH_OMEGAS = (0.25, 0.315, 0.4, 0.5, 0.63, 0.8, 1.0, 1.25, 1.6)  # rad/s, thirds of an octave
SEARCH_ROUNDS, SEARCH_POINTS = 3, 8

CURVE_GAPS = (EXAMPLE_GAP, 0.6, 1.0)  # s
_CURVE_OMEGAS = (0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 1.0, 1.25, 1.6, 2.0)  # rad/s

AMPLITUDE = 0.2  # m/s, so small that no limit binds
_SPEED = 20.0  # m/s
_TRANSIENT = 0.7  # of a run, by when the start has died away

#: A follower's law and time gap [s].
Follower = tuple[str, float]


def measure_gain_curves(progress: Progress) -> dict[str, pd.DataFrame]:
    """The speed gain by law, gap and frequency, at the paper's delay."""
    followers = list(product(LAWS, CURVE_GAPS))
    # Long enough for the slowest sine to be told from a straight line.
    gains = _measure({DELAY: followers}, _CURVE_OMEGAS, progress, duration=120.0)
    gains["theory"] = list(map(float, map(_gain, gains["law"], gains["time_gap"], gains["omega"])))
    gains["relative_error"] = gains["sumo"] / gains["theory"] - 1
    omegas = np.geomspace(min(_CURVE_OMEGAS), max(_CURVE_OMEGAS), 200)
    curves = pd.concat(
        pd.DataFrame(
            {"law": law, "time_gap": gap, "omega": omegas, "gain": _gain(law, gap, omegas)}
        )
        for law, gap in followers
    )
    return {"gains": gains, "gains-theory": curves}


def search_smallest_gaps(size: Size, progress: Progress) -> dict[str, pd.DataFrame]:
    """Every law and delay starts from the same wide range, and only measured gains narrow it."""
    trials: list[pd.DataFrame] = []
    searched = SEARCH_DELAYS[size]

    def stable(gaps: dict[tuple[str, float], list[float]], stage: Progress) -> dict[Any, Any]:
        strings = {d: [(law, gap) for law in LAWS for gap in gaps[law, d]] for d in searched}
        gains = _measure(strings, SEARCH_OMEGAS, stage)
        peaks = gains.loc[gains.groupby(["law", "delay", "time_gap"])["sumo"].idxmax()]
        peaks = peaks.rename(columns={"sumo": "largest_gain"}).assign(round=len(trials) + 1)
        peaks["stable"] = peaks["largest_gain"] <= 1 + peaks["step"].map(gain_margin)
        trials.append(peaks)
        return {(law, delay): where(peaks, law=law, delay=delay)["stable"] for law, delay in gaps}

    start = dict.fromkeys(product(LAWS, searched), SEARCH_RANGE)
    brackets = find_boundaries(start, stable, SEARCH_ROUNDS, SEARCH_POINTS, progress)
    smallest = pd.DataFrame(
        {
            "law": law,
            "delay": delay,
            "step": STEPS[delay],
            "paper": PAPER_GAPS.get((law, delay), np.nan),
            "theory": _smallest_gap(law, delay),
            "sumo": bracket.middle,
            "largest_unstable": bracket.low,
            "smallest_stable": bracket.high,
        }
        for (law, delay), bracket in brackets.items()
    )
    # Closer together near zero, where the original's curve rises like a square root.
    delays = [max(searched) * (number / 60) ** 2 for number in range(61)]
    curves = pd.DataFrame(
        {"law": law, "delay": delay, "time_gap": _smallest_gap(law, delay)}
        for law, delay in product(LAWS, delays)
    )
    return {
        "smallest-gaps": smallest,
        "smallest-gaps-theory": curves,
        "smallest-gaps-trials": pd.concat(trials, ignore_index=True),
    }


def gain_margin(step: float) -> float:
    """How far above one a measured gain may lie and still count as stable.

    At its smallest gap DC-CACC's gain is exactly one at every frequency, so without a margin the
    coupling's error, which is of second order in the step, would decide.
    """
    return 0.005 * step**2


def _measure(
    strings: Mapping[float, Sequence[Follower]],
    omegas: Sequence[float],
    progress: Progress,
    duration: float | None = None,
) -> pd.DataFrame:
    """The gain of each follower in the string of each V2V delay, at each frequency.

    Among vehicles of equal lag a gain depends on the follower alone, so one string tries many gaps.
    """
    scenarios = {delay: _string(own, delay, duration) for delay, own in strings.items()}
    rows = []
    for (delay, omega), run in sine_runs(scenarios, omegas, AMPLITUDE, progress=progress).items():
        sizes = amplitudes(run["speed"], omega, _TRANSIENT * run["speed"].index.to_numpy()[-1])
        for (law, gap), gain in zip(strings[delay], sizes[2:] / sizes[1:-1], strict=True):
            rows.append((law, delay, STEPS[delay], gap, omega, gain))
    return pd.DataFrame(rows, columns=["law", "delay", "step", "time_gap", "omega", "sumo"])


def _string(followers: Sequence[Follower], delay: float, duration: float | None) -> Scenario:
    def group(law: str, gap: float) -> dict[str, Any]:
        params = GAINS | {"time_gap": gap} | ({"g2": _g2(law, gap, delay)} if law == DC else {})
        return {"controller": law, "params": params, "actuator_lag": ACTUATOR_LAG}

    # The first follower is not measured: its predecessor is scripted, and no vehicle like the rest.
    vehicles = [group(*follower) for follower in [(DC, delay + 0.1), *followers]]
    return load_scenario(
        {
            # Coarse steps go with long gaps, through which the start takes longer to pass.
            "duration": duration or 30.0 + 400 * STEPS[delay],
            "step": STEPS[delay],
            "leader": {"speed": _SPEED},
            "v2v": {"delay": delay},
            "vehicles": vehicles,
        }
    )


def _g2(law: str, gap: float, delay: float) -> float:
    """DC-CACC compensates as much of the delay as its gap has room for."""
    return 0.0 if law == ORIGINAL else min(gap, delay)


def _theory(law: str, gap: float, delay: float = DELAY) -> dict[str, Any]:
    return GAINS | {"g2": _g2(law, gap, delay), "actuator_lag": ACTUATOR_LAG, "v2v_delay": delay}


def _gain(law: str, gap: float, omega: ArrayLike) -> np.ndarray:
    return np.abs(cacc.transfer(omega, time_gap=gap, **_theory(law, gap)))


def _smallest_gap(law: str, delay: float) -> float:
    return cacc.smallest_stable_gap(**_theory(law, delay, delay))


def theory_peak_gain(law: str, gap: float, sensor_delay: float = 0.0) -> float:
    return cacc.peak_gain(time_gap=gap, sensor_delay=sensor_delay, **_theory(law, gap)).gain
