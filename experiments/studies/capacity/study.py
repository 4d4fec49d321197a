"""What theory expects of the capacity, set against the counts in SUMO."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...measurement.claims import Claim, Tolerance
from ...measurement.frames import furthest, one_row, where
from ...reports.kit import BLUE, GREEN, VERMILLION, new_figure
from ...reports.kit.panels import finish, guide, markers
from ..definition import Findings, Study
from . import measuring, setups
from .setups import DC, EQUAL, FLEETS, ORIGINAL, SPEED

_CLOSE = Tolerance.relative(0.01)
_SAMPLED = Tolerance.relative(0.02)  # a mean of a few short queues also has a sampling error
_FLOW = "veh/h", ",.0f"
#: Colour, marker, and the shift in % of share that keeps the bars from hiding each other.
_STYLES = {DC: (BLUE, "o", -2), ORIGINAL: (VERMILLION, "s", 0), EQUAL: (GREEN, "x", 2)}


def claims(found: Findings) -> dict[str, Iterator[Claim]]:
    means = found["capacity"].rename(columns={"mean": "sumo"})
    return {"Capacity": _capacity(means), "The measurement": _checks(found["runs"])}


def _capacity(means: pd.DataFrame) -> Iterator[Claim]:
    yield Claim.of("No vehicle equipped", one_row(means, fleet=DC, share=0.0), _CLOSE, *_FLOW)
    for name, fleet in FLEETS.items():
        full = one_row(means, fleet=name, share=1.0)
        yield Claim.of(f"{fleet.title}: all equipped", full, _CLOSE, *_FLOW)
    for name in (DC, ORIGINAL):
        worst = furthest(where(means, fleet=name).query("runs > 1"))
        statement = f"the mixed share furthest from the curve, {100 * worst['share']:g} %"
        yield Claim.of(f"{FLEETS[name].title}: {statement}", worst, _SAMPLED, *_FLOW)

    theory, sumo = (
        means.pivot(index="share", columns="fleet", values=source) for source in ("theory", "sumo")
    )
    for statement, holds in {
        "Under both laws, capacity rises with every step in share": (
            lambda table: (np.diff(table[[DC, ORIGINAL]], axis=0) > 0).all()
        ),
        "With DC-CACC, each step in share brings more than the one before": (
            lambda table: (np.diff(table[DC], 2) > 0).all()
        ),
        "At the paper's gaps, DC-CACC carries more than the original at every share above zero": (
            lambda table: (table[DC] > table[ORIGINAL]).iloc[1:].all()
        ),
    }.items():
        yield Claim(statement, theory=holds(theory), sumo=holds(sumo))
    ratios = pd.DataFrame({"sumo": sumo[EQUAL] / sumo[DC], "theory": 1.0}).dropna()
    statement = "At an equal gap, the original carries as much as DC-CACC"
    unit = f"ratio, the furthest of {len(ratios)} shares"
    yield Claim.of(statement, furthest(ratios), _CLOSE, unit, ".4f")


def _checks(runs: pd.DataFrame) -> Iterator[Claim]:
    statement = f"Each queue against the theory for its own order: the worst of {len(runs)}"
    yield Claim.of(statement, furthest(runs), _CLOSE, *_FLOW)
    speeds = furthest(runs.assign(sumo=runs["furthest_speed"], theory=SPEED))
    statement = "Every vehicle passes the detector at the free speed"
    yield Claim.of(statement, speeds, _CLOSE, "furthest speed, m/s", ".2f")


def figures(found: Findings) -> dict[str, Figure]:
    figure, ((flow, error),) = new_figure(1, 2, height=3.3, sharex=True, width_ratios=[3, 2])
    guide(error, 0.0)
    for name, (colour, marker, shift) in _STYLES.items():
        if name != EQUAL:  # its curve is DC-CACC's
            curve = where(found["capacity-theory"], fleet=name)
            flow.plot(100 * curve["share"], curve["theory"], color=colour)
        means = where(found["capacity"], fleet=name)
        share, mean, high, theory = means[["share", "mean", "high", "theory"]].to_numpy().T
        style = markers(colour, marker, elinewidth=0.8, capsize=2)
        flow.errorbar(100 * share, mean, high - mean, label=FLEETS[name].title, **style)
        excess, half = 100 * (mean / theory - 1), 100 * (high - mean) / theory
        error.errorbar(100 * share + shift, excess, half, **style)
    flow.set(xlabel="Market share [%]", ylabel="Capacity [veh/h]")
    error.set(xlabel="Market share [%]", ylabel="SUMO − theory [%]", xticks=range(0, 101, 20))
    flow.legend(loc="upper left")
    return {"capacity": finish(figure, [flow, error])}


_FACTS = {**vars(setups), "measuring": measuring}
STUDY = Study(
    "capacity", measuring.compute, Path(__file__).with_name("page.md"), claims, figures, _FACTS
)
