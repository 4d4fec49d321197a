"""All the numbers of the study, without figures or verdicts."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ...measurement.frames import where
from ...measurement.intervals import mean_intervals
from ...measurement.stages import part
from ...runs.simulation import Progress
from .gains import Gains, measure_gains
from .manoeuvres import MEASURES, emergency_stops, vary_delay, vary_loss
from .outage import Outage, measure_outage
from .setups import FIXED, ORIGINAL

_LINK = ["envelope", "kind", "loss"]


@dataclass(frozen=True, eq=False, repr=False)
class V2vFindings:
    """`delay_runs`, `loss_runs` and `stops` have a row for each run."""

    gains: Gains
    delay_runs: pd.DataFrame
    loss_runs: pd.DataFrame
    outage: Outage
    stops: pd.DataFrame

    @cached_property
    def loss_means(self) -> pd.DataFrame:
        return mean_intervals(self.loss_runs, ["variant", *_LINK], MEASURES)

    @cached_property
    def loss_differences(self) -> pd.DataFrame:
        """DC-CACC less the original, between runs that lost the same messages."""
        runs = self.loss_runs.set_index([*_LINK, "seed"])
        dc, original = (where(runs, variant=law)[list(MEASURES)] for law in (FIXED, ORIGINAL))
        return mean_intervals(pd.DataFrame(dc - original).reset_index(), _LINK, MEASURES)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "gains": self.gains.points,
            "gains-peak": self.gains.peaks,
            "gains-theory": self.gains.curves,
            "gains-unlinked": self.gains.unlinked,
            "delay-runs": self.delay_runs,
            "loss-runs": self.loss_runs,
            "loss-means": self.loss_means,
            "loss-differences": self.loss_differences,
            "outage-runs": self.outage.runs,
            "outage-history": self.outage.history,
            "stop-runs": self.stops,
        }

    def __repr__(self) -> str:
        return (
            f"<V2vFindings: {len(self.delay_runs)} runs with delay, {len(self.loss_runs)} with "
            f"loss, {len(self.stops)} emergency stops>"
        )


def compute(progress: Progress | None = None) -> V2vFindings:
    return V2vFindings(
        measure_gains(part(progress, 0.0, 0.15, "Measuring gains")),
        vary_delay(part(progress, 0.15, 0.2, "Varying the delay")),
        vary_loss(part(progress, 0.2, 0.55, "Varying the loss")),
        measure_outage(part(progress, 0.55, 0.65, "Simulating an outage")),
        emergency_stops(part(progress, 0.65, 1.0, "Simulating emergency stops")),
    )
