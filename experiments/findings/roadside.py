"""For a roadside unit: what did it command, and what did that change?"""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from ...controllers.notes import Note, note
from ...theory import PRESCRIBED, LinearString
from ...theory.transient import follower_response
from ..measurement.claims import Claim, Tolerance
from ..prediction.linear_model import LinearModel
from ..prediction.notes import misjudges_drag
from ..runs.marks import marks_named
from ..runs.result import WITHOUT_UNIT, RunResult
from ..runs.sampling import thinned
from ..runs.tables import by_time
from . import leader, ring
from .answer import SAME, STEADY, Answer, claim
from .measured import aliasing
from .string_run import StringRun

BEFORE_A_COMMAND = ("claim.before-command", "claim.until")
AFTER_A_COMMAND = ("claim.after-command", "claim.commanded-ring-speed")

_FORGOTTEN = 7.0  # time constants, after which a thousandth of a transient is left
_EXCITED = 0.02  # m/s² RMS of the vehicle ahead
_SHORTEST = 10.0  # s of driving that a comparison needs
_MOST = 0.9  # of the squared acceleration of the vehicle ahead
_RESPONSE = Tolerance.relative(0.02)


def silence(events: pd.DataFrame) -> Note:
    """Why the unit sent no command."""
    declined = events.detail[events.event == "no-command"]
    if len(declined):
        return note("roadside.declined", reason=declined.iloc[-1])
    return note("roadside.undetected")


def commands_in_traffic(result: RunResult) -> Note:
    sent = result.commands.query("commanded") if len(result.commands) else result.commands
    if sent.empty:
        return note("roadside.sent", count=result.metrics["rsu_commands"])
    gaps = {"shortest": sent.time_gap.min(), "longest": sent.time_gap.max()}
    return note("roadside.many", count=len(sent), vehicles=sent.vehicle.nunique(), **gaps)


def answer(run: StringRun, usual: Answer) -> Answer:
    """`usual` is the answer that the run would have without regard to the unit."""
    sentences, without = _commands(run), run.reference(WITHOUT_UNIT)
    if without is None:
        sentences += [note("roadside.no-reference"), *usual.sentences]
    elif (
        usual.sentences
        and usual.sentences[0].code == "leader.too-short"
        and not _has_passed(without)
    ):
        sentences.append(note("roadside.too-short"))
    elif usual.question != "ring":
        sentences += _effect_on_the_tail(run, without)
    elif usual.measures:
        states = [ring.state_of(each.speeds).words for each in (run, without)]
        sentences.append(note("roadside.ring", state=states[0], without=states[1]))
    if without and (pairs := without.result.metrics["collisions"]):
        sentences.insert(-1, note("roadside.collisions-without", pairs=pairs))
    last = {"last_rms_acceleration": run.vehicles.rms_acceleration.iloc[-1]}
    claims = _claims(run, without) + usual.claims
    shown = {"question": "roadside", "sentences": sentences, "claims": claims}
    return replace(usual, measures=usual.measures | last, **shown)


def agreement(claims: list[Claim]) -> list[Note]:
    """One sentence, if there are claims from before and after a command."""
    before = [each for each in claims if each.code in BEFORE_A_COMMAND]
    after = [each for each in claims if each.code in AFTER_A_COMMAND]
    if not (before and after):
        return []
    own = before + after
    error = max(abs((each.difference or 0.0) / float(each.theory or 1.0)) for each in own)
    return [note("roadside.checked", error=math.ceil(1000 * error) / 1000)]


def _commands(run: StringRun) -> list[Note]:
    marks, ramps = marks_named(run.events, "command"), run.result.commands
    if ramps.empty:
        return [note("roadside.sent", count=run.result.metrics["rsu_commands"])]
    sent = ramps.query("commanded")
    first = sent.iloc[0]
    law = next(car for car in run.lineup.cars if car.name == first.vehicle).equipment.controller
    own = {key: getattr(law, key, math.nan) for key in ("time_gap", "ks", "kv")}
    retuned = not np.allclose([first.ks, first.kv], [own["ks"], own["kv"]])
    code = "roadside.command-with-gains" if retuned else "roadside.command"
    if retuned and math.isclose(first.time_gap, own["time_gap"], rel_tol=SAME / 2):
        code = "roadside.command-gains-only"
    setting = {key: first[key] for key in own}
    when = {"time": marks[0].time, "vehicles": marks[0].vehicles}
    sentences = [note(code, **when, own=own["time_gap"], **setting)]
    if len(later := sent.loc[sent.time > first.time]):
        count, longest = later.time.nunique(), later.time_gap.max()
        sentences.append(note("roadside.later", count=count, longest=longest))
    if not ramps.groupby("vehicle").commanded.last().any():
        sentences.append(note("roadside.released", time=ramps.time.iloc[-1]))
    return sentences


