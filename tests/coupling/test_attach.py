"""`attach` in a user's own loop, on both backends."""

import io
import time
from contextlib import closing, redirect_stdout
from types import SimpleNamespace

import numpy as np
import pytest
import traci
from traci import constants

from small_networks import RED_FOR_30, flow, street
from stringwise.controllers import InputError
from stringwise.coupling import attach
from stringwise.sumo_networks.builder import Site, build
from stringwise.sumo_networks.programs import program
from stringwise.sumo_networks.roads import Straight
from support import sample

with redirect_stdout(io.StringIO()):
    import libsumo

ROUTES = """<routes>
    <vType id="car" tau="1.3" speedDev="0.1" actionStepLength="0.5"/>
    <vType id="slow" maxSpeed="15" sigma="0"/>
    <route id="r" edges="main"/>
    <vehicle id="lead" type="slow" route="r" depart="0" departPos="60" departSpeed="15"/>
    <flow id="f" type="car" route="r" begin="0" number="4" period="3" departSpeed="15"/>
</routes>"""


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("road")
    build([Site(Straight(3000, 25), [])], folder, 0.1, 0)
    (folder / "cars.rou.xml").write_text(ROUTES)
    files = ["-n", str(folder / "road.net.xml"), "-r", str(folder / "cars.rou.xml")]
    return [program("sumo"), *files, "--step-length", "0.1", "--no-step-log", "--no-warnings"]


@pytest.fixture(params=[traci, libsumo], ids=["traci", "libsumo"])
def sumo(request, command, monkeypatch):
    # traci would sleep for a second before it tries the port again.
    monkeypatch.setattr("traci.main.time", SimpleNamespace(sleep=lambda _: time.sleep(0.02)))
    request.param.start([*command, "--step-method.ballistic"], numRetries=3000)
    yield request.param
    request.param.close()


def advance(sumo, seconds):
    for _ in range(round(10 * seconds)):
        sumo.simulationStep()


def settings(sumo, vehicle):
    names = ("TypeID", "SpeedMode", "Tau", "ActionStepLength", "SpeedFactor")
    return [getattr(sumo.vehicle, f"get{name}")(vehicle) for name in names]


def gap_ahead(sumo, vehicle):
    return sumo.vehicle.getLeader(vehicle, 200)[1] + sumo.vehicle.getMinGap(vehicle)


def test_picks_up_running_vehicles_and_restores_them_after_an_exception(sumo):
    advance(sumo, 5)
    sumo.vehicle.setSpeedMode("f.1", 23)
    sumo.vehicle.subscribe("f.0", [constants.VAR_LANEPOSITION])
    before = {vehicle: settings(sumo, vehicle) for vehicle in ("f.0", "f.1")}
    fleets = []

    def drive_and_fail():
        with attach(sumo, controller="dc-cacc", vtype="car") as fleet:
            fleets.append(fleet)
            assert set(fleet.controlled) == {"f.0", "f.1"}
            advance(sumo, 70)
            assert [gap_ahead(sumo, f"f.{n}") for n in range(4)] == pytest.approx(
                [19, 10, 10, 10], abs=0.05
            )
            raise KeyError("the user's own")

    with pytest.raises(KeyError, match="the user's own"):
        drive_and_fail()
    assert {vehicle: settings(sumo, vehicle) for vehicle in before} == before
    advance(sumo, 30)
    assert gap_ahead(sumo, "f.2") > 19  # SUMO's driver is back
    subscribed = {k: list(v) for k, v in sumo.vehicle.getAllSubscriptionResults().items()}
    assert subscribed == {"f.0": [constants.VAR_LANEPOSITION]}
    frame = fleets[0].trajectories()
    assert (frame.time.min(), frame.time.max()) == (4.9, 74.9)
    assert set(frame.query("vehicle == 'lead'")["mode"]) == {"sumo"}


