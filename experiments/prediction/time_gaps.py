"""The smallest time gap at which strings are string stable."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial

from pydantic import ValidationError

from ...controllers import Controller
from ...controllers.linear.memory import remembering
from ...theory import LinearString, NoPredictionError
from ...theory.peaks import bisected, smallest_stable
from .linear_model import LinearModel, model_of

LARGEST_GAP = 12.0  # s, up to which a stable time gap is sought
_FEW = 16  # vehicles
_WIDTHS = (4e-8, 1e-6)  # s
_MARGIN = 1e-6  # s, beyond the search's tolerance


@remembering()
def smallest_common_gap(models: Sequence[LinearModel]) -> tuple[float, int] | None:
    """The smallest `time_gap` at which all are stable, and the index of the one that needs it.

    None also where the time gap has no effect there, as under a fallback with a gap of its own.
    """
    if not any("time_gap" in group.params for group in models[0].scenario.vehicles):
        return None
    gap, neediest, suspect = 0.0, 0, 0
    while suspect is not None:
        found = _smallest(models[suspect], gap)
        if found is None:
            return None
        gap, neediest = found, suspect
        others = (index for index in range(len(models)) if index != neediest)
        suspect = next((i for i in others if not _is_stable(models[i], gap + _MARGIN, True)), None)
        gap += 0.0 if suspect is None else _MARGIN
    if all(_with_time_gap(m, gap + 1e-3) == _with_time_gap(m, gap + 2e-3) for m in models):
        return None
    return gap, neediest


def _smallest(model: LinearModel, low: float) -> float | None:
    # The roots cost most, and seldom change the answer: first search without them.
    gap = _aimed_at(model, low) or smallest_stable(
        lambda gap: _is_stable(model, gap, False), low, LARGEST_GAP
    )
    if gap is None or _is_stable(model, gap + _MARGIN, True):
        return gap
    return smallest_stable(lambda gap: _is_stable(model, gap, True), gap, LARGEST_GAP)


def _aimed_at(model: LinearModel, low: float) -> float | None:
    """For many different vehicles, each trial is costly. So start from the gap that the first few
    need, and find where the largest gain crosses one, which takes fewer trials than halving does.
    """
    if len(set(model.string.vehicles)) <= 2 * _FEW:
        return None
    from scipy.optimize import brentq  # late, as it is slow to import

    few = replace(model, lineup=replace(model.lineup, cars=model.lineup.cars[:_FEW]))
    guess = _smallest(replace(few, string=LinearString(model.string.vehicles[:_FEW])), low)

    def excess(gap: float) -> float:
        if (string := _with_time_gap(model, gap)) is None:
            raise ValueError
        return string.excess()

    if not guess:
        return None
    try:
        found = float(brentq(excess, max(0.8 * guess, low), 1.25 * guess, xtol=2e-8))  # pyright: ignore[reportArgumentType]
    except ValueError:
        return None
    stable = partial(_is_stable, model, thorough=False)
    for width in _WIDTHS:
        if stable(found + width) and not stable(found - width):
            return bisected(stable, found - width, found + width)
    return None


def _is_stable(model: LinearModel, time_gap: float, thorough: bool) -> bool:
    string = _with_time_gap(model, time_gap)
    try:
        if string is None or string.quick_peak().amplifies:
            return False
        return string.string_stable if thorough else True
    except NoPredictionError:
        return False


def _with_time_gap(model: LinearModel, time_gap: float) -> LinearString | None:
    @cache
    def retuned(law: Controller | None) -> Controller | None:
        if law is None or "time_gap" not in type(law).model_fields:
            return law
        return law.model_validate(law.model_dump() | {"time_gap": time_gap})

    try:
        cars = [
            replace(car, equipment=replace(own, controller=retuned(own.controller)))
            for car in model.lineup.cars
            for own in [car.equipment]
        ]
        # Another gap changes a ring's speed, but it is the law's stability that is sought.
        lineup = replace(model.lineup, cars=cars)
        return model_of(model.scenario, lineup, model.speed).string.opened
    except (ValidationError, NoPredictionError):
        return None
