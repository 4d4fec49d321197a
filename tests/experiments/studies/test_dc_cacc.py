"""The DC-CACC paper, reproduced once in real SUMO."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from stringwise.controllers import InputError
from stringwise.experiments import analyze, reproduce
from stringwise.experiments.measurement.claims import VERDICT_NAMES, grouped
from stringwise.experiments.measurement.frames import one_row, where
from stringwise.experiments.runs.metrics import vt_micro
from stringwise.experiments.studies.dc_cacc import study
from support import sample

# The reference is a separate calculation from the continuous-time equations, without SUMO.
#: Its mean speed, 100 σ̄a and fuel.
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
NAME = "dc-cacc"
FIGURES = {
    *("overview", "smallest-gap", "gain", "local-stability", "fundamental-diagram"),
    *("settling", "braking", "merging", "ring"),
}
SEEDS = sample(16, 60)
UNEXPLAINED = [
    "Row 4 (ring), DC-CACC",
    "HC, row 3 (merge), DC-CACC: the worst of 7 other runs",
    "CO, row 3 (merge), original CACC",
    "CO, row 1 (settle), DC-CACC: the worst of 7 other runs",
    "NOx, row 2 (brake), DC-CACC: the worst of 8 runs",
]


@pytest.mark.parametrize(("row", "law"), REFERENCE)
def test_table_3_matches_the_reference(table, row, law):
    cells = where(table("table-3"), row=row, law=law).set_index("measure")
    speed, sigma, fuel = REFERENCE[row, law]
    assert cells.sumo["mean_speed"] == pytest.approx(speed, abs=0.05)
    assert 100 * cells.sumo["sigma_a"] == pytest.approx(sigma, rel=0.10)
    assert cells.sumo["fuel_l_per_km"] == pytest.approx(fuel, rel=0.05)
    assert set(cells.runs) == {SEEDS if row == 1 else 1}


@pytest.mark.parametrize(
    ("experiment", "law", "braking", "tolerance"),
    # The reference drew its own lags and delays, which matter most after a cut-in.
    [("brake", "dc-cacc", 1.00, 0.01), ("brake", "cacc", 1.07, 0.01), ("merge", "cacc", 4.4, 0.05)],
)
def test_the_hardest_braking_matches_the_reference(table, experiment, law, braking, tolerance):
    run = one_row(table("runs"), experiment=experiment, law=law)
    assert -run["min_acceleration"] == pytest.approx(braking, rel=tolerance)


def test_the_originals_smallest_gaps_and_peak_gain_match_the_reference(table):
    gaps = where(table("smallest-gaps"), law="cacc").set_index("delay").sumo
    expected = {0.01: 0.179, 0.05: 0.402, 0.1: 0.571, 0.2: 0.814}
    assert dict(gaps[list(expected)]) == pytest.approx(expected, abs=0.01)
    peak = where(table("gains"), law="cacc", time_gap=0.4).sumo.max()
    assert peak == pytest.approx(1.0261, abs=0.002)


def test_the_first_rows_draws_differ(table):
    spreads = where(table("table-3"), row=1, measure="sigma_a").sumo_sd
    assert list(100 * spreads) == pytest.approx([0.035, 0.035], rel=0.4)


@pytest.mark.parametrize(("law", "speed"), [("dc-cacc", 9.09), ("cacc", 5.45)])
def test_the_ring_settles_at_the_papers_speed(table, law, speed):
    speeds = table(f"trajectories-ring-{law}").query("time == 100").speed
    assert len(speeds) == 22
    assert speeds.mean() == pytest.approx(speed, abs=0.005)
    assert np.ptp(speeds) < 0.1


def test_nobody_collides(result, table):
    assert f"no collisions in {2 * SEEDS + 6} runs" in result.report_path.read_text("utf-8")
    runs = table("runs")
    assert len(runs) == 2 * SEEDS + 6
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


def test_the_measured_boundary_of_local_stability_is_that_of_lemma_1(table):
    found = table("local-stability")
    lemma = found.kp * found.actuator_lag / (1 + found.kd2)
    assert list(found.theory) == pytest.approx(list(lemma))
    assert list(found.sumo) == pytest.approx(list(lemma), rel=0.02)
    rates = table("local-stability-rates").groupby(["kp", "kd2", "actuator_lag"]).sumo
    assert rates.ngroups == len(found) == 4
    assert (rates.first() > 0.01).all()
    assert (rates.last() < -0.01).all()


@pytest.mark.parametrize(
    "wrong",
    [
        "sumo * 1.03",
        "kp * 0.1 / (1 + kd2)",  # the lemma as printed, with the V2V delay
        "kp * (actuator_lag + 0.05) / (1 + kd2)",  # half a step late
        "kp * actuator_lag",  # without kd2
        "sumo.where(kp < 1)",  # a boundary that was not found
    ],
)
def test_the_claim_on_local_stability_fails_if_the_boundary_is_wrong(result, wrong):
    found = result.findings["local-stability"]
    changed = result.findings | {"local-stability": found.assign(sumo=found.eval(wrong))}
    (failing,) = (c for c in grouped(study.STUDY.claims(changed)) if "theory" in c.differs_from)
    assert failing.statement.startswith("A follower is locally stable")
    assert failing.verdict == "differs"


def test_no_claim_differs_from_theory(result):
    assert {source for claim in result.claims for source in claim.differs_from} == {"paper"}
    assert {claim.subject for claim in result.claims} == {"SUMO"}


def test_the_known_differences_are_shown(result):
    known = [claim.statement for claim in result.claims if claim.verdict == "known difference"]
    starts = ["The original is string unstable", "HC, row 3 (merge), original CACC"]
    assert [text[: len(start)] for text, start in zip(known, starts, strict=True)] == starts
    notes = [claim.known_difference for claim in result.claims if claim.known_difference]
    assert all(note.endswith(".") for note in notes)  # the page's text, and not its key


def test_without_the_clamp_hc_agrees_and_co_does_not(table, monkeypatch):
    """The page quotes these two values, and calls only the first a known difference."""
    monkeypatch.setattr(vt_micro, "ACCELERATION_RANGE", (-np.inf, np.inf))
    run = table("trajectories-merge-cacc")
    _, hc, co, _ = 1000 * vt_micro.rates(run.speed, run.acceleration).sum(axis=1) / run.speed.sum()
    assert (round(hc, 2), round(co / 8.21 - 1, 2)) == (0.29, -0.07)
    assert study.claims.VT_MICRO.accepts(hc, 0.30)


def test_the_braking_experiments_own_string_is_stable_in_theory():
    assert analyze("brake-cacc").string_stable


def test_the_report_says_early_that_table_3_is_no_independent_check(result):
    assert "no independent check" in result.finding
    groups = {claim.group for claim in result.claims if "Table 3" in claim.group}
    assert len(groups) == 4
    assert all("no independent check" in group for group in groups)


def test_no_note_excuses_a_wrong_cell_of_table_3(result):
    cells = result.findings["table-3"]
    doubled = result.findings | {"table-3": cells.assign(sumo=2 * cells.sumo)}
    wrong = [c.verdict for c in grouped(study.STUDY.claims(doubled)) if c.statement[:3] == "Row"]
    assert Counter(wrong) == {"differs": 24}


def test_the_claims_on_disturbances_fail_with_the_laws_swapped(result):
    found, swap = result.findings, {"law": {"cacc": "dc-cacc", "dc-cacc": "cacc"}}
    swapped = found | {name: found[name].replace(swap) for name in ("vehicles", "settling-times")}
    claims = grouped(study.STUDY.claims(swapped))
    differing = [c for c in claims if c.verdict == "differs" and c.statement not in UNEXPLAINED]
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
    page = result.report_path.read_text("utf-8")
    sources = re.findall(r'\bsrc="([^"]{0,22})', page)
    assert sources == len(FIGURES) * ["data:image/png;base64,"]
    links = {link for link in re.findall(r'\bhref="([^"#][^"]*)"', page) if link != "data:,"}
    assert links == {"https://doi.org/10.1177/0361198120918873"}
    assert not re.search(r"<script|@import|url\(", page)
    assert str(result.folder) not in page
    assert page.index('id="figure-overview"') < page.index('id="claims"')


def test_the_folder_holds_figures_tables_and_claims(result, assert_sound_folder, fractions):
    assert_sound_folder(FIGURES, UNEXPLAINED)
    assert len(result.main_claims) == 20
    assert 0 <= fractions[0] < 0.01
    verdicts = Counter(VERDICT_NAMES[claim.verdict] for claim in result.claims)
    assert all(f"{count} {verdict}" in repr(result) for verdict, count in verdicts.items())


def test_an_unknown_paper_is_refused_before_any_folder_is_made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="Did you mean 'dc-cacc'"):
        reproduce("dc_cac")
    assert not any(tmp_path.iterdir())


def test_a_used_folder_is_refused_before_any_work(tmp_path, monkeypatch):
    failing = replace(study.STUDY, compute=lambda _: pytest.fail("it began to simulate"))
    monkeypatch.setattr(study, "STUDY", failing)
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
