"""Folders that a release wrote must open whole. Add a set for each release; change none.

`folders.py` says how a set is made.
"""

import json
import shutil
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from promises import folders, snapshot

from stringwise.controllers import InputError
from stringwise.experiments import (
    Claim,
    Study,
    Tolerance,
    compare,
    effect,
    load_scenario,
    open_run,
    run,
    study,
    sweep,
)
from stringwise.experiments.storage import summaries
from support import string

STORED = Path(__file__).parent / "stored"
KINDS = {"run", "chart", "sweep", "comparison", "fit", "reproduction", "reproductions", "study"}

pytestmark = pytest.mark.usefixtures("own_registry")


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def each(pattern):
    """Gives the test, as `folder`, a copy of each stored folder that matches."""
    found = [path for path in sorted(STORED.glob(f"*/{pattern}")) if path.name != "inputs"]
    assert found, pattern
    found = [path.parent if path.is_file() else path for path in found]
    names = [path.relative_to(STORED).as_posix() for path in found]
    return pytest.mark.parametrize("folder", names, indirect=True)


@pytest.fixture
def folder(request, tmp_path):
    release = Path(request.param).parts[0]
    copy = shutil.copytree(STORED / release, tmp_path / release)
    folders.replace(copy, folders.HERE, copy.as_posix())
    return tmp_path / request.param


