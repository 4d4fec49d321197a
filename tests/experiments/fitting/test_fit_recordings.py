"""Recordings of known cars that invite a wrong verdict, from the file to the result."""

import numpy as np
import pandas as pd
import pytest

from stringwise.controllers import InputError
from stringwise.experiments import fit
from stringwise.experiments.reports.fitting import labels

STEP = 0.02
TIME = np.arange(0, 400, STEP)
LIVELY = 18 + sum(1.2 * np.sin(2 * np.pi * TIME / p + p) for p in (23, 41, 67, 110))


def follow(ahead, laws, wander=0.0, seed=0):
    """Linear ACC with a delay of 0.2 s and a lag of 0.3 s: ks, kv, time gap and standstill."""
    laws = np.broadcast_to(laws, (len(ahead), 4)).tolist()
    kicks = wander * np.sqrt(2 * STEP) * np.random.default_rng(seed).standard_normal(len(ahead))
    speed, gap = ahead[0], laws[0][3] + laws[0][2] * ahead[0]
    rows, commands, acceleration, push = [], [0.0] * 10, 0.0, 0.0
    for leader, (ks, kv, time_gap, standstill), kick in zip(ahead, laws, kicks, strict=True):
        rows.append((speed, leader, gap))
        push += kick - STEP * push
        commands.append(kv * (leader - speed) + ks * (gap - time_gap * speed - standstill) + push)
        acceleration += STEP * (commands[-11] - acceleration) / 0.3
        speed, gap = speed + STEP * acceleration, gap + STEP * (leader - speed)
    frame = pd.DataFrame(rows, columns=["speed", "leader speed", "gap"])
    return frame.assign(time=TIME[: len(ahead)].round(2))


def noisy(frame, seed=0):
    return frame + np.random.default_rng(seed).standard_normal(frame.shape) * [0.1, 0.1, 0.3, 0]


def fitted(frames, folder, head="", **options):
    (folder / "cars.csv").write_text(head + pd.concat(frames).to_csv(index=False), encoding="utf-8")
    return fit(folder / "cars.csv", out=folder / "fit", report=False, **options)


def test_stable_cars_at_one_hertz_are_never_unstable_and_their_errors_are_honest(tmp_path):
    car = follow(LIVELY, (0.1, 0.6, 2.5, 3))[::50]
    cars = fitted([noisy(car, n).assign(vehicle=n) for n in range(1, 7)], tmp_path).vehicles
    assert len(cars) == 6
    assert set(cars.verdict) <= {"string stable", "undecided"}
    for name, truth in {"ks": 0.1, "kv": 0.6, "time_gap": 2.5}.items():
        assert (abs(cars[name] - truth) < 3 * cars[f"{name}_error"]).all()


@pytest.mark.parametrize(("controller", "count"), [("acc", 6), ("idm", 1)])
def test_cars_that_wander_behind_a_steady_leader_are_undecided(controller, count, tmp_path):
    steady, law = np.full(1500, 20.0), (0.1, 0.9, 1.6, 3)
    frames = [
        noisy(follow(steady, law, 0.3, n)[::5], n).assign(vehicle=n + 1) for n in range(count)
    ]
    cars = fitted(frames, tmp_path, controller=controller).vehicles
    assert list(cars.verdict) == ["undecided"] * count
    assert cars.reason.str.contains("varies too little").all()


def test_only_the_rows_that_the_acc_drove_are_fitted(tmp_path):
    laws = np.where(TIME[:, None] < 200, (0.08, 0.15, 1.0, 3), (0.05, 0.8, 2.0, 3))
    names = {"time": "Time", "leader speed": "Speed1", "speed": "Speed2", "gap": "IVS1"}
    table = noisy(follow(LIVELY, laws)[::5]).rename(columns=names)[list(names.values())]
    table = table.assign(Driver1="Human", Driver2=np.where(table.Time < 200, "ACC", "Human"))
    head = "Date,1,1,2020\nVehicle_order,Lead,Follower\nNumber_of_vehicles,2\nACC,2\n"
    result = fitted([table], tmp_path, head + "Distance_setting,min\n")
    (car,) = result.as_dict()["vehicles"]
    assert [car["ks"], car["kv"], car["time_gap"]] == pytest.approx([0.08, 0.15, 1.0], rel=0.1)
    assert car["held_out"][1] < 200
    assert any("ACC" in note for note in result.notes)


def test_a_leader_whose_log_starts_late_still_leads(tmp_path):
    red = follow(LIVELY[:6000], (0.15, 0.5, 1.4, 3))
    blue = follow(red.speed.to_numpy(), (0.15, 0.5, 1.4, 3))
    lead = red.assign(speed=red["leader speed"], gap=np.nan)[5:]
    logs = {"Lead": lead, "Red": red, "Blue": blue}
    frames = [log[::5].drop(columns="leader speed").assign(vehicle=n) for n, log in logs.items()]
    result = fitted(frames, tmp_path)
    cars = result.vehicles
    assert cars.predecessor.to_dict() == {"Red": "Lead", "Blue": "Red"}
    np.testing.assert_allclose(cars[["ks", "kv", "time_gap"]], [[0.15, 0.5, 1.4]] * 2, rtol=0.03)
    shown = labels.parameters(result)["acc"].to_numpy().ravel()
    assert all(float(text.split()[2]) > 0 for text in shown)  # however small, no error reads 0.00


