"""The speed gain of a fitted law of any kind, and of those that fit about as well."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ...controllers.base import Array, Controller
from ...controllers.errors import ControllerError
from ...controllers.estimation.law_fit import LawEstimate
from ...controllers.estimation.law_priors import HARDWARE, with_values
from ...controllers.linear.linearisation import Surroundings, linear_vehicle, linearise
from ...controllers.linear.steady import NoEquilibriumError, Steady, equilibrium
from ...theory.roots import NoPredictionError
from ...theory.strings import LinearVehicle

_DRAWS = 400
_NUDGE = 0.02  # of a standard error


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
    """A row for each plausible law. Raises `NoPredictionError` if the best lies at a kink.

    The data fix the terms of the law's response, and leave its parameters free along curves on
    which those stay the same. Normal draws of the parameters would leave these curves, for laws
    that do not fit. So the errors are carried over to the terms, and drawn there.
    """
    s, law = 1j * omega, estimate.prior.law
    nudges = _NUDGE * np.eye(len(estimate.point))
    up, down = (
        np.array([_terms(law, values, speed, s) for values in estimate.moved(sign * nudges)])
        for sign in (1.0, -1.0)
    )
    best = _terms(law, estimate.values, speed, s)
    slopes = ((up - down) / (2.0 * _NUDGE)).reshape(len(nudges), *best.shape)
    moves = np.random.default_rng(0).standard_normal((_DRAWS, len(nudges)))
    ahead, feedback, inertia = (best + np.tensordot(moves, slopes, 1)).swapaxes(0, 1)
    drawn = estimate.moved(moves)
    delay, lag = (np.array([[values[name]] for values in drawn]) for name in HARDWARE)
    gains = np.abs(ahead / (inertia * (lag * s + 1.0) * np.exp(delay * s) + feedback))
    # Where the slowest feedback changes its sign, the car drifts away and does not follow.
    return gains[(feedback[:, 0] * best[1, 0].conj()).real >= 0.0]


def _terms(
    law: Controller, values: Mapping[str, float], speed: float, s: NDArray[np.complexfloating]
) -> NDArray[np.complex128]:
    """A, B and C of the gain A / (B + C (lag s + 1) exp(delay s))."""
    prompt, lagging = (
        linearised(law, {**values, "sensor_delay": 0.0, "actuator_lag": lag}, speed)
        for lag in (0.0, 1.0)
    )
    own, inertia = prompt.own(s), (lagging.own - prompt.own)(s) / s
    return np.array([prompt.transfer(s) * own, own - inertia, inertia])
