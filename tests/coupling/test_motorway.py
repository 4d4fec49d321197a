"""DC-CACC on the motorway junction that ships with SUMO."""

from xml.etree import ElementTree

import pandas as pd
import pytest

from stringwise.experiments import load_scenario, open_run, simulate
from support import A10KW, invoke, sample


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.parametrize("share", sample([1.0], [0.5, 1.0]))
def test_no_collision_and_steady_followers_keep_their_gap(tmp_path, share):
    before, collisions = listing(A10KW.parent), tmp_path / "collisions.xml"
    finished = invoke(
        *("run", A10KW, "--controller", "dc-cacc", "--share", share, "--duration", sample(80, 150)),
        *("--out", tmp_path / "run", "--", "--collision-output", collisions),
    )
    assert finished.returncode == 0, finished.stderr
    assert listing(A10KW.parent) == before
    assert not list(ElementTree.parse(collisions).iter("collision"))

    result = open_run(tmp_path / "run")
    assert result.report_path.stat().st_size > 10_000
    metrics = result.metrics
    assert metrics["controlled_vehicles"] / metrics["vehicles"] == pytest.approx(share, abs=0.06)
    frame = result.trajectories()
    assert frame.time.unique()[1] == 0.1
    assert frame.gap.min() > 0
    steady = frame[
        (frame["mode"] == "follow") & (frame.speed > 10) & (frame.acceleration.abs() < 0.05)
    ]
    assert len(steady) > 1000
    assert ((steady.gap - 1) / steady.speed).median() == pytest.approx(0.6, abs=0.01)


def test_libsumo_and_traci_agree_among_traffic_that_enters_and_leaves():
    scenario = load_scenario(A10KW, {"duration": 30}, controller="dc-cacc", share=0.5)
    frames = [simulate([scenario], backend=b)[0].trajectories() for b in ("libsumo", "traci")]
    pd.testing.assert_frame_equal(*frames, check_exact=True)
