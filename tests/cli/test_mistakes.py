"""Mistakes, and runs that are cut short."""

import json
import signal
import subprocess
import sys
import time

import psutil
import pytest
from typer.testing import CliRunner

from browser import assert_sound_page
from stringwise.cli.app import app
from stringwise.experiments import open_run, run
from stringwise.sumo_networks.builder import Site, build
from stringwise.sumo_networks.roads import Straight

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run sine-cacc --set leadr.speed=3", "Did you mean 'leader'"),
        ("run sine-cacc --set leader.profile.kind=sinus", "Did you mean 'sine'"),
        ("run rsu-exact --set rsu.knowledge=estimate", "Did you mean 'estimated'"),
        ("run rsu-exact --set rsu.rnage=5", "rsu.rnage: unknown key. Did you mean 'range'"),
        ("run sine-cacc --set vehicles.0.params.kp=nan", "kp: must be a finite number"),
        ("run sine-cacc --duration nan", "duration: must be a finite number"),
        ("run sine-cacc --set v2v.delay=-0.1", "v2v.delay: must lie between 0"),
        ("run sine-cacc --set vehicles.0.sensor_delay=[-1,0]", "sensor_delay: must lie between 0"),
        ("run city.sumocfg --controller acc --share 1.5", "share: must be 1 or less"),
        ("run sine-cacc --set time_gap=1", "as in vehicles.0.params.time_gap"),
        ("run sine-cacc --set vehicles.0.time_gap=1", "go into params"),
        ("run sine-cacc --set v2v.duration=1", "at the top of the file"),
        ("run sine-cacc --set vehicles.0.controller=law.py", "--controller law.py"),
        ("run city.net.xml", "name the .sumocfg"),
        ("run city.sumocfg --controller acc --set vehicles.0.vclass=car", "Use passenger"),
        ("run city.sumocfg", "--controller"),
        ("run city.sumocfg --controller acc", "net-file: there is no file"),
        ("run absent.sumocfg --controller acc", "no such file"),
        ("run ring-cacc --set vehicles.0.count=60", "do not fit on a ring"),
        ("run sine-cacc --set step=1", "too coarse for an actuator_lag of 0.3"),
        (
            "run guided-pair --set leader.sensor_delay=0 --set leader.params.cruise_gain=9",
            "too coarse for the gains",
        ),
        ("run sine-cacc --set vehicles.0.count=1000000000", "limit of 100,000"),
        ("run sine-cacc --duration 1e12", "limit of 10,000,000 steps"),
        ("run huge.toml", "at most 32 MB"),
        ("sweep sine-cacc --vary v2v.delay=0:1:100000 --seeds 1000", "limit|at most"),
        ("sweep sine-cacc --vary Seed=1,2", "use --seeds"),
        ("sweep sine-cacc --vary v2v.delay=0,0.1 --vary V2V.delay=0.2,0.3", "given twice"),
        ("chart sine-cacc --x v2v.delay=0:1:3 --y V2V.delay=0:1:3", "on both axes"),
        ("chart sine-cacc --x v2v.delay=0:1:999 --y leader.speed=1:9:999", "at most 40,000"),
        ("run sine-cacc --out city.sumocfg", "is a file"),
        ("reproduce dc-cac", "Did you mean 'dc-cacc'"),
    ],
)
def test_one_clear_message_and_exit_status_2(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "city.sumocfg").write_text(
        '<configuration><net-file value="gone.net.xml"/></configuration>'
    )
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(40 * 2**20)
    result = CliRunner().invoke(app, arguments.split())
    assert result.exit_code == 2
    (line,) = result.stderr.splitlines()
    assert any(part in line for part in message.split("|"))
    assert not (tmp_path / "results").exists()


def start_long_run(folder, *options, **popen):
    command = [sys.executable, "-m", "stringwise.cli", "run", "sine-cacc", "--duration", "90000"]
    return subprocess.Popen(
        [*command, "--out", folder, *options], stderr=subprocess.PIPE, text=True, **popen
    )


def wait_until_recording(folder, process):
    while not (folder / "summary.json").exists():
        assert process.poll() is None
        time.sleep(0.05)
    return psutil.Process(process.pid).children(recursive=True)


def assert_readable_and_incomplete(folder, process, children, message):
    said = process.communicate(timeout=60)[1]
    assert (process.returncode, message in said, "Traceback" in said) == (1, True, False), said
    assert not psutil.wait_procs(children, timeout=5)[1]
    result = open_run(folder)
    assert not result.complete
    assert result.trajectories().time.max() > 2
    assert result.metrics["mean_speed"] == pytest.approx(20, abs=0.2)


@posix_only
@pytest.mark.parametrize(
    ("backend", "number"), [("libsumo", signal.SIGINT), ("traci", signal.SIGTERM)]
)
def test_an_interrupted_run_keeps_what_it_recorded(tmp_path, backend, number):
    # A shell's background job starts with Ctrl-C ignored.
    process = start_long_run(
        tmp_path,
        "--backend",
        backend,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    children = wait_until_recording(tmp_path, process)
    process.send_signal(number)
    assert_readable_and_incomplete(tmp_path, process, children, "Interrupted")


def test_a_sumo_that_dies_leaves_what_was_recorded(tmp_path):
    process = start_long_run(tmp_path, "--backend", "traci")
    children = wait_until_recording(tmp_path, process)
    children[0].kill()
    assert_readable_and_incomplete(tmp_path, process, children, "SUMO failed during the run")


@posix_only
def test_a_full_disk_leaves_what_was_recorded(tmp_path):
    import resource

    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, 3_000_000))

    process = start_long_run(tmp_path, "--set", "vehicles.0.count=200", preexec_fn=small_disk)
    assert_readable_and_incomplete(tmp_path, process, [], "Free some space")


def test_a_killed_run_is_marked_incomplete_and_can_be_overwritten(tmp_path):
    process = start_long_run(tmp_path)
    wait_until_recording(tmp_path, process)
    process.kill()
    process.communicate()
    assert json.loads((tmp_path / "summary.json").read_text())["complete"] is False
    assert run({"duration": 1, "leader": {}}, out=tmp_path, overwrite=True, report=False).complete


def test_ids_and_titles_stay_text(tmp_path):
    ids = ["=1+1", "@x$y$", "-é{{7*7}}", "NA"]
    build([Site(Straight(500, 15), [])], tmp_path, 0.1, 0)
    cars = "".join(
        f'<vehicle id="{name}" depart="0" departPos="{90 - 20 * n}" departSpeed="{3 * n}" '
        'insertionChecks="none"><route edges="main"/></vehicle>'
        for n, name in enumerate(ids)
    )
    (tmp_path / "vehicles.rou.xml").write_text(f"<routes>{cars}</routes>", encoding="utf-8")
    title = """=<script>alert("x")</script> & 'more' $a$"""
    road = {"kind": "sumo", "config": str(tmp_path / "run.sumocfg")}
    scenario = {"title": title, "duration": 10, "road": road, "vehicles": [{"controller": "acc"}]}
    result = run(scenario, out=tmp_path / "out")

    assert (
        sorted(result.vehicles.index)
        == sorted(result.trajectories().vehicle.unique())
        == sorted(ids)
    )
    lines = (result.folder / "vehicles.csv").read_text(encoding="utf-8").splitlines()
    assert not any(line.startswith(("=", "@", "-")) for line in lines)
    assert result.scenario.title == title
    assert assert_sound_page(result.report_path)["heading"] == title
