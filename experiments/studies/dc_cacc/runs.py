"""The paper's four experiments, from the built-in scenarios: Table 3 and Figures 6 to 9."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from ...measurement.frames import where
from ...measurement.stages import equal_parts, part
from ...runs.simulation import Outcome, Progress, simulate
from ...runs.tables import by_time
from ...scenario import Scenario, load_scenario
from .published import LAWS, MEASURES, PAPER_TABLE, REFERENCE_TABLE, ROWS
from .rings import settled_ring

SEEDS = 60  # draws of the first experiment, whose start is random
BAND = 0.1  # m/s around the leader's speed, within which a vehicle counts as undisturbed
BANDS = (0.5, 0.2, BAND, 0.05)  # m/s; a settling time depends on the choice

_SEEDS_AT_ONCE = 10  # bounds the memory that their trajectories take
_METRICS = (*MEASURES, "clamped_share", "min_gap", "min_acceleration", "collisions")

#: An experiment, such as "brake", and a law.
Case = tuple[str, str]


@dataclass(frozen=True, eq=False)
class Runs:
    """The first experiment is run with many seeds; trajectories and vehicles are the first's.

    Attributes:
        metrics: A row for each run.
        table: The paper's Table 3, a row for each cell, with the reference and SUMO's mean and
            standard deviation over the seeds.
        settling: When the first experiment's speeds were last outside each of `BANDS`.
        vehicles: Each vehicle's extremes, when it was last disturbed, and its speed's rebound.
        ring_speeds: Where the fourth experiment settles.
    """

    scenarios: Mapping[Case, Scenario]
    trajectories: Mapping[Case, pd.DataFrame]
    metrics: pd.DataFrame
    table: pd.DataFrame
    settling: pd.DataFrame
    vehicles: pd.DataFrame
    ring_speeds: pd.DataFrame


def run_experiments(progress: Progress | None = None) -> Runs:
    cases = list(product(ROWS, LAWS))
    names = [f"{experiment}-{law}" for experiment, law in cases]
    outcomes = dict(zip(cases, simulate(names, progress=part(progress, 0.0, 0.15)), strict=True))
    trajectories = {case: _trajectories(outcome) for case, outcome in outcomes.items()}

    draws, settling = _settle_many(part(progress, 0.15, 1.0))
    others = [_metrics(case, outcome) for case, outcome in outcomes.items() if case[0] != "settle"]
    metrics = pd.DataFrame(draws + others)
    return Runs(
        scenarios={case: outcome.scenario for case, outcome in outcomes.items()},
        trajectories=trajectories,
        metrics=metrics,
        table=_table(metrics),
        settling=pd.DataFrame(settling),
        vehicles=pd.concat(
            [_vehicles(case, outcomes[case], trajectories[case]) for case in cases],
            ignore_index=True,
        ),
        ring_speeds=pd.DataFrame(
            {"law": law, **settled_ring(law, outcomes["ring", law])} for law in LAWS
        ),
    )


def _settle_many(progress: Progress) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Both laws meet the same draws, so their results can be compared in pairs."""
    metrics, settling = [], []
    firsts = range(0, SEEDS, _SEEDS_AT_ONCE)
    for first, stage in zip(firsts, equal_parts(progress, len(firsts)), strict=True):
        cases = list(product(range(first, min(first + _SEEDS_AT_ONCE, SEEDS)), LAWS))
        scenarios = [load_scenario(f"settle-{law}", {"seed": seed}) for seed, law in cases]
        for (seed, law), outcome in zip(cases, simulate(scenarios, progress=stage), strict=True):
            metrics.append(_metrics(("settle", law), outcome))
            frame = outcome.trajectories()
            for band in BANDS:
                time = _disturbed_times(outcome.scenario, frame, band).max()
                settling.append({"law": law, "seed": seed, "band": band, "time": time})
    return metrics, settling


def _disturbed_times(scenario: Scenario, frame: pd.DataFrame, band: float) -> pd.Series:
    """Each row's time if its speed is over `band` from the leader's steady one, and else zero."""
    assert scenario.leader is not None
    outside = np.abs(frame["speed"].to_numpy() - scenario.leader.speed) > band
    return pd.Series(frame["time"].to_numpy() * outside, frame.index)


def _metrics(case: Case, outcome: Outcome) -> dict[str, Any]:
    key = {"experiment": case[0], "law": case[1], "seed": outcome.scenario.seed}
    return key | {name: outcome.metrics[name] for name in _METRICS}


def _trajectories(outcome: Outcome) -> pd.DataFrame:
    frame = outcome.trajectories()
    frame = frame.astype({"vehicle": str, "predecessor": object})
    ahead = frame.set_index(["time", "vehicle"])["speed"].reindex(
        pd.MultiIndex.from_arrays([frame["time"], frame["predecessor"]])
    )
    columns = ["time", "vehicle", "position", "speed", "acceleration", "gap"]
    return frame.loc[:, columns].assign(relative_speed=frame["speed"] - ahead.to_numpy())


def _vehicles(case: Case, outcome: Outcome, frame: pd.DataFrame) -> pd.DataFrame:
    columns = ["controller", "min_speed", "max_speed", "min_acceleration", "min_gap"]
    vehicles = outcome.vehicles.loc[:, columns]
    if case[0] in ("settle", "merge"):  # their leaders keep one speed
        times = _disturbed_times(outcome.scenario, frame, BAND)
        vehicles = vehicles.assign(disturbed_until=times.groupby(frame["vehicle"]).max())
    if case[0] == "brake":  # its leader only slows, so any rise in speed is an oscillation
        speeds = by_time(frame)
        vehicles = vehicles.assign(speed_rebound=(speeds - speeds.cummin()).max())
    vehicles = vehicles.reset_index()
    vehicles.insert(0, "experiment", case[0])
    vehicles.insert(1, "law", case[1])
    vehicles.insert(2, "number", vehicles["vehicle"].str.removeprefix("v").astype(int))
    return vehicles.sort_values("number")


def _table(metrics: pd.DataFrame) -> pd.DataFrame:
    cells = []
    for (experiment, law), printed in PAPER_TABLE.items():
        own = where(metrics, experiment=experiment, law=law)
        reference = dict(zip(MEASURES, REFERENCE_TABLE[experiment, law], strict=False))
        cells += [
            {
                "row": ROWS[experiment],
                "experiment": experiment,
                "law": law,
                "measure": measure,
                "paper": paper,
                "reference": reference.get(measure, np.nan),
                "sumo": own[measure].mean(),
                "sumo_sd": own[measure].std(),
                "runs": len(own),
            }
            for measure, paper in zip(MEASURES, printed, strict=True)
        ]
    return pd.DataFrame(cells)
