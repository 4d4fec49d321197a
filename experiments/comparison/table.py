"""The numbers of a comparison, a row for each run."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ..runs.metrics.labels import LABELS
from .entries import Entry, printable
from .settings import differing_keys

#: The measures that stand for a run where there is no room for all.
HEADLINES = ("mean_speed", "sigma_a", "fuel_l_per_km", "min_gap", "throughput", "collisions")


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
    else:
        drawn = "string stable" if theory.get("string_stable") else "string unstable"
    worst = theory.get("worst_case")
    if isinstance(worst, dict) and theory.get("string_stable") and not worst.get("string_stable"):
        return f"{drawn} as drawn, but not in the worst case"
    return drawn


def caveats(entries: Sequence[Entry]) -> list[str]:
    """What keeps these runs from being compared like for like."""
    found = []
    for entry in entries:
        summary = entry.run.summary
        if not entry.run.complete:
            found.append(
                f"{entry.label} is incomplete: its measures cover the {summary['duration']:g} s "
                f"before it was cut short ({summary.get('stopped_by')})."
            )
        if entry.settings is None:
            found.append(f"{entry.label} shows no settings: its scenario cannot be read.")
        if entry.why_not_drawn:
            found.append(f"{entry.label} shows no time histories: {entry.why_not_drawn}.")
    if len({entry.run.on_network for entry in entries}) > 1:
        found.append(
            "Strings and networks are mixed. Throughput is the flow within a string but the rate "
            "of arrivals on a network, so no difference is taken between the two."
        )
    if len({entry.run.summary["duration"] for entry in entries if entry.run.complete}) > 1:
        found.append("The runs differ in duration, and each measure covers the whole of its run.")
    if len({str(entry.run.summary.get("versions")) for entry in entries}) > 1:
        found.append("The runs were made with different software; each summary.json says which.")
    return found


def _facts(entry: Entry) -> dict[str, Any]:
    summary = entry.run.summary
    return {
        "folder": printable(entry.run.folder),
        "title": printable(summary["title"] or summary["name"]),
        **{name: summary[name] for name in ("road", "duration", "complete")},
    }
