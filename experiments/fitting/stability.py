"""A fitted law's verdict, held against how well the law fits and against the recording's gain."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...controllers.base import Array
from ...controllers.estimation.acc_fit import AccEstimate
from ...controllers.estimation.acc_priors import at_bounds
from ...controllers.estimation.following import stretches
from ...controllers.estimation.spectra import DirectGain
from ...controllers.estimation.verdicts import OMEGA, acc_stability, judge, plausible_gains
from ...theory import PRESCRIBED, LinearString, NoPredictionError
from .gains import linearised, plausible_law_gains
from .laws import Candidate, Estimate

NO_FIT = "the law does not fit"

_SLIGHT = 1.02  # a linear law fitted to a stable nonlinear car often amplifies this little
_FIGURES = (
    *("plant_stable", "string_stable", "peak_gain", "peak_omega"),
    *("peak_gain_interval", "stable_share", "band"),
)


@dataclass(frozen=True, eq=False)
class Judgement:
    """`reason` says why there is no verdict.

    `curves` has the law's gain at `OMEGA`, and the 5 % and 95 % quantiles of the plausible laws'.
    """

    verdict: str
    reason: str | None
    figures: dict[str, Any]
    curves: Array


def judgement(
    candidate: Candidate,
    estimate: Estimate,
    record: Array,
    direct: DirectGain | None,
    copying_wins: bool,
) -> Judgement:
    parts = stretches(*record)
    speed = float(np.nanmedian(np.concatenate([part.measured[0] for part in parts])))
    figures = dict.fromkeys(_FIGURES) | {"typical_speed": speed}
    misfit = "copying the predecessor's speed predicts better" if copying_wins else None
    try:
        vehicle = linearised(candidate.law, estimate.values, speed)
        string = LinearString([PRESCRIBED, vehicle])
        figures |= {
            "plant_stable": string.plant_stable,
            "string_stable": string.string_stable,
            "peak_gain": string.peak.gain,
            "peak_omega": string.peak.omega,
        }
        if isinstance(estimate, AccEstimate):
            gains, found = plausible_gains(estimate, OMEGA), acc_stability(estimate, *record)
            if stuck := {"ks", "kv"} & set(at_bounds(estimate.values)) - set(candidate.known):
                misfit = f"{' and '.join(sorted(stuck))} ran to a bound"
        else:
            gains = plausible_law_gains(estimate, speed, OMEGA)
            found = judge(gains, OMEGA, parts, estimate.at_bound)
    except NoPredictionError as error:
        nothing = np.full((3, len(OMEGA)), np.nan)
        return Judgement(NO_FIT if misfit else "undecided", misfit or str(error), figures, nothing)
    figures |= {
        "peak_gain_interval": list(found.peak_gain_interval),
        "stable_share": found.stable_share,
        "band": found.band and list(found.band),
    }
    if not string.plant_stable:
        misfit = "the fitted law is not plant stable"
    verdict, reason = found.verdict, found.reason
    # Behind a steady predecessor no law is put to the test.
    if misfit and found.band:
        verdict, reason = NO_FIT, misfit
    elif against := direct and direct.contradiction(verdict):
        verdict, reason = "undecided", f"the law is {verdict}, but {against}"
    elif (
        verdict == "string unstable" and candidate.is_acc and found.peak_gain_interval[1] < _SLIGHT
    ):
        verdict = "undecided"
        reason = "the gain exceeds 1 by under 2 %, as it can for a stable car that is not linear"
    best = np.abs(vehicle.transfer(1j * OMEGA))
    curves = np.array([best, *np.quantile(gains, [0.05, 0.95], axis=0)])
    return Judgement(verdict, reason, figures, curves)
