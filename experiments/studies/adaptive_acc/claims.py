"""The paper's claims, each set against theory, the reference and SUMO."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...measurement.claims import Claim, Tolerance, grouped
from ...measurement.frames import furthest, one_row, where
from . import stability_claims
from .adaptation import (
    BY_MISMATCH,
    BY_POSITION,
    BY_TRANSITION,
    LONGER_GAP,
    PLAIN,
    SEEDS,
    Adaptation,
)
from .closed_loop import ASSUMED, EXACT, FREE, LEADER_BRAKES, NO_UNIT, ClosedLoop
from .gains import BANDWIDTH
from .published import (
    BRAKING_LIMIT,
    BY_SPEED,
    CORRECTED,
    CRITERIA,
    PRINTED,
    REFERENCE_GAINS,
    REFERENCE_GAPS,
)
from .setups import STEP
from .stability_claims import GAIN_TOLERANCE, paper_only
from .study import AdaptiveAccStudy
from .thresholds import CASES, GRID_STEP, LONGER, LONGEST, TAIL, THIRD, UNADAPTED, Case, Thresholds

ESTIMATE_TOLERANCE = 10.0  # %

_ALIKE = 0.01  # relative; gap errors that differ by less count as equal


def claims(study: AdaptiveAccStudy) -> list[Claim]:
    """In groups, with the paper's main claims first."""
    thresholds, adaptation, regions = study.thresholds, study.adaptation, study.regions
    groups = {
        "Main result: one CAV stabilises the string (the paper's Figures 8 and 9)": [
            *_verdicts(thresholds),
            *_positions(adaptation),
        ],
        "Main result: mismatch and transition (the paper's Figures 10 and 11)": [
            *_mismatch(adaptation),
            *_transition(adaptation),
        ],
        "The largest gap-error gain from head to tail": _peaks(thresholds),
        "The CAV's smallest stabilising time gap": _smallest(thresholds),
        "The chart with delays (the paper's Figure 1)": stability_claims.delayed_chart(regions),
        "The chart without delays (the paper's Figure 2)": stability_claims.undelayed_chart(
            regions
        ),
        "Delay and lag (the paper's Figure 3)": stability_claims.delay_and_lag(regions),
        "Homogeneous strings (the paper's Figure 4)": stability_claims.homogeneous(study.examples),
        "Mixed strings (the paper's Figures 5 to 7)": stability_claims.mixed(study.examples),
        "Checks of the simulation": _checks(study),
        "Beyond the paper: the unit decides for itself": _closed_loop(study.closed_loop),
    }
    return grouped(groups)


def _trial(thresholds: Thresholds, case: Case, criterion: str = CORRECTED) -> dict[str, Any]:
    return one_row(thresholds.trials, criterion=criterion, position=case[0], time_gap=case[1])


def _verdicts(thresholds: Thresholds) -> Iterator[Claim]:
    for case, stable in ((UNADAPTED, False), (TAIL, True), (THIRD, False), (LONGER, True)):
        trial = _trial(thresholds, case)
        name = CASES[case] if case == UNADAPTED else f"the {CASES[case]}"
        yield Claim(
            f"With {name}, the string is {'stable' if stable else 'unstable'} from head to tail",
            True,
            trial["theory_stable"] == stable,
            trial["sumo_stable"] == stable,
        )
    trial = _trial(thresholds, LONGER, PRINTED)
    needed = one_row(thresholds.smallest, criterion=PRINTED, position=LONGER[0])["sumo"]
    yield Claim(
        f"{LONGER[1]:g} s is also enough by the paper's own equation 36",
        True,
        trial["theory_stable"],
        trial["sumo_stable"],
        known_difference=paper_only(
            trial["theory_stable"] == trial["sumo_stable"],
            f"The printed form spans one vehicle more than E5/E1. Its gain peaks at "
            f"{trial['sumo']:.3f}, which a plot would hardly show, and it needs {needed:.2f} s.",
        ),
    )
    margin = one_row(thresholds.margins, criterion=CORRECTED, position=3, time_gap=LONGER[1])
    yield Claim(
        f"At {LONGER[1]:g} s, the CAV passes the margin test (42)",
        True,
        margin["by_extremes"],
        known_difference=paper_only(
            margin["by_frequency"],
            f"No time gap can pass it: the margin is {margin['margin']:.3f}, and every vehicle's "
            "gain tends to one for slow motion. Frequency by frequency, the test is passed.",
        ),
    )


