"""A network's vehicles over their lives: they enter, stay themselves, change, and leave."""

import gzip
from functools import partial

import pandas as pd
import pytest

from small_networks import flow, records, street, taken_over, trips
from stringwise.coupling.loops import NetworkLoop
from stringwise.coupling.sumo.session import open_sumo
from stringwise.coupling.sumo.stand_ins import stand_in_for
from stringwise.experiments import load_scenario, run
from stringwise.sumo_networks.programs import run_program
from stringwise.sumo_networks.user_config import adopt

ZONE = (
    '<vType id="zone" speedDev="0" carFollowModel="IDM"/><calibrator id="k" edge="b" pos="10" '
    'vTypes="car"><flow begin="0" end="999" type="zone"/></calibrator>'
)


@pytest.mark.parametrize("controller", ["sumo-acc", "dc-cacc"])
def test_a_bus_keeps_its_seats_mass_and_devices(tmp_path, controller):
    stops = "".join(
        f'<busStop id="{e}" lane="{e}_0" startPos="100" endPos="130" personCapacity="50"/>'
        for e in "ac"
    )
    bus = (
        '<vType id="heavy" vClass="bus" mass="30000"><param key="has.emissions.device" value="1"/>'
        '</vType><vType id="bus" refId="heavy" color="red"/>'
        '<personFlow id="p" begin="0" number="20" period="0.1" departPos="110">'
        '<ride from="a" busStop="c" lines="L"/></personFlow>'
        '<vehicle id="v" type="bus" route="r" depart="3" line="L">'
        '<stop busStop="a" duration="20"/><stop busStop="c" duration="20"/></vehicle>'
    )
    config = street(tmp_path / "in", bus, 140, places=stops, options={"stop-output": "stops.xml"})
    result = taken_over(config, tmp_path / "out", controller, baseline=True)
    assert records(result.folder / "sumo/stops.xml", "stopinfo")[0]["loadedPersons"] == "20"
    assert trips(result)["v"]["vType"] == "bus"
    fuel, usual = (
        float(records(folder / "sumo/trips.xml", "emissions")[0]["fuel_abs"])
        for folder in (result.folder, result.baseline.folder)
    )
    assert fuel == pytest.approx(usual, rel=0.15)


def test_outputs_and_filters_know_the_users_types(tmp_path):
    places = (
        '<vTypeDistribution id="all"><vType id="van" probability="1"/></vTypeDistribution>'
        '<inductionLoop id="cars" lane="a_0" pos="99" vTypes="car" period="99" file="loop.xml"/>'
        '<inductionLoop id="vans" lane="a_0" pos="99" vTypes="all" period="99" file="loop.xml"/>'
        '<vTypeProbe id="probe" type="car" period="15" file="probe.xml"/>'
    )
    demand = flow() + '<flow id="g" type="all" route="r" begin="13" period="1" number="4"/>'
    outputs = {"vehroute-output": "routes.xml", "fcd-output": "fcd.parquet", "stop-output": "s.csv"}
    outputs |= {"emission-output": "emissions.csv.gz", "save-state.times": 14.5}
    config = street(tmp_path / "in", demand, 95, places=places, options=outputs)
    groups = [{"controller": "dc-cacc", "share": 0.6}]
    result = run(
        {"road": {"config": str(config)}, "vehicles": groups}, out=tmp_path / "out", report=False
    )
    folder = result.folder / "sumo"
    assert set(result.vehicles.controller.filter(like="f.")) == {"dc-cacc", "sumo"}
    counts = {r["id"]: int(r["nVehContrib"]) for r in records(folder / "loop.xml", "interval")}
    assert counts == {"cars": 6, "vans": 4}
    assert len(records(folder / "probe.xml", "timestep")) == 7
    assert len([r for r in records(folder / "probe.xml", "vehicle") if r["id"] == "f.0"]) == 5
    assert len(records(folder / "probe.xml", "vehicle")) == 25
    assert {trip["vType"] for trip in trips(result).values()} == {"car", "van"}
    assert set(pd.read_parquet(folder / "fcd.parquet").vehicle_type.dropna()) == {"car", "van"}
    for name in ("emissions.csv.gz", "state_14.50.xml.gz"):
        assert b"@" not in gzip.decompress((folder / name).read_bytes()).partition(b"-->")[2]

    (tmp_path / "types.xml").write_text(
        '<additional><vType id="car"/><vType id="van"/></additional>'
    )
    network = ["-n", str(config.with_name("street.net.xml")), "--tripinfo", "again.xml"]
    run_program("sumo", [*network, "-a", "types.xml", "-r", str(folder / "routes.xml")], tmp_path)
    assert len(records(tmp_path / "again.xml", "tripinfo")) == 10
    state = ["--load-state", str(folder / "state_14.50.xml.gz"), "--step-length", "0.1"]
    run_program("sumo", [*network, *state], tmp_path)
    assert len(records(tmp_path / "again.xml", "tripinfo")) == 10


