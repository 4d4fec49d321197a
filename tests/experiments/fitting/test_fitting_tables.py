"""Tables as people save them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stringwise.controllers import InputError
from stringwise.experiments.fitting.reading import read_measurement, source

NAMES = ["Zoé", "Bär", "=1+1"]
TIME = np.arange(60) / 4
# Any motion will do for a reader, as long as gaps and speeds agree.
SPEED = np.array([20 + 2 * np.cos(0.5 * TIME - place) for place in range(3)])
POSITION = np.array([1200 + 20 * TIME + 4 * np.sin(0.5 * TIME - p) - 30 * p for p in range(3)])
GAP = np.vstack([TIME * np.nan, POSITION[:-1] - POSITION[1:] - 5])


def long_table():
    columns = {"speed": SPEED.T.ravel(), "gap": GAP.T.ravel()}
    ahead = ["", *NAMES[:-1]] * len(TIME)
    return pd.DataFrame(
        {"time": TIME.repeat(3), "vehicle": NAMES * len(TIME), **columns, "predecessor": ahead}
    )


def wide_table():
    columns = {f"speed_{name}": speed for name, speed in zip(NAMES, SPEED, strict=True)}
    columns |= {f"gap_{name}": gap for name, gap in zip(NAMES[1:], GAP[1:], strict=True)}
    return pd.DataFrame({"time": TIME, **columns})


def position_table():
    return long_table().drop(columns=["gap", "predecessor"]).assign(position=POSITION.T.ravel())


def openacc_table():
    return wide_table().set_axis(["Time", "Speed1", "Speed2", "Speed3", "IVS1", "IVS2"], axis=1)


def saved(folder, content, name="essai n° 1.csv"):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def assert_read(measurement):
    assert measurement.order == NAMES
    for place, name in enumerate(NAMES[1:], 1):
        track = measurement.tracks[name]
        assert set(track.predecessor) == {NAMES[place - 1]}
        found = track[["time", "speed", "predecessor_speed", "gap"]].to_numpy().T
        expected = [TIME, SPEED[place], SPEED[place - 1], GAP[place]]
        np.testing.assert_allclose(found, expected, atol=2e-3)


@settings(max_examples=60)
@given(
    table=st.sampled_from([long_table, wide_table, position_table, openacc_table]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", ",,", "|."]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    case=st.sampled_from([str, str.upper, str.title]),
    title=st.sampled_from(["", "Essai à Orléans, 3 voitures\n\n", "# speed; time unknown\n"]),
    blank=st.sampled_from(["", "NaN", "#N/A"]),
    digits=st.sampled_from([None, "%.3f", "%.6e"]),
    shuffle=st.booleans(),
)
def test_every_way_of_saving_reads_the_same(
    tmp_path_factory, table, encoding, marks, ending, case, title, blank, digits, shuffle
):
    frame = table().sample(frac=1, random_state=0) if shuffle else table()
    frame.columns = [
        case(name.partition("_")[0]) + "".join(name.partition("_")[1:]) for name in frame
    ]
    text = frame.to_csv(
        index=False, sep=marks[0], decimal=marks[1], na_rep=blank, float_format=digits
    )
    if table is openacc_table:
        title += marks[0].join([case("Vehicle_order"), *NAMES, "\n"])
    content = (title + text).replace("\r\n", "\n").replace("\n", ending).encode(encoding)
    assert_read(read_measurement(saved(tmp_path_factory.mktemp("saved"), content)))


@settings(max_examples=80)
@given(
    table=st.sampled_from([long_table, wide_table, position_table]),
    place=st.integers(0, 400),
    cut=st.integers(0, 60),
    insert=st.text('0123456789,;."\n -e:*(', max_size=4),
)
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path_factory, table, place, cut, insert):
    text = table().head(12).round(2).to_csv(index=False)
    path = saved(tmp_path_factory.mktemp("damaged"), text[:place] + insert + text[place + cut :])
    try:
        tracks = read_measurement(path).tracks.values()
        sound = all(t.time.is_monotonic_increasing and t.speed.max() <= 100 for t in tracks)
    except InputError as error:
        sound = str(error).startswith(str(path))
    assert sound


@pytest.mark.parametrize("table", [long_table, wide_table])
def test_workbooks_parquet_and_gzip(tmp_path, table):
    frame = table().replace("=1+1", "'=1+1")  # a workbook would take it for a formula
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["nothing"]}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    from_book = read_measurement(tmp_path / "book.xlsx")
    np.testing.assert_allclose(from_book.tracks["Bär"].gap, GAP[1])
    assert any("'Data'" in note for note in from_book.notes)
    table().to_parquet(tmp_path / "table.parquet")
    assert_read(read_measurement(tmp_path / "table.parquet"))
    packed = gzip.compress(table().to_csv(index=False).encode())
    assert_read(read_measurement(saved(tmp_path, packed, "table.csv.gz")))


def in_other_units():
    frame = long_table()
    return frame.assign(time=frame.time * 1000, speed=frame.speed * 3.6, gap=frame.gap / 0.3048)


def test_units_come_from_headings_a_row_or_the_user(tmp_path):
    frame = in_other_units()
    headings = ["Time [ms]", "Vehicle ID", "speed_kmh", "Gap (ft)", "Leader"]
    assert_read(read_measurement(saved(tmp_path, frame.set_axis(headings, axis=1))))
    text = frame.to_csv(index=False).replace("\n", "\nms,,km/h,ft,\n", 1)
    assert_read(read_measurement(saved(tmp_path, text)))
    path = saved(tmp_path, frame.set_axis(["Zeit", "Wer", "Tempo", "Abstand", "Vor"], axis=1))
    columns = dict(zip(frame, ["zeit", "Wer", "Tempo", "Abstand", "Vor"], strict=True))
    units = {"time": "ms", "speed": "km/h", "gap": "ft"}
    assert_read(read_measurement(path, columns=columns, units=units))


def test_a_pattern_names_wide_columns(tmp_path):
    frame = wide_table().rename(columns=lambda n: n.replace("speed_", "u ").replace("gap_", "d "))
    assert_read(read_measurement(saved(tmp_path, frame), columns={"speed": "u *", "gap": "d *"}))


@pytest.mark.parametrize("layout", ["%Y-%m-%dT%H:%M:%S.%f", "%H:%M:%S.%f"])
def test_times_of_day_run_over_midnight(tmp_path, layout):
    frame = long_table()
    stamps = pd.Timestamp("2024-01-02 23:59:55") + pd.to_timedelta(frame.time, unit="s")
    assert_read(read_measurement(saved(tmp_path, frame.assign(time=stamps.dt.strftime(layout)))))


def test_thousands_marks_are_told_from_the_other_cells(tmp_path):
    frame = position_table()
    german = [f"{x:,.3f}".translate(str.maketrans(",.", ".,")) for x in frame.position]
    text = frame.assign(position=german).to_csv(index=False, sep=";", decimal=",")
    measurement = read_measurement(saved(tmp_path, text))
    assert_read(measurement)
    assert "5 m long" in measurement.notes[0]


def test_numbered_cars_show_which_one_is_missing(tmp_path):
    frame = long_table().drop(columns="predecessor")
    frame["vehicle"] = frame.vehicle.map(dict(zip(NAMES, ["01", "02", "04"], strict=True)))
    measurement = read_measurement(saved(tmp_path, frame[::-1]))
    assert (measurement.order, measurement.missing) == (["01", "02", "3", "04"], ["3"])
    assert measurement.tracks["04"].predecessor_speed.isna().all()


def test_a_column_of_ids_with_holes_still_names_predecessors(tmp_path):
    numbers = dict(zip(NAMES, [7, 3, 5], strict=True))
    frame = long_table()
    frame = frame.assign(
        vehicle=frame.vehicle.map(numbers), predecessor=frame.predecessor.map(numbers)
    )
    measurement = read_measurement(saved(tmp_path, frame))
    assert (measurement.order, measurement.missing) == (["7", "3", "5"], [])


def test_cars_on_their_own_clocks_are_interpolated(tmp_path):
    frame = position_table().sample(frac=0.8, random_state=1)
    track = read_measurement(saved(tmp_path, frame)).tracks["Bär"].dropna()
    assert len(track) > 35
    np.testing.assert_allclose(track.gap, np.interp(track.time, TIME, GAP[1]), atol=0.15)


def changed(row, column, value):
    frame = long_table().astype(object)
    frame.loc[row, column] = value
    return frame


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,vehicle,speed,gap\n", "no rows"),
        ("Zeit;v;gap\n0;1;2\n", "line 1: no time column.*--column time=NAME"),
        ("time,id,speed\n0,a,2\n", "--column gap=NAME"),
        ("time,speed,gap\n0,1,2\n0,2,3\n", "--column vehicle=NAME"),
        ("time,id,speed,velocity,gap\n0,a,2,2,3\n", "both 'speed' and 'velocity'"),
        ("time,id,speed (knots),gap\n0,a,2,3\n", "'knots' is not known"),
        ("time,id,speed,gap\n0,a,20,5,30,1\n", "line 2: '30' stands beyond.*semicolons"),
        ("time;id;speed;gap\n1;a;20;1,234\n", "line 2: gap: '1,234' may have a decimal mark"),
        ('time,id,speed,gap\n0,"a,2,3\n' + "1,a,2,3\n" * 5, "quotation mark"),
        ("time id speed gap\n0 a 2 3\n1 a 3\n", "line 3: cells are missing"),
        (changed(4, "speed", "fast"), "line 6: speed: 'fast' is not a number"),
        (changed(4, "speed", -999), "line 6: speed: -999 cannot be a speed"),
        (changed(4, "vehicle", ""), "line 6: the vehicle is empty"),
        (changed(4, "time", 0), "line 6: 'Bär' has other values at time 0 on line 3"),
        (long_table().assign(speed=lambda f: f.speed * 3.6), "0.278 times.*--unit speed=km/h"),
        (long_table().assign(time=lambda f: 45000 + f.time / 86400), "--unit time=d"),
        (openacc_table().rename(columns=lambda n: n.replace("IVS", "gap")), "gap_behind"),
        (wide_table().set_axis(["t", "v2", "v1", "w", "gap2", "u"], axis=1), "wrong order"),
        (b"PK\x03\x04 cut short", "not a readable workbook"),
        (b"PAR1\0 cut short", "not a readable Parquet"),
        (b"\x1f\x8b cut short", "damaged gzip"),
        (b"\xd0\xcf\x11\xe0", r"Save it as plain \.xlsx"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else "",
)
def test_what_cannot_be_read_for_sure_is_explained(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_measurement(saved(tmp_path, content))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"sped": "v"}}, "Did you mean 'speed'"),
        ({"columns": {"gap": "gapp"}}, "no column 'gapp'. Did you mean 'gap'"),
        ({"columns": {"time": "t*"}}, "stands for the vehicle"),
        ({"units": {"speed": "m"}}, "Use m/s, km/h"),
        ({"vehicle_length": float("nan")}, "no length"),
    ],
)
def test_wrong_options_are_explained(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_measurement(saved(tmp_path, long_table()), **options)


@pytest.mark.parametrize("limit", ["MOST_SAMPLES", "MOST_VEHICLES"])
def test_limits_are_stated(tmp_path, monkeypatch, limit):
    monkeypatch.setattr(source, limit, 2)
    with pytest.raises(InputError, match="limit of 2"):
        read_measurement(saved(tmp_path, wide_table()))
