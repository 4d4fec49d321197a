"""The estimator against strings that SUMO drove."""

import numpy as np
import pytest

from stringwise.controllers import InputError
from stringwise.controllers.estimation.acc_fit import estimate_acc
from stringwise.controllers.estimation.acc_priors import PRIORS
from stringwise.controllers.estimation.acc_replay import NAMES, plant_stable, replay
from stringwise.experiments import analyze, simulate
from support import sample, string

LAWS = {
    "paper": (0.4, 0.2, 1.2, 2.0, 0.2, 0.2),
    "sluggish": (0.1, 0.4, 1.8, 3.0, 0.45, 0.5),
    "damped": (0.2, 1.0, 1.2, 2.0, 0.2, 0.2),
}
MANOEUVRE = {"kind": "piecewise", "times": [20, 24, 40, 44], "accelerations": [-1.5, 0, 1.5, 0]}


def truth(law):
    return dict(zip(NAMES, LAWS[law], strict=True))


def response_of(law):
    return {name: truth(law)[name] for name in NAMES[4:]}


def scenario(values, **vehicle):
    params = {name: values[name] for name in NAMES[:4]}
    group = {name: values[name] for name in NAMES[4:]} | vehicle
    leader = {"speed": 20, "profile": MANOEUVRE}
    return string("acc", 1, params=params, group=group, leader=leader, duration=90)


@pytest.fixture(scope="module")
def records():
    """Rows of time, speed, predecessor's speed and gap."""
    scenarios = {law: scenario(truth(law)) for law in LAWS}
    scenarios["saturated"] = scenario(truth("paper"), max_acceleration=1.1)
    found = {}
    for name, outcome in zip(scenarios, simulate(scenarios.values()), strict=True):
        wide = outcome.trajectories().pivot(index="time", columns="vehicle")
        found[name] = np.array([wide.index, wide.speed.v1, wide.speed.v0, wide.gap.v1])
    return found


def noisy(record, seed):
    noise = np.random.default_rng(seed).standard_normal(record.shape)
    return record + noise * np.array([[0.0], [0.1], [0.1], [0.3]])


def misses(estimates, law, names):
    """In standard errors."""
    true = truth(law)
    return np.array([[(e.values[n] - true[n]) / e.errors[n] for n in names] for e in estimates])


@pytest.mark.parametrize("law", LAWS)
def test_the_replay_is_what_sumo_did(records, law):
    speed, gap = replay(truth(law), *records[law])
    assert np.abs(speed - records[law][1]).max() < 0.01
    assert np.abs(gap - records[law][3]).max() < 0.02


@pytest.mark.parametrize("law", sample(["paper"], LAWS))
def test_one_manoeuvre_identifies_the_law_once_delay_and_lag_are_known(records, law):
    names = NAMES[:3]
    # The other two laws show too little of their ks for 10 %; their errors must say so.
    precise = names if law == "paper" else names[1:]
    found = [estimate_acc(*noisy(records[law], s), known=response_of(law)) for s in range(20)]
    for estimate in found:
        assert all(estimate.values[n] == pytest.approx(truth(law)[n], rel=0.1) for n in precise)
        assert not estimate.unidentified
    spread = np.sqrt(np.mean(misses(found, law, names) ** 2, axis=0))
    assert ((spread > 0.4) & (spread < 1.3)).all()


@pytest.mark.parametrize("law", sample(["paper"], LAWS))
def test_errors_are_calibrated_with_nothing_known(records, law):
    found = [estimate_acc(*noisy(records[law], seed)) for seed in range(20)]
    spread = np.sqrt(np.mean(misses(found, law, NAMES) ** 2, axis=0))
    assert ((spread > 0.3) & (spread < 1.4)).all()
    assert all(e.values["time_gap"] == pytest.approx(LAWS[law][2], rel=0.02) for e in found)
    if law == "paper":  # its weak kv cancels against delay and lag
        assert all("kv" in estimate.unidentified for estimate in found)


