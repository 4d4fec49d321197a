"""From a file to fitted laws, a scenario and a report."""

import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest

from browser import assert_sound_page
from stringwise.controllers import InputError
from stringwise.controllers.estimation.acc_priors import PRIORS
from stringwise.experiments import analyze, fit, run, simulate
from stringwise.experiments.fitting.reading import read_measurement
from stringwise.experiments.storage.csv_files import read_csv
from support import outside_data, string, stringwise

LAWS = [
    {"ks": 0.2, "kv": 0.3, "time_gap": 1.3, "standstill": 4.0},
    {"ks": 0.2, "kv": 1.0, "time_gap": 1.6, "standstill": 3.0},
]
PROFILE = {
    "kind": "piecewise",
    "times": [5, 9, 20, 24, 42, 45],
    "accelerations": [-1.5, 0, 1.5, 0, -1, 0],
}
SCENARIO = {
    "duration": 60,
    "leader": {"speed": 20, "profile": PROFILE},
    "vehicles": [{"controller": "acc", "params": law} for law in LAWS],
}


def run_with_fcd(folder, scenario, *options):
    options = ["--fcd-output", str(folder / "fcd.xml"), *options]
    return run(scenario, out=folder / "run", report=False, sumo_options=options)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return run_with_fcd(tmp_path_factory.mktemp("recorded"), SCENARIO)


def assert_laws(result, tolerance):
    for car, law in zip(result.cars, LAWS, strict=True):
        assert {name: car.estimate.values[name] for name in law} == pytest.approx(
            law, rel=tolerance
        )


def test_our_own_run_gives_back_its_laws_and_a_scenario_that_repeats_it(recorded, tmp_path):
    result = fit(recorded.folder, out=tmp_path / "fit", report=False)
    assert_laws(result, 0.02)
    assert list(result.vehicles.verdict) == ["string unstable", "string stable"]
    exact = analyze(string("acc", 1, params=LAWS[0])).peak_gain
    assert result.vehicles.peak_gain["v1"] == pytest.approx(exact, rel=0.005)
    assert result.median_held_out_speed_rmse < 0.05
    assert "2 followers, 1 string unstable" in repr(result)
    assert len(result.plot().axes) == 2
    (again,) = simulate([result.folder / "scenario.toml"])
    assert np.abs(again.trajectories().speed - recorded.trajectories().speed).max() < 0.03


def test_the_held_out_stretch_is_not_fitted_to(recorded, tmp_path):
    frame = recorded.trajectories()
    frame.loc[(frame.vehicle == "v2") & (frame.time > 41), "gap"] += np.linspace(0, 6, 190)
    frame.to_csv(tmp_path / "drift.csv", index=False)
    car = fit(tmp_path / "drift.csv", out=tmp_path / "fit", report=False).cars[1]
    assert car.held_out.begin == pytest.approx(40, abs=0.2)
    assert car.held_out.speed_rmse < 0.02 < car.estimate.speed_rmse


def test_gzipped_fcd_output_gives_the_same_laws(recorded, tmp_path):
    path = tmp_path / "fcd.xml.gz"
    path.write_bytes(gzip.compress((recorded.folder.parent / "fcd.xml").read_bytes()))
    result = fit(path, vehicle_length=4, out=tmp_path / "fit", report=False)
    assert_laws(result, 0.05)
    assert "4 m long" in result.measurement.notes[0]


