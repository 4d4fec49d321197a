"""The adaptive-ACC paper, reproduced once in real SUMO.

The reference values come from a separate calculation in continuous time, without SUMO.
"""

import re

import numpy as np
import pytest

from stringwise.experiments.measurement.claims import grouped
from stringwise.experiments.measurement.frames import one_row, where
from stringwise.experiments.studies.adaptive_acc.claims import claims
from stringwise.theory.acc import Follower
from support import ACC_REGIONS

NAME = "adaptive-acc"
FIGURES = {
    "one-cav",
    *("regions", "regions-without-delays", "delay-and-lag", "homogeneous", "mixed"),
    *("adaptation-gains", "positions", "longer-gap", "mismatch", "transition"),
    *("closed-loop", "estimates"),
}


def differing(result, changes):
    checked = grouped(claims(result.findings | changes))
    return [claim.statement for claim in checked if claim.verdict == "differs"]


@pytest.mark.parametrize(("ks", "kv", "region", "stable"), ACC_REGIONS)
def test_regions_and_sumos_verdicts_match_the_reference(table, ks, kv, region, stable):
    row = one_row(table("single-vehicles"), ks=ks, kv=kv)
    assert (row["region"], row["sumo_stable"]) == (region, stable)


@pytest.mark.parametrize(
    ("ks", "kv", "gain", "omega"), [(0.4, 0.2, 1.2839, 0.585), (0.2, 1.5, 1.0483, 1.779)]
)
def test_one_vehicles_peak_matches_the_reference(table, ks, kv, gain, omega):
    row = one_row(table("single-vehicles"), ks=ks, kv=kv)
    assert [row["sumo"], row["sumo_omega"]] == pytest.approx([gain, omega], rel=0.01)


@pytest.mark.parametrize(
    ("position", "gap", "corrected", "printed"),
    [(5, 1.2, 2.717, 3.488), (5, 3, 0.694, 0.887), (3, 3, 1.225, 1.559), (3, 4.8, 1, 1.008)],
)
def test_sumos_peak_gains_match_the_reference(table, position, gap, corrected, printed):
    peaks = where(table("smallest-gaps-trials"), position=position, time_gap=gap)
    peaks = peaks.set_index("criterion").sumo
    assert [peaks["corrected"], peaks["printed"]] == pytest.approx([corrected, printed], abs=0.002)


@pytest.mark.parametrize(
    ("criterion", "gaps"),
    [
        ("corrected", [np.nan, 3.76, 3.76, 3.76, 2.48]),
        ("printed", [4.86, 4.86, 4.86, 4.86, 2.84]),
        ("speed", 5 * [4.86]),
    ],
)
def test_sumos_smallest_gaps_match_the_reference(table, criterion, gaps):
    found = where(table("smallest-gaps"), criterion=criterion)
    assert list(found.sumo) == pytest.approx(gaps, nan_ok=True)
    for position, gap in enumerate(gaps, start=1):
        trials = where(table("smallest-gaps-trials"), criterion=criterion, position=position)
        below = 12 if np.isnan(gap) else round(gap - 0.02, 2)
        assert one_row(trials, time_gap=below)["sumo"] > 1


def test_the_units_own_command_matches_the_reference(table):
    exact = one_row(table("closed-loop"), variant="exact knowledge")
    assert exact["time_gap"] == pytest.approx(1.1 * 2.48, abs=0.02)


def test_each_vehicles_gain_is_within_one_percent_up_to_one_radian(table):
    gains = table("gains").query("omega <= 1 and target == source + 1")
    assert gains.omega.max() == 1
    assert gains.string.nunique() == 10
    assert list(gains.sumo) == pytest.approx(list(gains.theory), rel=0.01)


def test_the_gain_from_head_to_tail_is_within_one_percent_too(table):
    gains = table("gains").query("omega <= 1 and target > source + 1")
    assert (gains.target - gains.source).max() == 5
    assert list(gains.sumo) == pytest.approx(list(gains.theory), rel=0.01)


def test_sumo_follows_the_exact_boundary_and_not_the_corollaries(table):
    points = table("region-points")
    wrong = points[points.sumo_stable != points.theory_stable]
    assert wrong.near_boundary.all()
    assert (wrong.theory_peak_gain < 1.002).all()
    assert points.region.nunique() == 4
    assert where(points, region="Type II unstable").sumo_stable.nunique() == 2


def test_the_cav_holds_the_papers_gap_throughout_the_disturbance(table):
    runs = table("adaptation")
    expected = runs.run.str.extract(r"^v\d-([\d.]+)s")[0].astype(float).fillna(1.2)
    assert set(expected) == {1.2, 3.0, 4.8}
    assert list(runs.cav_shortest_time_gap) == pytest.approx(list(expected))


