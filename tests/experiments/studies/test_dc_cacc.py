"""The DC-CACC paper, reproduced once in real SUMO."""

import json
import math
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from browser import assert_sound_page
from stringwise.controllers import InputError
from stringwise.experiments.measurement.boundaries import Bracket
from stringwise.experiments.measurement.frames import one_row, where
from stringwise.experiments.papers import reproduce
from stringwise.experiments.studies import dc_cacc
from stringwise.experiments.studies.dc_cacc.claims import claims

#: Mean speed, 100 σ̄a and fuel, by a separate calculation from the continuous-time equations.
REFERENCE = {
    (1, "dc-cacc"): (30.00, 0.245, 0.089),
    (1, "cacc"): (30.00, 0.264, 0.089),
    (2, "dc-cacc"): (19.13, 2.522, 0.081),
    (2, "cacc"): (19.13, 2.539, 0.081),
    (3, "dc-cacc"): (29.95, 0.222, 0.090),
    (3, "cacc"): (29.36, 1.525, 0.098),
    (4, "dc-cacc"): (9.12, 1.41, 0.101),
    (4, "cacc"): (5.47, 1.525, 0.131),
}
PAPER = "dc-cacc"
FIGURES = {"smallest-gap", "gain", "fundamental-diagram", "settling", "braking", "merging", "ring"}

# With --dist loadgroup, one worker runs the whole module and so simulates only once.
pytestmark = pytest.mark.xdist_group(PAPER)


@pytest.mark.parametrize(("row", "law"), REFERENCE)
def test_table_3_matches_the_reference(table, row, law):
    cells = where(table("table-3"), row=row, law=law).set_index("measure")
    speed, sigma, fuel = REFERENCE[row, law]
    assert cells.sumo["mean_speed"] == pytest.approx(speed, abs=0.05)
    assert 100 * cells.sumo["sigma_a"] == pytest.approx(sigma, rel=0.10)
    assert cells.sumo["fuel_l_per_km"] == pytest.approx(fuel, rel=0.05)
    assert set(cells.runs) == {60 if row == 1 else 1}


def test_the_first_rows_draws_differ(table):
    spreads = where(table("table-3"), row=1, measure="sigma_a").sumo_sd
    assert list(100 * spreads) == pytest.approx([0.035, 0.035], rel=0.4)


@pytest.mark.parametrize(("law", "speed"), [("dc-cacc", 9.09), ("cacc", 5.45)])
def test_the_ring_settles_at_the_papers_speed(table, law, speed):
    speeds = table(f"trajectories-ring-{law}").query("time == 100").speed
    assert len(speeds) == 22
    assert speeds.mean() == pytest.approx(speed, abs=0.005)
    assert np.ptp(speeds) < 0.1


def test_nobody_collides(table):
    runs = table("runs")
    assert len(runs) == 2 * 60 + 6
    assert runs.collisions.sum() == table("fundamental-diagram").collisions.sum() == 0
    assert runs.min_gap.min() > 0


@pytest.mark.parametrize(("delay", "gap"), [(0.1, 0.57), (0.01, 0.18)])
def test_the_originals_smallest_gap_lies_between_two_measurements(table, delay, gap):
    found = one_row(table("smallest-gaps"), law="cacc", delay=delay)
    assert found["step"] == delay
    trials = where(table("smallest-gaps-trials"), law="cacc", delay=delay)
    below = one_row(trials, time_gap=found["largest_unstable"])
    above = one_row(trials, time_gap=found["smallest_stable"])
    assert below["largest_gain"] > 1 > above["largest_gain"] - 1e-4
    assert gap - 0.01 < below["time_gap"] < found["sumo"] < above["time_gap"] < gap + 0.01


def test_dc_caccs_smallest_gap_is_the_delay(table):
    gaps = where(table("smallest-gaps"), law="dc-cacc")
    assert {0.01, 0.1, 0.2} <= set(gaps.delay)
    assert list(gaps.sumo) == pytest.approx(list(gaps.delay), rel=0.02)


def test_every_search_starts_from_the_same_gaps(table):
    first = where(table("smallest-gaps-trials"), round=1).groupby(["law", "delay"]).time_gap
    assert first.ngroups == len(table("smallest-gaps"))
    assert first.apply(tuple).nunique() == 1


def test_dc_caccs_gain_is_that_of_equation_16(table):
    gains = where(table("gains"), law="dc-cacc").query("omega <= 1")
    assert gains.omega.max() == 1
    expected = 1 / np.hypot(1, (gains.time_gap - 0.1) * gains.omega)
    assert list(gains.sumo) == pytest.approx(list(expected), rel=0.01)


