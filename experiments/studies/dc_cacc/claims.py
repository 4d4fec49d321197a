"""The paper's claims, each set against theory, the reference and SUMO."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...measurement.claims import Claim, Tolerance, grouped
from ...measurement.frames import furthest, one_row, where
from .published import (
    DC,
    EXAMPLE_GAP,
    LAWS,
    ORIGINAL,
    PAPER_RING_SPEEDS,
    REFERENCE_BRAKING,
    REFERENCE_PEAK_GAIN,
    ROWS,
)
from .rings import Diagram
from .runs import BAND, SEEDS, Runs
from .stability import DELAY, STEPS, Stability, gain_margin, theory_peak_gain
from .study import DcCaccStudy

#: An excess over the leader below the last digit that the reference gives counts as none.
NEGLIGIBLE = 0.01  # m/s or m/s²
GAIN_TOLERANCE, GAIN_BANDWIDTH = 0.01, 1.0  # relative, and up to which frequency [rad/s]
VT_MICRO_TOLERANCE = 0.05  # relative; fuel and emissions come from one model, so are held alike

_SPEED = Tolerance.absolute(0.05)  # m/s
_STABLE_GAIN = 1 + gain_margin(STEPS[DELAY])

#: Table 3's measures that the reference has too: heading, unit, factor, format and tolerance.
_MEASURES = {
    "mean_speed": ("mean speed", "m/s", 1, ".2f", _SPEED),
    "sigma_a": ("driving stability, 100 σ̄a", "1/s", 100, ".3f", Tolerance.relative(0.10)),
    "fuel_l_per_km": ("fuel", "L/km", 1, ".3f", Tolerance.relative(VT_MICRO_TOLERANCE)),
}
_EMISSIONS = {"hc_g_per_km": "HC", "co_g_per_km": "CO", "nox_g_per_km": "NOx"}


def claims(study: DcCaccStudy) -> list[Claim]:
    """In groups, with the paper's main claims first."""
    runs, stability = study.runs, study.stability
    groups = {
        "Main result: the smallest string-stable gap (the paper's Figure 2)": _gaps(stability),
        "Main result: mobility (the paper's Figures 3 and 9)": _mobility(runs, study.diagram),
        "Main result: disturbances (the paper's Figures 6 to 8)": [
            _settling(runs),
            *_braking(runs),
            _unstable_in_experiment(runs, stability),
            *_merging(runs),
        ],
        "Checks of the simulation": _checks(study),
        **{
            f"The paper's Table 3: {heading}": _column(runs, measure)
            for measure, (heading, *_) in _MEASURES.items()
        },
        "The paper's Table 3: emissions": _emissions(runs),
    }
    return grouped(groups)


def _gaps(stability: Stability) -> Iterator[Claim]:
    for delay in (DELAY, min(STEPS)):
        for law, name in LAWS.items():
            gap = one_row(stability.smallest_gaps, law=law, delay=delay)
            yield Claim(
                f"Smallest stable gap at a {delay:g} s delay, {name} ({gap['step']:g} s step)",
                gap["paper"],
                gap["theory"],
                gap["sumo"],
                # For DC-CACC, 0.01 s would be as much as the gap itself.
                Tolerance.relative(0.02) if law == DC else Tolerance.absolute(0.01),
                "s",
                reference=None if np.isnan(gap["reference"]) else gap["reference"],
                number_format=".3f",
            )
    own = where(stability.smallest_gaps, law=DC)
    gap = furthest(own, "sumo", "delay")
    yield Claim(
        f"DC-CACC's smallest stable gap equals the delay: the worst of {len(own)} delays",
        gap["delay"],
        gap["theory"],
        gap["sumo"],
        Tolerance.relative(0.02),
        "s",
        number_format=".3f",
    )
    yield Claim(
        f"At a {EXAMPLE_GAP:g} s gap, DC-CACC is string stable and the original is not",
        True,
        theory_peak_gain(DC, EXAMPLE_GAP) <= 1 < theory_peak_gain(ORIGINAL, EXAMPLE_GAP),
        _peak_gain(stability, DC) <= _STABLE_GAIN < _peak_gain(stability, ORIGINAL),
    )


def _mobility(runs: Runs, diagram: Diagram) -> Iterator[Claim]:
    for law, name in LAWS.items():
        ring = one_row(runs.ring_speeds, law=law)
        yield Claim(
            f"Speed at which the ring settles, {name}",
            PAPER_RING_SPEEDS[law],
            ring["theory_speed"],
            ring["speed"],
            Tolerance.absolute(0.01),
            "m/s",
            number_format=".2f",
        )
    limits = {law: one_row(diagram.limits, law=law) for law in LAWS}
    for key, unit, spec in (("capacity", "veh/h", ",.0f"), ("critical_density", "veh/km", ".1f")):
        for law, name in LAWS.items():
            yield Claim(
                f"{key.replace('_', ' ').capitalize()}, {name} at {limits[law]['time_gap']:.1f} s",
                theory=limits[law][f"{key}_theory"],
                sumo=limits[law][f"{key}_sumo"],
                tolerance=Tolerance.relative(0.01),
                unit=unit,
                number_format=spec,
            )


