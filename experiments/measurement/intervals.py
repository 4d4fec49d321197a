"""Means over seeds, with their confidence intervals."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd

from ...controllers.base import Array

CONFIDENCE = 0.95


def mean_intervals(
    runs: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], counts: Collection[str] = ()
) -> pd.DataFrame:
    """A row for each setting and measure: `mean`, Student's interval `low` to `high`, `runs`.

    A setting with a single run has no interval. The measures in `counts` are whole numbers from
    zero on, or yes and no, and get the interval of `_for_counts`.
    """
    from scipy.special import stdtrit  # late, or every worker would wait for it

    long = runs.melt(list(keys), list(measures), var_name="measure")
    groups = long.groupby([*keys, "measure"], sort=False)["value"]
    table = pd.DataFrame(groups.agg(mean="mean", spread="std", runs="count")).reset_index()
    count = table["runs"].to_numpy(float)
    quantile = stdtrit(np.maximum(count - 1, 1), (1 + CONFIDENCE) / 2)
    half = quantile * table.pop("spread") / np.sqrt(np.maximum(count, 1))
    table = table.assign(low=table["mean"] - half, high=table["mean"] + half)
    if counts:
        long["value"] = long["value"] > 0
        hits = np.array(long.groupby([*keys, "measure"], sort=False)["value"].sum(), float)
        rows = table["measure"].isin(list(counts)).to_numpy() & (count > 1)
        table.loc[rows, ["low", "high"]] = _for_counts(table.loc[rows], hits[rows])
    return table


def _for_counts(student: pd.DataFrame, hits: Array) -> Array:
    """Low and high for a mean count, where `hits` of the runs count more than zero.

    If no run counts more than one, the mean is a probability, and has Clopper and Pearson's exact
    interval. Otherwise that interval corrects Student's, which fails where hits are rare: the mean
    is at least the probability of a hit, and may be that probability times a hit's mean count.
    """
    from scipy.special import betaincinv

    mean, runs, low, high = student[["mean", "runs", "low", "high"]].to_numpy(float).T
    tail = (1 - CONFIDENCE) / 2
    least = np.where(hits > 0, betaincinv(hits, runs - hits + 1, tail), 0.0)
    most = np.where(hits < runs, betaincinv(hits + 1, runs - hits, 1 - tail), 1.0)
    total = np.round(mean * runs)
    corrected = np.maximum(low, least), np.maximum(high, most * total / np.maximum(hits, 1))
    return np.where(total == hits, (least, most), corrected).T
