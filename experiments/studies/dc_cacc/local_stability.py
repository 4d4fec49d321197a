"""The boundary of the paper's Lemma 1, measured from one follower's free oscillation."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.optimize import bisect

from ....theory import cacc
from ...measurement.signals import record
from ...runs.simulation import Progress
from ...scenario import Scenario, load_scenario
from ..guided_av.modes import free_modes
from .published import DC
from .stability import DELAY


class Loop(NamedTuple):
    """With kd1, all that decides whether a follower is locally stable."""

    kp: float
    kd2: float
    actuator_lag: float


#: The first is the paper's. At the boundary, none oscillates faster than 1 rad/s.
LOOPS = (Loop(0.2, 0.0, 0.3), Loop(1.0, 0.0, 0.5), Loop(1.0, 0.5, 0.5), Loop(0.5, -0.3, 0.3))
KD1S = (0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7)  # 1/s, up to the paper's
TIME_GAP, STEP, DURATION = 0.6, 0.1, 40.0  # s
OFFSET = 1e-4  # m/s; so small that a growing oscillation meets no limit
#: Relative. The step's error is of the order (ω Δt)², which is at most 1 % here.
TOLERANCE = 0.02

_SPEED = 20.0  # m/s


def measure_local_stability(progress: Progress) -> dict[str, pd.DataFrame]:
    """The growth rate at each kd1, and for each loop the kd1 at which that rate is zero."""
    cases = list(product(LOOPS, KD1S))
    runs = record([_pair(*case) for case in cases], ["speed"], progress)
    measured = [free_modes(run["speed"].loc[:, ["v1"]] - _SPEED)[0].real for run in runs]
    rates = pd.DataFrame(
        loop._asdict() | {"kd1": kd1, "theory": theory_rate(loop, kd1), "sumo": rate}
        for (loop, kd1), rate in zip(cases, measured, strict=True)
    )
    boundaries = pd.DataFrame(
        loop._asdict() | {"theory": _lemma_boundary(loop), "sumo": _crossing(own)}
        for loop, own in zip(LOOPS, np.reshape(measured, (len(LOOPS), -1)), strict=True)
    )
    return {"local-stability": boundaries, "local-stability-rates": rates}


def theory_rate(loop: Loop, kd1: float) -> float:
    """The real part of the rightmost root of the paper's equation 11, in 1/s."""
    return float(np.real(np.roots([loop.actuator_lag, 1 + loop.kd2, kd1, loop.kp])).max())


def _lemma_boundary(loop: Loop) -> float:
    def side(kd1: float) -> float:
        stable = cacc.locally_stable(time_gap=TIME_GAP, g2=DELAY, kd1=kd1, **loop._asdict())
        return 1.0 if stable else -1.0

    return bisect(side, min(KD1S), max(KD1S), full_output=True)[0]


def _crossing(rates: np.ndarray) -> float:
    """The kd1 at which the rate is zero; NaN unless there is exactly one."""
    zeros = CubicSpline(KD1S, rates).roots(extrapolate=False)
    return float(zeros[0]) if len(zeros) == 1 else np.nan


def _pair(loop: Loop, kd1: float) -> Scenario:
    params = {"time_gap": TIME_GAP, "g2": DELAY, "kp": loop.kp, "kd1": kd1, "kd2": loop.kd2}
    return load_scenario(
        {
            "duration": DURATION,
            "step": STEP,
            "leader": {"speed": _SPEED},
            "initial": {"speed_spread": OFFSET},
            "v2v": {"delay": DELAY},
            "vehicles": [{"controller": DC, "params": params, "actuator_lag": loop.actuator_lag}],
        }
    )
