"""The study's report. Every result in its text is taken from the findings."""

import pandas as pd

from ...evidence.frames import one_row
from ...evidence.intervals import CONFIDENCE
from ...papers.dc_cacc.published import DOI
from ...reporting import Block, Code, Link, Notice, Paragraph, Plot, Report, Section, Table
from . import setups as s
from .claims import claims
from .figures import capacity_figure
from .findings import MIXED, SEEDS, CapacityFindings
from .prediction import capacity, headways
from .setups import DC, EQUAL, FLEETS, FOLLOWERS, ORIGINAL

_INTERVAL = f"{100 * CONFIDENCE:g} % confidence interval"


def report(findings: CapacityFindings) -> Report:
    sections = [
        Section("Capacity", _results(findings)),
        Section("Method", _method(findings)),
        Section("Theory", _theory()),
    ]
    return Report("Capacity against market share", _lead(findings), claims(findings), sections)


def _lead(findings: CapacityFindings) -> str:
    def flow(fleet: str, share: float) -> str:
        return f"{one_row(findings.means, fleet=fleet, share=share)['mean']:,.0f} veh/h"

    return (
        f"At {s.SPEED:g} m/s in SUMO, a lane of human drivers carries {flow(DC, 0)}. With every "
        f"vehicle equipped it carries {flow(DC, 1)} under DC-CACC at {FLEETS[DC].time_gap:g} s, "
        f"and {flow(ORIGINAL, 1)} under the original CACC at {FLEETS[ORIGINAL].time_gap:g} s: the "
        "gaps of DC-CACC's paper. That difference is the gap's and not the law's, since at an "
        f"equal gap the original carries {flow(EQUAL, 1)}. What compensation changes is how short "
        "a gap is string stable, which the paper's reproduction measures."
    )


def _results(findings: CapacityFindings) -> list[Block]:
    means = findings.means
    table = pd.DataFrame(
        {
            "Equipped with": [FLEETS[name].title for name in means["fleet"]],
            "Share (%)": (100 * means["share"]).round().astype(int),
            "Queues": means["runs"],
            "Theory": means["theory"],
            "SUMO": means["mean"],
            "From": means["low"],
            "To": means["high"],
        }
    )
    mixed = means.query("runs > 1")
    covered = mixed.query("low <= theory <= high")
    return [
        Plot(
            "capacity",
            capacity_figure(findings),
            f"(a) Lines are theory, and markers the mean in SUMO of {SEEDS} random orders, with "
            f"Student's {_INTERVAL}. At 0 and 100 % there is only one order. At an equal gap the "
            "two laws share one curve. (b) The markers' distance from the curve, drawn slightly "
            "apart. All laws meet the same orders, so they err together.",
        ),
        Table(
            table,
            f"Capacity in veh/h, and its {_INTERVAL}. The curve lies within {len(covered)} of "
            f"the {len(mixed)} intervals.",
            dict.fromkeys(("Theory", "SUMO", "From", "To"), ",.0f"),
        ),
    ]


def _method(findings: CapacityFindings) -> list[Block]:
    example = s.queue(FLEETS[DC], s.draw_order(MIXED[-1], 0))
    return [
        Paragraph(
            f"A leader and {FOLLOWERS} followers stand in a queue, at most "
            f"{findings.runs['largest_initial_gap'].max():g} m apart, so the start says nothing "
            f"of their time gaps. The leader pulls away at {s.ACCELERATION:g} m/s² to "
            f"{s.SPEED:g} m/s. Capacity is the number of followers over the time from the leader's "
            f"passing to the last one's, at a point {s.DETECTOR:g} m beyond the stop line."
        ),
        Paragraph(
            "Exactly the given share of the followers is equipped, in an order that the seed "
            "draws. The others are unconnected human drivers, by the optimal velocity model with "
            f"κ = {s.HUMAN.kappa:g} 1/s and a reaction time of {s.REACTION_TIME:g} s. A CACC "
            f"behind one has no link, and keeps its fallback gap of {s.LAW.fallback_time_gap:g} s. "
            f"Messages take {s.DELAY:g} s, and none is lost."
        ),
        Link("The laws: Zhang, Bai, Hu and Wang 2020", f"https://doi.org/{DOI}"),
        Notice(
            "This is the discharge flow of one lane, without lane changes or a bottleneck. The "
            "drivers are alike and string stable, and their parameters are our choice. Part of "
            "the gain at low shares is only that the fallback's gap is shorter than theirs.",
            "Limits",
        ),
        Code(example.to_toml(), "One of these queues, as a file for 'stringwise run'"),
    ]


def _theory() -> list[Block]:
    fleet, share = FLEETS[DC], 0.5
    dc, original = headways(fleet), headways(FLEETS[ORIGINAL])
    finite = share * (share * FOLLOWERS - 1) / (FOLLOWERS - 1)
    shortfall = 1 - capacity(fleet, share, finite) / capacity(fleet, share)
    return [
        Paragraph(
            "At a share p in random order, 1 − p of the followers are human, p (1 − p) are "
            "equipped but behind a human, and p² have a link. Capacity is 3600 s over the mean of "
            f"their headways from front to front: {dc.human:.2f} s, {dc.unlinked:.2f} s, and with "
            f"a link {dc.linked:.2f} s for DC-CACC or {original.linked:.2f} s for the original. "
            "So the short gap pays with the square of the share."
        ),
        Paragraph(
            "In a short queue with an exact share, slightly fewer than p² have a link. With "
            f"DC-CACC at {100 * share:g} %, that is expected to cost {100 * shortfall:.1f} % of "
            "the capacity. The curve leaves this out; the check of each queue counts its own links."
        ),
    ]