def _settling(runs: Runs) -> Claim:
    dc, original = (where(runs.settling, law=law, band=BAND)["time"].mean() for law in LAWS)
    return Claim(
        f"DC-CACC settles faster: within {BAND:g} m/s after {dc:.1f} s against {original:.1f} s, "
        f"as a mean of {SEEDS} draws",
        paper=True,
        sumo=bool(dc < original),
    )


def _braking(runs: Runs) -> Iterator[Claim]:
    leader, followers = _string(runs, "brake", DC)
    yield Claim(
        f"Under DC-CACC, no follower brakes harder than the leader (to {NEGLIGIBLE:g} m/s²)",
        paper=True,
        sumo=leader["min_acceleration"] - followers["min_acceleration"].min() <= NEGLIGIBLE,
    )
    widest = np.max(followers["max_speed"] - followers["min_speed"])
    yield Claim(
        f"Under DC-CACC, no follower's speed range exceeds the leader's (to {NEGLIGIBLE:g} m/s)",
        paper=True,
        sumo=widest - (leader["max_speed"] - leader["min_speed"]) <= NEGLIGIBLE,
    )
    leader, followers = _string(runs, "brake", ORIGINAL)
    harder = leader["min_acceleration"] - followers["min_acceleration"].min()
    yield Claim(
        f"The original amplifies the leader's braking, here by {harder:.3f} m/s²",
        paper=True,
        sumo=harder > NEGLIGIBLE,
    )
    first, *_, last = followers["speed_rebound"]
    yield Claim(
        f"The original's speed oscillates more upstream: it rebounds by {first:.2f} m/s at the "
        f"head and {last:.2f} m/s at the tail",
        paper=True,
        sumo=last - first > NEGLIGIBLE,
    )


def _unstable_in_experiment(runs: Runs, stability: Stability) -> Claim:
    group = runs.scenarios["brake", ORIGINAL].vehicles[0]
    gap = group.params["time_gap"]
    longest = float(np.max(group.sensor_delay or 0.0))
    claim = Claim(
        f"The original is string unstable at the braking experiment's {gap:g} s gap",
        paper=True,
        theory=theory_peak_gain(ORIGINAL, gap) > 1,
        sumo=_peak_gain(stability, ORIGINAL, gap) > _STABLE_GAIN,
    )
    return claim.unlike_the_paper(
        "The caption of the paper's Figure 7 says so, but that gap lies above the limit in its own "
        "Figure 2. Even with the longest sensor delay, the largest gain in theory is "
        f"{theory_peak_gain(ORIGINAL, gap, longest):.3f}. The paper's criterion bounds the "
        "energy of a disturbance and not its peak, so the overshoot in the rows above is no "
        "contradiction.",
    )


def _merging(runs: Runs) -> Iterator[Claim]:
    for law, passes in ((DC, False), (ORIGINAL, True)):
        until = _string(runs, "merge", law)[1]["disturbed_until"].to_numpy()
        what = (
            "Under the original, the merge disturbs the whole string"
            if passes
            else "Under DC-CACC, the merge's disturbance dies out"
        )
        yield Claim(
            f"{what}: {np.count_nonzero(until)} of {len(until)} followers slow down, "
            f"and after {until.max():.1f} s all have recovered",
            paper=True,
            sumo=bool(until[-1] > 0) == passes,
        )


