"""The paper's claims, each set against theory, the reference and SUMO."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from ....theory.guided import GuidedPair
from ...measurement.claims import Claim, Tolerance, grouped
from ...measurement.frames import furthest, one_row, where
from ...reports.charts.page import agreement_claim
from ...reports.kit import format_value
from .constant_follower import ConstantFollower
from .histories import CHANGE
from .panels import Panels
from .published import (
    HOPF_OMEGA,
    PAPER_VERDICTS,
    REFERENCE,
    REFERENCE_DECIMALS,
    REFERENCE_HOPF,
    UNSTABLE,
)
from .responses import HOPF, Responses
from .rings import GUIDED, HUMANS, Rings
from .setups import DELAY_PAIRS, DELAYED, KAPPA_PAIRS, STEP, UNDELAYED, points_of
from .study import GuidedAvStudy

GAIN_TOLERANCE, GAIN_BANDWIDTH = 0.01, 1.0  # relative, and up to which frequency [rad/s]
RATE_TOLERANCE = 0.05
#: Our reading of the paper's “approximated well”: this share of what (41) allows is stable.
WELL = 0.9

_CLOSE = Tolerance.relative(0.01)
_RATE = Tolerance.relative(RATE_TOLERANCE)


def claims(study: GuidedAvStudy) -> list[Claim]:
    """In groups, with the paper's main claims first."""
    panels, responses = study.panels, study.responses
    groups = {
        "Main result: the stability charts (the paper's Figures 2 to 4)": [
            *_agreement(panels),
            *_regions(panels),
        ],
        "Main result: the kinds of point (the paper's Figure 2)": _verdicts(responses),
        "Main result: a follower at constant speed (the paper's Figure 5)": [
            *_constant_follower(study.follower),
            _approximation(panels),
        ],
        "The rightmost root": _roots(responses),
        "The gain from the reference speed to the driver's": [
            *_gains(responses),
            _histories(study.histories, responses),
        ],
        "The reference's digits": _digits(responses),
        "Beyond the paper: recommended gains, and a ring": [
            *_recommendations(study.recommendations),
            *_rings(study.rings),
        ],
    }
    return grouped(groups)


def _agreement(panels: Panels) -> Iterator[Claim]:
    for pair, name in ((UNDELAYED, "Without delays"), (DELAYED, "With delays")):
        chart = panels.charts[pair]
        yield agreement_claim(chart, f"{name}, {chart.x.count} × {chart.y.count}: ")
    others = [chart for pair, chart in panels.charts.items() if pair not in (UNDELAYED, DELAYED)]
    yield Claim(
        f"The same on the {len(others)} coarser charts together",
        theory=sum(chart.counts["interior"] for chart in others),
        sumo=sum(chart.counts["interior_agreeing"] for chart in others),
        unit="points",
    )


def _regions(panels: Panels) -> Iterator[Claim]:
    grid, shares = panels.grid(UNDELAYED), panels.shares()

    def claim(statement: str, holds: Callable[[str], object]) -> Claim:
        return Claim(statement, True, bool(holds("theory")), bool(holds("sumo")))

    def kept(before: GuidedPair, after: GuidedPair, kind: str, source: str = "sumo") -> float:
        old, new = (one_row(shares, **asdict(p), source=source)[kind] for p in (before, after))
        return new / old if old else np.nan

    def change(before: GuidedPair, after: GuidedPair, kind: str) -> str:
        return f"{format_value(100 * (kept(before, after, kind) - 1), '+.0f')} %"

    positive = grid.query("backward_gain >= 0 and cruise_gain > 0")
    yield claim(
        f"Without delays, all positive gains are plant stable: {len(positive)} points",
        lambda source: all(positive[source] != UNSTABLE),
    )
    top = where(grid, cruise_gain=grid["cruise_gain"].max()).query("backward_gain < 0")
    yield claim(
        "So are negative backward gains, if the cruise gain is large enough",
        lambda source: all(top[source] != UNSTABLE),
    )
    calm, keen = KAPPA_PAIRS[0], KAPPA_PAIRS[-1]
    yield claim(
        f"A larger κ shrinks the string-stable region more than the plant-stable one: from "
        f"{calm.kappa:g} to {keen.kappa:g} 1/s, {change(calm, keen, 'string_stable')} of the "
        f"points against {change(calm, keen, 'plant_stable')}",
        lambda source: (
            kept(calm, keen, "string_stable", source)
            < min(kept(calm, keen, "plant_stable", source), 1)
        ),
    )
    quick, slow_driver, slow_av, _ = DELAY_PAIRS
    yield claim(
        "The AV's delay shrinks the plant-stable region more than the driver's: "
        f"{change(quick, slow_av, 'plant_stable')} of the points for twice σ, "
        f"{change(quick, slow_driver, 'plant_stable')} for twice τ",
        lambda source: (
            kept(quick, slow_av, "plant_stable", source)
            < min(kept(quick, slow_driver, "plant_stable", source), 1)
        ),
    )


