"""The on-ramp study's gaps, and the study, run once in real SUMO."""

import shlex
from itertools import pairwise

import pytest

from stringwise.experiments import load_scenario
from stringwise.experiments.effects.cases import make_cases
from stringwise.experiments.studies.on_ramp import measuring
from stringwise.experiments.studies.on_ramp.study import claims
from support import sample

NAME = "on-ramp"


def test_each_gap_is_the_default_or_the_next_tenth_that_is_string_stable():
    _, gaps = measuring.stable_laws(load_scenario("on-ramp"))
    assert list(gaps.time_gap) == [0.6, 0.9, 1.8]
    # The ACC's long waves grow unless ks g² + 2 kv g ≥ 2.
    assert list(gaps.smallest) == pytest.approx([0.2, 0.814, (21**0.5 - 1) / 2], abs=1e-3)


def test_the_page_opens_with_the_finding_and_every_run_ends_without_a_collision(result):
    assert set(result.tables) == {"gaps", "effects", "runs", "capacities"}
    runs = result.tables["runs"]
    assert list(runs.status) == ["ok"] * sample(8, 65)
    assert runs.collisions.sum() == 0
    assert f"collide in none of the {len(runs)} runs" in result.finding
    assert result.findings["effect"].finding in result.report_path.read_text("utf-8")


def test_the_pages_command_has_the_same_runs(result):
    effect, words = result.findings["effect"], shlex.split(result.findings["command"])[3:]

    def values(option):
        return [value for name, value in pairwise(words) if name == option]

    changes = {key: float(value) for key, value in (text.split("=") for text in values("--set"))}
    typed = make_cases(NAME, values("--controller"), values("--shares")[0], changes, ())
    assert values("--seeds") == [str(effect.seeds)]
    for case, own in zip(typed, effect.cases, strict=True):
        assert case.scenario.vehicles == own.scenario.vehicles
        assert case.scenario.duration == own.scenario.duration


def test_no_run_exceeds_its_capacity_and_one_that_did_would_fail_the_claim(result):
    assert [claim.verdict for claim in result.claims] == ["agrees"]
    runs = result.tables["runs"].copy()
    runs.loc[runs.index[-1], "throughput"] = 5000
    assert [claim.verdict for claim in claims(result.findings | {"runs": runs})] == ["differs"]
