"""The general machinery, from the laws' own functions, against closed forms and references."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stringwise.controllers import Command, Controller
from stringwise.experiments import analyze, load_scenario, run
from stringwise.theory import cacc
from support import PAPER_GAINS, guided_pair, invoke, sine_leader, string

OMEGA = np.geomspace(0.01, 20, 25)
rounded = lambda low, high: st.floats(low, high).map(lambda x: round(x, 4))  # noqa: E731


@given(
    gains=st.fixed_dictionaries(
        {"kp": rounded(0.1, 0.5), "kd1": rounded(0.5, 1.2), "kd2": rounded(0, 0.5)}
    ),
    time_gap=rounded(0.3, 2),
    g2=st.none() | rounded(0, 0.25),
    lag=rounded(0.05, 0.5),
    sensor=rounded(0, 0.1),
    delay=rounded(0, 0.3),
)
def test_both_cacc_laws_agree_with_their_closed_forms(gains, time_gap, g2, lag, sensor, delay):
    law = gains if g2 is None else gains | {"g2": g2}
    hardware = {"actuator_lag": lag, "sensor_delay": sensor}
    name = "cacc" if g2 is None else "dc-cacc"
    analysis = analyze(
        string(name, 1, params=law | {"time_gap": time_gap}, group=hardware, v2v={"delay": delay})
    )
    known = law | hardware | {"v2v_delay": delay}
    expected = cacc.transfer(OMEGA, time_gap=time_gap, **known)
    assert analysis.string.response(OMEGA)[1] == pytest.approx(expected, abs=1e-6)
    assert analysis.peak_gain == pytest.approx(
        cacc.peak_gain(time_gap=time_gap, **known).gain, abs=1e-6
    )
    assert analysis.smallest_stable_gap == pytest.approx(
        cacc.smallest_stable_gap(**known), abs=1e-6
    )


@given(kp=rounded(0.05, 4), kd1=rounded(0.05, 2), kd2=rounded(-0.5, 1), lag=rounded(0.05, 1))
def test_plant_stability_is_lemma_1(kp, kd1, kd2, lag):
    params = {"kp": kp, "kd1": kd1, "kd2": kd2, "time_gap": 0.6, "g2": 0.1}
    analysis = analyze(string("dc-cacc", params=params, group={"actuator_lag": lag}))
    roots = [*np.roots([lag, 1 + kd2, kd1, kp]), -1 / 0.5]
    assert analysis.rightmost_root.real == pytest.approx(max(np.real(roots)), abs=1e-6)
    if abs((1 + kd2) * kd1 - kp * lag) > 1e-6:
        assert analysis.plant_stable == cacc.locally_stable(**params, actuator_lag=lag)


@pytest.mark.parametrize(
    ("delay", "gap"), [(0.01, 0.179), (0.05, 0.402), (0.1, 0.571), (0.2, 0.814)]
)
def test_reference_gaps_of_the_original_cacc(delay, gap):
    analysis = analyze(string(params=PAPER_GAINS, v2v={"delay": delay}))
    assert analysis.smallest_stable_gap == pytest.approx(gap, abs=5e-4)


@pytest.mark.parametrize(
    ("delays", "gains", "root", "peak", "omega"),
    [
        ((0, 0), (0.5, 0.5), -0.19276 + 0.08257j, 1, 0),
        ((0, 0), (-0.5, 0.2), -0.14412 + 0.35722j, 1.2254, 0.321),
        ((0, 0), (-1.2, 0.2), 0.20316 + 0.33503j, 1, 0),
        ((0.8, 0.6), (0.5, 0.5), -0.23868 + 0.05515j, 1, 0),
        ((0.8, 0.6), (0, 1.0), -0.20948, 1.1598, 0.829),
        ((0.8, 0.6), (0.5, 1.5), -0.17556 + 2.38925j, 1.6563, 2.365),
        ((0.8, 0.6), (1.5, 0.5), 0.00756 + 2.42009j, None, None),
    ],
)
def test_reference_values_of_the_guided_pair(delays, gains, root, peak, omega):
    analysis = analyze(guided_pair(*delays, *gains))
    assert analysis.rightmost_root == pytest.approx(root, abs=1e-5)
    assert analysis.plant_stable == (root.real < 0)
    assert analysis.string_stable == (root.real < 0 and peak == 1)
    if peak:
        assert analysis.peak_gain == pytest.approx(peak, abs=5e-5)
        assert analysis.peak_omega == pytest.approx(omega, abs=5e-4)


def test_a_mixed_string_can_be_stable_head_to_tail_but_not_strictly():
    groups = [{"controller": "cacc", "params": {"time_gap": gap}} for gap in (0.4, 1.5)]
    analysis = analyze({"vehicles": groups})
    assert analysis.string_stable
    assert not analysis.strictly_string_stable


class BangBang(Controller):
    name = "bang-bang"

    def law(self, read):
        return np.sign(read("gap") - 25) + read("predecessor_speed") - read("speed")


class Integrating(Controller):
    name = "integrating"
    states = ("sum",)

    def law(self, read):
        error = read("gap", 0.2) - 2 - 1.5 * read("speed")
        closing = read("predecessor_speed") - read("speed")
        return Command(0.4 * error + 0.05 * read.state("sum") + 0.6 * closing, rates={"sum": error})


def test_a_law_with_a_state_is_linearised():
    s = 1j * OMEGA
    gain = 0.4 + 0.05 / s
    ahead = gain * np.exp(-0.2 * s) + 0.6 * s
    analysis = analyze(string(Integrating(), 1))
    assert analysis.string.response(OMEGA)[1] == pytest.approx(
        ahead / (s**2 + 1.5 * gain * s + ahead)
    )
    assert analysis.plant_stable


@pytest.mark.parametrize(
    ("scenario", "reason"),
    [
        (string(BangBang()), "bang-bang"),
        (string("ovm", params={"max_speed": 20}), "no smooth equilibrium"),
        (string("cacc", 3, road={"kind": "ring"}), "free flow"),
    ],
)
def test_without_a_smooth_equilibrium_there_is_a_reason_and_no_prediction(scenario, reason):
    summary = analyze(scenario).as_dict()
    assert reason in summary["reason"]
    assert summary["plant_stable"] is summary["peak_gain"] is None


def test_the_command_line_prints_what_a_run_stores_and_the_report_shows_it(tmp_path):
    printed = json.loads(invoke("analyze", "sine-cacc", "--json").stdout)
    assert printed["peak_gain"] == pytest.approx(1.0261**5, abs=3e-4)
    assert "string unstable" in invoke("analyze", "sine-cacc").stdout
    result = run("sine-cacc", out=tmp_path)
    assert result.summary["theory"] == printed
    page = result.report_path.read_text(encoding="utf-8")
    assert "speed gain from the leader to v5" in page
    assert "Outside the linear theory" not in page
    assert "disturbance grows from head to tail" in page
    assert {"bode", "prediction", "time-space"} <= {p.stem for p in tmp_path.glob("figures/*")}


def test_the_report_says_when_saturation_leaves_the_linear_theory(tmp_path):
    scenario = string(group={"max_acceleration": 0.5}, leader=sine_leader(1.0, amplitude=2))
    page = run(load_scenario(scenario), out=tmp_path).report_path.read_text(encoding="utf-8")
    assert "Outside the linear theory" in page
    assert "an acceleration limit overruled the law" in page
    assert "known difference" not in page
    assert "For orientation" in page
