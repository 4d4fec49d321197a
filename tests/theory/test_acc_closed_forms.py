"""The closed forms of Wang 2018, against a separate calculation and the general theory."""

import numpy as np
import pytest

from stringwise.controllers import Controller, VehicleDefaults
from stringwise.experiments import analyze
from stringwise.theory.acc import Follower, MixedString, Region
from support import ACC_REGIONS

DEFAULT = Follower.acc(0.4, 0.2, 1.2, 0.2, 0.2)
STRING = MixedString(5 * [DEFAULT])
PRINTED = MixedString(5 * [DEFAULT], vehicle_0=DEFAULT)
GRID = np.arange(60, 601) / 50  # s
OMEGA = np.geomspace(0.02, 8, 60)
SPEED = 20.0


class QuadraticGap(Controller):
    """A gap policy g(v) = 2 + td v + c v², under a law that is nonlinear in the gap error too."""

    name = "test-quadratic-gap"
    vehicle = VehicleDefaults()

    ks: float = 0.4
    kv: float = 0.2
    td: float = 1.0
    curvature: float = 0.01

    def law(self, read):
        speed = read("speed")
        error = read("gap") - 2 - self.td * speed - self.curvature * speed**2
        return self.kv * (read("predecessor_speed") - speed) + 3 * np.tanh(self.ks * error / 3)


def random_string(seed):
    """A scenario with both gap policies, and the same string in closed form."""
    random = np.random.default_rng(seed)
    groups, followers = [], []
    for number in range(random.integers(2, 7)):
        low, high = [0.1, 0.1, 0.8, 0, 0, 0.002], [0.8, 1.2, 2.4, 0.4, 0.3, 0.015]
        ks, kv, td, lag, delay, curvature = random.uniform(low, high).tolist()
        if (seed + number) % 2:
            law, params = QuadraticGap, {"td": td, "curvature": curvature}
            slope = td + 2 * curvature * SPEED
        else:
            law, params, slope = "acc", {"time_gap": td}, td
        hardware = {"actuator_lag": lag, "sensor_delay": delay}
        groups.append({"controller": law, "params": {"ks": ks, "kv": kv, **params}, **hardware})
        followers.append(Follower.acc(ks, kv, slope, lag, delay))
    return {"leader": {"speed": SPEED}, "vehicles": groups}, MixedString(followers)


def random_followers(count):
    low, high = [0.02, 0, 0.6, 0, 0], [2, 2, 3, 0.5, 0.5]
    return Follower.acc(*np.random.default_rng(1).uniform(low, high, (count, 5)).T)


def test_one_vehicle_peaks_at_the_reference():
    assert DEFAULT.peak.gain == pytest.approx(1.2839, abs=5e-5)
    assert DEFAULT.peak.omega == pytest.approx(0.585, abs=5e-4)


@pytest.mark.parametrize(
    ("position", "gap", "corrected", "printed"),
    [(5, 1.2, 2.717, 3.488), (5, 3, 0.694, 0.887), (3, 3, 1.225, 1.559), (3, 4.8, 1, 1.008)],
)
def test_the_gap_error_peaks_match_the_reference(position, gap, corrected, printed):
    for string, expected in ((STRING, corrected), (PRINTED, printed)):
        adapted = string.with_slope(position, gap)
        assert adapted.head_to_tail_peak.gain == pytest.approx(expected, abs=5e-4)
        assert adapted.head_to_tail_stable == (expected <= 1)
        assert not adapted.strictly_stable


@pytest.mark.parametrize(
    ("position", "corrected", "printed"),
    [(1, None, 4.86), (2, 3.76, 4.86), (3, 3.76, 4.86), (4, 3.76, 4.86), (5, 2.48, 2.84)],
)
def test_the_smallest_time_gaps_match_the_reference(position, corrected, printed):
    assert STRING.smallest_slope(position, GRID) == corrected
    assert PRINTED.smallest_slope(position, GRID) == printed
    assert STRING.smallest_slope(position, GRID, by_speed=True) == 4.86