def _verdicts(responses: Responses) -> Iterator[Claim]:
    for point in responses.points.to_dict("records"):
        name = point["point"]
        backward, cruise = (format_value(point[g], "g") for g in ("backward_gain", "cruise_gain"))
        yield Claim(
            f"Point {name} at ({backward}, {cruise}){', with delays' * (point['av_delay'] > 0)}",
            PAPER_VERDICTS.get(name),
            point["theory"],
            point["sumo"],
            reference=REFERENCE[name].verdict if name in REFERENCE else None,
        )
    theory, peak = one_row(responses.points, point="F"), one_row(responses.peaks, point="F")
    yield Claim(
        "At F no gain exceeds one, and yet the pair is unstable",
        True,
        theory["peak_gain"] <= 1 and theory["theory"] == UNSTABLE,
        peak["peak_gain"] <= 1 and theory["sumo"] == UNSTABLE,
    )


def _constant_follower(follower: ConstantFollower) -> Iterator[Claim]:
    upper, lower = (where(follower.bounds, bound=bound) for bound in ("upper", "lower"))
    cases = [
        (f"Equation 41 at σ = {delay:g} s: largest stable sum of the gains", own)
        for delay, own in upper.groupby("av_delay")
    ]
    cases.append(("Equation 41: the negative backward gain that cancels the cruise gain", lower))
    for statement, own in cases:
        yield _worst(f"{statement}, the worst of {len(own)} searches", own, "1/s", ".3f")
    statement = f"Equation 37: the AV's steady speed, the worst of {len(follower.steady)} gains"
    # A share of the whole speed would hide a wrong share of the 2 m/s that the gains divide.
    yield replace(
        _worst(statement, follower.steady, "m/s", ".3f"), tolerance=Tolerance.absolute(0.001)
    )


def _approximation(panels: Panels) -> Claim:
    shares = panels.shares().query("av_delay > 0")
    theory, sumo = (where(shares, source=s)["within_hayes"].to_numpy() for s in ("theory", "sumo"))
    claim = Claim(
        "Equation 41 approximates the pair's upper limit well: on each chart, at least "
        f"{100 * WELL:g} % of the positive gains that it allows are plant stable",
        paper=True,
        theory=theory.min() >= WELL,
        sumo=sumo.min() >= WELL,
    )
    note = (
        f"In SUMO, {100 * sumo.min():.0f} to {100 * sumo.max():.0f} % are. The bound is exact "
        "without a backward gain, but can be too generous with one. The paper puts no number "
        "on “well”, and the delays are our choice, so this is a caution and no refutation."
    )
    return claim.unlike_the_paper(note)


def _roots(responses: Responses) -> Iterator[Claim]:
    rates = where(responses.rates, step=STEP)
    for name, reference in REFERENCE.items():
        statement = f"Point {name}: {'growth' if reference.rate > 0 else 'decay'} rate, Re s"
        yield _at_point(statement, responses, rates, name, "rate", _RATE, "1/s")
    for name, reference in REFERENCE.items():
        if reference.frequency:
            statement = f"Point {name}: frequency, Im s"
            yield _at_point(statement, responses, rates, name, "frequency", _CLOSE, "rad/s")
    on_boundary = one_row(rates, point=HOPF)
    yield Claim(
        "On the corrected Hopf boundary, where SUMO's growth rate is "
        f"{format_value(on_boundary['rate'], '.4f')} 1/s, the frequency is Ω",
        theory=HOPF_OMEGA,
        sumo=on_boundary["frequency"],
        tolerance=_CLOSE,
        unit="rad/s",
        number_format=".4f",
    )


