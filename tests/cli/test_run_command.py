import json
import os

import psutil
import pytest

from stringwise.cli.app import app
from support import invoke, stringwise

QUICK = ("sine-cacc", "--set", "duration=2", "--no-report")


def sumos_working_in(folder):
    processes = psutil.process_iter(["cmdline"])
    return [p for p in processes if str(folder) in " ".join(p.info["cmdline"] or ())]


def test_a_shown_scenario_runs_without_sumo_home_and_fills_its_folder(tmp_path):
    assert "sine-cacc" in invoke("list").stdout
    (tmp_path / "mine.toml").write_text(invoke("show", "sine-cacc").stdout)
    environment = {key: value for key, value in os.environ.items() if key != "SUMO_HOME"}
    finished = stringwise("run", "mine.toml", "--duration", 3, cwd=tmp_path, env=environment)
    assert (finished.returncode, finished.stderr) == (0, "")
    assert "pyarrow" not in finished.stdout
    report = tmp_path / finished.stdout.splitlines()[-1]
    files = {"report.html", "scenario.toml", "events.csv", "trajectories.parquet", "summary.json"}
    assert files <= {path.name for path in report.parent.iterdir()}
    summary = json.loads((report.parent / "summary.json").read_text())
    assert summary["format"] == 1
    assert finished.stdout.splitlines()[0] == summary["finding"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["brake-cac"], "Did you mean 'brake-cacc'"),
        (["missing.toml"], "no such file"),
        (["broken.toml"], "line 1"),
        ([*QUICK, "--set", "vehicles.0.controller=magic"], "unknown controller 'magic'"),
        ([*QUICK, "--controller", "cacc", "--controller=dc-cacc"], "stringwise compare SCENARIO"),
        ([*QUICK, "--set", "seed"], "KEY=VALUE"),
        ([*QUICK, "--", "--no-such-option"], "no-such-option"),
        ([*QUICK, "--backend", "traci", "--", "--no-such-option"], "no-such-option"),
        ([*QUICK, "--", "-a", "absent.xml"], "absent.xml"),
        ([*QUICK, "--backend", "traci", "--", "-a", "absent.xml"], "absent.xml"),
        ([*QUICK, "--", "--step-length", "1"], "--set step="),
    ],
)
def test_bad_input_gives_one_message_and_leaves_nothing(
    tmp_path, monkeypatch, capfd, arguments, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.toml").write_text("duration = = 3")
    with pytest.raises(SystemExit) as ending:
        app(["run", "--out", str(tmp_path / "out"), *arguments])
    said = capfd.readouterr().err  # with what SUMO itself prints
    assert ending.value.code == 2
    assert message in said
    assert said.startswith("Error: ")
    assert "Traceback" not in said
    assert not (tmp_path / "out").exists()
    assert not sumos_working_in(tmp_path)


def test_results_are_overwritten_only_when_asked_and_only_by_a_run_that_starts(tmp_path):
    assert invoke("run", *QUICK, "--out", tmp_path).returncode == 0
    (tmp_path / "notes.txt").write_text("mine")
    first = (tmp_path / "scenario.toml").read_text()
    again = ("run", *QUICK, "--seed", 7, "--out", tmp_path)

    refused = invoke(*again)
    assert refused.returncode == 2
    assert "--overwrite" in refused.stderr
    assert invoke(*again, "--overwrite", "--", "--no-such-option").returncode == 2
    assert (tmp_path / "scenario.toml").read_text() == first

    assert invoke(*again, "--overwrite").returncode == 0
    assert "seed = 7" in (tmp_path / "scenario.toml").read_text()
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert not list(tmp_path.glob("earlier-*"))


def test_without_out_each_run_gets_a_new_folder(tmp_path):
    for _ in range(2):
        assert invoke("run", *QUICK, cwd=tmp_path).returncode == 0
    assert sorted(p.name for p in (tmp_path / "results").iterdir()) == ["sine-cacc", "sine-cacc-2"]


def test_a_run_in_traffic_prints_its_throughput(tmp_path):
    short = ("--duration", 70, "--set", "measure.begin=50", "--no-report", "--out", tmp_path)
    finding, *table = invoke("run", "on-ramp", *short).stdout.splitlines()
    flow = json.loads((tmp_path / "summary.json").read_text())["metrics"]["throughput"]
    assert f"the throughput is {flow:,.0f} veh/h" in finding
    assert table[1].split() == ["Throughput", f"{flow:g}", "veh/h"]
