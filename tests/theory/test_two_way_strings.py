"""Long strings that look both ways, against closed forms and an integration in time."""

import numpy as np
import pytest
from scipy.special import lambertw

from stringwise.experiments import analyze
from stringwise.theory import PRESCRIBED, LinearString, LinearVehicle
from stringwise.theory import QuasiPolynomial as Q
from support import sample

from .two_way_strings import Car, Case, compare, generate, growth_rate


def springs(asymmetry, count=100, **body):
    """Springs and dampers, of 1 + `asymmetry` to the front and 1 − `asymmetry` to the back."""
    front, back = 1 + asymmetry, 1 - asymmetry
    params = {"stiffness": front, "gap_behind": -back / front, "headway": 0.0}
    params |= {"speed_ahead": front / 2, "speed_behind": back / 2}
    return Case([Car(params, **body)] * count)


def stiffnesses(asymmetry, count=100):
    """Of the string's modes. A diagonal scaling makes its matrix symmetric."""
    beside = np.full(count - 1, np.sqrt(1 - asymmetry**2))
    return np.linalg.eigvalsh(np.diag([2.0] * (count - 1) + [1 + asymmetry]) - np.diag(beside, -1))


@pytest.mark.parametrize(("asymmetry", "rightmost"), [(0.5, -0.0672), (0.0, -6.107e-5)])
def test_a_hundred_springs_have_the_roots_of_their_modes(asymmetry, rightmost):
    analysis = analyze(springs(asymmetry).scenario())
    assert analysis.plant_stable
    assert analysis.rightmost_root.real == pytest.approx(rightmost, rel=1e-3)
    exact = np.concatenate([np.roots([1, mode / 2, mode]) for mode in stiffnesses(asymmetry)])
    assert len(analysis.string.roots) == len(exact)
    assert np.abs(analysis.string.roots[:, None] - exact).min(axis=0).max() < 1e-7


def test_the_gap_error_gain_of_a_hundred_springs_is_finite():
    assert analyze(springs(0.1).scenario()).gap_error_peak_gain == pytest.approx(2803, abs=0.5)


@pytest.mark.parametrize("share", [0.99, 1.01])
def test_springs_turn_unstable_at_the_delay_margin_of_their_weakest_mode(share):
    modes = stiffnesses(0.5)
    crossover = np.sqrt(modes**2 / 8 + np.sqrt(modes**4 / 64 + modes**2))
    margin = (np.arctan(crossover / 2) / crossover).min()
    analysis = analyze(springs(0.5, sensor_delay=float(share * margin)).scenario())
    assert analysis.plant_stable == (share < 1)


def test_springs_that_pull_harder_from_behind_are_marginal():
    """The slowest mode's stiffness is about (2/3)¹⁰⁰."""
    assert analyze(springs(-0.2).scenario()).marginal


@pytest.mark.parametrize("back", [1e-4, 1e-9, 1e-14])
def test_a_faint_look_behind_leaves_the_roots_of_a_single_vehicle(back):
    front, behind = Q.of([1, 1.5], 0.1), Q.of([back, back], 0.1)
    last = LinearVehicle(Q.of([0, 0, 1]) + front, ((-1, front),))
    other = LinearVehicle(last.own + behind, ((-1, front), (1, behind)))
    root = LinearString([PRESCRIBED, *[other] * 99, last]).roots[0]
    alone = LinearString([PRESCRIBED, last]).roots[0]
    assert root.real == pytest.approx(alone.real, abs=1e-5 + 3 * np.sqrt(back))


@pytest.mark.parametrize("delay", [0.3, 3.0])
def test_a_string_of_first_order_has_the_lambert_functions_roots(delay):
    def vehicle(back):
        couplings = ((-1, Q.of([1.5], delay)), (1, Q.of([back], delay)))
        return LinearVehicle(Q.of([0, 1]) + Q.of([1.5 + back], delay), couplings[: 1 + bool(back)])

    roots = LinearString([PRESCRIBED, *[vehicle(0.5)] * 99, vehicle(0.0)]).roots
    branches = np.arange(-3, 4)[:, None]
    exact = (lambertw(-stiffnesses(0.5) * delay, branches) / delay).ravel()
    assert roots[0].real == pytest.approx(exact.real.max(), abs=1e-9)
    assert (roots.real > 0).sum() == (exact.real > 0).sum()


def test_a_long_ring_that_heeds_the_second_ahead_most_has_the_roots_of_its_waves():
    def vehicle(lag):
        couplings = {-2: Q.of([1.0, 0.3], 0.2), -1: Q.of([0.1, 0.1], 0.2), 1: Q.of([0.1], 0.4)}
        own = sum(couplings.values(), Q.of([0, 0.1, 1, lag]))
        return LinearVehicle(own, tuple(couplings.items()), time_gap=1.0)

    equal = LinearString([vehicle(0.2)] * 80, ring=True).roots
    nearly = LinearString([vehicle(0.2), vehicle(0.2 + 1e-11)] * 40, ring=True).roots
    assert nearly[:100] == pytest.approx(equal[:100], abs=1e-8)


def test_a_resonance_is_found_behind_vehicles_that_leave_less_than_the_smallest_float():
    damper = LinearVehicle(Q.of([1, 20, 100]), ((-1, Q.of([1])),))
    resonant = LinearVehicle(Q.of([1, 0.01, 0.01]), ((-1, Q.of([0, 0.02])), (1, Q.of([1e-3]))))
    assert not LinearString([PRESCRIBED, *[damper] * 200, resonant, damper]).strictly_string_stable


@pytest.mark.slow
@pytest.mark.parametrize("seed", sample([1, 2, 3, 4, 5, 7, 8, 20, 21, 22], range(60)))
def test_a_generated_string_has_the_verdicts_and_gains_of_a_separate_calculation(seed):
    case = generate(seed)
    assert compare(case, *growth_rate(case))[0] == {}
