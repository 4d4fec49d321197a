"""Logs: one for each car, from GPS, from the car's bus, and of positions alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stringwise.controllers import InputError
from stringwise.controllers.estimation.following import excited_band, stretches
from stringwise.experiments.fitting import read_measurement

NAMES = ["Lead", "Red", "Blue"]


def gps_logs(cars, north=28.0, east=-82.0):
    """Round a bend of 2 km radius, with the textbook series for the length of a degree."""
    angle, phi = cars.front / 2000, np.radians(north)
    per_north = 111132.92 - 559.82 * np.cos(2 * phi) + 1.175 * np.cos(4 * phi)
    per_east = 111412.84 * np.cos(phi) - 93.5 * np.cos(3 * phi)
    return {
        name: pd.DataFrame(
            {
                "id": np.arange(len(cars.time)),
                "time": [f"2132:{360375.3 + time:.3f}" for time in cars.time],
                "lon": east + 2000 * np.sin(angle[place]) / per_east,
                "lat": north + 2000 * (1 - np.cos(angle[place])) / per_north,
                "speed": cars.speed[place],
            }
        )
        for place, name in enumerate(NAMES)
    }


@pytest.mark.parametrize(
    ("header", "axes", "east"),
    [
        (True, "lon lat", -82),
        (False, "lon lat", -82),
        (False, "lat lon", 12),
        (False, "lat lon", 116),
    ],
)
def test_a_gps_workbook_with_a_sheet_for_each_car(tmp_path, platoon, header, axes, east):
    cars = platoon(rate=5, duration=12)
    logs = gps_logs(cars, east=east)
    with pd.ExcelWriter(tmp_path / "gps.xlsx") as book:
        for name in sorted(NAMES):
            log = logs[name][["id", "time", *axes.split(), "speed"]]
            log.to_excel(book, sheet_name=name, header=header, index=False)
    measurement = read_measurement(tmp_path / "gps.xlsx")
    cars.assert_read(measurement, NAMES, atol=0.01)
    assert (measurement.form, measurement.order) == ("GPS log", NAMES)
    assert any("GPS fixes" in note and "5 m long" in note for note in measurement.notes)


def test_gps_files_need_no_speed_but_a_wrong_unit_is_refused(tmp_path, platoon):
    cars = platoon()
    for name, log in gps_logs(cars).items():
        log.drop(columns="speed").to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "README.txt").write_text("Three cars")
    cars.assert_read(read_measurement(tmp_path), NAMES, atol=0.03, derived=True)
    for name, log in gps_logs(cars).items():
        log.assign(speed=3.6 * log.speed).to_csv(tmp_path / f"{name}.csv", index=False)
    with pytest.raises(InputError, match=r"0\.278 times.*--unit speed=km/h"):
        read_measurement(tmp_path)
    cars.assert_read(read_measurement(tmp_path, units={"speed": "km/h"}), NAMES, atol=0.01)


def can_log(cars, place=1):
    columns = {"speed": cars.speed[place], "space_gap": cars.gap[place]}
    return pd.DataFrame({"time": 1.6e9 + cars.time, **columns})


def test_a_log_alone_gives_the_speed_ahead_and_knows_when_nobody_is_there(tmp_path, platoon):
    cars = platoon(duration=40)
    log, nobody = can_log(cars), (cars.time >= 10) & (cars.time < 15)
    log.loc[cars.time > 30, "space_gap"] -= 9  # a cut-in is no burst of speed
    log.loc[nobody, "space_gap"] = 249.5
    log.to_csv(tmp_path / "can.csv", index=False)
    measurement = read_measurement(tmp_path / "can.csv")
    track = measurement.tracks["follower"]
    expected = np.where(nobody, np.nan, cars.speed[0])
    np.testing.assert_allclose(track.predecessor_speed, expected[::10], atol=0.03)
    np.testing.assert_allclose(track.gap, log.space_gap.mask(nobody)[::10])
    assert "nobody is ahead" in measurement.notes[0]
    assert "rate of its gap" in measurement.notes[1]


def test_the_noise_of_a_derived_speed_does_not_pass_for_motion(tmp_path):
    noise = np.random.default_rng(0).standard_normal((2, 2000))
    log = {"time": np.arange(2000) / 10, "speed": 20 + 0.1 * noise[0], "gap": 30 + 0.3 * noise[1]}
    pd.DataFrame(log).to_csv(tmp_path / "steady.csv", index=False)
    track = read_measurement(tmp_path / "steady.csv").tracks["follower"]
    parts = stretches(track.time, track.speed, track.predecessor_speed, track.gap)
    assert len(parts) == 1
    assert excited_band(parts) is None


def test_signals_on_their_own_rows_are_joined(tmp_path, platoon):
    cars = platoon()
    log = can_log(cars)
    log.loc[log.index % 2 == 1, "speed"] = log.loc[log.index % 2 == 0, "space_gap"] = np.nan
    log.to_csv(tmp_path / "can.csv", index=False)
    track = read_measurement(tmp_path / "can.csv").tracks["follower"].dropna()
    np.testing.assert_allclose(track.predecessor_speed, cars.speed[0, 1::10], atol=0.03)


@pytest.mark.parametrize("clock", ["unix", "date", "time of day"])
def test_the_leaders_log_may_be_a_second_file_that_begins_earlier(tmp_path, platoon, clock):
    cars = platoon()
    logs = {"own": can_log(cars)[30:], "ahead": can_log(cars, 0)[["time", "speed"]]}
    for name, log in logs.items():
        stamps = pd.to_datetime((log.time * 1000).round(), unit="ms")
        times = {"unix": log.time, "date": stamps, "time of day": stamps.dt.strftime("%T.%f")}
        log.assign(time=times[clock]).to_csv(tmp_path / f"{name}.csv", index=False)
    measurement = read_measurement([tmp_path / "own.csv", tmp_path / "ahead.csv"])
    assert measurement.order == ["ahead", "own"]
    np.testing.assert_allclose(measurement.tracks["own"].predecessor_speed, cars.speed[0, 30:])


def test_logs_of_other_days_are_no_platoon(tmp_path, platoon):
    cars = platoon()
    first, second = can_log(cars), can_log(cars, 2).assign(time=1.7e9 + cars.time)
    first.to_csv(tmp_path / "monday.csv", index=False)
    second.to_csv(tmp_path / "friday.csv", index=False)
    tracks = read_measurement(tmp_path).tracks
    np.testing.assert_allclose(tracks["friday"].predecessor_speed, cars.speed[1, ::10], atol=0.03)
    first.drop(columns="space_gap").to_csv(tmp_path / "monday.csv", index=False)
    with pytest.raises(InputError, match="share no time: 'monday' ends at"):
        read_measurement(tmp_path)


def test_separate_drives_that_each_begin_at_zero_are_refused(tmp_path, platoon):
    cars = platoon(duration=60)
    can_log(cars).to_csv(tmp_path / "drive1.csv", index=False)
    other = {"speed": 25 + 3 * np.cos(cars.time / 7), "space_gap": 40 + np.sin(cars.time / 3)}
    can_log(cars).assign(**other).to_csv(tmp_path / "drive2.csv", index=False)
    with pytest.raises(InputError, match="separate drives, fit one at a time"):
        read_measurement(tmp_path)


@pytest.mark.parametrize("later", [0.0, 0.5, 4.0])
def test_like_drives_are_no_platoon_even_behind_one_leaders_log(tmp_path, platoon, later):
    cars = platoon(duration=60)
    log = can_log(cars).assign(time=cars.time)
    log.to_csv(tmp_path / "run1.csv", index=False)
    log.assign(time=cars.time + later).to_csv(tmp_path / "run2.csv", index=False)
    for _ in range(2):
        with pytest.raises(InputError, match="nothing shows that 'run2' follows 'run1'"):
            read_measurement(tmp_path)
        leader = pd.DataFrame({"time": cars.time, "speed": cars.speed[0]})
        leader.to_csv(tmp_path / "run0.csv", index=False)


@pytest.mark.parametrize("rate", [1, 10])
def test_noisy_logs_whose_speeds_explain_the_gap_are_a_platoon(tmp_path, platoon, rate):
    cars, rng = platoon(rate=rate, duration=60), np.random.default_rng(0)
    for place in (1, 2):
        noise = rng.normal([0, 0.1 * place, 0], [0, 0.2, 0.5], (len(cars.time), 3))
        (can_log(cars, place) + noise).to_csv(tmp_path / f"car{place}.csv", index=False)
    assert read_measurement(tmp_path).predecessor("car2") == "car1"


@settings(max_examples=8)
@given(written=st.permutations(range(4)), late=st.integers(0, 3), by_time=st.booleans())
def test_the_order_depends_neither_on_who_starts_late_nor_on_the_rows(
    tmp_path_factory, platoon, written, late, by_time
):
    names, path = [*NAMES, "Green"], tmp_path_factory.mktemp("late") / "late.csv"
    table = platoon([5] * 4, rate=2).table(names).drop(columns="position")
    table = pd.concat([table[table.vehicle == names[n]][int(n == late) :] for n in written])
    (table.sort_values("time", kind="stable") if by_time else table).to_csv(path, index=False)
    measurement = read_measurement(path)
    assert [measurement.predecessor(name) for name in names] == [None, *names[:-1]]


def assert_ring(measurement, cars, names, derived=True):
    cars.assert_read(measurement, names, atol=0.03, derived=derived)
    first, gap = measurement.tracks[names[0]], cars.front[-1] + 120 - cars.front[0] - 5
    assert set(first.predecessor) == {names[-1]}
    np.testing.assert_allclose(first.gap, np.interp(first.time, cars.time, gap), atol=2e-3)


def test_positions_alone_round_a_ring_car_after_car(tmp_path, platoon):
    cars, path = platoon([5] * 4, rate=5), tmp_path / "case1.data"
    blocks = [
        "".join(f"{x % 120:.4f} {t:.3f}\n" for x, t in zip(front, cars.time, strict=True))
        for front in cars.front[::-1]
    ]
    path.write_text("# A ring\n#\n# position and time of each car\n" + "\n".join(blocks))
    with pytest.raises(InputError, match="line 4: there is no header above its 2 columns"):
        read_measurement(path)
    columns = {"position": "1", "time": "2"}
    for wrong, fix in ((None, "Give its length with"), (130, "not after 130 m. Correct")):
        with pytest.raises(InputError, match=f"after about 120 m.*{fix} --circumference"):
            read_measurement(path, columns=columns, circumference=wrong)
    assert_ring(read_measurement(path, columns=columns, circumference=120), cars, "4321")


@pytest.mark.parametrize("sign", [1, -1])
def test_positions_alone_round_a_ring_in_a_column_for_each_car(tmp_path, platoon, sign):
    cars, path = platoon([5] * 4), tmp_path / "ring.txt"
    np.savetxt(path, np.c_[cars.time, sign * cars.front.T % 120], header="4 cars", delimiter="\t")
    measurement = read_measurement(path, columns={"time": 1, "position": "2-5"}, circumference=120)
    assert_ring(measurement, cars, "1234")


@pytest.mark.parametrize("third", ["gap", "position"])
def test_a_file_for_each_car_of_a_ring_numbered_from_the_back(tmp_path, platoon, third):
    cars, names = platoon([5] * 4), ["car4", "car3", "car2", "car1"]
    gap = np.vstack([cars.front[-1] + 120 - cars.front[0] - 5, cars.gap[1:]])
    for place, name in enumerate(names):
        values = gap[place] if third == "gap" else cars.front[place] % 120
        np.savetxt(
            tmp_path / f"{name}.dat", np.c_[cars.time, cars.speed[place], values], header="x"
        )
    columns = {"time": "1", "speed": "2", third: "3"}
    assert_ring(read_measurement(tmp_path, columns=columns, circumference=120), cars, names, False)


def test_positions_alone_in_lanes_and_in_both_directions(tmp_path, platoon):
    cars = platoon()
    there, beside, back = (
        cars.table(list(ids))[["time", "vehicle", "position"]] for ids in ("abc", "def", "ghi")
    )
    beside, back = (
        beside.assign(position=beside.position + 9),
        back.assign(position=2300 - back.position),
    )
    table = pd.concat([there.assign(lane=1), beside.assign(lane=2), back.assign(lane=1)])
    table.to_csv(tmp_path / "a.csv", index=False)
    measurement = read_measurement(tmp_path / "a.csv")
    for ids in ("abc", "def", "ghi"):
        cars.assert_read(measurement, ids, atol=0.03, derived=True)
        assert measurement.predecessor(ids[0]) is None
    assert any("rate of their positions" in note for note in measurement.notes)


@pytest.mark.parametrize("top", ["", "# time, then speeds\n", "Run 3\nZeit,Vorn,Hinten,Abstand\n"])
def test_columns_by_number(tmp_path, platoon, top):
    cars = platoon()
    rows = pd.DataFrame(np.c_[cars.time, cars.speed[:2].T, cars.gap[1]])
    (tmp_path / "a.csv").write_text(top + rows.to_csv(index=False, header=False))
    columns = {"time": "1", "predecessor_speed": "2", "speed": "3", "gap": "4"}
    measurement = read_measurement(tmp_path / "a.csv", columns=columns)
    cars.assert_read(measurement, ["follower's leader", "follower"])
    with pytest.raises(InputError, match="gap=7: the rows have 4 columns"):
        read_measurement(tmp_path / "a.csv", columns=columns | {"gap": "7"})


def test_a_header_in_a_comment_does_not_shift_the_columns(tmp_path, platoon):
    cars = platoon()
    rows = np.c_[cars.time, cars.speed[1], cars.speed[0], cars.gap[1]]
    np.savetxt(tmp_path / "a.txt", rows, header="time speed leader_speed gap")
    cars.assert_read(read_measurement(tmp_path / "a.txt"), ["follower's leader", "follower"])