def _positions(adaptation: Adaptation) -> Iterator[Claim]:
    plain, longer = (adaptation.of(trial, "tail_error") for trial in (PLAIN, LONGER_GAP))
    tail, fourth, third = (adaptation.of(trial, "tail_error") for trial in BY_POSITION.values())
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
        known_difference=paper_only(
            abs(third / fourth - 1) < _ALIKE,
            "The two are alike. The vehicles' transfer functions multiply in any order, so the "
            "tail cannot tell where the CAV is between the first follower and itself.",
        ),
    )
    yield Claim(
        f"At {LONGER_GAP.time_gap:g} s the 3rd follower helps more: the tail's gap error is "
        f"{longer:.2f} m",
        True,
        sumo=longer < (1 - _ALIKE) * third,
    )


def _mismatch(adaptation: Adaptation) -> Iterator[Claim]:
    for mismatch, trials in BY_MISMATCH.items():
        tail, first = ([adaptation.of(t, c) for t in trials] for c in ("tail_error", "first_error"))
        plain = [adaptation.of(trial.unadapted, "tail_error") for trial in trials]
        yield Claim(
            f"With {mismatch.label}, the tail's gap error stays below the first follower's in all "
            f"{SEEDS} draws: {np.mean(tail):.1f} m on average, and {np.mean(plain):.1f} m without "
            "adaptation",
            True,
            sumo=all(np.less(tail, np.minimum(first, plain))),
        )


def _transition(adaptation: Adaptation) -> Iterator[Claim]:
    sudden, *ramps = (adaptation.of(t, "cav_ramp_braking") for t in BY_TRANSITION.values())
    yield Claim(
        "Without a transition, the CAV's braking saturates",
        BRAKING_LIMIT,
        sumo=sudden,
        tolerance=Tolerance.relative(0.01),
        unit="m/s²",
        number_format=".2f",
    )
    times = ", ".join(f"{time:g}" for time in list(BY_TRANSITION)[1:])
    yield Claim(
        f"Longer transitions are smoother: opening its gap in {times} s, the CAV brakes at "
        f"{', '.join(f'{-value:.2f}' for value in ramps)} m/s²",
        True,
        sumo=all(np.diff([0.99 * BRAKING_LIMIT, *ramps]) > 0),
    )


def _peaks(thresholds: Thresholds) -> Iterator[Claim]:
    for criterion, references in REFERENCE_GAINS.items():
        for case, reference in references.items():
            trial = _trial(thresholds, case, criterion)
            yield Claim(
                f"{CRITERIA[criterion]}, {CASES[case]}",
                theory=trial["theory"],
                sumo=trial["sumo"],
                tolerance=Tolerance.absolute(0.002),
                reference=reference,
                number_format=".3f",
            )


