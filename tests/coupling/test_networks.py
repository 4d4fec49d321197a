"""Users' networks: safety by SUMO's own outputs, and the choice of vehicles.

benchmarks/safety.py runs these networks for longer, and with other drivers.
"""

import gzip
import re
import shutil
from statistics import mean
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from generated_networks import VARIANTS, generate
from stringwise.controllers import InputError
from stringwise.coupling.settings.equipping import Outfitter, VehicleFacts
from stringwise.coupling.settings.radio import V2v
from stringwise.coupling.settings.vehicles import Group
from stringwise.experiments import load_scenario, run, simulate
from sumo_evidence import audited_run
from support import A10KW, outside_data, sample

HEADLINE = ["dc-cacc", "cacc", "guided-av", "adaptive-acc"]


@pytest.fixture(scope="module")
def grids(tmp_path_factory):
    return {variant: generate(tmp_path_factory.mktemp(variant), variant) for variant in VARIANTS}


def on(config, duration, *groups, **tables):
    road = {"kind": "sumo", "config": str(config)}
    return {"duration": duration, "road": road, "vehicles": list(groups), **tables}


def assert_safe(scenario, folder):
    found = audited_run(scenario, folder / "taken")
    usual = audited_run(scenario | {"vehicles": []}, folder / "usual")
    assert (found.collisions, found.red_lights, found.skipped_stops) == (0, 0, 0)
    assert found.teleports <= usual.teleports
    assert found.signals_passed > 20
    assert found.stops >= 0.8 * usual.stops > 0
    assert found.result.metrics["mean_speed"] > 0.8 * usual.result.metrics["mean_speed"]


@pytest.mark.parametrize("variant", list(VARIANTS)[: sample(1, None)])
def test_all_controllers_together_on_a_generated_network(grids, tmp_path, variant):
    groups = [{"controller": name, "share": 0.25} for name in HEADLINE]
    assert_safe(on(grids[variant], sample(100, 300), *groups), tmp_path)


@pytest.mark.parametrize(
    ("config", "duration"),
    sample(
        [("bologna_acosta/run.sumocfg", 60)],
        [("bologna_acosta/run.sumocfg", 150), ("hamburg_tavf/run_simulation.sumocfg", 100)],
    ),
)
def test_all_controllers_among_other_traffic_in_a_city(tmp_path, config, duration):
    groups = [{"controller": name, "share": 0.2} for name in HEADLINE]
    assert_safe(on(outside_data(f"scenarios/{config}"), duration, *groups), tmp_path)


def test_the_audit_sees_what_happens_without_the_envelope(grids, tmp_path):
    found = audited_run(
        on(grids["lefthand"], 150, {"controller": "cacc"}, envelope=False), tmp_path
    )
    assert found.red_lights > 0
    assert found.collisions > 0
    assert found.result.metrics["collisions"] > 0


def test_vehicles_are_chosen_by_id_type_and_class_and_can_go_to_sumos_own_models(grids):
    groups = [
        {"controller": "idm", "ids": ["car0", "bike1*"]},
        {"controller": "acc", "vclass": "truck"},
        {"controller": "sumo-acc", "vtype": "bus"},
        {"controller": "cacc", "vtype": "bus"},
    ]
    outcome = simulate([on(grids["lefthand"], 60, *groups)])[0]
    drivers = outcome.vehicles.controller
    assert drivers[["car0", "bike17", "truck11", "bus5", "bike37", "car1"]].tolist() == [
        *("idm", "idm", "acc", "sumo-acc", "sumo", "sumo")
    ]
    assert outcome.trajectories().time.min() == 3600


def test_a_vehicle_handed_to_sumos_model_keeps_its_body(grids, tmp_path):
    scenario = on(grids["lefthand"], 20, {"controller": "sumo-cacc", "vclass": "truck"})
    state = tmp_path / "state.xml"
    options = ["--save-state.times", "3619", "--save-state.files", str(state)]
    run(scenario, out=tmp_path / "run", report=False, sumo_options=options)
    root = ElementTree.parse(state)
    name = root.find(".//vehicle[@id='truck11']").get("type")
    vtype = root.find(f".//vType[@id='{name}']")
    assert (vtype.get("vClass"), vtype.get("carFollowModel")) == ("truck", "CACC")


