"""The predecessor is the vehicle that is in the way."""

import pytest

from small_networks import flow, pacer, street, taken_over, trips
from stringwise.sumo_networks.programs import run_program
from support import read_fcd

SUBLANES = {"lateral-resolution": 0.4}


def cyclist(name, position, lateral="right", lane=0, speed=5):
    return (
        f'<vType id="{name}" vClass="bicycle" maxSpeed="{speed}" sigma="0" lcSublane="0" '
        'lcKeepRight="0" lcSpeedGain="0" lcCooperative="0" latAlignment="arbitrary"/>'
        f'<vehicle id="{name}" type="{name}" route="r" depart="0" departLane="{lane}" '
        f'departPos="{position}" departPosLat="{lateral}" departSpeed="max"/>'
    )


def test_cars_pass_a_bicycle_that_leaves_room_and_measure_no_gap_to_it(tmp_path):
    demand = cyclist("bike", 0) + flow(number=3, begin=10)
    config = street(tmp_path / "in", demand, 110, length=400, edge='width="4.5"', options=SUBLANES)
    result = taken_over(config, tmp_path / "out")
    assert [float(t["duration"]) for t in trips(result).values()] == pytest.approx([86] * 3, abs=1)
    frame = result.trajectories()
    assert "bike" not in set(frame.predecessor)
    assert frame.query("vehicle == 'bike'").gap.isna().all()
    assert result.metrics["min_gap"] > 20
    # Also while the bicycle is between two of them.
    assert set(frame.query("vehicle == 'f.1' and time < 90").predecessor) == {"f.0"}


@pytest.mark.parametrize(
    ("lanes", "bicycle"),
    [(1, cyclist("bike", 40, "center")), (2, cyclist("bike", 40, -1.3, lane=1))],
    ids=["ahead", "from the next lane"],
)
def test_a_bicycle_that_leaves_no_room_is_followed(tmp_path, lanes, bicycle):
    car = flow('width="2.6" lcSublane="0" lcSpeedGain="0" maxSpeedLat="0.001"', 1, speed=5)
    edge = f'width="2.7" numLanes="{lanes}"'
    config = street(tmp_path / "in", bicycle + car, 40, edge=edge, options=SUBLANES)
    last = taken_over(config, tmp_path / "out", "acc").trajectories(["f.0"]).iloc[-1]
    assert (last.predecessor, last["mode"]) == ("bike", "follow")
    assert last.gap == pytest.approx(2 + 1.2 * last.speed, rel=0.02)


def test_on_the_opposite_lane_nobody_follows_the_vehicle_behind(tmp_path):
    config = street(tmp_path / "in", pacer(4) + flow(number=3, period=1.5), 40, length=900)
    (config.parent / "back.xml").write_text('<edges><edge id="-a" from="n1" to="n0"/></edges>')
    both_ways = "-s street.net.xml -e back.xml --opposites.guess -o street.net.xml"
    run_program("netconvert", both_ways.split(), config.parent)
    fcd = tmp_path / "fcd.xml"
    result = taken_over(config, tmp_path / "out", sumo_options=["--fcd-output", str(fcd)])
    places = read_fcd(fcd).set_index(["time", "vehicle"])
    assert "-a_0" in set(places.lane)
    pairs = result.trajectories().dropna(subset="predecessor")
    ahead, own = (
        places.x.astype(float)[list(zip(pairs.time, pairs[column], strict=True))].to_numpy()
        for column in ("predecessor", "vehicle")
    )
    assert pairs.gap.tolist() == pytest.approx(ahead - own - 5, abs=0.05)