@pytest.mark.parametrize(("ks", "kv", "region", "stable"), ACC_REGIONS)
def test_the_regions_and_the_exact_verdict(ks, kv, region, stable):
    follower = Follower.acc(ks, kv, 1.2, 0.2, 0.2)
    assert Region(int(follower.region)).label == region
    assert follower.string_stable == stable
    assert follower.peak.amplifies != stable


def test_type_ii_instability_peaks_at_a_short_wavelength():
    peak = Follower.acc(0.2, 1.5, 1.2, 0.2, 0.2).peak
    assert peak.gain == pytest.approx(1.0483, abs=5e-5)
    assert peak.omega == pytest.approx(1.779, abs=5e-4)


def test_the_coefficients_are_those_of_the_worked_example():
    ks, kv, td, lag, delay = 0.3, 0.7, 1.4, 0.25, 0.1
    follower = Follower.acc(ks, kv, td, lag, delay)
    assert follower.slope == pytest.approx(td)
    assert follower.a2 == pytest.approx(ks**2 * td**2 + 2 * ks * kv * td - 2 * ks)
    assert follower.a4 == pytest.approx(
        1 - 2 * (kv + ks * td) * (lag + delay) + 2 * ks * lag * delay
    )
    assert follower.a6 == pytest.approx(lag**2)


def test_equation_19_bounds_the_squared_gain_and_not_the_gain():
    followers, omega = random_followers(500), OMEGA[:, None]
    gain, bound = np.abs(followers.transfer(omega)), followers.squared_gain_bound(omega)
    assert (gain**2 <= bound * (1 + 1e-12)).all()
    assert (gain > bound).any()
    np.testing.assert_allclose(followers.log_gain(omega), np.log(gain), atol=1e-10)
    undelayed = Follower.acc(0.4, 0.2, 1.2, 0.3)
    np.testing.assert_allclose(
        undelayed.squared_gain_bound(OMEGA), np.abs(undelayed.transfer(OMEGA)) ** 2
    )


def test_the_corollaries_are_sufficient_only():
    followers = random_followers(4000)
    region, stable = followers.region, followers.string_stable
    assert set(region) == set(Region)
    assert stable[region <= Region.TYPE_II_STABLE].all()
    assert not stable[region == Region.TYPE_I_UNSTABLE].any()
    assert 0 < stable[region == Region.TYPE_II_UNSTABLE].mean() < 1


@pytest.mark.parametrize("offset", [-1e-7, 1e-7])
def test_the_verdict_is_sharp_where_the_gain_leaves_one_at_low_frequency(offset):
    kv = (2 - 0.2 * 1.2**2) / (2 * 1.2) + offset  # A2 = 0
    follower = Follower.acc(0.2, kv, 1.2, 0.2, 0.2)
    assert follower.string_stable == (offset > 0)
    assert follower.peak.amplifies == (offset < 0)


def test_a_low_gain_does_not_make_an_unstable_loop_string_stable():
    follower = Follower.acc(8.0, 0.1, 3.0, 0.2, 0.2)
    assert not follower.plant_stable
    assert not follower.string_stable
    string = MixedString([DEFAULT, follower])
    assert not string.head_to_tail_peak.amplifies
    assert not string.head_to_tail_stable


def test_the_printed_form_is_equation_36():
    followers = random_string(3)[1].followers
    s, last = 1j * OMEGA, followers[-1]
    ends = [1 / f.transfer(OMEGA) - 1 - s * f.slope for f in (last, DEFAULT)]
    expected = ends[0] / ends[1] * np.prod([f.transfer(OMEGA) for f in followers], axis=0)
    printed = MixedString(followers, DEFAULT)
    np.testing.assert_allclose(printed.head_to_tail(OMEGA), expected, rtol=1e-8)
    steps = [printed.gap_error_transfer(OMEGA, i + 1) for i in range(len(followers))]
    np.testing.assert_allclose(np.prod(steps, axis=0), expected, rtol=1e-8)


