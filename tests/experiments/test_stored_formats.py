"""Folders that earlier releases wrote must open whole. Add one for each new format; change none."""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

from stringwise.controllers import InputError
from stringwise.experiments import open_run

STORED = sorted((Path(__file__).parent / "stored").iterdir())


def contains(whole, part):
    if isinstance(part, dict):
        return all(key in whole and contains(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(contains, whole, part))
    return whole == part


@pytest.mark.parametrize("stored", STORED, ids=lambda folder: folder.name)
def test_a_stored_run_opens_whole_and_gets_its_report(stored, tmp_path):
    result = open_run(shutil.copytree(stored, tmp_path / "run"))
    written = tomllib.loads((stored / "scenario.toml").read_text("utf-8"))
    assert contains(tomllib.loads(result.scenario.to_toml()), written)
    assert set(result.trajectories().vehicle) == set(result.vehicles.index)
    assert len(result.vehicles) == result.metrics["vehicles"]
    assert result.events.event.tolist() == ["detect", "command"]
    assert result.write_report().stat().st_size > 10_000


def test_a_folder_from_a_later_release_says_so(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format": 99, "kind": "run"}))
    with pytest.raises(InputError, match="Upgrade"):
        open_run(tmp_path)
