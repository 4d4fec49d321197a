"""The guided-control paper, reproduced once in real SUMO."""

import math
import re

import numpy as np
import pandas as pd
import pytest

from stringwise.experiments.measurement.frames import one_row, where
from stringwise.experiments.measurement.verdicts import Verdict
from stringwise.experiments.studies.guided_av.claims import claims
from stringwise.experiments.studies.guided_av.modes import forced_amplitude, free_modes
from support import sample

NAME = "guided-av"
#: By a separate calculation from the paper's equations, without SUMO. For τ, σ, β₋₁ and β̂: the
#: verdict, the rightmost root, the peak gain and its frequency.
REFERENCE = {
    (0.0, 0.0, 0.5, 0.5): ("string stable", -0.19276 + 0.08257j, 1.0, None),
    (0.0, 0.0, -0.5, 0.2): ("plant stable only", -0.14412 + 0.35722j, 1.2254, 0.321),
    (0.0, 0.0, -1.2, 0.2): ("unstable", 0.20316 + 0.33503j, 1.0, None),
    (0.8, 0.6, 0.5, 0.5): ("string stable", -0.23868 + 0.05515j, 1.0, None),
    (0.8, 0.6, 0.0, 1.0): ("plant stable only", -0.20948 + 0j, 1.1598, 0.829),
    (0.8, 0.6, 0.5, 1.5): ("plant stable only", -0.17556 + 2.38925j, 1.6563, 2.365),
    (0.8, 0.6, 1.5, 0.5): ("unstable", 0.00756 + 2.42009j, None, None),
}
REFERENCE_HOPF = [-0.71146, 1.12635]  # β₋₁ and β̂ with delays, at Ω = 0.9 rad/s
FIGURES = {
    "guidance",
    *("chart-undelayed", "charts-kappa", "chart-delayed", "charts-delays", "points-undelayed"),
    *("points-delayed", "accuracy", "histories", "hayes", "steady-speed", "rings"),
}

pytestmark = pytest.mark.filterwarnings("error:constrained_layout not applied")
FULL = sample(13, 25)  # points along an axis of the two full charts
REFINEMENTS = sample(1, 2)


def test_sumo_agrees_with_theory_at_every_point_off_the_boundaries(table):
    counts = table("agreement")
    assert list(counts.interior_agreeing) == list(counts.interior)


@pytest.mark.parametrize("av_delay", [0.0, 0.6])
def test_a_full_chart_has_points_of_every_kind(table, av_delay):
    counts = one_row(table("agreement"), av_delay=av_delay, points=FULL**2)
    assert counts["compared"] == FULL**2
    assert counts["interior"] > sample(60, 400)
    assert counts["agreeing"] >= 0.99 * FULL**2
    own = where(table("charts"), **{k: counts[k] for k in ("kappa", "reaction_time", "av_delay")})
    assert set(own.sumo) == {"unstable", "plant stable only", "string stable"}


def test_the_closed_forms_give_the_general_theorys_verdict_on_every_chart(result):
    for pair, chart in result.findings["panels"].items():
        grid = chart.points
        gains = grid[chart.x.key], grid[chart.y.key]
        assert list(pair.plant_stable(*gains)) == list(grid.theory != "unstable")
        assert list(pair.string_stable(*gains)) == list(grid.theory == "string stable")
        fine = np.meshgrid(*(axis.values(2**REFINEMENTS)[1::2] for axis in (chart.x, chart.y)))
        shaded = chart.regions[1::2, 1::2] != Verdict.UNSTABLE
        assert np.mean(shaded == pair.plant_stable(*fine)) > 0.99
        thinned = result.findings["coarse-panels"][pair]
        assert set(thinned.points.iloc[:, 0]) == set(thinned.x.values())


@pytest.mark.parametrize("key", REFERENCE)
def test_theory_and_sumo_match_the_reference(table, key):
    columns = ("reaction_time", "av_delay", "backward_gain", "cruise_gain")
    point = one_row(table("points"), **dict(zip(columns, key, strict=True)))
    verdict, root, peak_gain, peak_omega = REFERENCE[key]
    assert point["theory"] == point["sumo"] == verdict
    sumo = one_row(table("rates"), point=point["point"], step=0.1)
    sumo |= one_row(table("peaks"), point=point["point"])
    for column, expected, last_digit, share in (
        ("rate", root.real, 1e-5, 0.05),
        ("frequency", root.imag, 1e-5, 0.01),
        ("peak_gain", peak_gain, 1e-4, 0.01),
        ("peak_omega", peak_omega, 1e-3, 0.01),
    ):
        if expected is not None:
            assert point[column] == pytest.approx(expected, abs=last_digit)
            assert sumo[column] == pytest.approx(expected, rel=share)


def test_both_theories_give_the_references_hopf_boundary(result):
    gains = [claim for claim in result.claims if claim.statement.startswith("Hopf boundary")]
    assert [claim.paper for claim in gains] == pytest.approx(REFERENCE_HOPF, rel=1e-5)
    assert [claim.theory for claim in gains] == pytest.approx(REFERENCE_HOPF, rel=1e-5)