@pytest.mark.parametrize("sumo", sample([libsumo], [traci, libsumo]), indirect=True)
def test_single_vehicles_are_taken_retuned_and_released(sumo):
    with attach(sumo) as fleet:
        fleet.take("f.0", "acc", params={"kv": 1.0})  # before it departs
        advance(sumo, 20)
        fleet.take("f.1", "idm")
        advance(sumo, 30)
        assert {name: law.name for name, law in fleet.controlled.items()} == {
            "f.0": "acc",
            "f.1": "idm",
        }
        assert gap_ahead(sumo, "f.0") == pytest.approx(2 + 1.2 * 15, abs=0.01)
        fleet.retune("f.0", time_gap=2.0)
        advance(sumo, 50)
        assert gap_ahead(sumo, "f.0") == pytest.approx(2 + 2.0 * 15, abs=0.01)

        fleet.release("f.0")
        sumo.vehicle.setSpeed("f.0", 5)
        advance(sumo, 5)
        assert sumo.vehicle.getSpeed("f.0") == 5
        assert list(fleet.controlled) == ["f.1"]
        with pytest.raises(InputError, match="Call take first"):
            fleet.retune("f.0", time_gap=1)
        with pytest.raises(InputError, match="Did you mean 'time_gap'"):
            fleet.retune("f.1", timegap=1)
        sumo.vehicle.setSpeed("f.0", 15)
        advance(sumo, 130)
        assert sumo.simulation.getMinExpectedNumber() == 0  # all have left the road
    assert np.isfinite(fleet.trajectories().speed).all()


def test_a_change_that_the_user_made_to_a_taken_vehicle_stays(sumo):
    advance(sumo, 1)
    with attach(sumo, controller="acc"):
        sumo.vehicle.setLength("f.0", 7)
    assert (sumo.vehicle.getLength("f.0"), sumo.vehicle.getTau("f.0")) == (7, 1.3)


def test_a_labelled_connection_warnings_and_closing_inside_the_block(command):
    traci.start(command, label="mine", doSwitch=False)
    connection = traci.getConnection("mine")

    def drive():
        with attach("mine", "cacc") as fleet:
            advance(connection, 2)
            connection.simulationStep(5.0)
            connection.close()
        return fleet

    with pytest.warns(UserWarning, match="ballistic|jumped") as caught:
        fleet = drive()
    assert len(caught) == 2
    assert fleet.trajectories().time.max() == 4.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"controller": "cacc", "share": 2}, "share: must be 1 or less"),
        ({"controller": "cacc", "vtyp": "car"}, "Did you mean 'vtype'"),
        ({"controller": "sumo-acc"}, "your own vType"),
        ({"controller": "cacc"}, "Start it first"),
    ],
)
def test_mistakes_are_explained(arguments, message):
    with pytest.raises(InputError, match=message), attach(traci, **arguments):
        pass


def test_a_saved_state_is_free_of_the_takeover_and_loads(sumo, tmp_path):
    state = tmp_path / "state.xml"
    with attach(sumo, controller="dc-cacc", vtype="car") as fleet:
        advance(sumo, 20)
        fleet.save_state(state)
        advance(sumo, 10)
        assert sumo.vehicle.getTau("f.0") == 0.3
        fleet.load_state(state)
        advance(sumo, 60)
        assert sumo.simulation.getTime() == pytest.approx(80)
        assert gap_ahead(sumo, "f.1") == pytest.approx(10, abs=0.1)
    assert "car@" not in state.read_text()
    assert fleet.events().empty
    assert sumo.vehicle.getTau("f.0") == 1.3


