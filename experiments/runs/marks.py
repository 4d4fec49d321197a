"""The moments of a run that its finding names and its figures mark."""

from dataclasses import dataclass

import pandas as pd

from ...coupling.schedule import SCHEDULED
from .tables import in_order

#: The events by which a scenario changes a vehicle.
CHANGES = [event for event in SCHEDULED if event != "skipped"]


@dataclass(frozen=True)
class Mark:
    time: float
    vehicles: list[str]
    event: str
    what: str


def marks_of(events: pd.DataFrame, entering: bool) -> list[Mark]:
    """One for each of the scenario's events, however many vehicles it reached.

    With `entering` vehicles, which get a change when they enter, the first stands for all.
    """
    done = events.loc[events.event.isin(CHANGES)]
    if done.empty:
        return []
    occasion = done.groupby(["event", "detail", "vehicle"]).cumcount() if entering else done.time
    marks = []
    for _, rows in done.groupby([occasion, done.event, done.detail], sort=False):
        first, vehicles = rows.iloc[0], in_order(rows.vehicle.unique())
        marks.append(Mark(first.time, vehicles, first.event, f"{first.event} {first.detail}"))
    return marks


def marks_named(events: pd.DataFrame, *names: str) -> list[Mark]:
    """One for each time at which an event of one of these names happened."""
    chosen = events.loc[events.event.isin(names)]
    return [
        Mark(rows.time.iloc[0], in_order(rows.vehicle.unique()), name, name)
        for _, rows in chosen.groupby(["time", "event"])
        for name in [rows.event.iloc[0]]
    ]


def string_marks(events: pd.DataFrame) -> list[Mark]:
    """A string's events, cut-ins and roadside commands, in the order of time."""
    others = marks_named(events, "cut-in", "command", "release", "timeout")
    return sorted(marks_of(events, entering=False) + others, key=lambda mark: mark.time)
