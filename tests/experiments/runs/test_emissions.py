"""Fuel and energy by SUMO's models: by the vehicle, for the measured time, and unobtrusive."""

import pandas as pd
import pytest

from small_networks import flow, records, street, taken_over, trips
from stringwise.experiments import open_run, run, simulate
from stringwise.experiments.runs.metrics.emissions import SUMS
from stringwise.sumo_networks.programs import run_program

FUEL, ELECTRICITY = "sumo_fuel_g_per_km", "sumo_electricity_wh_per_km"
MIXED = flow(number=4, speed=0, period=5) + (
    '<vType id="heavy" vClass="truck" emissionClass="HBEFA4/TT_AT_gt34-40t_Euro-VI_A-C"/>'
    '<vType id="electric" emissionClass="Energy/unknown"/>'
    '<vehicle id="h" type="heavy" route="r" depart="1"/>'
    '<vehicle id="e" type="electric" route="r" depart="17"/>'
)


def by_emission_output(file, begin):
    rows = pd.read_csv(file, sep=";").query(f"timestep_time >= {begin}")
    km = rows.vehicle_speed.sum() / 1000
    return {
        name: factor * rows[f"vehicle_{key.removesuffix('_abs')}"].sum() / km
        for name, (key, factor) in SUMS.items()
    }


def emissions(result):
    return {name: result.metrics[name] for name in SUMS}


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Some arrive and some are still on the road at the end."""
    folder = tmp_path_factory.mktemp("mixed")
    return street(folder, MIXED, 32, length=100, options={"emission-output": "each.csv"})


def test_they_match_sumos_emission_output_after_the_warm_up(mixed, tmp_path):
    result = taken_over(mixed, tmp_path, changes={"measure.begin": 12, "step": 0.1})
    assert 0 < result.metrics["arrived_vehicles"] < result.metrics["vehicles"]
    each = result.folder / "sumo/each.csv"
    assert emissions(result) == pytest.approx(by_emission_output(each, 12), rel=0.015)
    assert result.metrics[FUEL] != pytest.approx(by_emission_output(each, 0)[FUEL], rel=0.05)
    classes = pd.read_csv(each, sep=";").groupby("vehicle_id").vehicle_eclass.unique()
    assert [*classes["h"], *classes["e"]] == ["HBEFA4/TT_AT_gt34-40t_Euro-VI_A-C", "Energy/default"]
    assert not list(result.folder.glob("sumo/pending*"))


def test_a_run_that_is_cut_short_has_the_figures_of_its_time(mixed, tmp_path):
    def interrupt(_, fraction):
        if fraction and fraction > 0.7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        taken_over(mixed, tmp_path, changes={"step": 0.1}, progress=interrupt)
    result = open_run(tmp_path)
    assert not result.complete
    expected = by_emission_output(tmp_path / "sumo/each.csv", 0)
    assert emissions(result) == pytest.approx(expected, rel=0.03)


@pytest.mark.parametrize("form", ["csv", "parquet"])
def test_an_electric_vehicle_burns_nothing_in_any_format_of_output(tmp_path, form):
    demand = flow('emissionClass="Energy/unknown"', 1)
    config = street(tmp_path / "in", demand, 5, options={"output.format": form})
    figures = emissions(taken_over(config, tmp_path / "out"))
    assert 30 < figures.pop(ELECTRICITY) < 300
    assert set(figures.values()) == {0}


def test_a_hard_start_is_charged_in_full_where_vt_micros_clamp_spares_it(tmp_path):
    demand = '<vType id="car" accel="{}" sigma="0" speedDev="0"/>'
    demand += '<vehicle id="v" type="car" route="r" depart="0" departSpeed="0"/>'
    configs = [street(tmp_path / f"{a}", demand.format(a), 40, length=100) for a in (1, 2.6)]
    gentle, hard = (o.metrics for o in simulate({"road": {"config": str(c)}} for c in configs))
    ratio = {name: hard[name] / gentle[name] for name in (FUEL, "fuel_l_per_km", "mean_speed")}
    assert ratio[FUEL] * ratio["mean_speed"] > 1  # per second
    # Per km, the manual's figures: HBEFA4 is linear in the acceleration, and the trip is shorter.
    assert ratio[FUEL] == pytest.approx(0.92, abs=0.02)
    assert ratio["fuel_l_per_km"] == pytest.approx(0.70, abs=0.02)


def test_an_open_roads_truck_burns_several_times_what_a_car_does():
    scenario = {"duration": 12, "step": 0.2, "road": {"kind": "straight", "speed_limit": 22}}
    scenario["vehicles"] = [{"controller": "dc-cacc"}]
    demands = [{"main": 1200, "arrivals": "even", "trucks": share} for share in (0, 1)]
    car, truck = (o.metrics[FUEL] for o in simulate(scenario | {"demand": d} for d in demands))
    assert 35 < car < 70
    assert 3 * car < truck < 8 * car


def test_the_users_trips_and_random_devices_are_those_of_sumo_alone(tmp_path):
    options = {"device.emissions.probability": 0.5, "emissions.volumetric-fuel": "true"}
    config = street(tmp_path / "in", flow(), 25, length=40, options=options)
    scenario = {"road": {"config": str(config)}, "step": 0.5}
    result = run(scenario, out=tmp_path / "out", report=False)
    alone = ["-c", config.name, "--step-length", "0.5", "--step-method.ballistic"]
    run_program("sumo", alone, config.parent)
    assert list(trips(result).values()) == records(config.with_name("trips.xml"), "tripinfo")
    assert len(trips(result)) == 6
    assert result.metrics[FUEL] is None
    assert result.metrics["sumo_co2_g_per_km"] > 0
    assert any("volumetric-fuel" in caveat for caveat in result.summary["caveats"])
