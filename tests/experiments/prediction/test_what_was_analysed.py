"""Predictions that could mislead: each is right, or says what it stands for."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from typer.testing import CliRunner

from stringwise.cli.app import app
from stringwise.controllers import Command, Controller, InputError, VehicleDefaults
from stringwise.controllers.laws.dc_cacc import DelayCompensatingCacc
from stringwise.controllers.laws.guided_av import GuidedAv
from stringwise.controllers.laws.idm import IntelligentDriverModel
from stringwise.experiments import analyze, load_scenario, run, sweep
from stringwise.experiments.reports.prediction.labels import analysis_rows
from support import A10KW, guided_pair, string


def following(read, gap_gain=0.2, speed_gain=0.8, standstill=2.0, time_gap=1.5):
    speed = read("speed")
    error = read("gap") - standstill - time_gap * speed
    return gap_gain * error + speed_gain * (read("predecessor_speed") - speed)


def ring(circumference):
    return {"kind": "ring", "circumference": circumference}


def gaps(analysis):
    return [steady.gap for steady in analysis.model.steady]


class FromFile(Controller):
    name = "from-file"
    path: str

    def law(self, read):
        return following(read, *map(float, Path(self.path[0]).read_text("utf-8").split()))


def test_a_law_whose_file_changed_is_analysed_anew(tmp_path):
    file = tmp_path / "gains.txt"
    scenario = load_scenario(string(FromFile(path=str(file)), 1))
    file.write_text("0.2 0.8 2 1.5", "utf-8")
    assert analyze(scenario).string_stable
    file.write_text("0.2 0.05 2 0.7", "utf-8")
    found, s = analyze(scenario), 1j * np.linspace(0.1, 1, 9001)
    assert not found.string_stable
    assert found.peak_gain == pytest.approx(abs((0.2 + 0.05 * s) / (s**2 + 0.19 * s + 0.2)).max())
    assert gaps(found)[1] == pytest.approx(16)


class Balancing(Controller):
    """With a follower, 0.2 (gap − 2 − time_gap v) + weight (gap − follower_gap) = 0."""

    name = "balancing"
    time_gap: float = 1.5
    weight: float = 0.1

    def law(self, read):
        behind = read("follower_gap")
        balance = np.where(behind < 250, read("gap") - behind, 0.0)
        return following(read, time_gap=self.time_gap) + self.weight * balance


def test_the_gap_behind_is_the_strings_own(tmp_path):
    last = {"controller": "acc", "params": {"time_gap": 2.5, "standstill": 2.0}}
    scenario = {"duration": 5, "vehicles": [{"controller": Balancing(), "count": 2}, last]}
    second = (0.2 * 32 + 0.1 * 52) / 0.3
    expected = [(0.2 * 32 + 0.1 * second) / 0.3, second, 52]
    assert gaps(analyze(scenario))[1:] == pytest.approx(expected)
    driven = run(scenario, out=tmp_path, report=False).trajectories()
    assert np.abs(driven.speed - 20).max() < 1e-6


def test_a_last_vehicle_that_looks_back_is_noted():
    found = analyze(string(Balancing(), 3))
    assert gaps(found)[1:] == pytest.approx([32] * 3)
    assert found.notes == [
        "v3 has nobody behind it, so its follower_gap reads its sensor_range, 250 m."
    ]


@settings(max_examples=10)
@given(weight=st.floats(0.01, 0.5), time_gap=st.floats(0.8, 2.5), count=st.integers(1, 4))
def test_on_a_ring_all_gaps_are_solved_together(weight, time_gap, count):
    laws = [Balancing(weight=weight)] * 2 + [Balancing(weight=weight, time_gap=time_gap)] * count
    groups = [{"controller": law} for law in laws]
    found = analyze({"road": ring(25 * len(laws)), "vehicles": groups})
    own, time_gaps = np.array(gaps(found)), np.array([law.time_gap for law in laws])
    commands = 0.2 * (own - 2 - time_gaps * found.speed) + weight * (own - np.roll(own, -1))
    assert commands == pytest.approx(0, abs=1e-7)
    assert own.mean() + 4 == pytest.approx(25)


class Bilateral(Controller):
    name = "bilateral"

    def law(self, read):
        speed = read("speed")
        closing = read("predecessor_speed") - 2 * speed + read("follower_speed")
        return 0.2 * (read("gap") - read("follower_gap")) + 0.4 * closing + 0.1 * (12 - speed)


def test_a_ring_that_only_balances_its_gaps_drives_at_the_speed_it_wants():
    found = analyze(string(Bilateral(), 5, road=ring(300)))
    assert [found.speed, *gaps(found)] == pytest.approx([12] + [56] * 5)
    assert found.plant_stable


def test_the_fallback_is_named_and_has_no_smallest_time_gap():
    found = analyze(string("cacc", 6, group={"connected": False}))
    (note,) = found.notes
    assert "v1, v2, …, v6, so the fallback of 'cacc' was analysed" in note
    assert note in repr(found)
    assert found.smallest_stable_gap is None


def test_one_vehicle_in_its_fallback_leaves_the_others_their_smallest_gap():
    found = analyze(string("cacc", 30, leader={"connected": False}))
    assert "reaches v1, so the fallback" in found.notes[0]
    assert 0 < found.smallest_stable_gap < 0.6


class Listening(Controller):
    name = "listening"
    vehicle = VehicleDefaults(connected=True)

    def law(self, read):
        return following(read) + 0.5 * read("predecessor_command")


def test_a_v2v_signal_that_reads_zero_is_noted():
    assert analyze(string(Listening())).notes == []
    groups = [{"controller": "idm"}, {"controller": Listening(), "count": 2}]
    (note,) = analyze({"vehicles": groups}).notes
    assert "reaches v2, so 'listening' reads predecessor_command as 0" in note


def test_a_root_on_the_axis_is_marginal_and_has_no_peak_gain_of_zero():
    found = analyze(guided_pair(0.8, 0.6, 0.5, 0.0))
    assert abs(found.rightmost_root) < 1e-9
    assert (found.verdict, found.marginal, found.string_stable) == ("marginal", True, False)
    assert found.peak_gain is None
    assert "peak gain 0" not in repr(found)
    rows = dict(analysis_rows(found.as_dict()))
    assert rows["Plant stable"] == "marginal"
    assert "Peak speed gain, input to last vehicle" not in rows
    verdicts = [analyze(guided_pair(0.8, 0.6, 0.5, gain)).verdict for gain in (-1e-5, 1e-5)]
    assert verdicts == ["plant unstable", "string stable"]


class Restless(Controller):
    name = "restless"

    def law(self, read):
        return 1 + np.tanh(read("gap")) ** 2


class Overlapping(Controller):
    name = "overlapping"

    def law(self, read):
        return following(read, standstill=-3.0)


def test_a_ring_without_an_equilibrium_names_the_law():
    groups = [{"controller": "idm"}, {"controller": Restless(), "count": 3}]
    with pytest.raises(InputError, match=r"vehicles\.1: 'restless' has no gap .* no equilibrium"):
        analyze({"road": ring(1000), "vehicles": groups})
    with pytest.raises(InputError, match="do not fit on a ring of 100 m"):
        analyze(string("idm", 30, road=ring(100)))


def test_a_law_without_a_gap_at_rest_still_has_its_ring():
    assert analyze(string(Overlapping(), 5, road=ring(80))).speed == pytest.approx(10)


class Integrating(Controller):
    name = "integrating-in-double"
    states = ("sum",)

    def law(self, read):
        error = read("gap") - 2.3 - 1.37 * read("speed")
        return Command(following(read) + 0.02 * read.state("sum"), rates={"sum": error})


def in_float32(kind):
    class Single(kind):
        name = f"{kind.name}-float32"

        def law(self, read):
            def single(signal, delay=0.0):
                return read(signal, delay).astype(np.float32)

            single.state = read.state
            return super().law(single)

    return Single


@pytest.mark.parametrize(
    ("kind", "build"),
    [
        (IntelligentDriverModel, lambda law: string(law, leader={"speed": 17.3})),
        (IntelligentDriverModel, lambda law: string(law, leader={"speed": 29.1})),
        (IntelligentDriverModel, lambda law: string(law, 8, road=ring(171))),
        (DelayCompensatingCacc, lambda law: string(law, params={"kp": 0.2137})),
        (Integrating, string),
        (GuidedAv, lambda law: string("ovm", 1, leader={"controller": law})),
    ],
)
def test_a_smooth_law_in_single_precision_has_the_prediction_of_double(kind, build):
    double, single = analyze(build(kind)), analyze(build(in_float32(kind)))
    assert single.verdict == double.verdict
    assert single.peak_gain == pytest.approx(double.peak_gain, abs=1e-4)
    assert single.rightmost_root == pytest.approx(double.rightmost_root, abs=1e-4)


class Kinked(Controller):
    name = "kinked"

    def law(self, read):
        return following(read) + 0.01 * np.abs(read("predecessor_speed") - read("speed"))


@pytest.mark.parametrize("kind", [Kinked, in_float32(Kinked)])
def test_a_slight_kink_is_one_in_either_precision(kind):
    assert "a kink" in analyze(string(kind)).reason


def test_the_terminal_has_the_note():
    result = CliRunner().invoke(
        app, ["analyze", "sine-cacc", "--set", "vehicles.0.connected=false"]
    )
    assert "the fallback of 'cacc'" in result.stderr
    assert "Smallest" not in result.stdout


def test_a_sweep_over_a_networks_share_has_the_caveat_and_no_theory_at_zero(tmp_path):
    scenario = load_scenario(A10KW, {"duration": 2}, controller="cacc")
    result = sweep(scenario, {"vehicles.0.share": [0.0, 0.5]}, jobs=1, out=tmp_path)
    assert result.results.theory_reason.tolist() == ["no vehicle is taken over", ""]
    assert result.results.theory_string_stable.isna().tolist() == [True, False]
    page = result.report_path.read_text("utf-8")
    assert "In 1 of 2 runs: A network has no one string" in page
