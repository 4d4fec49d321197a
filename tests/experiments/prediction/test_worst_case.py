"""The worst case over a scenario's ranges, against closed forms and against the draws."""

import json
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from stringwise.cli.app import app
from stringwise.experiments import analyze, load_scenario, run
from stringwise.experiments.prediction import analysis as analysis_module
from stringwise.experiments.sweeps.measuring import _predict
from support import guided_pair, string


def ranged(time_gap=0.7, count=1, lag=(0.1, 0.5), delay=(0.02, 0.2), **tables):
    group, v2v = {"actuator_lag": list(lag)}, {"delay": list(delay)}
    return string("cacc", count, params={"time_gap": time_gap}, group=group, v2v=v2v, **tables)


def pair_gain(time_gap, lag, lag_ahead, delay):
    """The original CACC between unequal vehicles, from its equation."""
    s = 1j * np.geomspace(0.01, 20, 20000)
    feedback = 0.2 + 0.7 * s
    heard = s**2 * (lag_ahead * s + 1) * np.exp(-delay * s)
    return np.abs((feedback + heard) / (time_gap * s + 1) / (s**2 * (lag * s + 1) + feedback)).max()


def test_lucky_draws_are_stable_and_the_worst_case_is_not():
    found = [analyze(ranged(seed=seed)) for seed in range(4)]
    worst = found[0].worst_case
    assert sum(each.string_stable for each in found) == 3
    assert all(each.worst_case == worst for each in found)
    assert (worst.plant_stable, worst.string_stable) == (True, False)
    assert worst.values == {
        "v0": {"actuator_lag": 0.1},
        "v1": {"actuator_lag": 0.5, "v2v.delay": 0.2},
    }
    assert worst.peak_gain == pytest.approx(pair_gain(0.7, 0.5, 0.1, 0.2), abs=1e-6)
    gap = worst.smallest_stable_gap
    assert pair_gain(gap + 1e-4, 0.5, 0.1, 0.2) <= 1 < pair_gain(gap - 1e-4, 0.5, 0.1, 0.2)
    gap = worst.smallest_gap_among_equals
    assert pair_gain(gap + 1e-4, 0.5, 0.5, 0.2) <= 1 < pair_gain(gap - 1e-4, 0.5, 0.5, 0.2)
    assert (worst.smallest_stable_gap, gap) == pytest.approx((1.516, 0.866), abs=5e-4)
    for each in found:
        assert each.verdict.startswith("plant stable, string unstable for the worst pair")


def test_the_gap_that_equal_vehicles_need_is_too_short_for_some_draws():
    assert not analyze(ranged(0.87, 2, seed=19)).string_stable


@settings(max_examples=5)
@given(
    lags=st.lists(st.integers(5, 60), min_size=2, max_size=2, unique=True).map(sorted),
    delay=st.integers(3, 30),
    seed=st.integers(0, 1000),
)
def test_at_the_worst_cases_gap_every_draw_is_stable(lags, delay, seed):
    ranges = {"lag": [lag / 100 for lag in lags], "delay": (0.02, delay / 100), "count": 4}
    gap = analyze(ranged(**ranges)).worst_case.smallest_stable_gap
    assert analyze(ranged(gap + 1e-4, seed=seed, **ranges)).strictly_string_stable


def test_without_ranges_there_is_none():
    for scenario in (string(), ranged(lag=(0.3, 0.3), delay=(0.1, 0.1))):
        found = analyze(scenario)
        assert found.worst_case is found.as_dict()["worst_case"] is None
        assert found.verdict == "string stable"


def test_a_range_that_reaches_plant_instability():
    """Lemma 1: the lag must stay below kd1 / kp = 3.5 s."""
    found = analyze(ranged(lag=(0.1, 3.6), delay=(0.1, 0.1)))
    assert found.plant_stable
    assert found.worst_case.verdict == "plant unstable"
    assert found.worst_case.values["v1"] == {"actuator_lag": 3.6}
    assert found.worst_case.smallest_stable_gap is None


def test_a_string_that_looks_backward_is_searched_whole():
    worst = analyze(guided_pair([0.0, 0.8], [0.0, 0.6], 1.5, 0.5)).worst_case
    at = [worst.values[name]["sensor_delay"] for name in ("v1", "v0")]
    assert (worst.over, worst.plant_stable, at[1]) == ("strings", False, 0.6)
    assert not analyze(guided_pair(*at, 1.5, 0.5)).plant_stable


def test_a_platoon_that_hears_its_head_is_no_better_than_its_corner():
    def platoon(lag, ahead):
        return string("path-cacc", 6, group={"actuator_lag": lag}, leader={"actuator_lag": ahead})

    worst = analyze(platoon([0.1, 0.5], [0.1, 0.5])).worst_case
    assert worst.over == "strings"
    assert worst.peak_gain >= analyze(platoon(0.5, 0.1)).peak_gain - 1e-9 > 1


def test_on_a_ring_what_pairs_amplify_can_make_it_unstable():
    road = {"kind": "ring", "circumference": 130}
    worst = analyze(ranged(0.5, 12, lag=(0.3, 0.3), delay=(0.0, 0.3), road=road)).worst_case
    assert worst.verdict == "plant unstable"
    assert list(worst.values.values()) == [{"v2v.delay": 0.3}] * 12


def test_a_sweep_does_not_search_but_says_that_it_has_draws(monkeypatch):
    monkeypatch.delattr(analysis_module, "find_worst_case")
    row = _predict(load_scenario(ranged()))
    assert row["theory_reason"] is None
    assert row["theory_notes"][0]["code"] == "analysis.drawn"


def test_the_terminal_and_the_report_give_the_worst_case_first(tmp_path):
    result = run(ranged(duration=2), out=tmp_path)
    worst = asdict(result.analysis.worst_case)
    assert result.summary["theory"]["worst_case"] == worst
    command = ["analyze", str(tmp_path / "scenario.toml")]
    assert json.loads(CliRunner().invoke(app, [*command, "--json"]).stdout)["worst_case"] == worst
    needed = f"{worst['smallest_stable_gap']:.3f} s"
    for text in (CliRunner().invoke(app, command).stdout, result.report_path.read_text("utf-8")):
        assert text.index("string unstable for the worst pair") < text.index("as drawn")
        assert text.index(needed) < text.index("Steady speed")
        assert "0.866 s" in text
        assert "v1: actuator_lag = 0.5, v2v.delay = 0.2" in text
