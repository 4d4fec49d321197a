"""Each kind of run gets the answer to its own question, and a first figure that shows it."""

import hashlib
import json

import numpy as np
import pytest

from generated_strings import Integrating
from stringwise.experiments import load_scenario, open_run, run, simulate
from stringwise.experiments.findings.assessment import Assessment
from stringwise.experiments.reports.runs.page import run_report
from stringwise.experiments.runs.tables import by_time
from support import guided_pair, sine_leader, string

BRAKES = {"speed": 20, "profile": {"kind": "piecewise", "times": [2, 7], "accelerations": [-1, 0]}}
RING = {"road": {"kind": "ring", "circumference": 100}}


@pytest.fixture
def quietly(tmp_path):
    def go(scenario, changes=None, controller=None, **options):
        loaded = load_scenario(scenario, changes, controller=controller)
        return run(loaded, out=tmp_path, overwrite=True, report=False, **options)

    return go


def sentences(result):
    return {each["code"]: each for each in result.summary["answer"]["sentences"]}


def first_figure(result):
    """Its main panel's lines by label, and the texts of its legend."""
    figure = run_report(result).finding.plot.figure
    lines = {line.get_label(): line for panel in figure.axes for line in panel.lines}
    return lines, [text.get_text() for text in figure.legends[0].texts]


@pytest.mark.parametrize(
    ("scenario", "code"),
    [
        (string(leader=sine_leader(1.0)), "leader.shrinks"),
        (string("acc", leader=sine_leader(0.6)), "leader.grows"),
        (string("acc", leader=sine_leader(0.6), initial={"speed_spread": 1}), "leader.mixed"),
        (string(count=12, leader=sine_leader(1.0), duration=4), "leader.too-short"),
        (string(leader=sine_leader(1.0), record={"vehicles": []}), "leader.unrecorded"),
        (string(leader=BRAKES, measure={"begin": 20}), "leader.steady"),
        (string(duration=2), "recovery.steady"),
        (string(initial={"speed_spread": 1}), "recovery.start"),
        (string(road={"kind": "merge"}, record={"vehicles": []}), "recovery.unrecorded"),
        (
            string(count=20, road={"kind": "merge"}, initial={"spacing": 30}, duration=0.5),
            "recovery.so-far",
        ),
        (guided_pair(0.8, 0.6, 0.5, 0.5), "guided.exact"),
        (guided_pair(0.8, 0.6, 0.5, 0.5, BRAKES["profile"], duration=60), "guided.settled"),
        (guided_pair(0.8, 0.6, 0.5, 0.5, BRAKES["profile"], duration=10), "guided.unsettled"),
        (string("idm", 10, **RING, record={"vehicles": []}), "ring.unrecorded"),
    ],
)
def test_the_first_sentence_says_only_what_the_run_shows(quietly, scenario, code):
    result = quietly({"step": 0.2} | scenario)
    assert next(iter(sentences(result))) == code
    assert result.finding == " ".join(
        each["text"] for each in result.summary["answer"]["sentences"]
    )


def test_a_shrinking_rms_does_not_hide_a_higher_peak(quietly):
    result = quietly("brake-cacc")
    said, vehicles = sentences(result), result.vehicles
    assert list(said)[:2] == ["leader.shrinks", "leader.harder"]
    assert said["leader.harder"]["last"] == pytest.approx(-vehicles.min_acceleration["v21"])
    panels = run_report(result).finding.plot.figure.axes
    assert any(panel.get_ylabel().startswith("Hardest braking") for panel in panels)


@pytest.mark.parametrize(("law", "gap", "reach"), [("dc-cacc", 0.6, 5), ("cacc", 1.0, 21)])
def test_the_merge_at_the_speed_limit_follows_the_closed_form(quietly, law, gap, reach):
    result = quietly(f"merge-{law}")
    table = Assessment.of(result).tables["recovery"].set_index("vehicle").loc["v3":]
    behind, steady = np.arange(1, 20), 5 + gap * 30
    expected = np.maximum((behind + 2) * steady - behind * 35, 0)
    assert table.predicted.to_numpy() == pytest.approx(expected, abs=1e-6)
    assert table.fall_back.to_numpy() == pytest.approx(expected, abs=0.7)
    assert [claim["verdict"] for claim in result.summary["claims"]] == ["agrees"] * 2

    measures, speeds = result.summary["answer"]["measures"], by_time(result.trajectories())
    assert measures["reach"] == (speeds.min() < 29.9).sum() == reach
    last_time_off = speeds.index[((speeds - 30).abs() > 0.1).any(axis="columns")][-1]
    assert measures["settling_time"] == pytest.approx(last_time_off + 0.1)
    lines, legend = first_figure(result)
    assert "at 0 s, v1, v2: cut-in" in legend
    assert "linear theory" not in legend
    if law == "dc-cacc":
        assert all(lines[f"v{n}"].get_ydata().min() < 29 for n in range(1, 6))


