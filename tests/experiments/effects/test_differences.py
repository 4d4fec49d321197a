"""The statistics and the words of an effect, on made-up runs."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stringwise.controllers.notes import note, texts
from stringwise.experiments.effects.cases import make_cases
from stringwise.experiments.effects.differences import MEASURES, paired_effects
from stringwise.experiments.effects.notes import doubts_on, notes_on
from stringwise.experiments.effects.wording import cell, finding
from stringwise.experiments.measurement.frames import one_row

BASE = [1000, 2000, 3000, 4000]


def runs_of(base, *treated):
    """Throughput and delay by seed, at even shares up to 1. None is a run that failed."""
    return [
        {"controller": "acc" if n else "baseline", "share": n / len(treated), "seed": seed}
        | {"status": "failed" if value is None else "ok", "reason": "it broke", "caveats": []}
        | {"throughput": value, "mean_delay": value}
        for n, values in enumerate([base, *treated])
        for seed, value in enumerate(values)
    ]


def effects_of(runs):
    frame = pd.DataFrame(runs)
    return paired_effects(frame.reindex(columns=list(dict.fromkeys([*frame, *MEASURES]))))


def throughput(*values):
    return one_row(effects_of(runs_of(*values)), measure="throughput")


def told(runs):
    cases = make_cases("on-ramp", "acc", [1], {}, ())
    return texts(notes_on(cases, runs, effects_of(runs))), finding(
        effects_of(runs), doubts_on(runs)
    )


@settings(max_examples=10)
@given(st.lists(st.integers(-500, 500), min_size=2, max_size=4, unique=True))
def test_the_interval_is_that_of_the_paired_t_test(changes):
    base = BASE[: len(changes)]
    treated = np.add(base, changes)
    row, test = throughput(base, treated), stats.ttest_rel(treated, base)
    assert (row["low"], row["high"]) == pytest.approx(tuple(test.confidence_interval()))
    assert (row["verdict"] == "no clear effect") == (test.pvalue > 0.05)


@pytest.mark.parametrize(("sign", "verb"), [(1, "raises"), (-1, "lowers")])
def test_pairing_finds_a_small_effect_among_large_differences_of_the_seeds(sign, verb):
    _, text = told(runs_of(BASE, BASE + sign * np.array([9, 10, 11, 10])))
    assert f"acc {verb} throughput by 10.0\xa0veh/h (8.70 to 11.3)" in text


def test_an_interval_that_holds_zero_is_no_clear_effect():
    values = BASE, [1100, 1950, 3020, 4000]
    assert cell(throughput(*values)).startswith("no clear effect: +17.5 (")
    assert "has no clear effect on throughput" in told(runs_of(*values))[1]


def test_one_seed_is_never_an_effect():
    row, (notes, text) = throughput([1000], [1900]), told(runs_of([1000], [1900]))
    assert np.isnan(row["low"])
    assert cell(row) == "one seed, no interval: +900"
    assert notes[0].startswith("One seed gives no interval")
    assert text.startswith("One seed gives no interval")
    assert "raises" not in text


def test_seeds_that_change_nothing_count_no_more_than_one():
    assert throughput([1000] * 4, [1100] * 4)["verdict"] == "no interval"


def test_a_few_seeds_without_a_collision_do_not_show_that_there_are_none():
    effects = effects_of([run | {"collisions": 0} for run in runs_of(BASE, BASE)])
    most = 100 * stats.binomtest(0, 4).proportion_ci().high
    words = f"none in 4 seeds; up to {most:.0f}\xa0% of runs may have one"
    assert cell(one_row(effects, measure="collisions")) == words
    assert cell(one_row(effects, measure="throughput")) == "no difference in 4 seeds"


def test_a_failed_run_on_either_side_drops_its_pair():
    values = [None, 2000, 3000, 4000], [9999, 2010, 3030, None]
    row, (notes, text) = throughput(*values), told(runs_of(*values))
    assert (row["pairs"], row["baseline"], row["mean"], row["difference"]) == (2, 2500, 2520, 20)
    assert "in 2 of 8 runs (the baseline; acc at 100\xa0%)" in notes[0]
    assert text.index("acc, with runs that failed") < text.index("throughput")
    assert "no effect was measured" in told(runs_of([1, 2], [None, None]))[1]


def test_a_smaller_share_that_goes_the_other_way_is_named():
    steps = np.array([9, 10, 11, 10])
    text = finding(effects_of(runs_of(BASE, BASE - steps, BASE + steps)), {})
    assert "it lowers throughput at 50\xa0%" in text


def test_a_road_that_carried_its_demand_says_so():
    runs = [run | {"due": 100, "arrived_vehicles": 70} for run in runs_of([1, 2], [5, 7])]
    assert told(runs)[0] == []
    runs[3]["arrived_vehicles"] = 98
    assert "acc, with the demand limiting the flow," in told(runs)[1]


def test_caveats_are_gathered_and_stand_before_the_number():
    runs = runs_of(BASE, BASE + np.array([9, 10, 11, 10]))
    runs[4] |= {"collisions": 2, "caveats": [note("traffic.discarded", count=1).as_dict()]}
    runs[5] |= {"envelope_share": 0.4, "caveats": [note("traffic.discarded", count=12).as_dict()]}
    notes, text = told(runs)
    assert len(notes) == 3
    assert notes[0] == "Vehicles collided in 1 of 8 runs (acc at 100\xa0%)."
    assert notes[2].startswith(
        "A note in 2 of 8 runs (acc at 100\xa0%), as in the first: Discarded"
    )
    assert "acc, with collisions and with the safety envelope often deciding, raises" in text
