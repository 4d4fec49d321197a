"""Closed forms for an automated vehicle (AV) that guides the human driver behind it.

From Szaksz, Orosz and Stépán 2023, doi 10.1016/j.ifacol.2023.10.1679, whose equation numbers
these are. One misprint is corrected: (31) holds −Ω² ((α + β)² − 2ακ cos Ωτ), as (12) confirms.

    α, β  alpha, beta: the driver's gains [1/s]      β₋₁  backward_gain [1/s]
    κ     kappa: the range policy's slope [1/s]      β̂    cruise_gain [1/s]
    τ     reaction_time [s]                          σ    av_delay [s]

Gains come in the order of the paper's charts: β₋₁ across, then β̂ up. Nothing here uses the
general theory, so that each can check the other.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .cacc import _require_not_negative, _require_positive

__all__ = [
    "STATIC_BOUNDARY",
    "Gains",
    "GuidedPair",
    "Recommendation",
    "hayes_bounds",
    "recommend_gains",
    "steady_speed",
]

Floats = NDArray[np.floating]
Complexes = NDArray[np.complex128]

#: The cruise gain at which a real root crosses zero, whatever the delays: (11) and (29).
STATIC_BOUNDARY = 0.0

# Fractions of the highest frequency that matters; closer near zero, where roots crowd.
_SWEEP = np.linspace(0.0, 1.0, 500) ** 2
_SEARCH_CELLS = 80  # from zero to the largest gain
_RATE_RESOLUTION = 1e-4  # 1/s


class Gains(NamedTuple):
    """Points in the plane of the AV's gains [1/s]."""

    backward_gain: Floats
    cruise_gain: Floats