@pytest.mark.parametrize(("string", "others"), [(STRING, 3), (PRINTED, 4)])
def test_both_margins_are_set_by_the_other_vehicles_peak(string, others):
    for position in (3, 5):
        margin = string.with_slope(position, 3).margin(position)
        assert margin == pytest.approx(DEFAULT.peak.gain**-others)


def test_the_margin_test_holds_frequency_by_frequency_but_never_as_printed():
    for gap in (3.7, 3.8, 4.8, 8.0):
        adapted = STRING.with_slope(3, gap)
        assert adapted.within_margin(3) == (gap > 3.75)
        assert not adapted.within_margin(3, by_frequency=False)
    # At the tail the comparison of extremes can hold, but it asks for more than is needed.
    assert STRING.with_slope(5, 3).within_margin(5)
    assert not STRING.with_slope(5, 3).within_margin(5, by_frequency=False)
    assert STRING.with_slope(5, 4).within_margin(5, by_frequency=False)


@pytest.mark.parametrize("seed", range(4))
def test_a_margin_does_not_depend_on_its_own_vehicle(seed):
    string = random_string(seed)[1]
    for position in range(1, len(string.followers) + 1):
        adapted, margin = string.with_slope(position, 2.9), string.margin_at(OMEGA, position)
        np.testing.assert_allclose(adapted.margin_at(OMEGA, position), margin)
        np.testing.assert_allclose(
            adapted.own_gain(OMEGA, position) / margin, np.abs(adapted.head_to_tail(OMEGA))
        )


def test_positions_that_do_not_exist_are_refused():
    with pytest.raises(ValueError, match="from 1 to 5"):
        STRING.with_slope(0, 3)
    with pytest.raises(ValueError, match="leader has no gap error"):
        STRING.gap_error_peak(1)
    with pytest.raises(ValueError, match="two followers"):
        MixedString([DEFAULT])


@pytest.mark.parametrize("seed", range(30))
def test_analyze_agrees_with_the_closed_forms(seed):
    scenario, closed = random_string(seed)
    analysis = analyze(scenario)
    np.testing.assert_allclose(
        analysis.string.response(OMEGA)[-1], closed.speed_transfer(OMEGA), rtol=1e-6
    )
    errors = analysis.string.gap_error_response(OMEGA)
    np.testing.assert_allclose(errors[-1] / errors[0], closed.head_to_tail(OMEGA), rtol=1e-6)
    for position in range(2, len(errors) + 1):
        ratio = errors[position - 1] / errors[position - 2]
        np.testing.assert_allclose(ratio, closed.gap_error_transfer(OMEGA, position), rtol=1e-6)
    assert analysis.peak_gain == pytest.approx(closed.speed_peak.gain, rel=1e-6)
    assert analysis.gap_error_peak_gain == pytest.approx(closed.head_to_tail_peak.gain, rel=1e-6)
    assert analysis.plant_stable == closed.plant_stable
    assert analysis.string_stable == closed.speed_stable
    assert analysis.gap_error_string_stable == closed.head_to_tail_stable


def test_the_exact_verdict_agrees_with_the_characteristic_roots():
    verdicts = set()
    for row in np.random.default_rng(2).uniform(0.02, [3, 2, 3, 0.5, 0.5], (60, 5)).tolist():
        params = dict(zip(("ks", "kv", "time_gap"), row, strict=False))
        group = {"params": params, "actuator_lag": row[3], "sensor_delay": row[4]}
        analysis = analyze({"vehicles": [{"controller": "acc", **group}]})
        follower = Follower.acc(*row)
        verdict = analysis.plant_stable, analysis.string_stable
        assert verdict == (follower.plant_stable, follower.string_stable)
        verdicts.add(verdict)
    assert len(verdicts) == 3
