"""Roots against the Lambert function and the argument principle; peaks against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from stringwise.theory import (
    PRESCRIBED,
    LinearString,
    LinearVehicle,
    NoPredictionError,
    characteristic_roots,
)
from stringwise.theory import QuasiPolynomial as Q


def roots_of(equation):
    return characteristic_roots({(0, 0): equation})


def count_right_of(equation, real_part, size=200.0):
    """The number of zeros in a large rectangle, from the winding of the equation along it."""
    corners = [real_part - 1j * size, size - 1j * size, size + 1j * size, real_part + 1j * size]
    sides = zip(corners, [*corners[1:], corners[0]], strict=True)
    path = np.concatenate([np.linspace(a, b, 100_000) for a, b in sides])
    phase = np.unwrap(np.angle(equation(path)))
    return round((phase[-1] - phase[0]) / (2 * np.pi))


@given(gain=st.floats(0.05, 8), delay=st.floats(0.01, 3))
def test_the_hayes_equation_has_the_lambert_functions_roots(gain, delay):
    root = roots_of(Q.of([0, 1]) + Q.of([gain], delay))[0]
    assert root == pytest.approx(lambertw(-gain * delay) / delay, abs=1e-7)


@pytest.mark.parametrize("seed", range(15))
def test_no_root_lies_right_of_the_rightmost_and_all_unstable_ones_are_found(seed):
    random = np.random.default_rng(seed)
    equation = Q.of([0, 0, 1, random.choice([0.002, 0.1, 0.5])])
    for _ in range(3):
        equation += Q.of(random.uniform(-0.3, 3, 2).tolist(), random.uniform(0, 2.5))
    roots = roots_of(equation)
    assert np.abs(equation(roots[:3])).max() < 1e-9
    assert count_right_of(equation, roots[0].real + 0.01) == 0
    assert count_right_of(equation, 0.0) == (roots.real > 0).sum()


@pytest.mark.parametrize(("weight", "stable"), [(0.5, True), (1.2, False)])
def test_a_neutral_equation_is_unstable_once_its_delayed_derivative_outweighs(weight, stable):
    assert (roots_of(Q.of([1, 1]) + Q.of([0, weight], 0.3))[0].real < 0) == stable


def test_an_advanced_equation_gets_no_prediction():
    with pytest.raises(NoPredictionError, match="not determined"):
        roots_of(Q.of([1, 1]) + Q.of([0, 0, 1], 0.3))


def follower(numerator, denominator):
    return LinearVehicle(denominator, ((-1, numerator),))


@pytest.mark.parametrize("damping", [1e-2, 1e-5, 1e-8])
def test_a_very_narrow_peak_is_found_even_beside_a_zero(damping):
    omega = 3.21
    resonance = Q.of([omega**2, 2 * damping * omega, 1])
    notch = Q.of([omega**2, 20 * damping * omega, 1])
    peak = LinearString([PRESCRIBED, follower(notch, resonance * Q.of([1, 1]))]).peak
    assert peak.gain == pytest.approx(10 / np.hypot(1, omega), rel=1e-3)
    assert peak.omega == pytest.approx(omega, rel=1e-3)


@pytest.mark.parametrize("offset", [-1e-6, 1e-6])
def test_the_verdict_is_right_where_the_gain_leaves_one_only_near_zero_frequency(offset):
    """1 / (s² + d s + 1) amplifies exactly if d < √2."""
    vehicle = follower(Q.of([1]), Q.of([1, np.sqrt(2) + offset, 1]))
    string = LinearString([PRESCRIBED, vehicle])
    assert string.peak.gain == pytest.approx(1, abs=1e-9)
    assert string.string_stable == string.strictly_string_stable == (offset > 0)


def test_a_long_unstable_string_does_not_overflow():
    vehicle = follower(Q.of([1]), Q.of([1, 0.5, 1]))
    assert LinearString([PRESCRIBED, *[vehicle] * 10_000]).peak.gain == np.inf


def test_a_ring_has_the_same_roots_by_wave_numbers_as_by_one_determinant():
    def driver(extra):
        own = Q.of([0, 0, 1]) + Q.of([0.12, 0.75 + extra], 0.8)
        return LinearVehicle(own, ((-1, Q.of([0.12, 0.6], 0.8)),), time_gap=1.25)

    equal = LinearString([driver(0)] * 9, ring=True)
    nearly = LinearString([driver(0)] * 8 + [driver(1e-9)], ring=True)
    assert nearly.roots[:8] == pytest.approx(equal.roots[:8], abs=1e-7)
    assert not equal.plant_stable
