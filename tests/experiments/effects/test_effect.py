"""The effect of a share, in real SUMO."""

import json
import subprocess

import pytest
import tomli_w

from browser import assert_sound_page
from stringwise.controllers import Cacc, InputError
from stringwise.experiments import effect, load_scenario, simulate
from stringwise.experiments.effects.cases import make_cases
from stringwise.experiments.effects.notes import notes_on
from stringwise.experiments.measurement.frames import one_row, where
from stringwise.sumo_networks import sumo_home
from support import invoke

ROAD = {
    "title": "A <b>full</b> lane",
    "duration": 50,
    "step": 0.2,
    "road": {"length": 200},
    "demand": {"main": 6000},
    "vehicles": [{"controller": "cacc", "params": {"time_gap": 0.7}}],
    "measure": {"begin": 15},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("effect")
    (folder / "road.toml").write_text(tomli_w.dumps(ROAD))
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return effect(folder / "road.toml", shares=[1], seeds=3, jobs=1, out=folder / "out")


def test_a_pair_is_two_runs_of_one_seed(result):
    pair = [ROAD | {"seed": 2, "vehicles": []}, ROAD | {"seed": 2}]
    base, own = simulate(pair, trajectories=False)
    assert list(where(result.runs, seed=2).mean_delay) == [
        base.metrics["mean_delay"],
        own.metrics["mean_delay"],
    ]


def test_short_gaps_raise_a_full_lanes_flow_to_their_capacity(result):
    row = one_row(result.effects, measure="throughput")
    capacity = 3600 / (0.7 + 5 / 30)
    assert row["verdict"] == "higher"
    assert row["mean"] == pytest.approx(capacity, rel=0.03)
    assert one_row(result.capacities, share=1)["capacity"] == pytest.approx(capacity)


def test_the_report_has_the_notes_before_the_finding(result):
    page = result.report_path.read_text("utf-8")
    assert page.index("The entrance, not the road, limited") < page.index("raises throughput")
    assert "<b>full" not in page
    assert_sound_page(result.report_path)
    with pytest.raises(InputError, match="throughput"):
        result.plot("thruput")


def test_the_command_resumes_and_prints_json(result, folder):
    options = "road.toml", "--shares", "0,1", "--out", "out", "--no-report"
    done = invoke("effect", *options, "--seeds", 3, "--json", cwd=folder)
    assert "6 of 6 runs were finished already" in done.stderr
    assert json.loads(done.stdout)["finding"] == result.finding
    assert "holds another effect" in invoke("effect", *options, cwd=folder).stderr


def test_on_a_network_with_a_law_that_fails_and_a_group_without_vehicles(tmp_path):
    grid = ["--grid", "--grid.number", "2", "-o", tmp_path / "n.net.xml"]
    subprocess.run([sumo_home() / "bin" / "netgenerate", *grid], check=True, capture_output=True)
    (tmp_path / "n.rou.xml").write_text(
        '<routes><flow id="f" end="10" period="3"><route edges="A0B0"/></flow></routes>'
    )
    (tmp_path / "n.sumocfg").write_text(
        '<configuration><net-file value="n.net.xml"/><route-files value="n.rou.xml"/>'
        "</configuration>"
    )
    (tmp_path / "broken.py").write_text(
        "from stringwise.controllers import Controller\n"
        "class Broken(Controller):\n"
        "    name = 'broken-in-effect'\n"
        "    def law(self, read):\n"
        "        raise ValueError('no law')\n"
    )
    laws = "--controller", "acc", "--controller", "broken.py"
    options = "--shares", "1e-9,1", "--seeds", 1, "--jobs", 1, "--no-report"
    done = invoke("effect", "n.sumocfg", *laws, *options, cwd=tmp_path)
    assert done.returncode == 0
    assert "no law" in done.stderr
    assert "A group got no vehicle" in done.stderr
    assert done.stdout.startswith("One seed gives no interval")
    assert "no pairs" in done.stdout


def test_each_controller_has_its_own_parameters():
    laws = ["cacc", "cacc(time_gap=0.9, kp=0.3)", Cacc(time_gap=1.1), "dc-cacc"]
    cases = make_cases(ROAD, laws, [1], {}, ())[1:]
    assert {case.controller: case.scenario.vehicles[0].law.time_gap for case in cases} == {
        "cacc": 0.7,
        "cacc(time_gap=0.9, kp=0.3)": 0.9,
        "cacc(time_gap=1.1)": 1.1,
        "dc-cacc": 0.7,
    }


def test_other_groups_stay_in_the_baseline_and_a_note_says_so(result):
    groups = [{"controller": "cacc", "vtype": "car"}, {"controller": "idm"}]
    cases = make_cases(load_scenario(ROAD | {"vehicles": groups}), (), [0.5], {}, ())
    assert [group.controller for group in cases[0].scenario.vehicles] == ["idm"]
    notes = " ".join(map(str, notes_on(cases, [], result.effects)))
    assert "the first group's" in notes
    assert "vtype car" in notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["sine-cacc"], "stringwise show on-ramp"),
        (["ring-cacc", "--controller", "acc"], "stringwise sweep"),
        (["on-ramp", "--shares", "25,50"], "25 is no share"),
        (["on-ramp", "--shares", "0"], "0 is the baseline"),
        (["on-ramp", "--seeds", "0"], "--seeds must be"),
        (["on-ramp", "--set", "vehicles.0.share=1"], "--shares"),
        (["on-ramp", "--set", "vehicles=[]"], "--controller"),
        (["on-ramp", "--controller", "acc", "--controller", "ACC"], "two cases are called 'acc'"),
        (["on-ramp", "--controller", "acc(0.9)"], "cacc(time_gap=0.9"),
        (["on-ramp", "--controller", "acc(timegap=1)"], "time_gap"),
    ],
)
def test_bad_input_is_refused_with_the_way_out(tmp_path, arguments, message):
    done = invoke("effect", *arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert message in done.stderr
    assert not list(tmp_path.iterdir())
