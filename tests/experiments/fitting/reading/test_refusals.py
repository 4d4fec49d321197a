"""A refusal names its cause, and one of size comes before the reading."""

import gzip
import io
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from stringwise.controllers import InputError
from stringwise.experiments.fitting.reading import files, read_measurement, source

NAMES = ["Lead", "Red", "Blue"]


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def log(**columns):
    return pd.DataFrame({"time": np.arange(50) / 10, **columns}).to_csv(index=False).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (written(lambda file: savemat(file, {"v": [1.0]})), r"MATLAB \.mat file.*writetable"),
        (written(lambda file: savemat(file, {"v": [1.0]}, format="4")), r"MATLAB \.mat file"),
        (written(lambda file: np.savez(file, v=[1.0])), "NumPy file.*savetxt"),
        (written(lambda file: pd.DataFrame({"v": [1]}).to_feather(file)), "Feather.*Parquet"),
        (
            written(
                lambda f: pd.Series([1]).to_csv(
                    f, compression={"method": "zip", "archive_name": "a.csv"}
                )
            ),
            "archive.*Unpack",
        ),
        (pickle.dumps([1.0]), "pickle"),
        (b"#ROSBAG V2.0\n", "ROS bag.*CSV"),
        (b'[{"time": 0, "speed": 20}]', "JSON.*CSV"),
        (log(speed=np.nan, gap=30), "'speed' is empty on every row"),
        (log(speed=20, gap=np.nan), "no column holds gaps"),
        (log(speed=20, gap=3000), "nobody is ahead.*--unit gap"),
        (log(speed=72, gap=30), "reaches 72 m/s.*--unit speed=km/h"),
        (log(speed=20, position=np.arange(50)), "one car, without a gap"),
        (log(id=["a", "b"] * 25, x=np.arange(50), y=3), "x and y may be places on a map"),
        (log(id=["a", "b"] * 25, position=np.arange(50) * 2000), "--unit position"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_file_the_cause_and_the_way_out(tmp_path, content, message):
    (tmp_path / "run.mat").write_bytes(content)
    with pytest.raises(InputError, match=rf"run\.mat: .*{message}"):
        read_measurement(tmp_path / "run.mat")


def test_a_mistyped_id_does_not_lead_the_string(tmp_path, platoon):
    cars, path = platoon(rate=2), tmp_path / "a.csv"
    text = cars.table(NAMES).drop(columns="position").to_csv(index=False)
    path.write_text(text.replace("Lead", "Lead.", 1))
    with pytest.raises(InputError, match=r"line 2: the vehicle 'Lead\.' has hardly a row"):
        read_measurement(path)
    path.write_text(text.replace("Lead", "Ｌｅａｄ", 1), encoding="utf-8")
    cars.assert_read(read_measurement(path), NAMES)


def test_among_several_files_the_faulty_one_is_named(tmp_path, platoon):
    (tmp_path / "a.csv").write_bytes(log(speed=20))
    platoon().table(NAMES).to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(InputError, match=r"b\.csv: holds several vehicles"):
        read_measurement(tmp_path)


@settings(max_examples=10)
@given(
    distance=st.sampled_from(["gap", "position"]),
    column=st.sampled_from([0, 2, 3, 4]),
    row=st.sampled_from([0, 1, 39, 40, 41, 80, 119]),
)
def test_one_empty_cell_costs_no_pair(tmp_path_factory, platoon, distance, column, row):
    table = platoon(rate=2).table(NAMES)[["time", "vehicle", "speed", distance]].assign(lane="a")
    table.iloc[row, column] = None
    table.to_csv(path := tmp_path_factory.mktemp("empty") / "a.csv", index=False)
    measurement = read_measurement(path)
    assert [measurement.predecessor(name) for name in NAMES] == [None, *NAMES[:-1]]
    assert all(len(measurement.tracks[name].dropna()) >= 39 for name in NAMES[1:])


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.parquet", "a.xlsx"])
def test_too_many_rows_are_refused_before_they_are_read(tmp_path, monkeypatch, platoon, name):
    table, path = platoon().table(NAMES), tmp_path / name
    writers = {".parquet": table.to_parquet, ".xlsx": table.to_excel}
    writers.get(path.suffix, table.to_csv)(path)
    monkeypatch.setattr(source, "MOST_SAMPLES", 400)
    monkeypatch.delattr(files, "read_bytes")
    with pytest.raises(InputError, match=r"limit of 400 samples\. Keep a part"):
        read_measurement(path)


def test_each_car_of_a_wide_table_counts(tmp_path, monkeypatch):
    header = b"time," + b",".join(b"speed%d" % number for number in range(50)) + b"\n"
    (tmp_path / "a.gz").write_bytes(gzip.compress(header + (b"1," * 50 + b"1\n") * 110_000, 1))
    monkeypatch.delattr(files, "read_bytes")
    with pytest.raises(InputError, match="limit of 5,000,000 samples"):
        read_measurement(tmp_path / "a.gz")


def test_more_than_a_thousand_vehicles_pass_a_stretch_of_road(tmp_path):
    number, age = np.divmod(np.arange(1010 * 6), 6)
    table = {"time": 2 * number + age, "vehicle": number, "speed": 20, "position": 20 * age}
    pd.DataFrame(table).to_parquet(tmp_path / "a.parquet")
    measurement = read_measurement(tmp_path / "a.parquet")
    assert measurement.order == [str(number) for number in range(1010)]
    assert list(measurement.tracks["1009"].gap.dropna()) == [35] * 4