@pytest.mark.parametrize(
    ("vtype", "drivers"),
    [(["car", "zone"], ["cruise"] * 2), ("car", ["cruise", "sumo"]), ("zone", ["sumo", "cruise"])],
)
def test_choice_and_settings_follow_a_calibrators_change_of_type(tmp_path, vtype, drivers):
    config = street(tmp_path / "in", flow('sigma="0"', 1), 110, speed=30, length=1000, places=ZONE)
    result = taken_over(config, tmp_path / "out", changes={"vehicles.0.vtype": vtype})
    assert result.metrics["mean_travel_time"] == pytest.approx(100, abs=0.3)
    assert result.trajectories().set_index("time")["mode"][[20, 60]].tolist() == drivers
    (event,) = result.events.itertuples()
    assert (event.event, event.detail[:11]) == ("type-change", "car to zone")
    assert (trips(result)["f.0"]["vType"], result.metrics["controlled_vehicles"]) == ("zone", 1)
    assert result.summary["caveats"] == []


def test_a_take_over_request_hands_the_vehicle_to_its_human_and_back(tmp_path):
    device = {"has.toc.device": "true", "device.toc.responseTime": 1}
    device |= {"device.toc.manualType": "human", "device.toc.automatedType": "car"}
    inside = "".join(f'<param key="{key}" value="{value}"/>' for key, value in device.items())
    config = street(tmp_path / "in", '<vType id="human"/>' + flow(number=1, inside=inside), 60)
    scenario = load_scenario(config, {"vehicles.0.vtype": "car"}, controller="dc-cacc")
    stand_in = stand_in_for(scenario.vehicles[0].law, 0.1)
    seen = {}

    def request(driver, tick):
        if tick in (100, 300):
            driver.sumo.vehicle.requestToC("f.0", 4)
        seen[tick] = driver.vehicles.driven[0], driver.sumo.vehicle.getTau("f.0")

    with open_sumo(adopt(config, tmp_path, 0.1, 0, None, [stand_in]).config, [], "libsumo") as sumo:
        loop = NetworkLoop(sumo, partial(scenario.outfitter.choose, scenario.vehicles), [])
        list(loop.steps(400, [request]))
    assert [seen[tick] for tick in (50, 250, 400)] == [(True, 0.3), (False, 1.0), (True, 0.3)]
    assert [event.detail for event in loop.driver.events] == [
        "car to human, driven by sumo",
        "human to car, driven by dc-cacc",
    ]


def test_an_id_that_is_used_again_is_another_vehicle(tmp_path):
    demand = '<vType id="car" speedDev="0"/><vType id="van" speedDev="0" sigma="0"/>' + "".join(
        f'<vehicle id="{name}" type="{vtype}" route="r" depart="{time}" departSpeed="max"/>'
        for name, vtype, time in (
            ("v", "car", 0),
            ("w", "car", 30),
            ("x", "car", 35),
            ("v", "van", 40),
        )
    )
    config = street(tmp_path / "in", demand, 70, length=100, options={"route-steps": 1})
    result = taken_over(config, tmp_path / "out", changes={"vehicles.0.vtype": "car"})
    assert result.events[["time", "event", "vehicle"]].to_numpy().tolist() == [
        [40, "id-reuse", "v"]
    ]
    assert set(result.trajectories(["v"]).query("time >= 40")["mode"]) == {"sumo"}
    assert result.metrics["arrived_vehicles"] == 4
    assert result.metrics["mean_travel_time"] == pytest.approx(295 / 14, abs=0.2)


@pytest.mark.parametrize(
    ("controller", "speed", "demand", "enters"),
    [
        ("dc-cacc", "desired", 4000, 4000),
        ("dc-cacc", "max", 4000, 4000),
        ("dc-cacc", "desired", 6000, 3600 * 30 / (5 + 1 + 0.6 * 30)),
        ("acc", "desired", 4000, 3600 * 30 / (5 + 2 + 1.2 * 30)),
    ],
)
def test_as_many_enter_as_the_law_can_carry(tmp_path, controller, speed, demand, enters):
    cars = flow(number=999, period=3600 / demand, speed=speed)
    result = taken_over(street(tmp_path / "in", cars, 120, speed=30), tmp_path / "out", controller)
    entered = result.metrics["vehicles"]
    assert entered * 30 == pytest.approx(enters, rel=0.04)
    assert entered + result.metrics["waiting_vehicles"] == pytest.approx(demand / 30, abs=1.5)
    if enters < demand:
        assert "Still waiting to enter" in result.summary["caveats"][0]


def test_demand_that_sumo_discards_is_reported(tmp_path):
    cars = flow(number=50, period=0.2, speed="desired")
    config = street(tmp_path / "in", cars, 20, options={"max-depart-delay": 2})
    result = taken_over(config, tmp_path / "out")
    assert result.metrics["discarded_vehicles"] == 50 - result.metrics["vehicles"] > 30
    assert result.summary["caveats"][0].startswith("Discarded by SUMO")


