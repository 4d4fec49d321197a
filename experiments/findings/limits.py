"""What a reader must know before any number of a finding."""

from itertools import compress

from ...controllers.base import held_states_of
from ...controllers.notes import Note, note
from ...coupling.dynamics.law_states import initial_columns, state_column
from ...coupling.watch import is_overruled
from ..runs.result import RunResult
from ..runs.sampling import can_draw, thinned
from .string_run import StringRun

_JUST_BEFORE = 1.0  # s


def limits_of(result: RunResult) -> list[Note]:
    metrics, found = result.metrics, []
    if not result.complete:
        found.append(note("run.cut-short", duration=result.summary["duration"]))
    if metrics["collisions"]:
        found += _collisions(result)
    if metrics["teleports"]:
        found.append(note("run.teleported", count=metrics["teleports"]))
    if is_overruled(metrics["envelope_share"]):
        found.append(note("run.overruled", share=metrics["envelope_share"]))
    return found


def held_states(run: StringRun) -> list[Note]:
    """Which states of each law stood still under a limit, where the law has not named them."""
    if not any(
        run.result.metrics.get(f"{mode}_share") for mode in ("saturated", "cruise", "guard")
    ):
        return []
    found = []
    for law in dict.fromkeys(group.law for group in run.scenario.vehicles):
        if law and law.states and held_states_of(type(law)) is None:
            columns = initial_columns(law, run.lineup.speed, None)
            parts = abs(columns[state_column(type(law), "held_part")]).sum(axis=1)
            if states := list(compress(law.states, parts > 1e-9)):
                found.append(note("run.held-states", law=law.name, states=states))
    return list({each.values["law"]: each for each in found}.values())


def _collisions(result: RunResult) -> list[Note]:
    """The first one, and on a string what is known of its cause."""
    events, theory = result.events, result.summary["theory"]
    time, _, vehicle, other, _ = events.loc[events.event == "collision"].iloc[0]
    pairs = result.metrics["collisions"]
    found = [note("run.collided", pairs=pairs, vehicle=vehicle, other=other, time=time)]
    if result.on_network:
        return found
    needed = theory.get("smallest_stable_gap") or 0.0
    gaps = {
        group.law.name: gap
        for group in result.scenario_as_run.vehicles
        if group.law and (gap := getattr(group.law, "time_gap", needed)) < needed
    }
    # The first follower runs into the leader before the string has amplified anything.
    if gaps and theory["string_stable"] is False and other != "v0":
        shortest = min(gaps.values())
        found.append(note("run.gap-too-short", laws=list(gaps), time_gap=shortest, needed=needed))
    elif theory["plant_stable"] is False and not theory.get("marginal"):
        found.append(note("run.plant-unstable"))
    if can_draw(result) and vehicle in result.recorded:
        own = thinned(result, [vehicle], ["mode", "command"])
        own = own.loc[own.time.between(time - _JUST_BEFORE, time) & (own["mode"] == "saturated")]
        if (limit := own.command.min()) < 0:
            found.append(note("run.braking-limit", vehicle=vehicle, limit=-limit))
    return found
