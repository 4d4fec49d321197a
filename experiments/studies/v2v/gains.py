"""The speed gain from one vehicle to the next, on sine-driven strings and in theory."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....theory import cacc
from ...measurement.gains import amplitudes, sine_runs
from ...prediction.analysis import analyze
from ...runs.simulation import Progress
from ...scenario import Scenario
from .setups import ACTUATOR_LAG, DELAYS, LAW, LAWS, MATCHED, VARIANTS, g2_of, group, string

OMEGAS = (0.2, 0.25, 0.315, 0.4, 0.5, 0.63, 0.8, 1.0, 1.25)  # rad/s, thirds of an octave
AMPLITUDE = 0.2  # m/s, so small that no limit binds

_DURATION, _SETTLED = 120.0, 70.0  # s


def measure_gains(progress: Progress) -> dict[str, pd.DataFrame]:
    """In this file, a delay of None stands for a link that loses every message."""
    strings = {delay: _string(delay) for delay in (*DELAYS, None)}
    delayed, unlinked = [], []
    for (delay, omega), run in sine_runs(strings, OMEGAS, AMPLITUDE, progress=progress).items():
        sizes = amplitudes(run["speed"], omega, _SETTLED)
        for variant, gain in zip(VARIANTS, sizes[2:] / sizes[1:-1], strict=True):
            row = {"omega": omega, "sumo": gain, "theory": theory_gain(variant, delay, [omega])[0]}
            if delay is not None:
                delayed.append({"variant": variant, "delay": delay} | row)
            elif variant in LAWS:
                unlinked.append({"variant": variant, "loss": 1.0} | row)

    gains = pd.DataFrame(delayed)
    peaks = pd.DataFrame(gains.groupby(["variant", "delay"], sort=False)[["sumo"]].max())
    peaks["theory"] = [cacc.peak_gain(**_law(*key)).gain for key in peaks.index.tolist()]
    fine = product(VARIANTS, np.linspace(0, max(DELAYS), 51))
    return {
        "gains": gains,
        "gains-peak": peaks.reset_index(),
        "gains-theory": pd.DataFrame(_curve_point(*point) for point in fine),
        "gains-unlinked": pd.DataFrame(unlinked),
    }


def theory_gain(variant: str, delay: float | None, omegas: ArrayLike) -> np.ndarray:
    if delay is not None:
        return np.abs(cacc.transfer(omegas, **_law(variant, delay)))
    # The paper has no closed form for the fallback, so this linearises the law itself.
    linear = analyze(string([group(variant) | {"connected": False}], {}, _DURATION)).string
    assert linear is not None
    return np.abs(linear.response(omegas)[-1])


def _string(delay: float | None) -> Scenario:
    """Among vehicles of equal lag a gain depends on the follower alone, so one string has all laws.

    The first follower is not measured: its predecessor is scripted, and no vehicle like the rest.
    """
    groups = [group(variant, delay or 0.0) for variant in (MATCHED, *VARIANTS)]
    return string(groups, {"loss": 1.0} if delay is None else {"delay": delay}, _DURATION)


def _law(variant: str, delay: float) -> dict[str, Any]:
    params = LAW.model_dump(include={"time_gap", "kp", "kd1", "kd2"})
    return params | {"g2": g2_of(variant, delay), "actuator_lag": ACTUATOR_LAG, "v2v_delay": delay}


def _curve_point(variant: str, delay: float) -> dict[str, Any]:
    law = _law(variant, delay)
    peak = cacc.peak_gain(**law).gain
    del law["time_gap"]
    gap = cacc.smallest_stable_gap(**law)
    return {"variant": variant, "delay": delay, "peak_gain": peak, "smallest_stable_gap": gap}
