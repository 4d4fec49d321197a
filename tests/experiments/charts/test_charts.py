"""Stability charts, measured in real SUMO."""

import json

import pandas as pd
import pytest

from browser import assert_sound_page
from stringwise.controllers import Controller, InputError
from stringwise.experiments import Axis, analyze, chart, load_scenario
from stringwise.experiments.charts.grid import measure_charts
from support import invoke, sample, string

COUNT = sample(9, 25)  # points along an axis


def test_the_original_cacc_agrees_on_a_grid():
    scenario = load_scenario("sine-cacc", {"vehicles.0.count": 2})
    axes = Axis("v2v.delay", 0, 0.3, COUNT), Axis("vehicles.0.params.time_gap", 0.1, 1.3, COUNT)
    result = measure_charts([(scenario, *axes)], refinements=0)[0]
    assert result.counts["interior_agreeing"] == result.counts["interior"] > sample(40, 500)
    assert set(result.points.sumo) == {"plant stable only", "string stable"}
    assert result.points.sumo_peak_gain.to_numpy() == pytest.approx(
        result.points.theory_peak_gain, rel=0.02
    )


def test_the_guided_av_agrees_on_a_grid_although_many_collide(tmp_path):
    finished = invoke(
        *("chart", "guided-pair", "--out", tmp_path),
        *("--x", f"leader.params.backward_gain=-1.5:2.5:{COUNT}"),
        *("--y", f"leader.params.cruise_gain=-0.2:2.8:{COUNT}"),
    )
    assert finished.returncode == 0, finished.stderr
    points = pd.read_csv(tmp_path / "results.csv")
    interior = points[~points.near_boundary]
    assert len(interior) > sample(20, 400)
    assert (interior.theory == interior.sumo).all()
    assert points.collisions.gt(0).any()
    assert_sound_page(tmp_path / "report.html")
    assert json.loads((tmp_path / "summary.json").read_text())["interior"] == len(interior)
    assert f"{len(interior)} of {len(interior)}" in (tmp_path / "report.html").read_text("utf-8")


class Pipes(Controller):
    """A law that no theory code knows. It is string stable exactly if k T² + 2 c T ≥ 2."""

    name = "pipes"

    k: float = 0.5
    c: float = 0.3
    time_gap: float = 1.0

    def law(self, read):
        error = read("gap") - 2 - self.time_gap * read("speed")
        return self.k * error + self.c * (read("predecessor_speed") - read("speed"))


def test_a_law_defined_only_here_gets_its_analysis_and_its_chart(tmp_path):
    scenario = string(Pipes(), 1)
    assert analyze(scenario).smallest_stable_gap == pytest.approx((1.09**0.5 - 0.3) / 0.5, abs=1e-6)
    keys = "vehicles.0.params.k", "vehicles.0.params.c"
    result = chart(scenario, f"{keys[0]}=-0.23:1.77:9", f"{keys[1]}=0.02:1.42:8", out=tmp_path)
    k, c = (result.points[key] for key in keys)
    expected = (k + 2 * c >= 2).map({True: "string stable", False: "plant stable only"})
    expected = expected.where(k > 0, "unstable")
    assert result.points.theory.tolist() == expected.tolist()
    assert result.counts["interior_agreeing"] == result.counts["interior"] > 10


def test_a_root_on_the_axis_is_marginal_as_in_the_analysis(tmp_path):
    """Without damping, the follower swings for ever at √k."""
    scenario = load_scenario(string(Pipes(time_gap=0, c=0), 1, step=0.2))
    keys = "vehicles.0.params.k", "vehicles.0.params.c"
    result = chart(scenario, f"{keys[0]}=0.1:0.2:2", f"{keys[1]}=-0.3:0.3:3", out=tmp_path)
    verdicts = ["unstable", "marginal", "plant stable only"]
    assert result.points.theory.tolist() == [verdict for verdict in verdicts for _ in range(2)]
    assert analyze(scenario.changed({keys[0]: 0.1})).verdict.startswith("marginal")
    assert result.points.agrees.all()
    assert "2 of the points are marginal" in result.report_path.read_text("utf-8")


def test_a_ring_is_charted_over_a_count_and_a_corner_that_does_not_fit_is_a_result():
    axes = Axis("vehicles.0.count", 4, 16, 4), Axis("vehicles.0.sensor_delay", 0.0, 1.2, 5)
    scenario = load_scenario(
        "ring-humans", {"vehicles.0.params.beta": 0.9, "road.circumference": 92}
    )
    result = measure_charts([(scenario, *axes)], refinements=1)[0]
    assert set(result.points.sumo) == {"stable", "unstable", "none"}
    assert result.counts["agreeing"] == result.counts["compared"] == 15
    assert "do not fit" in result.points.remark.dropna().iloc[0]


@pytest.mark.parametrize(
    ("axis", "message"),
    [
        ("v2v.dealy=0:1:3", "Did you mean 'delay'"),
        ("v2v.delay=0:1", "LOW:HIGH:N"),
        ("v2v.delay=1:0:3", "below"),
    ],
)
def test_a_wrong_axis_is_explained(tmp_path, axis, message):
    with pytest.raises(InputError, match=message):
        chart("sine-cacc", axis, "leader.speed=10:20:2", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
