"""Each run less the baseline of its seed, and what the mean of those differences says."""

import numpy as np
import pandas as pd

from ..measurement.intervals import mean_intervals
from .cases import BASELINE

MEASURES = (
    *("throughput", "mean_delay", "mean_time_loss", "mean_travel_time", "mean_speed"),
    *("mean_time_at_rest", "sumo_fuel_g_per_km", "sumo_co2_g_per_km", "sumo_nox_mg_per_km"),
    *("sumo_electricity_wh_per_km", "collisions", "teleports", "waiting_vehicles"),
)
HIGHER, LOWER, UNCLEAR = "higher", "lower", "no clear effect"
NO_INTERVAL, NO_PAIRS = "no interval", "no pairs"

_CASE = ["controller", "share"]
_ROUNDING = 1e-9  # relative


def paired_effects(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each controller, share and measure. A pair counts if both runs have the measure."""
    measures = list(MEASURES)
    values = runs.loc[:, measures].astype(float).where(runs["status"] == "ok", axis=0)
    is_base = runs["controller"] == BASELINE
    cases, own = runs.loc[~is_base, _CASE], values.loc[~is_base]
    base = values.loc[is_base].set_axis(runs.loc[is_base, "seed"]).loc[runs.loc[~is_base, "seed"]]
    base = base.set_axis(own.index)
    differences = own - base

    def means(frame: pd.DataFrame) -> pd.DataFrame:
        return mean_intervals(cases.join(frame.where(differences.notna())), _CASE, measures)

    table = means(differences).rename(columns={"mean": "difference", "runs": "pairs"})
    table = table.assign(baseline=means(base)["mean"], mean=means(own)["mean"])
    # Seeds that all differ by the same amount say no more about chance than one does.
    alike = table["high"] - table["low"] < _ROUNDING * table["difference"].abs()
    table.loc[alike, ["low", "high"]] = np.nan
    table["verdict"] = np.select(
        [table["pairs"] == 0, table["low"].isna(), table["low"] > 0, table["high"] < 0],
        [NO_PAIRS, NO_INTERVAL, HIGHER, LOWER],
        UNCLEAR,
    )
    numbers = ["pairs", "baseline", "mean", "difference", "low", "high"]
    return table.loc[:, [*_CASE, "measure", *numbers, "verdict"]]
