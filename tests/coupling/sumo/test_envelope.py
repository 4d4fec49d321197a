"""The law drives, whoever drove before, and within what a vehicle can do."""

import pytest

from generated_scenarios import MODELS, differences
from small_networks import RED_FOR_30, flow, pacer, street, taken_over, trips
from stringwise.controllers import Acc, Cacc, GuidedAv, PathCacc
from stringwise.coupling.sumo.stand_ins import stand_in_for, steady_spacing
from stringwise.experiments import load_scenario, simulate
from support import invoke, sample

DRIVERS = [
    *(f'carFollowModel="{model}" lanesCount="1"' for model in MODELS[1:]),
    'startupDelay="1.5" tau="2" sigma="0.9" minGap="5" actionStepLength="1"',
    'desAccelProfile="0.3 0.3" speedTable="0 30"',
]


def queue_and_pacer(folder, driver):
    """When the last of eight leaves the signal, and their gaps behind a slow vehicle later."""
    slow = pacer(10).replace('route="r"', "").replace('depart="0"', 'depart="38"')
    slow = slow.replace('departPos="30"', 'departPos="200"').replace(
        '"max"/>', '"max"><route edges="b c"/></vehicle>'
    )
    config = street(folder, flow(driver, 8) + slow, 90, length=330, phases=[("r", 40), ("G", 99)])
    frame = simulate([load_scenario(config, controller="dc-cacc")])[0].trajectories()
    cleared = frame.query("vehicle == 'f.7' and position > 330").time.min()
    return cleared, frame.query("time == 82 and vehicle > 'f.0' and vehicle < 'g'")


@pytest.fixture(scope="module")
def usual_discharge(tmp_path_factory):
    return queue_and_pacer(tmp_path_factory.mktemp("usual"), "")[0]


@pytest.mark.parametrize("driver", sample(DRIVERS[::5] + DRIVERS[-1:], DRIVERS))
def test_queue_and_gap_are_the_laws_whatever_the_driver(tmp_path, usual_discharge, driver):
    cleared, later = queue_and_pacer(tmp_path, driver)
    assert 44 < usual_discharge < 52
    assert cleared == pytest.approx(usual_discharge, abs=0.3)
    assert later.gap.tolist() == pytest.approx((1 + 0.6 * later.speed).tolist(), rel=0.01)
    assert len(later) == 7


@pytest.mark.parametrize("model", ["IDM", "W99"])
def test_the_gap_on_a_motorway_is_the_laws(tmp_path, model):
    demand = pacer(28) + flow(f'carFollowModel="{model}"', 2, begin=2)
    result = taken_over(
        street(tmp_path / "in", demand, 120, speed=30, length=1500), tmp_path / "out"
    )
    gaps = result.trajectories().query("time == 120").gap.dropna()
    assert gaps.tolist() == pytest.approx([17.8, 17.8], rel=0.001)
    assert result.summary["caveats"] == []


def test_a_start_up_delay_keeps_nobody_at_a_green_light(tmp_path):
    config = street(tmp_path / "in", flow('startupDelay="0.5"'), 90, phases=RED_FOR_30)
    arrivals = [
        float(trip["arrival"]) for trip in trips(taken_over(config, tmp_path / "out")).values()
    ]
    assert len(arrivals) == 6
    assert max(arrivals) < 86


@pytest.mark.parametrize(
    ("driver", "limit"), [('carFollowModel="IDM"', 9.0), ('decel="4.5" emergencyDecel="3"', 4.5)]
)
def test_braking_at_a_signal_is_within_what_the_type_can_do(tmp_path, driver, limit):
    phases = [("G", 12), ("y", 4), ("r", 20)]
    config = street(tmp_path / "in", flow(driver, 12), 70, speed=20, phases=phases)
    result = taken_over(config, tmp_path / "out")
    assert -limit - 1e-6 <= result.metrics["min_acceleration"] < -4
    assert result.events.empty


