"""Estimates a car's ACC law, with its uncertainty, from how it followed another.

    u = kv (v_pred − v) + ks (gap − time_gap v − standstill)

acts after a sensor delay and through a first-order lag (Wang 2018, doi 10.1016/j.trc.2018.04.010).
The law is replayed behind the measured predecessor, and fitted to the measured speed and gap. A
regression on those would be biased by their noise; a replay never reads them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares

from ..base import Array
from .acc_misfit import Comparison, Misfit, at_samples, wider
from .acc_noise import Noise
from .acc_priors import HIGH, LOW, RESOLUTION, Belief, Known, at_bounds
from .acc_replay import NAMES, Loop, plant_stable
from .following import Stretch, duration, excited_band, own_manoeuvres, stretches

#: A parameter is identified if priors three times as wide leave its relative standard error
#: below this, and do not double it.
IDENTIFIED_WITHIN = 0.25

# Gains are uncertain by a factor. Of the others the data fix sums, which logarithms would bend.
_IS_GAIN = np.array([name in ("ks", "kv") for name in NAMES])
_REPLAY_ACCURACY = 0.003  # relative; what the replay's time step can cost
_BEYOND = 2.0  # times the band's top; motion as weak as its noise still tells of delay and lag
_MOST_ROUNDS = 6
_SURPRISING = 22.5  # χ² with six degrees of freedom exceeds it once in a thousand
_SETTLED = 0.3  # of a standard error

_Evaluate = Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, repr=False)
class AccEstimate:
    """A fitted law. Without enough data it is the prior, and the two replay errors are NaN.

    Attributes:
        errors: Standard errors, which allow for correlated residuals and for a car that does
            not quite follow the law. A gain's is the upper side of its log-normal interval.
        unidentified: The parameters whose values owe much to the prior.
        speed_rmse: Of `replay` against the measurement, whose noise it includes; m/s.
        gap_rmse: Likewise, in m.
        correlation: Between the errors, in the order of `NAMES`.
        left_out: The seconds of following that were not fitted, as the car's own manoeuvres.
    """

    values: dict[str, float]
    errors: dict[str, float]
    unidentified: tuple[str, ...]
    speed_rmse: float
    gap_rmse: float
    correlation: Array = field(default_factory=lambda: np.eye(len(NAMES)), compare=False)
    left_out: float = 0.0

    def draws(self, count: int, rng: np.random.Generator) -> list[dict[str, float]]:
        """Plausible parameter sets: correlated as the errors are, in bounds, and plant stable."""
        centre, errors = _vector(self.values), _vector(self.errors)
        variances, directions = np.linalg.eigh(self.correlation)
        root = directions * np.sqrt(np.maximum(variances, 0.0))
        factors = 1.0 + errors / np.maximum(centre, LOW)
        kept, width = np.empty((0, len(NAMES))), 1.0
        while len(kept) < count and width > 1e-3:
            moves = width * rng.standard_normal((16 * count + 64, len(NAMES))) @ root.T
            sets = np.where(_IS_GAIN, centre * factors**moves, centre + errors * moves)
            sets = sets[((sets >= LOW) & (sets <= HIGH)).all(axis=1)]
            kept = np.vstack([kept, sets[plant_stable(sets)]])
            width *= 0.8  # matters only if nearly all fall outside
        return [_named(row) for row in [*kept, *[centre] * count][:count]]

    def __repr__(self) -> str:
        terms = (
            f"{name} {self.values[name]:.3g} ± {self.errors[name]:.2g}"
            + ("?" if name in self.unidentified else "")
            for name in NAMES
        )
        return f"<AccEstimate {', '.join(terms)}; speed error {self.speed_rmse:.2f} m/s>"


def estimate_acc(
    time: ArrayLike,
    speed: ArrayLike,
    predecessor_speed: ArrayLike,
    gap: ArrayLike,
    *,
    start: AccEstimate | None = None,
    known: Known | None = None,
) -> AccEstimate:
    """Fit the law to one car's record, which may be noisy, uneven, and have holes and NaN.

    `start`, an earlier estimate of the same car, shortens the search. It is no evidence.

    `known` replaces priors, as in {"sensor_delay": 0.2, "actuator_lag": (0.3, 0.05)}. It matters:
    kv acts as a lead, and a weak one cancels against delay and lag, so that one gentle manoeuvre
    seldom identifies the gains unless those two are known.
    """
    belief = Belief.from_known(known or {})
    parts, first = stretches(time, speed, predecessor_speed, gap), belief.stable_start()
    parameters, covariance = belief.median, np.diag(belief.spread**2)
    identified, speed_rmse, gap_rmse, left_out = belief.given, np.nan, np.nan, 0.0
    if parts and first is not None:
        parameters, covariance, identified = _fit(parts, belief, first, start)
        own = own_manoeuvres(time, parts, [miss[0] for miss in _misses(parameters, parts)])
        if own.any():
            rest = (np.asarray(x, float)[~own] for x in (time, speed, predecessor_speed, gap))
            if following := stretches(*rest):
                parameters, covariance, identified = _fit(following, belief, first, start)
                left_out = duration(parts) - duration(following)
        misses = np.hstack(_misses(parameters, parts))
        speed_rmse, gap_rmse = np.sqrt(np.nanmean(misses**2, axis=1))
    covariance = covariance + np.diag(_REPLAY_ACCURACY**2 * ~belief.given)
    relative = np.sqrt(np.diag(covariance))
    errors = parameters * np.where(_IS_GAIN, np.expm1(np.minimum(relative, 10.0)), relative)
    return AccEstimate(
        values=_named(parameters),
        errors=_named(np.minimum(errors, HIGH - LOW)),
        unidentified=tuple(name for name, ok in zip(NAMES, identified, strict=True) if not ok),
        speed_rmse=float(speed_rmse),
        gap_rmse=float(gap_rmse),
        correlation=covariance / np.outer(relative, relative),
        left_out=left_out,
    )


def _fit(
    parts: list[Stretch], belief: Belief, first: Array, start: AccEstimate | None
) -> tuple[Array, Array, NDArray[np.bool_]]:
    if band := excited_band(parts):
        return _fit_motion(parts, _BEYOND * band[1], belief, first, start)
    return *_fit_steady_gap(parts, belief, first), belief.given


def _misses(parameters: Array, parts: list[Stretch]) -> list[Array]:
    return [at_samples(Loop(parameters, p).outputs()[0], p) - p.measured for p in parts]


def _vector(values: dict[str, float]) -> Array:
    return np.array([values[name] for name in NAMES], float)


def _named(vector: Array) -> dict[str, float]:
    return dict(zip(NAMES, vector.tolist(), strict=True))


def _solve(evaluate: _Evaluate, belief: Belief, first: Array) -> Array:
    """The most probable parameters. `evaluate` gives a few residuals and their Jacobian.

    The search runs in logarithms, scaled so that the prior is a standard normal distribution.
    """
    jacobian = np.empty(0)

    def residuals(point: Array) -> Array:
        nonlocal jacobian
        parameters = belief.median * np.exp(point * belief.spread)
        if len(jacobian) and not plant_stable(parameters):
            return np.full(len(jacobian), np.inf)  # makes the solver take a shorter step
        vector, slopes = evaluate(parameters)
        jacobian = np.vstack([slopes * parameters * belief.spread, np.eye(len(point))])
        return np.concatenate([vector, point])

    low, high, point = (np.log(x / belief.median) / belief.spread for x in (LOW, HIGH, first))
    # The solver's first step is as long as its start is far from zero: keep that distance at one.
    offset = np.clip(point, low, high) - len(point) ** -0.5
    found = least_squares(
        lambda shifted: residuals(shifted + offset),
        np.clip(point, low, high) - offset,
        lambda _: jacobian,  # pyright: ignore[reportArgumentType]
        bounds=(low - offset, high - offset),
        ftol=1e-5,
        xtol=1e-3,
        max_nfev=40,
    )
    return np.clip(belief.median * np.exp((found.x + offset) * belief.spread), LOW, HIGH)


def _fit_steady_gap(parts: list[Stretch], belief: Belief, first: Array) -> tuple[Array, Array]:
    """Steady driving tells one thing: the gap at this speed."""
    means = np.array([np.nanmean(part.measured, axis=1) for part in parts])
    noise = max(float(np.nanstd(parts[0].measured[1])), 0.1)
    slopes = np.zeros((len(parts), len(NAMES)))
    slopes[:, 2], slopes[:, 3] = means[:, 0] / noise, 1.0 / noise
    parameters = _solve(lambda x: (slopes @ x - means[:, 1] / noise, slopes), belief, first)
    slopes = slopes * parameters
    return parameters, np.linalg.inv(slopes.T @ slopes + np.diag(belief.spread**-2))


def _fit_motion(
    parts: list[Stretch],
    fastest: float,
    belief: Belief,
    parameters: Array,
    start: AccEstimate | None,
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """The parameters, the covariance of their logarithms, and which of them are identified."""
    if start is not None:
        earlier = np.where(belief.given, belief.median, np.clip(_vector(start.values), LOW, HIGH))
        parameters = earlier if plant_stable(earlier) else parameters

    def evaluate(parameters: Array) -> tuple[Array, Array]:
        # Thousands of residuals, reduced to a few with the same cost, gradient and curvature.
        products = _products([comparison.misfit(parameters) for comparison in comparisons])
        triangle = np.linalg.cholesky(products + np.diag(1e-11 * np.diag(products) + 1e-12)).T
        return triangle[:, -1], triangle[:, :-1]

    # The noise weighs the residuals, and only a fit can tell the noise: so the two take turns.
    noise, prior, before = Noise.unknown(parameters, parts), np.diag(belief.spread**-2), None
    rounds = 0
    while True:
        comparisons = [Comparison(part, noise, fastest) for part in parts]
        if rounds or start is None:
            parameters = _solve(evaluate, belief, parameters)
        found = [comparison.misfit(parameters) for comparison in comparisons]
        scale = np.outer(parameters, parameters)
        curvature = _products(found)[:-1, :-1] * scale
        spurious = np.sum([m.spurious for m in found], axis=0) * scale
        covariance = _covariance(curvature, spurious, prior)
        error = np.sqrt(np.diag(covariance))
        rounds += 1
        if rounds == _MOST_ROUNDS or (
            before is not None
            and (np.abs(np.log(parameters / before[0])) < _SETTLED * error).all()
            and np.abs(np.log(error / before[1])).max() < 0.1
        ):
            break
        before = (parameters, error) if rounds > 1 else None  # the first noise was only a guess
        noise = noise.refitted(parameters, parts, [m.power(covariance * scale) for m in found])

    blocks = np.concatenate([m.blocks() for m in found])
    blocks *= np.outer([*parameters, 1.0], [*parameters, 1.0])
    covariance, loose = (
        _covariance(curvature, spurious, x) + _dissent(blocks, curvature + x)
        for x in (prior, prior / np.where(belief.given, 1.0, 9.0))
    )
    error, loose_error = np.sqrt(np.diag(covariance)), np.sqrt(np.diag(loose))
    precise = loose_error <= np.maximum(
        np.minimum(IDENTIFIED_WITHIN, 2.0 * error), RESOLUTION / parameters
    )
    inside = ~np.isin(NAMES, at_bounds(_named(parameters)))
    return parameters, covariance, (precise & inside) | belief.given


def _products(found: list[Misfit]) -> Array:
    """Of the Jacobian's columns and the residuals, each with each."""
    columns = np.vstack([np.column_stack([m.jacobian, m.vector]) for m in found])
    return columns.T @ columns


def _covariance(curvature: Array, spurious: Array, prior: Array) -> Array:
    """The predecessor's noise scatters the cost's gradient, but adds no real curvature."""
    inverse = np.linalg.inv(wider(curvature - spurious + prior, prior))
    return inverse @ (curvature + prior) @ inverse


def _dissent(blocks: Array, information: Array) -> Array:
    """The jackknife's covariance, from only those blocks of time that call for another law.

    A car departs from the law most in its manoeuvres, which a spectrum averages away.
    """
    own, gradients = blocks[:, :-1, :-1], blocks[:, :-1, -1:]
    chance = np.linalg.pinv(own - own @ np.linalg.solve(information, own), 1e-9, hermitian=True)
    surprise = (gradients.swapaxes(1, 2) @ chance @ gradients).ravel()
    moves = np.linalg.solve(information - own, gradients)[surprise > _SURPRISING, :, 0]
    return moves.T @ moves