def contains(whole, part):
    if isinstance(part, dict):
        return all(key in whole and contains(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


def assert_opens_whole(result):
    folder, summary = result.folder, summary_in(result.folder)
    assert result.complete
    assert contains(result.summary, summary)
    assert contains(result.metrics, summary["metrics"])
    assert result.scenario.title == summary["title"]
    tables = {
        "vehicles.csv": result.vehicles.reset_index(),
        "events.csv": result.events,
        "estimates.csv": result.estimates,
        "trajectories.parquet": result.trajectories(),
    }
    for name, table in tables.items():
        if not (folder / name).exists():
            assert table.empty
            continue
        stored = (pd.read_csv if name.endswith(".csv") else pd.read_parquet)(folder / name)
        assert len(table) == len(stored)
        for column, values in stored.items():
            known = values.notna()
            assert table[column][known].tolist() == pytest.approx(values[known].tolist()), column
    first = result.vehicles.index[0]
    assert set(result.trajectories([first], ["vehicle"]).vehicle) == {first}
    assert sum(map(len, result.batches(["time"]))) == len(tables["trajectories.parquet"])


@pytest.mark.parametrize("release", sorted(STORED.glob("*/")), ids=lambda path: path.name)
def test_a_release_has_a_folder_of_each_kind(release):
    assert {summary_in(file.parent)["kind"] for file in release.glob("*/summary.json")} >= KINDS


@each("*run")
def test_a_run_opens_whole(folder):
    result = open_run(folder)
    assert_opens_whole(result)
    assert (result.baseline is not None) == (folder.name in ("network-run", "open-run"))
    if result.baseline:
        assert_opens_whole(result.baseline)


@each("*run")
def test_a_run_gets_its_figure_and_report(folder):
    result = open_run(folder)
    assert any(axes.lines or axes.collections or axes.images for axes in result.plot().axes)
    page = result.write_report().read_text("utf-8")
    assert result.summary["title"] in page
    assert any((folder / "figures").glob("*.png"))
    assert result.baseline is None or "baseline" in page.lower()


#: Its event acted half a step late. At a step of 5 ms, the release gives 0.34303 and 0.47335.
CORRECTED = {"08c2096/run": {"nox_g_per_km": 0.342943, "max_gap_error": 0.473331}}


@each("**/scenario.toml")
def test_a_scenario_keeps_every_value_and_reruns(folder, tmp_path):
    file = folder / "scenario.toml"
    stored = tomllib.loads(file.read_text("utf-8"))
    stored["controller_files"] = [str(folder / name) for name in stored["controller_files"]]
    assert contains(tomllib.loads(load_scenario(file).to_toml()), stored)
    again = run(file, out=tmp_path / "again", report=False)
    assert again.complete
    summary = summary_in(folder)
    same_sumo = summary["versions"]["sumo"] == again.summary["versions"]["sumo"]
    if summary["kind"] == "run" and (same_sumo or summary["road"] != "sumo"):
        metrics = {name: value for name, value in summary["metrics"].items() if value is not None}
        metrics |= CORRECTED.get("/".join(folder.parts[-2:]), {})
        rerun = {name: again.metrics[name] for name in metrics}
        assert rerun == pytest.approx(metrics, rel=1e-4, abs=1e-6)


@each("*-run")
def test_a_run_compares_with_a_new_one(folder, tmp_path):
    scenario = load_scenario(folder / "scenario.toml", {"vehicles.0.params.time_gap": 2.0})
    new = run(scenario, out=tmp_path / "new", report=False)
    result = compare([folder, new], out=tmp_path / "both")
    speeds = [summary_in(folder)["metrics"]["mean_speed"], new.metrics["mean_speed"]]
    assert result.table.mean_speed.tolist() == speeds
    assert list(result.differing_keys) == ["vehicles.0.params.time_gap"]
    assert result.report_path.exists()


@pytest.fixture
def same_versions(folder, monkeypatch):
    """Runs of other versions are refused by design; all else must leave the fingerprint alone."""
    versions = summary_in(folder)["versions"]
    monkeypatch.setattr(summaries, "version", lambda name: versions[name.removeprefix("eclipse-")])


@each("effect")
@pytest.mark.usefixtures("same_versions")
def test_an_effect_resumes_with_its_numbers_and_its_doubts(folder):
    stored = pd.read_csv(folder / "tables" / "effects.csv")
    result = effect(folders.ROAD, shares=[1.0], seeds=2, jobs=1, out=folder, report=False)
    assert result.resumed == 4
    pd.testing.assert_frame_equal(pd.read_csv(folder / "tables" / "effects.csv"), stored)
    assert "with the entrance limiting the flow" in result.finding


@each("sweep")
@pytest.mark.usefixtures("same_versions")
def test_a_sweep_resumes_with_nothing_to_rerun(folder):
    summary, stored = summary_in(folder), pd.read_csv(folder / "results.csv")
    scenario = shutil.copy(folder / "scenario.toml", folder.parent)
    result = sweep(scenario, summary["vary"], seeds=summary["seeds"], jobs=1, out=folder)
    assert result.resumed == len(stored)
    assert result.counts == summary["runs"]
    pd.testing.assert_frame_equal(pd.read_csv(folder / "results.csv")[stored.columns], stored)
    assert result.report_path.exists()


@each("*/summary.json")
def test_overwriting_replaces_all_of_a_folder_and_nothing_else(folder):
    (folder / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="--overwrite"):
        run(string(duration=1), out=folder, report=False)
    run(string(duration=1), out=folder, overwrite=True, report=False)
    fresh = run(string(duration=1), out=folder.parent / "fresh", report=False).folder
    assert {p.name for p in folder.iterdir()} == {"notes.txt", *(p.name for p in fresh.iterdir())}


@each("study")
def test_a_study_still_writes_the_keys_of_its_claims(folder):
    stored = set(snapshot.json_keys(summary_in(folder)))
    claim = Claim("One is one", theory=1.0, sumo=1.0, tolerance=Tolerance("relative", 0.01))
    study(Study("tiny", lambda _: {}, "# Tiny", lambda _: [claim]), out=folder, overwrite=True)
    assert stored <= set(snapshot.json_keys(summary_in(folder)))


def test_a_folder_from_a_later_release_says_so(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format": 99, "kind": "run"}))
    with pytest.raises(InputError, match="Upgrade"):
        open_run(tmp_path)
