"""The roadside unit's plan, against reference values for five followers."""

import math

import pytest

from stringwise.controllers import Acc, AdaptiveAcc
from stringwise.controllers.linear.linearisation import Surroundings
from stringwise.controllers.roadside.planning import Member, Policy, plan, string_of


def members(*adaptive, count=5, **params):
    around = Surroundings(actuator_lag=0.2, sensor_delay=0.2)
    laws = (AdaptiveAcc if place in adaptive else Acc for place in range(1, count + 1))
    return [Member(law(**params), around, 20.0) for law in laws]


def on_grid(gap):
    return round(math.ceil(gap / 0.02) * 0.02, 2)


@pytest.mark.parametrize(
    ("place", "time_gap", "peak"), [(5, 1.2, 2.717), (5, 3, 0.694), (3, 3, 1.225), (3, 4.8, 1)]
)
def test_peak_of_the_gap_error_gain(place, time_gap, peak):
    string = string_of(members(place), {"time_gap": time_gap})
    assert string.gap_error_peak.gain == pytest.approx(peak, abs=5e-4)
    assert string.gap_error_peak.amplifies == (peak > 1)


@pytest.mark.parametrize(("place", "minimum"), [(5, 2.48), (4, 3.76), (3, 3.76), (2, 3.76)])
def test_smallest_time_gap_and_its_margin(place, minimum):
    found = plan(members(place), Policy())
    assert on_grid(found.minimum_time_gap) == minimum
    assert found.command == {"time_gap": pytest.approx(1.1 * found.minimum_time_gap)}
    assert found.sufficient


@pytest.mark.parametrize("place", [1, 3, 5])
def test_by_the_speed_gain_the_place_does_not_matter(place):
    assert on_grid(plan(members(place), Policy("speed")).minimum_time_gap) == 4.86


def test_no_gap_is_enough_for_the_first_follower_so_the_speed_is_tamed_instead():
    found = plan(members(1), Policy(max_time_gap=12))
    assert (found.minimum_time_gap, found.sufficient) == (None, False)
    assert string_of(members(1), found.command).string_stable


def test_a_hopeless_string_gets_the_best_there_is_and_says_so():
    string = members(10, count=20)
    found = plan(string, Policy())
    assert not found.sufficient
    assert "no setting" in found.reason
    assert string_of(string, found.command).peak.gain < 0.5 * string_of(string).peak.gain


def test_two_adaptive_vehicles_share_the_work():
    assert (
        plan(members(2, 4), Policy()).minimum_time_gap
        < 0.7 * plan(members(2), Policy()).minimum_time_gap
    )


def test_gains_help_where_the_time_gap_is_capped():
    assert not plan(members(5), Policy(max_time_gap=2)).sufficient
    found = plan(members(5), Policy(max_time_gap=2, adapt_gains=True))
    assert found.sufficient
    assert found.command["time_gap"] <= 2
    assert not string_of(members(5), found.command).gap_error_peak.amplifies


def test_a_stable_string_gets_no_command():
    found = plan(members(5, ks=0.2, kv=1.0), Policy())
    assert (found.stable, found.command) == (True, None)
