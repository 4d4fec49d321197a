"""The field's data sets, in the shapes in which they are published."""

import subprocess

import numpy as np
import pandas as pd
import pytest

from stringwise.controllers import InputError
from stringwise.experiments.fitting import read_measurement
from stringwise.sumo_networks import sumo_home

FOOT = 0.3048
NGSIM = (
    "Vehicle_ID Frame_ID Total_Frames Global_Time Local_X Local_Y Global_X Global_Y v_Length "
    "v_Width v_Class v_Vel v_Acc Lane_ID Preceding Following Space_Headway Time_Headway"
)


def ngsim(cars, begin=1118846980200, unit=FOOT):
    table, count = cars.table([7, 12, 9]), len(cars.time)
    frame = (table.time * 10).round().astype(int)
    known = {
        "Vehicle_ID": table.vehicle,
        "Frame_ID": frame + 13,
        "Global_Time": begin + 100 * frame,
        "Local_Y": table.position / unit,
        "v_Length": cars.length.repeat(count) / unit,
        "v_Vel": table.speed / unit,
        "Preceding": np.repeat([0, 7, 12], count),
    }
    return pd.DataFrame(dict.fromkeys(NGSIM.split(), 2) | known).round(4)


@pytest.mark.parametrize("saved", ["header", "motorway", "street", "southbound"])
def test_ngsim_in_feet_with_and_without_a_header(tmp_path, platoon, saved):
    cars, path = platoon([4, 12, 5]), tmp_path / "trajectories.txt"
    table = ngsim(cars)
    if saved == "southbound":
        table["Local_Y"] = 9000 - table.Local_Y
    for zone in range(6 * (saved == "street")):
        table.insert(14, f"zone {zone}", 101)
    padded = "  " + table.to_string(index=False, header=False).replace("\n", " \r\n  ")
    path.write_text(table.to_csv(index=False) if saved == "header" else padded)
    measurement = read_measurement(path)
    cars.assert_read(measurement, ["7", "12", "9"])
    assert (measurement.form, measurement.order) == ("NGSIM", ["7", "12", "9"])


def test_ngsim_ids_that_repeat_in_another_period_are_other_cars(tmp_path, platoon):
    early, late = platoon([4, 12, 5]), platoon([6, 4, 5])
    pd.concat([ngsim(early), ngsim(late, 1118847880200)]).to_csv(tmp_path / "a.csv", index=False)
    measurement = read_measurement(tmp_path / "a.csv")
    early.assert_read(measurement, ["7/1", "12/1", "9/1"])
    late.assert_read(measurement, ["7/2", "12/2", "9/2"])


def test_ngsim_in_metres_is_not_taken_for_feet(tmp_path, platoon):
    cars = platoon([4, 12, 5])
    ngsim(cars, unit=1).to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="--unit position=m --unit speed=m/s"):
        read_measurement(path)
    units = {"position": "m", "speed": "m/s"}
    cars.assert_read(read_measurement(path, units=units), ["7", "12", "9"])


def test_highd_in_both_directions(tmp_path, platoon):
    cars, frames = platoon([4, 16, 5], rate=25, duration=8), []
    for sign, ids in ((1, [1, 3, 5]), (-1, [2, 4, 6])):
        table, length = cars.table(ids), cars.length.repeat(len(cars.time))
        columns = {
            "frame": (25 * table.time).round().astype(int) + 1,
            "id": table.vehicle,
            "x": table.position - length if sign > 0 else 2000 - table.position,
            "y": 14 + 6 * sign,
            "width": length,
            "height": 2,
            "xVelocity": sign * table.speed,
            "dhw": 30,
            "precedingId": np.repeat([0, *ids[:2]], len(cars.time)),
            "laneId": 4 + sign,
        }
        frames.append(pd.DataFrame(columns))
    pd.concat(frames).to_csv(tmp_path / "01_tracks.csv", index=False)
    measurement = read_measurement(tmp_path / "01_tracks.csv")
    cars.assert_read(measurement, ["1", "3", "5"])
    cars.assert_read(measurement, ["2", "4", "6"])
    assert (measurement.form, measurement.missing) == ("highD", [])


