"""The laws that theory cannot vouch for, whose gains are measured in runs of their own."""

import math
from collections.abc import Sequence

from ...controllers.notes import Note, note
from ..measurement.black_boxes import MeasuredLaw
from ..measurement.claims import Claim, Tolerance
from .answer import claim

GAIN = Tolerance.relative(0.01)

_CLAIMED_UP_TO = 1.0  # rad/s


def aliasing(periods: Sequence[float], omega: float, theory: float, sumo: float) -> Note | None:
    """Names aliasing as the cause of a difference in gain, if it can be that large.

    `periods` are those of the vehicles that the oscillation passes. A hold's first alias, at
    2π / T − ω, has ωT / (2π − ωT) of the size of the oscillation itself.
    """
    phases = [min(omega * period, math.pi) for period in periods]
    reach = math.prod(1 + phase / (math.tau - phase) for phase in phases)
    if reach == 1 or not theory / reach <= sumo <= theory * reach:
        return None
    return note("known.aliasing", period=max(periods))


def gain_claims(law: MeasuredLaw) -> list[Claim]:
    """Its measured gain where that is furthest from theory; none for a law without a theory."""
    if law.gains is None:
        return []
    both = law.gains.loc[law.gains.omega <= _CLAIMED_UP_TO].dropna(subset=["theory", "sumo"])
    if both.empty:
        return []
    worst = both.loc[(both.sumo / both.theory - 1).abs().idxmax()]
    place = {"limit": _CLAIMED_UP_TO, "vehicle": worst.vehicle, "omega": worst.omega}
    statement = note("claim.measured-gain", law=law.controller, key=law.key, **place)
    why = aliasing([law.period], worst.omega, worst.theory, worst.sumo)
    return [claim(statement, worst.theory, worst.sumo, GAIN, why=why)]
