"""The paper's claims, each set against theory and SUMO. Its text gives no numerical results."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict

import numpy as np
import pandas as pd
from scipy.optimize import fsolve, newton

from ....theory.guided import GuidedPair
from ...measurement.claims import Claim, Tolerance
from ...measurement.frames import furthest, one_row, where
from ...reports.charts.page import agreement_claim
from ...reports.kit import format_value
from ..definition import Findings
from .charts import within_hayes
from .responses import CHANGE, HOPF, HOPF_OMEGA, OMEGAS
from .rings import GUIDED, HUMANS
from .setups import (
    DELAY_PAIRS,
    DELAYED,
    DETAILED,
    KAPPA_PAIRS,
    POINTS,
    STEP,
    UNDELAYED,
    UNSTABLE,
    Point,
    linear_string,
    points_of,
    scenario_of,
)

GAIN_TOLERANCE, GAIN_BANDWIDTH = 0.01, 1.0  # relative, and up to which frequency [rad/s]
RATE_TOLERANCE = 0.05

#: Our reading of the paper's “approximated well”: this % of what (41) allows is stable.
_WELL = 90
#: For each column of `points`: the points at which it is claimed, its unit and its decimals.
_CLAIMED = {
    "rate": (DETAILED, "1/s", 5),
    "frequency": (DETAILED, "rad/s", 5),
    "peak_gain": ("ABFGHI", "", 4),
    "peak_omega": ("BHI", "rad/s", 3),
}
_CLOSE, _RATE = Tolerance.relative(0.01), Tolerance.relative(RATE_TOLERANCE)

_CHARTS, _KINDS, _FOLLOWER = MAIN = (
    "Main result: the stability charts (the paper's Figures 2 to 4)",
    "Main result: the kinds of point (the paper's Figure 2)",
    "Main result: a follower at constant speed (the paper's Figure 5)",
)


def claims(found: Findings) -> dict[str, Iterable[Claim]]:
    return {
        _CHARTS: _charts(found),
        _KINDS: _verdicts(found),
        _FOLLOWER: _follower(found),
        "The rightmost root": _roots(found),
        "The gain from the reference speed to the driver's": _gains(found),
        "The general theory against the paper's closed forms": _closed_forms(found),
        "Beyond the paper: recommended gains, and a ring": _beyond(found),
    }


def _charts(found: Findings) -> Iterator[Claim]:
    others = dict(found["panels"])
    for pair, name in ((UNDELAYED, "Without delays"), (DELAYED, "With delays")):
        chart = others.pop(pair)
        yield agreement_claim(chart, f"{name}, {chart.x.count} × {chart.y.count}: ")
    yield Claim(
        f"The same on the {len(others)} coarser charts together",
        theory=sum(chart.counts["interior"] for chart in others.values()),
        sumo=sum(chart.counts["interior_agreeing"] for chart in others.values()),
        unit="points",
    )

    grid = where(found["charts"], **asdict(UNDELAYED))
    positive = grid.query("backward_gain >= 0 and cruise_gain > 0")
    top = grid.query("backward_gain < 0 and cruise_gain == cruise_gain.max()")
    for statement, own in (
        (f"Without delays, all positive gains are plant stable: {len(positive)} points", positive),
        ("So are negative backward gains, if the cruise gain is large enough", top),
    ):
        yield Claim(statement, True, all(own["theory"] != UNSTABLE), all(own["sumo"] != UNSTABLE))

    def change(before: GuidedPair, after: GuidedPair, kind: str) -> pd.Series:
        """Of the share of such points in %, by source."""
        shares = found["stable-shares"].set_index("source")
        old, new = (where(shares, **asdict(pair)).loc[:, kind] for pair in (before, after))
        return 100 * (new / old - 1)

    calm, _, keen = KAPPA_PAIRS
    yield _shrinks_more(
        f"A larger κ shrinks the string-stable region more than the plant-stable one: from "
        f"{calm.kappa:g} to {keen.kappa:g} 1/s, {{}} % of the points against {{}} %",
        change(calm, keen, "string_stable"),
        change(calm, keen, "plant_stable"),
    )
    quick, slow_driver, slow_av, _ = DELAY_PAIRS
    yield _shrinks_more(
        "The AV's delay shrinks the plant-stable region more than the driver's: "
        "{} % of the points for twice σ, {} % for twice τ",
        change(quick, slow_av, "plant_stable"),
        change(quick, slow_driver, "plant_stable"),
    )


def _shrinks_more(statement: str, first: pd.Series, second: pd.Series) -> Claim:
    """SUMO's two changes fill the statement's gaps."""
    theory, sumo = (first < second.clip(upper=0)).loc[["theory", "sumo"]]
    changes = (format_value(change["sumo"], "+.0f") for change in (first, second))
    return Claim(statement.format(*changes), True, theory, sumo)


def _verdicts(found: Findings) -> Iterator[Claim]:
    for name, point in POINTS.items():
        backward, cruise = (format_value(gain, "g") for gain in point.gains)
        statement = f"Point {name} at ({backward}, {cruise})"
        row = one_row(found["points"], point=name)
        yield Claim.of(statement + (", with delays" if point.pair.av_delay else ""), row)
    theory, peak = one_row(found["points"], point="F"), one_row(found["peaks"], point="F")
    yield Claim(
        "At F no gain exceeds one, and yet the pair is unstable",
        True,
        theory["peak_gain"] <= 1 and theory["theory"] == UNSTABLE,
        peak["peak_gain"] <= 1 and theory["sumo"] == UNSTABLE,
    )


def _follower(found: Findings) -> Iterator[Claim]:
    upper, lower = (where(found["hayes-bounds"], bound=bound) for bound in ("upper", "lower"))
    cases = [
        (f"Equation 41 at σ = {delay:g} s: largest stable sum of the gains", own)
        for delay, own in upper.groupby("av_delay")
    ]
    cases.append(("Equation 41: the negative backward gain that cancels the cruise gain", lower))
    for statement, own in cases:
        worst = f"{statement}, the worst of {len(own)} searches"
        yield Claim.of(worst, furthest(own), _CLOSE, "1/s", ".3f")
    steady = found["steady-speeds"]
    statement = f"Equation 37: the AV's steady speed, the worst of {len(steady)} gains"
    # A share of the whole speed would hide a wrong share of the 2 m/s that the gains divide.
    yield Claim.of(statement, furthest(steady), Tolerance.absolute(0.001), "m/s", ".3f")
    statement = (
        "Equation 41 approximates the pair's upper limit well: on each chart, at least "
        f"{_WELL} % of the positive gains that it allows are plant stable"
    )
    theory, sumo = within_hayes(found)[["theory", "sumo"]].to_numpy().min(axis=0) >= _WELL
    yield Claim(statement, True, theory, sumo).unlike_the_paper("hayes")


def _roots(found: Findings) -> Iterator[Claim]:
    rates = where(found["rates"], step=STEP)
    theory = found["points"].set_index("point")
    for name in DETAILED:
        what = f"{'growth' if theory['rate'][name] > 0 else 'decay'} rate, Re s"
        yield _at_point(found, name, what, rates, "rate")
    for name in DETAILED:
        if theory["frequency"][name]:
            yield _at_point(found, name, "frequency, Im s", rates, "frequency")
    hopf = one_row(rates, point=HOPF)
    statement = (
        "On the corrected Hopf boundary, where SUMO's growth rate is "
        f"{format_value(hopf['rate'], '.4f')} 1/s, the frequency is Ω"
    )
    yield Claim.of(
        statement, {"theory": HOPF_OMEGA, "sumo": hopf["frequency"]}, _CLOSE, "rad/s", ".4f"
    )


def _gains(found: Findings) -> Iterator[Claim]:
    slow = found["gains"].query(f"omega <= {GAIN_BANDWIDTH}")
    for pair, name in ((UNDELAYED, "without delays"), (DELAYED, "with delays")):
        own = slow.loc[slow["point"].isin(points_of(pair))]
        statement = f"|T(jω)| up to {GAIN_BANDWIDTH:g} rad/s, {name}: the worst of {len(own)} runs"
        yield Claim.of(statement, furthest(own), Tolerance.relative(GAIN_TOLERANCE), "", ".4f")
    for column, what in (("peak_gain", ""), ("peak_omega", "frequency of the ")):
        for name in _CLAIMED[column][0]:
            yield _at_point(found, name, f"{what}largest gain", found["peaks"], column)

    stable = found["points"].query("rate < 0")["point"]
    own = found["histories"].loc[found["histories"]["point"].isin(stable)]
    own = own.rename(columns={"human_theory": "theory", "human_sumo": "sumo"})
    statement = (
        f"The driver's speed after a {CHANGE:g} m/s change: the worst moment at "
        f"{own['point'].nunique()} plant-stable points"
    )
    worst = own.iloc[np.abs(own["sumo"] - own["theory"]).to_numpy().argmax()]
    yield Claim.of(statement, worst, Tolerance.absolute(GAIN_TOLERANCE * CHANGE), "m/s", ".4f")


def _at_point(found: Findings, name: str, what: str, measured: pd.DataFrame, column: str) -> Claim:
    theory, sumo = (one_row(frame, point=name)[column] for frame in (found["points"], measured))
    _, unit, decimals = _CLAIMED[column]
    row, tolerance = {"theory": theory, "sumo": sumo}, _RATE if column == "rate" else _CLOSE
    return Claim.of(f"Point {name}: {what}", row, tolerance, unit, f".{decimals}f")


def _closed_forms(found: Findings) -> Iterator[Claim]:
    """The rows above allow for SUMO's step. Theory has no such excuse."""
    matches, omega = [], np.arange(0.0, max(OMEGAS), 1e-4)
    for name in DETAILED:
        point, theory = POINTS[name], one_row(found["points"], point=name)
        start = complex(theory["rate"], theory["frequency"])
        root = complex(newton(point.pair.characteristic, start, args=point.gains))
        gain = np.abs(point.pair.transfer(1j * omega, *point.gains))
        closed = {"rate": root.real, "frequency": root.imag}
        closed |= {"peak_gain": gain.max(), "peak_omega": omega[gain.argmax()]}
        matches += [
            abs(theory[column] - closed[column]) <= 10.0**-decimals
            for column, (names, _, decimals) in _CLAIMED.items()
            if name in names
        ]
    statement = "Theory gives the closed forms' roots and peaks to one unit of the last digit shown"
    yield Claim(statement, paper=len(matches), theory=sum(matches), unit="values")

    def off_boundary(gains: np.ndarray) -> tuple[float, float]:
        root = linear_string(scenario_of(Point(DELAYED, *gains.tolist()))).roots[0]
        return root.real, abs(root.imag) - HOPF_OMEGA

    closed = np.array(DELAYED.hopf_boundary(HOPF_OMEGA))
    general = fsolve(off_boundary, closed.round(1), xtol=1e-10)
    for name, paper, theory in zip(("backward", "cruise"), closed, general, strict=True):
        statement = f"Hopf boundary with delays at Ω = {HOPF_OMEGA:g} rad/s: {name} gain"
        row = {"paper": paper, "theory": theory}
        yield Claim.of(statement, row, Tolerance.relative(1e-5), "1/s", ".5f")


def _beyond(found: Findings) -> Iterator[Claim]:
    tuned = found["recommendations"]
    yield Claim(
        f"For {len(tuned)} pairs of delays, the recommended gains and those a margin away are "
        "string stable",
        theory=sum(tuned["trials"]),
        sumo=sum(tuned["string_stable_trials"]),
        unit="points",
    )
    rates = tuned.rename(columns={"decay_rate": "theory", "sumo_decay_rate": "sumo"})
    statement = f"Decay rate at the recommended gains: the worst of {len(tuned)}"
    yield Claim.of(statement, furthest(rates), _RATE, "1/s", ".4f")
    for name, who in ((HUMANS, "of human drivers"), (GUIDED, "with guided AVs")):
        ring = one_row(found["rings"], ring=name)
        spread = ring["late_max_speed"] - ring["late_min_speed"]
        yield Claim(
            f"The ring {who}: the speeds' spread goes from {ring['initial_speed_range']:.2f} to "
            f"{spread:.2f} m/s",
            theory="stable" if ring["theory_stable"] else "unstable",
            sumo="stable" if spread < ring["initial_speed_range"] else "unstable",
        )
