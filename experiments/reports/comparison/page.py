"""The page of a comparison."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ...comparison.entries import Entry, printable
from ...comparison.finding import title_of
from ...comparison.result import Comparison
from ...comparison.table import differences, differs, headlines, verdict
from ...runs.metrics.labels import LABELS, heading, labelled
from ...storage.summaries import versions
from ..kit import (
    Block,
    Finding,
    Link,
    Notice,
    Paragraph,
    Plot,
    Report,
    Section,
    Table,
    format_value,
    key_label,
)
from ..kit.caveats import not_by_the_law
from .figures import MOST_ROWS, MOST_RUNS, MOVING, drawings

_SIDE_BY_SIDE = 5  # runs; beyond this each gets a row, not a column
_LONGEST_VALUE = 40  # characters; a recorded profile has thousands
_ROUNDING = 1e-9  # relative
#: The figure that shows a measure of the finding, where that is not the first one.
_SHOWN_BY = {
    **dict.fromkeys(("growth", "last_rms_acceleration", "min_gap"), "amplification"),
    **dict.fromkeys(("throughput", "mean_delay", "min_acceleration"), "measures"),
}
_CAPTIONS = {
    "speeds": "Speeds over time, on shared axes. A long string is shown by a sample.",
    "gaps": "Gaps over time, on shared axes. A gap below zero is a collision.",
    "amplification": (
        "Along each string, over its whole run: the acceleration, the smallest gap, and the ratio "
        "of a vehicle's acceleration to its predecessor's, which is amplification if above 1."
    ),
    "traffic": (
        "The mean speed of all vehicles on the road, and the distribution of time gaps of those "
        f"that had a predecessor and drove above {MOVING:g} m/s, if any did."
    ),
    "measures": "The main measures that differ. The dashed line marks the first run.",
}


def comparison_report(comparison: "Comparison") -> Report:
    entries = comparison.entries
    notices = [Notice(printable(caveat)) for caveat in comparison.caveats]
    notices += not_by_the_law(comparison.table) + _left_out(entries)
    plots = {name: Plot(name, draw(), _CAPTIONS[name]) for name, draw in drawings(entries).items()}
    leading = next((n.values["measure"] for n in comparison.sentences if "measure" in n.values), "")
    first = plots.get(_SHOWN_BY.get(leading, ""), next(iter(plots.values())))
    sections = [
        Section("Settings that differ", _settings(entries, comparison.differing_keys)),
        Section("Measures that differ", [*_measures(entries), plots.pop("measures")]),
        *([Section("What happened", list(plots.values()))] if plots else []),
        Section("Each run", [_runs(comparison), *_findings(entries)]),
        Section("Prediction", _theory(entries)),
    ]
    lead = (
        f"Differences are taken from the first run, “{entries[0].label}”. Each run is a single "
        "draw: where the scenario is random, a difference may be chance."
    )
    finding = Finding(comparison.finding, first)
    return Report(title_of(entries), lead, (), sections, versions(), notices, finding)


def _findings(entries: Sequence[Entry]) -> list[Block]:
    found = ((entry.label, entry.run.finding) for entry in entries[:MOST_RUNS])
    return [Notice(printable(text), label, calm=True) for label, text in found if text]


def _table(
    rows: Sequence[Sequence[Any]], headings: Sequence[str], caption: str, **more: Any
) -> Table:
    """From lists, since a run's label may equal another heading."""
    return Table(pd.DataFrame(rows, columns=list(headings)), caption, max_rows=len(rows), **more)


def _runs(comparison: "Comparison") -> Table:
    rows = [
        [
            _link(entry, comparison.folder),
            printable(entry.run.summary["title"] or entry.run.summary["name"]),
            _controllers(entry),
            "network" if entry.run.on_network else entry.run.summary["road"],
            entry.run.metrics.get("vehicles"),
            entry.run.summary["duration"],
            entry.run.complete,
        ]
        for entry in comparison.entries
    ]
    headings = ["Run", "Scenario", "Controllers", "Road", "Vehicles", "Duration (s)", "Complete"]
    caption = "The runs. A name links to the run's own report, if it has one."
    formats = {"Controllers": "s", "Duration (s)": "g", "Complete": "s"}
    return _table(rows, headings, caption, formats=formats)