def _checks(study: DcCaccStudy) -> Iterator[Claim]:
    runs, stability, rings = study.runs, study.stability, study.diagram.points
    for law, name in LAWS.items():
        own = where(stability.gains, law=law).query(f"omega <= {GAIN_BANDWIDTH}")
        point = furthest(own, "sumo", "theory")
        yield Claim(
            f"Gain |Γ(jω)| up to {GAIN_BANDWIDTH:g} rad/s, {name}: the worst of {len(own)} points",
            theory=point["theory"],
            sumo=point["sumo"],
            tolerance=Tolerance.relative(GAIN_TOLERANCE),
            number_format=".4f",
        )
    yield Claim(
        f"Largest gain of the original at a {EXAMPLE_GAP:g} s gap",
        theory=theory_peak_gain(ORIGINAL, EXAMPLE_GAP),
        sumo=_peak_gain(stability, ORIGINAL),
        tolerance=Tolerance.absolute(0.002),
        reference=REFERENCE_PEAK_GAIN,
        number_format=".4f",
    )
    own = where(stability.smallest_gaps, law=ORIGINAL)
    gap = furthest(own, "sumo", "theory")
    yield Claim(
        f"Smallest stable gap, original CACC: the worst of {len(own)} delays",
        theory=gap["theory"],
        sumo=gap["sumo"],
        tolerance=Tolerance.relative(0.02),
        unit="s",
        number_format=".3f",
    )
    ring = furthest(rings, "speed", "theory_speed")
    yield Claim(
        f"Speed on the fundamental diagram: the worst of {len(rings)} rings",
        theory=ring["theory_speed"],
        sumo=ring["speed"],
        tolerance=Tolerance.relative(0.01),
        unit="m/s",
        number_format=".2f",
    )
    for (experiment, law), reference in REFERENCE_BRAKING.items():
        yield Claim(
            f"Hardest braking, {_run_name(experiment, law)}",
            sumo=-one_row(runs.metrics, experiment=experiment, law=law)["min_acceleration"],
            # The reference drew its own lags and delays, which matter most after a cut-in.
            tolerance=Tolerance.relative(0.05 if experiment == "merge" else 0.01),
            unit="m/s²",
            reference=reference,
            number_format=".2f",
        )
    yield Claim(
        f"Collisions in {len(runs.metrics)} runs of the experiments and on {len(rings)} rings; "
        "the paper reports none",
        paper=0,
        sumo=sum(runs.metrics["collisions"]) + sum(rings["collisions"]),
    )


def _column(runs: Runs, measure: str) -> Iterator[Claim]:
    _, unit, factor, spec, tolerance = _MEASURES[measure]
    for cell in where(runs.table, measure=measure).to_dict("records"):
        statement = _run_name(cell["experiment"], cell["law"])
        statement = statement[0].upper() + statement[1:]
        if cell["runs"] > 1:
            statement += f": mean of {cell['runs']} draws, SD {factor * cell['sumo_sd']:.2g}"
        claim = Claim(
            statement,
            paper=factor * cell["paper"],
            sumo=factor * cell["sumo"],
            tolerance=tolerance,
            unit=unit,
            reference=factor * cell["reference"],
            number_format=spec,
        )
        if (measure, cell["experiment"], cell["law"]) == ("sigma_a", "ring", DC):
            claim = claim.unlike_the_paper(
                "The reference differs from the paper in the same way. The cause is unknown."
            )
        yield claim


def _emissions(runs: Runs) -> Iterator[Claim]:
    """The worst run stands for the others, which the page's tables show one by one."""
    share = one_row(runs.metrics, experiment="merge", law=ORIGINAL)["clamped_share"]
    clamped = (
        f"In {100 * share:.1f} % of this run's samples the acceleration lies outside VT-Micro's "
        "range and is clamped. The paper does not say how it treated such samples."
    )
    for measure, name in _EMISSIONS.items():
        cells = where(runs.table, measure=measure)
        if name == "NOx":
            yield _emission(name, cells).unlike_the_paper(_how_many_differ(cells))
        else:
            apart = (cells["experiment"] == "merge") & (cells["law"] == ORIGINAL)
            others = cells.loc[~apart]
            yield _emission(name, cells.loc[apart]).unlike_the_paper(clamped)
            yield _emission(name, others, "other runs").unlike_the_paper(_how_many_differ(others))


def _how_many_differ(cells: pd.DataFrame) -> str:
    outside = sum(np.abs(cells["sumo"] / cells["paper"] - 1) > VT_MICRO_TOLERANCE)
    return (
        f"Outside the tolerance: {outside} of these {len(cells)} runs. The paper gives two "
        "decimals, and neither its coefficients nor a clamp. The cause is unknown."
    )


def _emission(name: str, cells: pd.DataFrame, among: str = "runs") -> Claim:
    cell = furthest(cells, "sumo", "paper")
    run = _run_name(cell["experiment"], cell["law"])
    return Claim(
        f"{name}, {run}" + (f": the worst of {len(cells)} {among}" if len(cells) > 1 else ""),
        paper=cell["paper"],
        sumo=cell["sumo"],
        tolerance=Tolerance.relative(VT_MICRO_TOLERANCE),
        unit="g/km",
        number_format=".2f",
    )


def _run_name(experiment: str, law: str) -> str:
    return f"row {ROWS[experiment]} ({experiment}), {LAWS[law]}"


def _peak_gain(stability: Stability, law: str, gap: float = EXAMPLE_GAP) -> float:
    return where(stability.gains, law=law, time_gap=gap)["sumo"].to_numpy().max()


def _string(runs: Runs, experiment: str, law: str) -> tuple[dict[str, Any], pd.DataFrame]:
    """The leader, and its followers in driving order."""
    vehicles = where(runs.vehicles, experiment=experiment, law=law)
    return one_row(vehicles, number=0), vehicles.iloc[1:]
