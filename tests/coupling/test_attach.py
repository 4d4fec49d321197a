"""`attach` in a user's own loop, on both backends."""

import io
from contextlib import redirect_stdout

import numpy as np
import pytest
import traci
from traci import constants

from stringwise.controllers import InputError
from stringwise.coupling import attach
from stringwise.sumo_networks.builder import Site, build
from stringwise.sumo_networks.programs import program
from stringwise.sumo_networks.roads import Straight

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
def sumo(request, command):
    request.param.start([*command, "--step-method.ballistic"])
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
        advance(sumo, 400)  # all leave the road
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


def test_a_vehicle_that_reuses_an_id_is_taken_over_afresh(sumo, capfd):
    with attach(sumo, controller="acc", vtype="car") as fleet:
        advance(sumo, 20)
        for vehicle in ("f.2", "f.3"):
            sumo.vehicle.remove(vehicle)
        sumo.vehicle.add("f.3", "r", "car")
        advance(sumo, 2)
        assert sumo.vehicle.getSpeedMode("f.3") == 27
    assert fleet.events().empty
    assert "not known" not in "".join(capfd.readouterr())


def test_setting_the_speed_of_a_driven_vehicle_brings_a_warning(sumo):
    with attach(sumo, controller="acc", vtype="car"):
        advance(sumo, 3)
        sumo.vehicle.setSpeed("f.0", 1)
        with pytest.warns(UserWarning, match="'f.0' braked at .* release it first"):
            sumo.simulationStep()
