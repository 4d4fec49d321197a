"""What a reader must know before any number of a finding."""

from ...controllers.notes import Note, note
from ...coupling.watch import is_overruled
from ..runs.result import RunResult
from ..runs.sampling import can_draw, thinned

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
