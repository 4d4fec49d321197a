"""What theory expects of the capacity, set against the counts in SUMO."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ...evidence.frames import furthest, one_row, where
from ...reporting import Claim, Tolerance, grouped
from .findings import CapacityFindings
from .setups import DC, EQUAL, FLEETS, ORIGINAL, SPEED

_CLOSE = Tolerance.relative(0.01)
_SAMPLED = Tolerance.relative(0.02)  # a mean of a few short queues also has a sampling error


def claims(findings: CapacityFindings) -> list[Claim]:
    groups = {"Capacity": _capacity(findings), "The measurement": _checks(findings.runs)}
    return grouped(groups)


def _capacity(findings: CapacityFindings) -> Iterator[Claim]:
    means = findings.means.rename(columns={"mean": "sumo"})
    yield _flow("No vehicle equipped", one_row(means, fleet=DC, share=0.0), _CLOSE)
    for name, fleet in FLEETS.items():
        yield _flow(f"{fleet.title}: all equipped", one_row(means, fleet=name, share=1.0), _CLOSE)
    for name in (DC, ORIGINAL):
        worst = furthest(where(means, fleet=name).query("runs > 1"), "sumo", "theory")
        statement = f"the mixed share furthest from the curve, {100 * worst['share']:g} %"
        yield _flow(f"{FLEETS[name].title}: {statement}", worst, _SAMPLED)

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
    ratios = (sumo[EQUAL] / sumo[DC]).dropna().to_numpy()
    yield Claim(
        "At an equal gap, the original carries as much as DC-CACC",
        theory=1.0,
        sumo=ratios[np.abs(ratios - 1).argmax()],
        tolerance=_CLOSE,
        unit=f"ratio, the furthest of {len(ratios)} shares",
        number_format=".4f",
    )


def _checks(runs: pd.DataFrame) -> Iterator[Claim]:
    statement = f"Each queue against the theory for its own order: the worst of {len(runs)}"
    yield _flow(statement, furthest(runs, "sumo", "theory"), _CLOSE)
    yield Claim(
        "Every vehicle passes the detector at the free speed",
        theory=SPEED,
        sumo=furthest(runs.assign(free=SPEED), "furthest_speed", "free")["furthest_speed"],
        tolerance=_CLOSE,
        unit="furthest speed, m/s",
        number_format=".2f",
    )
    yield Claim(
        "No gap closes, although the safety envelope is off",
        theory=0,
        sumo=int((runs["min_gap"].to_numpy() <= 0).sum()),
        unit=f"queues with a collision, of {len(runs)}",
    )


def _flow(statement: str, row: dict[str, float], tolerance: Tolerance) -> Claim:
    return Claim(
        statement, None, row["theory"], row["sumo"], tolerance, "veh/h", number_format=",.0f"
    )
