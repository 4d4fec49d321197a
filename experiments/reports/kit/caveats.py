"""What a reader must know before the numbers of several runs."""

import pandas as pd

from ....coupling.watch import OVERRULED
from .blocks import Notice


def not_by_the_law(metrics: pd.DataFrame) -> list[Notice]:
    """Where something other than the laws shaped the runs, of which each has a row of metrics."""
    columns = ["collisions", "teleports", "envelope_share"]
    values = metrics.reindex(columns=columns).astype(float)
    collided, teleported, overruled = (values.to_numpy() > [0, 0, OVERRULED]).sum(axis=0)
    runs = f"of {len(values):,} runs"
    parts = []
    if collided:
        parts.append(f"Vehicles collided in {collided:,} {runs}.")
    if teleported:
        parts.append(f"SUMO teleported vehicles in {teleported:,} {runs}.")
    if overruled:
        most = 100 * values["envelope_share"].max()
        parts.append(
            f"The safety envelope overruled the law for more than {100 * OVERRULED:g} % of the "
            f"time in {overruled:,} {runs}, and for up to {most:.3g} %."
        )
    return [Notice(" ".join(parts), "The law alone did not decide this")] if parts else []
