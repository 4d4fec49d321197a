"""Open roads in SUMO: what gets in, what is measured, and what theory says of it."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from stringwise.experiments import analyze, load_scenario, run, simulate

STEP = 0.25


def saturated(*groups, **tables):
    return {
        "duration": 60,
        "step": STEP,
        "road": {"length": 300},
        "demand": {"main": 9000},
        "measure": {"begin": 20, "detectors": [150]},
        "vehicles": list(groups),
        **tables,
    }


@pytest.mark.parametrize(
    ("group", "spacing"),
    [
        ({"controller": "dc-cacc"}, 4 + 1 + 0.6 * 30),
        ({"controller": "acc"}, 4 + 2 + 1.2 * 30),
        ({"controller": "cacc", "max_platoon": 2}, 4 + 1 + (0.6 + 1.2) / 2 * 30),
    ],
)
def test_a_saturated_road_carries_the_capacity_of_its_law(group, spacing):
    (outcome,) = simulate([saturated(group)], trajectories=False)
    capacity = 3600 * 30 / spacing
    assert analyze(outcome.scenario).capacity == pytest.approx(capacity)
    assert outcome.detectors.flow.item() == pytest.approx(capacity, rel=0.02)
    assert outcome.metrics["mean_time_loss"] < 0.01
    assert outcome.metrics["mean_delay"] > 10
    assert outcome.metrics["spillback_share"] == 0
    (note,) = outcome.caveats
    assert "The entrance limited the flow" in note


def test_a_law_that_carries_most_below_its_top_speed_enters_at_that_speed():
    (outcome,) = simulate([saturated({"controller": "idm"})], trajectories=False)
    assert outcome.detectors.flow.item() == pytest.approx(
        analyze(outcome.scenario).capacity, rel=0.03
    )
    assert "The entrance limited the flow" in outcome.caveats[0]


def test_a_mix_enters_at_the_gaps_that_it_keeps():
    mix = saturated({"controller": "cacc", "share": 0.5}, duration=180)
    mix["measure"]["interval"] = 160
    (outcome,) = simulate([mix])
    assert outcome.detectors.flow.item() == pytest.approx(analyze(mix).capacity, rel=0.05)
    first = outcome.trajectories().query("time > 20").groupby("vehicle").head(1).query("x < 20")
    controlled = first.loc[first["mode"] != "sumo"]
    time_gap = np.where(controlled.platoon == controlled.vehicle, 1.2, 0.6)
    assert set(time_gap) == {0.6, 1.2}
    assert controlled.gap.to_numpy() == pytest.approx(1 + time_gap * controlled.speed, abs=0.15)


@pytest.fixture(scope="module")
def merge(tmp_path_factory):
    """Two lanes with trucks and all four headline controllers, beside SUMO's own evidence."""
    folder = tmp_path_factory.mktemp("merge")
    loops = "".join(
        f'<inductionLoop id="{n}" lane="main_{n}" pos="100" period="30" file="loops.xml"/>'
        for n in range(2)
    )
    (folder / "loops.add.xml").write_text(f"<additional>{loops}</additional>")
    laws = {"dc-cacc": 0.4, "cacc": 0.1, "adaptive-acc": 0.1, "guided-av": 0.1}
    scenario = {
        "duration": 90,
        "step": STEP,
        "road": {"kind": "merge", "lanes": 2, "length": 700, "acceleration_lane": 150},
        "demand": {"main": 3000, "ramp": 700, "trucks": 0.1},
        "vehicles": [{"controller": law, "share": share} for law, share in laws.items()],
        "measure": {"begin": 30, "detectors": [400, 600], "interval": 30},
        "record": {"interval": 0.5},
        "rsu": {"position": 300, "range": 300},
        "events": [{"time": 40, "vehicle": "main.3?", "controller": "acc"}],
    }
    options = ["+a", str(folder / "loops.add.xml"), "--tripinfo-output", str(folder / "trips.xml")]
    options += ["--tripinfo-output.write-unfinished"]
    return run(scenario, out=folder / "run", report=False, baseline=True, sumo_options=options)


