"""All the numbers of the reproduction, without figures or verdicts."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from ...measurement.stages import part
from ...runs.simulation import Progress
from .adaptation import Adaptation, run_adaptation
from .closed_loop import ClosedLoop, run_closed_loop
from .examples import Examples, run_examples
from .regions import Regions, measure_regions
from .thresholds import Thresholds, measure_thresholds

_COLUMNS = ["time", "vehicle", "speed", "acceleration", "gap", "time_gap", "gap_error"]


@dataclass(frozen=True, eq=False, repr=False)
class AdaptiveAccStudy:
    regions: Regions
    examples: Examples
    thresholds: Thresholds
    adaptation: Adaptation
    closed_loop: ClosedLoop

    @property
    def gains(self) -> pd.DataFrame:
        """All that were measured with sines."""
        return pd.concat([self.examples.gains, self.thresholds.gains], ignore_index=True)

    def tables(self) -> dict[str, pd.DataFrame]:
        regions, examples, thresholds = self.regions, self.examples, self.thresholds
        adaptation, loop = self.adaptation, self.closed_loop
        adapted = {t.name: frame for t, frame in adaptation.trajectories.items() if not t.seed}
        looped = {name: frame for (name, seed), frame in loop.trajectories.items() if not seed}
        return {
            "region-areas": regions.areas,
            "region-points": regions.points,
            "delay-and-lag": regions.contour_points,
            "single-vehicles": examples.points,
            "mixed-peaks": examples.peaks,
            "example-vehicles": examples.vehicles,
            "gains": self.gains,
            "smallest-gaps": thresholds.smallest,
            "smallest-gaps-trials": thresholds.trials,
            "margins": thresholds.margins,
            "adaptation": adaptation.runs,
            "closed-loop": loop.runs,
            "estimates": loop.estimates,
            "decisions": loop.events,
            "trajectories-examples": _stacked(examples.trajectories),
            "trajectories-adaptation": _stacked(adapted),
            "trajectories-closed-loop": _stacked(looped),
        }

    def __repr__(self) -> str:
        runs = len(self.adaptation.runs) + len(self.closed_loop.runs)
        return (
            f"<AdaptiveAccStudy: {len(self.regions.points)} chart points, "
            f"{len(self.gains)} gains, {runs} runs with a CAV>"
        )


def compute(progress: Progress | None = None) -> AdaptiveAccStudy:
    return AdaptiveAccStudy(
        measure_regions(part(progress, 0.0, 0.2, "Measuring the stability charts")),
        run_examples(part(progress, 0.2, 0.3, "Running the example strings")),
        measure_thresholds(part(progress, 0.3, 0.5, "Searching for the smallest time gaps")),
        run_adaptation(part(progress, 0.5, 0.6, "Running the adaptive strings")),
        run_closed_loop(part(progress, 0.6, 1.0, "Estimating in closed loop")),
    )


def _stacked(frames: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    runs = [frame.assign(run=name).loc[:, ["run", *_COLUMNS]] for name, frame in frames.items()]
    return pd.concat(runs, ignore_index=True).round(4)  # which halves the file
