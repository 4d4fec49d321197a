"""Overwriting costs nothing but earlier results, and asking a result for too much says so."""

import shutil

import pytest

from stringwise.controllers import InputError
from stringwise.experiments import fit, run, sweep
from support import string

SHORT = string(duration=2)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(SHORT, out=tmp_path_factory.mktemp("run"), report=False)


def test_another_programs_summary_does_not_make_a_result_folder(tmp_path):
    (tmp_path / "summary.json").write_text('{"accuracy": 0.9}')
    (tmp_path / "figures").mkdir()
    with pytest.raises(InputError, match="is no result folder"):
        run(SHORT, out=tmp_path, overwrite=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["figures", "summary.json"]


@pytest.mark.parametrize("source", ["", "baseline", "trajectories.parquet"])
def test_a_fit_does_not_overwrite_its_input(result, tmp_path, source):
    folder = shutil.copytree(result.folder, tmp_path / "city")
    shutil.copytree(result.folder, folder / "baseline")
    with pytest.raises(InputError, match="would be lost"):
        fit(folder / source, out=folder, overwrite=True)


def test_an_interrupted_sweep_keeps_what_it_was_to_overwrite(result, tmp_path):
    def interrupt(label, _):
        if label == "Simulating":
            raise KeyboardInterrupt

    folder = shutil.copytree(result.folder, tmp_path / "out")
    with pytest.raises(KeyboardInterrupt):
        sweep(SHORT, {}, seeds=2, jobs=1, out=folder, overwrite=True, progress=interrupt)
    assert len(list(folder.glob("earlier-*/trajectories.parquet"))) == 1


def test_parts_of_the_trajectories(result):
    assert result.trajectories("v1", "speed").shape == (21, 1)
    assert result.trajectories([]).shape == (0, result.trajectories().shape[1])
    with pytest.raises(InputError, match=r"no trajectory of 'V1'\. Did you mean 'v1'"):
        result.trajectories(["V1"])
    with pytest.raises(InputError, match=r"no column 'sped'\. Did you mean 'speed'"):
        next(result.batches(["sped"]))
