"""The theory of laws that look further, are sampled, or act late; against closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from laws_that_look_further import Differencing, Listening, leading_string
from stringwise.controllers import Controller, VehicleDefaults
from stringwise.experiments import analyze, load_scenario, simulate
from stringwise.experiments.prediction import time_gaps
from support import string

OMEGA = np.array([0.1, 0.5, 1.0, 2.0])
S = 1j * OMEGA
RING = {"kind": "ring", "circumference": 200}


def last_pair(scenario):
    response = analyze(scenario).string.response(OMEGA)
    return response[-1] / response[-2]


@pytest.mark.parametrize(
    ("case", "peak", "at_12_s"),
    [
        ("humans", 1.1269, 1.1137),
        ("A", 1.0513, 1.0118),
        ("B", 1.0009, 0.8713),
        ("C", 1.0, 0.4675),
        ("D", 1.0, 0.3138),
    ],
)
def test_leading_cruise_control_has_the_published_gains(case, peak, at_12_s):
    analysis = analyze(leading_string(case))
    assert analysis.peak_gain == pytest.approx(peak, abs=5e-5)
    assert abs(analysis.string.response(2 * np.pi / 12)[-1, 0]) == pytest.approx(at_12_s, abs=5e-5)
    assert analysis.string_stable == (peak == 1)


@pytest.mark.parametrize(
    ("v2v_delay", "dead_time", "gap"), [(0.02, 0.2, 0.2522), (0.15, 0.2, 0.6991), (0.15, 0, 0.6725)]
)
def test_the_gap_that_cacc_needs_with_a_dead_time(v2v_delay, dead_time, gap):
    body = {"actuator_lag": 0.1, "actuator_delay": dead_time}
    analysis = analyze(string("cacc", group=body, v2v={"delay": v2v_delay}))
    assert analysis.smallest_stable_gap == pytest.approx(gap, abs=5e-5)


@given(st.floats(0, 0.4), st.floats(0, 0.4))
def test_a_command_is_heard_before_the_dead_time_of_its_sender(ahead, own):
    groups = [{"controller": "cacc", "actuator_delay": delay} for delay in (ahead, own)]
    loop = np.exp(-own * S) / (S**2 * (0.3 * S + 1)) * (0.2 + 0.7 * S)
    heard = np.exp(-(0.1 + own - ahead) * S)
    expected = (heard + loop) / ((1 + 0.6 * S) * (1 + loop))
    assert last_pair({"vehicles": groups}) == pytest.approx(expected, rel=1e-6)


def test_the_roots_of_a_ring_with_unequal_dead_times_solve_its_equation():
    delays = [0.0, 0.45, 0.05, 0.3]
    groups = [{"controller": "cacc", "actuator_delay": delay} for delay in delays]
    s = analyze({"road": RING | {"circumference": 60}, "vehicles": groups}).string.roots[:4]
    lap = 1.0
    for ahead, own in zip(np.roll(delays, 1), delays, strict=True):
        loop = np.exp(-own * s) / (s**2 * (0.3 * s + 1)) * (0.2 + 0.7 * s)
        lap *= (np.exp(-(0.1 + own - ahead) * s) + loop) / ((1 + 0.6 * s) * (1 + loop))
    assert lap == pytest.approx([1] * 4, abs=1e-6)


@given(st.sampled_from([0.1, 0.3, 0.5, 1.0]))
def test_a_held_command_is_multiplied_by_the_hold(period):
    late = np.exp(-0.2 * S) * (1 - np.exp(-period * S)) / (period * S)
    feedback = 0.4 + 0.2 * S
    expected = late * feedback / (S**2 * (0.2 * S + 1) + late * (feedback + 0.4 * 1.2 * S))
    assert last_pair(string("acc", group={"period": period})) == pytest.approx(expected, rel=1e-6)


def test_a_law_with_memory_has_no_prediction():
    assert analyze(string(Differencing)).reason == "'test-differencing' has memory of its own"


class SumOfGaps(Controller):
    """Keeps its own gap and the one ahead of it at 50 m together, if there is one."""

    name = "test-sum-of-gaps"

    def law(self, read):
        ahead = np.where(read("present", ahead=2), read("gap", ahead=1) - 25, 0.0)
        opening = read("predecessor_speed") - read("speed")
        return 0.2 * (read("gap") - 25 + 0.5 * ahead) + opening


def test_the_equilibrium_is_that_of_the_whole_string():
    groups = [{"controller": "acc"}, {"controller": SumOfGaps, "count": 3}]
    gaps = [own.gap for own in analyze({"vehicles": groups}).model.steady[1:]]
    assert gaps == pytest.approx([26, 24.5, 25.25, 24.875])


def test_a_ring_on_which_a_law_reads_the_gap_ahead():
    groups = [{"controller": "acc", "count": 5}, {"controller": SumOfGaps}]
    model = analyze({"road": RING, "vehicles": groups}).model
    gap = (200 - 6 * 4 - 37.5) / 4.5
    assert [own.gap for own in model.steady] == pytest.approx([gap] * 5 + [37.5 - gap / 2])
    assert model.speed == pytest.approx((gap - 2) / 1.2)


def test_the_waves_of_a_ring_that_hears_the_third_vehicle_ahead():
    s = analyze({"road": RING, "vehicles": [{"controller": Listening, "count": 8}]}).string.roots
    s, z = s[:6, None], np.exp(-2j * np.pi * np.arange(8) / 8)
    command = s**2 * (0.3 * s + 1)
    heard = 0.2 * np.exp(-0.1 * s) * z**3 * (s**2 + command + s) - 0.2 * s
    residuals = command - 0.3 * (z - 1 - 1.2 * s) - 0.7 * s * (z - 1) - heard
    assert np.abs(residuals).min(axis=1).max() < 1e-8


class Careless(Controller):
    name = "test-careless"
    vehicle = VehicleDefaults(connected=True)

    def law(self, read):
        far = read("acceleration", ahead=2, via="v2v") + 0 * read("time")
        return 0.3 * (read("gap") - 1.5 * read("speed")) + 0.2 * far


def test_the_notes_say_where_nobody_is_there():
    notes = "\n".join(analyze(string(Careless, 3)).notes)
    assert "No vehicle gives v1 the signal ahead2_v2v_acceleration, so it reads 0" in notes
    assert "reads the time" in notes


def test_the_worst_case_covers_ranges_of_parameters():
    analysis = analyze(string("cacc", 3, params={"time_gap": [0.4, 1.5]}, seed=1))
    worst = analysis.worst_case
    assert not worst.string_stable
    assert list(worst.values.values()) == [{"params.time_gap": 0.4}]
    assert worst.peak_gain == pytest.approx(1.0261, abs=1e-4)


@pytest.mark.parametrize("controller", ["acc", "cacc"])
def test_the_smallest_gap_of_many_different_vehicles_is_that_of_the_plain_search(
    controller, monkeypatch
):
    scenario = string(controller, 34, group={"actuator_lag": [0.2, 0.4]})
    aimed = time_gaps._aimed_at(analyze(scenario).model, 0.0)
    monkeypatch.setattr(time_gaps, "_FEW", 100)
    assert aimed == pytest.approx(analyze(scenario).smallest_stable_gap, abs=2e-7)


def test_a_following_law_settles_by_its_own_reference_speed():
    analysis = analyze(load_scenario("sine-lcc", {"vehicles.1.reference_speed": 15.2}))
    (outcome,) = simulate([analysis.scenario.changed({"leader.profile": {"kind": "constant"}})])
    assert analysis.model.steady[3].gap != pytest.approx(analysis.model.steady[2].gap, abs=0.1)
    assert outcome.vehicles.rms_acceleration.max() < 1e-6


def test_the_roadside_unit_plans_with_dead_time_and_not_for_laws_that_look_further():
    late = load_scenario("rsu-exact", {"vehicles.0.actuator_delay": 0.1, "duration": 35})
    needed = analyze(late).rsu.command["time_gap"]
    assert needed > analyze("rsu-exact").rsu.command["time_gap"] + 0.1
    events = simulate([late], trajectories=False)[0].events
    assert f"{needed:.2f}" in events.detail[events.event == "command"].iloc[0]
    assert analyze(load_scenario("rsu-exact", controller="lcc")).rsu is None
