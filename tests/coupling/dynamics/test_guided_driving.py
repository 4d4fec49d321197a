"""The guided AV and the human driver in real SUMO."""

import numpy as np
import pytest

from stringwise.experiments import analyze, simulate
from stringwise.experiments.runs.tables import by_time, sine_response
from support import guided_pair, string


def test_gain_from_the_reference_speed_is_within_one_percent():
    cases = [
        (delays, gains, omega)
        for delays in ((0, 0), (0.8, 0.6), (0.33, 0.07))
        for gains in ((0.5, 0.5), (-0.5, 0.2), (0, 1.0), (0.5, 1.5))
        for omega in (0.1, 0.32, 0.6, 0.83, 1.0)
    ]
    scenarios = [
        guided_pair(
            *delays, *gains, {"kind": "sine", "amplitude": 0.1, "omega": omega}, duration=400
        )
        for delays, gains, omega in cases
    ]
    for (*_, omega), outcome in zip(cases, simulate(scenarios), strict=True):
        measured = sine_response(by_time(outcome.trajectories()), omega, 250)["v1"] / 0.1
        theory = analyze(outcome.scenario).string.response(omega)[1, 0]
        assert measured == pytest.approx(theory, rel=0.01)


def test_without_a_follower_the_av_cruises_at_its_reference():
    profile = {"kind": "piecewise", "times": [0, 5], "accelerations": [1, 0]}
    scenario = {"duration": 40, "leader": {"controller": "guided-av", "profile": profile}}
    speed = by_time(simulate([scenario])[0].trajectories()).v0
    assert speed[5.0] == pytest.approx(25 - 2 * (1 - np.exp(-2.5)), abs=0.01)
    assert speed[40.0] == pytest.approx(25, abs=1e-6)


def test_a_follower_that_holds_back_slows_the_av_to_equation_37():
    scenario = guided_pair(0, 0, 0.3, 0.5, driver={"max_speed": 19.9}, duration=60)
    scenario["leader"] |= {
        "speed": 19,
        "profile": {"kind": "piecewise", "times": [0, 2], "accelerations": [1, 0]},
    }
    speeds = by_time(simulate([scenario])[0].trajectories()).loc[60.0]
    assert speeds.v0 == pytest.approx((0.5 * 21 + 0.3 * 19.9) / 0.8, abs=1e-3)


@pytest.mark.parametrize("kind", ["straight", "merge"])
@pytest.mark.parametrize("lag", [0.0, 0.5])
def test_the_av_does_not_run_into_a_leader_that_stops(kind, lag):
    braking = {"profile": {"kind": "piecewise", "times": [20], "accelerations": [-4]}}
    group = {"actuator_lag": lag, "sensor_delay": 0.6}
    scenario = string("guided-av", 3, group=group, leader=braking, road={"kind": kind}, duration=60)
    outcome = simulate([scenario])[0]
    assert outcome.metrics["min_gap"] > 1
    assert outcome.metrics["guard_share"] > 0


def test_humans_on_the_ring_form_waves_and_guided_avs_among_them_prevent_them():
    humans, guided = simulate(["ring-humans", "ring-guided"])
    late = [by_time(outcome.trajectories()).loc[400:].to_numpy() for outcome in (humans, guided)]
    assert late[0].min() == 0
    assert late[0].max() > 8
    assert np.ptp(late[1]) < 0.01
    assert humans.metrics["collisions"] == guided.metrics["collisions"] == 0
    assert [analyze(outcome.scenario).plant_stable for outcome in (humans, guided)] == [False, True]
