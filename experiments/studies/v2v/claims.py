"""What is expected of the two laws, each set against what SUMO did."""

from collections.abc import Iterator

import pandas as pd

from ...measurement.claims import Claim, Tolerance
from ...measurement.frames import furthest, one_row, where
from ..dc_cacc.stability import gain_margin
from ..definition import Findings
from .manoeuvres import BRAKING, BURSTS, EARLY_OUTAGE, LOSSES, OUTAGES, PERFECT
from .outage import LONG, SHORT
from .setups import DELAYS, FIXED, LAW, LAWS, MATCHED, ORIGINAL, SPEED, STEP, VARIANTS

_CLOSE, _AT_MOST = Tolerance.relative(0.01), Tolerance.at_most()
_GAIN = _CLOSE, "", ".4f"
_GENTLE = 3.5  # m/s², the customary limit on an ACC's braking at motorway speed


def claims(found: Findings) -> dict[str, Iterator[Claim]]:
    return {
        f"Emergency stop: {LONG} vehicles, whose leader brakes at {BRAKING:g} m/s²": _stops(found),
        "Delay": _delay(found),
        "Loss": _loss(found),
        "An outage behind a steady leader": _outage(found["outage-runs"]),
    }


def _collisions(statement: str, runs: pd.DataFrame, why: str = "") -> Claim:
    unit = f"runs with a collision, of {len(runs)}"
    colliding = sum(runs["collisions"] > 0)
    return Claim(statement, theory=0, sumo=colliding, unit=unit, known_difference=why)


def _either_way(what: str, runs: pd.DataFrame) -> Iterator[Claim]:
    for word, envelope in (("With", True), ("Without", False)):
        yield _collisions(f"{word} the envelope, {what}", where(runs, envelope=envelope))


def _stops(found: Findings) -> Iterator[Claim]:
    def runs(law: str, envelope: bool, *links: str) -> pd.DataFrame:
        own = where(found["stop-runs"], variant=law, envelope=envelope)
        return own.loc[own["link"].isin(links)]

    for what, own in {
        "DC-CACC does not collide under 50 % burst loss": runs(FIXED, True, *BURSTS),
        "DC-CACC does not collide in a total outage": runs(FIXED, True, *OUTAGES),
        "the original CACC collides in neither case": runs(ORIGINAL, True, *BURSTS, *OUTAGES),
    }.items():
        yield _collisions(f"With the envelope, {what}", own)
    yield _collisions(
        "Without the envelope, neither law collides while the link is sound",
        where(found["stop-runs"], envelope=False, link=PERFECT),
    )
    yield _collisions(
        "Without the envelope, DC-CACC does not collide under burst loss or in an outage",
        runs(FIXED, False, *BURSTS, *OUTAGES),
        # The short gap explains no collision of a string that had already fallen back.
        "" if any(runs(FIXED, False, EARLY_OUTAGE)["collisions"]) else "short gap",
    )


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
    largest = {"theory": 1.0, "sumo": where(runs, variant=MATCHED)["amplification"].max()}
    yield Claim.of(statement, largest, _AT_MOST, "largest amplification", ".3f")
    yield _collisions("No delay makes the dip end in a collision", runs)


def _loss(found: Findings) -> Iterator[Claim]:
    yield from _either_way("no loss makes the dip end in a collision", found["loss-runs"])
    unlinked = found["gains-unlinked"]
    for law, name in LAWS.items():
        largest = one_row(where(unlinked, variant=law).nlargest(1, "theory"))
        yield Claim.of(f"{name}: largest gain with every message lost", largest, *_GAIN)
    statement = "With every message lost, both laws are string stable"
    largest = {"theory": 1.0, "sumo": unlinked["sumo"].max()}
    yield Claim.of(statement, largest, _AT_MOST, "largest gain", ".4f")

    changes = where(found["loss-differences"], envelope=True, measure="amplification")
    changes = changes.loc[changes["loss"].isin(LOSSES)]
    yield Claim(
        "Under loss, DC-CACC amplifies the dip no more than the original CACC",
        theory=0,
        sumo=sum(changes["low"] > 0),
        unit=f"links, of {len(changes)}, whose paired confidence interval says that it does",
    )
    means = where(found["loss-means"], variant=FIXED, envelope=True, measure="fallback_share")
    shares = means.pivot(index="loss", columns="kind", values="mean").loc[list(LOSSES)]
    statement = (
        "Bursts cost at least as much time in fallback as independent loss of the same share"
    )
    excess = {"theory": 0.0, "sumo": 100 * (shares["burst"] - shares["independent"]).min()}
    yield Claim.of(statement, excess, Tolerance.at_least(), "smallest excess, % of the time", ".1f")


def _outage(runs: pd.DataFrame) -> Iterator[Claim]:
    bare = {n: one_row(runs, variant=FIXED, vehicles=n, envelope=False) for n in (SHORT, LONG)}
    for what, column, time_gap in (
        ("widens to the fallback's", "gap_in_outage", LAW.fallback_time_gap),
        ("returns to the linked one", "gap_afterwards", LAW.time_gap),
    ):
        gap = {"theory": LAW.standstill + time_gap * SPEED, "sumo": bare[SHORT][column]}
        yield Claim.of(f"{SHORT} DC-CACC vehicles: the last gap {what}", gap, _CLOSE, "m", ".2f")
    statement = "No chatter: each vehicle falls back once and returns once"
    yield Claim(statement, theory=2, sumo=max(runs["most_switches"]), unit="most switches")
    for size, run in bare.items():
        statement = f"{size} DC-CACC vehicles, without the envelope: the fallback is gentle"
        braking = {"theory": _GENTLE, "sumo": -run["min_acceleration"]}
        yield Claim.of(statement, braking, _AT_MOST, "hardest braking, m/s²", ".2f")
    yield from _either_way("the outage causes no collision", runs)
