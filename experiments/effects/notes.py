"""What a reader has to know before the numbers, gathered from all runs."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from ...controllers.notes import Note, joined, note
from ...coupling.watch import is_overruled
from ..scenario import Scenario
from ..scenario.open_road import arrivals
from ..sweeps.measuring import notes_in
from .cases import BASELINE, Case
from .wording import Record, percent

_CARRIED = 0.95  # of those due; the rest may just be under way
#: The notes of single runs that have a note of their own here, by its name.
_GATHERED = {
    "traffic.empty-group": "empty-group",
    "traffic.entrance-limited": "entrance-limited",
    "traffic.road-limited": "road-limited",
    "run.law-displaced": "overruled",
}
_NO_DOUBT = "road-limited"  # the road is what is measured


def _troubles(run: Record) -> list[str]:
    """What kept the law alone from deciding this run, by the names in the table `effect`."""
    found = {
        "collided": run.get("collisions"),
        "teleported": run.get("teleports"),
        "overruled": is_overruled(run.get("envelope_share")),
        "demand-limited": run.get("arrived_vehicles", 0) >= _CARRIED * (run.get("due") or math.inf),
    }
    noted = [_GATHERED[each.code] for each in notes_in(run) if each.code in _GATHERED]
    return list(dict.fromkeys([name for name, holds in found.items() if holds] + noted))


def due_in(scenario: Scenario, seed: int) -> int | None:
    """The vehicles that an open road's demand brings after the warm-up."""
    if not (scenario.open_road and scenario.demand and scenario.humans and scenario.duration):
        return None
    due = arrivals(scenario.open_road, scenario.demand, scenario.humans, seed, scenario.duration)
    return sum(arrival.time > scenario.warm_up_end for arrival in due)


def notes_on(cases: Sequence[Case], runs: Sequence[Record], effects: pd.DataFrame) -> list[Note]:
    """`runs` are the journal's rows, each with its controller, share and vehicles due."""
    notes = [*_design(cases, len(runs) // len(cases)), *_losses(runs, effects)]
    troubled: dict[str, list[Record]] = defaultdict(list)
    others: dict[str, list[tuple[Note, Record]]] = defaultdict(list)
    for run in runs:
        for name in _troubles(run):
            troubled[name].append(run)
        for code, each in {each.code: each for each in notes_in(run)}.items():
            if code not in _GATHERED:
                others[code].append((each, run))
    for name, struck in troubled.items():
        notes.append(note(f"effect.{name}", where=_where(struck, runs)))
    for found in others.values():
        own, struck = zip(*found, strict=True)
        code = "effect.other" if all(each == own[0] for each in own) else "effect.others"
        notes.append(note(code, where=_where(struck, runs), example=own[0]))
    return notes


def doubts_on(runs: Sequence[Record]) -> dict[tuple[str, float], str]:
    """By controller and share: why the law alone did not decide its numbers."""
    found: dict[tuple[str, float], dict[Note, None]] = defaultdict(dict)
    for run in runs:
        for name in _troubles(run) if run["status"] == "ok" else ["failed"]:
            if name != _NO_DOUBT:
                found[run["controller"], run["share"]][note(f"doubt.{name}")] = None
    return {case: joined(doubts) for case, doubts in found.items()}


def _design(cases: Sequence[Case], seeds: int) -> Iterator[Note]:
    if seeds == 1:
        yield note("effect.one-seed")
    if others := [group.controller for group in cases[0].scenario.vehicles]:
        yield note("effect.other-groups", laws=others)
    group = cases[1].scenario.vehicles[0]
    chosen = {"vtype": group.vtype, "vclass": group.vclass, "ids": group.ids}
    if keys := [f"{key} {', '.join(names)}" for key, names in chosen.items() if names]:
        yield note("effect.narrowed", keys=keys)
    yield from dict.fromkeys(each for case in cases[1:] for each in case.scenario.notes)


def _losses(runs: Sequence[Record], effects: pd.DataFrame) -> Iterator[Note]:
    if lost := [run for run in runs if run["status"] != "ok"]:
        code = "effect.no-results" if len(lost) == len(runs) else "effect.lost"
        yield note(code, where=_where(lost, runs), reason=lost[0]["reason"])
    most = effects.groupby(["controller", "share"])["pairs"].transform("max")
    measured = effects["measure"].isin(effects.query("pairs > 0")["measure"])
    if lacking := dict.fromkeys(effects.loc[measured & (effects["pairs"] < most), "measure"]):
        yield note("effect.fewer-pairs", measures=list(lacking))


def _where(struck: Sequence[Record], runs: Sequence[Record]) -> str:
    if len(struck) == len(runs):
        return "in every run"
    shares: dict[str, dict[float, None]] = defaultdict(dict)
    for run in struck:
        shares[run["controller"]][run["share"]] = None
    every = {run["share"] for run in runs} - {0.0}
    places = (
        f"the {BASELINE}"
        if name == BASELINE
        else f"{name} at {'every share' if len(own) == len(every) > 1 else percent(*own)}"
        for name, own in shares.items()
    )
    return f"in {len(struck)} of {len(runs)} runs ({'; '.join(places)})"