@pytest.mark.parametrize(("position", "collisions"), [(248, 0), (228, 1)])
def test_an_emergency_takes_full_braking_and_may_end_in_a_collision(tmp_path, position, collisions):
    """At 20 m/s a car needs 22 m at 9 m/s² and 44 m at 4.5. It gets 34 or 14."""
    obstacle = (
        f'<vehicle id="wreck" route="r" depart="10.2" departPos="{position}" '
        f'insertionChecks="none"><stop lane="a_0" endPos="{position}" duration="99"/></vehicle>'
    )
    config = street(tmp_path / "in", flow(number=1) + obstacle, 15, speed=20)
    result = taken_over(config, tmp_path / "out", changes={"vehicles.0.vtype": "car"})
    assert result.metrics["collisions"] == collisions
    assert -9 - 1e-6 <= result.metrics["min_acceleration"] < -6
    assert "impossible-braking" not in set(result.events.event)


def test_a_parked_vehicle_is_held(tmp_path):
    stop = '<stop lane="a_0" endPos="60" duration="20" parking="true"/>'
    parker = f'<vehicle id="p" route="r" depart="0">{stop}</vehicle>'
    result = taken_over(street(tmp_path / "in", parker, 100), tmp_path / "out")
    frame = result.trajectories()
    assert set(frame.query("12 < time < 25")["mode"]) == {"held"}
    assert frame.law_command.abs().max() < 20
    assert result.metrics["arrived_vehicles"] == 1


def test_a_platoon_lets_vehicles_out_of_a_lane_that_ends(tmp_path):
    merging = '<flow id="m" type="car" route="r" begin="3" period="5" number="5" departLane="0" '
    merging += 'departSpeed="max"/>'
    platoon = flow(number=70, period=0.9, speed="desired").replace("<flow", '<flow departLane="1"')
    config = street(tmp_path / "in", platoon + merging, 75, speed=20, edge='numLanes="2"')
    network = config.with_name("street.net.xml")
    closed = network.read_text().replace('<lane id="b_0"', '<lane id="b_0" allow="pedestrian"')
    network.write_text(closed)
    result = taken_over(config, tmp_path / "out")
    assert result.trajectories().groupby("vehicle").position.max().filter(like="m.").min() > 330
    assert result.events.empty


def test_the_stand_in_follows_from_the_laws_own_gap():
    assert steady_spacing(Cacc(time_gap=0.4, standstill=1.5)) == pytest.approx((1.5, 0.4))
    assert steady_spacing(PathCacc()) == pytest.approx((5, 0), abs=1e-6)
    laws = Cacc(), Cacc(time_gap=0.4), Acc(), PathCacc(), GuidedAv()
    drivers = [stand_in_for(law, 0.1).attributes for law in laws]
    assert [(d["tau"], d["minGap"]) for d in drivers] == [
        (0.3, 1),
        (0.2, 1),
        (0.3, 2),
        (0.1, 2),
        (0.3, 2),
    ]


def test_vehicles_that_stand_without_a_cause_are_named_before_any_number(tmp_path):
    config = street(tmp_path / "in", flow(number=1), 50)
    finished = invoke(
        *("run", config, "--controller", "guided-av", "--set", "vehicles.0.reference_speed=0"),
        *("--out", tmp_path / "out", "--no-baseline"),
    )
    note = "guided-av does not pull away on an open road"
    assert note in finished.stderr
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8").partition("<main>")[2]
    assert 0 < page.index(note) < page.index('id="finding"')


def test_a_long_red_light_is_a_cause(tmp_path):
    result = taken_over(street(tmp_path / "in", flow(), 90, phases=[("r", 99)]), tmp_path / "out")
    assert (result.metrics["stalled_vehicles"], result.summary["caveats"]) == (0, [])


@pytest.mark.parametrize(
    ("driver", "time_gap", "reason"),
    [('decel="2"', 0.6, "a higher decel"), ("", 0.05, "less distance than SUMO needs")],
)
def test_an_envelope_that_decides_the_following_is_named_with_its_reason(
    tmp_path, driver, time_gap, reason
):
    config = street(tmp_path / "in", pacer(22) + flow(driver, 1, begin=1), 90, speed=30, length=900)
    outcome = simulate(
        [load_scenario(config, {"vehicles.0.params.time_gap": time_gap}, controller="cacc")]
    )[0]
    (note,) = outcome.caveats
    assert note.startswith("The safety envelope, not the law, decided")
    assert reason in note


@pytest.mark.parametrize("seed", sample([12, 73], [3, 4, 5, 6, 12, 14, 26, 73]))
def test_generated_scenarios_differ_from_plain_sumo_in_nothing_that_they_must_not(tmp_path, seed):
    assert differences(tmp_path, seed) == {}
