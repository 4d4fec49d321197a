"""All the numbers of the reproduction, without figures or verdicts."""

from dataclasses import dataclass

import pandas as pd

from ...measurement.stages import part
from ...runs.simulation import Progress
from .rings import Diagram, measure_diagram
from .runs import Runs, run_experiments
from .stability import Stability, measure_stability


@dataclass(frozen=True, eq=False, repr=False)
class DcCaccStudy:
    runs: Runs
    stability: Stability
    diagram: Diagram

    def tables(self) -> dict[str, pd.DataFrame]:
        runs, stability, diagram = self.runs, self.stability, self.diagram
        trajectories = {
            f"trajectories-{experiment}-{law}": frame.round(4)  # which halves the files
            for (experiment, law), frame in runs.trajectories.items()
        }
        return {
            "table-3": runs.table,
            "runs": runs.metrics,
            "vehicles": runs.vehicles,
            "settling-times": runs.settling,
            "ring-speeds": runs.ring_speeds,
            "smallest-gaps": stability.smallest_gaps,
            "smallest-gaps-theory": stability.gap_curves,
            "smallest-gaps-trials": stability.gap_trials,
            "gains": stability.gains,
            "gains-theory": stability.gain_curves,
            "fundamental-diagram": diagram.points,
            "fundamental-diagram-theory": diagram.curves,
            "capacity": diagram.limits,
            **trajectories,
        }

    def __repr__(self) -> str:
        return (
            f"<DcCaccStudy: {len(self.runs.metrics)} runs, {len(self.stability.gap_trials)} gaps "
            f"tried, {len(self.diagram.points)} rings>"
        )


def compute(progress: Progress | None = None) -> DcCaccStudy:
    return DcCaccStudy(
        run_experiments(part(progress, 0.0, 0.36, "Running the four experiments")),
        measure_stability(part(progress, 0.36, 0.92, "Measuring string stability")),
        measure_diagram(part(progress, 0.92, 1.0, "Measuring the fundamental diagram")),
    )
