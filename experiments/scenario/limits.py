"""Sizes beyond which a scenario is refused at once, and steps too coarse to be trusted."""

from collections.abc import Iterable

import numpy as np

from ...controllers import Controller
from ...controllers.linear.steady import Steady, probe
from ...coupling.settings.fields import BadKeyError
from ...coupling.settings.vehicles import VehicleTable

LARGEST_FILE = 32 * 2**20  # bytes
MOST_VEHICLES = 100_000
MOST_STEPS = 10_000_000

#: Up to this step any lag is solved accurately. A coarser step must at least resolve the lags.
FINE_STEP = 0.25  # s
#: Own-speed gain times step at which the coupling itself starts to oscillate.
STIFFEST = 0.7


def check_size(vehicles: int, duration: float | None, step: float) -> None:
    if vehicles > MOST_VEHICLES:
        raise BadKeyError(
            "vehicles", f"{vehicles:,} vehicles exceed the limit of {MOST_VEHICLES:,}. Lower count"
        )
    if duration is not None and duration / step > MOST_STEPS:
        raise BadKeyError(
            "duration", f"exceeds the limit of {MOST_STEPS:,} steps. Lower it, or raise step"
        )


def check_lags(tables: Iterable[VehicleTable], step: float) -> None:
    lags = [float(np.max(table.actuator_lag or 0.0)) for table in tables if table.law]
    shortest = min((lag for lag in lags if lag), default=np.inf)
    if step > max(FINE_STEP, shortest):
        raise BadKeyError(
            "step",
            f"{step:g} s is too coarse for an actuator_lag of {shortest:g} s. "
            f"Use {max(FINE_STEP, shortest):g} s or less",
        )


def coarsest_step(law: Controller, steady: Steady, inertia: float) -> float:
    """For a law whose lag and delay, `inertia`, are too short to tame its gain on its own speed."""
    result = probe(law, steady, {"speed": np.array([-1e-4, 1e-4])})[0]
    gain = float(result.acceleration[0] - result.acceleration[1]) / 2e-4
    tamed = inertia + float(np.ravel(result.smoothing)[0])
    return max(STIFFEST / gain, tamed) if gain > 0 else np.inf
