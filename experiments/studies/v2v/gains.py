"""The speed gain from one vehicle to the next, on sine-driven strings and in theory."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ....theory import cacc
from ...measurement.signals import record
from ...prediction.analysis import analyze
from ...runs.simulation import Progress
from ...runs.tables import sine_response
from ...scenario import Scenario
from .setups import ACTUATOR_LAG, DELAYS, LAW, LAWS, MATCHED, VARIANTS, g2_of, group, string

OMEGAS = (0.2, 0.25, 0.315, 0.4, 0.5, 0.63, 0.8, 1.0, 1.25)  # rad/s, thirds of an octave
AMPLITUDE = 0.2  # m/s, so small that no limit binds

_DURATION, _SETTLED = 120.0, 70.0  # s


@dataclass(frozen=True, eq=False)
class Gains:
    """Each table has a `variant` column.

    Attributes:
        points: SUMO's gain beside theory's, by delay and frequency.
        peaks: By delay, SUMO's largest gain and theory's peak over all frequencies.
        curves: On a fine grid of delays, theory's peak and its smallest string-stable time gap.
        unlinked: As `points`, but with every message lost.
    """

    points: pd.DataFrame
    peaks: pd.DataFrame
    curves: pd.DataFrame
    unlinked: pd.DataFrame


def measure_gains(progress: Progress | None = None) -> Gains:
    links = [*({"delay": delay} for delay in DELAYS), {"loss": 1.0}]
    cases = list(product(links, OMEGAS))
    runs = record([_string(*case) for case in cases], ["speed"], progress)
    delayed, unlinked = [], []
    for (link, omega), run in zip(cases, runs, strict=True):
        sizes = np.abs(sine_response(run["speed"], omega, _SETTLED).to_numpy())
        for variant, gain in zip(VARIANTS, sizes[2:] / sizes[1:-1], strict=True):
            row = {"variant": variant, **link, "omega": omega, "sumo": gain}
            if "delay" in link:
                theory = abs(cacc.transfer(omega, **_law(variant, link["delay"])))
                delayed.append(row | {"theory": float(theory)})
            elif variant in LAWS:
                unlinked.append(row | {"theory": float(unlinked_gain(variant, [omega])[0])})

    points = pd.DataFrame(delayed)
    peaks = pd.DataFrame(points.groupby(["variant", "delay"], sort=False)[["sumo"]].max())
    peaks["theory"] = [cacc.peak_gain(**_law(*key)).gain for key in peaks.index.tolist()]
    curves = pd.DataFrame(
        _curve_point(variant, delay)
        for variant in VARIANTS
        for delay in np.linspace(0, max(DELAYS), 51)
    )
    return Gains(points, peaks.reset_index(), curves, pd.DataFrame(unlinked))


def gain_curve(variant: str, delay: float, omegas: ArrayLike) -> np.ndarray:
    return np.abs(cacc.transfer(omegas, **_law(variant, delay)))


def unlinked_gain(variant: str, omegas: ArrayLike) -> np.ndarray:
    """The paper has no closed form for the fallback, so this linearises the law itself."""
    deaf = group(variant) | {"connected": False}
    linear = analyze(string([deaf], {"kind": "constant"}, {}, _DURATION)).string
    assert linear is not None
    return np.abs(linear.response(omegas)[-1])


def _string(link: dict[str, float], omega: float) -> Scenario:
    """Among vehicles of equal lag a gain depends on the follower alone, so one string has all laws.

    The first follower is not measured: its predecessor is scripted, and no vehicle like the rest.
    """
    groups = [group(variant, link.get("delay", 0.0)) for variant in (MATCHED, *VARIANTS)]
    return string(groups, {"kind": "sine", "amplitude": AMPLITUDE, "omega": omega}, link, _DURATION)


def _law(variant: str, delay: float) -> dict[str, Any]:
    params = LAW.model_dump(include={"time_gap", "kp", "kd1", "kd2"})
    return params | {"g2": g2_of(variant, delay), "actuator_lag": ACTUATOR_LAG, "v2v_delay": delay}


def _curve_point(variant: str, delay: float) -> dict[str, Any]:
    law = _law(variant, delay)
    peak = cacc.peak_gain(**law).gain
    del law["time_gap"]
    gap = cacc.smallest_stable_gap(**law)
    return {"variant": variant, "delay": delay, "peak_gain": peak, "smallest_stable_gap": gap}