def _link(entry: Entry, folder: Path) -> Link | str:
    report = entry.run.report_path
    try:
        target = report and Path(os.path.relpath(report.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return entry.label
    return Link(entry.label, target) if target and target == printable(target) else entry.label


def _controllers(entry: Entry) -> str | None:
    if entry.settings is None:
        return None
    names = (str(name) for key, name in entry.settings.items() if key.endswith(".controller"))
    return ", ".join(dict.fromkeys(names)) or "none"


def _settings(entries: Sequence[Entry], keys: Sequence[str]) -> list[Block]:
    if not keys:
        return [Paragraph("No setting differs among the scenarios that could be read.")]

    def shown(entry: Entry, key: str) -> str:
        if entry.settings is None:
            return "unknown"
        value = entry.settings.get(key)
        text = printable(format_value(value, ".10g"))
        half = _LONGEST_VALUE // 2
        return text if len(text) <= _LONGEST_VALUE else f"{text[:half]} … {text[-half:]}"

    caption = "The settings that differ; a dash marks one that a run does not have."
    labels = [entry.label for entry in entries]
    if len(entries) <= _SIDE_BY_SIDE:
        rows = [[key_label(key), *(shown(entry, key) for entry in entries), key] for key in keys]
        return [_table(rows, ["Setting", *labels, "Key"], caption)]
    if len(keys) <= _SIDE_BY_SIDE:
        rows = [[entry.label, *(shown(entry, key) for key in keys)] for entry in entries]
        return [_table(rows, ["Run", *map(key_label, keys)], caption)]
    rows = []
    for key in keys:
        sharing: dict[str, list[str]] = {}
        for entry in entries:
            sharing.setdefault(shown(entry, key), []).append(entry.label)
        rows += [[key_label(key), value, ", ".join(runs), key] for value, runs in sharing.items()]
    return [_table(rows, ["Setting", "Value", "Runs", "Key"], caption)]


def _left_out(entries: Sequence[Entry]) -> list[Notice]:
    if sum(not entry.why_not_drawn for entry in entries) <= MOST_RUNS:
        return []
    more = f", and that of the measures the first {MOST_ROWS}" if len(entries) > MOST_ROWS else ""
    text = f"The figures show the first {MOST_RUNS} runs{more}. The tables show all."
    return [Notice(text, calm=True)]


def _measures(entries: Sequence[Entry]) -> list[Block]:
    first = entries[0]

    def cell(entry: Entry, name: str) -> str:
        value = labelled(name, entry.run.metrics.get(name))[1]
        change = labelled(name, differences(entry, first)[name])[1]
        if entry is first or value is None or change is None:
            return format_value(value)
        if abs(change) <= _ROUNDING * max(abs(value), 1.0):
            return f"{format_value(value)} (=)"
        return f"{format_value(value)} ({format_value(change, _signed(change))})"

    caption = f"In brackets, the difference from {first.label}. A dash marks what is not defined."
    caption += " Measures that are the same in all runs are left out."
    if not (names := [name for name in LABELS if differs(entries, name)]):
        return [Paragraph("Every measure is the same in all runs.")]
    if len(entries) <= _SIDE_BY_SIDE:
        rows = [[heading(name), *(cell(entry, name) for entry in entries)] for name in names]
        headings = ["Measure", *(entry.label for entry in entries)]
    else:
        names = headlines(entries)
        rows = [[entry.label, *(cell(entry, name) for name in names)] for entry in entries]
        headings = ["Run", *map(heading, names)]
        caption += " results.csv has all the other measures."
    return [_table(rows, headings, caption, formats=dict.fromkeys(headings[1:], "s"))]


def _signed(change: float) -> str:
    return "+,.0f" if abs(change) >= 100 else "+.3g" if abs(change) >= 1e-4 else "+.1e"


def _theory(entries: Sequence[Entry]) -> list[Block]:
    rows = []
    for entry in entries:
        theory = entry.run.summary["theory"]
        reason = theory.get("reason")
        notes = [f"{reason}."] if reason else theory.get("notes") or []
        figures = (theory.get(name) for name in ("peak_gain", "smallest_stable_gap"))
        measured = entry.run.metrics.get("max_amplification")
        rows.append([entry.label, verdict(theory), *figures, measured, " ".join(notes)])
    numbers = ["Peak gain", "Smallest stable time gap (s)", "Largest amplification in SUMO"]
    caption = (
        "What linear theory predicted when each run was made. Its peak gain is of speed, from the "
        "head to the tail at the worst frequency. The amplification is of RMS acceleration, from "
        "one vehicle to the next in this one run, so the two need not be equal."
    )
    formats = dict(zip(numbers, ("#.4g", ".3f", ".3f"), strict=True))
    table = pd.DataFrame(rows, columns=["Run", "Verdict", *numbers, "Notes"])
    table = table.loc[:, (table.notna() & (table != "")).any()]
    formats = {name: spec for name, spec in formats.items() if name in table}
    return [Table(table, caption, formats, len(table))]