def test_a_teleported_vehicle_starts_afresh(grids, tmp_path):
    scenario = on(grids["lefthand"], 100, {"controller": "dc-cacc"})
    result = run(scenario, out=tmp_path, report=False, sumo_options=["--time-to-teleport", "5"])
    assert result.metrics["teleports"] > 5
    assert result.trajectories().acceleration.max() < 3.01
    assert result.metrics["collisions"] == 0


def test_the_report_compares_with_no_takeover_and_points_out_an_empty_group(grids, tmp_path):
    groups = [{"controller": "acc", "vtype": "lorry"}, {"controller": "dc-cacc", "share": 0.5}]
    trips = tmp_path / "trips.xml"
    result = run(
        on(grids["sublanes"], 90, *groups),
        out=tmp_path / "run",
        sumo_options=["--tripinfo", str(trips)],
    )
    assert result.baseline.metrics["controlled_vehicles"] == 0
    page = result.report_path.read_text(encoding="utf-8")
    for text in (
        "Without takeover",
        "safety envelope overruled",
        "vehicles.0 (acc) got no vehicle",
    ):
        assert text in page
    durations = [float(trip.get("duration")) for trip in ElementTree.parse(trips).iter("tripinfo")]
    assert result.metrics["mean_travel_time"] == pytest.approx(mean(durations), abs=0.1)
    assert result.metrics["mean_time_at_rest"] > 1


def test_gains_too_stiff_for_the_step_are_refused_on_a_network_too():
    stiff = {"controller": "acc", "params": {"kv": 30}, "actuator_lag": 0, "sensor_delay": 0}
    with pytest.raises(InputError, match=r"step: 0\.1 s is too coarse .* of vehicles\.1"):
        simulate([on(A10KW, 1, {"controller": "cacc", "share": 0.5}, stiff | {"share": 0.5})])


def test_braking_that_no_car_could_do_is_logged_and_reported(grids, tmp_path):
    """Where signals go from green straight to red, SUMO stops any vehicle dead at the line."""
    folder = shutil.copytree(grids["lefthand"].parent, tmp_path / "grid")
    network = folder / "grid.net.xml.gz"
    text = gzip.decompress(network.read_bytes()).decode()
    text = re.sub(r'<phase duration="\d+" +state="\w*y\w*"/>', "", text)
    network.write_bytes(gzip.compress(re.sub(r'duration="\d+"', 'duration="4"', text).encode()))
    scenario = on(folder / "run.sumocfg", 60, {"controller": "acc"})
    result = run(scenario, out=tmp_path / "run", baseline=False)
    rescued = result.events.query("event == 'impossible-braking'").vehicle
    hardest = result.vehicles.min_acceleration.filter(like="car")
    assert set(rescued[rescued.str.startswith("car")]) == set(hardest.index[hardest < -9.001])
    assert hardest.min() < -20
    assert "harder than its type" in result.report_path.read_text(encoding="utf-8")


def test_roadside_units_on_a_network_command_the_vehicles_in_their_range():
    groups = [{"controller": "adaptive-acc", "share": 0.3}, {"controller": "acc", "share": 0.7}]
    units = [{"edge": "240042212", "range": 200}, {"x": -5000, "y": 0}]
    outcome = simulate([on(A10KW, 25, *groups, rsu=units)])[0]
    commanded = outcome.events.query("event == 'command'").vehicle.unique()
    assert len(commanded)
    assert set(outcome.vehicles.controller[commanded]) == {"adaptive-acc"}
    frame = outcome.trajectories()
    assert set(frame[frame.time_gap > 1.2].vehicle) <= set(commanded)
    assert frame.time_gap.max() > 1.5
    assert outcome.metrics["collisions"] == 0
    with pytest.raises(
        InputError, match=r"rsu\.edge: the network has no edge '29029635'\. Did you"
    ):
        simulate([load_scenario(on(A10KW, 1, *groups, rsu={"edge": "29029635"}))])


@given(seed=st.integers(0, 1000), shares=st.lists(st.floats(0, 1), min_size=2, max_size=2))
def test_a_larger_share_contains_the_smaller(seed, shares):
    outfitter = Outfitter(seed, 0.1, V2v(), True)
    cars = [VehicleFacts(f"car{number}", "car", "passenger") for number in range(300)]
    smaller, larger = (
        {
            car
            for car in cars
            if outfitter.choose([Group(controller="acc", share=share)], car).driven
        }
        for share in sorted(shares)
    )
    assert smaller <= larger
    assert len(larger) / 300 == pytest.approx(max(shares), abs=0.12)
