"""Verdicts and errors against cars of known law, which benchmarks/verdicts.py integrates."""

import runpy
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from stringwise.controllers import lookup
from stringwise.controllers.estimation import estimate_acc, replay
from stringwise.controllers.estimation.acc_priors import PRIORS
from stringwise.controllers.estimation.acc_replay import NAMES, speed_response
from stringwise.controllers.estimation.following import excited_band, stretches
from stringwise.controllers.estimation.law_fit import estimate_law
from stringwise.controllers.estimation.verdicts import OMEGA, acc_stability, judge
from stringwise.experiments.fitting.gains import linearised
from support import ROOT

benchmark = SimpleNamespace(**runpy.run_path(str(ROOT / "benchmarks" / "verdicts.py")))

STABLE = (0.1, 0.6, 2.5, 3.0, 0.2, 0.3)
UNSTABLE = (0.08, 0.15, 1.0, 3.0, 0.2, 0.3)  # amplifies below 0.4 rad/s
RESONANT = (0.1, 1.1, 1.5, 3.0, 0.4, 0.4)  # amplifies only around 1.3 rad/s


def waves(time, periods=(23, 41, 67, 110)):
    return 18 + sum(1.2 * np.sin(2 * np.pi * time / period + period) for period in periods)


def records(law, leader, seconds, rate, wander=0.0, noise=(0.1, 0.1, 0.3), count=6):
    rng, time = np.random.default_rng(0), np.arange(0, seconds, benchmark.STEP)
    ahead = np.tile(leader(time), (count, 1)).T
    push = wander * np.column_stack([benchmark.drift(rng, len(time), 1.0) for _ in range(count)])
    speed, gap = benchmark.drive(np.tile(law, (count, 1)), ahead, push)
    clean = np.array([np.tile(time, (count, 1)).T, speed, ahead, gap]).transpose(2, 0, 1)
    clean = clean[..., :: round(1 / benchmark.STEP / rate)]
    return clean + np.array([0, *noise])[:, None] * rng.standard_normal(clean.shape)


def misses(estimates, law):
    """In standard errors."""
    return np.array(
        [
            [(e.values[n] - true) / e.errors[n] for n, true in zip(NAMES, law, strict=True)]
            for e in estimates
        ]
    )


def behind(leader, time):
    return stretches(time, np.full_like(time, 18.0), leader, np.full_like(time, 30.0))


def verdict_on(laws, periods):
    time = np.arange(0, 600, 0.1)
    # Swelling and fading, so that the record's ends add no other frequencies.
    leader = 18 + (waves(time, periods) - 18) * np.hanning(len(time))
    gains = np.abs(speed_response(np.array(laws), OMEGA))
    return judge(gains, OMEGA, behind(leader, time), [])


def test_stable_cars_logged_once_a_second_are_stable_with_honest_errors():
    logs = records(STABLE, waves, 400, rate=1)
    estimates = [estimate_acc(*log) for log in logs]
    for estimate, log in zip(estimates, logs, strict=True):
        found = acc_stability(estimate, *log)
        assert found.verdict == "string stable"
        assert found.band[1] < np.pi
    assert np.abs(misses(estimates, STABLE)).max() < 3.5


def test_coarse_samples_lose_none_of_the_predecessors_motion():
    (log,) = records(STABLE, lambda t: waves(t, [8]), 100, rate=1, noise=(0, 0, 0), count=1)
    speed, _ = replay(dict(zip(NAMES, STABLE, strict=True)), *log)
    assert np.abs(speed - log[1])[40:].max() < 0.01  # straight lines between them miss by 0.04


def test_a_car_that_wanders_behind_a_steady_leader_shows_nothing():
    law = (0.1, 0.9, 1.6, 3.0, 0.2, 0.3)
    for log in records(law, lambda t: np.full_like(t, 20.0), 30, rate=10, wander=0.3):
        estimate = estimate_acc(*log)
        found = acc_stability(estimate, *log)
        assert (found.verdict, found.band) == ("undecided", None)
        assert "predecessor" in found.reason
        assert estimate.unidentified == NAMES
        assert estimate.values["kv"] == pytest.approx(PRIORS["kv"].median, rel=0.01)


