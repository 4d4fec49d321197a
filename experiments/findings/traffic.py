"""In traffic: how much got through, with what delay, and is that the predicted capacity?"""

from ...controllers.notes import Note, note
from ...coupling.detectors import means_of
from ...coupling.watch import is_overruled
from ..measurement.claims import Claim, Tolerance
from ..runs.demand import SPILLED
from ..runs.result import WITHOUT_UNIT, RunResult
from . import roadside
from .answer import Answer, claim

_ALONE, _MIXED = 0.02, 0.05
_FEWEST_COUNTED = 100  # vehicles, so that one more or less is within half the tolerance


def answer(result: RunResult) -> Answer:
    scenario, metrics = result.scenario_as_run, result.metrics
    if not metrics["vehicles"]:
        return Answer("traffic", [note("flow.empty")])
    sentences = _throughput(result)
    if (baseline := result.baseline) and result.complete and baseline.complete:
        sentences.append(note("flow.baseline", outcome=_outcome(baseline, result)))
        incidents = {name: baseline.metrics[name] for name in ("collisions", "teleports")}
        if any(metrics[name] or count for name, count in incidents.items()):
            sentences.append(note("flow.baseline-incidents", **incidents))
    if metrics["rsu_commands"]:
        sentences.append(roadside.commands_in_traffic(result))
        without = result.reference(WITHOUT_UNIT)
        if without and without.complete and result.complete:
            sentences.append(note("roadside.traffic", outcome=_outcome(without, result)))
        else:
            sentences.append(note("roadside.no-reference"))
    elif scenario.commands_vehicles:
        sentences.append(roadside.silence(result.events))
    capacity = capacity_claim(result)
    if isinstance(capacity, Claim):
        return Answer("traffic", sentences, claims=[capacity])
    return Answer("traffic", [*sentences, capacity] if capacity else sentences)


def _throughput(result: RunResult) -> list[Note]:
    scenario, metrics = result.scenario_as_run, result.metrics
    vehicles, arrived = metrics["vehicles"] or 0, metrics.get("arrived_vehicles")
    if not metrics["throughput"]:
        return [note("flow.no-trips", vehicles=vehicles, speed=metrics["mean_speed"] or 0.0)]
    warmed_up = scenario.warm_up_end > 0
    code = "flow.after-warm-up" if warmed_up else "flow.whole-run"
    sentences = [note(code, outcome=_outcome(result, result))]
    if not warmed_up and arrived and arrived < vehicles / 2:
        sentences.insert(0, note("flow.few-trips", arrived=arrived, vehicles=vehicles))
    if demand := scenario.demand:
        sentences.append(note("flow.offered", demand=demand.main + (demand.ramp or 0.0)))
    return sentences


def _outcome(result: RunResult, like: RunResult) -> Note:
    """In the terms in which the run `like` is told."""
    metrics = result.metrics
    throughput, speed = metrics["throughput"] or 0.0, metrics["mean_speed"] or 0.0
    if not like.metrics["throughput"]:
        return note("flow.speed-only", speed=speed)
    if (delay := metrics.get("mean_delay")) is None:
        return note("flow.with-speed", throughput=throughput, speed=speed)
    return note("flow.with-delay", throughput=throughput, delay=delay)


def capacity_claim(result: RunResult) -> Claim | Note | None:
    """On a straight road with excess demand: the claim, or why the run cannot decide it."""
    scenario, theory = result.scenario_as_run, result.summary["theory"]
    road, capacity = scenario.open_road, theory.get("capacity")
    if not (road and scenario.demand and capacity and result.complete) or road.junction is not None:
        return None
    allowed = _ALONE if result.vehicles.controller.nunique() == 1 else _MIXED
    if scenario.demand.main <= capacity * (1 + allowed):
        return None
    if scenario.events or result.metrics["rsu_commands"]:
        return note("flow.changed")
    filled = road.length / theory["fundamental_diagram"]["critical_speed"]
    points, begin = result.detectors, max(scenario.warm_up_end, 0.0)
    points = points.loc[(points.detector == points.detector.max()) & (points.begin >= filled)]
    if len(points):
        flow, seconds = means_of(points).flow.iloc[0], (points.end - points.begin).sum()
        position = points.detector.iloc[0]
    elif begin >= filled:
        flow, seconds = result.metrics["throughput"] or 0.0, result.summary["duration"] - begin
        position = road.length
    else:
        return note("flow.unfilled", seconds=filled)
    if capacity * seconds / 3600 < _FEWEST_COUNTED:
        return note("flow.too-short", seconds=seconds)
    statement = note("claim.capacity", position=position, seconds=seconds)
    why = _shortfall(result) if flow < capacity else None
    return claim(statement, capacity, flow, Tolerance.relative(allowed), "veh/h", why, ",.0f")


def _shortfall(result: RunResult) -> Note | None:
    """Only a cause that shows in this run's own measures."""
    metrics, scenario, causes = result.metrics, result.scenario_as_run, []
    if (spilled := metrics.get("spillback_share") or 0.0) > SPILLED:
        if result.summary["theory"]["string_stable"] is False:
            causes.append(note("known.string-unstable"))
        causes.append(note("known.spillback", share=spilled))
    if is_overruled(metrics["envelope_share"]):
        causes.append(note("known.overruled", share=metrics["envelope_share"]))
    if metrics["fallback_share"] and not scenario.v2v.is_ideal:
        causes.append(note("known.fallback"))
    return note("known.unsteady", causes=causes) if causes else None
