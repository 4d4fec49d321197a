"""Where the number of unstable roots is in doubt, there is a reason in place of a verdict."""

import pytest

from stringwise.controllers import Controller
from stringwise.experiments import analyze, sweep
from stringwise.theory import counting, strings
from support import guided_pair, invoke, string

CHART = ("--x", "leader.params.backward_gain=0:0.4:2", "--y", "leader.params.cruise_gain=0.2:0.4:2")


@pytest.fixture
def miscounting(monkeypatch):
    strings._roots_of.cache_clear()
    monkeypatch.setattr(counting, "count_roots", lambda *_: 7)


@pytest.mark.usefixtures("miscounting")
@pytest.mark.parametrize(
    "scenario",
    [
        guided_pair(0.8, 0.6, 0.2, 0.3),
        string("ovm", 8, road={"kind": "ring", "circumference": 200}),
    ],
)
def test_methods_that_disagree_give_no_verdict(scenario):
    analysis = analyze(scenario)
    assert "disagree" in analysis.verdict
    assert analysis.as_dict()["plant_stable"] is None


@pytest.mark.usefixtures("miscounting")
def test_one_way_strings_need_no_count():
    assert analyze(string("acc")).plant_stable


@pytest.mark.usefixtures("miscounting")
@pytest.mark.parametrize("command", [("run",), ("chart", *CHART)])
def test_commands_finish_and_store_the_reason(command, tmp_path):
    name, *options = command
    done = invoke(name, "guided-pair", *options, "--set", "duration=5", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    files = [path for path in tmp_path.rglob("*") if path.suffix in (".json", ".csv")]
    assert any("methods disagree" in path.read_text(encoding="utf-8") for path in files)


def test_a_sweep_stores_the_reason(tmp_path):
    scenario = string("lcc", 501, duration=0.2)
    row = sweep(scenario, {"v2v.delay": [0.1]}, out=tmp_path / "out", jobs=1).results.iloc[0]
    assert "501 vehicles depend on each other" in row.theory_reason


class Echo(Controller):
    name = "two-way-echo"

    def law(self, read):
        speed = read("speed")
        near = 0.3 * (read("gap") - 2.0 - speed) + read("predecessor_speed") - speed
        return near + 0.6 * (read("predecessor_acceleration") + read("acceleration", behind=1))


def test_accelerations_that_echo_between_vehicles_are_never_called_stable():
    assert not analyze(string(Echo, 12, group={"sensor_delay": 0.2})).plant_stable
