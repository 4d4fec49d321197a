"""What a CAV's time gap does to the string's gain: the paper's Figures 8(a) and 9(a)."""

from collections.abc import Iterable
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from ....theory.acc import MixedString, Peak
from ...measurement.frames import one_row, where
from ...measurement.stages import part
from ...runs.simulation import Progress
from ..definition import Findings
from .gains import Spectra, side_by_side, step_spectra
from .setups import DEFAULT, FOLLOWERS, with_cav

#: What is compared from head to tail: Ek / E1, the printed (36), or the speed.
CORRECTED, PRINTED, BY_SPEED = "corrected", "printed", "speed"
CRITERIA = {CORRECTED: "E5/E1", PRINTED: "(36) as printed", BY_SPEED: "speed gain"}

#: The CAV's position and time gap [s].
Case = tuple[int, float]

UNADAPTED, TAIL, THIRD, LONGER = (5, DEFAULT.time_gap), (5, 3.0), (3, 3.0), (3, 4.8)
CASES = {
    UNADAPTED: "no adaptation",
    TAIL: "5th follower at 3 s",
    THIRD: "3rd follower at 3 s",
    LONGER: "3rd follower at 4.8 s",
}
POSITIONS = range(1, FOLLOWERS + 1)
GRID_STEP, LONGEST = 0.02, 12.0  # s
#: At 0.1 s a gain is up to 0.1 % low, which moves a threshold by one grid step.
SEARCH_STEP = 0.05  # s
GRID = np.arange(DEFAULT.time_gap, LONGEST + GRID_STEP / 2, GRID_STEP).round(9)

#: Each round's spacing, in grid steps. The first goes past its span only if it has to.
_STRIDES = (30, 6, 1)
_FIRST_SPAN = 6.0  # s
_DURATION = 100.0  # s


def closed_form(case: Case, criterion: str = CORRECTED) -> MixedString:
    followers = [car.follower for car in with_cav(*case)]
    return MixedString(followers, DEFAULT.follower if criterion == PRINTED else None)


def theory_peak(case: Case, criterion: str) -> Peak:
    string = closed_form(case, criterion)
    return string.speed_peak if criterion == BY_SPEED else string.head_to_tail_peak


def case_row(table: pd.DataFrame, case: Case, criterion: str = CORRECTED) -> dict[str, Any]:
    return one_row(table, criterion=criterion, position=case[0], time_gap=case[1])


def measure_thresholds(progress: Progress) -> Findings:
    """The CAV keeps its time gap throughout. The smallest is NaN if none on `GRID` is enough."""
    trials = _search(progress)
    smallest = pd.DataFrame(
        {
            "criterion": criterion,
            "position": position,
            "theory": closed_form(UNADAPTED, criterion).smallest_slope(
                position, GRID, by_speed=criterion == BY_SPEED
            ),
            "sumo": _smallest(trials, criterion, position),
        }
        for criterion, position in product(CRITERIA, POSITIONS)
    )
    margins = pd.DataFrame(
        _margin(case, criterion)
        for case, criterion in product((TAIL, THIRD, LONGER), (CORRECTED, PRINTED))
    )
    return {"smallest-gaps": smallest, "smallest-gaps-trials": trials, "margins": margins}


def _search(progress: Progress) -> pd.DataFrame:
    """Each round fills in below the smallest gap that SUMO has found stable so far."""
    coarse = GRID[:: _STRIDES[0]].tolist()
    first = [(position, gap) for position in POSITIONS for gap in coarse if gap <= _FIRST_SPAN]
    trials = _try({*first, *CASES}, part(progress, 0.0, 0.3))
    for number, (wide, fine) in enumerate(pairwise(_STRIDES)):
        cases: set[Case] = set()
        for criterion, position in product(CRITERIA, POSITIONS):
            found = _smallest(trials, criterion, position)
            at = int(np.searchsorted(GRID, found))
            gaps = coarse if np.isnan(found) else GRID[max(at - wide, 0) : at : fine].tolist()
            cases |= {(position, gap) for gap in gaps}
        cases -= set(zip(trials["position"], trials["time_gap"], strict=True))
        stage = part(progress, 0.3 + 0.35 * number, 0.65 + 0.35 * number)
        trials = pd.concat([trials, _try(cases, stage)], ignore_index=True)
    return trials.sort_values(["criterion", "position", "time_gap"], ignore_index=True)


def _try(cases: Iterable[Case], progress: Progress) -> pd.DataFrame:
    """One more follower in front plays the printed form's vehicle 0."""
    ordered = sorted(cases)
    spectra = step_spectra(
        [[DEFAULT, *with_cav(*case)] for case in ordered], _DURATION, progress, SEARCH_STEP
    )
    return pd.DataFrame(
        {"criterion": criterion, "position": case[0], "time_gap": case[1]}
        | side_by_side(theory_peak(case, criterion), _sumo_peak(own, criterion))
        for case, own in zip(ordered, spectra, strict=True)
        for criterion in CRITERIA
    )


def _sumo_peak(spectra: Spectra, criterion: str) -> Peak:
    signal = "speed" if criterion == BY_SPEED else "gap_error"
    return spectra.peak(signal, 2 if criterion == CORRECTED else 1, FOLLOWERS + 1)


def _smallest(trials: pd.DataFrame, criterion: str, position: int) -> float:
    stable = where(trials, criterion=criterion, position=position, sumo_stable=True)
    return min(stable["time_gap"], default=np.nan)


def _margin(case: Case, criterion: str) -> dict[str, object]:
    string, position = closed_form(case, criterion), case[0]
    return {
        "criterion": criterion,
        "position": position,
        "time_gap": case[1],
        "margin": string.margin(position),
        "own_peak": string.own_gain(np.geomspace(1e-4, 10, 2000), position).max(),
        "by_extremes": string.within_margin(position, by_frequency=False),
        "by_frequency": string.within_margin(position),
    }