def _has_passed(without: StringRun) -> bool:
    return leader.answer(without).sentences[0].code != "leader.too-short"


def _effect_on_the_tail(run: StringRun, without: StringRun) -> list[Note]:
    rms, usual = run.vehicles.rms_acceleration, without.vehicles.rms_acceleration
    ours, theirs, head = rms.iloc[-1], usual.iloc[-1], rms.iloc[0]
    figures = note("roadside.figures", vehicle=rms.index[-1], with_unit=ours, without=theirs)
    if ours > (1 + SAME) * theirs:
        return [note("roadside.rougher", figures=figures)]
    if ours >= (1 - SAME) * theirs:
        return [note("roadside.same", figures=figures)]
    sentences = [note("roadside.calmer", figures=figures)]
    if STEADY < (1 + SAME) * head < ours and not run.cut_in:
        sentences.append(note("roadside.still-grows", leader=head))
    return sentences


def _claims(run: StringRun, without: StringRun | None) -> list[Claim]:
    """The last commanded vehicle against its linear theory: under its own setting, and the unit's.

    A unit acts before a disturbance arrives, so the own setting shows best in the run without it.
    """
    ramps = run.result.commands
    if run.model is None or ramps.empty or run.marks:
        return []
    vehicle = next(car.name for car in reversed(run.lineup.cars) if car.name in set(ramps.vehicle))
    ramps, end = ramps.loc[ramps.vehicle == vehicle], run.result.summary["duration"]
    own = (without, end) if without else (run, ramps.time.iloc[0])
    found = [_response(own[0], run.model, vehicle, 0.0, own[1], "claim.before-command")]
    for ramp, until in zip(ramps.to_dict("records"), [*ramps.time[1:], end], strict=True):
        if ramp["commanded"] and (model := run.model_between(ramp["reached"], ramp["reached"])):
            span = ramp["reached"], until
            found.append(_response(run, model, vehicle, *span, "claim.after-command"))
    return [each for each in found if each]


def _response(
    run: StringRun, model: LinearModel, vehicle: str, start: float, end: float, code: str
) -> Claim | None:
    """Its RMS acceleration over its predecessor's, whose recorded speed is the theory's input.

    Only those times count at which the law has driven alone for long enough.
    """
    names = [car.name for car in model.lineup.cars]
    place = names.index(vehicle)
    linear, equipment = model.string.vehicles[place], model.lineup.cars[place].equipment
    pair = LinearString([PRESCRIBED, linear])
    recorded = {vehicle, names[place - 1]} <= set(run.recorded)
    if not (recorded and pair.plant_stable) or equipment.noise or misjudges_drag(equipment):
        return None
    frame = thinned(run.result, [names[place - 1], vehicle], ["speed", "mode", "predecessor"])
    speeds = by_time(frame).dropna()
    own = frame.loc[frame.vehicle == vehicle].set_index("time").loc[speeds.index]
    times = speeds.index.to_numpy(float)
    crashes = run.events.time[run.events.event == "collision"]
    clean = (own["mode"] == "follow") & (own.predecessor == names[place - 1]) & (own.speed > 0)
    disturbed_at = np.maximum.accumulate(np.where(clean, start, np.maximum(times, start)))
    disturbed_at = np.maximum(disturbed_at, times[0])
    used = times - disturbed_at > _FORGOTTEN / -pair.roots.real.max()
    used = (used & (times <= min([end, *crashes])))[1:]
    if len(times) < 2 or used.sum() * (interval := times[1] - times[0]) < _SHORTEST:
        return None
    ahead = speeds[names[place - 1]].to_numpy()
    predicted = follower_response(linear, ahead, interval)
    given, theory, sumo = (
        np.sqrt(np.mean((np.diff(values)[used] / interval) ** 2))
        for values in (ahead, predicted, own.speed)
    )
    if given < _EXCITED or interval > 0.5:
        return None
    if _RESPONSE.accepts(given, theory):  # a wave so slow that any law would just pass it on
        return None
    covered = given**2 * used.sum() / np.sum((np.diff(ahead) / interval) ** 2)
    window = note(
        "window.whole" if covered > _MOST else "window.part",
        seconds=used.sum() * interval,
        share=covered,
    )
    values = {"ahead": names[place - 1], "window": window}
    statement = note(code, vehicle=vehicle, time_gap=linear.time_gap, **values)
    omega = given / max(ahead[1:][used].std(), STEADY)
    why = aliasing([equipment.period], omega, theory, sumo)
    return claim(statement, theory / given, sumo / given, _RESPONSE, why=why)
