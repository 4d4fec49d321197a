"""The paper's four experiments, from the built-in scenarios: Table 3 and Figures 6 to 9."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...measurement.frames import where
from ...measurement.seeds import run_seeds
from ...measurement.stages import part
from ...runs.simulation import Outcome, Progress, simulate
from ...runs.tables import by_time
from ...scenario import Scenario, load_scenario
from ..definition import Size
from .published import LAWS, MEASURES, PAPER_TABLE, ROWS
from .rings import settled_ring

SEEDS = {"full": 60, "small": 16}  # draws of the first experiment, whose start is random
BAND = 0.1  # m/s around the leader's speed, within which a vehicle counts as undisturbed
BANDS = (0.5, 0.2, BAND, 0.05)  # m/s; a settling time depends on the choice

_METRICS = (*MEASURES, "clamped_share", "min_gap", "min_acceleration", "collisions")


def scenario(experiment: str, law: str) -> Scenario:
    return load_scenario(f"{experiment}-{law}")


def run_experiments(size: Size, progress: Progress) -> dict[str, pd.DataFrame]:
    """Both laws meet the same draws. Trajectories and vehicles are those of the first."""
    outcomes = simulate([scenario(*case) for case in PAPER_TABLE], progress=part(progress, 0, 0.15))
    found, singles, vehicles, rings = {}, [], [], []
    for (experiment, law), outcome in zip(PAPER_TABLE, outcomes, strict=True):
        case, frame = {"experiment": experiment, "law": law}, _trajectories(outcome)
        found[f"trajectories-{experiment}-{law}"] = frame.round(4)  # which halves the files
        vehicles += [case | vehicle for vehicle in _vehicles(experiment, outcome, frame)]
        if experiment != "settle":
            singles.append(case | {"seed": outcome.scenario.seed} | outcome.metrics)
        if experiment == "ring":
            rings.append(settled_ring(law, outcome))

    cases = [{"experiment": "settle", "law": law} for law in LAWS]
    draws = run_seeds(scenario, cases, SEEDS[size], _settling_times, part(progress, 0.15, 1))
    draws = draws.sort_values("seed", kind="stable").to_dict("records")
    runs = pd.DataFrame(draws + singles).loc[:, ["experiment", "law", "seed", *_METRICS]]
    settling = pd.DataFrame(
        {"law": draw["law"], "seed": draw["seed"], "band": band, "time": time}
        for draw in draws
        for band, time in draw["settling"].items()
    )
    return found | {
        "table-3": pd.DataFrame(_table_3(runs)),
        "runs": runs,
        "vehicles": pd.DataFrame(vehicles),
        "settling-times": settling,
        "ring-speeds": pd.DataFrame(rings),
    }


def _settling_times(outcome: Outcome) -> dict[str, Any]:
    speeds = by_time(outcome.trajectories())
    return {"settling": {band: _disturbed_until(outcome, speeds, band).max() for band in BANDS}}


def _disturbed_until(outcome: Outcome, speeds: pd.DataFrame, band: float) -> pd.Series:
    """When each vehicle's speed was last over `band` from the leader's steady one; else zero."""
    assert outcome.scenario.leader is not None
    outside = (speeds - outcome.scenario.leader.speed).abs() > band
    return outside.mul(speeds.index, axis="index").max()


def _trajectories(outcome: Outcome) -> pd.DataFrame:
    frame = outcome.trajectories().astype({"vehicle": str, "predecessor": object})
    ahead = frame.set_index(["time", "vehicle"])["speed"].reindex(
        pd.MultiIndex.from_arrays([frame["time"], frame["predecessor"]])
    )
    columns = ["time", "vehicle", "position", "speed", "acceleration", "gap"]
    return frame.loc[:, columns].assign(relative_speed=frame["speed"] - ahead.to_numpy())


def _vehicles(experiment: str, outcome: Outcome, frame: pd.DataFrame) -> list[dict[str, Any]]:
    """Each vehicle's extremes, in driving order."""
    speeds = by_time(frame)
    columns = ["controller", "min_speed", "max_speed", "min_acceleration", "min_gap"]
    vehicles = outcome.vehicles.loc[speeds.columns, columns]
    if experiment in ("settle", "merge"):  # their leaders keep one speed
        vehicles["disturbed_until"] = _disturbed_until(outcome, speeds, BAND)
    if experiment == "brake":  # its leader only slows, so any rise in speed is an oscillation
        vehicles["speed_rebound"] = (speeds - speeds.cummin()).max()
    rows = vehicles.to_dict("index").items()
    return [{"number": int(name[1:]), "vehicle": name, **row} for name, row in rows]


def _table_3(runs: pd.DataFrame) -> Iterator[dict[str, Any]]:
    for (experiment, law), printed in PAPER_TABLE.items():
        own = where(runs, experiment=experiment, law=law)
        for measure, paper in zip(MEASURES, printed, strict=True):
            cell = {"row": ROWS[experiment], "experiment": experiment, "law": law}
            sumo = {"sumo": own[measure].mean(), "sumo_sd": own[measure].std(), "runs": len(own)}
            yield cell | {"measure": measure, "paper": paper} | sumo
