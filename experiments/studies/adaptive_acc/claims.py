"""The paper's claims, each set against theory and SUMO. Those on strings with a CAV are here."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...measurement.claims import Claim, Tolerance
from ...measurement.frames import furthest, one_row, where
from ..definition import Findings
from . import stability_claims as stability
from .adaptation import BY_MISMATCH, BY_POSITION, BY_TRANSITION, LONGER_GAP, PLAIN, SEEDS
from .closed_loop import ASSUMED, EXACT, FREE, LEADER_BRAKES, NO_UNIT
from .gains import BANDWIDTH
from .setups import BRAKING_LIMIT, STEP
from .thresholds import (
    BY_SPEED,
    CASES,
    CORRECTED,
    CRITERIA,
    GRID_STEP,
    LONGER,
    LONGEST,
    PRINTED,
    TAIL,
    THIRD,
    UNADAPTED,
    case_row,
)

_ALIKE = 0.01  # relative; gap errors that differ by less count as equal
_ON_GRID = Tolerance.absolute(GRID_STEP)

_ONE_CAV, _MISMATCH = MAIN = (
    "Main result: one CAV stabilises the string (the paper's Figures 8 and 9)",
    "Main result: mismatch and transition (the paper's Figures 10 and 11)",
)


def claims(found: Findings) -> dict[str, Iterable[Claim]]:
    return {
        _ONE_CAV: [*_verdicts(found), *_positions(found)],
        _MISMATCH: [*_mismatch(found), *_transition(found)],
        "The largest gap-error gain from head to tail": _peaks(found),
        "The CAV's smallest stabilising time gap": _smallest(found),
        "The chart with delays (the paper's Figure 1)": stability.delayed_chart(found),
        "The chart without delays (the paper's Figure 2)": stability.undelayed_chart(found),
        "Delay and lag (the paper's Figure 3)": stability.delay_and_lag(found),
        "Homogeneous strings (the paper's Figure 4)": stability.homogeneous(found),
        "Mixed strings (the paper's Figures 5 to 7)": stability.mixed(found),
        "Checks of the simulation": _checks(found),
        "Beyond the paper: the unit decides for itself": _closed_loop(found),
    }


def _verdicts(found: Findings) -> Iterator[Claim]:
    trials = found["smallest-gaps-trials"]
    for case, stable in ((UNADAPTED, False), (TAIL, True), (THIRD, False), (LONGER, True)):
        row = case_row(trials, case)
        name = CASES[case] if case == UNADAPTED else f"the {CASES[case]}"
        yield Claim(
            f"With {name}, the string is {'stable' if stable else 'unstable'} from head to tail",
            True,
            row["theory_stable"] == stable,
            row["sumo_stable"] == stable,
        )
    row = case_row(trials, LONGER, PRINTED)
    statement = f"{LONGER[1]:g} s is also enough by the paper's own equation 36"
    claim = Claim(statement, True, row["theory_stable"], row["sumo_stable"])
    yield claim.unlike_the_paper("printed-form")
    row = case_row(found["margins"], LONGER)
    statement = f"At {LONGER[1]:g} s, the CAV passes the margin test (42)"
    note = "margin" if row["by_frequency"] else ""
    yield Claim(statement, True, row["by_extremes"], known_difference=note)


def _positions(found: Findings) -> Iterator[Claim]:
    trials = (PLAIN, *BY_POSITION.values(), LONGER_GAP)
    plain, tail, fourth, third, longer = (found["trial-results"][t]["tail_error"] for t in trials)
    yield Claim(
        f"The CAV lowers the tail's gap error from {plain:.2f} m, to {tail:.2f}, {fourth:.2f} and "
        f"{third:.2f} m as the 5th, 4th and 3rd follower",
        True,
        sumo=max(tail, fourth, third) < (1 - _ALIKE) * plain,
    )
    yield Claim("It helps most as the tail", True, sumo=tail < (1 - _ALIKE) * min(fourth, third))
    yield Claim(
        "It helps less as the 3rd follower than as the 4th",
        True,
        sumo=third > (1 + _ALIKE) * fourth,
        known_difference="any-order" if abs(third / fourth - 1) < _ALIKE else "",
    )
    yield Claim(
        f"At {LONGER_GAP.time_gap:g} s the 3rd follower helps more: the tail's gap error is "
        f"{longer:.2f} m",
        True,
        sumo=longer < (1 - _ALIKE) * third,
    )


def _mismatch(found: Findings) -> Iterator[Claim]:
    results = found["trial-results"]
    for mismatch, trials in BY_MISMATCH.items():
        tail, first = ([results[t][c] for t in trials] for c in ("tail_error", "first_error"))
        plain = [results[trial.unadapted]["tail_error"] for trial in trials]
        yield Claim(
            f"With {mismatch.label}, the tail's gap error stays below the first follower's in all "
            f"{SEEDS} draws: {np.mean(tail):.1f} m on average, and {np.mean(plain):.1f} m without "
            "adaptation",
            True,
            sumo=all(np.less(tail, np.minimum(first, plain))),
        )


def _transition(found: Findings) -> Iterator[Claim]:
    sudden, *ramps = (found["trial-results"][t]["cav_ramp_braking"] for t in BY_TRANSITION.values())
    statement = "Without a transition, the CAV's braking saturates"
    row = {"paper": BRAKING_LIMIT, "sumo": sudden}
    yield Claim.of(statement, row, Tolerance.relative(0.01), "m/s²", ".2f")
    times = ", ".join(f"{time:g}" for time in list(BY_TRANSITION)[1:])
    yield Claim(
        f"Longer transitions are smoother: opening its gap in {times} s, the CAV brakes at "
        f"{', '.join(f'{-value:.2f}' for value in ramps)} m/s²",
        True,
        sumo=all(np.diff([0.99 * BRAKING_LIMIT, *ramps]) > 0),
    )


def _peaks(found: Findings) -> Iterator[Claim]:
    for criterion in (CORRECTED, PRINTED):
        for case, name in CASES.items():
            row = case_row(found["smallest-gaps-trials"], case, criterion)
            statement = f"{CRITERIA[criterion]}, {name}"
            yield Claim.of(statement, row, Tolerance.absolute(0.002), number_format=".3f")


def _smallest(found: Findings) -> Iterator[Claim]:
    """Positions that need the same gap in theory get one row, that of the worst."""
    groups = found["smallest-gaps"].groupby(["criterion", "theory"], sort=False, dropna=False)
    for (criterion, theory), rows in groups:
        name = "By the speed gain" if criterion == BY_SPEED else f"By {CRITERIA[criterion]}"
        first, last = min(rows["position"]), max(rows["position"])
        name += f", position {first}" if first == last else f", positions {first} to {last}"
        if np.isnan(theory):
            statement = f"{name}: some gap up to {LONGEST:g} s is enough"
            yield Claim(statement, theory=False, sumo=any(rows["sumo"].notna()))
        else:
            yield Claim.of(name, furthest(rows), _ON_GRID, "s", ".2f")


def _checks(found: Findings) -> Iterator[Claim]:
    gains = found["gains"].query(f"omega <= {BANDWIDTH}")
    spans = {"between neighbours": "target == source + 1", "head to tail": "target > source + 1"}
    for span, rule in spans.items():
        for signal, name in (("speed", "Speed"), ("gap_error", "Gap-error")):
            subject = f"{name} gain {span}, up to {BANDWIDTH:g} rad/s at a {STEP:g} s step"
            yield stability.worst_gain(subject, where(gains, signal=signal).query(rule))


def _closed_loop(found: Findings) -> Iterator[Claim]:
    """The paper assumes what is tested here, and that assumption stands in its column."""
    exact, plain = (one_row(found["closed-loop"], variant=variant) for variant in (EXACT, NO_UNIT))
    margin = found["unit"].margin
    # By the closed form: the unit's own calculation would only be compared with itself.
    smallest = one_row(found["smallest-gaps"], criterion=CORRECTED, position=TAIL[0])["theory"]
    yield Claim.of(
        "With exact knowledge, the CAV reaches the smallest stabilising gap plus "
        f"{100 * margin:g} %",
        {"theory": (1 + margin) * smallest, "sumo": exact["time_gap"]},
        _ON_GRID,
        "s",
        ".2f",
    )
    for variant, name in ((ASSUMED, "with"), (FREE, "without")):
        estimates, runs = (where(found[t], variant=variant) for t in ("estimates", "closed-loop"))
        yield Claim(
            f"Largest error in ks, kv or the time gap after one manoeuvre, {name} the "
            "assumption on delay and lag; the paper allows for a tenth",
            10.0,
            sumo=100 * np.abs(estimates["relative_error"].to_numpy()).max(),
            tolerance=Tolerance.at_most(),
            unit="%",
            known_difference="weak-kv" if variant == FREE else "",
            number_format=".1f",
        )
        in_time = runs["commanded_at"] < LEADER_BRAKES
        withheld = variant == FREE and not all(estimates["identified"])
        yield Claim(
            f"{name.capitalize()} that assumption, the unit acts before the next disturbance in "
            f"{sum(in_time)} of {len(runs)} draws; the tail's gap error is up to "
            f"{max(runs['tail_error']):.2f} m, and {plain['tail_error']:.2f} m without a unit",
            True,
            sumo=all(in_time) and all(runs["tail_error"] < plain["tail_error"]),
            known_difference="withheld" if withheld else "",
        )
