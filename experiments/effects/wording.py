"""Effects in words, for the terminal and the report alike."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from ...controllers.notes import joined, number
from ..measurement.intervals import CONFIDENCE
from ..runs.metrics.labels import LABELS, heading
from .cases import BASELINE
from .differences import HIGHER, LOWER, NO_INTERVAL, NO_PAIRS, UNCLEAR

Record = Mapping[Any, Any]

_LEADING = {"throughput": "throughput", "mean_delay": "delay"}
_VERBS = {HIGHER: "raises", LOWER: "lowers"}


def percent(*shares: float) -> str:
    return f"{joined(f'{100 * share:g}' for share in shares)}\u00a0%"


def cell(row: Record) -> str:
    """A row of the effects, with what qualifies its number before it."""
    if row["verdict"] == NO_PAIRS:
        return NO_PAIRS
    text = number(row["difference"], "+")
    if row["verdict"] == NO_INTERVAL:
        return f"{'one seed' if row['pairs'] == 1 else 'seeds alike'}, no interval: {text}"
    if row["low"] == row["high"]:
        return _without_difference(row)
    text += f" ({_interval(row)})"
    return f"{UNCLEAR}: {text}" if row["verdict"] == UNCLEAR else text


def _without_difference(row: Record) -> str:
    """A few seeds without an incident do not show that there are none."""
    seeds = row["pairs"]
    if row["measure"] not in ("collisions", "teleports") or row["mean"]:
        return f"no difference in {seeds} seeds"
    most = 1 - ((1 - CONFIDENCE) / 2) ** (1 / seeds)  # Clopper and Pearson's bound
    return f"none in {seeds} seeds; up to {100 * most:.2g}\u00a0% of runs may have one"


def table_of(runs: pd.DataFrame, effects: pd.DataFrame, measures: Sequence[str]) -> pd.DataFrame:
    """As text: the baseline's means, and below them each case's differences."""
    means = runs.loc[runs["controller"] == BASELINE, list(measures)].astype(float).mean()
    rows = [[BASELINE, percent(0), *("–" if pd.isna(mean) else number(mean) for mean in means)]]
    cases: dict[tuple[str, float], dict[str, str]] = defaultdict(dict)
    for row in effects.to_dict("records"):
        cases[row["controller"], row["share"]][row["measure"]] = cell(row)
    rows += [[name, percent(at), *map(own.get, measures)] for (name, at), own in cases.items()]
    return pd.DataFrame(rows, columns=["Controller", "Share", *map(heading, measures)])


def finding(effects: pd.DataFrame, doubts: Mapping[tuple[str, float], str]) -> str:
    """Throughput and delay at the largest share, and the smaller shares that go the other way.

    `doubts` has what a reader must know first about a controller at a share.
    """
    rows = [row for row in effects.to_dict("records") if row["measure"] in _LEADING]
    paired = [row for row in rows if row["pairs"]]
    if not paired:
        return "No pair of runs came to its end, so no effect was measured."
    top = max(row["share"] for row in paired)
    sentences, opening = [], f"At a share of {percent(top)}, "
    if all(row["pairs"] == 1 for row in paired):
        sentences.append(
            "One seed gives no interval: what follows may be chance, and is no effect."
        )
    if doubt := doubts.get((BASELINE, 0.0)):
        sentences.append(f"The baseline ran {doubt}.")
    for name in dict.fromkeys(row["controller"] for row in rows):
        own = [row for row in rows if row["controller"] == name]
        last = [row for row in own if row["share"] == top]
        doubt = f", {doubts[name, top]}," if (name, top) in doubts else ""
        clauses = " and ".join(map(_clause, last))
        if all(row["verdict"] == UNCLEAR for row in last):
            clauses = clauses.replace("and has no clear effect on", "or")
        sentence = f"{opening}{name}{doubt} {clauses}"
        turns = [turn for row in last for turn in _turns(row, own, doubts)]
        sentences.append(f"{sentence}; it {joined(turns)}." if turns else f"{sentence}.")
        opening = ""
    if any(row["share"] == top and not math.isnan(row["low"]) for row in rows):
        sentences.append("The ranges are 95\u00a0% intervals.")
    return " ".join(sentences)


def _interval(row: Record) -> str:
    return f"{number(row['low'], '+')} to {number(row['high'], '+')}"


def _clause(row: Record) -> str:
    what, unit, verdict = _LEADING[row["measure"]], LABELS[row["measure"]][1], row["verdict"]
    if verdict == NO_PAIRS:
        return f"has no pair of runs for {what}"
    if verdict == UNCLEAR:
        return f"has no clear effect on {what} ({_interval(row)}\u00a0{unit})"
    if verdict == NO_INTERVAL:
        seeds = "in one seed" if row["pairs"] == 1 else "in seeds that came out alike"
        return f"differs in {what}, {seeds}, by {number(row['difference'], '+')}\u00a0{unit}"
    low, high = sorted((abs(row["low"]), abs(row["high"])))
    size = f"{number(abs(row['difference']))}\u00a0{unit} ({number(low)} to {number(high)})"
    return f"{_VERBS[verdict]} {what} by {size}"


def _turns(
    last: Record, own: Sequence[Record], doubts: Mapping[tuple[str, float], str]
) -> list[str]:
    """The clear effects at smaller shares that the one at the largest does not suggest."""
    found = []
    for verdict, verb in _VERBS.items():
        alike = (r for r in own if (r["measure"], r["verdict"]) == (last["measure"], verdict))
        if verdict != last["verdict"] and (shares := [row["share"] for row in alike]):
            doubted = any((last["controller"], share) in doubts for share in shares)
            what = f"{verb} {_LEADING[last['measure']]} at {percent(*shares)}"
            found.append(f"{what} (see the notes)" if doubted else what)
    return found
