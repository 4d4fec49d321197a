"""Reference values come from a separate calculation with the continuous-time equations."""

import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from stringwise.theory import Peak, cacc

PAPER = {"kp": 0.2, "kd1": 0.7, "kd2": 0.0, "actuator_lag": 0.3}
ROAD = {"jam_spacing": 5.0, "free_speed": 30.0}
OMEGA = np.logspace(-2, 1.5, 60)

times = st.floats(0.0, 0.5)
vehicles = st.fixed_dictionaries(
    {
        "kp": st.floats(0.05, 0.5),
        "kd1": st.floats(0.5, 1.5),
        "kd2": st.floats(0.0, 0.5),
        "actuator_lag": times,
    }
)


@pytest.mark.parametrize(
    ("delay", "gap"), [(0.0, 0.0), (0.01, 0.179), (0.05, 0.402), (0.1, 0.571), (0.2, 0.814)]
)
def test_smallest_gaps_of_figure_2(delay, gap):
    assert cacc.smallest_stable_gap(v2v_delay=delay, **PAPER) == pytest.approx(gap, abs=5e-4)
    assert cacc.smallest_stable_gap(g2=delay, v2v_delay=delay, **PAPER) == delay


def test_only_the_original_amplifies_at_a_short_gap():
    peak = cacc.peak_gain(time_gap=0.4, v2v_delay=0.1, **PAPER)
    assert peak.gain == pytest.approx(1.0261, abs=5e-5)
    assert peak.omega == pytest.approx(0.658, abs=1e-3)
    assert cacc.peak_gain(time_gap=0.4, g2=0.1, v2v_delay=0.1, **PAPER) == Peak(1.0, 0.0, False)


@given(vehicles, times, times, times, times, times)
def test_transfer_solves_the_equations_of_motion(vehicle, g1, g2, delay, sensor, other_lag):
    gamma = cacc.transfer(
        OMEGA,
        time_gap=g1 + g2,
        g2=g2,
        v2v_delay=delay,
        sensor_delay=sensor,
        predecessor_lag=other_lag,
        **vehicle,
    )
    # Equations (1), (6), (8) and (9), behind a predecessor whose position is e^(st).
    s = 1j * OMEGA
    command = gamma * s**2 * (vehicle["actuator_lag"] * s + 1)
    error = np.exp(-sensor * s) * (np.exp(-g2 * s) - gamma * (1 + g1 * s))
    feedback = (vehicle["kp"] + vehicle["kd1"] * s + vehicle["kd2"] * s**2) * error
    feed_forward = np.exp(-max(g2, delay) * s) * s**2 * (other_lag * s + 1)
    np.testing.assert_allclose(command * (1 + g1 * s), feedback + feed_forward, rtol=1e-8)


@given(vehicles, times, times, times, times)
def test_full_compensation_gives_equation_15(vehicle, g1, delay, spare, sensor):
    g2, s = delay + spare, 1j * OMEGA
    gamma = cacc.transfer(
        OMEGA, time_gap=g1 + g2, g2=g2, v2v_delay=delay, sensor_delay=sensor, **vehicle
    )
    np.testing.assert_allclose(gamma, np.exp(-g2 * s) / (1 + g1 * s), rtol=1e-10)


@given(vehicles, st.floats(0.02, 0.4), st.floats(0.0, 0.8), st.floats(0.0, 0.1))
def test_smallest_gap_is_the_boundary(vehicle, delay, share, sensor):
    law = {"g2": share * delay, "v2v_delay": delay, "sensor_delay": sensor, **vehicle}
    gap = cacc.smallest_stable_gap(**law)
    assert cacc.peak_gain(time_gap=gap + 1e-3, **law).gain == 1
    assert cacc.peak_gain(time_gap=gap - 1e-3, **law).gain > 1


@given(st.floats(-1, 4), st.floats(-1, 2), st.floats(-1.5, 1), st.floats(0.05, 1))
def test_lemma_1_matches_the_roots(kp, kd1, kd2, lag):
    rightmost = np.roots([lag, 1 + kd2, kd1, kp]).real.max()
    assume(abs(rightmost) > 1e-6)
    stable = cacc.locally_stable(time_gap=0.6, kp=kp, kd1=kd1, kd2=kd2, actuator_lag=lag)
    assert stable == (rightmost < 0)


def test_lemma_1_at_its_edges():
    assert cacc.locally_stable(time_gap=0.6, **PAPER | {"kp": 2.3})
    assert not cacc.locally_stable(time_gap=0.6, **PAPER | {"kp": 2.4})
    assert not cacc.locally_stable(time_gap=0.1, g2=0.1, **PAPER)
    assert cacc.smallest_stable_gap(v2v_delay=0.1, **PAPER | {"kp": 2.4}) == math.inf


@pytest.mark.parametrize("kp", [0.0, 0.2])
def test_a_steady_speed_is_passed_on_unchanged(kp):
    assert cacc.transfer(0.0, time_gap=0.4, v2v_delay=0.1, **PAPER | {"kp": kp}) == 1


@pytest.mark.parametrize(("name", "value"), [("g2", 0.5), ("sensor_delay", -1), ("g2", math.nan)])
def test_impossible_times_are_refused(name, value):
    with pytest.raises(ValueError, match=name):
        cacc.transfer(1.0, time_gap=0.4, v2v_delay=0.1, **PAPER, **{name: value})


@pytest.mark.parametrize(("gap", "speed"), [(0.6, 9.09), (1.0, 5.45)])
def test_speed_of_22_vehicles_on_the_230_m_ring(gap, speed):
    assert cacc.equilibrium_speed(22 / 230, time_gap=gap, **ROAD) == pytest.approx(speed, abs=5e-3)


@given(st.floats(0.1, 3.0))
def test_fundamental_diagram_is_the_triangle_of_remark_1(gap):
    road = {"time_gap": gap, **ROAD}
    top = cacc.capacity(**road)
    assert top == pytest.approx(1 / (gap + 5 / 30))
    density = np.linspace(0, 0.25, 101)
    triangle = np.interp(density, [0, cacc.critical_density(**road), 1 / 5], [0, top, 0])
    np.testing.assert_allclose(cacc.equilibrium_flow(density, **road), triangle, atol=1e-12)


def test_impossible_roads_are_refused():
    with pytest.raises(ValueError, match="density"):
        cacc.equilibrium_speed(-0.1, time_gap=1.0, **ROAD)
    with pytest.raises(ValueError, match="time_gap"):
        cacc.capacity(time_gap=0.0, **ROAD)
