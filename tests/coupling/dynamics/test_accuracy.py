"""The coupling in real SUMO against the continuous transfer function."""

import numpy as np
import pytest

from stringwise.controllers import Command, Controller
from stringwise.experiments import run, simulate
from stringwise.theory import cacc
from support import PAPER_GAINS, gain, read_fcd, sample, sine_leader, string


def case(omega, *, lag=0.3, sensor=0.0, delay=0.1, step=0.1, **params):
    params = PAPER_GAINS | params
    scenario = string(
        "dc-cacc" if "g2" in params else "cacc",
        params=params,
        group={"actuator_lag": lag, "sensor_delay": sensor},
        leader=sine_leader(omega),
        v2v={"delay": delay},
        duration=140,
        step=step,
    )
    theory = cacc.transfer(omega, **params, actuator_lag=lag, v2v_delay=delay, sensor_delay=sensor)
    return scenario, omega, complex(theory)


def errors(cases, pairs=(("v1", "v2"),)):
    frames = (outcome.trajectories() for outcome in simulate(scenario for scenario, _, _ in cases))
    return np.array(
        [
            gain(frame, omega, 80, *pair) / theory - 1
            for frame, (_, omega, theory) in zip(frames, cases, strict=True)
            for pair in pairs
        ]
    )


@pytest.mark.parametrize("params", [{"time_gap": 0.6, "g2": 0.1}, *sample([], [{"time_gap": 0.4}])])
def test_gain_in_sumos_own_fcd_output(tmp_path, params):
    scenario, omega, theory = case(1.0, sensor=0.07, **params)
    fcd = tmp_path / "fcd.xml"
    result = run(
        scenario, out=tmp_path / "run", report=False, sumo_options=["--fcd-output", str(fcd)]
    )
    recorded = read_fcd(fcd)
    for pair in (("v0", "v1"), ("v1", "v2")):
        assert gain(recorded, omega, 80, *pair) == pytest.approx(theory, rel=0.01)
    ours = result.trajectories()
    np.testing.assert_allclose(ours.time, recorded.time)
    np.testing.assert_allclose(ours.speed, recorded.speed, atol=1e-6)
    np.testing.assert_allclose(ours.position, recorded.pos, atol=1e-6)


def test_gain_and_phase_within_one_percent_for_random_settings():
    random = np.random.default_rng(1)

    def often_zero(high):
        return float(random.uniform(0, high) * (random.random() < 0.7))

    cases = []
    for number in range(sample(50, 200)):
        time_gap = float(random.uniform(0.2, 2.0))
        law = {"g2": float(random.uniform(0, min(time_gap, 0.4)))} if number % 2 else {}
        cases.append(
            case(
                float(random.choice([0.2, 0.5, 0.8, 1.0])),
                lag=often_zero(0.6),
                sensor=often_zero(0.25),
                delay=often_zero(0.4),
                time_gap=time_gap,
                kd2=often_zero(0.8),
                **law,
            )
        )
    assert np.abs(errors(cases, [("v0", "v1"), ("v1", "v2")])).max() < 0.01


def test_dc_cacc_with_no_smoothing_is_a_pure_delay():
    assert abs(errors([case(1.0, time_gap=0.1, g2=0.1)])[0]) < 0.001


def test_error_falls_fourfold_when_the_step_halves():
    laws = [
        {"time_gap": 0.4},
        {"time_gap": 0.6, "g2": 0.1, "sensor": 0.1},
        {"time_gap": 1.0, "lag": 0.0},
    ]
    coarse, fine = (errors([case(1.0, step=step, **law) for law in laws]) for step in (0.1, 0.05))
    assert all(3.3 < ratio < 5.0 for ratio in abs(coarse / fine))


class FilteredFollower(Controller):
    """Reacts to a low-pass copy of the relative speed, held in a state of its own."""

    name = "filtered-follower"
    states = ("relative",)

    time_constant: float

    def law(self, read):
        relative = read.state("relative")
        rate = (read("predecessor_speed") - read("speed") - relative) / self.time_constant
        error = read("gap") - 2.0 - 1.5 * read("speed")
        return Command(0.3 * error + 0.5 * relative, rates={"relative": rate})


@pytest.mark.parametrize("time_constant", [0.01, 0.5, 5.0])
def test_a_laws_own_state_is_integrated_accurately_even_if_it_is_stiff(time_constant):
    s = 0.8j
    relative = 0.5 * s / (time_constant * s + 1)
    theory = (0.3 + relative) / (s**2 + 0.45 * s + 0.3 + relative)
    law = FilteredFollower(time_constant=time_constant)
    scenario = string(law, leader=sine_leader(0.8), duration=140)
    assert abs(errors([(scenario, 0.8, theory)])[0]) < 0.01
