"""The warm-up, detectors and pairs on strings, rings and a user's network."""

import pytest

import small_networks
from stringwise.controllers import InputError
from stringwise.experiments import analyze, load_scenario, run, simulate
from stringwise.sumo_networks.programs import run_program
from support import sine_leader, string


def test_a_ring_lies_on_its_fundamental_diagram_whatever_shares_the_simulation():
    rings = [
        string("acc", count, road={"kind": "ring"}, measure={"detectors": [0], "interval": 20})
        for count in (10, 20)
    ]
    for ring, outcome, count in zip(rings, simulate(rings), (10, 20), strict=True):
        seen, density = outcome.detectors, count / 0.230
        speed = (230 / count - 4 - 2) / 1.2
        assert list(zip(seen.begin, seen.end, strict=True)) == [(0, 20), (20, 30)]
        assert list(seen.speed) == pytest.approx([speed] * 2)
        assert list(seen.density) == pytest.approx([density] * 2, rel=0.02)
        points = analyze(ring).fundamental_diagram
        nearest = points.loc[(points.speed - speed).abs().idxmin()]
        assert nearest.density == pytest.approx(density, rel=0.02)


def test_metrics_leave_out_the_warm_up_but_not_its_collisions():
    braking = {"profile": {"kind": "piecewise", "times": [1, 3], "accelerations": [-8, 0]}}
    crash = string("acc", 1, group={"min_acceleration": -1}, leader=braking, duration=20)
    whole, later = simulate([crash, crash | {"measure": {"begin": 15}}])
    speeds = whole.trajectories().query("time >= 15").speed
    assert later.metrics["mean_speed"] == pytest.approx(speeds.mean())
    assert whole.metrics["min_acceleration"] < -7 < later.metrics["min_acceleration"]
    assert later.metrics["collisions"] == whole.metrics["collisions"] == 1
    assert "Collisions in the warm-up" in later.caveats[0]
    assert not whole.caveats


def test_pairs_amplify_as_their_transfer_function_says(tmp_path):
    swinging = string("acc", leader=sine_leader(0.5, 0.5), duration=60, measure={"begin": 10})
    (row,) = run(swinging, out=tmp_path, report=False).pairs().itertuples()
    gain = abs(analyze(swinging).string.vehicles[1].transfer(0.5j))
    assert (row.law, row.mode, row.pairs, row.episodes) == ("acc", "follow", 2, 2)
    assert gain > 1.1
    assert row.amplification == pytest.approx(gain, rel=0.03)
    assert row.predicted_amplification == pytest.approx(row.amplification, rel=0.01)


@pytest.fixture(scope="module")
def street(tmp_path_factory):
    folder = tmp_path_factory.mktemp("street")
    grid = "--grid --grid.x-number 3 --grid.y-number 2 --grid.length 150 -o grid.net.xml"
    run_program("netgenerate", grid.split(), folder)
    (folder / "cars.rou.xml").write_text(
        '<routes><route id="east" edges="A0B0 B0C0 C0C1"/><route id="north" edges="A0A1"/>'
        '<flow id="e" route="east" begin="100" end="200" period="4"/>'
        '<flow id="n" route="north" begin="100" end="200" period="20"/></routes>'
    )
    (folder / "grid.sumocfg").write_text(
        '<configuration><net-file value="grid.net.xml"/><route-files value="cars.rou.xml"/>'
        '<begin value="100"/></configuration>'
    )
    return {"road": {"config": str(folder / "grid.sumocfg")}, "duration": 70, "step": 0.25}


def test_a_corridor_on_a_network_runs_through_its_junctions(street):
    measure = {"corridor": "east", "detectors": [220], "begin": 130, "interval": 40}
    (outcome,) = simulate([street | {"measure": measure}])
    frame = outcome.trajectories()
    assert (frame.corridor_position.isna() == frame.vehicle.str.startswith("n")).all()
    first = frame.query("vehicle == 'e.0'")
    assert first.edge.str.startswith(":").any()
    assert (first.corridor_position - first.position).std() < 1e-6
    assert outcome.detectors.flow.item() == pytest.approx(900, rel=0.05)
    assert outcome.metrics["mean_delay"] > 0


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        ({"corridor": ["A0B0", "B0C9"]}, "measure.corridor: the network has no edge 'B0C9'"),
        ({"corridor": ["A0B0", "C0C1"]}, "measure.corridor: 'A0B0' does not lead to 'C0C1'"),
        ({"corridor": "A0B0", "detectors": [500]}, "measure.detectors: 500 m lies beyond"),
        ({"detectors": [50]}, "measure.corridor: is missing"),
        ({"begin": 20}, "measure.begin: the network's clock starts at 100 s. Use 120"),
    ],
)
def test_a_measure_that_does_not_fit_the_network_is_refused(street, measure, message):
    with pytest.raises(InputError, match=message):
        simulate([street | {"measure": measure}])


def test_places_are_the_same_over_the_socket_and_a_long_baseline_runs_beside(tmp_path):
    config = small_networks.street(tmp_path / "in", small_networks.flow(number=2), 200)
    scenario = load_scenario(config, {"measure.corridor": ["b", "c"]}, controller="dc-cacc")
    result = run(scenario, out=tmp_path / "out", report=False, baseline=True)
    short = scenario.changed({"duration": 30})
    (over_socket,) = simulate([short], backend="traci")
    frame = over_socket.trajectories()
    assert frame.equals(result.trajectories().head(len(frame)))
    assert frame.corridor_position.notna().any()
    (alone,) = simulate([scenario.changed({"vehicles": []})], trajectories=False)
    assert result.baseline.metrics == alone.metrics
    assert result.baseline.summary["name"] == result.summary["name"]