def test_all_drivers_the_unit_and_the_events_work_on_a_merge(merge):
    assert merge.on_network
    assert merge.metrics["collisions"] == 0
    drivers = {"dc-cacc", "cacc", "adaptive-acc", "guided-av", "acc", "sumo"}
    assert set(merge.vehicles.controller) == drivers
    assert {"switch", "detect"} <= set(merge.events.event)
    assert set(merge.baseline.vehicles.controller) == {"sumo"}
    assert load_scenario(merge.folder / "scenario.toml").to_toml() == merge.scenario.to_toml()


def test_trajectories_say_where_vehicles_are(merge):
    frame = merge.trajectories()
    assert set(frame.edge) == {"entry", "upstream", "merge", "main", "ramp"}
    assert (frame.corridor_position.isna() == (frame.edge == "ramp")).all()
    assert (frame.corridor_position - frame.x).abs().max() < 0.1
    main = frame.query("edge == 'main'")
    assert main.y.to_numpy() == pytest.approx(-4.8 + 3.2 * main.lane)
    assert main.vehicle.str.startswith("ramp").any()
    speeding_up = frame.query("edge == 'merge' and lane == 0")
    assert speeding_up.vehicle.str.startswith("ramp").all()


def test_detectors_agree_with_those_of_sumo(merge):
    seen = merge.detectors
    assert list(seen) == ["detector", "begin", "end", "flow", "density", "speed", "lanes"]
    assert list(seen.lanes) == [3, 3, 2, 2]
    assert seen.flow.to_numpy() == pytest.approx(3.6 * seen.density * seen.speed)
    loops = pd.DataFrame(
        e.attrib for e in ElementTree.parse(merge.folder / "sumo/loops.xml").getroot()
    )
    loops = loops.astype(float).query("30 <= begin < 90")
    count, own = loops.nVehContrib.sum(), seen.query("detector == 600")
    assert own.flow.sum() * 30 / 3600 == pytest.approx(count, abs=2)
    speed = count / (loops.nVehContrib / loops.harmonicMeanSpeed).sum()
    assert own.flow.sum() / own.density.sum() / 3.6 == pytest.approx(speed, rel=0.02)


def test_throughput_and_time_loss_leave_out_the_warm_up(merge):
    trips = ElementTree.parse(merge.folder.parent / "trips.xml").iter("tripinfo")
    trips = pd.DataFrame(trip.attrib for trip in trips)[["depart", "arrival", "timeLoss"]]
    trips = trips.astype(float)
    assert merge.metrics["throughput"] == pytest.approx(60 * (trips.arrival > 30).sum())
    late = trips.query("depart > 30")
    lost = merge.metrics["mean_time_loss"] * len(late)
    assert 0.95 * late.timeLoss.sum() < lost < 1.05 * trips.timeLoss.sum()
    assert merge.metrics["mean_delay"] >= merge.metrics["mean_time_loss"]


def test_pairs_keep_the_time_gaps_of_their_mode(merge):
    pairs = merge.pairs().set_index(["law", "mode"])
    for mode, time_gap in (("follow", 0.6), ("fallback", 1.2)):
        row = pairs.loc["dc-cacc", mode]
        assert row.predicted_time_gap == pytest.approx(time_gap + 1 / row.speed, rel=0.02)
        assert row.time_gap == pytest.approx(row.predicted_time_gap, rel=0.1)
    assert list(pairs.loc["acc"].index) == ["changed"]
    assert pairs.loc[pairs.episodes == 0].amplification.isna().all()
    assert pairs.loc[pairs.seconds < 10].time_gap.isna().all()


def test_a_blocked_road_is_blamed_and_its_delay_counts_those_who_never_arrive():
    crawling = {"controller": "guided-av", "ids": "main.0", "reference_speed": 0.0}
    demand = {"main": 3600, "arrivals": "even"}
    blocked = saturated(crawling, demand=demand, duration=100, measure={"begin": 60})
    (outcome,) = simulate([blocked], trajectories=False)
    assert any("The road limited the flow" in note for note in outcome.caveats)
    assert outcome.metrics["throughput"] == 0
    # All stand, on the road or before it: 80 vehicles on average, for 40 s in which 40 are due.
    assert outcome.metrics["mean_delay"] == pytest.approx(80, rel=0.03)
