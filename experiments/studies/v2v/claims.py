"""What theory predicts for the two laws, each set against what SUMO did."""

from collections.abc import Iterator

import pandas as pd

from ...measurement.claims import Claim, Tolerance
from ...measurement.frames import furthest, one_row, where
from ..dc_cacc.stability import gain_margin
from ..definition import Findings
from .outage import SHORT
from .setups import DELAYS, FIXED, FOLLOWERS, LAW, LAWS, MATCHED, SPEED, STEP, VARIANTS

_CLOSE = Tolerance.relative(0.01)
_GAIN = _CLOSE, "", ".4f"


def claims(found: Findings) -> dict[str, Iterator[Claim]]:
    return {
        "Delay": _delay(found),
        "Loss": _loss(found["gains-unlinked"]),
        "An outage behind a steady leader": _outage(found["outage-runs"]),
    }


def _delay(found: Findings) -> Iterator[Claim]:
    peaks, gains, runs = found["gains-peak"], found["gains"], found["delay-runs"]
    for variant, name in VARIANTS.items():
        own = where(peaks, variant=variant)
        longest = {
            source: own.loc[own[source] <= 1 + margin, "delay"].max()
            for source, margin in (("theory", 0.0), ("sumo", gain_margin(STEP)))
        }
        statement = f"{name}: the longest of the delays tried at which it is string stable"
        yield Claim.of(statement, longest, None, "s", ".1f")
    for variant, name in VARIANTS.items():
        peak = one_row(peaks, variant=variant, delay=max(DELAYS))
        yield Claim.of(f"{name}: peak gain at a delay of {max(DELAYS):g} s", peak, *_GAIN)
    statement = f"Of all {len(gains)} gains, the one furthest from theory"
    yield Claim.of(statement, furthest(gains), *_GAIN)
    statement = f"{VARIANTS[MATCHED]}: a dip in speed shrinks along the string at every delay"
    # The peak gains bound the ratio of RMS accelerations, for any disturbance.
    largest = {
        "theory": where(peaks, variant=MATCHED)["theory"].max() ** FOLLOWERS,
        "sumo": where(runs, variant=MATCHED)["amplification"].max(),
    }
    yield Claim.of(statement, largest, Tolerance.at_most(), "largest amplification", ".3f")


def _loss(unlinked: pd.DataFrame) -> Iterator[Claim]:
    for law, name in LAWS.items():
        largest = one_row(where(unlinked, variant=law).nlargest(1, "theory"))
        yield Claim.of(f"{name}: largest gain with every message lost", largest, *_GAIN)
    stable = {source: all(unlinked[source] <= 1) for source in ("theory", "sumo")}
    yield Claim.of("With every message lost, both laws are string stable", stable)


def _outage(runs: pd.DataFrame) -> Iterator[Claim]:
    run = one_row(runs, variant=FIXED, vehicles=SHORT, envelope=False)
    for what, column, time_gap in (
        ("widens to the fallback's", "gap_in_outage", LAW.fallback_time_gap),
        ("returns to the linked one", "gap_afterwards", LAW.time_gap),
    ):
        gap = {"theory": LAW.standstill + time_gap * SPEED, "sumo": run[column]}
        yield Claim.of(f"{SHORT} DC-CACC vehicles: the last gap {what}", gap, _CLOSE, "m", ".2f")
