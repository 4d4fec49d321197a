"""All the numbers of the reproduction, without figures or verdicts."""

from dataclasses import dataclass

import pandas as pd

from ...measurement.stages import part
from ...runs.simulation import Progress
from .constant_follower import ConstantFollower, measure_constant_follower
from .histories import measure_histories
from .panels import Panels, measure_panels
from .responses import Responses, measure_responses
from .rings import Rings, run_rings
from .tuning import check_recommendations


@dataclass(frozen=True, eq=False, repr=False)
class GuidedAvStudy:
    panels: Panels
    responses: Responses
    histories: pd.DataFrame
    follower: ConstantFollower
    recommendations: pd.DataFrame
    rings: Rings

    def tables(self) -> dict[str, pd.DataFrame]:
        responses, follower = self.responses, self.follower
        trajectories = {
            f"trajectories-ring-{ring}": frame.round(4)
            for ring, frame in self.rings.trajectories.items()
        }
        return {
            **self.panels.tables(),
            "points": responses.points,
            "roots": responses.roots,
            "rates": responses.rates,
            "gains": responses.gains,
            "peaks": responses.peaks,
            "histories": self.histories,
            "hayes-bounds": follower.bounds,
            "steady-speeds": follower.steady,
            "steady-speeds-histories": follower.histories,
            "recommendations": self.recommendations,
            "rings": self.rings.summary,
            **trajectories,
        }

    def __repr__(self) -> str:
        charts = self.panels.charts.values()
        return (
            f"<GuidedAvStudy: {len(charts)} charts of {sum(len(c.points) for c in charts)} "
            f"points, {len(self.responses.gains)} gains, {len(self.rings.summary)} rings>"
        )


def compute(progress: Progress | None = None) -> GuidedAvStudy:
    return GuidedAvStudy(
        measure_panels(part(progress, 0.0, 0.75, "Measuring the stability charts")),
        measure_responses(part(progress, 0.75, 0.86, "Measuring roots and gains")),
        measure_histories(part(progress, 0.86, 0.87, "Recording time histories")),
        measure_constant_follower(part(progress, 0.87, 0.92, "Measuring the Hayes bound")),
        check_recommendations(part(progress, 0.92, 0.96, "Checking the recommended gains")),
        run_rings(part(progress, 0.96, 1.0, "Running the rings")),
    )
