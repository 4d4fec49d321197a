"""The capacity study, run once in real SUMO."""

import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from stringwise.experiments.measurement.claims import grouped
from stringwise.experiments.measurement.frames import one_row, where
from stringwise.experiments.studies.capacity.measuring import detect
from stringwise.experiments.studies.capacity.setups import DETECTOR, draw_order
from stringwise.experiments.studies.capacity.study import claims
from support import stringwise

NAME = "capacity"


def test_the_folder_is_sound_and_every_claim_agrees(result, assert_sound_folder):
    assert_sound_folder({"capacity"})
    assert {claim.verdict for claim in result.claims} == {"agrees"}


@pytest.mark.parametrize(("fleet", "gap"), [("dc-cacc", 0.6), ("cacc", 1), ("cacc-equal-gap", 0.6)])
def test_capacity_goes_with_the_share_and_its_square(table, fleet, gap):
    means = where(table("capacity"), fleet=fleet)
    p = means.share
    headway = (1 - p) * (1 / 0.6 + 6 / 25) + p * (1 - p) * (1.2 + 5 / 25) + p**2 * (gap + 5 / 25)
    assert list(means.theory) == pytest.approx(list(3600 / headway))
    assert list(means["mean"]) == pytest.approx(list(means.theory), rel=0.02)


def test_nobody_collides(result, table):
    runs = table("runs")
    assert runs.min_gap.min() > 0
    assert f"collide in none of the {len(runs)} queues" in result.finding


def test_the_command_runs_it_small_and_names_its_report(tmp_path):
    done = stringwise("study", NAME, "--size", "small", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    summary = json.loads((tmp_path / "summary.json").read_text("utf-8"))
    report = tmp_path / "report.html"
    assert done.stdout.splitlines() == [summary["finding"], "Claims: 12 agrees", str(report)]
    assert pd.read_csv(tmp_path / "tables" / "runs.csv").seed.nunique() == 4
    for words in ("ran at its small size", "of 4 random orders"):
        assert words in report.read_text("utf-8")


def test_the_command_refuses_a_bad_size(tmp_path):
    done = stringwise("study", NAME, "--size", "tiny", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "tiny" in done.stderr
    assert not any(tmp_path.iterdir())


def test_the_queues_start_in_a_jam(table):
    assert table("runs").largest_initial_gap.max() == pytest.approx(2)


def test_the_interval_is_students_over_different_orders(table):
    keys = {"fleet": "dc-cacc", "share": 0.6}
    runs, mean = where(table("runs"), **keys), one_row(table("capacity"), **keys)
    assert runs.linked.nunique() > 1
    interval = stats.ttest_1samp(runs.sumo, 0).confidence_interval()
    assert (mean["low"], mean["high"]) == pytest.approx(tuple(interval))


def test_orders_have_the_exact_share_and_links_by_chance():
    orders = [draw_order(0.4, seed) for seed in range(2000)]
    assert {sum(order[1:]) for order in orders} == {8}
    links = np.mean([[a and b for a, b in pairwise(order)] for order in orders])
    assert links == pytest.approx(8 / 20 * 7 / 19, abs=0.005)


@pytest.mark.parametrize(("seconds", "flow"), [(60, 2400), (DETECTOR / 20 + 2, np.nan)])
def test_the_detector_gives_a_flow_only_once_all_have_passed(seconds, flow):
    times = np.arange(0, seconds, 0.7)
    position = pd.DataFrame(500 + 20 * times[:, None] - 30 * np.arange(4), times)
    run = {"position": position, "speed": 0 * position + 20, "gap": 0 * position + 26}
    assert detect(run)["sumo"] == pytest.approx(flow, nan_ok=True)


def test_the_claims_fail_if_links_bring_nothing(result):
    runs, means = result.tables["runs"], result.tables["capacity"]
    lowest = runs.sumo.min()
    flat = {"runs": runs.assign(sumo=lowest), "capacity": means.assign(mean=lowest)}
    failing = [claim.statement for claim in grouped(claims(flat)) if claim.verdict == "differs"]
    assert len(failing) == 9
    assert "No vehicle equipped" not in failing
