"""The measures of effectiveness, from each vehicle's totals. docs/results.md defines them."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from .emissions import SUMS

Metrics = dict[str, float | int | None]

_QUIET = 1e-6  # m/s² RMS, below which a predecessor has nothing to amplify


def by_vehicle(totals: pd.DataFrame, step: float) -> pd.DataFrame:
    """A row of measures for each vehicle."""
    t: Mapping[str, pd.Series] = dict(totals.items())  # pyright: ignore[reportAssignmentType]
    speed_sum = t["speed"].where(t["speed"] > 0)
    excited = t["predecessor_acceleration2"] > _QUIET**2 * t["following"]
    frame = pd.DataFrame(
        {
            "time": (t["samples"] * step).round(9),
            "time_at_rest": (t["at_rest"] * step).round(9),
            "mean_speed": t["speed"] / t["samples"],
            "min_speed": t["min_speed"],
            "max_speed": t["max_speed"],
            "rms_acceleration": np.sqrt(t["acceleration2"] / t["samples"]),
            "min_acceleration": t["min_acceleration"],
            "max_acceleration": t["max_acceleration"],
            "rms_jerk": np.sqrt(t["jerk2"] / t["samples"]),
            "min_gap": t["min_gap"],
            "min_ttc": t["min_ttc"],
            "rms_gap_error": np.sqrt(t["gap_error2"] / t["gap_errors"].where(t["gap_errors"] > 0)),
            "max_gap_error": t["max_gap_error"].where(t["gap_errors"] > 0),
            "amplification": np.sqrt(
                t["following_acceleration2"] / t["predecessor_acceleration2"].where(excited)
            ),
            "fuel_l_per_km": 1000.0 * t["fuel"] / speed_sum,
            "envelope_share": t["envelope"] / t["samples"],
        }
    )
    return frame.replace([np.inf, -np.inf], np.nan)


def overall(totals: pd.DataFrame, vehicles: pd.DataFrame) -> Metrics:
    """The measures of all vehicles together. None stands for one that is not defined."""
    total = {name: math.fsum(totals[name]) for name in totals if name[:4] not in ("min_", "max_")}
    samples = total["samples"]
    controlled = samples - total["sumo"] - total["profile"]
    mean_speed = _ratio(total["speed"], samples)
    per_km = {
        f"{name}_{unit}_per_km": _ratio(1000.0 * total[name], total["speed"])
        for name, unit in (("fuel", "l"), ("hc", "g"), ("co", "g"), ("nox", "g"))
    }
    metrics = {
        "mean_speed": mean_speed,
        "sigma_a": _ratio(vehicles.rms_acceleration.mean(), mean_speed),
        **dict.fromkeys(SUMS, math.nan),  # only a run in traffic has them
        **per_km,
        "clamped_share": _ratio(total["clamped"], samples),
        "min_gap": vehicles["min_gap"].min(),
        "max_gap_error": vehicles["max_gap_error"].max(),
        "min_ttc": vehicles["min_ttc"].min(),
        "min_acceleration": vehicles["min_acceleration"].min(),
        "max_acceleration": vehicles["max_acceleration"].max(),
        "rms_jerk": math.sqrt(_ratio(total["jerk2"], samples)),
        "max_jerk": totals["max_jerk"].max(),
        "max_amplification": vehicles["amplification"].max(),
        "throughput": _ratio(3600.0 * total["following_speed"], total["spacing"]),
        "mean_travel_time": math.nan,
        "mean_time_at_rest": vehicles["time_at_rest"].mean(),
        **{
            f"{mode}_share": _ratio(total[mode], controlled)
            for mode in ("follow", "fallback", "cruise", "guard", "saturated", "envelope", "held")
        },
    }
    return {name: float(value) if math.isfinite(value) else None for name, value in metrics.items()}


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > 0 else math.nan
