"""A run's title, which must fit what was run."""

from ...controllers.notes import Note, note
from ..runs.result import RunResult
from ..scenario import Scenario, builtin_scenarios, load_scenario
from ..scenario.loading import own_title

_MOST_LAWS = 3
#: A built-in title still fits when only these keys have changed.
_ANY = {"format", "title", "duration", "step", "seed", "record", "measure"}


def title_of(result: RunResult, question: str) -> str:
    """The scenario's own; or else, or if that is a built-in's which was changed, its question."""
    scenario = result.scenario_as_run
    if scenario.title and not _is_changed_builtin(scenario):
        return scenario.title
    counts = result.vehicles.controller.value_counts()
    driven = counts.drop(["sumo", "profile"], errors="ignore")
    laws = [*driven.index[:_MOST_LAWS], *(["others"] if len(driven) > _MOST_LAWS else [])]
    values = {"count": int(driven.sum()), "laws": laws, "road": road_of(scenario)}
    if scenario.is_traffic:
        code = "title.traffic" if laws else "title.no-takeover"
        title = note(code, vehicles=int(counts.sum()), **values)
        return (note("title.with-unit", title=title) if scenario.commands_vehicles else title).text
    if not laws:
        return note("title.leader-alone", **values).text
    return note(f"title.{question}", setup=note("title.string", **values)).text


def road_of(scenario: Scenario) -> Note:
    is_open = scenario.demand and scenario.road.kind == "straight"
    return note("road.open" if is_open else f"road.{scenario.road.kind}")


def _is_changed_builtin(scenario: Scenario) -> bool:
    names = [
        name for name, title in builtin_scenarios().items() if title == own_title(scenario.title)
    ]
    settings = scenario.model_dump(exclude=_ANY)
    return any(load_scenario(name).model_dump(exclude=_ANY) != settings for name in names)