@pytest.mark.parametrize(
    ("gap", "trajectories", "names"),
    [("Spatial_Gap", [0, 1], ["0", "1"]), ("Space_Gap", [0, 0], ["0/1", "0/2"])],
)
def test_ultra_av_has_a_pair_for_each_trajectory(tmp_path, platoon, gap, trajectories, names):
    cars = platoon()
    pairs = [
        {"Trajectory_ID": number, "Time_Index": cars.time, "ID_LV": -1, "ID_FAV": place}
        | {"Speed_LV": cars.speed[place - 1], "Speed_FAV": cars.speed[place], gap: cars.gap[place]}
        | {"Pos_FAV": cars.front[place], "Spatial_Headway": cars.gap[place] + 5}
        for place, number in enumerate(trajectories, 1)
    ]
    pd.concat(map(pd.DataFrame, pairs)).to_csv(tmp_path / "step3.csv", index=False)
    measurement = read_measurement(tmp_path / "step3.csv")
    assert (measurement.form, measurement.order) == ("Ultra-AV", names)
    for place, name in enumerate(names, 1):
        found = measurement.tracks[name][["speed", "predecessor_speed", "gap"]].to_numpy().T
        np.testing.assert_allclose(found, [*cars.speed[[place, place - 1]], cars.gap[place]])


def test_openacc_keeps_the_rows_in_which_the_system_drove(tmp_path, platoon):
    cars = platoon()
    on_acc = cars.time < 12
    columns = {"Time": cars.time} | {f"Speed{n + 1}": cars.speed[n] for n in range(3)}
    columns |= {"IVS1": cars.gap[1], "IVS2": cars.gap[2], "Lat1": 46.9, "Lon1": 16.8}
    columns |= {"Driver1": "Human", "Driver2": np.where(on_acc, "ACC", "Human"), "Driver3": "Human"}
    head = "Date,1,1,2020\nVehicle_order,A,B,C\nNumber_of_vehicles,3\nACC,2\nDistance_setting,min\n"
    (tmp_path / "a.csv").write_text(head + pd.DataFrame(columns).to_csv(index=False))
    measurement = read_measurement(tmp_path / "a.csv")
    np.testing.assert_allclose(measurement.tracks["B"].gap, np.where(on_acc, cars.gap[1], np.nan))
    assert list(measurement.tracks["B"].predecessor_speed.notna()) == list(on_acc)
    cars.assert_read(measurement, "ABC", first=2)  # it follows B whoever drives that
    assert "B is fitted on the 60% of its rows" in measurement.notes[0]
    assert measurement.notes[1:] == ["The file says that people drove C."]


@pytest.fixture(scope="module")
def fcd(tmp_path_factory):
    """Three cars over three edges, after some empty steps, and a person."""
    folder, programs = tmp_path_factory.mktemp("fcd"), sumo_home() / "bin"
    grid = ["--grid", "--grid.x-number", "4", "--grid.y-number", "1", "--grid.length", "150"]
    subprocess.run([programs / "netgenerate", *grid, "-o", "n.xml"], cwd=folder, check=True)
    (folder / "r.xml").write_text(
        '<routes><flow id="1" begin="2" number="3" period="3" from="A0B0" to="C0D0"/>'
        '<person id="p" depart="4"><walk edges="A0B0"/></person></routes>'
    )

    def write(name, *options):
        files = ["-n", "n.xml", "-r", "r.xml", "--fcd-output", name]
        steps = ["--step-length", "0.5", "--end", "35", "--precision", "4"]
        subprocess.run([programs / "sumo", *files, *steps, *options], cwd=folder, check=True)
        return read_measurement(folder / name)

    return write


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("fcd.csv", []),
        ("fcd.parquet", []),
        ("fcd.csv.gz", ["--human-readable-time"]),
        ("fcd.csv", ["--output.column-header", "plain"]),
        ("fcd.csv", ["--fcd-output.max-leader-distance", "200"]),
    ],
)
def test_fcd_as_a_table_is_the_same_as_xml(fcd, name, options):
    expected, found = fcd("fcd.xml", *options), fcd(name, *options)
    assert (found.form, found.order, found.notes) == ("SUMO FCD", expected.order, expected.notes)
    assert found.order == ["1.0", "1.1", "1.2"]
    assert found.tracks["1.2"].gap.count() > 50
    for vehicle, track in expected.tracks.items():
        pd.testing.assert_frame_equal(found.tracks[vehicle], track, atol=1e-3)