def _smallest(thresholds: Thresholds) -> Iterator[Claim]:
    """Positions that share a reference value get one row, that of the worst."""
    for criterion, references in REFERENCE_GAPS.items():
        name = "By the speed gain" if criterion == BY_SPEED else f"By {CRITERIA[criterion]}"
        for reference in dict.fromkeys(references.values()):
            positions = [position for position, gap in references.items() if gap == reference]
            rows = where(thresholds.smallest, criterion=criterion).query(f"position in {positions}")
            first, last = positions[0], positions[-1]
            place = f"position {first}" if first == last else f"positions {first} to {last}"
            if reference is None:
                theory, sumo = (any(rows[source].notna()) for source in ("theory", "sumo"))
                statement = f"{name}, {place}: some gap up to {LONGEST:g} s is enough"
                yield Claim(statement, theory=theory, sumo=sumo, reference=False)
                continue
            worst = furthest(rows, "sumo", "theory")
            yield Claim(
                f"{name}, {place}",
                theory=worst["theory"],
                sumo=worst["sumo"],
                tolerance=Tolerance.absolute(GRID_STEP),
                unit="s",
                reference=reference,
                number_format=".2f",
            )


def _checks(study: AdaptiveAccStudy) -> Iterator[Claim]:
    gains = study.gains.query(f"omega <= {BANDWIDTH}")
    spans = {"between neighbours": "target == source + 1", "head to tail": "target > source + 1"}
    for span, rule in spans.items():
        for signal, name in (("speed", "Speed"), ("gap_error", "Gap-error")):
            own = where(gains, signal=signal).query(rule)
            worst = furthest(own, "sumo", "theory")
            yield Claim(
                f"{name} gain {span}, up to {BANDWIDTH:g} rad/s at a {STEP:g} s step: the worst of "
                f"{len(own)} points",
                theory=worst["theory"],
                sumo=worst["sumo"],
                tolerance=GAIN_TOLERANCE,
                number_format=".4f",
            )
    adapted = [t for t in study.adaptation.trajectories if t.time_gap]
    yield Claim(
        f"Collisions in the {len(adapted)} runs with adaptation; the paper reports none",
        paper=0,
        sumo=sum(study.adaptation.of(trial, "collisions") for trial in adapted),
    )


def _closed_loop(loop: ClosedLoop) -> Iterator[Claim]:
    """The paper assumes what is tested here, and that assumption stands in its column."""
    exact, plain = (one_row(loop.runs, variant=variant) for variant in (EXACT, NO_UNIT))
    yield Claim(
        f"With exact knowledge, the CAV reaches the smallest stabilising gap plus "
        f"{100 * loop.margin:g} %",
        theory=(1 + loop.margin) * loop.minimum_time_gap,
        sumo=exact["time_gap"],
        tolerance=Tolerance.absolute(GRID_STEP),
        unit="s",
        reference=(1 + loop.margin) * (REFERENCE_GAPS[CORRECTED][TAIL[0]] or np.nan),
        number_format=".2f",
    )
    for variant, name in ((ASSUMED, "with"), (FREE, "without")):
        estimates, runs = (where(frame, variant=variant) for frame in (loop.estimates, loop.runs))
        yield Claim(
            f"Largest error in ks, kv or the time gap after one manoeuvre, {name} the "
            "assumption on delay and lag; the paper allows for a tenth",
            ESTIMATE_TOLERANCE,
            sumo=100 * np.abs(estimates["relative_error"].to_numpy()).max(),
            tolerance=Tolerance.at_most(),
            unit="%",
            known_difference=paper_only(
                variant == FREE,
                "In one manoeuvre, a weak kv cannot be told from delay and lag. So by default the "
                "unit takes those two to equal the reporting vehicle's.",
            ),
            number_format=".1f",
        )
        in_time = runs["commanded_at"] < LEADER_BRAKES
        yield Claim(
            f"{name.capitalize()} that assumption, the unit acts before the next disturbance in "
            f"{sum(in_time)} of {len(runs)} draws; the tail's gap error is up to "
            f"{max(runs['tail_error']):.2f} m, and {plain['tail_error']:.2f} m without a unit",
            True,
            sumo=all(in_time) and all(runs["tail_error"] < plain["tail_error"]),
            known_difference=paper_only(
                variant == FREE and not all(estimates["identified"]),
                "The unit finds that the data do not identify the gains, and withholds its "
                "command until they do. The paper assumes the estimates, and does not make them.",
            ),
        )
