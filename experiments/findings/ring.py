"""On a ring: at which speed does the traffic flow, and do waves form?"""

from dataclasses import dataclass

import pandas as pd

from ...controllers.notes import Note, note
from ..measurement.claims import Claim, Tolerance
from .answer import SAME, SETTLED, Answer, claim
from .string_run import StringRun, cause_of

_WAVES, _EVEN = 0.2, 0.05  # the standard deviation of the speeds, over their mean
_WINDOW = 60.0  # s
_SPEED = Tolerance.relative(0.01)


@dataclass(frozen=True)
class State:
    """A ring over the last part of some time, which begins at `start`."""

    words: Note
    start: float
    mean: float
    range: float
    is_steady: bool  # even, and no longer speeding up or slowing down


def answer(run: StringRun) -> Answer:
    if len(run.recorded) < min(2, len(run.vehicles)) or len(run.speeds) < 4:
        speed = run.result.metrics["mean_speed"] or 0.0
        return Answer("ring", [note("ring.unrecorded", speed=speed)])
    speeds, sentences = run.speeds, []
    times = speeds.index
    if marks := [mark for mark in run.marks if times[3] < mark.time < times[-4]]:
        before = state_of(speeds.loc[: marks[0].time]).words
        cause = cause_of(marks[0], len(marks) > 1)
        sentences.append(note("ring.before", cause=cause, state=before))
        speeds = speeds.loc[marks[0].time :]
    elif run.cut_in:
        speed = speeds.loc[: max(run.cut_in.time, times[0])].iloc[-1].mean()
        sentences.append(note("ring.cut-in", cause=cause_of(run.cut_in), speed=speed))
    state = state_of(speeds)
    sentences.append(note("ring.end", state=state.words))
    measures = {"final_speed": state.mean, "speed_range": state.range}
    return Answer("ring", sentences, measures, _speed_claims(run, state))


def state_of(speeds: pd.DataFrame) -> State:
    """From the last quarter of these speeds, or their last minute."""
    start, end = speeds.index[0], speeds.index[-1]
    window = min(_WINDOW, (end - start) / 4)
    last, earlier = speeds.loc[end - window :], speeds.loc[end - 2 * window : end - window]
    means, spread = last.mean(axis="columns"), _spread(last)
    mean, low, high = means.mean(), last.min().min(), last.max().max()
    trend = spread / _spread(earlier)
    before = _spread(earlier) / _spread(speeds.loc[end - 3 * window : end - 2 * window])
    if high < SETTLED:
        code = "ring.still"
    elif spread > _WAVES * mean:
        code = "ring.stop-and-go" if low < SETTLED else "ring.waves"
        code = "ring.fading" if trend < 2 / 3 else code
    elif (trend > 1.5 or min(trend, before) > 1.1) and high - low > SETTLED / 10:
        code = "ring.growing"
    else:
        code = "ring.even" if high - low < max(_EVEN * mean, SETTLED) else "ring.uneven"
    words = note(code, mean=mean, speeds=note("ring.speeds", low=low, high=high, mean=mean))
    drifts = means.max() - means.min() > SAME * mean
    return State(words, end - window, mean, high - low, code == "ring.even" and not drifts)


def _spread(speeds: pd.DataFrame) -> float:
    return max(speeds.std(axis="columns").fillna(0.0).mean(), 1e-6)


def _speed_claims(run: StringRun, state: State) -> list[Claim]:
    """The speed at which the vehicles' steady spacings fill the ring."""
    if not (state.is_steady and run.keeps_its_laws):
        return []
    model = run.model_between(state.start, run.speeds.index[-1])
    overruled = run.table("mode").loc[state.start :].isin(["guard", "envelope", "held"])
    all_there = run.cut_in or not any(car.cuts_in for car in run.lineup.cars)
    if model is None or overruled.any(axis=None) or not all_there:
        return []
    assert run.model is not None
    code = "claim.ring-speed" if model.speed == run.model.speed else "claim.commanded-ring-speed"
    return [claim(note(code), model.speed, state.mean, _SPEED, "m/s")]


def stability(run: StringRun) -> list[Note]:
    if run.model is None:
        return []
    string = run.model.string
    code = "theory.ring-stable" if string.plant_stable else "theory.ring-unstable"
    return [note("theory.ring-marginal" if string.marginal else code)]