def test_the_nearly_marginal_rate_converges_at_third_order(table):
    rates = where(table("rates"), point="J").set_index("step").rate
    errors = np.abs(rates - 0.00756)
    assert (rates > 0).all()
    assert np.polyfit(np.log(errors.index), np.log(errors), 1)[0] > 2.9
    assert errors[0.1] < 0.05 * 0.00756


def test_every_rate_is_found_at_every_step(table):
    rates = table("rates").merge(table("points"), on="point", suffixes=("", "_theory"))
    assert len(rates) == 10 * 4
    assert list(rates.rate) == pytest.approx(list(rates.rate_theory), abs=0.006)


def test_the_gain_is_within_one_percent_up_to_one_radian_a_second(table):
    gains = table("gains").query("omega <= 1")
    assert (gains.omega.max(), gains.point.nunique()) == (1, 10)
    assert list(gains.sumo) == pytest.approx(list(gains.theory), rel=0.01)


def test_at_f_the_gain_is_below_one_and_the_pair_runs_away(table):
    assert where(table("gains"), point="F").sumo.max() < 1
    history = where(table("histories"), point="F")
    assert np.ptp(history.human_sumo) > 10 * np.ptp(history.reference_speed)


def test_the_measured_limits_are_those_of_equation_41(table):
    bounds = table("hayes-bounds")
    upper, lower = (where(bounds, bound=bound) for bound in ("upper", "lower"))
    sums = upper.backward_gain + upper.cruise_gain
    assert list(sums) == pytest.approx(list(math.pi / (2 * upper.av_delay)), rel=0.01)
    assert list(-lower.backward_gain) == pytest.approx(list(lower.cruise_gain), rel=0.01)
    assert (len(upper), len(lower)) == (6, 4)


def test_the_steady_speed_is_that_of_equation_37(table):
    steady = table("steady-speeds")
    assert steady.follower_speed_range.max() == 0
    expected = (0.5 * 22 + steady.backward_gain * 20) / (0.5 + steady.backward_gain)
    assert list(steady.sumo) == pytest.approx(list(expected), abs=1e-3)


def test_the_recommended_gains_hold_in_sumo(table):
    found = table("recommendations")
    assert list(found.string_stable_trials) == 5 * [9]
    assert list(found.sumo_decay_rate) == pytest.approx(list(found.decay_rate), rel=0.05)


def test_the_avs_remove_the_waves_and_save_fuel_but_no_time(table):
    humans, guided, cruising = table("rings").itertuples()
    assert humans.late_min_speed == 0 < humans.late_stopped_share
    for ring in (guided, cruising):
        assert ring.late_max_speed - ring.late_min_speed < 0.01
        assert ring.late_fuel_l_per_km == pytest.approx(ring.fuel_l_per_km, rel=0.01)
    assert guided.fuel_l_per_km < humans.fuel_l_per_km
    assert guided.mean_speed < humans.mean_speed
    assert humans.collisions == guided.collisions == 0


def test_the_only_differences_are_the_known_ones(result):
    others = [claim for claim in result.claims if claim.verdict != "agrees"]
    starts = ["Equation 41 approximates"]
    assert [c.statement[: len(start)] for c, start in zip(others, starts, strict=True)] == starts
    assert {claim.verdict for claim in others} == {"known difference"}


def test_the_claims_on_rates_fail_if_the_rates_are_off(result):
    rates = result.findings["rates"]
    groups = claims({**result.findings, "rates": rates.assign(rate=rates.rate + 0.05)})
    verdicts = [c.verdict for c in groups["The rightmost root"] if "Re s" in c.statement]
    assert verdicts == 7 * ["differs"]


def test_the_folder_is_sound(result, assert_sound_folder, fractions):
    assert len(result.main_claims) == 23
    assert_sound_folder(FIGURES)
    assert fractions[0] == pytest.approx(0, abs=0.01)


def test_the_page_is_self_contained_and_owns_its_choices(result):
    page = result.report_path.read_text("utf-8")
    assert re.findall(r'\bsrc="([^"]{0,22})', page) == len(FIGURES) * ["data:image/png;base64,"]
    assert "our own choice" in page
    assert str(result.folder) not in page


def test_the_fits_recover_a_known_signal_in_spite_of_rounding_drift():
    t = np.arange(401) / 10
    free = 1e-4 * np.exp(-0.2 * t) * np.cos(1.3 * t) + 3e-5 * np.exp(-0.3 * t) + 1e-11
    modes = free_modes(pd.DataFrame({"speed": free}, index=t))
    assert list(modes) == pytest.approx([-0.2 + 1.3j, -0.2 - 1.3j, -0.3], abs=1e-4)
    forced = pd.Series(free + 2e-5 * np.sin(0.4 * t + 1), index=t)
    assert forced_amplitude(forced, 0.4, modes) == pytest.approx(2e-5, rel=1e-4)
