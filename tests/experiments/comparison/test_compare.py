"""Comparisons of real runs."""

import html
import json
import shutil

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from matplotlib.figure import Figure

from browser import assert_sound_page
from stringwise.controllers import ControllerError, InputError
from stringwise.experiments import compare, open_run, run, simulate
from stringwise.experiments.reports.comparison.figures import MOST_RUNS, traffic_series
from stringwise.experiments.storage.csv_files import read_csv
from support import A10KW, invoke, sine_leader, string

LAWS = ("dc-cacc", "sumo-cacc", "idm")
ODD = "=1+1 'a' $x^$ & #2"
TITLE = '=<script>alert("$x^$")</script>'

#: Leaves a mark when it is loaded, and fails once its leader has slowed enough.
OWN_LAW = """
from pathlib import Path
import numpy as np
from stringwise.controllers import Controller

Path({mark!r}).touch()

class Quitter(Controller):
    name = "compare-quitter"

    def law(self, read):
        command = 0.2 * (read("gap") - 20) + read("predecessor_speed") - read("speed")
        return np.where(read("predecessor_speed") < 19.5, np.nan, command)
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    scenarios = {law: string(law, 4, leader=sine_leader(0.5, 1.0)) for law in LAWS}
    scenarios["ring"] = string("cacc", 9, road={"kind": "ring"}, title=TITLE)
    scenarios["city"] = {
        "duration": 20,
        "road": {"config": str(A10KW)},
        "vehicles": [{"controller": "dc-cacc", "share": 0.5}],
    }
    return {name: run(own, out=folder / name, report=False) for name, own in scenarios.items()}


@pytest.fixture
def quick(tmp_path):
    return lambda given, **options: compare(given, **{"out": tmp_path / "out"} | options)


def copied(result, target):
    return shutil.copytree(result.folder, target)


def page(comparison):
    return comparison.report_path.read_text("utf-8")


def test_the_command_sets_our_law_beside_sumos_and_a_baseline(runs, tmp_path):
    done = invoke("compare", *(runs[law].folder for law in LAWS), cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert [line.split()[0] for line in done.stdout.splitlines()[3:6]] == list(LAWS)
    assert done.stdout.startswith("The runs differ in controller (dc-cacc, sumo-cacc and idm)")
    out = (tmp_path / done.stdout.splitlines()[-1]).parent
    table = pd.read_csv(out / "results.csv", index_col="run")
    for law in LAWS:
        own, first = runs[law].metrics["min_gap"], runs["dc-cacc"].metrics["min_gap"]
        assert table.min_gap[law] == pytest.approx(own)
        assert table.min_gap_difference[law] == pytest.approx(own - first)
    assert table.min_gap.nunique() == 3
    assert table.theory[:2].tolist() == ["string stable", "no prediction"]
    assert table["scenario.vehicles.0.controller"].tolist() == list(LAWS)
    summary = json.loads((out / "summary.json").read_text())
    assert summary["kind"] == "comparison"
    assert "vehicles.0.params.kp" in summary["differing_keys"]
    assert "vehicles.0.count" not in summary["differing_keys"]
    assert summary["runs"][2]["metrics"] == runs["idm"].metrics
    figures = {"speeds", "gaps", "amplification", "traffic", "measures"}
    assert {file.stem for file in out.glob("figures/*.pdf")} == figures


def test_a_mixture_with_awkward_names_stays_text(runs, tmp_path):
    ring = copied(runs["ring"], tmp_path / ODD)
    (ring / "report.html").touch()
    result = compare([runs["city"], ring, runs["idm"]], out=tmp_path / "out")
    assert "<script>" not in page(result)
    assert "any difference between them may be chance" in result.finding
    assert TITLE in html.unescape(page(result))
    assert 'href="../%3D1%2B1%20%27a%27%20%24x%5E%24%20%26%20%232/report.html"' in page(result)
    assert_sound_page(result.report_path)
    raw = pd.read_csv(result.folder / "results.csv")
    assert (raw.run[1], raw.title[1]) == (f"'{ODD}", f"'{TITLE}")
    assert read_csv(result.folder / "results.csv", ["run"]).run[1] == ODD
    assert result.table.throughput_difference.isna().tolist() == [False, True, True]
    assert [len(panel.lines) for panel in result.plot().axes] == [3, 3]
    assert [len(panel.lines) for panel in result.plot("speeds").axes[:2]] == [9, 5]


def test_the_result_plots_each_runs_speeds_on_shared_axes(runs, quick):
    result = quick({"ours": runs["dc-cacc"], "theirs": str(runs["idm"].folder)})
    assert repr(result) == f"<Comparison of ours, theirs in {result.folder}>"
    figure = result.plot()
    assert isinstance(figure, Figure)
    ours, theirs = figure.axes[:2]
    assert ours.get_ylim() == theirs.get_ylim()
    last = runs["idm"].trajectories(["v4"]).speed
    assert theirs.lines[0].get_ydata() == pytest.approx(last.to_numpy())
    with pytest.raises(InputError, match="Did you mean 'gaps'"):
        result.plot("gap")


def test_an_incomplete_run_compares_without_its_code_being_run(runs, quick, tmp_path):
    mark, law = tmp_path / "loaded", tmp_path / "law.py"
    law.write_text(OWN_LAW.format(mark=str(mark)))
    scenario = string("compare-quitter", leader=sine_leader(0.5, 1.0), controller_files=[str(law)])
    with pytest.raises(ControllerError):
        run(scenario, out=tmp_path / "cut", report=False)
    edited = shutil.copytree(tmp_path / "cut", tmp_path / "edited")
    (edited / "controller_files" / "law.py").write_text(law.read_text().replace("0.2", "0.3"))
    mark.unlink()
    result = quick([tmp_path / "cut", edited])
    assert not mark.exists()
    assert result.differing_keys == ["controller_files/law.py"]
    assert not result.table.complete.any()
    assert "cut is incomplete" in page(result)


def test_many_runs_with_equal_names_are_told_apart(runs, quick, tmp_path):
    folders = [copied(runs[LAWS[n % 3]], tmp_path / f"day-{n}" / "run") for n in range(13)]
    result = quick([*folders, folders[0]])
    labels = [*(f"day-{n}/run" for n in range(13)), "day-0/run (2)"]
    assert result.table.index.tolist() == labels
    assert all(f">{label}<" in page(result) for label in labels)
    assert f"the first {MOST_RUNS} runs" in page(result)
    assert "and 10 more" in repr(result)


def test_a_run_is_read_in_pieces_and_gives_the_same_curves(runs, quick, tmp_path, monkeypatch):
    whole = runs["city"].trajectories()
    path = copied(runs["city"], tmp_path / "large") / "trajectories.parquet"
    pq.write_table(pq.read_table(path), path, row_group_size=len(whole) // 7)
    monkeypatch.setattr(pq, "read_table", None)
    means, shares = traffic_series(open_run(path.parent))
    expected = whole.groupby("time").speed.mean()
    assert means.dropna().to_numpy() == pytest.approx(expected.reset_index().to_numpy())
    time_gaps = (whole.gap / whole.speed)[whole.speed > 5].dropna()
    assert shares.to_numpy() == pytest.approx([np.mean(time_gaps <= x) for x in shares.index])
    assert "figure-speeds" in page(quick([path.parent, runs["idm"]]))


def test_a_run_whose_large_files_were_deleted_still_compares(runs, quick, tmp_path):
    bare = tmp_path / "bare"
    bare.mkdir()
    shutil.copy(runs["idm"].folder / "summary.json", bare)
    result = quick([runs["city"], bare])
    assert result.table.mean_speed["bare"] == runs["idm"].metrics["mean_speed"]
    assert "bare shows no time histories" in page(result)
    assert "bare shows no settings" in page(result)


@pytest.mark.parametrize(
    ("summary", "message"),
    [
        (None, "has no summary.json"),
        ("[1, 2", "cannot be read"),
        ('{"format": 1, "kind": "chart"}', "holds a chart"),
        ('{"format": 1, "kind": "run"}', "name: is missing or damaged"),
    ],
)
def test_a_foreign_folder_is_refused(runs, tmp_path, summary, message):
    if summary:
        (tmp_path / "summary.json").write_text(summary)
    with pytest.raises(InputError, match=message):
        compare([runs["idm"], tmp_path], out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_what_is_no_run_is_refused(runs, quick, tmp_path):
    idm = runs["idm"]
    for given, message in (
        ([idm, tmp_path / "nowhere"], "there is no such folder"),
        ([idm, "ring-cac"], "Did you mean 'ring-cacc'"),
        ([idm, idm.folder / "events.csv"], "is a file of results"),
        ([idm, *simulate([string(duration=1)])], "Outcome has no result folder"),
        (str(idm.folder), "at least two"),
    ):
        with pytest.raises(InputError, match=message):
            quick(given)


def test_no_input_can_be_overwritten(runs, quick, tmp_path):
    outer = copied(runs["idm"], tmp_path / "outer")
    inner = copied(runs["dc-cacc"], outer / "baseline")
    before = sorted(outer.rglob("*"))
    with pytest.raises(InputError, match="holds one of the runs"):
        quick([runs["idm"], inner], out=outer, overwrite=True)
    done = invoke("compare", outer, inner, "--out", outer / ".." / "outer", "--overwrite")
    assert done.returncode == 2
    assert done.stderr.count("\n") == 1
    assert "is one of the runs to compare" in done.stderr
    assert sorted(outer.rglob("*")) == before


def test_scenarios_are_run_and_what_differs_comes_first(tmp_path):
    done = invoke("compare", "ring-cacc", "ring-dc-cacc", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    # 230 m hold 22 times 5 m and the gaps, so the speed is 120 m / 22 over the time gap.
    assert done.stdout.startswith(
        "The runs differ in controller (cacc and dc-cacc) and time gap (1 s and 0.6 s). "
        f"The mean speed at the end is {120 / 22:.2f} m/s in “ring-cacc” and "
        f"{120 / 22 / 0.6:.2f} m/s in “ring-dc-cacc”."
    )
    text = (tmp_path / "report.html").read_text("utf-8")
    assert text.index("Settings that differ") < text.index("Measures that differ")
    assert "(=)" not in text
    assert "Colliding pairs" not in text + done.stdout
    assert 'href="compared-2-ring-dc-cacc/report.html"' in text
    result = compare(sorted(tmp_path.glob("compared-*")), out=tmp_path / "again")
    for name in ("speeds", "gaps", "amplification", "traffic", "measures"):
        for panel in result.plot(name).axes:
            drawn = [
                *(line.get_ydata() for line in panel.lines),
                *(b.get_width() for b in panel.patches),
            ]
            assert panel.collections or any(np.nan_to_num(each).any() for each in drawn), name


def test_one_scenario_runs_under_each_controller_beside_a_folder(runs, tmp_path):
    laws = ("--controller", "cacc", "--controller", "dc-cacc")
    done = invoke("compare", "sine-cacc", *laws, "--duration", 60, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    assert [each["run"] for each in summary["runs"]] == ["cacc", "dc-cacc"]
    assert summary["finding"] == done.stdout.splitlines()[0]
    assert "“cacc” is string unstable and “dc-cacc” is string stable" in summary["finding"]
    assert open_run(tmp_path / "compared-1-cacc").summary["duration"] == 60

    mixed = compare({"new": string(duration=2), "old": runs["idm"]}, out=tmp_path, overwrite=True)
    assert [path.name for path in tmp_path.glob("compared-*")] == ["compared-1-new"]
    assert list(mixed.runs) == ["new", "old"]


def test_a_bad_scenario_or_a_change_to_a_finished_run_is_refused_before_any_run(runs, tmp_path):
    folders, out = [runs[law].folder for law in LAWS], ("--out", tmp_path / "out")
    for arguments, message in (
        ([*folders, "--duration", 5], "a finished run cannot be changed"),
        (["ring-cacc", "ring-humans", "--set", "vehicles.0.params.kp=0.3"], "kp"),
        (["ring-cacc"], "at least two"),
    ):
        done = invoke("compare", *arguments, *out)
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr
        assert not (tmp_path / "out").exists()
