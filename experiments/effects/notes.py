"""What a reader has to know before the numbers, gathered from all runs."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from ..scenario import Scenario
from ..scenario.open_road import arrivals
from .cases import BASELINE, Case
from .wording import Record, listed, percent

_CARRIED = 0.95  # of those due; the rest may just be under way
_PARTICULARS = re.compile(r"'[^']*'|\d+(\.\d+)?|(?<=vehicle)s")


@dataclass(frozen=True)
class _Kind:
    """A run is of this kind if a caveat has the `phrase`, or else if it passes the `test`."""

    note: str
    doubt: str = ""  # stands before its case's number in the finding
    phrase: str = ""
    test: Callable[[Record], bool] = lambda _: False

    def holds(self, run: Record) -> bool:
        return any(map(self.tells, run["caveats"])) or self.test(run)

    def tells(self, caveat: str) -> bool:
        return bool(self.phrase) and self.phrase in caveat


_KINDS = (
    _Kind("Vehicles collided", "with collisions", test=lambda run: bool(run.get("collisions"))),
    _Kind(
        "SUMO teleported vehicles, which shortens their trips,",
        "with teleports",
        test=lambda run: bool(run.get("teleports")),
    ),
    _Kind(
        "The safety envelope, not the law, decided much of the following",
        "with the safety envelope deciding much",
        "The safety envelope, not the law",
    ),
    _Kind(
        "A group got no vehicle, so check its share, vtype, vclass and ids,",
        "with a group that got no vehicle",
        "got no vehicle",
    ),
    _Kind(
        "The entrance, not the road, limited the flow",
        "with the entrance limiting the flow",
        "The entrance limited the flow",
    ),
    _Kind(
        "The road carried about all of the demand, so the throughput says little of its capacity,",
        "with the demand limiting the flow",
        test=lambda run: run.get("arrived_vehicles", 0) >= _CARRIED * (run.get("due") or math.inf),
    ),
    _Kind(
        "The queue reached back to the entrance, a wait that only the delay includes,",
        phrase="The road limited the flow",
    ),
)


def due_in(scenario: Scenario, seed: int) -> int | None:
    """The vehicles that an open road's demand brings after the warm-up."""
    if not (scenario.open_road and scenario.demand and scenario.humans and scenario.duration):
        return None
    due = arrivals(scenario.open_road, scenario.demand, scenario.humans, seed, scenario.duration)
    return sum(arrival.time > scenario.warm_up_end for arrival in due)


def notes_on(cases: Sequence[Case], runs: Sequence[Record], effects: pd.DataFrame) -> list[str]:
    """`runs` are the journal's rows, each with its controller, share and vehicles due."""
    notes = [*_design(cases, len(runs) // len(cases)), *_losses(runs, effects)]
    for kind in _KINDS:
        if struck := [run for run in runs if kind.holds(run)]:
            notes.append(f"{kind.note} {_where(struck, runs)}.")
    others: dict[str, list[tuple[str, Record]]] = defaultdict(list)
    for run in runs:
        for caveat in run["caveats"]:
            if not any(kind.tells(caveat) for kind in _KINDS):
                others[_PARTICULARS.sub("", caveat)].append((caveat, run))
    for found in others.values():
        texts, struck = zip(*found, strict=True)
        example = ", as in the first" if len(set(texts)) > 1 else ""
        notes.append(f"I{_where(struck, runs)[1:]}{example}: {texts[0]}")
    return notes


def doubts_on(runs: Sequence[Record]) -> dict[tuple[str, float], str]:
    """By controller and share: why the law alone did not decide its numbers."""
    found: dict[tuple[str, float], dict[str, None]] = defaultdict(dict)
    for run in runs:
        doubts = [kind.doubt for kind in _KINDS if kind.doubt and kind.holds(run)]
        for doubt in doubts if run["status"] == "ok" else ["with runs that failed"]:
            found[run["controller"], run["share"]][doubt] = None
    return {case: listed(doubts) for case, doubts in found.items()}


def _design(cases: Sequence[Case], seeds: int) -> Iterator[str]:
    if seeds == 1:
        yield "One seed gives no interval: its differences may be chance. Use --seeds 5 or more."
    if others := [group.controller for group in cases[0].scenario.vehicles]:
        yield (
            f"The share that is varied is the first group's, vehicles.0. The rest of the groups "
            f"({', '.join(others)}) drive in every run, also in the baseline."
        )
    group = cases[1].scenario.vehicles[0]
    chosen = {"vtype": group.vtype, "vclass": group.vclass, "ids": group.ids}
    if keys := [f"{key} {', '.join(names)}" for key, names in chosen.items() if names]:
        yield f"The shares are of the vehicles with {listed(keys)}, not of all."
    yield from dict.fromkeys(caveat for case in cases[1:] for caveat in case.scenario.caveats)


def _losses(runs: Sequence[Record], effects: pd.DataFrame) -> Iterator[str]:
    lost = [run for run in runs if run["status"] != "ok"]
    if lost and len(lost) == len(runs):
        yield f"No run has results. The first: {lost[0]['reason']}"
    elif lost:
        yield (
            f"There are no results {_where(lost, runs)}, so their pairs are left out, which may "
            f"flatter the rest. The first: {lost[0]['reason']}"
        )
    most = effects.groupby(["controller", "share"])["pairs"].transform("max")
    measured = effects["measure"].isin(effects.query("pairs > 0")["measure"])
    if lacking := dict.fromkeys(effects.loc[measured & (effects["pairs"] < most), "measure"]):
        yield f"Some runs have no {listed(lacking)}, so fewer pairs count there."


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
