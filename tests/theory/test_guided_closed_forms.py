"""The guided pair's closed forms and the general theory, each as the check of the other."""

import math
from dataclasses import asdict, replace

import numpy as np
import pytest

from stringwise.experiments import analyze
from stringwise.theory.guided import (
    STATIC_BOUNDARY,
    GuidedPair,
    hayes_bounds,
    recommend_gains,
    steady_speed,
)
from support import guided_pair

PAPER = GuidedPair(alpha=0.15, beta=0.6, kappa=0.8)
DELAYED = replace(PAPER, reaction_time=0.8, av_delay=0.6)

seeds = pytest.mark.parametrize("seed", range(12))


def general(pair, backward_gain, cruise_gain):
    driver = {"alpha": pair.alpha, "beta": pair.beta, "kappa": pair.kappa}
    gains = float(backward_gain), float(cruise_gain)
    return analyze(guided_pair(pair.reaction_time, pair.av_delay, *gains, driver=driver))


def draw(seed):
    """A random pair, every third without delays, and the generator for further draws."""
    random = np.random.default_rng(seed)
    alpha, beta, kappa = random.uniform([0.1, 0.3, 0.5], [0.4, 0.7, 1.0]).tolist()
    tau, sigma = (random.uniform(0.1, 0.9, 2) * (seed % 3 > 0)).tolist()
    pair = GuidedPair(alpha=alpha, beta=beta, kappa=kappa, reaction_time=tau, av_delay=sigma)
    return pair, random


def verdicts_across(pair, point, normal, distance=1e-3):
    step = distance * np.array(normal) / np.hypot(*normal)
    return {general(pair, *(np.array(point) + side * step)).verdict for side in (-1, 1)}


@seeds
def test_response_roots_and_verdicts_agree(seed):
    pair, random = draw(seed)
    omega = np.geomspace(0.01, 10, 40)
    for gains in random.uniform([-1.5, -0.2], [2, 2], (8, 2)):
        analysis = general(pair, *gains)
        expected = pair.transfer(1j * omega, *gains)
        assert analysis.string.response(omega)[-1] == pytest.approx(expected, rel=1e-6)

        roots = analysis.string.roots[:3]
        value, beside = (pair.characteristic(roots + h, *gains) for h in (0, 1e-5))
        assert len(roots) == 3
        assert np.abs(1e-5 * value / (beside - value)).max() < 1e-6  # Newton's step to D's zero

        assert pair.plant_stable(*gains) == analysis.plant_stable
        assert pair.string_stable(*gains) == analysis.string_stable
        rate = -roots[0].real
        assert [pair.plant_stable(*gains, rate + h) for h in (-1e-3, 1e-3)] == [True, False]


@seeds
def test_the_hopf_boundary_has_a_root_on_the_axis(seed):
    pair, random = draw(seed)
    for omega in random.uniform(0.05, 1.2, 4):
        roots = general(pair, *pair.hopf_boundary(omega)).string.roots
        assert np.abs(roots - 1j * omega).min() < 1e-6


@seeds
def test_a_real_root_crosses_at_the_static_boundary(seed):
    pair, random = draw(seed)
    backward = random.uniform(0, 0.5)
    assert abs(general(pair, backward, STATIC_BOUNDARY).rightmost_root) < 1e-6
    assert verdicts_across(pair, (backward, STATIC_BOUNDARY), (0, 1)) == {
        "plant unstable",
        "string stable",
    }


def test_the_reference_point_of_the_hopf_boundary():
    assert DELAYED.hopf_boundary(0.9) == pytest.approx((-0.71146, 1.12635), abs=5e-6)
    assert DELAYED.hopf_boundary(0.0) == pytest.approx((-0.8, 0.0))


def test_without_delays_the_hopf_boundary_is_equations_12_and_13():
    w = np.linspace(0, 3, 7)
    below = 0.6 * w**2 + 0.15**2 * 0.8
    backward, cruise = PAPER.hopf_boundary(w)
    assert backward == pytest.approx(-(w**4 + (0.75**2 - 0.24) * w**2 + 0.12**2) / below)
    assert cruise == pytest.approx((w**4 + 0.15 * (0.75 - 0.8) * w**2) / below)


@seeds
def test_the_gain_is_flat_at_the_zero_frequency_boundary(seed):
    pair, _ = draw(seed)
    backward = np.linspace(-3.05, 2.95, 13)
    cruise = pair.zero_frequency_boundary(backward)
    rows, columns = np.nonzero((np.abs(cruise) > 0.05) & (np.abs(cruise) < 5))
    assert len(rows)
    for gains in zip(backward[columns], cruise[rows, columns], strict=True):
        # |T|⁻² − 1 is of order ω² off the boundary. Three frequencies give that term.
        omega = 1e-3 * np.arange(1, 4)
        excess = np.abs(general(pair, *gains).string.response(omega)[-1]) ** -2 - 1
        assert excess[0] == pytest.approx(0, abs=1e-6)
        assert np.polyfit(omega**2, excess / omega**2, 2)[-1] == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("pair", [PAPER, DELAYED])
@pytest.mark.parametrize("backward", [0.1, 0.4, 0.7])
def test_the_verdict_flips_across_the_zero_frequency_boundary(pair, backward):
    cruise = pair.zero_frequency_boundary(backward)[1]
    assert general(pair, backward, cruise).peak_gain == pytest.approx(1, abs=1e-6)
    assert general(pair, backward, cruise - 1e-3).string_stable
    assert general(pair, backward, cruise + 1e-3).verdict == "plant stable, string unstable"


