"""Other laws than acc: known parameters come back, and the best law is chosen."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from laws_that_look_further import Differencing, Leading
from stringwise.cli.app import app
from stringwise.controllers import Command, Controller, ControllerError, InputError, lookup
from stringwise.controllers.estimation.following import stretches
from stringwise.controllers.estimation.law_fit import estimate_law
from stringwise.experiments import analyze, fit, simulate
from stringwise.experiments.fitting import read_measurement
from stringwise.experiments.fitting.cars import fit_car
from stringwise.experiments.fitting.gains import plausible_law_gains
from stringwise.experiments.fitting.laws import candidates
from support import ROOT

HELLY = ROOT / "examples" / "helly.py"
HARDWARE = {"sensor_delay": 0.4, "actuator_lag": 0.2}
LAWS = {
    "acc": {"ks": 0.1, "kv": 0.3, "time_gap": 1.2, "standstill": 4.0},
    "idm": {
        "max_speed": 26,
        "time_gap": 1.5,
        "standstill": 3,
        "acceleration": 1.4,
        "deceleration": 2,
    },
    "ovm": {"alpha": 0.25, "beta": 0.35, "kappa": 0.6, "standstill": 4.0},
    "helly": {"gap_gain": 0.1, "speed_gain": 0.7, "time_gap": 1.5, "braking_term": 0.02},
}


def scenario(controller, params, duration=100):
    time = np.arange(0, duration + 0.5, 0.2)
    speed = 16 + sum(1.3 * np.sin(2 * np.pi * time / p + p) for p in (9, 17, 31, 53, 110))
    return {
        "duration": duration,
        "step": 0.1,
        "controller_files": [str(HELLY)],
        "leader": {
            "profile": {"kind": "recording", "times": time.tolist(), "speeds": speed.tolist()}
        },
        "vehicles": [{"controller": controller, "params": params, **HARDWARE}],
    }


def pair(outcome):
    wide = outcome.trajectories().pivot(index="time", columns="vehicle")
    columns = {"speed": wide.speed.v1, "leader speed": wide.speed.v0, "gap": wide.gap.v1}
    return pd.DataFrame(columns).reset_index()


@pytest.fixture(scope="module")
def pairs():
    """Driven in SUMO, and so by another integrator than the fit's."""
    outcomes = simulate([scenario(*law) for law in LAWS.items()])
    return dict(zip(LAWS, map(pair, outcomes), strict=True))


