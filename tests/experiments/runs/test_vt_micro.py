import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyval2d

from stringwise.experiments.runs.metrics import vt_micro

RNG = np.random.default_rng(0)
SPEED = RNG.uniform(-1, 36, 40_000)
ACCELERATION = RNG.normal(0, 0.8, SPEED.size)
RATES = vt_micro.rates(SPEED, ACCELERATION)


def test_rates_follow_the_formula():
    v, a = 3.6 * SPEED.clip(0, 120 / 3.6), 3.6 * ACCELERATION.clip(-1.39, 1.0)
    tables = zip(vt_micro._ACCELERATING, vt_micro._DECELERATING, strict=True)
    exponents = [np.where(a >= 0, polyval2d(v, a, up), polyval2d(v, a, dn)) for up, dn in tables]
    np.testing.assert_allclose(RATES, np.exp(exponents) / [[1], [1e3], [1e3], [1e3]], rtol=1e-12)


def test_cruising_uses_the_fuel_that_zhang_et_al_report():
    # Table 3 of doi 10.1177/0361198120918873 has 0.090 L/km at nearly constant 30 m/s.
    # The model's two tables do not meet at a = 0, so that figure should lie between them.
    accelerating, decelerating = vt_micro.rates(30.0, [0.0, -1e-9])[0] / 30 * 1000
    assert accelerating < 0.090 < decelerating < 1.03 * accelerating


def test_idling_rates_are_in_litres_and_grams():
    assert vt_micro.rates(0.0, 0.0) == pytest.approx([4.37e-4, 4.03e-4, 1.71e-3, 3.39e-4], rel=3e-3)


def test_hard_braking_does_not_explode():
    hard, edge, cruise = vt_micro.rates([30.0] * 3, [-4.5, -1.39, 0.0]).T
    np.testing.assert_array_equal(hard, edge)
    assert hard[0] < cruise[0]


def test_clamped_marks_only_samples_beyond_the_edges():
    assert not vt_micro.clamped(vt_micro.SPEED_RANGE, vt_micro.ACCELERATION_RANGE).any()
    assert vt_micro.clamped([-0.1, 33.4, 10, 10], [0, 0, -1.4, 1.01]).all()


@given(st.integers(0, SPEED.size - 1), st.integers(1, SPEED.size), st.sampled_from([1, 3, -1]))
def test_a_sample_does_not_depend_on_its_array(start, length, stride):
    for part in (slice(start, start + length), slice(start, None, stride), start):
        np.testing.assert_array_equal(
            vt_micro.rates(SPEED[part], ACCELERATION[part]), RATES[:, part]
        )


def test_empty_and_missing_samples():
    assert vt_micro.rates([], []).shape == (4, 0)
    rates = vt_micro.rates([np.nan, 10, 10], [0, np.nan, 0])
    assert np.isnan(rates[:, :2]).all()
    assert np.isfinite(rates[:, 2]).all()