def test_special_cases_of_the_zero_frequency_boundary():
    backward = np.linspace(-2, 2, 9)
    shift = 0.75**2 * 0.6
    root = np.hypot(shift, backward + 0.75)
    equation_36 = np.array([-shift - root, -shift + root])
    assert replace(DELAYED, kappa=0.75).zero_frequency_boundary(backward) == pytest.approx(
        equation_36
    )
    # With α + 2β = 2κ the printed form divides by zero; one branch stays finite.
    cruise = GuidedPair(alpha=0.5, beta=0.5, kappa=0.75).zero_frequency_boundary(-1.75)
    assert cruise[np.isfinite(cruise)] == pytest.approx([4 / 7])


@seeds
def test_the_gain_touches_one_on_the_string_boundary(seed):
    pair, random = draw(seed)
    omega = np.geomspace(0.05, 3, 20) * random.uniform(0.9, 1.1, 20)
    backward, cruise = pair.string_boundary(omega)
    points = np.argwhere(np.hypot(backward, cruise) < 10)
    assert len(points) >= 4
    for row, column in points:
        string = general(pair, backward[row, column], cruise[row, column]).string
        below, at, above = np.abs(string.response(omega[column] + np.array([-1e-5, 0, 1e-5]))[-1])
        assert at == pytest.approx(1, abs=1e-6)
        assert abs(above - below) <= 0.1 * abs(above + below - 2 * at) + 1e-11


@pytest.mark.parametrize(
    ("pair", "omega"),
    [(PAPER, 0.15), (PAPER, 0.22), (DELAYED, 0.25), (DELAYED, 2.3), (DELAYED, 2.35)],
)
def test_the_verdict_flips_across_the_string_boundary(pair, omega):
    curves = np.array(pair.string_boundary([omega, omega + 1e-6]))
    real = curves[:, np.isfinite(curves).all(axis=(0, 2))].transpose(1, 2, 0)
    bounding = [ends for ends in real if pair.string_stable(*ends[0], slack=1e-9)]
    assert bounding
    for point, onward in bounding:
        analysis, along = general(pair, *point), onward - point
        assert analysis.peak_gain == pytest.approx(1, abs=1e-6)
        assert verdicts_across(pair, point, (-along[1], along[0])) == {
            "string stable",
            "plant stable, string unstable",
        }


def test_the_string_boundary_detaches_at_the_points_of_equation_25():
    points = np.array(replace(PAPER, kappa=0.75).string_boundary(1e-3))[..., 0].T
    for expected in ((-0.75, 0.0), (-0.3, 0.45)):
        assert np.nanmin(np.hypot(*(points - expected).T)) < 1e-3


@pytest.mark.parametrize("av_delay", [0.3, 0.6, 1.2])
def test_the_hayes_bound_is_where_the_hopf_boundary_meets_the_axis(av_delay):
    low, high = hayes_bounds(av_delay)
    pair = replace(DELAYED, av_delay=av_delay)
    assert pair.hopf_boundary(high) == pytest.approx((0, high), abs=1e-9)
    assert general(pair, 0, high).rightmost_root == pytest.approx(1j * high, abs=1e-6)
    assert (low, hayes_bounds(0)) == (0, (0, math.inf))


def test_at_the_steady_speed_the_avs_law_asks_for_nothing():
    speed = steady_speed(0.3, 0.5, reference_speed=22, follower_speed=20)
    assert 0.5 * (22 - speed) + 0.3 * (20 - speed) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    "pair", [PAPER, DELAYED, replace(DELAYED, reaction_time=3.0), draw(1)[0], draw(2)[0]]
)
def test_recommended_gains_keep_their_margin_and_their_rate(pair):
    found = recommend_gains(**asdict(pair))
    centre = np.array([found.backward_gain, found.cruise_gain])
    assert found
    assert -general(pair, *centre).rightmost_root.real == pytest.approx(found.decay_rate, abs=1e-3)
    for angle in np.linspace(0, 2 * np.pi, 16, endpoint=False):
        point = centre + found.margin * np.array([np.cos(angle), np.sin(angle)])
        assert general(pair, *point).string_stable


def test_recommended_gains_settle_faster_than_others_well_inside_the_region():
    found = recommend_gains(**asdict(DELAYED))
    for gains in ((0.5, 0.4), (0.2, 0.3), (0.8, 0.25), (1.0, 0.2)):
        other = general(DELAYED, *gains)
        assert other.string_stable
        assert -other.rightmost_root.real < found.decay_rate


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"reaction_time": 3.0, "av_delay": 1.2}, "no gains up to 2"),
        ({"margin": 0.8}, "none with a margin of 0.8"),
    ],
)
def test_it_says_so_when_there_are_no_such_gains(changes, reason):
    found = recommend_gains(**asdict(DELAYED) | changes)
    assert not found
    assert (found.backward_gain, found.cruise_gain, found.decay_rate) == (None, None, None)
    assert reason in found.reason


@pytest.mark.parametrize(
    "wrong", [{"alpha": 0}, {"kappa": math.nan}, {"av_delay": -0.1}, {"margin": -1}]
)
def test_meaningless_input_is_refused_by_name(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        recommend_gains(**asdict(DELAYED) | wrong)
