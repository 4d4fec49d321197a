"""A run estimates the error of its own time step."""

import pytest

from stringwise.experiments import load_scenario, run
from stringwise.experiments.measurement.step_error import step_errors
from support import invoke, sine_leader, string


def codes(result):
    return [each["code"] for each in result.summary["notes"] if each["code"].startswith("step.")]


def checked(tables, folder):
    return run(tables, out=folder / "run", report=False, check_step=True)


def test_a_step_that_decides_the_result_is_said_first(tmp_path):
    result = checked(string("ovm", 5, step=0.8, duration=80, leader=sine_leader(0.6, 1)), tmp_path)
    assert result.summary["answer"]["sentences"][0]["code"] == "step.doubtful"
    assert result.finding.startswith("The time step of 0.8 s is too coarse")


def test_a_small_part_of_a_large_disturbance_is_a_note_on_the_terminal_and_the_page(tmp_path):
    output = invoke("run", "plexe-brake-path", "--out", tmp_path / "run").stderr
    assert "too coarse for exact trajectories" in " ".join(output.split())
    assert "too coarse for exact trajectories" in (tmp_path / "run/report.html").read_text("utf-8")


def test_only_a_report_or_the_wish_for_it_costs_a_rerun(tmp_path):
    tables = string(duration=10, leader=sine_leader(0.6))
    assert codes(run(tables, out=tmp_path / "bare", report=False)) == []
    assert codes(checked(tables, tmp_path)) == ["step.fine"]


@pytest.mark.parametrize(
    "tables",
    [
        {"v2v": {"loss": 0.3}},
        {"v2v": {"loss": 0.2, "rate": 10, "jitter": 0.05}},
        {"group": {"noise": {"gap": 0.3}}},
        {"group": {"period": 0.2}},
        {"record": {"interval": 1, "vehicles": ["v1"]}, "measure": {"begin": 5}},
    ],
)
def test_luck_and_recording_are_not_taken_for_an_error_of_the_step(tables):
    (error,) = step_errors(
        [load_scenario(string(duration=30, leader=sine_leader(0.6, 1), **tables))]
    )
    assert 0 < error.speed < 0.02


def test_a_large_run_is_checked_on_a_part_and_says_so():
    (error,) = step_errors([load_scenario(string(count=3000, duration=3, leader=sine_leader(0.6)))])
    assert (error.followers, error.duration, error.too_coarse) == (100, 3, False)


@pytest.mark.parametrize(
    ("tables", "code"), [(string("sumo-idm"), "step.sumo"), (string(step=0.101), "step.odd")]
)
def test_a_run_that_cannot_be_checked_says_why(tables, code, tmp_path):
    assert codes(checked(tables | {"duration": 10.1}, tmp_path)) == [code]


def test_the_check_says_that_it_leaves_out_loss_without_a_rate(tmp_path):
    assert "step.lossless" in codes(checked(string(duration=2, v2v={"loss": 0.3}), tmp_path))
