"""Lets the queues discharge in SUMO, and counts their vehicles past a point."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from ...evidence.intervals import mean_intervals
from ...evidence.signals import record
from ...evidence.stages import part
from ...simulation import Progress
from .prediction import capacity
from .setups import DC, DETECTOR, EQUAL, FLEETS, ORIGINAL, draw_order, queue

MIXED, SEEDS = (0.2, 0.4, 0.6, 0.8), 6
#: The shares driven. The equal gap is a control, which needs fewer.
SHARES = {DC: (0.0, *MIXED, 1.0), ORIGINAL: (0.0, *MIXED, 1.0), EQUAL: (0.6, 1.0)}


@dataclass(frozen=True, eq=False, repr=False)
class CapacityFindings:
    """`runs` has a row for each queue. Its `theory` [veh/h] is for that queue's own order."""

    runs: pd.DataFrame

    @cached_property
    def means(self) -> pd.DataFrame:
        """By fleet and share, beside the curve for an endless random order."""
        means = mean_intervals(self.runs, ["fleet", "share"], ["sumo"]).drop(columns="measure")
        points = zip(means["fleet"], means["share"], strict=True)
        return means.assign(theory=[float(capacity(FLEETS[f], share)) for f, share in points])

    @cached_property
    def curves(self) -> pd.DataFrame:
        shares = np.arange(101) / 100
        return pd.concat(
            pd.DataFrame({"fleet": name, "share": shares, "theory": capacity(fleet, shares)})
            for name, fleet in FLEETS.items()
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"runs": self.runs, "capacity": self.means, "capacity-theory": self.curves}

    def __repr__(self) -> str:
        return f"<CapacityFindings: {len(self.runs)} queues>"


def compute(progress: Progress | None = None) -> CapacityFindings:
    """A seed gives every fleet the same order. With none or all equipped there is only one."""
    cases = [
        (name, share, seed)
        for name, shares in SHARES.items()
        for share in shares
        for seed in range(SEEDS if share in MIXED else 1)
    ]
    scenarios = [queue(FLEETS[name], draw_order(share, seed)) for name, share, seed in cases]
    stage = part(progress, 0.0, 1.0, "Discharging queues")
    runs = record(scenarios, ["position", "speed", "gap"], stage)
    rows = []
    for (name, share, seed), run in zip(cases, runs, strict=True):
        linked = float(np.mean([all(pair) for pair in pairwise(draw_order(share, seed))]))
        theory = float(capacity(FLEETS[name], share, linked))
        keys = {"fleet": name, "share": share, "seed": seed, "linked": linked, "theory": theory}
        rows.append(keys | detect(run))
    return CapacityFindings(pd.DataFrame(rows))


def detect(run: dict[str, pd.DataFrame]) -> dict[str, float]:
    """What a detector sees. It gives no flow unless every vehicle has passed."""
    times = run["position"].index.to_numpy(float)
    positions, speeds, gaps = (run[name].to_numpy().T for name in ("position", "speed", "gap"))
    place = positions[0, 0] + DETECTOR
    passing = np.array([np.interp(place, own, times, right=np.nan) for own in positions])
    spot = np.array([np.interp(t, times, own) for t, own in zip(passing, speeds, strict=True)])
    return {
        "sumo": 3600 * (len(passing) - 1) / (passing[-1] - passing[0]),
        "furthest_speed": float(spot[np.abs(spot - spot[0]).argmax()]),
        "largest_initial_gap": gaps[1:, 0].max(),
        "min_gap": gaps[1:].min(),
    }
