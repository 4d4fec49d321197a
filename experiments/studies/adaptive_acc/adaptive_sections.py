"""The report's sections on strings with a CAV."""

import numpy as np
import pandas as pd

from ...measurement.frames import one_row, where
from ...reports.kit import Notice, Paragraph, Plot, Section, Table
from . import closed_loop, run_figures
from .adaptation import (
    BY_MISMATCH,
    BY_POSITION,
    BY_TRANSITION,
    LAG_INTERVAL,
    LONGER_GAP,
    PLAIN,
    SEEDS,
    WINDOW,
    Adaptation,
)
from .closed_loop import ASSUMED, FREE, ClosedLoop
from .gain_figures import adaptation_gain_figure
from .published import BY_SPEED, CRITERIA
from .setups import DEFAULT, FOLLOWERS
from .study import AdaptiveAccStudy
from .thresholds import CASES, GRID_STEP, LONGEST, SEARCH_STEP, TAIL, Thresholds

_TRIALS = {
    "No adaptation": PLAIN,
    "5th follower at 3 s": BY_POSITION[5],
    "4th follower at 3 s": BY_POSITION[4],
    "3rd follower at 3 s": BY_POSITION[3],
    "3rd follower at 4.8 s": LONGER_GAP,
}


def sections(study: AdaptiveAccStudy) -> list[Section]:
    return [
        _gains(study.thresholds),
        _positions(study.adaptation),
        _mismatch(study.adaptation),
        _transition(study.adaptation),
        _closed_loop(study.closed_loop),
    ]


def _gains(thresholds: Thresholds) -> Section:
    margins, trials = thresholds.margins, thresholds.trials
    cases = zip(margins["position"], margins["time_gap"], strict=True)
    table = pd.DataFrame(
        {
            "CAV": [CASES[case] for case in cases],
            "Form": margins["criterion"].map(CRITERIA.get),
            "Margin": margins["margin"],
            "The CAV's largest gain": margins["own_peak"],
            "Below the margin": margins["by_extremes"],
            "Below it at each frequency": margins["by_frequency"],
        }
    )
    by_speed = one_row(trials, criterion=BY_SPEED, position=TAIL[0], time_gap=TAIL[1])
    needed = one_row(thresholds.smallest, criterion=BY_SPEED, position=TAIL[0])["sumo"]
    blocks = [
        Paragraph(
            f"As in the paper, {FOLLOWERS} followers have ks = {DEFAULT.ks:g} 1/s², kv = "
            f"{DEFAULT.kv:g} 1/s, td = {DEFAULT.time_gap:g} s and ξ = τ = "
            f"{DEFAULT.sensor_delay:g} s. The search for the CAV's smallest stabilising time gap "
            f"drove {len(trials) // len(CRITERIA)} strings in SUMO, narrowing a range of up to "
            f"{LONGEST:g} s to {GRID_STEP:g} s without the theory, at a {SEARCH_STEP:g} s step. "
            "One more follower in front "
            "stands for the printed form's vehicle 0."
        ),
        Plot(
            "adaptation-gains",
            adaptation_gain_figure(thresholds),
            "The paper's Figures 8(a) and 9(a); lines are theory and markers SUMO. (a, b) The "
            "gap-error gain from head to tail. (c) The string is stable where the CAV's gain "
            "stays below the margin at every frequency. (d) The peak of (a) against the CAV's "
            "time gap. For the first follower it has a pole at td = 1/kv, where that vehicle's "
            "own gap error vanishes for slow motion.",
        ),
        Notice(
            f"With the tail at {TAIL[1]:g} s, its gap error is smaller than the first follower's, "
            f"but its speed still varies up to {by_speed['sumo']:.2f} times as much as the "
            "leader's, and that is what traffic behind it meets. By the speed gain, the CAV needs "
            f"{needed:.2f} s, and the tail is no better a place than any other.",
            "Gap error is not speed",
        ),
        Table(
            table,
            "The margins (45) for the tail and (43) for the 3rd follower. The tail's gain includes "
            "the ratio of the two gap-error factors, as in (44).",
            {"Margin": ".3f", "The CAV's largest gain": ".3f"},
        ),
    ]
    return Section("One CAV: gains and margins", blocks)


def _positions(adaptation: Adaptation) -> Section:
    columns = {
        "Follower 1, in the disturbance [m]": "first_error",
        "Tail, in the disturbance [m]": "tail_error",
        "Tail, before and after [m]": "tail_error_outside",
    }
    table = pd.DataFrame(
        {"CAV": name} | {heading: adaptation.of(trial, key) for heading, key in columns.items()}
        for name, trial in _TRIALS.items()
    )
    *first, last = _TRIALS.items()
    blocks = [
        Paragraph(
            "The roadside unit sees a vehicle downstream meet the leader's manoeuvre first, "
            "judges the string unstable, and commands the paper's time gap. The CAV ramps to it "
            f"in {PLAIN.transition_time:g} s, and back once the unit releases it. The claims "
            f"compare the largest gap errors from {WINDOW[0]:g} to {WINDOW[1]:g} s, shaded below, "
            "which lie between the two ramps. A gap error is taken from the time gap of the moment."
        ),
        Plot(
            "positions",
            run_figures.position_figure(adaptation, dict(first)),
            "The paper's Figure 8(b–m), a row for each place of the CAV. Left: how the gap error "
            "travels, each follower about its own line. Middle: accelerations. Right: the "
            "tail's gap error.",
        ),
        Plot(
            "longer-gap",
            run_figures.position_figure(adaptation, dict([last])),
            "The paper's Figure 9(b, c), drawn in the same way.",
        ),
        Table(table, "The largest gap errors.", dict.fromkeys(columns, ".2f")),
        Notice(
            "A ramp disturbs the string too. With the 3rd follower at "
            f"{LONGER_GAP.time_gap:g} s, the ramps give the tail a gap error of "
            f"{adaptation.of(LONGER_GAP, 'tail_error_outside'):.2f} m, against the "
            f"{adaptation.of(PLAIN, 'tail_error'):.2f} m that our manoeuvre causes without "
            "adaptation. The followers behind the CAV amplify its ramps like any disturbance.",
            "The price of adapting",
        ),
    ]
    return Section("One CAV: the disturbance", blocks)


