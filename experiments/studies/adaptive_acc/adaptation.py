"""The CAV adapts to a time gap that is fixed as in the paper: its Figures 8 to 11."""

from typing import NamedTuple

import pandas as pd

from ...runs.simulation import Outcome, Progress, simulate
from ...runs.tables import by_time
from ...scenario import Scenario, load_scenario
from ..definition import Findings
from .setups import DEFAULT, FOLLOWERS, SPEED, STEP, manoeuvre, stacked

DURATION = 130.0  # s
#: From the leader's braking, in s. The CAV's ramps lie outside it.
WINDOW = (40.0, 75.0)
TRANSITIONS = (0.0, 5.0, 10.0, 15.0)  # s
SEEDS = 3
LAG_INTERVAL = 1.0  # s between draws of a stochastic lag; the paper gives none
TAIL_NAME = f"v{FOLLOWERS}"


class Mismatch(NamedTuple):
    """The factor on the other vehicles' gains, and the range of every vehicle's lag [s]."""

    factor: float
    lags: tuple[float, float]

    @property
    def label(self) -> str:
        sign = "+" if self.factor > 1 else "−"
        low, high = self.lags
        return f"gains {sign}{100 * abs(self.factor - 1):.0f} %, lag {low:g} to {high:g} s"


MISMATCHES = (Mismatch(1.1, (0.1, 0.3)), Mismatch(0.9, (0.1, 0.3)), Mismatch(0.9, (0.2, 0.6)))


class Trial(NamedTuple):
    """Without a `time_gap` there is no roadside unit."""

    time_gap: float | None = 3.0
    position: int = FOLLOWERS
    transition_time: float = TRANSITIONS[-1]
    mismatch: Mismatch | None = None
    seed: int = 0

    @property
    def unadapted(self) -> "Trial":
        return Trial(None, mismatch=self.mismatch, seed=self.seed)

    @property
    def name(self) -> str:
        adapted = f"v{self.position}-{self.time_gap}s-ramp-{self.transition_time:g}s"
        name = adapted if self.time_gap else "unadapted"
        if self.mismatch:
            name += f"-mismatch-{MISMATCHES.index(self.mismatch) + 1}-seed-{self.seed}"
        return name


PLAIN = Trial(None)
BY_POSITION = {position: Trial(position=position) for position in (5, 4, 3)}
LONGER_GAP = Trial(4.8, 3)
PLACES = {
    "No adaptation": PLAIN,
    "5th follower at 3 s": BY_POSITION[5],
    "4th follower at 3 s": BY_POSITION[4],
    "3rd follower at 3 s": BY_POSITION[3],
    "3rd follower at 4.8 s": LONGER_GAP,
}
BY_TRANSITION = {time: Trial(transition_time=time) for time in TRANSITIONS}
BY_MISMATCH = {m: [Trial(mismatch=m, seed=seed) for seed in range(SEEDS)] for m in MISMATCHES}


def run_adaptation(progress: Progress) -> Findings:
    adapted = [*BY_POSITION.values(), LONGER_GAP, *BY_TRANSITION.values()]
    adapted += [trial for draws in BY_MISMATCH.values() for trial in draws]
    trials = list(dict.fromkeys(each for trial in adapted for each in (trial.unadapted, trial)))
    frames, rows = {}, {}
    outcomes = simulate(map(_scenario, trials), progress=progress)
    for trial, outcome in zip(trials, outcomes, strict=True):
        frames[trial] = outcome.trajectories()
        rows[trial] = _row(trial, outcome, frames[trial])
    return {
        "adaptation": pd.DataFrame(list(rows.values())),
        "trajectories-adaptation": stacked({t.name: frames[t] for t in trials if not t.seed}),
        "trial-results": rows,
        "trial-runs": frames,
    }


def _scenario(trial: Trial) -> Scenario:
    """The unit and the vehicle downstream are those of the built-in scenario."""
    factor = trial.mismatch.factor if trial.mismatch else 1.0
    other = DEFAULT._replace(ks=factor * DEFAULT.ks, kv=factor * DEFAULT.kv)
    vehicles = [other.table() for _ in range(FOLLOWERS)]
    cav = DEFAULT.table("adaptive-acc", transition_time=trial.transition_time)
    vehicles[trial.position - 1] = cav
    if trial.mismatch:
        lags = {"actuator_lag": list(trial.mismatch.lags), "lag_interval": LAG_INTERVAL}
        vehicles = [vehicle | lags for vehicle in vehicles]
    unit = {"rsu.command": {"time_gap": trial.time_gap}} if trial.time_gap else {"rsu": None}
    leader = {"speed": SPEED, "profile": manoeuvre(WINDOW[0])}
    clock = {"duration": DURATION, "step": STEP, "seed": trial.seed}
    return load_scenario("rsu-exact", {**clock, **unit, "leader": leader, "vehicles": vehicles})


def _row(trial: Trial, outcome: Outcome, frame: pd.DataFrame) -> dict[str, object]:
    start, end = WINDOW
    errors = by_time(frame, "gap_error").abs()
    during = errors.loc[start:end].max()
    cav = frame.loc[frame["vehicle"] == f"v{trial.position}"].set_index("time")
    return {
        "run": trial.name,
        "first_error": during["v1"],
        "tail_error": during[TAIL_NAME],
        "tail_error_outside": errors[TAIL_NAME].drop(errors.loc[start:end].index).max(),
        "cav_shortest_time_gap": cav.loc[start:end, "time_gap"].min(),
        "cav_ramp_braking": cav.loc[:start, "acceleration"].min(),
        "cav_return_braking": cav.loc[end:, "acceleration"].min(),
        "min_gap": outcome.metrics["min_gap"],
        "collisions": outcome.metrics["collisions"],
    }