def test_a_vehicle_that_reuses_an_id_is_chosen_afresh(sumo, capfd):
    with attach(sumo, controller="acc", vtype="car") as fleet:
        advance(sumo, 20)
        for vehicle, vtype in (("f.2", "slow"), ("f.3", "car")):
            sumo.vehicle.remove(vehicle)
            sumo.vehicle.add(vehicle, "r", vtype)
        advance(sumo, 8)
        assert set(fleet.controlled) == {"f.0", "f.1", "f.3"}
        assert (sumo.vehicle.getTau("f.2"), sumo.vehicle.getTau("f.3")) == (1, 0.3)
    assert settings(sumo, "f.3")[:4] == ["car", 31, 1.3, 0.5]
    assert fleet.events().event.tolist() == ["id-reuse"] * 2
    assert fleet.trajectories().acceleration.min() > -4.6
    assert "not known" not in "".join(capfd.readouterr())


def test_the_users_own_speed_command_stays_within_the_types_braking(sumo):
    with attach(sumo, controller="acc", vtype="car") as fleet:
        advance(sumo, 3)
        sumo.vehicle.setSpeed("f.0", 1)
        advance(sumo, 3)
    assert fleet.trajectories().acceleration.min() == pytest.approx(-4.5)


def test_a_change_to_a_type_reaches_its_driven_vehicles(sumo):
    with attach(sumo, controller="dc-cacc", vtype="car") as fleet:
        advance(sumo, 20)
        fleet.retune("f.1", time_gap=1.0)
        sumo.vehicletype.setMaxSpeed("car", 10)
        advance(sumo, 40)
        assert sumo.vehicle.getSpeed("f.0") == pytest.approx(10)
        assert (sumo.vehicle.getTau("f.1"), fleet.controlled["f.1"].time_gap) == (0.3, 1.0)
        sumo.vehicletype.setMaxSpeed("car", 8)
    advance(sumo, 5)
    assert (sumo.vehicle.getTypeID("f.0"), sumo.vehicle.getMaxSpeed("f.0")) == ("car", 8)
    assert fleet.events()[["event", "detail"]].to_numpy().tolist() == [
        ["type-edit", "MaxSpeed of type car"]
    ]


def test_the_choice_follows_the_users_change_of_type(sumo):
    with attach(sumo, controller="dc-cacc", vtype="car") as fleet:
        advance(sumo, 20)
        sumo.vehicle.setType("f.0", "slow")
        sumo.vehicle.setType("f.1", "car")
        sumo.vehicle.setType("lead", "car")
        advance(sumo, 1)
        assert set(fleet.controlled) == {"lead", "f.1", "f.2", "f.3"}
        assert [sumo.vehicle.getTau(v) for v in ("lead", "f.0", "f.1")] == [0.3, 1, 0.3]
    assert [sumo.vehicle.getTypeID(v) for v in ("lead", "f.0", "f.1")] == ["car", "slow", "car"]
    assert dict(fleet.events()[["vehicle", "detail"]].to_numpy()) == {
        "f.0": "car to slow, driven by sumo",
        "lead": "slow to car, driven by dc-cacc",
    }


def test_another_law_takes_over_without_a_jump(sumo):
    with attach(sumo, controller="dc-cacc", vtype="car") as fleet:
        advance(sumo, 60)
        fleet.take("f.2", "cacc")
        speeds = []
        for _ in range(50):
            sumo.simulationStep()
            speeds.append(sumo.vehicle.getSpeed("f.2"))
        assert fleet.controlled["f.2"].name == "cacc"
    assert np.abs(np.diff(speeds, prepend=15)).max() < 0.002
    recorded = fleet.trajectories().query("vehicle == 'f.2'").tail(49)
    assert recorded.acceleration.tolist() == pytest.approx(10 * np.diff(speeds))
    assert set(recorded["mode"]) == {"follow"}


def started_on(config, sumo):
    options = ["--step-length", "0.1", "--step-method.ballistic", "--no-step-log", "--no-warnings"]
    sumo.start([program("sumo"), "-c", str(config), *options])
    return closing(sumo)


