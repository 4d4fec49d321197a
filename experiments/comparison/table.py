"""The numbers of a comparison, a row for each run."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...controllers.notes import Note, note
from ..runs.metrics.labels import LABELS
from .entries import Entry, printable
from .settings import differing_keys

#: The measures that stand for a run where there is no room for all.
_OF_STRINGS = (
    "mean_speed",
    "sigma_a",
    "fuel_l_per_km",
    "min_gap",
    "min_acceleration",
    "collisions",
)
_OF_TRAFFIC = (
    "throughput",
    "mean_delay",
    "mean_speed",
    "sumo_fuel_g_per_km",
    "min_gap",
    "collisions",
)


def headlines(entries: Sequence[Entry]) -> list[str]:
    """The main measures in which the runs differ; if there is none, the mean speed."""
    names = _OF_TRAFFIC if all(entry.run.on_network for entry in entries) else _OF_STRINGS
    return [name for name in names if differs(entries, name)] or ["mean_speed"]


def results_table(entries: Sequence[Entry]) -> pd.DataFrame:
    """What results.csv holds, indexed by the runs' labels."""
    keys = differing_keys([entry.settings for entry in entries])
    rows = [
        _facts(entry)
        | {name: entry.run.metrics.get(name) for name in LABELS}
        | {f"{name}_difference": value for name, value in differences(entry, entries[0]).items()}
        | {"theory": verdict(entry.run.summary["theory"])}
        | {"peak_gain": entry.run.summary["theory"].get("peak_gain")}
        | {f"scenario.{key}": (entry.settings or {}).get(key) for key in keys}
        for entry in entries
    ]
    table = pd.DataFrame(rows, index=pd.Index([entry.label for entry in entries], name="run"))
    numbers = [*LABELS, *(f"{name}_difference" for name in LABELS), "peak_gain"]
    # A column of nothing but None would not be numeric. The copy joins pandas' blocks again.
    return table.astype({name: float for name in numbers if table[name].dtype == object}).copy()


def differences(entry: Entry, first: Entry) -> dict[str, float | None]:
    """Each measure less the first run's; None where the two do not compare."""
    found: dict[str, float | None] = {}
    for name in LABELS:
        own, other = entry.run.metrics.get(name), first.run.metrics.get(name)
        found[name] = None if own is None or other is None else own - other
    if entry.run.on_network != first.run.on_network:
        found["throughput"] = None  # arrivals on a network, but the flow within a string
    return found


def verdict(theory: Mapping[str, Any]) -> str:
    if not theory.get("predicted"):
        return "no prediction"
    if theory.get("marginal"):
        drawn = "marginal"
    elif not theory.get("plant_stable"):
        drawn = "plant unstable"
    elif theory.get("string_stable") is None:  # a ring has no head and no tail
        drawn = "stable"
    else:
        drawn = "string stable" if theory.get("string_stable") else "string unstable"
    worst = theory.get("worst_case")
    if isinstance(worst, dict) and theory.get("string_stable") and not worst.get("string_stable"):
        return f"{drawn} as drawn, but not in the worst case"
    return drawn


def notes_on(entries: Sequence[Entry]) -> list[Note]:
    """What keeps these runs from being compared like for like."""
    found = []
    for entry in entries:
        summary, run = entry.run.summary, entry.label
        if not entry.run.complete:
            ending = {"duration": summary["duration"], "reason": summary.get("stopped_by")}
            found.append(note("compare.incomplete", run=run, **ending))
        if entry.settings is None:
            found.append(note("compare.no-settings", run=run))
        if entry.why_not_drawn:
            found.append(note("compare.no-histories", run=run, reason=entry.why_not_drawn))
    alike = {
        "compare.mixed": {entry.run.on_network for entry in entries},
        "compare.durations": {e.run.summary["duration"] for e in entries if e.run.complete},
        "compare.software": {str(entry.run.summary.get("versions")) for entry in entries},
    }
    return found + [note(code) for code, values in alike.items() if len(values) > 1]


def differs(entries: Sequence[Entry], name: str) -> bool:
    """Whether the runs differ in this metric, by more than rounding."""
    values = [entry.run.metrics.get(name) for entry in entries]
    known = [value for value in values if value is not None]
    spread = max(known, default=0.0) - min(known, default=0.0)
    return any(known) and (len(known) < len(values) or spread > 1e-9 * max(abs(known[0]), 1.0))


def _facts(entry: Entry) -> dict[str, Any]:
    summary = entry.run.summary
    return {
        "folder": printable(entry.run.folder),
        "title": printable(summary["title"] or summary["name"]),
        **{name: summary[name] for name in ("road", "duration", "complete")},
    }
