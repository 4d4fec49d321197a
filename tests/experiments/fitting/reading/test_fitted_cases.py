"""From a file with a pitfall to the law that made it."""

import numpy as np
import pandas as pd
import pytest

from stringwise.controllers.estimation import estimate_acc
from stringwise.experiments.fitting import read_measurement

TIME = np.arange(0, 240, 0.02)
LEADER = 18 + sum(1.2 * np.sin(2 * np.pi * TIME / period + period) for period in (11, 23, 41, 67))


def follow(ahead, laws):
    """ks, kv and time gap, with a delay of 0.2 s and a lag of 0.3 s."""
    laws = np.broadcast_to(laws, (len(TIME), 3)).tolist()
    speed, gap, acceleration, commands = [ahead[0]], [3 + laws[0][2] * ahead[0]], 0, [0] * 10
    for front, (ks, kv, time_gap) in zip(ahead[:-1], laws, strict=False):
        commands.append(kv * (front - speed[-1]) + ks * (gap[-1] - time_gap * speed[-1] - 3))
        acceleration += 0.02 * (commands[-11] - acceleration) / 0.3
        gap.append(gap[-1] + 0.02 * (front - speed[-1]))
        speed.append(speed[-1] + 0.02 * acceleration)
    return np.array(speed), np.array(gap)


def law_of(measurement, name):
    track = measurement.tracks[name]
    values = estimate_acc(track.time, track.speed, track.predecessor_speed, track.gap).values
    return [values[key] for key in ("ks", "kv", "time_gap")]


def test_a_person_who_takes_over_does_not_spoil_the_law(tmp_path):
    on_acc = TIME < 120
    speed, gap = follow(LEADER, np.where(on_acc[:, None], (0.08, 0.15, 1), (0.05, 0.8, 2)))
    columns = {"Time": TIME, "Speed1": LEADER, "Speed2": speed, "IVS1": gap, "Driver1": "Human"}
    table = pd.DataFrame(columns | {"Driver2": np.where(on_acc, "ACC", "Human")})[::10]
    (tmp_path / "a.csv").write_text("Vehicle_order,A,B\nACC,2\n" + table.to_csv(index=False))
    law = law_of(read_measurement(tmp_path / "a.csv"), "B")
    assert law == pytest.approx([0.08, 0.15, 1], rel=0.1)


def test_a_leader_whose_log_starts_late_still_leads(tmp_path):
    red = follow(LEADER, (0.15, 0.5, 1.4))
    logs = {"Lead": (LEADER, np.nan), "Red": red, "Blue": follow(red[0], (0.15, 0.5, 1.4))}
    frames = [
        pd.DataFrame({"time": TIME, "vehicle": name, "speed": speed, "gap": gap})[::10]
        for name, (speed, gap) in logs.items()
    ]
    pd.concat(frames)[1:].to_csv(tmp_path / "a.csv", index=False)
    measurement = read_measurement(tmp_path / "a.csv")
    for name in ("Red", "Blue"):
        assert law_of(measurement, name) == pytest.approx([0.15, 0.5, 1.4], rel=0.1)