def test_braking_too_much_at_the_speed_limit_is_a_known_difference_only_as_far_as_it_shows(quietly):
    merge = string("ovm", 3, road={"kind": "merge", "speed_limit": 20, "cut_in_vehicles": 1})
    result = quietly(merge | {"duration": 80}, {"vehicles.0.params": {"alpha": 0.5, "beta": 0.1}})
    last = result.summary["claims"][-1]
    gaps = by_time(result.trajectories(), "gap").iloc[-1]
    assert last["verdict"] == "known difference"
    assert f"{(gaps - 27).sum():.1f} m" in last["known_difference"]


def test_a_cut_in_behind_a_moving_leader_is_not_called_amplification(quietly):
    changes = {"road.kind": "merge", "vehicles.0.params.time_gap": 1.0, "duration": 60}
    result = quietly("sine-cacc", changes, "dc-cacc")
    said = sentences(result)
    assert said["leader.without-cut-in"]["finding"]["code"] == "leader.shrinks"
    assert "grow" not in result.finding
    assert "recovery.settled" in said
    assert result.summary["title"].endswith("how far back does a cut-in reach?")
    alone = quietly("sine-cacc", changes, "dc-cacc", baseline=False)
    assert next(iter(sentences(alone))) == "recovery.overlapping"


def test_an_event_is_followed_along_the_string(quietly):
    bias = {"time": 5, "until": 10, "vehicle": "v3", "bias": {"gap": 3}}
    result = quietly(string(count=4, events=[bias], duration=60))
    assert result.summary["answer"]["question"] == "event"
    assert result.summary["answer"]["measures"]["reach"] == 2


def test_the_guided_driver_is_measured_from_the_reference_which_is_drawn(quietly):
    result = quietly("guided-pair")
    assert sentences(result)["guided.gain"]["gain"] == pytest.approx(0.645, abs=5e-4)
    assert "grows" not in result.finding
    times, speeds = first_figure(result)[0]["reference speed"].get_data()
    assert np.asarray(speeds) == pytest.approx(20 + 0.5 * np.sin(0.4 * np.asarray(times)))


def test_a_ring_is_told_before_and_after_its_event(quietly):
    stop = {"time": 10, "vehicle": "v1", "bias": {"gap": -4}}
    result = quietly(string("idm", 10, **RING, duration=20, step=0.2, events=[stop]))
    said = sentences(result)
    assert said["ring.before"]["state"]["code"] == "ring.even"
    assert said["ring.end"]["state"]["code"] in ("ring.uneven", "ring.growing")
    assert "at 10 s, v1: bias gap -4" in first_figure(result)[1]


def test_waves_on_a_ring_are_found_and_get_no_claim_against_linear_theory(quietly):
    result = quietly("ring-humans", {"duration": 80, "step": 0.2, "initial.speed_spread": 3})
    assert sentences(result)["ring.end"]["state"]["code"] == "ring.stop-and-go"
    assert (result.summary["claims"], "agrees" in result.finding) == ([], False)


def test_a_roadside_unit_is_set_against_the_same_run_without_it(quietly):
    result = quietly("rsu-exact")
    said = sentences(result)
    assert (said["roadside.command"]["time"], said["roadside.command"]["own"]) == (11, 1.2)
    assert said["roadside.command"]["time_gap"] == pytest.approx(1.1 * 2.48, abs=0.02)
    figures = said["roadside.calmer"]["figures"]
    assert (figures["with_unit"], figures["without"]) == pytest.approx((0.342, 0.546), abs=5e-4)
    assert "roadside.still-grows" in said
    assert "stabil" not in result.summary["title"]
    assert result.without_unit.metrics["rsu_commands"] == 0
    assert "roadside.no-reference" in sentences(quietly("rsu-exact", baseline=False))


def test_an_estimating_unit_has_its_commands_marked_and_both_tails_drawn(quietly):
    result = quietly("rsu-estimated")
    lines, legend = first_figure(result)
    for time in result.events.query("event == 'command'").time:
        assert f"at {time:g} s, v5: command" in legend
    calm, rough = (
        np.diff(lines[f"v5 {w} the unit"].get_ydata()).std() for w in ("with", "without")
    )
    figures = sentences(result)["roadside.calmer"]["figures"]
    assert calm / rough == pytest.approx(figures["with_unit"] / figures["without"], rel=0.01)
    assert "shrinks" not in result.finding