def _gains(responses: Responses) -> Iterator[Claim]:
    slow = responses.gains.query(f"omega <= {GAIN_BANDWIDTH}")
    for pair, name in ((UNDELAYED, "without delays"), (DELAYED, "with delays")):
        own = slow.loc[slow["point"].isin(points_of(pair))]
        statement = f"|T(jω)| up to {GAIN_BANDWIDTH:g} rad/s, {name}: the worst of {len(own)} runs"
        yield replace(
            _worst(statement, own, "", ".4f"), tolerance=Tolerance.relative(GAIN_TOLERANCE)
        )
    for column, what, unit in (("peak_gain", "", ""), ("peak_omega", "frequency of the ", "rad/s")):
        for name, reference in REFERENCE.items():
            if getattr(reference, column) is not None:
                statement = f"Point {name}: {what}largest gain"
                yield _at_point(statement, responses, responses.peaks, name, column, _CLOSE, unit)


def _at_point(
    statement: str,
    responses: Responses,
    measured: pd.DataFrame,
    name: str,
    column: str,
    tolerance: Tolerance,
    unit: str,
) -> Claim:
    theory = one_row(responses.points, point=name)[column]
    return Claim(
        statement,
        theory=theory,
        sumo=one_row(measured, point=name)[column],
        tolerance=tolerance,
        unit=unit,
        reference=getattr(REFERENCE[name], column),
        number_format=f".{REFERENCE_DECIMALS[column]}f",
    )


def _histories(histories: pd.DataFrame, responses: Responses) -> Claim:
    stable = responses.points.query("rate < 0")["point"]
    own = histories.loc[histories["point"].isin(stable)]
    worst = own.iloc[np.abs(own["human_sumo"] - own["human_theory"]).to_numpy().argmax()]
    return Claim(
        f"The driver's speed after a {CHANGE:g} m/s change: the worst moment at "
        f"{own['point'].nunique()} plant-stable points",
        theory=worst["human_theory"],
        sumo=worst["human_sumo"],
        tolerance=Tolerance.absolute(GAIN_TOLERANCE * CHANGE),
        unit="m/s",
        number_format=".4f",
    )


def _digits(responses: Responses) -> Iterator[Claim]:
    """The rows above allow for SUMO's step. Theory has no such excuse."""
    matches = [
        abs(one_row(responses.points, point=name)[column] - value) <= 10.0**-decimals
        for name, reference in REFERENCE.items()
        for column, decimals in REFERENCE_DECIMALS.items()
        if (value := getattr(reference, column)) is not None
    ]
    yield Claim(
        "Theory gives the reference's roots and peaks to one unit of their last digit",
        theory=int(sum(matches)),
        reference=len(matches),
        unit="values",
    )
    boundary = DELAYED.hopf_boundary(HOPF_OMEGA)
    for name, gain, reference in zip(("backward", "cruise"), boundary, REFERENCE_HOPF, strict=True):
        yield Claim(
            f"Hopf boundary with delays at Ω = {HOPF_OMEGA:g} rad/s: {name} gain",
            theory=float(gain),
            tolerance=Tolerance.relative(1e-5),
            unit="1/s",
            reference=reference,
            number_format=".5f",
        )


def _recommendations(found: pd.DataFrame) -> Iterator[Claim]:
    yield Claim(
        f"For {len(found)} pairs of delays, the recommended gains and those a margin away are "
        "string stable",
        theory=sum(found["trials"]),
        sumo=sum(found["string_stable_trials"]),
        unit="points",
    )
    rates = found.rename(columns={"decay_rate": "theory", "sumo_decay_rate": "sumo"})
    statement = f"Decay rate at the recommended gains: the worst of {len(found)}"
    yield replace(_worst(statement, rates, "1/s", ".4f"), tolerance=_RATE)


def _rings(rings: Rings) -> Iterator[Claim]:
    for name, who in ((HUMANS, "of human drivers"), (GUIDED, "with guided AVs")):
        ring = one_row(rings.summary, ring=name)
        spread = ring["late_max_speed"] - ring["late_min_speed"]
        yield Claim(
            f"The ring {who}: the speeds' spread goes from {ring['initial_speed_range']:.2f} to "
            f"{spread:.2f} m/s",
            theory="stable" if ring["theory_stable"] else "unstable",
            sumo="stable" if spread < ring["initial_speed_range"] else "unstable",
        )


def _worst(statement: str, frame: pd.DataFrame, unit: str, spec: str) -> Claim:
    row = furthest(frame, "sumo", "theory")
    return Claim(statement, None, row["theory"], row["sumo"], _CLOSE, unit, number_format=spec)
