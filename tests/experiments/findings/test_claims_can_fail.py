"""Each kind of claim agrees for the right controller, and fails for one that is made wrong.

The wrong controller really drives in SUMO. Its run is then judged by the right one's scenario.
"""

from dataclasses import replace

import pytest

from stringwise.experiments import analyze, load_scenario, open_run, run
from stringwise.experiments.findings.assessment import assess
from stringwise.experiments.findings.measured import gain_claims
from stringwise.experiments.measurement.black_boxes import measure_laws
from support import string

GAP = "vehicles.0.params.time_gap"
ROAD = {
    "duration": 100,
    "step": 0.2,
    "road": {"length": 200},
    "demand": {"main": 6000},
    "vehicles": [{"controller": "dc-cacc", "params": {"time_gap": 0.6}}],
    "measure": {"begin": 20},
    "record": {"vehicles": []},
}
IN_TIME = {"claim.largest-difference", "claim.rms-difference"}


@pytest.mark.parametrize(
    ("scenario", "wrong", "codes"),
    [
        ("sine-cacc", {"vehicles.0.params.kd1": 0.5}, {"claim.gain"}),
        ("brake-dc-cacc", {GAP: 0.7}, IN_TIME),
        ("guided-pair", {"leader.params.backward_gain": 0.3}, {"claim.reference-gain", *IN_TIME}),
        ("merge-guided", {"leader.params.cruise_gain": 0.2}, IN_TIME),
        ("merge-dc-cacc", {GAP: 0.62}, {"claim.fall-back"}),
        (
            string(count=4, road={"kind": "merge"}, initial={"spacing": 70}, duration=80),
            {GAP: 0.65},
            {"claim.close-up"},
        ),
        ("ring-cacc", {GAP: 1.03}, {"claim.ring-speed"}),
        (
            "rsu-exact",
            {"vehicles.1.params.kv": 0.4},
            {"claim.before-command", "claim.after-command"},
        ),
        ("ring-rsu", {"vehicles.1.params.standstill": 3}, {"claim.commanded-ring-speed"}),
        (ROAD, {GAP: 0.65}, {"claim.capacity"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_claim_fails_when_the_controller_is_wrong(scenario, wrong, codes, tmp_path):
    right = run(scenario, out=tmp_path / "right", report=False)
    verdicts = {(claim["code"], claim["verdict"]) for claim in right.summary["claims"]}
    assert {code for code, _ in verdicts} >= codes
    assert {verdict for _, verdict in verdicts} == {"agrees"}

    folder = run(load_scenario(scenario, wrong), out=tmp_path / "wrong", report=False).folder
    right.scenario.save(folder)
    if (commands := open_run(folder).commands).size:  # the unit has also sent the wrong gain
        commands.assign(kv=right.commands.kv[0]).to_csv(folder / "commands.csv", index=False)
    misjudged = open_run(folder)
    found = assess(
        replace(misjudged, summary=misjudged.summary | {"theory": right.summary["theory"]})
    )
    assert {claim.code for claim in found.claims if claim.verdict == "differs"} >= codes
    said = [each.code for each in found.finding]
    assert "verdict.unexplained" in said
    assert "agrees" not in found.text


def test_a_measured_gain_fails_against_the_theory_of_another_law():
    sampled = load_scenario(string("acc", group={"period": 0.1}))
    (law,) = measure_laws(sampled, 20, predicted=True)
    assert [claim.verdict for claim in gain_claims(law)] == ["agrees"]
    other = analyze(string("acc", 1, params={"kv": 0.3})).string
    gains = law.gains.assign(theory=abs(other.response(law.gains.omega)[1]))
    assert [claim.verdict for claim in gain_claims(replace(law, gains=gains))] == ["differs"]
