"""What one scenario did in SUMO, and what its events add to that."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from ...controllers import InputError
from ...controllers.notes import Note, note, texts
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
    commands: pd.DataFrame  # each setting that a vehicle set out for, at a roadside unit's word
    samples: Callable[[], pd.DataFrame] | None = field(default=None, compare=False)
    notes: Sequence[Note] = ()  # what to know before reading the metrics
    detectors: pd.DataFrame = field(default_factory=no_detectors)

    @property
    def caveats(self) -> list[str]:
        """The text of each of the `notes`."""
        return texts(self.notes)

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


def notes_on_events(events: Sequence[Event], begin: float) -> list[Note]:
    """What the events add to the metrics. `begin` is the end of the warm-up."""
    early = Counter(event.event for event in events if event.time < begin)
    counts = {
        "run.warm-up-collisions": early["collision"],
        "run.warm-up-teleports": early["teleport"],
        "run.impossible-braking": sum(event.event == "impossible-braking" for event in events),
    }
    return [note(code, count=count) for code, count in counts.items() if count]
