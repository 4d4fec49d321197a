import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stringwise.experiments import sweep
from stringwise.experiments.measurement.frames import one_row
from stringwise.experiments.measurement.intervals import mean_intervals
from stringwise.experiments.sweeps.result import COUNTED
from support import string

GAP = "vehicles.0.params.time_gap"
STOP = {"speed": 20, "profile": {"kind": "piecewise", "times": [1], "accelerations": [-4]}}


def braking(count):
    return string("acc", count, group={"actuator_lag": [0.1, 1.0]}, leader=STOP, duration=12)


def intervals_of(samples):
    runs = pd.DataFrame(samples).T.melt(var_name="point", value_name="events")
    return mean_intervals(runs, ["point"], ["events"], counts=["events"])


def test_rare_collisions_have_the_exact_interval_of_a_probability(tmp_path):
    result = sweep(braking(1) | {"seed": 52}, {GAP: [1.95, 2.4]}, seeds=20, jobs=1, out=tmp_path)
    table = pd.read_csv(tmp_path / "tables" / "intervals.csv")
    expected = np.array([[0.15, 0.032, 0.379], [0, 0, 0.168]])
    for measure in ("collisions", "any_collision"):
        found = table.loc[table.measure == measure, ["mean", "low", "high"]]
        assert found.to_numpy() == pytest.approx(expected, abs=5e-4)
    counted = table[table.measure.isin(COUNTED)].dropna()
    assert {"teleports", "theory_string_stable"} <= set(counted.measure)
    assert len(counted.query("0 <= low <= mean <= high and high > 0")) == len(counted)

    band = result.plot("collisions").axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert np.unique(band) == pytest.approx([0, 0.032, 0.168, 0.379], abs=5e-4)
    page = result.report_path.read_text("utf-8").replace("\xa0", " ")
    assert "0.15 (0.0321 to 0.379)" in page
    assert "3 of 20 seeds (time gap 1.95 s): a probability of 3.21 to 37.9 %" in page
    assert "may still be 16.8 %" in page


def test_with_several_pairs_in_a_run_the_mean_stays_a_count(tmp_path):
    result = sweep(braking(4), {GAP: [1.8]}, seeds=20, jobs=1, out=tmp_path, report=False)
    pairs = result.results.collisions.astype(int)
    assert pairs.max() > 1 > pairs.min()
    count, chance = (one_row(result.intervals, measure=m) for m in ("collisions", "any_collision"))
    assert count["low"] < count["mean"] == pytest.approx(pairs.mean())
    assert count["high"] > count["mean"] > chance["mean"] == pytest.approx((pairs > 0).mean())
    exact = stats.binomtest(int((pairs > 0).sum()), 20).proportion_ci()
    assert (chance["low"], chance["high"]) == pytest.approx(tuple(exact))


def test_every_number_of_hits_has_the_exact_interval_and_failed_runs_do_not_count():
    table = intervals_of([[1.0] * hits + [0.0] * (7 - hits) + [np.nan] for hits in range(8)])
    exact = [stats.binomtest(hits, 7).proportion_ci() for hits in range(8)]
    assert table[["low", "high"]].to_numpy() == pytest.approx(np.array(exact))
    assert intervals_of([[0.0, np.nan], [np.nan, np.nan]])[["low", "high"]].isna().all(axis=None)


def test_a_count_that_is_never_zero_keeps_students_interval():
    table = intervals_of([values := [98.0, 103.0, 100.0], [4.0, 4.0, 4.0]])
    expected = [stats.ttest_1samp(values, 0).confidence_interval(), (4, 4)]
    assert table[["low", "high"]].to_numpy() == pytest.approx(np.array(expected))


@pytest.mark.parametrize(("chance", "more"), [(0.05, 1), (0.15, 1), (0.3, 3), (0.7, 1), (1, 5)])
def test_the_interval_covers_the_mean_of_events_that_come_in_clusters(chance, more):
    """Seeds that show no cluster must give the interval of a probability, so they cannot."""
    random, shape = np.random.default_rng(0), (2000, 20)
    samples = (random.random(shape) < chance) * (1.0 + random.poisson(more, shape))
    table, mean = intervals_of(samples), chance * (1 + more)
    assert ((table.low <= mean) & (mean <= table.high))[samples.max(axis=1) > 1].mean() > 0.935
    assert (table.low >= 0).all()


@pytest.mark.xfail(strict=True, reason="seeds without a pile-up cannot show how large one is")
def test_the_interval_covers_the_mean_of_rare_clusters_in_all_samples():
    random, shape = np.random.default_rng(0), (2000, 20)
    table = intervals_of((random.random(shape) < 0.05) * (1.0 + random.poisson(5, shape)))
    assert ((table.low <= 0.3) & (table.high >= 0.3)).mean() > 0.935
