import runpy
import sys

import pytest

from stringwise.controllers import registry
from support import BUILT_IN_CONTROLLERS, ROOT


@pytest.fixture
def run_example(tmp_path, monkeypatch, capsys):
    """As `python examples/NAME` in an empty folder. Returns the lines that it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(ROOT / "examples")
    built_in = {name: registry._registered[name] for name in BUILT_IN_CONTROLLERS}
    monkeypatch.setattr(registry, "_registered", built_in)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out.splitlines()

    yield run
    sys.modules.pop("helly", None)


@pytest.mark.filterwarnings("error::UserWarning")
def test_attaching_to_ones_own_loop(run_example):
    assert {"sumo", "cruise", "fallback"} <= set(" ".join(run_example("own_loop.py")).split())


def test_a_new_controller_with_its_run_and_its_chart(run_example, tmp_path):
    lines = run_example("run_and_chart.py")
    assert "string unstable" in lines[0]
    agreeing, _, interior = lines[2].split("agree at ")[1].split()[:3]
    assert int(agreeing) == int(interior) > 10
    assert (tmp_path / lines[1]).is_file()
    assert (tmp_path / lines[3]).is_file()


def test_training_improves_a_policy_that_then_drives_as_a_law(run_example):
    lines = run_example("train_policy.py", "1")
    before, after = (float(line.split()[-1]) for line in lines if line.startswith("Return"))
    assert after > 1.5 * before
    assert lines[-1].startswith("learned")
    assert lines[-1].endswith(" 0 collisions")


def test_a_study_of_ones_own(run_example, tmp_path):
    summary, report = run_example("own_study.py")
    assert summary.endswith(": 2 agrees>")
    assert (tmp_path / report).with_name("figures").joinpath("gain.pdf").is_file()