@dataclass(frozen=True, kw_only=True)
class GuidedPair:
    """The driver and both delays: all that is given when the AV's gains are chosen."""

    alpha: float
    beta: float
    kappa: float
    reaction_time: float = 0.0
    av_delay: float = 0.0

    def __post_init__(self) -> None:
        _require_positive(alpha=self.alpha, kappa=self.kappa)
        _require_not_negative(
            beta=self.beta, reaction_time=self.reaction_time, av_delay=self.av_delay
        )

    def characteristic(
        self, s: ArrayLike, backward_gain: ArrayLike, cruise_gain: ArrayLike
    ) -> Complexes:
        """D(s) of (28), which is (10) without delays."""
        free, backward, cruise, _ = self._terms(np.asarray(s, complex))
        return free + np.asarray(backward_gain) * backward + np.asarray(cruise_gain) * cruise

    def transfer(self, s: ArrayLike, backward_gain: ArrayLike, cruise_gain: ArrayLike) -> Complexes:
        """T(s) of (14) and (34), from the AV's reference speed to the driver's speed."""
        numerator = np.asarray(cruise_gain) * self._terms(np.asarray(s, complex))[3]
        return numerator / self.characteristic(s, backward_gain, cruise_gain)

    def hopf_boundary(self, omega: ArrayLike) -> Gains:
        """The gains that put a root at jΩ: (30) to (33). They are infinite where c(Ω) = 0."""
        w, alpha, kappa = np.asarray(omega, float), self.alpha, self.kappa
        both, tau, sigma = alpha + self.beta, w * self.reaction_time, w * self.av_delay
        a = (
            -(w**4)
            + 2 * w**3 * both * np.sin(tau)
            - w**2 * (both**2 - 2 * alpha * kappa * np.cos(tau))
            - (alpha * kappa) ** 2
        )
        b = (
            (w**4 + w**2 * alpha * both) * np.cos(sigma)
            - both * w**3 * np.sin(tau - sigma)
            - alpha * w**3 * np.sin(tau + sigma)
            - alpha * kappa * w**2 * np.cos(tau - sigma)
            + alpha**2 * kappa * w * np.sin(sigma)
        )
        c = self.beta * w**2 * np.cos(tau) - alpha * kappa * w * np.sin(tau) + alpha**2 * kappa
        with np.errstate(divide="ignore", invalid="ignore"):
            return Gains(np.cos(sigma) * a / c, b / c)

    def zero_frequency_boundary(self, backward_gain: ArrayLike) -> Floats:
        """The two cruise gains (rows) of (35), at which slow changes begin to be amplified.

        They are NaN where there is none, and do not depend on the reaction time.
        """
        square, linear, constant = self._slow_condition(np.asarray(backward_gain, float))
        with np.errstate(divide="ignore", invalid="ignore"):
            root = np.sqrt(linear**2 - square * constant)
            # Unlike the printed form, this keeps the finite branch where α + 2β = 2κ.
            far = -linear - np.copysign(root, linear)
            return np.sort([far / square, constant / far], axis=0)

    def string_boundary(self, omega: ArrayLike) -> Gains:
        """The gains at which |T| touches one at ω > 0: (21), with delays too.

        Each frequency (columns) has up to four such points (rows); the rest are NaN. Along close
        frequencies, a row is one curve. It bounds the string-stable region only where the pair is
        plant stable and no other frequency is amplified.

        The paper omits the expression. 1/T is linear in β₋₁/β̂ and 1/β̂, so 1/T = e^(jθ) gives both
        as linear in cos θ and sin θ. Then d|T|/dω = 0 is a quartic in tan(θ/2).
        """
        s = 1j * np.atleast_1d(np.asarray(omega, float))
        if not np.all(s.imag > 0):
            raise ValueError("omega must be positive; zero_frequency_boundary covers ω = 0")
        terms, slopes = self._terms(s), self._slopes(s)
        # 1/T = free / β̂ + backward β₋₁ / β̂ + cruise, and its parts' derivatives by ω.
        free, backward, cruise = parts = terms[:3] / terms[3]
        d_free, d_backward, d_cruise = 1j * (slopes[:3] - parts * slopes[3]) / terms[3]

        # Polynomials in t = tan(θ/2), highest power first, each over 1 + t².
        circle, one = np.array([[-1], [2j], [1]]), np.array([[1], [0], [1]])
        rest, area = circle - one * cruise, (free.conj() * backward).imag
        inverse, ratio = (rest.conj() * backward).imag / area, (free.conj() * rest).imag / area
        slope = inverse * d_free + ratio * d_backward + one * d_cruise
        quartics = [np.real(np.convolve(circle.conj().ravel(), column)) for column in slope.T]
        t = _tracked([np.roots(quartic) for quartic in quartics])
        t = np.where(t.imag == 0, t.real, np.nan)
        inverse, ratio = ((p[0] * t + p[1]) * t + p[2] for p in (inverse, ratio))
        with np.errstate(divide="ignore", invalid="ignore"):
            return Gains(ratio / inverse, (1 + t**2) / inverse)

    def plant_stable(
        self, backward_gain: ArrayLike, cruise_gain: ArrayLike, decay_rate: float = 0.0
    ) -> NDArray[np.bool_]:
        """Whether all roots lie left of −`decay_rate`, by the turning of D along that line."""
        backward, cruise = (np.asarray(g, float)[..., None] for g in (backward_gain, cruise_gain))
        s = -decay_rate + 1j * _SWEEP * self._reach(backward, cruise, decay_rate)
        values = self.characteristic(s, backward, cruise)
        along_line = np.angle(values[..., 1:] * values[..., :-1].conj()).sum(axis=-1)
        along_arc = 3 * np.angle(s[-1]) + np.angle(values[..., -1] / s[-1] ** 3)
        return (values[..., 0].real > 0) & (np.abs(along_arc - along_line) < np.pi / 2)

    def string_stable(
        self, backward_gain: ArrayLike, cruise_gain: ArrayLike, slack: float = 0.0
    ) -> NDArray[np.bool_]:
        """Plant stable, and |T| ≤ 1 + `slack`: (16), exact as ω → 0 and sampled above that."""
        backward, cruise = np.asarray(backward_gain, float), np.asarray(cruise_gain, float)
        square, linear, constant = self._slow_condition(backward)
        slow = (square * cruise + 2 * linear) * cruise + constant >= -slack
        s = 1j * _SWEEP[5:] * self._reach(backward, cruise, 0.0)
        gain = np.abs(self.transfer(s, backward[..., None], cruise[..., None])).max(axis=-1)
        return self.plant_stable(backward, cruise) & slow & (gain <= 1 + slack)

    def _terms(self, s: Complexes) -> Complexes:
        """D's part without a gain, its factors of β₋₁ and of β̂, and N's factor of β̂."""
        human, av = np.exp(-self.reaction_time * s), np.exp(-self.av_delay * s)
        ahead = (self.beta * s + self.alpha * self.kappa) * human
        own = s**2 + self.alpha * s * human
        return np.array([s * (own + ahead), own * av, (own + ahead) * av, ahead])

    def _slopes(self, s: Complexes) -> Complexes:
        """The derivatives of `_terms` by s."""
        tau, sigma = self.reaction_time, self.av_delay
        human, av = np.exp(-tau * s), np.exp(-sigma * s)
        free, backward, cruise, ahead = self._terms(s)
        d_ahead = self.beta * human - tau * ahead
        d_own = 2 * s + self.alpha * (1 - tau * s) * human
        d_both = d_own + d_ahead
        d_backward, d_cruise = d_own * av - sigma * backward, d_both * av - sigma * cruise
        return np.array([free / s + s * d_both, d_backward, d_cruise, d_ahead])

    def _slow_condition(self, backward_gain: Floats) -> tuple[float, Floats, Floats]:
        """A, B and C of (35): slow changes are not amplified where A β̂² + 2 B β̂ + C ≥ 0."""
        alpha, beta, kappa = self.alpha, self.beta, self.kappa
        linear = backward_gain * (alpha + beta - kappa) - alpha * kappa**2 * self.av_delay
        return alpha + 2 * beta - 2 * kappa, linear, alpha * (backward_gain + kappa) ** 2

    def _reach(self, backward: Floats, cruise: Floats, decay_rate: float) -> float:
        """A modulus beyond which s³ outweighs the rest of D and N together (Fujiwara's bound)."""
        gain = float(np.max(np.abs(backward) + np.abs(cruise), initial=0.0))
        both, spring = self.alpha + self.beta, self.alpha * self.kappa
        human, av = (math.exp(decay_rate * d) for d in (self.reaction_time, self.av_delay))
        return 2 * max(
            both * human + gain * av,
            math.sqrt((spring + 2 * both * gain * av) * human),
            math.cbrt(2 * spring * gain * human * av),
        )


