import json
import os
import shutil
import subprocess
import sys

import pandas as pd
import psutil
import pytest

from browser import assert_sound_page
from stringwise.controllers import InputError
from stringwise.experiments import analyze, load_scenario, run, simulate, sweep
from stringwise.experiments.reports.sweeps.figures import views
from support import sample, sine_leader, string

GAP, LAW = "vehicles.0.params.time_gap", "vehicles.0.controller"
SMALL = string(
    "dc-cacc", 3, group={"actuator_lag": [0.2, 0.4]}, leader=sine_leader(0.6, 1), duration=6, seed=5
)
VARY = {GAP: [0.05, 0.8, 0.3], LAW: ["cacc", "dc-cacc"], "v2v.delay": [0.1, 0.15]}


def metrics_of(row, names):
    return {name: None if pd.isna(row[name]) else row[name] for name in names}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    return sweep(SMALL, VARY, seeds=2, jobs=2, out=tmp_path_factory.mktemp("sweep"))


def test_rows_equal_single_runs_and_their_theory(swept, tmp_path):
    table = pd.read_csv(swept.folder / "results.csv", dtype=str)
    assert list(table)[:6] == [*VARY, "seed", "status", "reason"]
    assert list(map(float, table.min_gap.dropna())) == swept.results.min_gap.dropna().tolist()
    table = swept.results
    assert table.seed.tolist() == [5, 6] * 12
    assert swept.counts == {"ok": 20, "invalid": 4}
    assert "g2" in table.reason[4]
    for number in sample((0, 23), (0, 13, 22, 23)):
        row = table.to_dict("records")[number]
        scenario = load_scenario(SMALL, {key: row[key] for key in [*VARY, "seed"]})
        single = run(scenario, out=tmp_path / str(number), report=False).metrics
        assert metrics_of(row, single) == single
        assert row["theory_peak_gain"] == analyze(scenario).peak_gain


def test_a_pack_mate_with_a_long_delay_changes_nothing():
    own = load_scenario(SMALL, {LAW: "cacc", GAP: 0.05, "v2v.delay": 0.1})
    packed = simulate([own, own.changed({"v2v.delay": 0.3})], trajectories=False)
    assert packed[0].metrics == simulate([own], trajectories=False)[0].metrics


def test_the_report_shows_means_intervals_and_reasons(swept):
    first, second = swept.results.min_gap[:2]
    found = swept.intervals.query("measure == 'min_gap'").iloc[0]
    assert found.high == pytest.approx((first + second) / 2 + 12.7062 * abs(first - second) / 2)
    page = swept.report_path.read_text("utf-8")
    assert_sound_page(swept.report_path)
    assert page.count("<img") - 1 == len(views(swept)) == 2  # after the finding's
    assert page.index("4 of 24 runs have no results") < page.index('id="finding"')
    assert "cannot exceed it" in page
    assert "20 ok, 4 invalid" in repr(swept)
    gaps = swept.plot("min_gap").axes[0].images[0].get_array()
    at = swept.results.query(f"`{LAW}` == 'cacc' and `{GAP}` == 0.8 and `v2v.delay` == 0.1")
    assert gaps[0, 2] == pytest.approx(at.min_gap.mean())  # the gaps are drawn in rising order


def test_a_folder_resumes_only_its_own_sweep(swept, tmp_path):
    out = shutil.copytree(swept.folder, tmp_path / "copy")
    for scenario, seeds in ((SMALL, 3), (SMALL | {"duration": 7}, 2)):
        with pytest.raises(InputError, match="holds another sweep"):
            sweep(scenario, VARY, seeds=seeds, out=out)
    again = sweep(SMALL, VARY, seeds=2, out=out, report=False)
    assert again.resumed == 24
    assert (out / "results.csv").read_bytes() == (swept.folder / "results.csv").read_bytes()


def test_a_failing_law_and_a_crash_spare_their_pack(law_file, tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_TEST_OWNER", str(os.getpid()))
    scenario = load_scenario(SMALL, controller=str(law_file))
    moods = ["=calm $x^$", "angry", "fatal", "<i>glad</i>"]
    result = sweep(scenario, {"vehicles.0.params.mood": moods}, jobs=2, out=tmp_path / "out")
    rows = result.results
    assert rows.status.tolist() == ["ok", "failed", "crashed", "ok"]
    assert "<b>no</b>" in rows.reason[1]
    assert "status 7" in rows.reason[2]
    assert rows.min_gap[0] == rows.min_gap[3] == simulate([scenario])[0].metrics["min_gap"]
    page = result.report_path.read_text("utf-8")
    assert "<b>no" not in page
    assert "<i>glad" not in page
    assert "\n'=calm" in (result.folder / "results.csv").read_text("utf-8")

    (law_file.parent / "gains.py").write_text("SPEED_GAIN = 0.7\n")
    with pytest.raises(InputError, match="holds another sweep"):
        sweep(scenario, {"vehicles.0.params.mood": moods}, out=tmp_path / "out")


SCRIPT = """
from stringwise.controllers import Controller
from stringwise.experiments import load_scenario, simulate, sweep

class Mine(Controller):
    name = "mine"
    gain: float = 0.2

    def law(self, read):
        return self.gain * (read("gap") - 25) + read("predecessor_speed") - read("speed")

scenario = load_scenario({"duration": 5, "initial": {"speed_spread": 1}, "vehicles": [{}]},
                         controller=Mine(gain=0.3))
steps = [0.1, 0.05, 0.004]  # each a simulation of its own, and the last a long one
result = sweep(scenario, {"step": steps}, jobs=1, report=False)
assert result.results.min_gap[0] == simulate([scenario])[0].metrics["min_gap"]
print(result.resumed)
"""


def test_a_killed_script_leaves_no_worker_and_resumes(tmp_path, start, until, journalled):
    (tmp_path / "unguarded.py").write_text(SCRIPT)
    out = tmp_path / "results" / "scenario-sweep"
    script = start("unguarded.py", cwd=tmp_path)
    until(lambda: journalled(out) or script.poll() is not None)
    (worker,) = script.children()
    script.kill()

    def gone():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(gone, 10)
    finished = journalled(out)
    assert 0 < len(finished) < 3
    again = subprocess.run(
        [sys.executable, "unguarded.py"], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert (again.stdout.strip(), again.stderr) == (str(len(finished)), "")
    assert json.loads((out / "summary.json").read_text())["runs"] == {"ok": 3}


def test_a_killed_worker_costs_no_run(swept, tmp_path):
    others, killed = set(psutil.Process().children()), []

    def kill_once(_, done):
        if done and done > 4 / 24 and not killed:
            killed.extend(set(psutil.Process().children()) - others)
            killed[0].kill()

    sweep(SMALL, VARY, seeds=2, jobs=1, out=tmp_path, report=False, progress=kill_once)
    assert len(killed) == 1
    assert (tmp_path / "results.csv").read_bytes() == (swept.folder / "results.csv").read_bytes()
