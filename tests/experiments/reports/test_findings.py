"""Findings and labels stay true whatever the numbers are."""

import numpy as np
import pandas as pd
import pytest
from pydantic import Field

from stringwise.controllers import Controller
from stringwise.experiments import Axis, Chart, Sweep, load_scenario
from stringwise.experiments.reports.charts import finding as charts
from stringwise.experiments.reports.kit import key_label
from stringwise.experiments.reports.sweeps import finding as sweeps
from stringwise.experiments.reports.sweeps.page import _caveats
from stringwise.experiments.sweeps.result import _TYPES

GAP, SHARE = "vehicles.0.params.time_gap", "vehicles.0.share"


class Worded(Controller):
    name = "worded"
    k: float = Field(default=0.2, description="pull towards the gap, 1/s²")
    look_ahead: float = 1.0

    def law(self, read):
        return self.k * (read("gap") - self.look_ahead * read("speed"))


@pytest.mark.parametrize(
    ("laws", "key", "label"),
    [
        (["cacc"], GAP, "Time gap (s)"),
        (["cacc", "acc"], GAP, "Time gap of cacc (s)"),
        (["acc", "acc"], "vehicles.1.sensor_delay", "Sensor delay of group 1 (s)"),
        (["cacc"], "v2v.jitter", "V2V jitter (s)"),
        ([Worded], "vehicles.0.params.k", "Pull towards the gap (1/s²)"),
        ([Worded], "vehicles.0.params.look_ahead", "Look ahead"),
    ],
)
def test_keys_in_words(laws, key, label):
    scenario = load_scenario({"vehicles": [{"controller": law} for law in laws]})
    assert key_label(key, scenario) == label


def traffic_sweep(throughputs, caveats=(), **columns):
    seeds = len(throughputs[0])
    runs = {SHARE: np.repeat([0.0, 1.0], seeds), "throughput": np.ravel(throughputs), **columns}
    frame = pd.DataFrame(runs).reindex(columns=[SHARE, *_TYPES]).astype(_TYPES)
    frame["status"] = np.where(frame["throughput"].isna(), "failed", "ok")
    return Sweep(load_scenario("on-ramp"), {SHARE: [0.0, 1.0]}, seeds, frame, None, 0, caveats)


@pytest.mark.parametrize(
    ("throughputs", "words"),
    [
        ([[2000], [2500]], "With one seed at each point, any difference may be chance. Through"),
        # Paired t is 4.33 and 4.16, either side of Student's 4.30.
        ([[2000, 1000, 3000], [2150, 1250, 3350]], "more than the scatter of 3 seeds explains"),
        ([[2000, 1000, 3000], [2140, 1240, 3340]], "with 3 seeds, that may be chance"),
        ([[2500, 2500], [2000, 2000]], "from 2,000 veh/h (market share 1) to 2,500 veh/h (market"),
        ([[2000, np.nan], [2400, 2500]], "too few seeds have results at every point"),
        ([[2000, 2000], [2000, 2000]], "Throughput is 2,000 veh/h for all 2 points."),
        ([[np.nan], [np.nan]], "None of the 2 runs has a result"),
    ],
)
def test_a_sweep_in_traffic_tells_a_difference_from_chance(throughputs, words):
    assert words in sweeps.finding_text(traffic_sweep(throughputs))


def test_a_sweep_names_its_caveats():
    sweep = traffic_sweep([[2000], [np.nan]], ["Old runs."], collisions=[2, 0])
    said = " ".join(notice.text for notice in _caveats(sweep) if not notice.calm)
    for words in ("Old runs.", "1 of 2 runs have no results", "collided in 1 of 1 runs"):
        assert words in said


@pytest.mark.parametrize(
    ("sumo", "words"),
    [
        (["unstable", "string stable"], "string stable, the time gap is at least 1 s. Theory"),
        (["unstable", "unstable"], "string stable at none and unstable at 2. Theory gives the "),
        (["string stable"] * 2, "at 1 of 2 points; away from a boundary it differs at 1."),
        (["none", "none"], "SUMO has no verdict"),
    ],
)
def test_a_chart_says_where_it_is_stable(sumo, words):
    points = pd.DataFrame({GAP: [0.5, 1.0], "v2v.delay": 0.1, "sumo": sumo, "near_boundary": False})
    points["theory"] = ["unstable", "string stable"]
    points["agrees"] = points.theory == points.sumo
    axes = Axis(GAP, 0.5, 1.0, 2), Axis("v2v.delay", 0.1, 0.2, 2)
    assert words in charts.finding_text(Chart(load_scenario("sine-cacc"), *axes, points, None))
