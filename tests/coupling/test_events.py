"""[[events]] and platoons in real SUMO."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from laws_that_look_further import Listening
from small_networks import flow, pacer, street
from stringwise.controllers import InputError
from stringwise.coupling.dynamics.platoons import fronts, who_follows
from stringwise.experiments import analyze, load_scenario, simulate
from stringwise.experiments.runs.tables import by_time
from support import sine_leader, string

NOISY_HUMANS = {"sensor_delay": 0.4, "noise": {"acceleration": 0.2}}
LONG = {
    "bias": [{"time": 5, "until": 65, "vehicle": "v2", "bias": {"predecessor_command": 1.0}}],
    "retune": [{"time": 5, "until": 65, "vehicle": "v*", "params": {"Time_Gap": 1.0}}],
    "switch": [{"time": 5, "until": 65, "vehicle": "v2", "controller": "idm"}],
    "to SUMO": [{"time": 5, "until": 65, "vehicle": "v2", "controller": "sumo-idm"}],
    "split": [{"time": 5, "until": 65, "vehicle": "v2", "platoon": "split"}],
}


@pytest.fixture(scope="module")
def outcomes():
    scenarios = [string("cacc", 3, duration=140, events=events) for events in LONG.values()]
    return dict(zip(LONG, simulate(scenarios), strict=True))


def logged(outcome):
    return outcome.events[["time", "event", "vehicle", "other"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("name", "gap"),
    [("bias", 13 - 1 / 0.2), ("retune", 21), ("switch", 22 / (1 - 16 / 81) ** 0.5), ("split", 25)],
)
def test_an_event_moves_the_gap_and_is_undone(outcomes, name, gap):
    gaps = by_time(outcomes[name].trajectories(), "gap").v2
    assert gaps[[5.0, 65.0, 140.0]].tolist() == pytest.approx([13, gap, 13], abs=0.05)
    assert abs(gaps[5.5] - 13) > 1e-4


def test_events_are_logged(outcomes):
    assert logged(outcomes["bias"]) == [[5, "bias", "v2", ""], [65, "undo", "v2", ""]]
    assert outcomes["bias"].events.detail[0] == "predecessor_command +1"
    assert logged(outcomes["split"])[1::2] == [[5, "split", "v2", "v0"], [65, "join", "v2", "v0"]]
    platoons = by_time(outcomes["split"].trajectories(), "platoon")
    assert platoons.loc[30.0].tolist() == ["v0", "v0", "v2", "v2"]


def test_a_vehicle_can_be_lent_to_one_of_sumos_models(outcomes):
    frame = outcomes["to SUMO"].trajectories()
    assert by_time(frame, "mode").v2[[4.0, 30.0, 139.0]].tolist() == ["follow", "sumo", "follow"]
    assert outcomes["to SUMO"].metrics["collisions"] == 0


def test_a_new_driver_keeps_the_body_but_not_the_noise_and_reaction_time_of_the_old():
    switch = {"time": 2, "vehicle": "v1", "controller": "acc", "params": {"kv": 0.8}}
    scenario = string("ovm", 1, group=NOISY_HUMANS | {"max_acceleration": 0.5}, events=[switch])
    car = load_scenario(scenario)
    before = car.outfitter.equip(car.vehicles[0], "v1")
    after = before.changes[0].apply(before)
    assert (after.noise, after.sensor_delay, after.controller.kv) == (None, 0.2, 0.8)
    assert (after.actuator_lag, after.max_acceleration) == (0, 0.5)
    assert "before any of the events" in analyze(scenario).notes[0]


def test_one_of_sumos_drivers_is_switched_to_a_sampled_law():
    switch = {"time": 2, "vehicle": "v1", "controller": "acc", "period": 0.5}
    (outcome,) = simulate([string("sumo-idm", 1, events=[switch], duration=60)])
    assert outcome.trajectories().gap.iloc[-1] == pytest.approx(26, abs=0.05)


@pytest.mark.parametrize(
    "driver",
    [
        {"controller": "ovm", "sensor_delay": 1.0},
        {"controller": "dc-cacc", "params": {"time_gap": 1.2, "g2": 1.0}},
        {"controller": Listening},
    ],
)
def test_a_new_law_finds_a_real_past_whoever_else_is_simulated(driver):
    tables = {"duration": 8, "leader": sine_leader(1, 1), "v2v": {"outages": [[1, 4.5]]}}
    switched = string(count=4, events=[{"time": 5, "vehicle": "v4", **driver}], **tables)
    other = {"vehicles": [driver | {"count": 4}], **tables}
    assert simulate([switched])[0].metrics == simulate([switched, other])[0].metrics


def test_an_event_leaves_a_roadside_units_command_in_force():
    events = [{"time": 32, "until": 36, "vehicle": "v5", "params": {"standstill": 2.0}}]
    scenarios = [load_scenario("rsu-exact", {"duration": 40, "events": e}) for e in (events, [])]
    changed, usual = (by_time(each.trajectories(), "time_gap").v5 for each in simulate(scenarios))
    assert usual[32.0] > 2
    assert changed.tolist() == pytest.approx(usual.tolist())


def test_an_event_shorter_than_a_step_lasts_for_one():
    events = [{"time": 1.01, "until": 1.09, "vehicle": "v1", "bias": {"gap": 1}}]
    assert simulate([string(duration=2, events=events)])[0].events.time.tolist() == [1.1, 1.2]


def test_keys_without_effect_are_noted():
    scenario = load_scenario(string("guided-av", group={"noise": {"gap": 1}, "max_platoon": 2}))
    assert [note.split()[0] for note in scenario.caveats] == ["noise.gap", "max_platoon"]


def test_events_and_drawn_parameters_on_a_network(tmp_path):
    config = street(tmp_path / "in", pacer(5) + flow(number=3, begin=3), 70)
    events = [
        {"time": 10, "vehicle": "f.0", "controller": "cacc", "params": {"fallback_time_gap": 2.0}},
        {"time": 0, "vehicle": "*", "params": {"kv": 0.9}},
        {"time": 0, "vehicle": "nobody", "controller": "idm"},
    ]
    groups = [{"controller": "acc", "ids": ["f.1", "f.2"], "params": {"standstill": [0.5, 1.5]}}]
    tables = {"road": {"config": str(config)}, "vehicles": groups, "events": events}
    scenario = load_scenario(tables)
    (outcome,) = simulate([scenario])
    drawn = [scenario.outfitter.equip(scenario.vehicles[0], v).controller for v in ("f.1", "f.2")]
    gaps = by_time(outcome.trajectories(), "gap").loc[69.0, ["f.0", "f.1", "f.2"]]
    assert gaps.tolist() == pytest.approx([11, *(law.standstill + 6 for law in drawn)], abs=0.05)
    caveats = "\n".join(outcome.caveats)
    assert "events.2 changed no vehicle" in caveats
    assert "events.1.params: needs a law, but SUMO drives it" in caveats
    assert "got no vehicle" not in caveats


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"vehicle": "v9", "platoon": "split"}, "events.0.vehicle: no vehicle is called 'v9'"),
        ({"until": 1, "platoon": "split"}, "events.0.until: must lie after time"),
        ({}, "events.0.controller: is missing"),
        ({"controller": "ac"}, "events.0.controller: unknown controller 'ac'. Did you mean 'acc'"),
        ({"controller": "acc", "params": {"kp": 1}}, "events.0.params.kp: unknown key"),
        ({"params": {"kv": 1}}, "events.0.params.kv: for v1 at 5 s: unknown key"),
        ({"bias": {"gaps": 1}}, "does not read gaps. Did you mean 'gap'"),
        ({"vehicle": "v0", "bias": {"gap": 1}}, "a speed profile drives it"),
        ({"period": 0.5}, "events.0.period: describes a new driver"),
        ({"controller": "acc", "period": 0.55}, "events.0.period: 0.55 s is no multiple"),
    ],
)
def test_an_event_that_cannot_work_is_refused(event, message):
    with pytest.raises(InputError, match=message):
        analyze(string(events=[{"time": 5, "vehicle": "v1"} | event]))


def test_platoons_start_and_stay_at_their_size_with_a_longer_gap_between():
    ring = {"kind": "ring", "circumference": 230}
    limited = {"group": {"max_platoon": 3}, "duration": 5}
    scenarios = [string("dc-cacc", 7, **limited), string("dc-cacc", 8, road=ring, **limited)]
    road, lap, whole = simulate([*scenarios, string("dc-cacc", 8, road=ring, duration=5)])
    last = road.trajectories().tail(8)
    assert last.platoon.tolist() == ["v0"] * 3 + ["v3"] * 3 + ["v6"] * 2
    assert last.gap.tolist()[1:] == pytest.approx([13, 13, 25, 13, 13, 25, 13])
    assert set(last["mode"][1:]) == {"follow"}
    assert lap.trajectories().tail(8).platoon.tolist() == ["v1"] * 3 + ["v4"] * 3 + ["v7"] * 2
    assert lap.vehicles.rms_acceleration.max() < 1e-9
    assert set(whole.trajectories().platoon) == {"v1"}
    assert road.events.empty


def test_a_vehicle_joins_from_behind():
    groups = [
        {"controller": "path-cacc", "count": 2},
        {"controller": "path-cacc", "max_platoon": 1},
    ]
    events = [{"time": 5, "vehicle": "v3", "platoon": "join"}]
    (outcome,) = simulate([{"duration": 90, "vehicles": groups, "events": events}])
    gaps = by_time(outcome.trajectories(), "gap").v3
    assert gaps[[5.0, 90.0]].tolist() == pytest.approx([29, 5], abs=0.05)
    assert logged(outcome)[-1] == [5, "join", "v3", "v0"]


def test_platoons_in_traffic_keep_their_heads_as_those_ahead_arrive(tmp_path):
    config = street(tmp_path / "in", flow(number=8, period=1.5), 150)
    groups = [{"controller": "dc-cacc", "max_platoon": 3}]
    (outcome,) = simulate([{"road": {"config": str(config)}, "vehicles": groups}])
    frame = outcome.trajectories()
    assert frame.groupby(["time", "platoon"]).size().max() == 3
    assert set(frame.platoon[frame.vehicle == "f.4"]) <= {"f.3", "f.4"}


@given(st.lists(st.booleans(), min_size=1, max_size=12), st.integers(1, 4))
def test_no_platoon_outgrows_its_limit_and_a_second_look_changes_nothing(cars, limit):
    ahead = np.where(cars, np.roll(np.arange(len(cars)), 1), -1)
    limits = np.full(len(cars), float(limit))
    follows = who_follows(ahead, np.zeros(len(cars), bool), limits)
    heads, closed = fronts(np.where(follows, ahead, -1))
    assert np.bincount(heads).max() <= limit
    assert not closed.any()
    assert (who_follows(ahead, follows, limits) == follows).all()
