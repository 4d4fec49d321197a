"""The figures of a run, and what is found in traffic."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from small_networks import flow, street, taken_over
from stringwise.experiments import load_scenario, open_run, run
from stringwise.experiments.findings.assessment import assess
from stringwise.experiments.findings.traffic import capacity_claim
from stringwise.experiments.reports.runs.network_map import map_plot
from stringwise.experiments.reports.runs.page import run_report
from stringwise.experiments.reports.runs.time_space import SPEED_COLOURS, time_space_plot
from support import A10KW, string


def quietly(scenario, folder):
    return run({"step": 0.2} | scenario, out=folder, report=False)


def edited(result, metrics=None, **summary):
    summary["metrics"] = result.metrics | (metrics or {})
    return replace(result, summary=result.summary | summary)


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
        return capacity_claim(edited(saturated, metrics, theory=theory))

    assert judged(5000).verdict == "differs"
    assert "entrance" in judged(5000, spillback_share=0.3).known_difference
    assert "envelope" in judged(5000, envelope_share=0.1).known_difference
    assert judged(4550, spillback_share=0.3).verdict == "differs"
    assert judged(2000).code == "flow.too-short"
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
    assert "one seed" in crash.finding
    assert crash.finding.startswith("1 pair of vehicles collided")
    assert "Without takeover there were 1 colliding pair" in crash.finding
    short = assess(edited(crash, complete=False, stopped_by="it was interrupted"))
    assert (short.finding[0].code, short.claims) == ("run.cut-short", [])
    assert "takeover" not in short.text


def test_a_city_in_which_no_trip_has_ended_has_no_throughput(tmp_path):
    city = load_scenario(A10KW, {"duration": 10}, controller="dc-cacc", share=0.5)
    result = run(city, out=tmp_path, baseline=True, report=False)
    assert result.metrics["arrived_vehicles"] == 0
    assert "No trip has ended yet" in result.finding
    assert "veh/h" not in result.finding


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
