"""ACC, and the roadside unit in closed loop, in real SUMO."""

import numpy as np
import pytest

from browser import assert_sound_page
from stringwise.experiments import analyze, load_scenario, run, simulate
from stringwise.experiments.runs.tables import by_time, sine_response
from support import sample, sine_leader, string

STABLE = {
    f"vehicles.{group}.params.{key}": value
    for group in (0, 1)
    for key, value in (("ks", 0.2), ("kv", 1.0))
}
SEEDS = sample(1, 20)
STEADY = {"leader.profile": {"kind": "constant"}}


def drive(name, changes=None):
    return simulate([load_scenario(name, changes)])[0]


def times_of(outcome, event):
    return outcome.events.time[outcome.events.event == event].tolist()


def test_gains_of_a_mixed_string_are_within_one_percent():
    omegas = (0.1, 0.3, 0.585, 0.8, 1.0)
    tables = {"duration": 250, "rsu": None, "downstream": None, "vehicles.1.params.time_gap": 3}
    scenarios = [load_scenario("rsu-exact", tables | {"leader": sine_leader(w)}) for w in omegas]
    theory = analyze(scenarios[0]).string
    for omega, outcome in zip(omegas, simulate(scenarios), strict=True):
        frame = outcome.trajectories()
        speeds = sine_response(by_time(frame), omega, 150).to_numpy() / 0.1
        errors = sine_response(by_time(frame, "gap_error"), omega, 150).to_numpy() / 0.1
        assert np.abs(speeds) == pytest.approx(np.abs(theory.response(omega)[:, 0]), rel=0.01)
        expected = np.abs(theory.gap_error_response(omega)[:, 0])
        assert np.abs(errors / errors[0]) == pytest.approx(expected / expected[0], rel=0.01)


def test_the_unit_detects_commands_and_releases_and_the_vehicle_ramps_linearly(tmp_path):
    result = run(load_scenario("rsu-exact", {"rsu.delay": 0.5}), out=tmp_path)
    events = result.events
    assert events.event.tolist() == ["detect", "command", "release"]
    assert events.other[0] == "d1"
    assert events.detail.str.len().min() > 10
    command, release = events.time[1] + 0.5, events.time[2] + 0.5
    assert 10 < command < 13  # d1 brakes at 10 s, the leader at 40 s
    target = result.summary["theory"]["rsu"]["command"]["time_gap"]
    time_gap = by_time(result.trajectories(), "time_gap").v5
    expected = np.interp(
        time_gap.index, [command, command + 15, release, release + 15], [1.2, target, target, 1.2]
    )
    np.testing.assert_allclose(time_gap, expected, atol=0.011)
    assert (
        result.vehicles.max_gap_error["v5"]
        < 0.5 * drive("rsu-exact", {"rsu": None}).vehicles.max_gap_error["v5"]
    )
    assert "Each decision" in result.report_path.read_text(encoding="utf-8")
    assert_sound_page(result.report_path)


def test_the_defaults_return_when_the_unit_falls_silent():
    outcome = drive("rsu-exact", {"rsu.outages": [[30, 500]]})
    assert times_of(outcome, "timeout") == [pytest.approx(32.2, abs=0.11)]
    time_gap = by_time(outcome.trajectories(), "time_gap").v5
    assert time_gap[30.0] > 2.5
    assert time_gap[48.0] == 1.2


def test_the_unit_knows_nothing_of_what_lies_outside_its_range():
    outcome = drive("rsu-exact", {"rsu.position": 0, "rsu.range": 400})
    assert outcome.events.empty


def test_several_adaptive_vehicles_all_get_the_command():
    outcome = drive("rsu-exact", {"vehicles.0.count": 3, "vehicles.1.count": 2})
    assert outcome.events.query("event == 'command'").vehicle.tolist() == ["v4", "v5"]


