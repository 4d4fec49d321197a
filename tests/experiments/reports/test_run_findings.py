"""What a run's report finds, and the figures that show it."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from small_networks import flow, street, taken_over
from stringwise.experiments import load_scenario, open_run, run
from stringwise.experiments.measurement.claims import Claim, Tolerance
from stringwise.experiments.reports.runs.capacity import capacity_claim
from stringwise.experiments.reports.runs.findings import (
    ring_finding,
    string_finding,
    traffic_finding,
)
from stringwise.experiments.reports.runs.network_map import map_plot
from stringwise.experiments.reports.runs.page import run_report
from stringwise.experiments.reports.runs.prediction import Prediction
from stringwise.experiments.reports.runs.time_space import SPEED_COLOURS, time_space_plot
from support import sine_leader, string


def quietly(scenario, folder):
    return run({"step": 0.2} | scenario, out=folder, report=False)


def edited(result, metrics=None, **summary):
    summary["metrics"] = result.metrics | (metrics or {})
    return replace(result, summary=result.summary | summary)


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (string(leader=sine_leader(1.0)), "The disturbance shrinks"),
        (string(count=12, leader=sine_leader(1.0), duration=4), "The run is too short to tell"),
        (string(duration=2), "Nothing disturbs the string"),
        (string(leader=sine_leader(1.0), record={"vehicles": []}), "too little was recorded"),
    ],
)
def test_a_disturbance_shrinks_only_if_it_had_time_to_arrive(scenario, words, tmp_path):
    result = quietly(scenario, tmp_path)
    assert words in string_finding(result, result.scenario, Prediction([]))


def test_limits_come_first_and_a_disagreement_is_loud(tmp_path):
    result = quietly(string(leader=sine_leader(1.0), duration=2), tmp_path)
    wrong = Claim("gain", theory=1.0, sumo=1.2, tolerance=Tolerance.relative(0.01))
    broken = edited(result, {"collisions": 2}, complete=False)
    text = string_finding(broken, result.scenario, Prediction([], [wrong], error=0.2))
    assert text.startswith("The run was cut short after 2 s, and 2 pairs of vehicles collided.")
    assert text.endswith("differs from it by 20\xa0% for no known reason.")


def test_a_ring_is_told_before_and_after_its_event(tmp_path):
    ring = string("idm", 10, road={"kind": "ring", "circumference": 100}, duration=20)
    stop = {"time": 10, "vehicle": "v1", "bias": {"gap": -4}}
    result = quietly(ring | {"events": [stop]}, tmp_path)
    before, after = ring_finding(result, result.scenario, Prediction([])).split("At the end")
    assert "there are no waves" in before
    assert "only ripples" in after
    figure = time_space_plot(result, result.scenario).figure
    assert figure.axes[0].get_ylim() == (0, 100)
    assert figure.legends[0].texts[0].get_text() == "10 s, v1: bias gap -4"


def test_waves_on_a_ring_are_found_and_get_no_claim_against_linear_theory(tmp_path):
    changes = {"duration": 80, "step": 0.2, "initial.speed_spread": 3}
    report = run_report(run(load_scenario("ring-humans", changes), out=tmp_path, report=False))
    assert "the ring has" in report.finding.text
    assert report.finding.text.endswith("even flow is unstable, which agrees.")
    assert [claim.statement for claim in report.claims] == ["No vehicles collide"]


def test_a_path_lies_at_its_place_in_the_colour_of_its_speed(tmp_path):
    leader = {"speed": 20, "profile": {"kind": "piecewise", "times": [2, 7]}}
    leader["profile"]["accelerations"] = [-1, 0]
    result = quietly(string(leader=leader, duration=10, record={"interval": 1}), tmp_path)
    panel, bar = time_space_plot(result, result.scenario).figure.axes
    image, (start, end, low, high) = panel.images[0].get_array(), panel.images[0].get_extent()
    head, _, tail = result.trajectories().query("time == 5").itertuples()
    row = (tail.position - head.position - low) / (high - low) * image.shape[0]
    pixel = image[int(row), int((5 - start) / (end - start) * image.shape[1])]
    expected = SPEED_COLOURS(np.interp(tail.speed, bar.get_ylim(), (0, 1)), bytes=True)
    assert pixel.tolist() == pytest.approx(list(map(int, expected[:3])), abs=4)


@pytest.fixture(scope="module")
def saturated(tmp_path_factory):
    road = {
        "duration": 100,
        "road": {"length": 200},
        "demand": {"main": 6000},
        "vehicles": [{"controller": "dc-cacc", "share": 1}],
        "measure": {"begin": 20, "detectors": [150]},
        "record": {"interval": 1},
    }
    return quietly(road, tmp_path_factory.mktemp("saturated"))


def test_a_saturated_road_is_set_against_its_capacity(saturated):
    report = run_report(saturated)
    claim = report.claims[0]
    assert claim.theory == pytest.approx(3600 * 30 / (0.6 * 30 + 1 + 4), rel=1e-6)
    assert (claim.verdict, claim.tolerance.amount) == ("agrees", 0.02)
    assert report.finding.plot.name == "fundamental-diagram"
    (pairs,) = (s for s in report.sections if s.title.startswith("Pairs"))
    row = pairs.blocks[-1].frame.iloc[0]
    assert row["Time gap (s)"] == pytest.approx(row["Predicted (s)"], rel=0.01)


def test_a_shortfall_is_excused_only_by_what_the_run_shows(saturated):
    def judged(capacity, **metrics):
        theory = saturated.summary["theory"] | {"capacity": capacity}
        return capacity_claim(edited(saturated, metrics, theory=theory), saturated.scenario)

    assert judged(5000).verdict == "differs"
    assert "entrance" in judged(5000, spillback_share=0.3).known_difference
    assert "envelope" in judged(5000, envelope_share=0.1).known_difference
    assert judged(4550, spillback_share=0.3).verdict == "differs"
    assert "too short" in judged(2000)
    assert judged(6500) is None


@pytest.fixture(scope="module")
def crash(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crash")
    wreck = (
        '<vehicle id="wreck" route="r" depart="10.2" departPos="228" insertionChecks="none">'
        '<stop lane="a_0" endPos="228" duration="99"/></vehicle>'
    )
    config = street(folder / "in", flow(number=1) + wreck, 15, speed=20)
    changes = {"vehicles.0.vtype": "car", "measure.corridor": "r"}
    return taken_over(config, folder / "out", changes=changes, baseline=True)


def test_one_seed_is_no_effect_and_a_short_run_no_match_for_its_baseline(crash):
    assert "one seed" in traffic_finding(crash, crash.scenario, None)
    report = run_report(edited(crash, complete=False, stopped_by="it was interrupted"))
    assert [claim.verdict for claim in report.claims] == ["not checked"] * 2
    assert "takeover" not in report.finding.text


def test_the_map_shows_the_collision_also_once_the_network_has_moved(crash):
    def collision_on(plot):
        (mark,) = plot.figure.axes[0].lines
        return mark.get_xdata().item()

    plot = map_plot(crash, crash.scenario)
    assert "one seed" in plot.caption
    assert "has moved" not in plot.caption
    assert collision_on(plot) == pytest.approx(224, abs=3)
    shutil.rmtree(crash.folder.parent / "in")
    report = run_report(open_run(crash.folder))
    assert "has moved" in report.finding.plot.caption
    assert open_run(crash.folder).pairs().equals(crash.pairs())
    assert collision_on(report.finding.plot) == collision_on(plot)
    assert "time-space" in [getattr(block, "name", "") for block in report.sections[0].blocks]
