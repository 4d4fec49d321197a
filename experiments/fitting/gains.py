"""The speed gain of a fitted law of any kind, and of those that fit about as well."""

from collections.abc import Mapping

import numpy as np

from ...controllers.base import Array, Controller
from ...controllers.errors import ControllerError
from ...controllers.estimation.law_fit import LawEstimate
from ...controllers.estimation.law_priors import with_values
from ...controllers.linear.linearisation import Surroundings, linear_vehicle, linearise
from ...controllers.linear.steady import NoEquilibriumError, Steady, equilibrium
from ...theory.roots import NoPredictionError
from ...theory.strings import LinearVehicle

_DRAWS = 200
_MOST_TRIES = 3 * _DRAWS


def linearised(law: Controller, values: Mapping[str, float], speed: float) -> LinearVehicle:
    """Raises `NoPredictionError` where the law has no smooth equilibrium at this speed."""
    if (tuned := with_values(law, values)) is None:
        raise NoPredictionError(f"'{law.name}' refuses these values")
    try:
        steady = equilibrium(tuned, Steady(speed, link=0.0))
    except (NoEquilibriumError, ControllerError) as error:
        raise NoPredictionError(str(error)) from None
    around = Surroundings(values["actuator_lag"], values["sensor_delay"], has_follower=False)
    return linear_vehicle(linearise(tuned, steady), around)


def plausible_law_gains(estimate: LawEstimate, speed: float, omega: Array) -> Array:
    """A row for each plausible law that can follow at this speed, if enough of them can."""
    rows = []
    for values in estimate.draws(_MOST_TRIES, np.random.default_rng(0)):
        try:
            vehicle = linearised(estimate.prior.law, values, speed)
        except NoPredictionError:
            continue
        rows.append(np.abs(vehicle.transfer(1j * omega)))
        if len(rows) == _DRAWS:
            return np.array(rows)
    raise NoPredictionError(
        f"most laws that fit the data have no smooth equilibrium at {speed:.3g} m/s"
    )
