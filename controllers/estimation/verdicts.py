"""Whether a fitted law is string stable, or why the record cannot tell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..base import Array
from .acc_fit import AccEstimate
from .acc_priors import at_bounds
from .acc_replay import NAMES, speed_response
from .following import Stretch, excited_band, stretches

OMEGA = np.geomspace(0.003, 10.0, 300)  # rad/s
SURE = 0.95  # the share of plausible laws that must agree on a verdict

_DRAWS = 400
_ONE = 1.0 + 1e-9
# A stable law's gain falls from one. The band must show it above the first and below the second.
_SHOULDER = (0.5, 0.95)


@dataclass(frozen=True)
class Stability:
    """What the laws that fit a record agree on.

    Attributes:
        verdict: "string stable", "string unstable" or "undecided".
        reason: Why it is undecided.
        stable_share: Of the plausible laws.
        peak_gain_interval: The 5 % and 95 % quantiles of their peak gains, at any frequency.
        band: The range in rad/s that the predecessor's motion and the sampling can show.
    """

    verdict: str
    reason: str | None
    stable_share: float
    peak_gain_interval: tuple[float, float]
    band: tuple[float, float] | None


def judge(
    gains: Array, omega: Array, parts: Sequence[Stretch], at_bound: Sequence[str]
) -> Stability:
    """From the speed gains at `omega` of plausible laws, a row for each.

    `parts` is the record, and `at_bound` names the fitted parameters that ran to a bound.
    """
    peaks, band = np.maximum(gains.max(axis=1), 1.0), excited_band(parts)
    share = float(np.mean(peaks <= _ONE))
    low, high = np.quantile(peaks, [0.05, 0.95]).tolist()
    reason = _doubt(gains, omega, share, band, at_bound)
    verdict = "undecided" if reason else "string stable" if share >= SURE else "string unstable"
    return Stability(verdict, reason, share, (low, high), band)


def _doubt(
    gains: Array,
    omega: Array,
    share: float,
    band: tuple[float, float] | None,
    at_bound: Sequence[str],
) -> str | None:
    if band is None:
        return "the predecessor's speed varies too little to show a response"
    if at_bound:
        return f"the fit ran to the bound of {', '.join(at_bound)}"
    if max(share, 1.0 - share) < SURE:
        return f"{share:.0%} of the laws that fit the data are string stable, and the others not"
    shown = gains[:, (omega >= band[0]) & (omega <= band[1])]
    span = f"the {band[0]:.2g} to {band[1]:.2g} rad/s that the record shows"
    if share < SURE:
        amplifying = np.mean((shown > _ONE).any(axis=1))
        return None if amplifying >= SURE else f"the fitted gain exceeds 1 only outside {span}"
    typical = np.median(shown, axis=0)
    if (typical > _SHOULDER[0]).any() and (typical < _SHOULDER[1]).any():
        return None
    return f"the fitted gain falls from 1 outside {span}"


def plausible_gains(estimate: AccEstimate, omega: Array) -> Array:
    """The speed gain of laws that fit the data about as well: a row for each."""
    draws = estimate.draws(_DRAWS, np.random.default_rng(0))
    return np.abs(speed_response(np.array([[d[n] for n in NAMES] for d in draws]), omega))


def acc_stability(
    estimate: AccEstimate,
    time: ArrayLike,
    speed: ArrayLike,
    predecessor_speed: ArrayLike,
    gap: ArrayLike,
) -> Stability:
    """The verdict on an `estimate` that was fitted to this record."""
    # A value that the caller gave is identified, wherever it lies.
    at_bound = [name for name in at_bounds(estimate.values) if name in estimate.unidentified]
    parts = stretches(time, speed, predecessor_speed, gap)
    return judge(plausible_gains(estimate, OMEGA), OMEGA, parts, at_bound)
