import socket
import sys

import numpy as np
import pytest

from stringwise.cli import main
from stringwise.controllers import InputError
from stringwise.experiments import sweep
from stringwise.experiments.sweeps.grid import make_grid
from stringwise.experiments.sweeps.values import parse_vary


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0.1, .2,3", [0.1, 0.2, 3]),
        ("cacc,dc-cacc", ["cacc", "dc-cacc"]),
        ("[0.1,0.2],0.3", [[0.1, 0.2], 0.3]),
        ("0.1:0.4:4,1", [0.1, 0.2, 0.3, 0.4, 1]),
        ("2:6:3", [2, 4, 6]),
        ('"a,b",{kind="sine",omega=1},true', ["a,b", {"kind": "sine", "omega": 1}, True]),
    ],
)
def test_values_keep_their_types(text, values):
    assert repr(parse_vary([f"key={text}"])) == repr({"key": values})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--vary vehicles.0.params.time_gaps=1,2", "Did you mean 'time_gap'"),
        ("--vary v2v.delay=-1,-2", "no point of the sweep is valid"),
        ("--vary v2v.delay", "KEY=A,B,C"),
        ("--vary v2v.delay=1,,2", "empty"),
        ("--vary v2v.delay=1,1.0", "twice"),
        ("--vary v2v.delay=1 --vary v2v.delay=2", "twice"),
        ("--vary v2v.delay=[1,2", "brackets"),
        ("--vary v2v.delay=0:1", "LOW:HIGH:N"),
        ("--vary v2v.delay=1:0:3", "LOW below HIGH"),
        ("--vary v2v.delay=0:1:99999999999", "at most 10,000"),
        ("--vary v2v.delay=0:1:101 --vary v2v.loss=0:1:101", "at most 10,000"),
        ("--seeds 999999999", "200,000 runs"),
        ("--vary seed=1,2", "--seeds"),
        ("--seeds 0", "--seeds"),
        ("--seeds 2 --jobs 0", "--jobs"),
        ("--seeds 2 --scheduler nonsense://127.0.0.1:1", "no Dask scheduler"),
        ("", "nothing to sweep"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(options, message, tmp_path, capsys):
    with pytest.raises(SystemExit) as stop:
        main(["sweep", "sine-cacc", *options.split(), "--out", str(tmp_path / "out")])
    assert stop.value.code == 2
    assert message in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_missing_extra_and_a_silent_scheduler_are_explained(tmp_path, monkeypatch):
    monkeypatch.setattr("stringwise.experiments.sweeps.cluster._CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        options = {"scheduler": f"127.0.0.1:{unused.getsockname()[1]}", "out": tmp_path / "out"}
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            sweep("sine-cacc", {}, seeds=2, **options)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match=r"stringwise\[cluster\]"):
            sweep("sine-cacc", {}, seeds=2, **options)


def test_packs_are_even_and_fill_all_workers():
    grid = make_grid("brake-dc-cacc", {"v2v.delay": np.linspace(0, 0.2, 20)}, 10)
    assert [len(pack) for pack in grid.packed(grid.runs, 2)] == [50] * 4
    assert [len(pack) for pack in grid.packed(grid.runs, 8)] == [25] * 8
