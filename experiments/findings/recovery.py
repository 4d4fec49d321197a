"""After a cut-in, an event or a disturbed start: how far back, and for how long?"""

import numpy as np
import pandas as pd

from ...controllers.linear.steady import probe
from ...controllers.notes import Note, note
from ..measurement.claims import Claim, Tolerance
from ..prediction.linear_model import LinearModel
from ..runs.result import WITHOUT_CUT_IN
from ..runs.sampling import spread_over
from . import leader
from .answer import SETTLED, STEADY, Answer, claim, settling
from .string_run import StringRun, cause_of, hides_its_cut_in, leader_moves

_MOST_SHOWN = 6  # vehicles
_AT_REST = SETTLED / 10  # m/s; with more motion left, the distances are not final
_FALL_BACK = Tolerance.absolute(1.0)  # m


def answer(run: StringRun) -> Answer:
    mark = run.cut_in or next(iter(run.marks), None)
    question = "cut-in" if run.cut_in else "event" if mark else "settling"
    start = mark.time if mark else 0.0
    if len(run.vehicles) < 2:
        return Answer(question, [note("leader.alone")], vehicles=run.recorded)
    if not run.recorded or len(run.speeds.loc[start:]) < 2:
        return Answer(question, [note("recovery.unrecorded")])

    assert run.scenario.leader is not None
    undisturbed, first, last = run.scenario.leader.speed, [], []
    if hidden := bool(run.cut_in) and hides_its_cut_in(run.scenario):
        if (without := run.reference(WITHOUT_CUT_IN)) is None:
            shown = spread_over(run.recorded, _MOST_SHOWN)
            return Answer(question, [note("recovery.overlapping")], vehicles=shown)
        undisturbed, first = without.speeds, [note("recovery.against-reference")]
        if leader_moves(run.scenario):
            last = [note("leader.without-cut-in", finding=leader.answer(without).sentences[0])]
    elif mark and (others := [d for d in run.disturbances if d.code != "other.events"]):
        first = [note("recovery.also", others=others)]

    changes = (run.speeds - undisturbed).loc[start:].dropna(axis="columns", how="all")
    # Vehicles that start far apart speed up to close their gaps, which is not the cut-in's doing.
    sizes = (-changes).clip(lower=0.0).max() if run.cut_in and not hidden else changes.abs().max()
    time, left = settling(changes.abs().max(axis="columns"))
    disturbed = list(sizes.index[sizes > SETTLED])
    cause = cause_of(mark) if mark else None
    if not run.cut_in and len(run.marks) > 1:
        cause = note("cause.events", count=len(run.marks), time=start, last=run.marks[-1].time)
    sentences = [_extent(sizes, cause, time is not None)]
    measures = {"largest_change": sizes.max()}
    if time is None:
        sentences.append(note("recovery.unsettled", time=changes.index[-1], left=left))
    elif changes.abs().max().max() > SETTLED:
        sentences.append(note("recovery.settled", time=time, band=SETTLED))
        measures["settling_time"] = time - start
    if mark and (time is not None or sizes.iloc[-1] > SETTLED):
        measures["reach"] = len(disturbed)

    table, claims = pd.DataFrame({"speed_change": sizes}), []
    whole = len(run.recorded) == len(run.vehicles)
    if run.cut_in and not hidden and whole and left < _AT_REST:
        distances, claims = _fall_back(run, start)
        table = table.join(distances)
    shown = spread_over(disturbed or run.recorded[1:], _MOST_SHOWN - 1)
    shown = [name for name in run.recorded if name in {*shown, sizes.idxmax(), run.recorded[-1]}]
    tables = {"recovery": table.rename_axis("vehicle").reset_index()}
    return Answer(question, first + sentences + last, measures, claims, tables, shown)


def _extent(sizes: pd.Series, cause: Note | None, settled: bool) -> Note:
    """How large the disturbance is, and how far back it reaches."""
    values = {"largest": sizes.max(), "worst": str(sizes.idxmax())}
    if cause is None:
        return note("recovery.start", **values) if sizes.max() > STEADY else note("recovery.steady")
    places = np.flatnonzero(sizes > SETTLED)
    if not len(places):
        return note("recovery.small", cause=cause, band=SETTLED)
    last, spared = str(sizes.index[places[-1]]), len(sizes) - 1 - int(places[-1])
    if spared:
        code = "recovery.ends" if settled else "recovery.so-far"
        return note(code, cause=cause, last=last, spared=spared, **values)
    code = "recovery.largest-at-tail" if last == values["worst"] else "recovery.reaches-tail"
    return note(code, cause=cause, last=last, at_tail=sizes.iloc[-1], **values)


def _fall_back(run: StringRun, start: float) -> tuple[pd.DataFrame, list[Claim]]:
    """How much further behind the leader each vehicle ends than it was at the cut-in."""
    positions = run.table("position").loc[start:].dropna()
    behind = positions.rsub(positions.iloc[:, 0], axis="index")
    table = pd.DataFrame({"fall_back": behind.iloc[-1] - behind.iloc[0]})
    model = run.model_between(*positions.index[[-1, -1]])
    modes = set(run.table("mode").iloc[-1])
    if model is None or not run.keeps_its_laws or modes & {"guard", "envelope", "held"}:
        return table, []
    cars = model.lineup.cars
    if not all(car.equipment.controller and car.equipment.controller.follows for car in cars[1:]):
        return table, []  # a law that ignores its gap can end at any distance
    table["predicted"] = _predicted_fall_back(model, np.diff(behind.iloc[0]))
    assert run.cut_in is not None
    after = min(list(table.index).index(run.cut_in.vehicles[-1]) + 1, len(table) - 1)
    unused = _unused_room(run, model)
    claims = []
    for place in dict.fromkeys([after, len(table) - 1]):
        sumo, theory = table.iloc[place]
        room = unused[: place + 1].sum()
        why = note("known.overshoot", distance=room)
        sign, code = (-1, "claim.close-up") if theory < -SETTLED else (1, "claim.fall-back")
        statement = note(code, vehicle=table.index[place])
        explained = why if _FALL_BACK.accepts(sumo, theory + room) else None
        claims.append(
            claim(statement, sign * theory, sign * sumo, _FALL_BACK, "m", explained, "z.1f")
        )
    return table, sorted(claims, key=lambda each: each.theory == 0)  # a zero says least


def _predicted_fall_back(model: LinearModel, spacings: np.ndarray) -> list[float]:
    """Each vehicle ends at its steady spacing, unless it would have to pass the speed limit."""
    at_the_limit = model.speed >= model.lineup.speed_limit
    distances = [0.0]
    for ahead, own, spacing in zip(model.lineup.cars, model.steady[1:], spacings, strict=False):
        distance = distances[-1] + ahead.length + own.gap - spacing
        distances.append(max(distance, 0.0) if at_the_limit else distance)
    return distances


def _unused_room(run: StringRun, model: LinearModel) -> np.ndarray:
    """The gap that each vehicle which fell back would still close, by what its law asks for."""
    room = np.zeros(len(model.steady))
    modes, commands = run.table("mode").iloc[-1], run.table("law_command").iloc[-1]
    slowed = run.speeds.min() < model.speed - SETTLED
    for place, (car, steady) in enumerate(zip(model.lineup.cars, model.steady, strict=True)):
        if (law := car.equipment.controller) and modes[car.name] == "cruise" and slowed[car.name]:
            per_metre = np.diff(probe(law, steady, {"gap": np.array([0.0, 1.0])})[0].acceleration)
            room[place] = commands[car.name] / per_metre[0] if per_metre[0] > 0 else 0.0
    return room
