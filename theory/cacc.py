"""Closed forms for the original and the delay-compensating CACC.

From Zhang, Bai, Hu and Wang 2020, doi 10.1177/0361198120918873, with two misprints corrected:
the vehicle is G(s) = 1 / (s² (τe s + 1)), and Lemma 1's condition holds τe, as in its proof.

    τe  actuator_lag [s]        g   time_gap [s], which is g1 + g2
    τp  predecessor_lag [s]     g2  the age of the predecessor's state that is followed [s]
    τc  v2v_delay [s]           K(s) = kp + kd1 s + kd2 s²
    ξ   sensor_delay [s]

With g2 = 0 the law is the original CACC. Units are SI: densities are vehicles per metre and
flows vehicles per second.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .peaks import Peak

__all__ = [
    "capacity",
    "critical_density",
    "equilibrium_flow",
    "equilibrium_speed",
    "locally_stable",
    "peak_gain",
    "smallest_stable_gap",
    "transfer",
]

# Searched for peaks [rad/s]; far wider than any vehicle's bandwidth.
_OMEGA = np.logspace(-4, 3, 7001)


def transfer(
    omega: ArrayLike,
    *,
    time_gap: float,
    g2: float = 0.0,
    kp: float,
    kd1: float,
    kd2: float,
    actuator_lag: float,
    v2v_delay: float,
    sensor_delay: float = 0.0,
    predecessor_lag: float | None = None,
) -> NDArray[np.complex128]:
    """Γ(jω), from the predecessor's position, speed or acceleration to the follower's.

              e^(−(g2 + ξ) s) K(s) + e^(−max(g2, τc) s) s² (τp s + 1)
        Γ  =  ───────────────────────────────────────────────────────
                  (1 + g1 s) (e^(−ξ s) K(s) + s² (τe s + 1))

    With g2 ≥ τc and τp = τe (the default) this is the paper's (15), e^(−g2 s) / (1 + g1 s).
    With g2 < τc the feed-forward is the newest message there is, and compensation is incomplete.
    """
    if not 0 <= g2 <= time_gap:
        raise ValueError(f"g2 must lie between 0 and time_gap ({time_gap}), got {g2}")
    s = 1j * np.asarray(omega, dtype=float)
    mismatch = _mismatch(
        s, g2, (kp, kd1, kd2), actuator_lag, v2v_delay, sensor_delay, predecessor_lag
    )
    return np.exp(-g2 * s) * (1 + mismatch) / (1 + (time_gap - g2) * s)


def peak_gain(
    *,
    time_gap: float,
    g2: float = 0.0,
    kp: float,
    kd1: float,
    kd2: float,
    actuator_lag: float,
    v2v_delay: float,
    sensor_delay: float = 0.0,
    predecessor_lag: float | None = None,
) -> Peak:
    """The largest |Γ(jω)|: exactly 1, at ω = 0, when no frequency is amplified.

    That means string stability only if the vehicle's own loop is stable: see `locally_stable`.
    """

    def gain(omega: ArrayLike) -> NDArray[np.float64]:
        return np.abs(
            transfer(
                omega,
                time_gap=time_gap,
                g2=g2,
                kp=kp,
                kd1=kd1,
                kd2=kd2,
                actuator_lag=actuator_lag,
                v2v_delay=v2v_delay,
                sensor_delay=sensor_delay,
                predecessor_lag=predecessor_lag,
            )
        )

    highest, omega = _maximise(gain)
    return Peak(highest, omega, True) if highest > 1 + 1e-12 else Peak(1.0, 0.0, False)


def smallest_stable_gap(
    *,
    g2: float = 0.0,
    kp: float,
    kd1: float,
    kd2: float,
    actuator_lag: float,
    v2v_delay: float,
    sensor_delay: float = 0.0,
    predecessor_lag: float | None = None,
) -> float:
    """The smallest string-stable time gap g1 + g2 [s], as in the paper's Figure 2.

    `g2=0` gives the original CACC's, and `g2=v2v_delay` that of DC-CACC, which is τc (Lemma 4).
    The result is infinite where Lemma 1 fails. Lemma 1 knows no sensor delay, so a delay long
    enough to destabilise the vehicle's own loop is not detected.

    Since Γ = e^(−g2 s) (1 + M) / (1 + g1 s) with M free of g1, |Γ| ≤ 1 holds exactly when
    g1² ≥ (|1 + M|² − 1) / ω² at every ω, and no search over gaps is needed.
    """

    def required_g1_squared(omega: ArrayLike) -> NDArray[np.float64]:
        omega = np.asarray(omega, dtype=float)
        mismatch = _mismatch(
            1j * omega, g2, (kp, kd1, kd2), actuator_lag, v2v_delay, sensor_delay, predecessor_lag
        )
        return (2 * mismatch.real + np.abs(mismatch) ** 2) / omega**2

    if not _routh_hurwitz(kp, kd1, kd2, actuator_lag):
        return math.inf
    return g2 + math.sqrt(max(_maximise(required_g1_squared)[0], 0.0))


def locally_stable(
    *, time_gap: float, g2: float = 0.0, kp: float, kd1: float, kd2: float, actuator_lag: float
) -> bool:
    """Lemma 1: kp > 0, kd1 > 0, 1 + kd2 > 0, (1 + kd2) kd1 > kp τe and g1 > 0."""
    return _routh_hurwitz(kp, kd1, kd2, actuator_lag) and bool(time_gap > g2)


def equilibrium_speed(
    density: ArrayLike, *, time_gap: float, jam_spacing: float, free_speed: float
) -> NDArray[np.float64]:
    """The speed [m/s] on the triangular fundamental diagram of Remark 1.

    `jam_spacing` is the remark's L: the vehicle's length plus the standstill distance.
    """
    _require_positive(time_gap=time_gap, jam_spacing=jam_spacing, free_speed=free_speed)
    density = np.asarray(density, dtype=float)
    if np.any(density < 0):
        raise ValueError("density must not be negative")
    with np.errstate(divide="ignore", over="ignore"):  # an empty road has infinite spacing
        return np.clip((1 / np.abs(density) - jam_spacing) / time_gap, 0.0, free_speed)


def equilibrium_flow(
    density: ArrayLike, *, time_gap: float, jam_spacing: float, free_speed: float
) -> NDArray[np.float64]:
    """The flow [1/s] at a density [1/m]."""
    return np.asarray(density, dtype=float) * equilibrium_speed(
        density, time_gap=time_gap, jam_spacing=jam_spacing, free_speed=free_speed
    )


def critical_density(*, time_gap: float, jam_spacing: float, free_speed: float) -> float:
    """The highest density [1/m] at which traffic keeps the free speed: 1 / (g vf + L)."""
    _require_positive(time_gap=time_gap, jam_spacing=jam_spacing, free_speed=free_speed)
    return 1 / (time_gap * free_speed + jam_spacing)


def capacity(*, time_gap: float, jam_spacing: float, free_speed: float) -> float:
    """The highest flow [1/s]: 1 / (g + L / vf)."""
    return free_speed * critical_density(
        time_gap=time_gap, jam_spacing=jam_spacing, free_speed=free_speed
    )


def _mismatch(
    s: NDArray[np.complexfloating],
    g2: float,
    gains: tuple[float, float, float],
    actuator_lag: float,
    v2v_delay: float,
    sensor_delay: float,
    predecessor_lag: float | None,
) -> NDArray[np.complex128]:
    """M in Γ = e^(−g2 s) (1 + M) / (1 + g1 s): the effect of an imperfect feed-forward.

    In this form full compensation gives exactly zero, and no digits cancel as ω → 0.
    """
    if predecessor_lag is None:
        predecessor_lag = actuator_lag
    _require_not_negative(
        g2=g2,
        actuator_lag=actuator_lag,
        v2v_delay=v2v_delay,
        sensor_delay=sensor_delay,
        predecessor_lag=predecessor_lag,
    )
    kp, kd1, kd2 = gains
    needed = actuator_lag * s + 1
    received = np.exp(-max(v2v_delay - g2, 0.0) * s) * (predecessor_lag * s + 1)
    error = s**2 * (received - needed)
    loop = np.exp(-sensor_delay * s) * (kp + kd1 * s + kd2 * s**2) + s**2 * needed
    # Where the error vanishes so does M, even at a zero of the loop (kp = 0 at ω = 0).
    return error / np.where(error == 0, 1.0, loop)


def _routh_hurwitz(kp: float, kd1: float, kd2: float, actuator_lag: float) -> bool:
    return bool(kp > 0 and kd1 > 0 and 1 + kd2 > 0 and (1 + kd2) * kd1 > kp * actuator_lag)


def _maximise(function: Callable[[ArrayLike], NDArray[np.float64]]) -> tuple[float, float]:
    """The maximum over frequency and its place: the best grid point, then refined."""
    from scipy.optimize import minimize_scalar  # late, as it is slow to import

    best = int(np.argmax(function(_OMEGA)))
    bounds = _OMEGA[max(best - 1, 0)], _OMEGA[min(best + 1, _OMEGA.size - 1)]
    found = minimize_scalar(
        lambda omega: -function(omega), bounds=bounds, method="bounded", options={"xatol": 1e-10}
    )
    omega = float(found["x"])  # pyright: ignore[reportIndexIssue]
    return float(function(omega)), omega


def _require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, got {value}")


def _require_not_negative(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} must be finite and not negative, got {value}")