@pytest.mark.parametrize("road", [{"kind": "merge"}, {"kind": "ring", "circumference": 170}])
def test_the_unit_works_on_the_other_roads(road):
    tables = {"road": road, "duration": 200, "downstream": None, "rsu": {}, "vehicles.0.count": 5}
    if road["kind"] == "ring":
        tables |= {"initial.speed_spread": 1.0, "leader": None}
    else:
        tables |= {"initial.spacing": 50, "envelope": True, "leader.speed": 15}
    adapted, plain = drive("rsu-exact", tables), drive("rsu-exact", tables | {"rsu": None})
    assert adapted.metrics["rsu_commands"] > 0
    assert adapted.metrics["collisions"] == 0
    assert adapted.vehicles.rms_acceleration["v6"] < plain.vehicles.rms_acceleration["v6"]


def test_with_estimated_knowledge_over_seeds():
    outcomes = simulate(load_scenario("rsu-estimated", {"seed": seed}) for seed in range(SEEDS))
    plain = drive("rsu-estimated", {"rsu": None})
    second = by_time(plain.trajectories(), "gap_error").v5.loc[135:].abs().max()
    for outcome in outcomes:
        learnt = outcome.estimates.query("time < 135").groupby("vehicle").last()
        assert list(learnt.index) == ["v1", "v2", "v3", "v4"]
        assert learnt[["ks", "kv", "time_gap"]].to_numpy() == pytest.approx(
            np.tile([0.4, 0.2, 1.2], (4, 1)), rel=0.1
        )
        assert "do not identify" in outcome.events.query("event == 'no-command'").detail.iloc[0]
        assert by_time(outcome.trajectories(), "gap_error").v5.loc[135:].abs().max() < second
        assert outcome.vehicles.rms_gap_error["v5"] < plain.vehicles.rms_gap_error["v5"]


@pytest.mark.parametrize("changes", [STABLE, STEADY])
@pytest.mark.parametrize(("name", "seeds"), [("rsu-exact", 1), ("rsu-estimated", SEEDS)])
def test_a_stable_string_and_undisturbed_traffic_get_no_command(name, seeds, changes):
    scenarios = [
        load_scenario(name, changes | {"seed": seed, "duration": 150}) for seed in range(seeds)
    ]
    for outcome in simulate(scenarios, trajectories=False):
        assert outcome.metrics["rsu_commands"] == 0
        assert bool(times_of(outcome, "detect")) == (changes is STABLE)


def test_the_lower_level_linearises_drag_exactly_and_its_errors_show():
    def speeds(**group):
        scenario = string("acc", group=group, leader=sine_leader(0.5, 2.0), duration=80)
        return simulate([scenario])[0].trajectories()

    linear, exact = speeds(), speeds(vehicle_model={"kind": "drag"})
    np.testing.assert_allclose(exact.speed, linear.speed, atol=1e-9)
    # Uncompensated, drag and rolling resistance are balanced by a gap error: ks e = F / m.
    blind = simulate([string("acc", group={"vehicle_model": {"drag_error": -1}}, duration=80)])[0]
    error = by_time(blind.trajectories(), "gap_error").v1[80.0]
    assert error == pytest.approx((0.4 * 20**2 + 150) / 1500 / 0.4, rel=1e-3)


def test_a_lag_can_be_drawn_afresh_as_the_run_goes():
    group = {"actuator_lag": [0.2, 0.6], "lag_interval": 2}
    outcome = simulate([string("acc", 1, group=group, leader=sine_leader(0.8, 1.0))])[0]
    frame = outcome.trajectories().query("vehicle == 'v1'")
    # τ = (u − a) / (da/dt), from SUMO's speeds, in the middle of each interval.
    speed, command = frame.speed.to_numpy(), frame.command.to_numpy()
    middle = np.arange(30, 300, 20)
    acceleration = (speed[middle + 1] - speed[middle - 1]) / 0.2
    jerk = (speed[middle + 1] - 2 * speed[middle] + speed[middle - 1]) / 0.01
    lags = ((command[middle] - acceleration) / jerk)[np.abs(jerk) > 0.1]
    assert lags.min() > 0.18
    assert lags.max() < 0.62
    assert np.ptp(lags) > 0.2
