"""Lets the queues discharge in SUMO, counts them past a point, and predicts that count."""

from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...measurement.intervals import mean_intervals
from ...measurement.signals import record
from ...measurement.stages import part
from ...runs.simulation import Progress
from ..definition import Findings, Size
from .setups import (
    DC,
    DETECTOR,
    EQUAL,
    FLEETS,
    HUMAN,
    LAW,
    LENGTH,
    ORIGINAL,
    SPEED,
    draw_order,
    queue,
)

MIXED = 0.2, 0.4, 0.6, 0.8
SEEDS = {"full": 6, "small": 4}
#: The shares driven. The equal gap is a control, which needs fewer.
SHARES = {DC: (0.0, *MIXED, 1.0), ORIGINAL: (0.0, *MIXED, 1.0), EQUAL: (0.6, 1.0)}


def compute(progress: Progress, size: Size) -> Findings:
    """A seed gives every fleet the same order. With none or all equipped there is only one."""
    cases = [
        (fleet, share, seed)
        for fleet, shares in SHARES.items()
        for share in shares
        for seed in range(SEEDS[size] if share in MIXED else 1)
    ]
    scenarios = [queue(FLEETS[fleet], draw_order(share, seed)) for fleet, share, seed in cases]
    driven = record(
        scenarios, ["position", "speed", "gap"], part(progress, 0, 1, "Discharging queues")
    )
    rows = []
    for (fleet, share, seed), run in zip(cases, driven, strict=True):
        linked = float(np.mean([all(pair) for pair in pairwise(draw_order(share, seed))]))
        theory = float(capacity(fleet, share, linked))  # for this queue's own order
        keys = {"fleet": fleet, "share": share, "seed": seed, "linked": linked, "theory": theory}
        rows.append(keys | detect(run))
    runs, shares = pd.DataFrame(rows), np.arange(101) / 100
    means = mean_intervals(runs, ["fleet", "share"], ["sumo"]).drop(columns="measure")
    means["theory"] = list(map(float, map(capacity, means["fleet"], means["share"])))
    curves = pd.concat(
        pd.DataFrame({"fleet": fleet, "share": shares, "theory": capacity(fleet, shares)})
        for fleet in FLEETS
    )
    return {"runs": runs, "capacity": means, "capacity-theory": curves}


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


def headways(fleet: str) -> tuple[float, float, float]:
    """Front to front at `SPEED`, in s: of a human, and of a CACC without and with a link."""
    body, time_gap = (LENGTH + LAW.standstill) / SPEED, FLEETS[fleet].time_gap
    human = 1 / HUMAN.kappa + (LENGTH + HUMAN.standstill) / SPEED
    return human, max(LAW.fallback_time_gap, time_gap) + body, time_gap + body


def capacity(fleet: str, share: ArrayLike, linked: ArrayLike | None = None) -> np.ndarray:
    """In veh/h. `linked` is the share of pairs with a link: in an endless random order, share²."""
    share = np.asarray(share, float)
    linked = share**2 if linked is None else np.asarray(linked, float)
    human, unlinked, short = headways(fleet)
    return 3600 / ((1 - share) * human + (share - linked) * unlinked + linked * short)
