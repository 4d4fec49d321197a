"""Every link fails at once behind a steady leader, and later comes back."""

from itertools import product
from typing import Any

import pandas as pd

from ...runs.simulation import Outcome, Progress, simulate
from ...runs.tables import by_time
from .setups import FIXED, FOLLOWERS, LAWS, group, string

START, END, DURATION = 10.0, 110.0, 270.0  # s; time enough for the long string to close up
SPEED_LIMIT = 40.0  # m/s
SHORT, LONG = 1 + FOLLOWERS, 22  # vehicles


def measure_outage(progress: Progress) -> dict[str, pd.DataFrame]:
    """The history is DC-CACC's, without the envelope."""
    cases = list(product(LAWS, (SHORT, LONG), (False, True)))
    link, road = {"outages": [[START, END]]}, {"speed_limit": SPEED_LIMIT}
    scenarios = [
        string([group(law, count=size - 1)], link, DURATION, envelope=on, road=road)
        for law, size, on in cases
    ]
    runs, histories = [], []
    outcomes = simulate(scenarios, progress=progress)
    for (law, size, on), outcome in zip(cases, outcomes, strict=True):
        frame = outcome.trajectories()
        keys = {"vehicles": size, "envelope": on}
        runs.append({"variant": law, **keys, **_measures(outcome, frame)})
        if law == FIXED and not on:
            columns = ["time", "vehicle", "speed", "acceleration", "gap", "mode"]
            histories.append(frame.loc[:, columns].round(4).assign(**keys))
    return {"outage-runs": pd.DataFrame(runs), "outage-history": pd.concat(histories)}


def _measures(outcome: Outcome, frame: pd.DataFrame) -> dict[str, Any]:
    last_gap = by_time(frame, "gap").iloc[:, -1]
    # A sample at a limit does not say how its link was.
    known = frame.loc[frame["mode"].isin(["follow", "fallback"])]
    fallen = known["mode"] == "fallback"
    switches = fallen.astype(int).groupby(known["vehicle"]).diff().abs()
    times = known.loc[fallen, "time"]
    return {
        "gap_in_outage": last_gap[END],
        "gap_afterwards": last_gap[DURATION],
        "most_switches": int(switches.groupby(known["vehicle"]).sum().max()),
        "fallback_after": times.min() - START,
        "return_after": times.max() - END,
        "min_speed": frame["speed"].min(),
        "max_speed": frame["speed"].max(),
        **{name: outcome.metrics[name] for name in ("min_acceleration", "min_gap", "collisions")},
    }