@pytest.mark.parametrize(("law", "gap"), [("dc-cacc", 0.6), ("cacc", 1.0)])
def test_disturbed_rings_settle_on_the_diagram(table, law, gap):
    rings = where(table("fundamental-diagram"), law=law)
    assert (rings.initial_speed_range > 20 * rings.speed_range).all()
    expected = np.minimum((1000 / rings.density - 5) / gap, 30)
    assert list(rings.speed) == pytest.approx(list(expected), rel=0.01)
    limits = one_row(table("capacity"), law=law)
    assert limits["capacity_sumo"] == pytest.approx(3600 / (gap + 5 / 30), rel=0.01)
    assert limits["critical_density_sumo"] == pytest.approx(1000 / (30 * gap + 5), rel=0.01)


def test_no_claim_differs_from_theory_or_the_reference(result):
    assert {source for claim in result.claims for source in claim.differs_from} == {"paper"}
    assert {claim.verdict for claim in result.claims} == {"agrees", "known difference"}
    assert {claim.subject for claim in result.claims} == {"SUMO"}


def test_the_known_differences_are_shown(result):
    known = [claim.statement for claim in result.claims if claim.verdict == "known difference"]
    starts = [
        "The original is string unstable",
        "Row 4 (ring), DC",
        *("HC, row 3", "HC", "CO, row 3", "CO"),
        "NOx",
    ]
    assert [text[: len(start)] for text, start in zip(known, starts, strict=True)] == starts


def test_a_note_does_not_excuse_a_difference_from_the_reference(result):
    runs = result.findings.runs
    doubled = replace(runs, table=runs.table.assign(sumo=2 * runs.table.sumo))
    wrong = [c for c in claims(replace(result.findings, runs=doubled)) if c.statement[:3] == "Row"]
    assert [claim.verdict for claim in wrong] == 24 * ["differs"]


def test_the_claims_on_disturbances_fail_with_the_laws_swapped(result):
    runs, swap = result.findings.runs, {"law": {"cacc": "dc-cacc", "dc-cacc": "cacc"}}
    runs = replace(runs, vehicles=runs.vehicles.replace(swap), settling=runs.settling.replace(swap))
    differing = [c for c in claims(replace(result.findings, runs=runs)) if c.verdict == "differs"]
    words = [
        "settles faster",
        "brakes harder",
        "amplifies",
        "oscillates",
        "dies out",
        "whole string",
    ]
    assert all(word in claim.statement for word, claim in zip(words, differing, strict=True))


def test_the_page_is_self_contained(result):
    assert_sound_page(result.report_path)
    page = result.report_path.read_text("utf-8")
    sources = re.findall(r'\bsrc="([^"]{0,22})', page)
    assert sources == len(FIGURES) * ["data:image/png;base64,"]
    links = {link for link in re.findall(r'\bhref="([^"#][^"]*)"', page) if link != "data:,"}
    assert links == {"https://doi.org/10.1177/0361198120918873"}
    assert not re.search(r"<script|@import|url\(", page)
    assert str(result.folder) not in page
    assert page.index('id="claims"') < page.index("<figure")


def test_the_folder_holds_figures_tables_and_claims(result):
    figures = {path.name for path in (result.folder / "figures").iterdir()}
    assert figures == {f"{name}.{kind}" for name in FIGURES for kind in ("png", "pdf")}
    assert {path.stem for path in result.folder.glob("tables/*.csv")} == set(
        result.findings.tables()
    )
    summary = json.loads((result.folder / "summary.json").read_text("utf-8"))
    assert summary["paper"] == "dc-cacc"
    assert summary["claims"] == [claim.as_dict() for claim in result.claims]
    verdicts = Counter(claim.verdict for claim in result.claims)
    assert all(f"{count} {verdict}" in repr(result) for verdict, count in verdicts.items())


def test_progress_only_rises(result, fractions):
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < 0.01
    assert fractions[-1] == 1


def test_an_unknown_paper_is_refused_before_any_folder_is_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'dc-cacc'"):
        reproduce("dc_cac")
    assert not any(tmp_path.iterdir())


def test_a_used_folder_is_refused_before_any_work(tmp_path, monkeypatch):
    monkeypatch.setattr(dc_cacc, "compute", lambda _: pytest.fail("it began to simulate"))
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        reproduce("dc-cacc", out=tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


def test_an_interrupted_reproduction_leaves_no_folder(tmp_path):
    def interrupt(label, fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        reproduce("dc-cacc", out=tmp_path / "out", progress=interrupt)
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize(("threshold", "found"), [(0.3, 0.3), (0.001, math.nan), (5.0, math.nan)])
def test_a_bracket_finds_only_a_threshold_inside_it(threshold, found):
    bracket = Bracket(0.01, 2.0)
    for _ in range(3):
        grid = np.array(bracket.grid(8))
        bracket = bracket.narrowed(grid, grid > threshold)
    assert bracket.middle == pytest.approx(found, rel=0.005, nan_ok=True)
