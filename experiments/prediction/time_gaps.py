"""The smallest time gap at which strings are string stable."""

from collections.abc import Sequence
from dataclasses import replace

from pydantic import ValidationError

from ...controllers.linear.memory import remembering
from ...theory import LinearString, NoPredictionError
from ...theory.peaks import smallest_stable
from .linear_model import LinearModel, model_of

LARGEST_GAP = 12.0  # s, up to which a stable time gap is sought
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
    gap = smallest_stable(lambda gap: _is_stable(model, gap, False), low, LARGEST_GAP)
    if gap is None or _is_stable(model, gap + _MARGIN, True):
        return gap
    return smallest_stable(lambda gap: _is_stable(model, gap, True), gap, LARGEST_GAP)


def _is_stable(model: LinearModel, time_gap: float, thorough: bool) -> bool:
    string = _with_time_gap(model, time_gap)
    try:
        if string is None or string.quick_peak().amplifies:
            return False
        return string.string_stable if thorough else True
    except NoPredictionError:
        return False


def _with_time_gap(model: LinearModel, time_gap: float) -> LinearString | None:
    cars = []
    try:
        for car in model.lineup.cars:
            law = car.equipment.controller
            if law is not None and "time_gap" in type(law).model_fields:
                law = law.model_validate(law.model_dump() | {"time_gap": time_gap})
            cars.append(replace(car, equipment=replace(car.equipment, controller=law)))
        # Another gap changes a ring's speed, but it is the law's stability that is sought.
        lineup = replace(model.lineup, cars=cars)
        return model_of(model.scenario, lineup, model.speed).string.opened
    except (ValidationError, NoPredictionError):
        return None