def test_errors_allow_for_wander_behind_a_lively_leader():
    logs = records(UNSTABLE, waves, 200, rate=5, wander=0.2, count=12)
    spread = np.sqrt(np.mean(misses([estimate_acc(*log) for log in logs], UNSTABLE) ** 2, axis=0))
    assert (spread < 1.6).all()
    assert (spread[:2] > 0.5).all()  # the others lean on priors that happen to suit this car


def test_noise_never_passes_for_motion():
    rng = np.random.default_rng(0)
    for _ in range(100):
        time = np.arange(0, rng.uniform(20, 200), 1 / rng.choice([1, 2, 5, 10, 25]))
        leader = 20 + rng.uniform(0, 0.5) * rng.standard_normal(len(time))
        assert excited_band(behind(leader, time)) is None


def test_the_band_holds_the_leaders_wave_and_ends_with_the_sampling():
    rng = np.random.default_rng(0)
    for _ in range(30):
        rate, period = rng.choice([1, 2, 10]), rng.uniform(8, 60)
        time = np.arange(0, 200, 1 / rate)
        leader = waves(time, [period]) + 0.1 * rng.standard_normal(len(time))
        low, high = excited_band(behind(leader, time))
        assert 0.99 * np.pi / 200 < low < 2 * np.pi / period < high < np.pi * rate


@pytest.mark.parametrize(
    ("laws", "periods", "verdict", "reason"),
    [
        ([STABLE], (10, 60), "string stable", None),
        ([UNSTABLE], (10, 60), "string unstable", None),
        ([RESONANT], (5, 60), "string unstable", None),
        ([RESONANT], (30, 60), "undecided", "exceeds 1 only outside"),
        ([UNSTABLE], (4,), "undecided", "exceeds 1 only outside"),
        ([STABLE], (2,), "undecided", "falls from 1 outside"),
        ([STABLE] * 9 + [UNSTABLE], (10, 60), "undecided", "90% of the laws"),
    ],
)
def test_a_verdict_needs_agreement_within_the_band(laws, periods, verdict, reason):
    found = verdict_on(laws, periods)
    assert found.verdict == verdict
    assert reason in found.reason if reason else found.reason is None


def test_no_verdict_rests_on_a_bound_unless_the_value_was_given():
    (log,) = records(UNSTABLE, waves, 100, rate=5, count=1)
    estimate = estimate_acc(*log)
    given = replace(estimate, values=estimate.values | {"kv": PRIORS["kv"].low}, unidentified=())
    assert acc_stability(given, *log).verdict == "string unstable"
    found = acc_stability(replace(given, unidentified=("kv",)), *log)
    assert (found.verdict, found.reason) == ("undecided", "the fit ran to the bound of kv")


def test_a_small_part_of_the_benchmark():
    """The limits are the benchmark's, widened by what chance does to 40 short records."""
    cars = benchmark.run(40, seed=2, longest=400.0)
    lively = cars[cars.leader != "steady"]
    assert cars.wrong.sum() <= 1
    assert cars.decided.sum() == lively.decided.sum() >= 0.55 * len(lively)
    assert 0.85 <= lively.filter(like="covers_").to_numpy().mean() <= 0.97


@pytest.mark.parametrize("law", ["idm", "ovm"])
def test_the_benchmarks_other_laws_are_the_built_in_ones(law):
    car = benchmark.draw_law(law, np.random.default_rng(0), stable=False)
    (peak,) = benchmark.peak_gains(law, np.array([list(car["truth"].values())]), car["cruise"])
    vehicle = linearised(lookup(law)(), car["truth"], car["cruise"])
    assert np.abs(vehicle.transfer(1j * OMEGA)).max() == pytest.approx(peak, rel=0.01)


def test_a_long_record_does_not_make_another_laws_errors_too_small():
    """With beta near kappa the gap error stays near zero, and hardly shows alpha."""
    law = {"alpha": 0.56, "beta": 0.41, "kappa": 0.6, "standstill": 4.7}
    law |= {"sensor_delay": 0.22, "actuator_lag": 0.18}
    linear = (0.56 * 0.6, 0.41, 1 / 0.6, 4.7, 0.22, 0.18)
    (log,) = records(linear, waves, 400, rate=5, noise=(0.1, 0.0, 0.2), count=1)
    found = estimate_law(lookup("ovm")(), stretches(*log), {})
    for name, truth in law.items():
        assert abs(found.values[name] - truth) < 3 * found.errors[name], name
