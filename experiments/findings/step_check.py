"""What a string's run says about the error of its time step."""

from dataclasses import asdict

from ...controllers import StringwiseError
from ...controllers.notes import Note, note
from ..measurement.step_error import step_errors
from ..runs.simulation import Progress
from ..scenario import Scenario

SAID_FIRST = ("step.doubtful", "step.failed")


def notes_on(scenario: Scenario, progress: Progress | None) -> list[Note]:
    """This reruns the scenario in SUMO."""
    if scenario.is_traffic:
        return []
    try:
        (error,) = step_errors([scenario], progress)
    except StringwiseError as failure:  # this must not cost the run its report
        return [note("step.failed", error=str(failure))]
    if error is None:
        return [note("step.sumo" if scenario.sumo_models else "step.odd", step=scenario.step)]
    values = asdict(error) | {"step": scenario.step}
    whole = (error.duration, error.followers) == (scenario.duration, scenario.followers)
    shown = {key: max(values[key], 1e-4) for key in ("speed", "gap")}
    errors = note(
        "step.errors", **values | shown, part="" if whole else note("step.part", **values)
    )
    code = "step.coarse" if error.too_coarse else "step.fine"
    found = [note("step.doubtful" if error.changes_the_answer else code, **values, errors=errors)]
    return found + [note("step.lossless")] * (0 < scenario.v2v.loss < 1 and not scenario.v2v.rate)
