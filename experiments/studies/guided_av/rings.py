"""Beyond the paper: a ring of its human drivers, alone and with guided AVs among them."""

import numpy as np
import pandas as pd

from ...prediction.analysis import analyze
from ...runs.metrics import vt_micro
from ...runs.simulation import Outcome, Progress, simulate
from ...runs.tables import by_time
from ...scenario import load_scenario
from ..definition import Findings

HUMANS, GUIDED, CRUISING = "humans", "guided", "cruising"
TITLES = {HUMANS: "Human drivers", GUIDED: "With guided AVs", CRUISING: "AVs that only cruise"}
LATE = 100.0  # s at the end of a run, when the waves have formed or faded

_SAVED_INTERVAL = 0.5  # s
_STOPPED = 0.1  # m/s
_MEASURES = ("mean_speed", "fuel_l_per_km", "clamped_share", "min_gap", "collisions")


def run_rings(progress: Progress) -> Findings:
    """In `rings`, late_ means the last `LATE` seconds. `ring` is the human drivers' scenario."""
    guided = load_scenario("ring-guided")
    guides = [i for i, group in enumerate(guided.vehicles) if group.controller == "guided-av"]
    scenarios = {
        HUMANS: load_scenario("ring-humans"),
        GUIDED: guided,
        # A control: is it the look backward that helps, or just driving at a set speed?
        CRUISING: guided.changed({f"vehicles.{i}.params.backward_gain": 0.0 for i in guides}),
    }
    paths, rows = {}, []
    outcomes = simulate(scenarios.values(), progress=progress)
    for ring, outcome in zip(scenarios, outcomes, strict=True):
        frame = outcome.trajectories().astype({"vehicle": str})
        rows.append({"ring": ring, **_summary(outcome, frame)})
        saved = np.round(frame["time"].to_numpy() / _SAVED_INTERVAL, 6) % 1 == 0
        frame = frame.loc[saved, ["time", "vehicle", "position", "speed", "gap"]].round(4)
        paths[f"trajectories-ring-{ring}"] = frame.join(
            outcome.vehicles["controller"], on="vehicle"
        )
    return {"rings": pd.DataFrame(rows), **paths, "ring": scenarios[HUMANS]}


def _summary(outcome: Outcome, frame: pd.DataFrame) -> dict[str, object]:
    analysis = analyze(outcome.scenario)
    assert analysis.rightmost_root is not None
    start = (outcome.scenario.duration or 0.0) - LATE
    speeds = by_time(frame)
    speed = speeds.loc[start:].to_numpy().ravel()
    # As in a run's metrics: VT-Micro jumps at zero, so rounding noise must not pick its regime.
    acceleration = by_time(frame, "acceleration").loc[start:].to_numpy().ravel().round(9)
    return {
        "theory_stable": analysis.plant_stable,
        "theory_rate": analysis.rightmost_root.real,
        "theory_speed": analysis.speed,
        "initial_speed_range": np.ptp(speeds.to_numpy()[0]),
        **{name: outcome.metrics[name] for name in _MEASURES},
        "late_mean_speed": speed.mean(),
        "late_min_speed": speed.min(),
        "late_max_speed": speed.max(),
        "late_stopped_share": np.mean(speed < _STOPPED),
        "late_fuel_l_per_km": 1000 * vt_micro.rates(speed, acceleration)[0].sum() / speed.sum(),
    }
