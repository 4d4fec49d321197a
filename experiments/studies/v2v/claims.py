"""What is expected of the two laws, each set against what SUMO did."""

from collections.abc import Iterator

import pandas as pd

from ...measurement.claims import Claim, Tolerance, grouped
from ...measurement.frames import furthest, one_row, where
from ..dc_cacc.claims import GAIN_TOLERANCE
from ..dc_cacc.stability import gain_margin
from .findings import V2vFindings
from .manoeuvres import BRAKING, BURSTS, EARLY_OUTAGE, LOSSES, OUTAGES, PERFECT
from .outage import LONG, SHORT
from .setups import DELAYS, FIXED, LAW, LAWS, MATCHED, ORIGINAL, STEP, VARIANTS, steady_gap

_GAIN = Tolerance.relative(GAIN_TOLERANCE)
_GAP = Tolerance.relative(0.01)
_GENTLE = 3.5  # m/s², the customary limit on an ACC's braking at motorway speed


def claims(findings: V2vFindings) -> list[Claim]:
    groups = {
        f"Emergency stop: {LONG} vehicles, whose leader brakes at {BRAKING:g} m/s²": _stops,
        "Delay": _delay,
        "Loss": _loss,
        "An outage behind a steady leader": _outage,
    }
    return grouped({name: own(findings) for name, own in groups.items()})


def _collisions(statement: str, runs: pd.DataFrame, why: str = "") -> Claim:
    colliding = int((runs["collisions"].to_numpy() > 0).sum())
    unit = f"runs with a collision, of {len(runs)}"
    return Claim(statement, reference=0, sumo=colliding, unit=unit, known_difference=why)


def _stops(findings: V2vFindings) -> Iterator[Claim]:
    def runs(law: str, envelope: bool, *links: str) -> pd.DataFrame:
        own = where(findings.stops, variant=law, envelope=envelope)
        return own.loc[own["link"].isin(links)]

    yield _collisions(
        "With the envelope, DC-CACC does not collide under 50 % burst loss",
        runs(FIXED, True, *BURSTS),
    )
    yield _collisions(
        "With the envelope, DC-CACC does not collide in a total outage", runs(FIXED, True, *OUTAGES)
    )
    yield _collisions(
        "With the envelope, the original CACC collides in neither case",
        runs(ORIGINAL, True, *BURSTS, *OUTAGES),
    )
    yield _collisions(
        "Without the envelope, neither law collides while the link is sound",
        where(findings.stops, envelope=False, link=PERFECT),
    )
    yield _collisions(
        "Without the envelope, DC-CACC does not collide under burst loss or in an outage",
        runs(FIXED, False, *BURSTS, *OUTAGES),
        f"The link fails while the string is at its short gap of {LAW.time_gap:g} s. Until the "
        "failure is noticed the law acts on an old message, and the fallback then takes seconds "
        "to fade in. It is the envelope that keeps the string apart meanwhile."
        if not runs(FIXED, False, EARLY_OUTAGE)["collisions"].to_numpy().any()
        else "",
    )


def _delay(findings: V2vFindings) -> Iterator[Claim]:
    peaks = findings.gains.peaks
    for variant, name in VARIANTS.items():
        own = where(peaks, variant=variant)
        theory, sumo = (
            float(own.loc[own[source] <= 1 + margin, "delay"].max())
            for source, margin in (("theory", 0.0), ("sumo", gain_margin(STEP)))
        )
        yield Claim(
            f"{name}: the longest of the delays tried at which it is string stable",
            theory=theory,
            sumo=sumo,
            unit="s",
            number_format=".1f",
        )
    for variant, name in VARIANTS.items():
        peak = one_row(peaks, variant=variant, delay=max(DELAYS))
        yield _gain(f"{name}: peak gain at a delay of {max(DELAYS):g} s", peak)
    points = findings.gains.points
    yield _gain(
        f"Of all {len(points)} gains, the one furthest from theory",
        furthest(points, "sumo", "theory"),
    )
    yield Claim(
        f"{VARIANTS[MATCHED]}: a dip in speed shrinks along the string at every delay",
        theory=1.0,
        sumo=float(where(findings.delay_runs, variant=MATCHED)["amplification"].to_numpy().max()),
        tolerance=Tolerance.at_most(),
        unit="largest amplification",
        number_format=".3f",
    )
    yield _collisions("No delay makes the dip end in a collision", findings.delay_runs)


