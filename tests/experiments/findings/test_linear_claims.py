"""What a run claims about black boxes, sampled laws, dead time, noise and events."""

import numpy as np
import pandas as pd
import pytest

from laws_that_look_further import Differencing
from stringwise.controllers import Controller
from stringwise.experiments import load_scenario, measure_gains, open_run, run, simulate
from stringwise.experiments.findings.assessment import Assessment
from stringwise.experiments.findings.measured import aliasing
from stringwise.experiments.measurement.black_boxes import MeasuredLaw, measure_laws
from stringwise.experiments.measurement.probing import measure, undisturbed
from stringwise.experiments.measurement.verdicts import Verdict
from stringwise.experiments.reports.runs.page import run_report
from support import ROOT, sine_leader, string


class Matching(Controller):
    """Has no gap of its own. Its gain is 1 / |1 + jω|."""

    name = "test-matching"

    push: float = 0.0

    def law(self, read):
        return read("predecessor_speed") - read("speed") + self.push


def compared(scenario, folder):
    result = run(scenario, out=folder, report=False)
    found = Assessment.of(result)
    in_time = [claim for claim in found.claims if claim.code != "claim.measured-gain"]
    return in_time, " ".join([*map(str, found.notes), *result.summary["theory"]["notes"]])


def test_a_law_without_an_equilibrium_gets_its_gain_and_a_stored_verdict(tmp_path):
    scenario = string(Matching(), duration=1, initial={"spacing": 40})
    report = run_report(run(scenario, out=tmp_path, report=False))
    (measured,) = open_run(tmp_path).summary["measured"]
    expected = f"string stable from 0.1 to 2.1 rad/s, with a largest gain of {1.011**-0.5:.3f}"
    assert measured["verdict"].startswith(expected)
    assert (measured["speed"], measured["amplitude"]) == (20, 0.05)
    assert "Gain measured in SUMO" in [section.title for section in report.sections]


def test_a_law_that_is_overruled_or_drifts_gets_no_number():
    scenario = load_scenario(string(Matching(push=2), 1, initial={"spacing": 40}, step=0.25))
    assert measure_gains(scenario, [0.5]).sumo.isna().all()
    assert measure([scenario])[0].verdict == Verdict.NONE
    weak = string("acc", 1, group={"max_acceleration": 0.02}, step=0.2)
    (row,) = measure_gains(weak, [0.5]).itertuples()
    assert np.isnan(row.sumo)
    assert row.problem == "an acceleration limit overruled the law"


@pytest.mark.parametrize(
    ("gains", "verdict"),
    [
        ([0.9, 0.5], "string stable from 0.1 to 1 rad/s"),
        ([1.001, 0.5], "no verdict, since the largest gain of 1.001 at 0.1 rad/s is too near 1"),
        ([0.9, np.nan], "no verdict, since it swung at 1 rad/s"),
        ([np.nan, np.nan], "no verdict, since it swung at every frequency"),
        ([1.1, np.nan], "string unstable, with a gain of 1.100 at 0.1 rad/s; it swung at 1 rad/s"),
    ],
)
def test_a_verdict_needs_its_evidence(gains, verdict):
    table = pd.DataFrame({"omega": [0.1, 1.0], "sumo": gains, "problem": "it swung"})
    assert MeasuredLaw("vehicles.0", "law", 20, 0, table).verdict.startswith(verdict)


def test_only_the_laws_that_need_it_are_measured_also_one_that_an_event_brings():
    switch = {"time": 5, "vehicle": "v1", "controller": Differencing}
    scenario = load_scenario(string("idm", 20, road={"kind": "ring"}, events=[switch], step=0.2))
    (law,) = measure_laws(scenario, mean_speed=5.52, predicted=True)
    assert (law.key, law.speed) == ("events.0", 5.5)
    assert law.gains.sumo.notna().all()
    assert law.gains.theory.isna().all()


