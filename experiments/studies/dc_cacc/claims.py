"""The paper's claims, each set against theory and SUMO."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...measurement.claims import Claim, Tolerance
from ...measurement.frames import furthest, one_row, where
from ..definition import Findings
from . import local_stability
from .published import DC, EXAMPLE_GAP, LAWS, ORIGINAL, PAPER_RING_SPEEDS, ROWS
from .runs import BAND, scenario
from .stability import DELAY, STEPS, gain_margin, theory_peak_gain

NEGLIGIBLE = 0.01  # m/s or m/s²; a smaller excess over the leader counts as none
VT_MICRO = Tolerance.relative(0.05)  # fuel and emissions come from one model, so are held alike
EMISSIONS = {"hc_g_per_km": "HC", "co_g_per_km": "CO", "nox_g_per_km": "NOx"}

_CLOSE, _GAP = Tolerance.relative(0.01), Tolerance.relative(0.02)
_HUNDREDTH = Tolerance.absolute(0.01)
_STABLE_GAIN = 1 + gain_margin(STEPS[DELAY])

#: Table 3's other measures: heading, factor, tolerance, unit and format.
_MEASURES = {
    "mean_speed": ("mean speed", 1, Tolerance.absolute(0.05), "m/s", ".2f"),
    "sigma_a": ("driving stability as 100 σ̄a", 100, Tolerance.relative(0.10), "1/s", ".3f"),
    "fuel_l_per_km": ("fuel", 1, VT_MICRO, "L/km", ".3f"),
}

_GAPS, _MOBILITY, _DISTURBANCES = MAIN = (
    "Main result: the smallest string-stable gap (the paper's Figure 2)",
    "Main result: mobility (the paper's Figures 3 and 9)",
    "Main result: disturbances (the paper's Figures 6 to 8)",
)
_TABLE_3 = "The paper's Table 3, {} (no independent check: open details were chosen to match it)"


def claims(found: Findings) -> dict[str, Iterable[Claim]]:
    return {
        _GAPS: _gaps(found),
        _MOBILITY: _mobility(found),
        _DISTURBANCES: [_settling(found), *_braking(found), *_merging(found)],
        "Local stability (the paper's Lemma 1)": [_lemma(found["local-stability"])],
        "Checks of the simulation": _checks(found),
        **{
            _TABLE_3.format(heading): _column(found["table-3"], measure)
            for measure, (heading, *_) in _MEASURES.items()
        },
        _TABLE_3.format("emissions"): _emissions(found["table-3"]),
    }


def _gaps(found: Findings) -> Iterator[Claim]:
    for delay in (DELAY, min(STEPS)):
        for law, name in LAWS.items():
            gap = one_row(found["smallest-gaps"], law=law, delay=delay)
            statement = f"Smallest stable gap at a {delay:g} s delay, {name}"
            # For DC-CACC, 0.01 s would be as much as the gap itself.
            tolerance = _GAP if law == DC else _HUNDREDTH
            yield Claim.of(f"{statement} ({gap['step']:g} s step)", gap, tolerance, "s", ".3f")
    own = where(found["smallest-gaps"], law=DC)
    gap = furthest(own.assign(paper=own["delay"]), "sumo", "paper")
    statement = f"DC-CACC's smallest stable gap equals the delay: the worst of {len(own)} delays"
    yield Claim.of(statement, gap, _GAP, "s", ".3f")
    yield Claim(
        f"At a {EXAMPLE_GAP:g} s gap, DC-CACC is string stable and the original is not",
        paper=True,
        theory=theory_peak_gain(DC, EXAMPLE_GAP) <= 1 < theory_peak_gain(ORIGINAL, EXAMPLE_GAP),
        sumo=_peak_gain(found, DC) <= _STABLE_GAIN < _peak_gain(found, ORIGINAL),
    )


def _mobility(found: Findings) -> Iterator[Claim]:
    for law, name in LAWS.items():
        ring = one_row(_speeds(found["ring-speeds"]), law=law) | {"paper": PAPER_RING_SPEEDS[law]}
        yield Claim.of(f"Speed at which the ring settles, {name}", ring, _HUNDREDTH, "m/s", ".2f")
    for key, unit, spec in (("capacity", "veh/h", ",.0f"), ("critical_density", "veh/km", ".1f")):
        for law, name in LAWS.items():
            own = one_row(found["capacity"], law=law)
            statement = f"{key.replace('_', ' ').capitalize()}, {name} at {own['time_gap']:.1f} s"
            values = {"theory": own[f"{key}_theory"], "sumo": own[f"{key}_sumo"]}
            yield Claim.of(statement, values, _CLOSE, unit, spec)


def _settling(found: Findings) -> Claim:
    times = where(found["settling-times"], band=BAND)
    dc, original = (where(times, law=law)["time"].mean() for law in LAWS)
    statement = (
        f"DC-CACC settles faster: within {BAND:g} m/s after {dc:.1f} s against "
        f"{original:.1f} s, as a mean of {times['seed'].nunique()} draws"
    )
    return Claim(statement, paper=True, sumo=bool(dc < original))


def _braking(found: Findings) -> Iterator[Claim]:
    leader, followers = _string(found, "brake", DC)
    harder = leader["min_acceleration"] - followers["min_acceleration"].min()
    statement = f"Under DC-CACC, no follower brakes harder than the leader (to {NEGLIGIBLE:g} m/s²)"
    yield Claim(statement, paper=True, sumo=harder <= NEGLIGIBLE)
    widest = np.max(followers["max_speed"] - followers["min_speed"])
    yield Claim(
        f"Under DC-CACC, no follower's speed range exceeds the leader's (to {NEGLIGIBLE:g} m/s)",
        paper=True,
        sumo=widest - (leader["max_speed"] - leader["min_speed"]) <= NEGLIGIBLE,
    )

    leader, followers = _string(found, "brake", ORIGINAL)
    harder = leader["min_acceleration"] - followers["min_acceleration"].min()
    statement = f"The original amplifies the leader's braking, here by {harder:.3f} m/s²"
    yield Claim(statement, paper=True, sumo=harder > NEGLIGIBLE)
    first, *_, last = followers["speed_rebound"]
    statement = (
        f"The original's speed oscillates more upstream: it rebounds by {first:.2f} m/s at the "
        f"head and {last:.2f} m/s at the tail"
    )
    yield Claim(statement, paper=True, sumo=last - first > NEGLIGIBLE)
    gap = scenario("brake", ORIGINAL).vehicles[0].params["time_gap"]
    yield Claim(
        f"The original is string unstable at the braking experiment's {gap:g} s gap",
        paper=True,
        theory=theory_peak_gain(ORIGINAL, gap) > 1,
        sumo=_peak_gain(found, ORIGINAL, gap) > _STABLE_GAIN,
    ).unlike_the_paper("unstable")


def _merging(found: Findings) -> Iterator[Claim]:
    for law, what, reaches_tail in (
        (DC, "Under DC-CACC, the merge's disturbance dies out", False),
        (ORIGINAL, "Under the original, the merge disturbs the whole string", True),
    ):
        until = _string(found, "merge", law)[1]["disturbed_until"].to_numpy()
        statement = (
            f"{what}: {np.count_nonzero(until)} of {len(until)} followers slow down, "
            f"and after {until.max():.1f} s all have recovered"
        )
        yield Claim(statement, paper=True, sumo=bool(until[-1] > 0) == reaches_tail)


def _lemma(boundaries: pd.DataFrame) -> Claim:
    statement = (
        "A follower is locally stable if kd1 is above kp τe / (1 + kd2): the worst of "
        f"{len(boundaries)} boundaries"
    )
    tolerance = Tolerance.relative(local_stability.TOLERANCE)
    return Claim.of(statement, furthest(boundaries), tolerance, "1/s", ".4f")


def _checks(found: Findings) -> Iterator[Claim]:
    rings = found["fundamental-diagram"]
    for law, name in LAWS.items():
        own = where(found["gains"], law=law).query("omega <= 1")
        statement = f"Gain |Γ(jω)| up to 1 rad/s, {name}: the worst of {len(own)} points"
        yield Claim.of(statement, furthest(own), _CLOSE, "", ".4f")
    peak = {"theory": theory_peak_gain(ORIGINAL, EXAMPLE_GAP), "sumo": _peak_gain(found, ORIGINAL)}
    statement = f"Largest gain of the original at a {EXAMPLE_GAP:g} s gap"
    yield Claim.of(statement, peak, Tolerance.absolute(0.002), "", ".4f")
    own = where(found["smallest-gaps"], law=ORIGINAL).drop(columns="paper")
    statement = f"Smallest stable gap, original CACC: the worst of {len(own)} delays"
    yield Claim.of(statement, furthest(own), _GAP, "s", ".3f")
    statement = f"Speed on the fundamental diagram: the worst of {len(rings)} rings"
    yield Claim.of(statement, furthest(_speeds(rings)), _CLOSE, "m/s", ".2f")


def _column(table: pd.DataFrame, measure: str) -> Iterator[Claim]:
    _, factor, tolerance, unit, spec = _MEASURES[measure]
    for cell in where(table, measure=measure).to_dict("records"):
        statement = f"Row {_name(cell)}"
        if cell["runs"] > 1:
            statement += f": mean of {cell['runs']} draws, SD {factor * cell['sumo_sd']:.2g}"
        values = {"paper": factor * cell["paper"], "sumo": factor * cell["sumo"]}
        yield Claim.of(statement, values, tolerance, unit, spec)


def _emissions(table: pd.DataFrame) -> Iterator[Claim]:
    """The worst run stands for the others, which the page's tables show one by one."""
    for measure, name in EMISSIONS.items():
        cells, among = where(table, measure=measure), "runs"
        if name != "NOx":  # HC and CO of one run depend much on VT-Micro's clamp
            cell = one_row(cells, experiment="merge", law=ORIGINAL)
            claim = Claim.of(f"{name}, row {_name(cell)}", cell, VT_MICRO, "g/km", ".2f")
            # Without the clamp, HC is within the tolerance and CO is not.
            yield claim.unlike_the_paper("clamped") if name == "HC" else claim
            cells, among = cells.query("experiment != 'merge' or law != @ORIGINAL"), "other runs"
        cell = furthest(cells, "sumo", "paper")
        statement = f"{name}, row {_name(cell)}: the worst of {len(cells)} {among}"
        yield Claim.of(statement, cell, VT_MICRO, "g/km", ".2f")


def emissions_outside(table: pd.DataFrame, measure: str) -> int:
    """In how many runs this emission lies outside the tolerance."""
    cells = where(table, measure=measure)
    return list(map(VT_MICRO.accepts, cells["sumo"], cells["paper"])).count(False)


def _name(run: Mapping[Any, Any]) -> str:
    return f"{ROWS[run['experiment']]} ({run['experiment']}), {LAWS[run['law']]}"


def _speeds(rings: pd.DataFrame) -> pd.DataFrame:
    return rings.rename(columns={"speed": "sumo", "theory_speed": "theory"})


def _peak_gain(found: Findings, law: str, gap: float = EXAMPLE_GAP) -> float:
    return where(found["gains"], law=law, time_gap=gap)["sumo"].to_numpy().max()


def _string(found: Findings, experiment: str, law: str) -> tuple[dict[str, Any], pd.DataFrame]:
    """The leader, and its followers in driving order."""
    vehicles = where(found["vehicles"], experiment=experiment, law=law)
    return one_row(vehicles, number=0), vehicles.iloc[1:]
