"""The part of a run's report that measures the laws which theory cannot vouch for."""

import math
from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from ...measurement.black_boxes import AMPLITUDE, FOLLOWERS, MeasuredLaw
from ...measurement.claims import Claim, Tolerance
from ..kit import GREY, Block, Notice, Paragraph, Plot, literal, new_figure, string_colours, styled
from ..kit.panels import markers

_CLAIMED_UP_TO = 1.0  # rad/s
_METHOD = (
    f"Each law that is sampled or has no prediction drove {FOLLOWERS} vehicles on a straight lane, "
    "in runs of their own: without noise or events, with an ideal V2V link, and behind a leader "
    f"whose speed oscillated by ±{AMPLITUDE:g} m/s. A gain is a vehicle's oscillation over that "
    "of the one ahead. A nonlinear law may differ at other speeds and amplitudes, and any law at "
    "other frequencies or among other vehicles."
)


def aliasing(periods: Sequence[float], omega: float, theory: float, sumo: float) -> str:
    """Names aliasing as the cause of a difference in gain, if it can be that large.

    `periods` are those of the vehicles that the oscillation passes. A hold's first alias, at
    2π / T − ω, has ωT / (2π − ωT) of the size of the oscillation itself.
    """
    phases = [min(omega * period, math.pi) for period in periods]
    reach = math.prod(1 + phase / (math.tau - phase) for phase in phases)
    if reach == 1 or not theory / reach <= sumo <= theory * reach:
        return ""
    return (
        f"Aliasing: a command that is held for {max(periods):g} s also excites other frequencies, "
        "which the next sample folds back. The theory of the hold leaves that out."
    )


def measured_gains(laws: Sequence[MeasuredLaw]) -> tuple[list[Claim], list[Block]]:
    claims: list[Claim] = []
    blocks: list[Block] = [Paragraph(_METHOD)]
    for number, law in enumerate(laws, start=1):
        name = f"{law.controller} ({law.key})"
        blocks.append(Notice(f"At {law.speed:g} m/s: {law.verdict}.", name, calm=True))
        if law.gains is not None and law.gains.sumo.notna().any():
            claims += _claims(name, law.period, law.gains)
            caption = f"The gains of {name}. One that could not be measured is left out."
            blocks.append(Plot(f"measured-gain-{number}", _figure(law, law.gains), caption))
    return claims, blocks


def _claims(name: str, period: float, gains: pd.DataFrame) -> list[Claim]:
    both = gains.loc[gains.omega <= _CLAIMED_UP_TO].dropna(subset=["theory", "sumo"])
    if both.empty:
        return []
    worst = both.loc[(both.sumo / both.theory - 1).abs().idxmax()]
    claim = Claim(
        f"Speed gain of {name} in a short string, where it is furthest from theory up to "
        f"{_CLAIMED_UP_TO:g} rad/s: {worst.vehicle} at {worst.omega:.2g} rad/s",
        theory=worst.theory,
        sumo=worst.sumo,
        tolerance=Tolerance.relative(0.01),
        known_difference=aliasing([period], worst.omega, worst.theory, worst.sumo),
    )
    return [claim]


@styled
def _figure(law: MeasuredLaw, gains: pd.DataFrame) -> Figure:
    figure, axes = new_figure(height=2.8)
    panel = axes[0, 0]
    panel.axhline(1.0, color=GREY, linestyle="--", linewidth=0.8)
    styles = zip(gains.groupby("vehicle"), string_colours(FOLLOWERS), "os^", strict=True)
    for (vehicle, own), colour, marker in styles:
        if own.theory.notna().any():
            panel.plot(own.omega, own.theory, color=colour, label=f"{vehicle} in theory")
        panel.plot(own.omega, own.sumo, **markers(colour, marker), label=f"{vehicle} in SUMO")
    panel.set(xscale="log", xticks=gains.omega.unique(), xlabel="ω (rad/s)")
    panel.xaxis.set(major_formatter=StrMethodFormatter("{x:.2g}"), minor_formatter=NullFormatter())
    panel.set_ylabel("Gain over the vehicle ahead")
    panel.set_title(f"{literal(law.controller)} at {law.speed:g} ± {AMPLITUDE:g} m/s")
    figure.legend(loc="outside lower center", ncols=FOLLOWERS)
    return figure