def test_undisturbed_has_no_noise_and_no_event():
    bias = {"time": 1, "vehicle": "v1", "bias": {"gap": 3}}
    scenario = load_scenario(string("acc", group={"noise": {"gap": 1}}, events=[bias]))
    (outcome,) = simulate([undisturbed(scenario, 5, 0.1)])
    assert outcome.trajectories().speed.to_numpy() == pytest.approx(20, abs=1e-9)


def test_aliasing_is_named_only_for_a_difference_that_it_can_cause(tmp_path):
    held = string("ovm", 3, group={"period": 0.5}, leader=sine_leader(1.0), duration=90)
    claim = compared(held, tmp_path)[0][0]
    assert (claim.verdict, claim.tolerance.amount) == ("known difference", 0.01)
    assert claim.known_difference.startswith("Aliasing")
    assert not aliasing([0.5], 1.0, theory=1.0, sumo=1.2)
    assert not aliasing([0.0], 1.0, theory=1.0, sumo=1.02)


def test_the_sine_is_judged_behind_a_leader_with_a_dead_time_and_a_late_start(tmp_path):
    leader = sine_leader(0.8)
    leader["profile"]["start"] = 2
    scenario = string(group={"actuator_delay": 0.2}, leader=leader, duration=70)
    claim = compared(scenario, tmp_path)[0][0]
    assert (claim.code, claim.verdict) == ("claim.gain", "agrees")


def test_a_leader_that_cruises_by_design_excuses_nothing(tmp_path):
    scenario = string(leader=sine_leader(0.8, controller="acc"), duration=10)
    claims, notices = compared(scenario, tmp_path)
    assert [claim.known_difference for claim in claims] == ["", ""]
    assert "cruise" not in notices


def test_the_prediction_ends_at_the_first_event_whose_effects_excuse_nothing(tmp_path):
    shock = {"time": 20, "vehicle": "v1", "bias": {"gap": -30}}
    claims, notices = compared(string("acc", leader=sine_leader(1.0), events=[shock]), tmp_path)
    assert open_run(tmp_path).metrics["saturated_share"] > 0
    assert [(claim.verdict, claim.known_difference) for claim in claims] == [("agrees", "")] * 2
    assert "an event changed a vehicle at 20 s" in notices


@pytest.mark.parametrize(
    ("group", "spread", "verdicts", "notice"),
    [
        ({"period": 0.5}, 0.5, ["agrees"] * 2, "held command"),
        ({"actuator_delay": 0.3}, 0.5, ["agrees"] * 2, ""),
        ({"noise": {"gap": 0.1}}, 0, [], "noise is the only disturbance"),
    ],
)
def test_the_response_to_the_start(group, spread, verdicts, notice, tmp_path):
    scenario = string("acc", group=group, initial={"speed_spread": spread}, duration=15)
    claims, notices = compared(scenario, tmp_path)
    assert [claim.verdict for claim in claims] == verdicts
    assert notice in notices


def test_the_figure_marks_an_event_and_picks_out_its_vehicle():
    bias = {"time": 1, "until": 2, "vehicle": "v3", "bias": {"gap": 3}}
    figure = simulate([string("acc", 100, events=[bias], duration=3)])[0].plot()
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["at 1 s, v3: bias gap +3", "at 2 s, v3: undo bias gap +3", "v3"]
    upright = [line.get_xdata()[0] for line in figure.axes[0].lines if len(line.get_xdata()) == 2]
    assert upright == [1, 2]


def test_the_example_mpc_keeps_its_constraints():
    (outcome,) = simulate([ROOT / "examples" / "mpc.toml"])
    commands = outcome.trajectories().query("vehicle == 'v1'").law_command
    assert commands.max() == pytest.approx(1.0)
    assert commands.diff().abs().max() <= 2.0 * 0.5 + 1e-6
    assert outcome.metrics["min_gap"] > 2