def steady_speed(
    backward_gain: ArrayLike,
    cruise_gain: ArrayLike,
    *,
    reference_speed: float,
    follower_speed: float,
) -> Floats:
    """The AV's speed ahead of a follower that holds its own: (37). `hayes_bounds` must hold."""
    backward, cruise = np.asarray(backward_gain, float), np.asarray(cruise_gain, float)
    return (cruise * reference_speed + backward * follower_speed) / (cruise + backward)


def hayes_bounds(av_delay: float) -> tuple[float, float]:
    """The range of β₋₁ + β̂ in which the AV is stable ahead of such a follower: (41)."""
    _require_not_negative(av_delay=av_delay)
    return 0.0, math.pi / (2 * av_delay) if av_delay else math.inf


@dataclass(frozen=True)
class Recommendation:
    """Gains for the AV, or else None and the `reason`. It is true only if there are gains.

    Attributes:
        margin: All gains within this distance [1/s] of these are plant and string stable too.
        decay_rate: Disturbances die away as e^(−decay_rate · t).
    """

    backward_gain: float | None
    cruise_gain: float | None
    margin: float
    decay_rate: float | None
    reason: str | None = None

    def __bool__(self) -> bool:
        return self.reason is None


def recommend_gains(
    *,
    alpha: float,
    beta: float,
    kappa: float,
    reaction_time: float,
    av_delay: float,
    margin: float = 0.1,
    largest_gain: float = 2.0,
) -> Recommendation:
    """Of the string-stable gains that keep `margin` from every boundary, those that settle fastest.

    The search is a grid over gains up to `largest_gain`, of which a cell is one part in 80. It
    keeps a cell's diagonal more than the margin, since a boundary may pass between its points.
    """
    from scipy.ndimage import distance_transform_edt  # late, as it is slow to import

    pair = GuidedPair(
        alpha=alpha, beta=beta, kappa=kappa, reaction_time=reaction_time, av_delay=av_delay
    )
    _require_positive(largest_gain=largest_gain)
    if not 0 <= margin < largest_gain:
        raise ValueError(f"margin must lie between 0 and largest_gain, got {margin}")
    cell = largest_gain / _SEARCH_CELLS
    clearance = margin / cell + math.sqrt(2)
    # The search's edge is no boundary, so the grid looks past it.
    end = _SEARCH_CELLS + math.ceil(clearance)
    columns, rows = np.meshgrid(np.arange(-end, end + 1), np.arange(end + 1))
    backward, cruise = (cell * columns).round(12), (cell * rows).round(12)
    stable = np.array([pair.string_stable(*row) for row in zip(backward, cruise, strict=True)])
    searched = np.maximum(np.abs(columns), rows) <= _SEARCH_CELLS
    clear = searched & (np.asarray(distance_transform_edt(stable)) >= clearance)
    if not clear.any():
        reason = (
            f"some gains are string stable, but none with a margin of {margin:g} 1/s"
            if (searched & stable).any()
            else f"no gains up to {largest_gain:g} 1/s are plant and string stable"
        )
        return Recommendation(None, None, margin, None, reason)
    best_backward, best_cruise, rate = _fastest(pair, backward[clear], cruise[clear])
    return Recommendation(best_backward, best_cruise, margin, rate)


def _fastest(pair: GuidedPair, backward: Floats, cruise: Floats) -> tuple[float, float, float]:
    """Bisect on the decay rate; gains that fall short of a rate which others reach drop out."""
    reached, missed = 0.0, math.inf
    while missed - reached > _RATE_RESOLUTION:
        # Small steps up: far to the left, the delays wind D faster than the sweep can follow.
        rate = min((reached + missed) / 2, reached + 0.1)
        if (fast := pair.plant_stable(backward, cruise, rate)).any():
            reached, backward, cruise = rate, backward[fast], cruise[fast]
        else:
            missed = rate
    gentlest = np.argmin(np.hypot(backward, cruise))
    return float(backward[gentlest]), float(cruise[gentlest]), reached


def _tracked(roots: list[NDArray[np.inexact]]) -> Complexes:
    """Each quartic's roots as a column, ordered so that they move least from one to the next."""
    from scipy.optimize import linear_sum_assignment  # late, as it is slow to import

    columns: list[Complexes] = []
    for own in roots:
        column = np.concatenate([own, np.full(4 - len(own), 1j)])  # a lost root is no real one
        if columns:
            # Distances on the Riemann sphere, since a root may pass through infinity.
            before = columns[-1][:, None]
            apart = np.abs(before - column) / np.hypot(1, abs(before)) / np.hypot(1, abs(column))
            column = column[linear_sum_assignment(apart**2)[1]]
        columns.append(column)
    return np.array(columns).T
