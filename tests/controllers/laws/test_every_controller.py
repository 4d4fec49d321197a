"""One behaviour test across all controllers, and the baselines' own equations."""

import numpy as np
import pytest

from stringwise.controllers import FollowerStopper, InputError, IntelligentDriverModel, PathCacc
from stringwise.controllers.linear.steady import Steady, equilibrium, probe
from stringwise.experiments import analyze, load_scenario, simulate
from stringwise.experiments.runs.tables import by_time, sine_response
from support import BUILT_IN_CONTROLLERS, sample, sine_leader, string


@pytest.mark.parametrize("kind", ["straight", "merge", "ring"])
def test_every_controller_drives_every_road_without_a_collision(kind):
    slowing = {"profile": {"kind": "piecewise", "times": [30, 35], "accelerations": [-1, 0]}}
    tables = {
        "straight": {"leader": slowing},
        "merge": {"leader": slowing, "initial": {"spacing": 60}, "envelope": True},
        "ring": {"initial": {"speed_spread": 0.1}, "envelope": True},
    }[kind]
    count = 20 if kind == "ring" else 4
    duration = sample(90 if kind == "straight" else 50, 90)
    scenarios = [
        string(name, count, road={"kind": kind}, duration=duration, **tables)
        for name in BUILT_IN_CONTROLLERS
    ]
    for name, outcome in zip(BUILT_IN_CONTROLLERS, simulate(scenarios), strict=True):
        assert (outcome.metrics["collisions"], outcome.metrics["controlled_vehicles"]) == (
            0,
            count,
        ), name
        if kind == "straight":
            speeds = by_time(outcome.trajectories()).loc[80:].mean()
            assert speeds.to_numpy() == pytest.approx(15, abs=0.1), name


@pytest.mark.parametrize("name", ["idm", "path-cacc"])
def test_smooth_baselines_agree_with_their_linearisation(name):
    scenario = string(name, 4, leader=sine_leader(0.6, 0.02), duration=200)
    measured = sine_response(by_time(simulate([scenario])[0].trajectories()), 0.6, 120) / 0.02
    assert measured.to_numpy() == pytest.approx(
        analyze(scenario).string.response(0.6)[:, 0], rel=0.01
    )


def test_idm_settles_at_its_known_gap():
    gap = equilibrium(IntelligentDriverModel(), Steady(20)).gap
    assert gap == pytest.approx(22 / np.sqrt(1 - (20 / 30) ** 4))


def test_path_cacc_has_its_usual_coefficients():
    signals = ("predecessor_command", "head_command", "predecessor_speed", "head_speed", "gap")
    commands = probe(PathCacc(), Steady(20, gap=5), dict(zip(signals, np.eye(5), strict=True)))[0]
    assert commands.acceleration == pytest.approx([0.5, 0.5, 0.3, 0.1, 0.04])


def test_follower_stopper_ramps_between_its_thresholds_and_gets_no_prediction():
    gaps = np.array([4.0, 4.875, 5.25, 5.625, 7.0])
    commands = probe(FollowerStopper(max_speed=10), Steady(6), {"gap": gaps})[0].acceleration
    assert 6 + 0.5 * commands == pytest.approx([0, 3, 6, 8, 10])
    assert "no smooth equilibrium" in analyze(string("follower-stopper")).reason


def test_sumos_own_models_stay_in_sumos_hands_and_keep_their_gap():
    outcomes = simulate(string(name, 3, duration=60) for name in ("sumo-acc", "sumo-cacc"))
    for outcome, time_gap in zip(outcomes, (1.2, 0.6), strict=True):
        last = outcome.trajectories().iloc[-1]
        assert outcome.metrics["min_acceleration"] > -0.5
        assert last["mode"] == "sumo"
        assert last.gap == pytest.approx(2 + 20 * time_gap, abs=0.3)
    with pytest.raises(InputError, match=r"step: sumo-cacc works only at 0\.1"):
        load_scenario(string("sumo-cacc", step=0.2))
