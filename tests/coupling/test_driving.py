"""What vehicles do on the built-in roads, in real SUMO."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import sumolib

from stringwise.experiments import load_scenario, run, simulate
from stringwise.experiments.runs.tables import by_time
from support import read_fcd, string


def drive(scenario):
    return simulate([scenario])[0]


@pytest.mark.parametrize("name", ["settle-dc-cacc", "merge-cacc", "ring-dc-cacc"])
def test_libsumo_and_traci_give_the_same_trajectories(name):
    scenario = load_scenario(name, {"duration": 15})
    frames = [simulate([scenario], backend=b)[0].trajectories() for b in ("libsumo", "traci")]
    pd.testing.assert_frame_equal(*frames, check_exact=True)


def test_a_seed_fixes_the_numbers_whatever_shares_the_simulation():
    names = ["settle-cacc", "brake-dc-cacc", "merge-cacc", "ring-dc-cacc"]
    scenarios = [load_scenario(n, {"duration": 15, "seed": s}) for n in names for s in (1, 2)]
    packed = simulate(scenarios)
    for scenario, together in zip(scenarios, packed, strict=True):
        alone = drive(scenario)
        assert alone.metrics == together.metrics
        pd.testing.assert_frame_equal(
            alone.trajectories(), together.trajectories(), check_exact=True
        )
    assert packed[0].metrics != packed[1].metrics


def test_the_ring_is_exactly_230_m_and_the_clock_starts_at_the_cut_in(tmp_path):
    result = run(load_scenario("ring-dc-cacc", {"duration": 10}), out=tmp_path, report=False)
    network = sumolib.net.readNet(str(tmp_path / "sumo" / "road.net.xml"), withInternal=True)
    assert sum(edge.getLength() for edge in network.getEdges()) == 230
    gaps = by_time(result.trajectories(), "gap")
    np.testing.assert_allclose(gaps.sum(axis="columns") + 22 * 4, 230)
    assert gaps.loc[0.0, ["v22", "v1"]].tolist() == pytest.approx([230 / 21 / 2 - 4] * 2)
    assert result.events.iloc[0, :4].tolist() == [0.0, "cut-in", "v22", "v21"]


def test_two_vehicles_come_up_the_ramp_and_change_lane(tmp_path):
    fcd, changes = tmp_path / "fcd.xml", tmp_path / "changes.xml"
    options = ["--fcd-output", str(fcd), "--lanechange-output", str(changes)]
    scenario = load_scenario("merge-dc-cacc", {"duration": 10})
    result = run(scenario, out=tmp_path / "run", report=False, sumo_options=options)
    lanes = read_fcd(fcd).groupby("vehicle").lane.unique()
    assert list(lanes["v1"]) == list(lanes["v2"]) == ["ramp_0", "merge_0", "merge_1", "main_0"]
    assert sorted(c.get("id") for c in ElementTree.parse(changes).iter("change")) == ["v1", "v2"]
    gaps = by_time(result.trajectories(), "gap").loc[0.0]
    assert gaps[["v1", "v2", "v3", "v4"]].tolist() == pytest.approx([35 / 3 - 4] * 3 + [31])


@pytest.mark.parametrize("kind", ["straight", "merge", "ring"])
def test_a_vehicle_can_cut_in_at_any_step(kind):
    road = {"kind": kind, "cut_in_vehicles": 1, "cut_in_time": 7.3}
    slowing = {"profile": {"kind": "piecewise", "times": [1, 4], "accelerations": [-1, 0]}}
    tables = {} if kind == "ring" else {"leader": slowing}
    outcome = drive(string("dc-cacc", 15, road=road, duration=120, **tables))
    new, old, behind = ("v15", "v14", "v1") if kind == "ring" else ("v1", "v0", "v2")
    frame = outcome.trajectories()
    assert frame[frame.vehicle == new].time.min() == 7.3
    assert by_time(frame, "predecessor").loc[[7.2, 7.3], behind].tolist() == [old, new]
    last = frame[frame.time == 120].dropna(subset="gap")
    np.testing.assert_allclose(last.gap, 1 + 0.6 * last.speed, atol=0.01)
    assert outcome.metrics["collisions"] == 0


def test_a_lone_vehicle_on_a_ring_cruises_at_the_limit():
    frame = drive(string(count=1, road={"kind": "ring", "speed_limit": 12})).trajectories()
    assert set(frame["mode"]) == {"cruise"}
    assert frame.gap.isna().all()
    np.testing.assert_allclose(frame.speed, 12)


def test_a_follower_cruises_until_it_sees_its_predecessor_and_never_speeds():
    scenario = string(count=1, road={"speed_limit": 30}, initial={"spacing": 400}, duration=90)
    frame = drive(scenario).trajectories().query("vehicle == 'v1'")
    assert frame.gap.isna().iloc[0]
    assert frame["mode"].iloc[[0, -1]].tolist() == ["cruise", "follow"]
    assert frame.speed.max() == pytest.approx(30, abs=0.05)
    assert frame.gap.iloc[-1] == pytest.approx(13, abs=0.01)


def test_a_string_stops_behind_its_leader_and_stays_under_control():
    profile = {"kind": "piecewise", "times": [2, 30], "accelerations": [-3, 0.5]}
    outcome = drive(string("dc-cacc", 4, leader={"profile": profile}, duration=50))
    speeds = by_time(outcome.trajectories())
    assert speeds.min().min() == 0
    assert speeds.loc[25:30].max().max() < 0.01
    assert speeds.loc[50].min() > 8
    assert outcome.metrics["min_gap"] == pytest.approx(1, abs=0.05)


def test_acceleration_limits_hold_and_a_collision_is_an_event():
    profile = {"kind": "piecewise", "times": [2], "accelerations": [-8]}
    outcome = drive(string(count=1, group={"min_acceleration": -2}, leader={"profile": profile}))
    follower = outcome.trajectories().query("vehicle == 'v1'")
    assert follower.acceleration.min() == pytest.approx(-2)
    assert follower.law_command.min() < follower.command.min() == -2
    assert "saturated" in set(follower["mode"])
    assert outcome.metrics["collisions"] == 1
    assert outcome.events.event.tolist() == ["collision"]


def test_an_overruled_vehicle_broadcasts_what_it_really_does():
    """A first follower with weak gains is braked by the envelope; the second must hear of it."""
    profile = {"kind": "piecewise", "times": [2], "accelerations": [-4]}
    weak = {"controller": "acc", "params": {"ks": 0.01, "kv": 0.05}, "connected": True}
    scenario = {
        "duration": 20,
        "envelope": True,
        "leader": {"profile": profile},
        "vehicles": [weak, {"controller": "dc-cacc", "params": {"time_gap": 1.5}}],
    }
    outcome = drive(scenario)
    frame = outcome.trajectories()
    modes, speeds, gaps = (by_time(frame, column) for column in ("mode", "speed", "gap"))
    assert (modes.v1 == "envelope").sum() > 10
    assert "envelope" not in set(modes.v2)
    # Told nothing, its error would head for 4 m/s² / kp = 20 m.
    assert (gaps.v2 - 1 - 1.5 * speeds.v2).abs().max() < 4
    assert outcome.metrics["collisions"] == 0