def test_collisions_come_first_with_their_cause_and_a_silent_unit_says_why(quietly):
    result = quietly("merge-cacc", {"rsu.knowledge": "exact"}, "adaptive-acc")
    said = sentences(result)
    assert list(said)[:2] == ["run.collided", "run.gap-too-short"]
    # The ACC's long waves grow unless ks g² + 2 kv g ≥ 2.
    assert said["run.gap-too-short"]["needed"] >= (21**0.5 - 1) / 2 - 1e-3
    assert said["run.gap-too-short"]["time_gap"] == 1
    assert "roadside.undetected" in said
    assert result.summary["claims"] == []
    assert "run.collided" in [each["code"] for each in result.summary["notes"]]


def test_a_unit_on_a_ring_does_not_let_go_only_to_command_again():
    ring = load_scenario("ring-cacc", {"rsu.knowledge": "exact"}, controller="adaptive-acc")
    events = simulate([ring.changed({"duration": 200})], trajectories=False)[0].events
    assert events.query("event == 'command'").vehicle.value_counts().max() == 1
    assert "release" not in set(events.event)


def test_a_built_in_title_holds_only_for_its_own_set_up(quietly):
    title, short = load_scenario("brake-cacc").title, {"duration": 2}
    assert quietly("brake-cacc", short | {"seed": 3}).summary["title"] == title
    changed = quietly("brake-cacc", short | {"leader.profile": sine_leader(1.0)["profile"]})
    expected = "21 vehicles under cacc on a straight lane: does the leader's disturbance grow?"
    assert changed.summary["title"] == expected
    assert (
        quietly("brake-cacc", short | {"title": "Mine", "v2v.delay": 0}).summary["title"] == "Mine"
    )


def test_a_report_only_draws(quietly, monkeypatch):
    folder = quietly(string("acc", group={"period": 0.5}, leader=sine_leader(1.0))).folder

    def contents():
        files = (file for file in folder.rglob("*") if file.is_file())
        return {file: hashlib.sha256(file.read_bytes()).digest() for file in files}

    before = contents()
    monkeypatch.setattr("stringwise.experiments.runs.simulation.open_sumo", None)
    page = open_run(folder).write_report().read_text("utf-8")
    assert before.items() <= contents().items()
    assert "figure-measured-gain-1" in page
    assert f"of {len(json.loads((folder / 'summary.json').read_text())['claims'])}<" in page


def test_a_guided_driver_is_judged_by_the_reference_speed_that_an_event_sets(quietly):
    event = {"time": 5, "vehicle": "v0", "reference_speed": 17}
    changes = {"leader.profile": {"kind": "constant"}, "events": [event], "duration": 80}
    result = quietly("guided-pair", changes)
    assert "guided.settled" in sentences(result)
    assert Assessment.of(result).tables["reference"].speed.iloc[-1] == 17


def test_the_effect_of_two_events_is_not_credited_to_the_first(quietly):
    events = [{"time": t, "vehicle": "v1", "bias": {"gap": b}} for t, b in ((2, 0.1), (12, 5))]
    first = next(iter(sentences(quietly(string(events=events))).values()))
    assert (first["cause"]["code"], first["cause"]["count"]) == ("cause.events", 2)


def test_a_failing_link_is_said_first_and_is_not_taken_for_amplification(quietly):
    tables = string(count=4, leader=sine_leader(0.6), v2v={"outages": [[5, 15]]})
    assert list(sentences(quietly(tables)))[:2] == ["run.fell-back", "leader.mixed"]


def test_a_crash_into_the_leader_is_not_blamed_on_string_instability(quietly):
    leader = {"speed": 20, "profile": {"kind": "piecewise", "times": [2], "accelerations": [-8]}}
    tables = string(
        count=1, params={"time_gap": 0.3}, group={"min_acceleration": -3}, leader=leader
    )
    said = sentences(quietly(tables))
    assert "run.braking-limit" in said
    assert "run.gap-too-short" not in said


def test_a_unit_gets_no_verdict_before_the_disturbance_has_passed(quietly):
    assert "roadside.too-short" in sentences(quietly("rsu-exact", {"duration": 45}))


def test_slowly_growing_differences_on_a_ring_are_not_called_even(quietly):
    said = sentences(quietly("ring-dc-cacc", controller="ovm"))
    assert said["ring.end"]["state"]["code"] == "ring.growing"


def test_a_warm_up_is_named_with_what_it_leaves_out(quietly):
    assert "run.warm-up" in sentences(quietly(string(leader=BRAKES, measure={"begin": 3})))


def test_a_run_names_the_states_that_a_limit_held(quietly):
    tables = string(Integrating, group={"min_acceleration": -0.8}, leader=BRAKES)
    assert sentences(quietly(tables))["run.held-states"]["states"] == ["integral"]
