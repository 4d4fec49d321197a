"""The on-ramp study's gaps, and its page from a few short runs."""

import shlex
from functools import partial

import pytest

from stringwise.experiments import effect, load_scenario, study
from stringwise.experiments.effects.cases import make_cases
from stringwise.experiments.studies.on_ramp import measuring


def test_each_gap_is_the_default_or_the_next_tenth_that_is_string_stable():
    _, gaps = measuring.stable_laws(load_scenario("on-ramp"))
    assert list(gaps.time_gap) == [0.6, 0.9, 1.8]
    # The ACC's long waves grow unless ks g² + 2 kv g ≥ 2.
    assert list(gaps.smallest) == pytest.approx([0.2, 0.814, (21**0.5 - 1) / 2], abs=1e-3)


@pytest.mark.usefixtures("unrendered")
def test_the_page_opens_with_the_finding_and_its_command_has_the_same_laws(tmp_path, monkeypatch):
    short = {"duration": 20, "measure.begin": 5}
    monkeypatch.setattr(measuring, "effect", partial(effect, changes=short, jobs=1))
    monkeypatch.setattr(measuring, "SHARES", [1.0])
    monkeypatch.setattr(measuring, "SEEDS", 1)
    result = study("on-ramp", out=tmp_path)
    assert set(result.tables) == {"gaps", "effects", "runs", "capacities"}
    assert list(result.tables["runs"].status) == ["ok"] * 4
    assert result.findings["effect"].finding in result.report_path.read_text("utf-8")
    typed = make_cases("on-ramp", shlex.split(result.findings["command"])[6::2], [1], short, ())
    for case, own in zip(typed, result.findings["effect"].cases, strict=True):
        assert case.scenario.vehicles == own.scenario.vehicles
