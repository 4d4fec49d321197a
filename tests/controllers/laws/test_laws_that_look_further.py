"""The built-in laws that read more than their predecessor, and the scenarios of the literature."""

import numpy as np
import pytest

from small_networks import RED_FOR_30, flow, street, taken_over
from stringwise.experiments import analyze, load_scenario, simulate
from stringwise.experiments.runs.tables import by_time
from support import gain, string

PLACES = ["ahead2", "ahead1", "behind1", "behind2"]


@pytest.mark.parametrize(
    ("used", "peak", "at_twelve_seconds"),
    [(0, 1.1269, 1.1137), (1, 1.0513, 1.0118), (2, 1.0009, 0.8713), (3, 1, 0.4675), (4, 1, 0.3138)],
)
def test_lcc_gives_each_case_of_its_reference(used, peak, at_twelve_seconds):
    unused = {f"vehicles.1.params.{k}_{place}": 0 for place in PLACES[used:] for k in ("mu", "k")}
    analysis = analyze(load_scenario("sine-lcc", unused))
    assert analysis.peak_gain == pytest.approx(peak, abs=1e-4)
    response = analysis.string.response(2 * np.pi / 12)[-1, 0]
    assert abs(response) == pytest.approx(at_twelve_seconds, abs=1e-4)


def two_ahead_response(omega, count, weight, gap=0.5, delay=0.2, lag=0.3):
    s = 1j * omega
    loop, late = (0.2 + 0.7 * s) / (s**2 * (lag * s + 1)), np.exp(-s * delay)
    speeds = [1.0]
    for place in range(count):
        heard = (1 - weight) * speeds[-1] + weight * speeds[-2] if place else speeds[-1]
        speeds.append((loop * speeds[-1] + late * heard) / ((gap * s + 1) * (1 + loop)))
    return np.array(speeds)


def test_two_ahead_cacc_has_its_closed_form_and_damps_where_cacc_amplifies():
    scenario = load_scenario("sine-two-ahead")
    for omega in (0.1, 0.7, 2.0):
        found = analyze(scenario).string.response(omega)[:, 0]
        assert found == pytest.approx(two_ahead_response(omega, 7, 0.4), rel=1e-6)
    outcomes = simulate([scenario, scenario.changed({"vehicles.0.params.weight": 0})])
    gains = [abs(gain(each.trajectories(), 0.7, 60, "v0", "v7")) for each in outcomes]
    expected = [abs(two_ahead_response(0.7, 7, weight)[-1]) for weight in (0.4, 0)]
    assert gains == pytest.approx(expected, rel=0.01)
    assert gains[0] < 0.8 < 1.2 < gains[1]


def test_two_ahead_cacc_stops_behind_a_predecessor_that_brakes_on_its_own():
    stop = {"time": 1, "vehicle": "v1", "controller": "guided-av", "reference_speed": 0}
    (outcome,) = simulate([string("two-ahead-cacc", 3, duration=15, events=[stop])])
    assert outcome.vehicles.min_acceleration["v1"] < -5
    assert outcome.metrics["min_gap"] > 0.5


@pytest.mark.parametrize("name", ["lcc", "two-ahead-cacc"])
def test_they_queue_at_a_signal_and_drive_on(name, tmp_path):
    config = street(tmp_path, flow(), 130, phases=RED_FOR_30)
    result = taken_over(config, tmp_path / "out", name)
    assert (result.metrics["collisions"], result.metrics["stalled_vehicles"]) == (0, 0)
    assert result.trajectories().groupby("vehicle").position.max().min() > 850


def test_plexes_experiments():
    names = [f"plexe-{kind}-{law}" for kind in ("sine", "brake") for law in ("path", "ploeg")]
    path, ploeg, *stops = simulate(names)
    assert by_time(path.trajectories()).loc[:5].to_numpy() == pytest.approx(27.78)
    assert path.vehicles.max_speed["v7"] > 29.5
    assert path.vehicles.min_gap.min() > 4.8
    assert ploeg.vehicles.amplification.max() < 0.95
    for outcome in stops:
        assert outcome.metrics["min_gap"] > 0.9
        assert by_time(outcome.trajectories()).iloc[-1].max() < 0.1


def test_waves_form_on_the_ring_and_end_after_the_switch():
    for outcome in simulate(["ring-waves-stopper", "ring-waves-guided"]):
        speeds = by_time(outcome.trajectories())
        before, after = speeds.loc[200:250].to_numpy(), speeds.loc[430:].to_numpy()
        assert before.min() == 0
        assert after.std() < 0.15 * before.std()
        assert after.mean() > before.mean()
        assert outcome.metrics["min_gap"] > 1
