"""The streamed metrics against their definitions, worked out on the whole trajectories."""

import numpy as np
import pytest

from browser import assert_sound_page
from stringwise.experiments import load_scenario, open_run, run
from stringwise.experiments.runs.metrics import vt_micro
from stringwise.experiments.runs.tables import by_time


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return run(load_scenario("merge-cacc", {"duration": 33}), out=tmp_path_factory.mktemp("run"))


def test_metrics_match_their_definitions(result):
    frame = result.trajectories()
    speed, acceleration, gap = (by_time(frame, c) for c in ("speed", "acceleration", "gap"))
    steps, vehicles = speed.shape
    closing = speed - speed.shift(axis="columns")
    fuel = vt_micro.rates(frame.speed.to_numpy(), frame.acceleration.round(8).to_numpy())[0]
    norms = np.sqrt((acceleration**2).sum())
    expected = {
        "mean_speed": frame.speed.mean(),
        "sigma_a": norms.sum() / (vehicles * np.sqrt(steps) * frame.speed.mean()),
        "fuel_l_per_km": 1000 * fuel.sum() / frame.speed.sum(),
        "min_gap": frame.gap.min(),
        "min_ttc": (gap / closing)[closing > 0].min().min(),
        "max_jerk": acceleration.diff().abs().max().max() / 0.1,
        "throughput": 3600 * speed.iloc[:, 1:].sum().sum() / (gap + 4).sum().sum(),
        "clamped_share": (~frame.acceleration.between(-1.39, 1.0)).mean(),
        "controlled_vehicles": 21,
    }
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected, rel=1e-4)
    amplification = result.vehicles.amplification
    assert amplification["v5"] == pytest.approx(norms["v5"] / norms["v4"])
    assert amplification[["v0", "v1"]].isna().all()  # nobody ahead, and a steady leader


def test_the_saved_scenario_reruns_to_the_same_numbers(result, tmp_path):
    again = run(result.folder / "scenario.toml", out=tmp_path, report=False)
    assert again.metrics == open_run(result.folder).metrics


def test_the_report_is_one_page_with_its_figures_also_as_files(result):
    page = result.report_path.read_text(encoding="utf-8")
    assert page.count("data:image/png") == len(list(result.folder.glob("figures/*.pdf"))) > 0
    assert 'id="finding"' in page
    assert_sound_page(result.report_path)
