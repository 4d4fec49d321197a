"""Scenarios over seeds, in real SUMO."""

import pytest

from stringwise.experiments import simulate
from stringwise.experiments.measurement import seeds
from stringwise.experiments.measurement.seeds import run_seeds
from support import string


def disturbed(law, followers=2):
    return string(law, followers, duration=5, initial={"speed_spread": 1.0})


def test_each_row_holds_its_case_its_seed_and_the_metrics_of_that_run():
    runs = run_seeds(disturbed, [{"law": "cacc"}, {"law": "dc-cacc", "seed": 7}], 2)
    assert list(runs)[:2] == ["law", "seed"]
    assert list(zip(runs.law, runs.seed, strict=True)) == [("cacc", 0), ("cacc", 1), ("dc-cacc", 7)]
    assert runs.sigma_a.nunique() == 3
    (alone,) = simulate([disturbed("dc-cacc") | {"seed": 7}])
    assert runs.sigma_a[2] == pytest.approx(alone.metrics["sigma_a"])


def test_a_measure_adds_and_replaces_columns_in_order_across_batches(monkeypatch):
    def measure(outcome):
        return {"seen": outcome.trajectories().vehicle.nunique(), "min_gap": outcome.scenario.seed}

    monkeypatch.setattr(seeds, "_VEHICLES_AT_ONCE", 7)
    cases, fractions = [{"law": "cacc", "followers": n} for n in (3, 1)], []
    runs = run_seeds(disturbed, cases, 2, measure, lambda _, fraction: fractions.append(fraction))
    assert list(runs.seen) == [4, 4, 2, 2]
    assert list(runs.min_gap) == [0, 1, 0, 1]
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_no_cases_give_no_rows():
    assert run_seeds(disturbed, [], 3).empty
