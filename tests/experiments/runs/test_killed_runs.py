import os
import signal
from contextlib import suppress

import pandas as pd
import pytest

from small_networks import flow, street
from stringwise.controllers import InputError
from stringwise.experiments import load_scenario, open_run, run
from stringwise.experiments.comparison.entries import Entry
from stringwise.experiments.comparison.table import results_table
from stringwise.experiments.runs import checkpoints, interim, trajectory_files
from stringwise.experiments.runs.metrics.emissions import SUMS
from stringwise.experiments.storage.folders import UNFINISHED
from support import sine_leader, string, stringwise

SWAYING = string(leader=sine_leader(1.0, 1.0), duration=8)
SLOW_AND_FATAL = """
import os, sys, time
from stringwise.controllers import Controller

class Fatal(Controller):
    name = "slow-and-fatal"

    def law(self, read):
        libsumo = sys.modules.get("libsumo")
        if "FATAL" in os.environ and libsumo and libsumo.isLoaded():
            time.sleep(0.1)
            if libsumo.simulation.getTime() > 2:
                os.kill(os.getpid(), int(os.environ["FATAL"]))
        return 0.2 * (read("gap") - 2 - read("speed")) + read("predecessor_speed") - read("speed")
"""


@pytest.fixture
def save_at(monkeypatch):
    """Runs save after these many steps, not by the clock, and have small row groups."""
    monkeypatch.setattr(trajectory_files, "_ROW_GROUP", 30)
    count_step, steps = interim.InterimSimulation._count_step, set()

    def counting(self, *arguments):
        self._due = -1 if self._steps_done + 1 in steps else float("inf")
        count_step(self, *arguments)

    monkeypatch.setattr(interim.InterimSimulation, "_count_step", counting)
    return steps


def files_in(folder):
    return {path: path.stat().st_mtime_ns for path in [folder, *folder.rglob("*")]}


def on_street(folder):
    config = street(folder, flow(begin=1, period=1), 8, length=20)
    return load_scenario(config, {"duration": 8, "step": 0.1}, controller="cacc", share=0.5)


@pytest.mark.parametrize("kind", ["part of a string", "network"])
def test_what_is_saved_equals_a_run_of_that_length_and_changes_nothing(kind, save_at, tmp_path):
    record = {"record.interval": 0.2, "record.vehicles": ["v0", "v2"]}
    scenario = on_street(tmp_path) if kind == "network" else load_scenario(SWAYING, record)
    plain = run(scenario, out=tmp_path / "plain", report=False)
    out, opened = tmp_path / "out", {}

    def look(*_):
        if (out / "summary.json").exists():
            before, result = files_in(out), open_run(out)
            opened[result.summary["duration"]] = result, result.trajectories()
            assert files_in(out) == before

    save_at.update({5, 25, 67})  # before, at and between the ends of chunks
    watched = run(scenario, out=out, report=False, progress=look)
    assert watched.summary == plain.summary
    assert {path.name for path in out.iterdir()} == {path.name for path in plain.folder.iterdir()}
    assert not (out / UNFINISHED).exists()
    for name in ("trajectories.parquet", "vehicles.csv", "events.csv"):
        assert (out / name).read_bytes() == (plain.folder / name).read_bytes()

    assert list(opened) == [0.4, 2.4, 6.6]
    whole = plain.trajectories()
    for duration, (saved, rows) in opened.items():
        assert not saved.complete
        pd.testing.assert_frame_equal(rows, whole[whole.time <= duration])
        pd.testing.assert_frame_equal(saved.trajectories(), rows)  # now from the finished file
    saved, _ = opened[6.6]
    short = run(scenario.changed({"duration": 6.6}), out=tmp_path / "short", report=False)
    from_tripinfo = ("removed_vehicles", "mean_delay", "mean_time_loss")
    unknown = dict.fromkeys([*from_tripinfo, *SUMS]) if kind == "network" else {}
    assert saved.metrics == pytest.approx(short.metrics | unknown)
    pd.testing.assert_frame_equal(saved.vehicles, short.vehicles, check_dtype=False)
    assert saved.events.to_dict("list") == short.events.to_dict("list")
    for part in ([short.recorded[-1:], ["speed"]], [[], None]):
        pd.testing.assert_frame_equal(saved.trajectories(*part), short.trajectories(*part))
    assert sum(map(len, saved.batches(["time"]))) == len(short.trajectories())


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_run_killed_within_its_first_chunk_has_a_report_and_compares(tmp_path):
    law, out = tmp_path / "law.py", tmp_path / "out"
    law.write_text(SLOW_AND_FATAL)
    changes = ["--set", "road.lead_in=0", "--set", "vehicles.0.count=2", "--set", "step=0.1"]
    env = os.environ | {"FATAL": str(int(signal.SIGKILL))}
    ended = stringwise("run", "sine-cacc", "--controller", law, *changes, "--out", out, env=env)
    assert ended.returncode == -signal.SIGKILL, ended.stderr
    result = open_run(out)
    rows = result.trajectories()
    assert 0 < rows.time.max() == result.summary["duration"] <= 2
    assert result.metrics["mean_speed"] == pytest.approx(rows.speed.mean())
    assert not list(out.glob("*.parquet"))
    assert "The run was cut short" in result.write_report().read_text("utf-8")
    table = results_table([Entry(label, open_run(out)) for label in "ab"])
    assert not table.complete.any()
    assert table.duration.tolist() == [rows.time.max()] * 2

    checkpoint = out / UNFINISHED / "checkpoint.zip"
    checkpoint.write_bytes(checkpoint.read_bytes()[:500])
    with pytest.raises(InputError, match=r"checkpoint\.zip: cannot be read"):
        open_run(out)
    checkpoint.unlink()
    for ask in (open_run(out).trajectories, open_run(out).write_report):
        with pytest.raises(InputError, match="before it saved any"):
            ask()
    (out / "summary.json").unlink()  # as when it is killed while SUMO loads, or in its baseline
    assert run(SWAYING, out=out, overwrite=True, report=False).complete


def test_a_disk_with_room_for_the_results_alone_is_enough(save_at, tmp_path, monkeypatch):
    claim, refused = trajectory_files.TrajectoryWriter._claim, []

    def claim_unless_copied(self, size):
        if list((tmp_path / UNFINISHED).glob("*.arrow")):
            refused.append(checkpoints.read_checkpoint(tmp_path).groups)
            raise OSError(28, "No space left on device")
        claim(self, size)

    monkeypatch.setattr(trajectory_files.TrajectoryWriter, "_claim", claim_unless_copied)
    save_at.update({30, 60})
    result = run(SWAYING, out=tmp_path, report=False)
    assert refused == [1]
    assert result.complete
    assert len(result.trajectories()) == 3 * 81


def test_an_interrupt_that_a_library_swallows_still_ends_the_run(tmp_path):
    def swallowing(_, done):
        if done and done > 0.5:
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(string(duration=20), out=tmp_path / "out", report=False, progress=swallowing)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert 10 < open_run(tmp_path / "out").summary["duration"] < 12