@pytest.mark.parametrize("options", [[], ["--fcd-output.max-leader-distance", "200"]])
def test_fcd_gaps_hold_across_edges(tmp_path, options):
    ring = string("acc", 5, duration=40, road={"kind": "ring", "circumference": 150})
    truth = run_with_fcd(tmp_path, ring | {"initial": {"position_spread": 2}}, *options)
    measurement = read_measurement(tmp_path / "fcd.xml", vehicle_length=4)
    for name, expected in truth.trajectories().groupby("vehicle"):
        track = measurement.tracks[name].tail(len(expected))
        assert list(track.predecessor) == list(expected.predecessor)
        np.testing.assert_allclose(track.gap, expected.gap, atol=0.03)
    replay = fit(tmp_path / "fcd.xml", out=tmp_path / "fit", report=False).replay
    assert len(replay.cars) == 4  # the ring is cut open


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:5000], r"line \d+: not valid XML"),
        (lambda text: text.replace(" lane=", " edge="), "lacks 'lane'"),
        (lambda text: text.replace('speed="20.', 'speed="20,'), "is not a number"),
        (lambda text: '<?xml version="1.0"?><routes/>', "no vehicle"),
    ],
)
def test_damaged_fcd_output_is_explained(recorded, tmp_path, damage, message):
    text = (recorded.folder.parent / "fcd.xml").read_text(encoding="utf-8")
    (tmp_path / "fcd.xml").write_text(damage(text), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_measurement(tmp_path / "fcd.xml")


def test_a_stop_and_a_change_of_predecessor_do_not_spoil_the_fit(tmp_path):
    profile = {"kind": "piecewise", "times": [5, 35, 45], "accelerations": [-1, 1, 0]}
    stopping = SCENARIO | {"leader": {"speed": 12, "profile": profile}}
    first, second = (outcome.trajectories() for outcome in simulate([stopping, SCENARIO]))
    assert first.speed[first.vehicle == "v2"].min() < 0.1
    second = second.assign(time=second.time + 60.1).replace("v0", "newcomer")
    pd.concat([first, second]).to_parquet(tmp_path / "both.parquet")
    assert_laws(fit(tmp_path / "both.parquet", out=tmp_path / "fit", report=False), 0.05)


def test_the_command_prints_json_alone_and_keeps_names_as_text(recorded, tmp_path):
    names = {"v0": "007", "v1": '=<b>"$x^$', "v2": "_é\n[a]"}
    frame = recorded.trajectories().replace(names)
    frame = frame.assign(speed=frame.speed * 3.6).rename(columns={"speed": "Tempo"})
    path, out = tmp_path / "mesures d'été.csv", tmp_path / "résultat 1"
    frame.to_csv(path, index=False, sep=";", decimal=",", encoding="cp1252")
    options = ["--column", "speed=Tempo", "--unit", "speed=km/h", "--known", "sensor_delay=0.2"]
    done = stringwise("fit", path, "--json", "--out", out, *options)
    assert done.returncode == 0, done.stderr
    first, second = json.loads(done.stdout)["vehicles"]
    assert [first["predecessor"], first["vehicle"], second["vehicle"]] == list(names.values())
    assert (first["ks"], first["sensor_delay"]) == pytest.approx((0.2, 0.2), rel=0.01)
    assert "cp1252" in done.stderr
    page = (out / "report.html").read_text(encoding="utf-8")
    assert_sound_page(out / "report.html")
    assert "&lt;b&gt;" in page
    assert len(re.findall("<img", page)) == 4
    assert "'=<b>" in (out / "vehicles.csv").read_text(encoding="utf-8")
    assert list(read_csv(out / "vehicles.csv", ["vehicle"]).vehicle) == [names["v1"], names["v2"]]
    assert analyze(out / "scenario.toml").plant_stable


def test_a_file_with_nothing_to_fit_exits_with_two_and_leaves_nothing(tmp_path):
    (tmp_path / "short.csv").write_text("time,speed,leader_speed,gap\n0,20,20,30\n1,20,20,30\n")
    done = stringwise("fit", "short.csv", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert "never follows for 5 s" in done.stderr
    assert not list(tmp_path.glob("results/*"))


def test_steady_driving_gives_no_verdict(tmp_path):
    pair = {"time": np.arange(200) / 10, "speed": 20, "leader speed": 20, "gap": 12}
    pd.DataFrame(pair).to_csv(tmp_path / "pair.csv", index=False)
    (car,) = fit(tmp_path / "pair.csv", out=tmp_path / "fit", report=False).cars
    assert car.stability["stable_share"] < 0.05
    assert car.verdict == "undecided"


def test_a_towed_car_does_not_pass_for_acc(recorded, tmp_path):
    leader = recorded.trajectories(["v0"])
    pair = {"time": leader.time, "speed": leader.speed, "leader speed": leader.speed, "gap": 4}
    pd.DataFrame(pair).to_csv(tmp_path / "pair.csv", index=False)
    (car,) = fit(tmp_path / "pair.csv", out=tmp_path / "fit", report=False).cars
    assert car.verdict == "the law does not fit"


def test_a_run_is_not_overwritten_by_its_own_fit(recorded):
    for path in (recorded.folder, recorded.folder / "trajectories.parquet"):
        with pytest.raises(InputError, match="would be lost"):
            fit(path, out=recorded.folder, overwrite=True)


def test_ten_production_cars(tmp_path):
    path = outside_data("openacc/openacc_zalazone_dynamic_part4.csv")
    result = fit(path, out=tmp_path / "fit", report=False)
    cars = result.vehicles
    assert len(cars) == len(result.replay.cars) == 10
    assert cars.speed_rmse.median() <= 0.33
    assert (cars.speed_rmse < cars.copying_speed_rmse).all()
    assert cars.held_out_speed_rmse.median() < 0.5 * cars.copying_speed_rmse.median()
    plausible = {
        "ks": (0.01, 1),
        "kv": (0.1, 1.5),
        "time_gap": (0.5, 2.5),
        "standstill": (1, 10),
        "sensor_delay": (0.1, 1),
        "actuator_lag": (0.1, 1),
    }
    for name, (low, high) in plausible.items():
        assert PRIORS[name].low < low <= cars[name].min() <= cars[name].max() <= high
    assert cars.unidentified.str.contains("standstill").all()  # they keep to about 8 m/s


def test_human_drivers_give_the_pairs_that_are_there_and_name_the_rest(tmp_path):
    path = outside_data("openacc/openacc_zalazone_handling_part40.csv")
    found = fit(path, out=tmp_path / "fit", report=False).as_dict()
    fitted = [car["vehicle"] for car in found["vehicles"]]
    assert fitted == ["BMW_I3", "MERCEDES_GLE450", "TESLA_MODELX", "TESLA_MODELS"]
    assert found["missing_vehicles"] == ["SKODA_TARGET", "TESLA_MODEL3", "TOYOTA_RAV4", "AUDI_A4"]
    lacking = {(pair["predecessor"], pair["vehicle"]) for pair in found["missing_pairs"]}
    assert len(lacking) == 6
    assert {("SKODA_TARGET", "JAGUAR_I_PACE"), ("TESLA_MODEL3", "AUDI_E_TRON")} < lacking