def test_errors_widen_for_a_car_that_departs_from_the_law(records):
    known = response_of("paper")
    clean, limited = (estimate_acc(*records[n], known=known) for n in ("paper", "saturated"))
    assert limited.errors["ks"] > 5 * clean.errors["ks"]
    assert np.abs(misses([limited], "paper", NAMES[:4])).max() < 3
    assert "ks" in limited.unidentified


def test_steady_driving_identifies_nothing_but_keeps_the_gap(records):
    for seed in range(10):
        estimate = estimate_acc(*noisy(records["paper"][:, :195], seed))
        assert estimate.unidentified == NAMES
        assert estimate.values["ks"] == pytest.approx(PRIORS["ks"].median, rel=0.01)
    gaps = [20 * d["time_gap"] + d["standstill"] for d in estimate.draws(200, rng())]
    assert np.abs(np.array(gaps) - 26).max() < 1.5


def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("count", [0, 1, 30])
def test_too_little_data_is_no_error(records, count):
    estimate = estimate_acc(*records["paper"][:, :count])
    assert estimate.unidentified == NAMES
    assert np.isnan(estimate.speed_rmse)
    assert len(estimate.draws(5, rng())) == 5


def test_holes_jitter_disorder_and_a_late_start_do_no_harm(records):
    record, random = records["sluggish"], rng()
    time = random.uniform(22, 90, 500)  # from the middle of the braking
    time = time[(time < 50) | (time > 58)]
    rough = np.array([np.interp(time, record[0], row) for row in record])
    rough[1:][random.random((3, len(time))) < 0.1] = np.nan
    values = estimate_acc(*rough, known=response_of("sluggish")).values
    assert [values[name] for name in NAMES[:3]] == pytest.approx(LAWS["sluggish"][:3], rel=0.03)


@pytest.mark.parametrize("interval", [0.01, 0.04, 0.5])
def test_the_sampling_rate_does_not_matter(records, interval):
    record, time = records["paper"], np.arange(0, 90, interval)
    resampled = [np.interp(time, record[0], row) for row in record]
    values = estimate_acc(*resampled, known=response_of("paper")).values
    assert [values[name] for name in NAMES[:3]] == pytest.approx(LAWS["paper"][:3], rel=0.04)


def test_a_cut_in_starts_a_new_stretch(records):
    record = records["paper"]
    joined = np.hstack([record[:, :260], record[:, 100:] + np.array([[16.0], [0], [0], [0]])])
    assert abs(joined[3, 260] - joined[3, 259]) > 5
    assert estimate_acc(*joined).speed_rmse < 0.05


def test_a_warm_start_ends_at_the_same_place(records):
    record = noisy(records["damped"], 0)
    cold, warm = estimate_acc(*record), estimate_acc(*record, start=estimate_acc(*record[:, :300]))
    assert all(abs(warm.values[n] - cold.values[n]) < 0.2 * cold.errors[n] for n in NAMES)


def test_draws_are_in_bounds_and_correlated(records):
    estimate = estimate_acc(*noisy(records["paper"], 1))
    draws = np.array([list(draw.values()) for draw in estimate.draws(500, rng())])
    for name, column in zip(NAMES, draws.T, strict=True):
        assert PRIORS[name].low <= column.min() <= column.max() <= PRIORS[name].high
    assert draws[:, 2].std() == pytest.approx(estimate.errors["time_gap"], rel=0.2)
    assert np.corrcoef(draws[:, 0], draws[:, 1])[0, 1] < -0.8


def test_the_quick_stability_test_agrees_with_the_roots():
    sets = rng().uniform([0.05, 0, 0.2, 1, 0, 0], [2, 2, 2, 3, 0.8, 0.8], (12, 6))
    exact = [
        analyze(scenario(dict(zip(NAMES, s, strict=True)))).plant_stable for s in sets.tolist()
    ]
    assert plant_stable(sets).tolist() == exact
    assert len(set(exact)) == 2


def test_wrong_arguments_are_explained():
    with pytest.raises(InputError, match="one length"):
        estimate_acc([0, 1], [1], [1, 1], [2, 2])
    with pytest.raises(InputError, match="Did you mean 'sensor_delay'"):
        estimate_acc([], [], [], [], known={"sensor_dealy": 0.2})