@pytest.mark.parametrize("model", ["IDM", "EIDM", "W99"])
def test_a_model_that_cannot_be_replaced_is_named_with_the_fix_and_traffic_moves(tmp_path, model):
    config = street(tmp_path, flow(f'carFollowModel="{model}"'), 99, phases=RED_FOR_30)
    with started_on(config, libsumo), pytest.warns(UserWarning, match="'car'") as caught:  # noqa: PT031
        with attach(libsumo, "dc-cacc"):
            advance(libsumo, 95)
        assert libsumo.simulation.getMinExpectedNumber() == 0
    assert f"of type 'car' is {model}," in str(caught[0].message)
    assert 'carFollowModel="Krauss"' in str(caught[0].message)


@pytest.mark.filterwarnings("error")
def test_driver_attributes_need_no_warning_and_detectors_see_the_type(tmp_path):
    loop = '<inductionLoop id="cars" lane="b_0" pos="9" vTypes="car" period="999" file="NUL"/>'
    cars = flow('startupDelay="1" minGap="4" sigma="0.9"')
    with started_on(street(tmp_path, cars, 99, phases=RED_FOR_30, places=loop), libsumo):
        with attach(libsumo, "dc-cacc"):
            advance(libsumo, 40)
        assert libsumo.inductionloop.getIntervalVehicleNumber("cars") == 6
        assert libsumo.vehicle.getMinGap("f.0") == 4


def test_vehicles_that_the_user_adds_enter_at_the_laws_gap(tmp_path):
    with started_on(street(tmp_path, flow(number=1), 99, speed=30), libsumo):
        with attach(libsumo, "dc-cacc"):
            for number in range(40):
                libsumo.vehicle.add(f"v{number}", "r", "car", departSpeed="desired")
            advance(libsumo, 20)
        assert libsumo.vehicle.getIDCount() == pytest.approx(20 / 0.8, abs=1.5)
        waiting = libsumo.simulation.getPendingVehicles()
        assert {libsumo.vehicle.getTypeID(vehicle) for vehicle in waiting} == {"car"}


def test_the_users_min_gap_does_not_falsify_the_gap(sumo):
    with attach(sumo, controller="dc-cacc", vtype="car") as fleet:
        advance(sumo, 20)
        sumo.vehicle.setMinGap("f.1", 4)
        advance(sumo, 1)
        recorded = fleet.trajectories().query("vehicle == 'f.1'").gap.iloc[-1]
        assert recorded == pytest.approx(gap_ahead(sumo, "f.1"))
    assert sumo.vehicle.getMinGap("f.1") == 4


def test_a_retuning_reaches_the_envelope_and_outlasts_a_saved_state(sumo, tmp_path):
    with attach(sumo, controller="dc-cacc", vtype="car") as fleet:
        advance(sumo, 10)
        fleet.retune("f.1", time_gap=0.4)
        fleet.retune("f.1", time_gap=0.25, standstill=0.5)
        fleet.save_state(tmp_path / "state.xml")
        advance(sumo, 1)
        sumo.vehicletype.setColor("car", (1, 2, 3))
        advance(sumo, 50)
        assert gap_ahead(sumo, "f.1") == pytest.approx(0.5 + 0.25 * 15, abs=0.02)


def test_events_under_attach_keep_what_the_user_has_retuned(sumo, recwarn):
    events = [
        {"time": 2, "until": 3, "vehicle": "f.0", "params": {"kp": 0.4}},
        {"time": 4, "until": 5, "vehicle": "f.0", "controller": "idm"},
        {"time": 0, "vehicle": "absent", "controller": "idm"},
    ]
    seen = {}
    with attach(sumo, "cacc", ids="f.0", events=events) as fleet:
        for tick in range(60):
            sumo.simulationStep()
            if tick == 10:
                fleet.retune("f.0", time_gap=1.5)
            seen[tick] = fleet.controlled.get("f.0")
    assert (seen[25].time_gap, seen[25].kp, seen[45].name) == (1.5, 0.4, "idm")
    assert (seen[55].time_gap, seen[55].kp) == (1.5, 0.2)
    assert "events.2 changed no vehicle" in str(recwarn.pop(UserWarning).message)