def _mismatch(adaptation: Adaptation) -> Section:
    def span(values: list[float]) -> str:
        return f"{min(values):.2f} to {max(values):.2f}"

    rows = [
        {
            "Mismatch": mismatch.label.capitalize(),
            "Follower 1 [m]": span([adaptation.of(t, "first_error") for t in trials]),
            "Tail, adapted [m]": span([adaptation.of(t, "tail_error") for t in trials]),
            "Tail, not adapted [m]": span(
                [adaptation.of(t.unadapted, "tail_error") for t in trials]
            ),
            "Collisions, not adapted": sum(
                adaptation.of(t.unadapted, "collisions") for t in trials
            ),
        }
        for mismatch, trials in BY_MISMATCH.items()
    ]
    blocks = [
        Paragraph(
            "The tail is still commanded to 3 s, but the other vehicles' gains are off by a "
            f"tenth, and every follower's lag is drawn afresh each {LAG_INTERVAL:g} s. Each of "
            f"the {SEEDS} draws is run with and without adaptation. As in the paper, nothing "
            "guards against a collision; SUMO counts one, and lets the vehicles drive on."
        ),
        Plot(
            "mismatch",
            run_figures.mismatch_figure(adaptation),
            "The paper's Figure 10. Left: each follower's gap error in the first draw, with "
            "adaptation. Right: the tail's in all draws, each row on its own scale.",
        ),
        Table(
            pd.DataFrame(rows),
            f"The largest gap errors in the disturbance, as the range of {SEEDS} draws.",
            dict.fromkeys(list(rows[0])[1:4], "s"),
        ),
    ]
    return Section("Model mismatch", blocks)


def _transition(adaptation: Adaptation) -> Section:
    back = adaptation.of(BY_TRANSITION[5.0], "cav_return_braking")
    caption = (
        "The paper's Figure 11: the CAV at the tail goes to 3 s over the time T, meets the "
        "disturbance (shaded), and returns. The return is the harsher ramp: with T = 5 s "
        f"it ends in braking at {-back:.1f} m/s²."
    )
    figure = run_figures.transition_figure(adaptation)
    return Section("Transition time", [Plot("transition", figure, caption)])


def _closed_loop(loop: ClosedLoop) -> Section:
    runs = pd.DataFrame(
        {
            "Unit": loop.runs["variant"].str.capitalize(),
            "Seed": loop.runs["seed"],
            "Command at [s]": loop.runs["commanded_at"],
            "Time gap [s]": loop.runs["time_gap"],
            "Tail's largest gap error [m]": loop.runs["tail_error"],
        }
    )

    def worst(variant: str, parameter: str) -> str:
        own = where(loop.estimates, variant=variant, parameter=parameter)
        return f"{100 * np.abs(own['relative_error'].to_numpy()).max():.1f} %"

    assumed, free = (
        f"{worst(variant, 'ks')}, {worst(variant, 'kv')} and {worst(variant, 'time_gap')}"
        for variant in (ASSUMED, FREE)
    )
    blocks = [
        Paragraph(
            "The paper assumes that the unit knows the other vehicles to within a tenth, and "
            "tries fixed commands. Our unit finds the smallest stabilising time gap, "
            f"{loop.minimum_time_gap:.2f} s with exact knowledge, and adds "
            f"{100 * loop.margin:g} %. With estimated knowledge it sees only speeds and gaps, "
            f"with noise of {loop.speed_noise:g} m/s and {loop.gap_noise:g} m, and fits the ACC "
            "law to each vehicle. It learns from a first, sharp manoeuvre, and is judged on a "
            "second, the mild one from above, which the leader starts at "
            f"{closed_loop.LEADER_BRAKES:g} s."
        ),
        Plot(
            "closed-loop",
            run_figures.closed_loop_figure(loop),
            f"The CAV is the tail. Each estimating unit is run with {closed_loop.SEEDS} draws of "
            "the noise; the lines of runs with the same command coincide.",
        ),
        Table(
            runs,
            f"The second disturbance, from {closed_loop.SECOND:g} s on. The file "
            "tables/decisions.csv has each decision with its reason.",
            dict(zip(runs.columns[2:], (".0f", ".2f", ".2f"), strict=True)),
        ),
        Notice(
            "In one manoeuvre a weak kv cannot be told from delay and lag: a larger kv that acts "
            "later gives almost the same motion. "
            "So by default the unit takes the others' delay and lag to "
            "equal those that the CAV reports (rsu.assume_hardware). That is true in this "
            f"scenario, and the largest errors in ks, kv and td are then {assumed}. With it off "
            f"they are {free}.",
            "What the estimates rest on",
        ),
        Plot(
            "estimates",
            run_figures.estimate_figure(loop.estimates),
            "The errors of the unit's estimates after the first manoeuvre, a marker for each draw. "
            "A bar is one standard error either way, as the unit itself states it. The panels "
            "have their own scales.",
        ),
    ]
    return Section("Beyond the paper: the unit in closed loop", blocks)
