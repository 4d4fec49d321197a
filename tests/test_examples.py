import subprocess
import sys

from support import ROOT


def run_example(name, folder, *arguments):
    command = [sys.executable, ROOT / "examples" / name, *arguments]
    finished = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    assert finished.returncode == 0, finished.stderr
    return finished


def test_attaching_to_ones_own_loop(tmp_path):
    finished = run_example("own_loop.py", tmp_path)
    assert {"sumo", "cruise", "fallback"} <= set(finished.stdout.split())
    assert "UserWarning" not in finished.stderr


def test_a_new_controller_with_its_run_and_its_chart(tmp_path):
    lines = run_example("run_and_chart.py", tmp_path).stdout.splitlines()
    assert "string unstable" in lines[0]
    agreeing, _, interior = lines[2].split("agree at ")[1].split()[:3]
    assert int(agreeing) == int(interior) > 10
    assert (tmp_path / lines[1]).is_file()
    assert (tmp_path / lines[3]).is_file()


def test_training_improves_a_policy_that_then_drives_as_a_law(tmp_path):
    lines = run_example("train_policy.py", tmp_path, "1").stdout.splitlines()
    before, after = (float(line.split()[-1]) for line in lines if line.startswith("Return"))
    assert after > 1.5 * before
    assert lines[-1].startswith("learned")
    assert lines[-1].endswith(" 0 collisions")


def test_a_study_of_ones_own(tmp_path):
    summary, report = run_example("own_study.py", tmp_path).stdout.splitlines()
    assert summary.endswith(": 2 agrees>")
    assert (tmp_path / report).with_name("figures").joinpath("gain.pdf").is_file()
