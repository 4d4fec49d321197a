"""Both speeds over time after the reference speed changes, in SUMO and in linear theory."""

import numpy as np
import pandas as pd

from ....theory.transient import speed_response
from ...runs.simulation import Progress
from .setups import (
    AV,
    DURATION,
    HUMAN,
    POINTS,
    SPEED,
    STEP,
    departures,
    linear_string,
    ramp,
    scenario_of,
)

CHANGE, START, END = 1.0, 2.0, 4.0  # m/s, and between which seconds
SHOWN = "ABFGIJ"


def measure_histories(progress: Progress | None = None) -> pd.DataFrame:
    """A row for each point and time, with speeds in m/s."""
    scenarios = [scenario_of(POINTS[name], ramp(CHANGE, START, END)) for name in SHOWN]
    frames = []
    for name, scenario, speeds in zip(
        SHOWN, scenarios, departures(scenarios, progress), strict=True
    ):
        times = speeds.index.to_numpy(float)
        string, rest = linear_string(scenario), np.zeros(2)
        dense, predicted = speed_response(string, DURATION, _reference, rest, rest, STEP / 10)
        av, human = (SPEED + np.interp(times, dense, own, right=np.nan) for own in predicted)
        columns = {
            "point": name,
            "time": times,
            "reference_speed": SPEED + _reference(times),
            "av_theory": av,
            "av_sumo": SPEED + speeds[AV].to_numpy(),
            "human_theory": human,
            "human_sumo": SPEED + speeds[HUMAN].to_numpy(),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def _reference(times: np.ndarray) -> np.ndarray:
    return np.interp(times, [START, END], [0.0, CHANGE])
