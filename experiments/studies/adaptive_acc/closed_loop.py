"""Beyond the paper: the unit works out its own command, from exact or estimated knowledge."""

import numpy as np
import pandas as pd

from ...prediction.analysis import analyze
from ...runs.simulation import Outcome, Progress, simulate
from ...runs.tables import by_time
from ...scenario import load_scenario
from ..definition import Findings, Size
from .adaptation import TAIL_NAME
from .setups import stacked

#: All meet the built-in scenario's two disturbances: one to learn from, and a later one.
SCENARIO = "rsu-estimated"
NO_UNIT, EXACT = "no unit", "exact knowledge"
ASSUMED, FREE = "estimated, hardware assumed", "estimated, hardware unknown"
VARIANTS = {
    NO_UNIT: {"rsu": None},
    EXACT: {"rsu.knowledge": "exact"},
    ASSUMED: {"rsu.assume_hardware": True},
    FREE: {"rsu.assume_hardware": False},
}
#: For the variants that estimate. Both sizes have seed 2, in which the unit comes too late.
NOISE_SEEDS = {"full": (0, 1, 2), "small": (1, 2)}
PARAMETERS = ("ks", "kv", "time_gap")
DURATION = 260.0  # s
SECOND = 135.0  # s; the first disturbance is over, and the second not yet in sight
LEADER_BRAKES = 170.0  # s, in the second


def run_closed_loop(size: Size, progress: Progress) -> Findings:
    seeds = NOISE_SEEDS[size]
    cases = [(NO_UNIT, seeds[0]), (EXACT, seeds[0])]
    cases += [(variant, seed) for variant in (ASSUMED, FREE) for seed in seeds]
    scenarios = [
        load_scenario(SCENARIO, {"duration": DURATION, "seed": seed, **VARIANTS[variant]})
        for variant, seed in cases
    ]
    runs, estimates, events, frames = [], [], [], {}
    for case, outcome in zip(cases, simulate(scenarios, progress=progress), strict=True):
        key = {"variant": case[0], "seed": case[1]}
        frames[case] = outcome.trajectories()
        runs.append(key | _second_disturbance(outcome, frames[case]))
        estimates += [key | row for row in _learnt(outcome)]
        events += [key | row for row in outcome.events.to_dict("records")]
    exact = scenarios[1]
    plan = analyze(exact).rsu
    return {
        "closed-loop": pd.DataFrame(runs),
        "estimates": pd.DataFrame(estimates),
        "decisions": pd.DataFrame(events),
        "trajectories-closed-loop": stacked({v: frames[v, seeds[0]] for v in VARIANTS}),
        "loop-runs": frames,
        "unit": exact.units[0],
        "minimum-time-gap": (plan and plan.minimum_time_gap) or np.nan,  # before the unit's margin
    }


def _second_disturbance(outcome: Outcome, frame: pd.DataFrame) -> dict[str, object]:
    commands = outcome.events.query(f"event == 'command' and time >= {SECOND}")
    time_gap, error = (by_time(frame, c).loc[SECOND:, TAIL_NAME] for c in ("time_gap", "gap_error"))
    return {
        "commanded_at": min(commands["time"], default=np.nan),
        "time_gap": time_gap.max(),
        "tail_error": error.abs().max(),
        "collisions": outcome.metrics["collisions"],
    }


def _learnt(outcome: Outcome) -> list[dict[str, object]]:
    """What the unit held of each vehicle after the first disturbance, beside the true values."""
    if outcome.estimates.empty:
        return []
    true = outcome.scenario.vehicles[0].params
    last = outcome.estimates.query(f"time < {SECOND}").groupby("vehicle").tail(1)
    return [
        {
            "vehicle": fit["vehicle"],
            "parameter": name,
            "true": true[name],
            "estimate": fit[name],
            "standard_error": fit[f"{name}_error"],
            "relative_error": fit[name] / true[name] - 1,
            "identified": name not in fit["unidentified"].split(),
        }
        for fit in last.sort_values("vehicle").to_dict("records")
        for name in PARAMETERS
    ]