def stringwise(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def saved(frame, folder, noise=1.0):
    added = np.random.default_rng(0).standard_normal(frame.shape) * [0, 0.1, 0.1, 0.3]
    (frame + noise * added).to_csv(folder / "pair.csv", index=False)
    return folder / "pair.csv"


@pytest.mark.parametrize("name", LAWS)
def test_a_law_comes_back_from_a_noisy_record_with_its_verdict(name, pairs, tmp_path):
    controller = HELLY if name == "helly" else name
    result = fit(
        saved(pairs[name], tmp_path), controller=controller, out=tmp_path / "fit", report=False
    )
    (car,) = result.as_dict()["vehicles"]
    for key, truth in (LAWS[name] | HARDWARE).items():
        assert abs(car[key] - truth) < 3 * car["errors"][key], key
    assert car["held_out_speed_rmse"] < 0.13
    truth = scenario(name, LAWS[name]) | {"leader": {"speed": car["typical_speed"]}}
    assert car["verdict"] == analyze(truth).verdict.removeprefix("plant stable, ")
    assert car["peak_gain"] == pytest.approx(analyze(truth).peak_gain, rel=0.02)
    assert car["direct_gain"]["agrees"]
    assert result.replay.linear_rmse < 0.02


@pytest.mark.parametrize("name", ["idm", "ovm", "helly"])
def test_a_record_without_noise_gives_the_parameters_within_one_percent(name, pairs):
    known = {"sensor_delay": 0.4, "actuator_lag": (0.2, 0.01)}
    found = estimate_law(lookup(name)(), stretches(*pairs[name][:600].to_numpy().T), known)
    assert {key: found.values[key] for key in LAWS[name]} == pytest.approx(LAWS[name], rel=0.01)
    assert (found.values["sensor_delay"], found.errors["sensor_delay"]) == (0.4, 0.0)
    assert ("max_speed" in found.unidentified) == (name == "ovm")  # its cap is never reached


def test_the_command_sets_laws_side_by_side_and_stores_the_best(pairs, tmp_path):
    law = tmp_path / "helly.py"
    law.write_bytes(HELLY.read_bytes())
    path, out = saved(pairs["helly"], tmp_path, 0.1), tmp_path / "fit"
    done = stringwise("fit", path, "--controller", "acc", "--controller", law, "--out", out)
    assert done.exit_code == 0, done.stderr
    (car,) = json.loads((out / "summary.json").read_text(encoding="utf-8"))["vehicles"]
    assert [law["controller"] for law in (car, *car["laws"])] == ["helly", "helly", "acc"]
    errors = [law["held_out_speed_rmse"] for law in car["laws"]]
    assert errors[0] < errors[1]
    page = (out / "report.html").read_text(encoding="utf-8")
    assert all(f"{error:.3f}, string" in text for error in errors for text in (done.stdout, page))
    law.unlink()
    (again,) = simulate([out / "scenario.toml"])
    assert np.abs(pair(again).speed - pairs["helly"].speed)[200:].max() < 0.05


@pytest.mark.parametrize(("noise", "verdict"), [(0.01, "string unstable"), (0.6, "undecided")])
def test_a_rival_with_the_opposite_verdict_counts_if_it_predicts_about_as_well(
    noise, verdict, pairs, tmp_path
):
    """Two laws with nothing to fit. Noise on the car's speed hides how much better the one is."""
    frame = pairs["ovm"][:600]
    frame = frame.assign(speed=frame.speed + np.random.default_rng(0).normal(0, noise, 600))
    rival = {"ks": 0.15, "kv": 0.55, "time_gap": 1 / 0.6}
    laws = candidates(["acc", "ovm"], LAWS["ovm"] | rival | HARDWARE | {"max_speed": 35})
    car = fit_car(read_measurement(saved(frame, tmp_path, 0.0)), "follower", laws)
    assert (car.controller, car.verdict, car.rivals[0].verdict) == ("ovm", verdict, "string stable")
    if verdict == "undecided":
        assert "'acc' predicts about as well and is string stable" in car.judgement.reason


class Redundant(Controller):
    """Only one curved combination of its two parameters shows in any record."""

    name = "redundant"

    over: float = 1.0
    under: float = 2.0

    def law(self, read):
        error = read("gap") - 4.0 - 1.2 * read("speed")
        opening = read("predecessor_speed") - read("speed")
        return 0.1 * error + (self.over**2 / self.under + 0.1 * self.under) * 0.5 * opening


def test_parameters_that_the_data_leave_free_do_not_blur_a_gain_that_they_fix(pairs):
    found = estimate_law(Redundant(), stretches(*pairs["acc"][:400].to_numpy().T), HARDWARE)
    assert set(found.unidentified) == {"over", "under"}
    s = 1j * np.array([0.1, 0.3, 1.0])
    truth = (0.3 * s + 0.1) / (s**2 * (0.2 * s + 1) * np.exp(0.4 * s) + 0.42 * s + 0.1)
    gains = plausible_law_gains(found, 16.0, s.imag)
    np.testing.assert_allclose(gains, np.broadcast_to(abs(truth), gains.shape), rtol=0.02)


class Remembering(Controller):
    """With a state, a smoothed command, a delay of its own and a switch."""

    name = "remembering"
    states = ("opening",)

    gain: float = 0.5
    memory: float = 1.0
    looks: bool = True

    def law(self, read):
        speed, opening = read("speed"), read.state("opening")
        error = read("gap", 0.3) - 3.0 - 1.8 * speed
        rate = (read("predecessor_speed") - speed - opening) / self.memory
        return Command(self.looks * 0.1 * error + self.gain * opening, 0.3, {"opening": rate})


def test_a_law_with_states_and_smoothing_comes_back():
    truth = {"gain": 0.4, "memory": 0.5}
    record = pair(simulate([scenario(Remembering, truth, 60)])[0]).to_numpy().T
    found = estimate_law(Remembering(), stretches(*record), HARDWARE)
    assert found.values == pytest.approx(truth | HARDWARE, rel=0.02)


def test_a_replay_that_collides_is_told_in_the_terminal(tmp_path):
    time = np.arange(0, 30, 0.1)
    speed = np.interp(time, [10, 13], [20, 2])
    frame = pd.DataFrame({"time": time, "speed": speed, "leader speed": speed, "gap": 12.0})
    weak = {"ks": 0.02, "kv": 0.2, "time_gap": 0.5, "standstill": 2}
    known = [text for item in weak.items() for text in ("--known", "{}={}".format(*item))]
    path = saved(frame, tmp_path, 0.0)
    done = stringwise("fit", path, *known, "--no-report", "--out", tmp_path / "fit")
    assert "collides with the measured predecessor" in done.stderr
    assert "The replay in SUMO collides, in 1 of its pairs" in done.stderr
    assert "the law does not fit" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"controller": "cacc"}, "'cacc' cannot be fitted: it reads link"),
        ({"controller": Differencing}, "it is sampled"),
        ({"controller": Leading}, "it reads reference_speed"),
        ({"controller": "guided-av"}, "it reads follower_speed"),
        ({"controller": ["acc", "sumo-idm"]}, "SUMO drives it"),
        ({"controller": "idn"}, "Did you mean 'idm'"),
        ({"controller": []}, "the list is empty"),
        ({"controller": "idm", "known": {"ks": 0.1}}, "there is no parameter 'ks'"),
        ({"controller": "idm", "known": {"time_gap": -1}}, "out of range for 'idm'"),
    ],
)
def test_what_cannot_be_fitted_is_refused_before_the_file_is_read(arguments, message):
    with pytest.raises(InputError, match=message):
        fit("absent.csv", **arguments)


def test_a_law_that_gives_no_number_is_no_fit(pairs, tmp_path):
    class Rooted(Controller):
        name = "rooted"

        def law(self, read):
            return np.sqrt(read("gap") - 1000.0)

    path = saved(pairs["acc"][:100], tmp_path)
    with pytest.raises(ControllerError, match=r"'rooted' failed .* its command is nan"):
        fit(path, controller=Rooted, out=tmp_path / "fit", report=False)
