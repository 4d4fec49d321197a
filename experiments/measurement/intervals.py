"""Means over seeds, with their confidence intervals."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

CONFIDENCE = 0.95


def mean_intervals(
    runs: pd.DataFrame, keys: Sequence[str], measures: Sequence[str]
) -> pd.DataFrame:
    """A row for each setting and measure: `mean`, Student's interval `low` to `high`, `runs`.

    A setting with a single run has no interval.
    """
    from scipy.special import stdtrit  # late, or every worker would wait for it

    long = runs.melt(list(keys), list(measures), var_name="measure")
    groups = long.groupby([*keys, "measure"], sort=False)["value"]
    table = pd.DataFrame(groups.agg(mean="mean", spread="std", runs="count")).reset_index()
    count = table["runs"].to_numpy(float)
    quantile = stdtrit(np.maximum(count - 1, 1), (1 + CONFIDENCE) / 2)
    half = quantile * table.pop("spread") / np.sqrt(np.maximum(count, 1))
    return table.assign(low=table["mean"] - half, high=table["mean"] + half)