def test_only_a_sudden_change_saturates_the_brakes(table):
    tail = where(table("trajectories-adaptation"), vehicle="v5").query("time < 40")
    hardest = [where(tail, run=f"v5-3.0s-ramp-{t}s").acceleration.min() for t in (0, 5, 10, 15)]
    assert hardest[0] == pytest.approx(-4, abs=0.01)
    assert -3 < hardest[1] < hardest[2] < hardest[3] < 0


def test_each_mismatch_has_draws_of_its_own_and_the_same_with_and_without_the_unit(table):
    runs = table("adaptation").query("run.str.contains('mismatch')")
    draws = runs.groupby(runs.run.str.extract(r"(mismatch.*)")[0]).first_error
    assert list(draws.size()) == 9 * [2]
    assert list(draws.max()) == pytest.approx(list(draws.min()))
    assert draws.max().round(6).nunique() == 9


def test_the_estimates_rest_on_the_assumed_hardware(table):
    estimates = table("estimates")
    errors = estimates.relative_error.abs().groupby([estimates.variant, estimates.parameter]).max()
    assert (errors["estimated, hardware assumed"] < 0.1).all()
    assert errors["estimated, hardware unknown", "kv"] > 0.1
    assert errors["estimated, hardware unknown", "time_gap"] < 0.1


def test_the_known_differences_are_the_only_ones(result):
    known = [claim for claim in result.claims if claim.differs_from]
    expected = [
        *("equation 36", "margin test", "helps less", "Type II instability is unstable"),
        *("delay always", "Type II unstable string the gap error"),
        *("without the assumption", "Without that assumption"),
    ]
    for words, claim in zip(expected, known, strict=True):
        assert words in claim.statement
        assert (claim.verdict, claim.differs_from) == ("known difference", ("paper",))
        assert claim.known_difference.endswith(".")  # the page's text, not its key


def test_the_type_ii_strings_gap_error_shrinks_in_linear_theory_too(table):
    """The page gives this as the cause of a known difference."""
    s = 1j * np.arange(0.001, 40, 0.001)
    gain = Follower.acc(0.2, 1.5, 1.2, 0.2, 0.2).transfer(s.imag)
    leader = (1 - np.exp(-5 * s)) ** 2 / s**3  # its position
    first = np.abs(leader * (1 - gain - 1.2 * s * gain)) ** 2
    assert first[np.abs(gain) > 1].sum() / first.sum() == pytest.approx(0.01, abs=0.001)
    errors = where(table("example-vehicles"), string="Type II unstable").gap_error.to_numpy()
    ratio = np.sqrt((first * np.abs(gain) ** 8).sum() / first.sum())
    assert errors[5] / errors[1] == pytest.approx(ratio, rel=0.01)


def test_nobody_collides_with_adaptation(result, table):
    runs = table("adaptation").query("not run.str.startswith('unadapted')")
    assert (len(runs), runs.collisions.sum()) == (16, 0)
    assert "no collisions in the 16 runs" in result.report_path.read_text("utf-8")


def test_the_claims_on_adaptation_fail_if_it_does_nothing(result):
    idle = {"tail_error": 6.0, "cav_ramp_braking": -1.0}
    rows = {trial: row | idle for trial, row in result.findings["trial-results"].items()}
    failed = differing(result, {"trial-results": rows})
    words = ["lowers", "helps most", "helps more", *3 * ["stays below"], "saturates", "smoother"]
    assert all(word in statement for word, statement in zip(words, failed, strict=True))


def test_the_claims_on_gains_fail_at_an_error_of_two_percent(result):
    gains = result.findings["gains"]
    failed = differing(result, {"gains": gains.assign(sumo=0.98 * gains.sumo)})
    assert len(failed) == 4
    assert all("at a 0.1 s step" in statement for statement in failed)


def test_the_page_is_self_contained_and_names_our_choices(result):
    page = result.report_path.read_text("utf-8")
    assert re.findall(r'\bsrc="([^"]{0,22})', page) == len(FIGURES) * ["data:image/png;base64,"]
    links = {link for link in re.findall(r'\bhref="([^"#][^"]*)"', page) if link != "data:,"}
    assert links == {"https://doi.org/10.1016/j.trc.2018.04.010"}
    assert str(result.folder) not in page
    assert "our own choice" in page
    assert "assume_hardware" in page


def test_the_folder_is_sound_and_opens_with_the_main_result(result, assert_sound_folder):
    assert_sound_folder(FIGURES)
    assert len(result.tables) == 17
    assert result.main_claims == result.claims[:15]


def test_progress_starts_at_once(result, fractions):
    assert 0 <= fractions[0] < 0.01