def _gain(statement: str, row: dict[str, float]) -> Claim:
    return Claim(statement, None, row["theory"], row["sumo"], _GAIN, number_format=".4f")


def _loss(findings: V2vFindings) -> Iterator[Claim]:
    runs, unlinked = findings.loss_runs, findings.gains.unlinked
    yield _collisions(
        "With the envelope, no loss makes the dip end in a collision", where(runs, envelope=True)
    )
    yield _collisions(
        "Without the envelope, no loss makes the dip end in a collision",
        where(runs, envelope=False),
    )
    for law, name in LAWS.items():
        own = where(unlinked, variant=law)
        largest = own.iloc[own["theory"].to_numpy().argmax()].to_dict()
        yield _gain(f"{name}: largest gain with every message lost", largest)
    yield Claim(
        "With every message lost, both laws are string stable",
        reference=1.0,
        sumo=float(unlinked["sumo"].to_numpy().max()),
        tolerance=Tolerance.at_most(),
        unit="largest gain",
        number_format=".4f",
    )

    changes = where(findings.loss_differences, envelope=True, measure="amplification")
    changes = changes.loc[changes["loss"].isin(LOSSES)]
    yield Claim(
        "Under loss, DC-CACC amplifies the dip no more than the original CACC",
        reference=0,
        sumo=int((changes["low"].to_numpy() > 0).sum()),
        unit=f"links, of {len(changes)}, whose paired confidence interval says that it does",
    )
    means = where(findings.loss_means, variant=FIXED, envelope=True, measure="fallback_share")
    shares = means.pivot(index="loss", columns="kind", values="mean").loc[list(LOSSES)]
    yield Claim(
        "Bursts cost at least as much time in fallback as independent loss of the same share",
        reference=0.0,
        sumo=100 * float((shares["burst"] - shares["independent"]).min()),
        tolerance=Tolerance.at_least(),
        unit="smallest excess, % of the time",
        number_format=".1f",
    )


def _outage(findings: V2vFindings) -> Iterator[Claim]:
    runs = findings.outage.runs
    short = one_row(runs, variant=FIXED, vehicles=SHORT, envelope=False)
    for what, column, time_gap in (
        ("widens to the fallback's", "gap_in_outage", LAW.fallback_time_gap),
        ("returns to the linked one", "gap_afterwards", LAW.time_gap),
    ):
        statement = f"{SHORT} DC-CACC vehicles: the last gap {what}"
        gap = steady_gap(time_gap)
        yield Claim(statement, None, gap, short[column], _GAP, "m", number_format=".2f")
    yield Claim(
        "No chatter: each vehicle falls back once and returns once",
        reference=2,
        sumo=int(runs["most_switches"].to_numpy().max()),
        unit="most switches",
    )
    for size in (SHORT, LONG):
        yield Claim(
            f"{size} DC-CACC vehicles, without the envelope: the fallback is gentle",
            reference=_GENTLE,
            sumo=-one_row(runs, variant=FIXED, vehicles=size, envelope=False)["min_acceleration"],
            tolerance=Tolerance.at_most(),
            unit="hardest braking, m/s²",
            number_format=".2f",
        )
    yield _collisions(
        "With the envelope, the outage causes no collision", where(runs, envelope=True)
    )
    yield _collisions(
        "Without the envelope, the outage causes no collision",
        where(runs, envelope=False),
    )
