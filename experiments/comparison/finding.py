"""A comparison in a few sentences: what differs between the runs, and the measure that matters."""

from collections import Counter
from collections.abc import Sequence

from ...controllers.notes import Note, joined, note
from ..findings.answer import MEASURES
from ..runs.metrics.labels import LABELS
from ..scenario.key_words import key_words, value_words
from .entries import Entry
from .settings import differing_keys
from .table import verdict

#: Where the runs' answers have no measure in common, these metrics stand in.
_METRICS = {
    "throughput": "throughput",
    "mean_delay": "mean delay",
    "min_acceleration": "hardest braking",
    "min_gap": "smallest gap",
    "mean_speed": "mean speed",
}
#: The settings that are named first, by how their keys end.
_FIRST = ("road.kind", "controller", "time_gap", "share", "v2v.delay", "count")
_MOST_SETTINGS, _MOST_RUNS, _MOST_MEASURES = 4, 3, 2
_UNFINISHED = {"leader.too-short", "recovery.so-far", "recovery.unsettled", "roadside.too-short"}
_LONGEST_VALUE = 24  # characters


def finding_of(entries: Sequence[Entry]) -> list[Note]:
    found = _differences(entries)
    if collided := [f"“{each.label}”" for each in entries if each.run.metrics.get("collisions")]:
        found.append(note("compare.collided", runs=collided))
    if unfinished := [f"“{each.label}”" for each in entries if _said(each) & _UNFINISHED]:
        found.append(note("compare.unfinished", runs=unfinished))
    if doubtful := [f"“{each.label}”" for each in entries if "step.doubtful" in _said(each)]:
        found.append(note("compare.coarse", runs=doubtful))
    if any(entry.run.on_network for entry in entries):
        return [*found, note("compare.chance"), *_measures(entries)]
    return [*found, *_measures(entries), *_theory(entries)]


def _said(entry: Entry) -> set[str]:
    return {each["code"] for each in entry.run.summary.get("answer", {}).get("sentences", [])}


def title_of(entries: Sequence[Entry]) -> str:
    keys = _main_keys(entries)[0]
    if not 0 < len(keys) <= _MOST_SETTINGS:
        return note("compare.title", count=len(entries)).text
    names = dict.fromkeys(key_words(key)[0] for key in keys)
    return note("compare.title-by", count=len(entries), settings=list(names)).text


def _main_keys(entries: Sequence[Entry]) -> tuple[list[str], list[str]]:
    """The keys that all runs have with different values, and the tables that only some have.

    A parameter that only one of two laws has is part of the difference between these laws.
    """
    known = [entry.settings for entry in entries if entry.settings is not None]
    keys, tables = [], []
    for key in differing_keys(known):
        table = key.partition(".")[0]
        if not all(any(name.partition(".")[0] == table for name in own) for own in known):
            tables += [table] if "." in key and "/" not in key else []
            keys += [] if table in tables else [key]
        elif all(key in own for own in known) or ".params." not in key:
            keys.append(key)
    keys.sort(key=lambda key: next((n for n, end in enumerate(_FIRST) if key.endswith(end)), 99))
    return keys, list(dict.fromkeys(tables))


def _differences(entries: Sequence[Entry]) -> list[Note]:
    if any(entry.settings is None for entry in entries):
        return []
    keys, tables = _main_keys(entries)
    parts = [_setting(entries, key) for key in keys[:_MOST_SETTINGS]]
    parts += [note("compare.table", name=name) for name in tables[:_MOST_SETTINGS]]
    if more := len(keys) + len(tables) - len(parts):
        parts.append(note("compare.more", count=more))
    return [note("compare.differ", settings=parts) if parts else note("compare.same-settings")]


def _setting(entries: Sequence[Entry], key: str) -> Note | str:
    given = ((entry.settings or {}).get(key) for entry in entries)
    values = ["none" if value is None else value_words(key, value) for value in given]
    name = key if "/" in key else key_words(key)[0]
    if len(values) > _MOST_RUNS or max(map(len, values)) > _LONGEST_VALUE:
        return name
    values = [{"True": "on", "False": "off"}.get(value, value) for value in values]
    pair = note("compare.against", first=values[0], second=values[-1])
    return note("compare.setting", name=name, values=pair if len(values) == 2 else joined(values))


def _measures(entries: Sequence[Entry]) -> list[Note]:
    """The first ones that every run has, and that are not the same in all."""
    traffic = {entry.run.on_network for entry in entries}
    skipped = {"min_acceleration", "min_gap"} if traffic == {True} else {"throughput"}
    answers = [entry.run.summary.get("answer", {}).get("measures", {}) for entry in entries]
    candidates = [(key, *MEASURES[key], [own.get(key) for own in answers]) for key in MEASURES]
    candidates += [
        (key, name, LABELS[key][1], [entry.run.metrics.get(key) for entry in entries])
        for key, name in _METRICS.items()
        if key not in skipped
    ]
    common = [candidate for candidate in candidates if None not in candidate[-1]]
    found = []
    for key, name, unit, values in common:
        amounts = [f"{_rounded(value)} {unit}".strip() for value in values]
        if len(set(amounts)) == 1:
            continue
        parts = [
            note("compare.value", amount=amount, run=entry.label)
            for amount, entry in zip(amounts, entries, strict=True)
        ]
        if len(entries) <= _MOST_RUNS:
            found.append(note("compare.measure", measure=key, name=name, values=parts))
        else:
            low, high = (parts[values.index(end(values))] for end in (min, max))
            found.append(note("compare.range", measure=key, name=name, low=low, high=high))
    return found[:_MOST_MEASURES] or [note("compare.equal" if common else "compare.nothing-common")]


def _rounded(value: float) -> str:
    """Three significant digits, but no more than three decimals: the rest is no difference."""
    decimals = 0 if isinstance(value, int) else sum(abs(value) < size for size in (100, 10, 1))
    return f"{value:z,.{decimals}f}".replace("-", "−")


def _theory(entries: Sequence[Entry]) -> list[Note]:
    """Only if its verdicts differ."""
    predicted = [entry for entry in entries if entry.run.summary["theory"].get("predicted")]
    verdicts = {entry.label: verdict(entry.run.summary["theory"]) for entry in predicted}
    counts = Counter(verdicts.values())
    if len(counts) < 2:
        return []
    parts = [note("compare.verdict", run=run, verdict=own) for run, own in verdicts.items()]
    if len(entries) > _MOST_RUNS:
        parts = [note("compare.count", count=count, verdict=own) for own, count in counts.items()]
    return [note("compare.theory", verdicts=parts)]
