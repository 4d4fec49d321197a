"""For a guided AV: how does the driver behind it follow the reference speed?"""

import numpy as np
import pandas as pd

from ...controllers.linear.steady import Steady, signals_read
from ...controllers.notes import Note, note
from ...coupling.settings.fields import matcher
from ...coupling.watch import OVERRULED
from ..runs.sampling import thinned
from ..runs.tables import phasors
from ..scenario.cars import Car
from ..scenario.profiles import Sine
from .answer import SAME, SETTLED, STEADY, Answer, settling
from .string_run import StringRun, leader_moves


def answer(run: StringRun) -> Answer | None:
    """Of the first AV that has a follower. None without one, or if either was not recorded."""
    if (pair := _pair(run)) is None:
        return None
    guide, driver = pair
    frame = thinned(run.result, [guide.name, driver], ["speed", "mode"])
    speeds = frame.loc[frame.vehicle == driver].set_index("time").speed
    if len(speeds) < 2:
        return None
    times, aim = speeds.index.to_numpy(float), guide.equipment.reference_speed
    reference = pd.Series(aim(times) if callable(aim) else aim, speeds.index, float)
    named = [e for e in run.scenario.events if matcher(e.vehicle)(guide.name)]
    reset = [event for event in named if event.reference_speed is not None]
    for event in reset:
        reference.loc[(times > event.time) & (times <= (event.until or np.inf))] = (
            event.reference_speed
        )
    errors = (speeds - reference).abs()
    measures = {"reference_error": errors.max()}
    profile = run.scenario.leader.profile if run.scenario.leader and callable(aim) else None
    if isinstance(profile, Sine) and not reset and (response := _steady_response(speeds, profile)):
        measures["reference_gain"] = gain = abs(response)
        sizes = {"swing": gain * profile.amplitude, "amplitude": profile.amplitude}
        timing = {"omega": profile.omega, "lag": -np.angle(response) % (2 * np.pi) / profile.omega}
        sentences = [note("guided.gain", driver=driver, gain=gain, **sizes, **timing)]
    else:
        sentences = [_closeness(driver, errors)]
    guarded = float(np.mean(frame.loc[frame.vehicle == guide.name, "mode"] == "guard"))
    if guarded > OVERRULED:
        sentences.insert(0, note("run.guarded", vehicle=guide.name, share=guarded))
    shown = [guide.name, driver]
    if guide.name != "v0" and leader_moves(run.scenario):
        sentences.append(note("guided.behind-leader", vehicle=guide.name))
        shown = [*({"v0"} & set(run.recorded)), *shown]
    tables = {"reference": reference.rename("speed").reset_index()}
    return Answer("guided", sentences, measures, [], tables, shown, driver)


def _pair(run: StringRun) -> tuple[Car, str] | None:
    """The first vehicle whose law aims at a reference speed, and the name of the one behind it."""
    scenario = run.scenario
    if all(
        t.law is None or t.law.follows for t in filter(None, [scenario.leader, *scenario.vehicles])
    ):
        return None
    cars = list(run.lineup.cars)
    behind = cars[1:] + (cars[:1] if run.lineup.circumference and len(cars) > 1 else [])
    for car, follower in zip(cars, behind, strict=False):
        law = car.equipment.controller
        if law is None or law.follows or not {car.name, follower.name} <= set(run.recorded):
            continue
        if "reference_speed" in signals_read(law, Steady(run.lineup.speed, 50.0)):
            return car, follower.name
    return None


def _steady_response(speeds: pd.Series, sine: Sine) -> complex | None:
    """To the reference's sine, if the last two thirds of the run both show the same one."""
    since = speeds.loc[sine.start or 0.0 :]
    times = since.index.to_numpy(float) - (sine.start or 0.0)
    parts = np.array_split(np.arange(len(times)), 3)[1:]
    if not sine.amplitude or len(parts[1]) < 8 or (times[1] - times[0]) * sine.omega > 1:
        return None
    if np.ptp(times[parts[1]]) * sine.omega < 2 * np.pi:
        return None
    early, late = (complex(phasors(times[p], since.to_numpy()[p], sine.omega)) for p in parts)
    return late / sine.amplitude if abs(early - late) < 5 * SAME * abs(late) else None


def _closeness(driver: str, errors: pd.Series) -> Note:
    largest = errors.max()
    if largest <= SETTLED:
        return note(
            "guided.close" if largest > STEADY else "guided.exact", driver=driver, largest=largest
        )
    time, left = settling(errors)
    if time is None:
        return note("guided.unsettled", driver=driver, largest=largest, left=left)
    return note("guided.settled", driver=driver, largest=largest, band=SETTLED, time=time)