def test_a_car_that_once_brakes_of_its_own_accord_keeps_its_law(tmp_path):
    ahead = 18 + 0.2 * (LIVELY[:10000] - 18)
    car = follow(ahead, (0.15, 0.5, 1.4, 3))
    slowing = np.clip(0.8 * (car.time - 192), 0, None)
    car["speed"] -= slowing
    car["gap"] += STEP * slowing.cumsum()
    result = fitted([car[::5]], tmp_path, known={"sensor_delay": 0.2, "actuator_lag": 0.3})
    cars = result.vehicles
    np.testing.assert_allclose(cars[["ks", "kv", "time_gap"]], [[0.15, 0.5, 1.4]], rtol=0.1)
    assert cars.speed_rmse.item() > 0.5
    assert 8 <= cars.left_out.item() <= 13  # the last 8 s, and at most the margin before them
    note = f"left out of the fit of follower ({cars.left_out.item():.0f} of 200 s)"
    assert note in " ".join(result.notes)
    assert note in result.write_report().read_text(encoding="utf-8")


def test_a_gain_that_the_law_cannot_show_is_noted_and_withholds_the_verdict(tmp_path):
    ahead = LIVELY + 0.15 * np.sin(0.9 * TIME)
    car = follow(ahead, (0.1, 0.9, 2.0, 3))
    # A narrow resonance, which no law of this form has.
    car["speed"] += 0.15 * np.sin(0.9 * TIME - 0.9)
    car["gap"] += 0.15 / 0.9 * np.cos(0.9 * TIME - 0.9)
    result = fitted([noisy(car[::5])], tmp_path, known={"sensor_delay": 0.2, "actuator_lag": 0.3})
    (car,) = result.as_dict()["vehicles"]
    assert car["string_stable"]
    assert (car["verdict"], car["direct_gain"]["agrees"]) == ("undecided", False)
    assert "at 0.90 rad/s the recording shows a gain of 1." in car["reason"]
    assert "disagrees with that of 'acc'" in result.notes[-1]


def test_positions_alone_round_a_ring_give_every_car_its_law(tmp_path):
    """Six cars settle from uneven gaps, with ks 0.2, kv 0.3, 1.8 s and 3 m."""
    front, speed = -np.array([0.0, 25, 70, 100, 150, 175]), np.full(6, 17.0)
    rows, commands, acceleration = [], [0.0] * 10, 0.0
    for time in TIME[:2000]:
        rows.append([time, *front % 230])
        gap = (np.roll(front, 1) - front) % 230 - 5
        commands.append(0.3 * (np.roll(speed, 1) - speed) + 0.2 * (gap - 1.8 * speed - 3))
        acceleration += STEP * (commands[-11] - acceleration) / 0.3
        speed = speed + STEP * acceleration
        front = front + STEP * speed
    np.savetxt(tmp_path / "ring.data", rows[::10], fmt="%.2f", header="time, and six cars")
    options = {"columns": {"time": "1", "position": "2-7"}, "circumference": 230, "report": False}
    result = fit(tmp_path / "ring.data", out=tmp_path / "fit", **options)
    cars = result.vehicles
    assert cars.predecessor.to_dict() == dict(zip("123456", "612345", strict=True))
    for name, truth in {"ks": 0.2, "kv": 0.3, "time_gap": 1.8, "standstill": 3}.items():
        assert (abs(cars[name] - truth) < 3 * cars[f"{name}_error"]).all()
    np.testing.assert_allclose(cars.time_gap, 1.8, rtol=0.05)
    assert (len(result.replay.cars), result.replay.collisions) == (5, 0)


def test_of_many_cars_some_can_be_chosen_and_a_long_fit_says_how(tmp_path, monkeypatch):
    monkeypatch.setattr("stringwise.experiments.fitting.result._MANY", 3)
    car = follow(LIVELY[:400], (0.15, 0.5, 1.4, 3))[::25]
    frames = [car.assign(vehicle=n) for n in (1, 7, 100, 101)]
    result = fitted(frames, tmp_path, vehicles=["10?", "7"])
    assert list(result.vehicles.index) == ["7", "100", "101"]
    with pytest.raises(InputError, match=r"no car is called '200'\. Choose from 1, 7, 100"):
        fitted(frames, tmp_path, vehicles="200")

    def stop(label, share):
        if share is not None:
            raise InterruptedError(label)

    with pytest.raises(InterruptedError, match=r"Fitting 4 cars \(--vehicle NAME"):
        fitted(frames, tmp_path, overwrite=True, progress=stop)


def test_a_linear_law_that_hardly_amplifies_gets_no_verdict(tmp_path):
    frame = follow(LIVELY[:5000], (0.1, 0.5, 1.6, 3))[::5]
    (car,) = fitted([frame], tmp_path).as_dict()["vehicles"]
    assert 1 < car["peak_gain_interval"][0] < car["peak_gain_interval"][1] < 1.02
    assert car["verdict"] == "undecided"
    assert "under 2 %" in car["reason"]
