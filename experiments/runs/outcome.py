"""What one scenario did in SUMO, and what its events add to that."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from ...controllers import InputError
from ...coupling.detectors import COLUMNS
from ...coupling.recording import Event
from ..drawing import PlotsItself, reports
from ..scenario import Scenario
from .metrics.measures import Metrics

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_NO_DETECTORS = pd.DataFrame(columns=list(COLUMNS), dtype=float)
no_detectors = _NO_DETECTORS.copy


@dataclass(frozen=True, repr=False)
class Outcome(PlotsItself):
    """What one scenario did in SUMO."""

    scenario: Scenario
    metrics: Metrics
    vehicles: pd.DataFrame
    events: pd.DataFrame
    estimates: pd.DataFrame  # each fit that a roadside unit made
    samples: Callable[[], pd.DataFrame] | None = field(default=None, compare=False)
    caveats: Sequence[str] = ()  # what to know before reading the metrics
    detectors: pd.DataFrame = field(default_factory=no_detectors)

    def trajectories(self) -> pd.DataFrame:
        """A row for each vehicle and step."""
        if self.samples is None:
            raise InputError("this run kept no trajectories. Pass trajectories=True.")
        return self.samples()

    def plot(self) -> "Figure":
        """Speeds, accelerations and gaps over time."""
        return reports().outcome_figure(self)

    def __repr__(self) -> str:
        speed, collisions = self.metrics.get("mean_speed") or 0.0, self.metrics.get("collisions")
        return (
            f"<{type(self).__name__} {self.scenario.name}: {len(self.vehicles)} vehicles, "
            f"mean speed {speed:.2f} m/s, {collisions} collisions>"
        )


def counts_of(vehicles: pd.DataFrame, events: Sequence[Event]) -> Metrics:
    return {
        "teleports": sum(event.event == "teleport" for event in events),
        "rsu_commands": sum(event.event == "command" for event in events),
        "vehicles": len(vehicles),
        "controlled_vehicles": sum(name not in ("profile", "sumo") for name in vehicles.controller),
    }


def impossible_braking(events: Sequence[Event]) -> list[str]:
    count = sum(event.event == "impossible-braking" for event in events)
    note = (
        f"SUMO stopped a controlled vehicle harder than its type can brake "
        f"{'once' if count == 1 else f'{count} times'}, as it does at a signal without yellow. A "
        "real vehicle would have passed the line. events.csv says who and when."
    )
    return [note] if count else []


def in_warm_up(events: Sequence[Event], begin: float) -> list[str]:
    early = Counter(event.event for event in events if event.time < begin)
    notes = {
        "Collisions in the warm-up, which are counted all the same": early["collision"],
        "Teleports in the warm-up, which are not counted": early["teleport"],
    }
    return [f"{what}: {count}." for what, count in notes.items() if count]