@pytest.mark.parametrize(
    "record", ["trips.xml", "trips.xml.gz", "trips.csv", "trips.parquet", "NUL"]
)
def test_vehicles_that_sumo_removes_do_not_arrive(tmp_path, record):
    options = {"time-to-teleport": 5, "time-to-teleport.remove": "true", "tripinfo-output": record}
    config = street(tmp_path / "in", flow(), 80, phases=[("r", 999)], options=options)
    result = taken_over(config, tmp_path / "out")
    assert result.events.event.tolist() == ["removed"] * 6
    metrics = result.metrics
    assert (metrics["throughput"], metrics["mean_travel_time"], metrics["removed_vehicles"]) == (
        0,
        None,
        6,
    )
    assert result.summary["caveats"] == [
        "Removed by SUMO (teleport), and not counted as arrivals: 6 vehicles."
    ]
    assert [file.name for file in result.folder.glob("sumo/*trips*")] == [record] * (
        record != "NUL"
    )


def test_a_calibrators_removals_on_the_last_edge_are_no_arrivals_either(tmp_path):
    places = '<calibrator id="k" edge="c" pos="10"><flow begin="0" end="99" vehsPerHour="0"/>'
    places += "</calibrator>"
    scenario = load_scenario(street(tmp_path / "in", flow(), 90, places=places), controller="acc")
    result = run(scenario, out=tmp_path / "out", report=False)
    assert result.events.detail.tolist() == ["calibrator"] * 6
    assert result.metrics["arrived_vehicles"] == 0


@pytest.mark.parametrize("header", ["tag", "none"])
def test_a_tripinfo_that_is_empty_or_has_no_header_costs_no_run(tmp_path, header):
    options = {"tripinfo-output": "trips.csv", "output.column-header": header}
    config = street(tmp_path / "in", flow(), 5 if header == "tag" else 80, options=options)
    result = taken_over(config, tmp_path / "out")
    assert (result.folder / "sumo" / "trips.csv").exists()
    assert ["without the tripinfo" in note for note in result.summary["caveats"]] == [True] * (
        header == "none"
    )


def test_a_persons_types_and_the_users_parameters_stay_as_they_are(tmp_path):
    demand = (
        '<vTypeDistribution id="cars"><vType id="slow" maxSpeed="5" probability="0.8"/>'
        '<vType id="fast" probability="0.2"><param key="dest" value="zone/7"/></vType>'
        "</vTypeDistribution>"
        '<personFlow id="p" begin="0" period="3" number="10">'
        '<personTrip from="a" to="c" vTypes="cars"/></personFlow>'
    )
    config = street(tmp_path / "in", demand, 120, length=100, options={"save-state.times": 1})
    result = taken_over(config, tmp_path / "out", baseline=True)
    types = [{v: trip["vType"] for v, trip in trips(r).items()} for r in (result, result.baseline)]
    assert types[0] == types[1]
    assert "slow" in types[0].values()
    written = {file.name for file in result.folder.glob("sumo/inputs/*")}
    assert written == {"0_stand-ins.add.xml", "1_emissions.add.xml"}
    assert "zone/7" in next(result.folder.glob("sumo/inputs/*stand-ins*")).read_text()


def test_a_type_that_is_named_like_a_private_copy_keeps_its_body(tmp_path):
    """As in a saved state, where it is one."""
    demand = '<vType id="car"/><vType id="car@v" maxSpeed="5"/>'
    demand += '<vehicle id="v" type="car@v" route="r" depart="0"/>'
    result = taken_over(street(tmp_path / "in", demand, 20), tmp_path / "out")
    assert result.vehicles.max_speed["v"] == pytest.approx(5, abs=0.2)
    assert result.events.empty


def test_a_jump_is_no_teleport_and_a_full_car_park_is_a_cause_to_stand(tmp_path):
    park = '<parkingArea id="p" lane="a_0" startPos="100" endPos="110" roadsideCapacity="1"/>'
    demand = "".join(
        f'<vehicle id="{n}" route="r" depart="{n}"><stop parkingArea="p" duration="60"/></vehicle>'
        for n in (0, 1)
    )
    demand += '<vehicle id="j" depart="2"><route edges="b c"/>'
    demand += '<stop edge="b" endPos="50" duration="1" jump="5"/></vehicle>'
    result = taken_over(street(tmp_path / "in", demand, 70, places=park), tmp_path / "out")
    assert result.vehicles.time_at_rest["1"] > 30
    assert result.events.empty


def test_a_train_runs_without_the_ballistic_update_and_with_a_note(tmp_path):
    train = '<vType id="train" vClass="rail" carFollowModel="Rail" length="30"/>'
    train += '<vehicle id="t" type="train" route="r" depart="0" departPos="100"/>'
    config = street(tmp_path / "in", train + flow(number=1), 20, edge='allow="rail passenger"')
    result = taken_over(config, tmp_path / "out")
    assert result.vehicles.controller.to_dict() == {"t": "sumo", "f.0": "dc-cacc"}
    assert "Rail model of type 'train'" in result.summary["caveats"][0]
