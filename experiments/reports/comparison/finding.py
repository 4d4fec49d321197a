"""A comparison's result in a few sentences."""

from collections import Counter
from collections.abc import Sequence

from ...comparison.entries import Entry
from ...comparison.table import verdict
from ...runs.metrics.labels import LABELS, labelled
from ..kit import format_value
from ..kit.words import joined

#: Of those that all runs have, two are told: first those that differ.
_IN_TRAFFIC = ("throughput", "mean_delay", "mean_speed")
_IN_STRINGS = ("min_acceleration", "min_gap", "mean_speed")
_IN_BOTH = ("mean_speed", "min_gap")
_MOST_NAMED = 3  # runs


def finding_text(entries: Sequence[Entry]) -> str:
    traffic = [entry.run.on_network for entry in entries]
    wanted = _IN_TRAFFIC if all(traffic) else _IN_BOTH if any(traffic) else _IN_STRINGS
    known = [n for n in wanted if all(e.run.metrics.get(n) is not None for e in entries)]
    known.sort(key=lambda n: len({format_value(e.run.metrics[n]) for e in entries}) == 1)
    parts = [_measure(entries, name) for name in known[:2]]
    parts = parts or ["The runs have none of the main measures in common."]
    if any(traffic):
        chance = "Each run is a single seed, so any difference between them may be chance."
        return " ".join([chance, *parts])
    return " ".join([*parts, _theory(entries)]).strip()


def _measure(entries: Sequence[Entry], name: str) -> str:
    label, unit, _ = LABELS[name]
    label = label.partition(",")[0]

    def amount(entry: Entry) -> str:
        return f"{format_value(labelled(name, entry.run.metrics[name])[1])} {unit}".strip()

    if len(set(map(amount, entries))) == 1:
        return f"{label} is {amount(entries[0])} in every run."
    if len(entries) <= _MOST_NAMED:
        return f"{label} is {joined(f'{amount(entry)} in “{entry.label}”' for entry in entries)}."
    low, *_, high = sorted(entries, key=lambda entry: entry.run.metrics[name] or 0.0)
    ends = (f"{amount(entry)} in “{entry.label}”" for entry in (low, high))
    return f"{label} ranges from {' to '.join(ends)}."


def _theory(entries: Sequence[Entry]) -> str:
    predicted = [entry for entry in entries if entry.run.summary["theory"].get("predicted")]
    verdicts = {entry.label: verdict(entry.run.summary["theory"]) for entry in predicted}
    counts = Counter(verdicts.values())
    if not counts:
        return ""
    if list(counts.values()) == [len(entries)]:
        return f"By linear theory, every run is {next(iter(counts))}."
    if len(entries) <= _MOST_NAMED:
        return f"By linear theory, {joined(f'“{run}” is {own}' for run, own in verdicts.items())}."
    parts = (f"{n} {'is' if n == 1 else 'are'} {own}" for own, n in counts.items())
    return f"By linear theory, {joined(parts)}."
