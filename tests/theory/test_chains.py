"""A large ring's roots by tracing, against those of its whole matrix."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stringwise.theory import LinearString, LinearVehicle, strings
from stringwise.theory.quasipolynomial import QuasiPolynomial


def follower(ks, kv, time_gap, lag, delay):
    own = QuasiPolynomial.of([0, 0, 1, lag]) + QuasiPolynomial.of([ks, kv + ks * time_gap], delay)
    return LinearVehicle(own, ((-1, QuasiPolynomial.of([ks, kv], delay)),), time_gap=time_gap)


@settings(max_examples=12)
@given(st.integers(0, 10_000), st.floats(0.6, 2.5), st.sampled_from([0.0, 0.2]))
def test_tracing_finds_the_rightmost_roots_of_the_matrix(seed, time_gap, delay):
    draws = np.random.default_rng(seed).uniform(0.6, 1.4, (12, 5))
    vehicles = [follower(*row) for row in (draws * [0.2, 0.5, time_gap, 0.2, delay]).tolist()]
    whole = LinearString(vehicles, ring=True).roots
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(strings, "_LARGE_RING", 0)
        traced = LinearString(vehicles, ring=True)._traced_roots()
    if traced is None:  # no root is to the right of the line
        assert whole[0].real < 0.6 * LinearString(vehicles, ring=True).opened.roots[0].real
    else:
        assert traced == pytest.approx(whole[: len(traced)], abs=1e-8)


def test_a_ring_too_large_for_a_matrix_has_the_roots_of_its_waves():
    one, other = (follower(0.4, 0.2, 1.2, lag, 0.2) for lag in (0.2, 0.2 + 1e-11))
    traced = LinearString([one, other] * 250, ring=True).roots
    assert traced[:20] == pytest.approx(LinearString([one] * 500, ring=True).roots[:20], abs=1e-8)
    assert traced[0].real > 0
