"""Behind a disturbed leader: does the disturbance grow along the string?"""

from ...controllers.notes import Note, note
from ...theory import PRESCRIBED, LinearString
from ..prediction.worst_case import peak_of
from ..runs.sampling import spread_over, thinned
from ..runs.tables import by_time
from .answer import SAME, STEADY, Answer
from .string_run import StringRun

_AT_REST = 0.1  # m/s
_SHORT_STRING = 10  # vehicles, up to which the lines of four would hide each other


def answer(run: StringRun) -> Answer:
    shown = spread_over(run.recorded, 2 if len(run.recorded) <= _SHORT_STRING else 4)
    vehicles = run.vehicles.dropna(subset="rms_acceleration")
    rms = vehicles.rms_acceleration
    if len(rms) < 2 or rms.iloc[0] < STEADY:
        code = "leader.alone" if len(rms) < 2 else "leader.steady"
        return Answer("leader", [note(code)], vehicles=shown)
    head, tail, worst = str(rms.index[0]), str(rms.index[-1]), str(rms.idxmax())
    ratio = rms[tail] / rms[head]
    ends = {"head": head, "tail": tail, "first": rms[head], "last": rms[tail]}
    figures, code = note("leader.figures", **ends, ratio=ratio), _trend(run, head, tail, ratio)
    sentences = [note(code, figures=figures, others=run.disturbances)]
    measures = {"last_rms_acceleration": rms[tail]}
    if code in ("leader.grows", "leader.shrinks", "leader.same"):
        measures["growth"] = ratio
    if rms[worst] > (1 + SAME) * max(rms[head], rms[tail]):
        sentences.append(note("leader.peak", vehicle=worst, rms=rms[worst]))
    # The RMS bounds the energy of a disturbance, and not its peak.
    peaks = {
        "leader.wider": vehicles.max_speed - vehicles.min_speed,
        "leader.harder": -vehicles.min_acceleration,
    }
    overshoots = [
        note(name, tail=tail, first=size[head], last=size[tail])
        for name, size in peaks.items()
        if size[head] > STEADY and size[tail] > (1 + SAME) * size[head]
    ]
    if code in ("leader.shrinks", "leader.same"):
        sentences += overshoots[:1]
    return Answer("leader", sentences, measures, vehicles=shown)


def _trend(run: StringRun, head: str, tail: str, ratio: float) -> str:
    if ratio > 1 + SAME:
        return "leader.mixed" if run.disturbances else "leader.grows"
    if (arrived := _arrived(run, head, tail)) is None:
        return "leader.unrecorded"
    if arrived < 0.5 or (ratio < 1 - SAME and ratio**2 >= arrived):
        return "leader.too-short"
    return "leader.shrinks" if ratio < 1 - SAME else "leader.same"


def _arrived(run: StringRun, head: str, tail: str) -> float | None:
    """The share of the head's squared acceleration that came early enough to reach the tail.

    A disturbance takes about as long as the tail needs to drive to where the head is.
    """
    if not {head, tail} <= set(run.recorded):
        return None
    frame = thinned(run.result, [head, tail], ["position", "speed", "acceleration"])
    position = by_time(frame, "position")
    lag = (position[head] - position[tail]).mean() / max(frame.speed.mean(), _AT_REST)
    squares, begin = by_time(frame, "acceleration")[head] ** 2, run.scenario.warm_up_end
    whole = squares.loc[begin:].sum()
    return squares.loc[begin - lag : squares.index[-1] - lag].sum() / whole if whole else None


def stability(run: StringRun) -> list[Note]:
    """What linear theory says of any disturbance, from the leader's own speed to the tail's."""
    if run.model is None or len(run.model.string.vehicles) < 2:
        return []
    string = run.model.string
    if not string.plant_stable:
        return [note("theory.marginal" if string.marginal else "theory.plant-unstable")]
    if string.vehicles[0] != PRESCRIBED:  # the model's input is then the leader's set speed
        string = LinearString([PRESCRIBED, *string.vehicles[1:]])
    gain, omega = peak_of(string)
    if gain and not string.string_stable:
        return [note("theory.unstable", gain=gain, omega=omega)]
    worst = run.result.summary["theory"].get("worst_case")
    as_drawn = worst and worst["string_stable"] is False
    return [note("theory.stable-as-drawn" if as_drawn else "theory.stable")]
