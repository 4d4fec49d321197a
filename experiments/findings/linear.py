"""A string's speeds over time, against the response of its linear theory."""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...controllers import StringwiseError
from ...controllers.base import Array
from ...controllers.notes import Note, note
from ...theory.transient import speed_response
from ..measurement.claims import Claim, Tolerance
from ..prediction.linear_model import LinearModel
from ..runs.sampling import spread_over, thinned
from ..runs.tables import by_time, phasors
from ..scenario.profiles import Constant, Sine
from .answer import STEADY, Answer, claim
from .linear_range import changes, departures, departures_until
from .measured import GAIN, aliasing
from .string_run import StringRun

_MOST_VEHICLES = 400  # for a prediction in time
_FEWEST_SAMPLES = 20
_SETTLED = 5e-3  # of the steady oscillation, left of the transient
_IN_TIME = Tolerance.relative(0.05)


@dataclass
class Comparison:
    """A run that left the linear theory has `notes` that say so, and no `claims`."""

    notes: list[Note] = field(default_factory=list)
    claims: list[Claim] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def compare_in_time(run: StringRun, answer: Answer) -> Comparison:
    if run.model is None or not run.result.complete:
        return Comparison()
    if not run.recorded:
        return Comparison([note("theory.not-in-time", reason=note("outside.unrecorded"))])
    try:
        return _compare(run, run.model, answer)
    except StringwiseError as error:  # this must not cost the run its finding
        reason = note("outside.failed", error=str(error).rstrip("."))
        return Comparison([note("theory.not-in-time", reason=reason)])


def _compare(run: StringRun, model: LinearModel, answer: Answer) -> Comparison:
    result, subject = run.result, answer.subject or run.recorded[-1]
    sample = [*spread_over(run.recorded, 4), *answer.vehicles]
    frame = thinned(result, sample, ["speed", "gap", "mode"])
    # What happened after a change must not excuse a difference before it.
    changed = changes(run.events)
    end = min((each.values["time"] for each in changed), default=math.inf)
    if changed:
        batches = result.batches(["time", "mode", "speed"])
        outside = departures_until(end, model, batches, run.events, frame)
    else:
        outside = departures(model, result.metrics, run.vehicles, frame)
    found = Comparison([note("theory.left", reasons=outside)] if outside else [])
    measured = by_time(frame.loc[frame.time <= end])
    obstacle = _obstacle(model)
    if len(measured) < _FEWEST_SAMPLES:
        obstacle = changed[0] if changed else note("outside.unrecorded")
    if obstacle:
        found.notes.append(note("theory.not-in-time", reason=obstacle))
        return found
    if changed:
        found.notes.append(note("theory.until", changes=changed))
    predicted = _predicted_speeds(model, measured)
    found.tables["prediction"] = predicted.reset_index()
    both = measured.loc[:, subject], predicted.loc[:, subject]
    claims, response = _sine_claims(model, *both)
    claims += _time_claims(model, *both, end)
    if response is not None:
        found.tables["response"] = response
    if not outside:
        found.claims = claims
    elif claims:  # they get no verdict, whether they would agree or not
        rows = [(each.statement, each.theory, each.sumo, each.unit) for each in claims]
        found.tables["unjudged"] = pd.DataFrame(rows, columns=["measure", "theory", "sumo", "unit"])
    return found


def _obstacle(model: LinearModel) -> Note | None:
    scenario, cars = model.scenario, model.lineup.cars
    if any(car.cuts_in for car in cars) and getattr(scenario.road, "cut_in_time", 0):
        return note("outside.late-cut-in")
    if len(cars) > _MOST_VEHICLES:
        return note("outside.long-string", most=_MOST_VEHICLES)
    if np.abs(model.initial_departures()).max() > 1e-6:
        if any(car.equipment.controller and car.equipment.controller.states for car in cars):
            return note("outside.states")
    elif any(car.equipment.noise for car in cars) and (
        scenario.leader is None or isinstance(scenario.leader.profile, Constant)
    ):
        return note("outside.only-noise")
    return None


def _periods(model: LinearModel) -> list[float]:
    """For which the vehicles hold a command, or a beacon that their law reads."""
    equipment = [car.equipment for car in model.lineup.cars]
    channels = [e.channel for e, own in zip(equipment, model.steady, strict=True) if own.link]
    return [e.period for e in equipment] + [c.period for c in channels if c and c.beacons]


def _input(model: LinearModel, times: Array) -> Array:
    """The departure of the leader's speed, or of its reference speed, from the steady one."""
    first = model.lineup.cars[0].equipment
    curve = first.script.speed if first.script else first.reference_speed
    return curve(times) - model.speed if callable(curve) else np.zeros(len(times))


def _predicted_speeds(model: LinearModel, like: pd.DataFrame) -> pd.DataFrame:
    """At the times, and for the vehicles, of `like`; NaN once an instability has run away."""
    start, resolution = model.initial_departures(), model.scenario.step / 2
    times, speeds = speed_response(
        model.string, like.index[-1], lambda times: _input(model, times), *start, resolution
    )
    row_of = {car.name: row for row, car in enumerate(model.lineup.cars)}
    columns = {
        name: model.speed + np.interp(like.index, times, speeds[row_of[name]], right=np.nan)
        for name in like.columns
    }
    return pd.DataFrame(columns, index=like.index)


def _time_claims(
    model: LinearModel, measured: pd.Series, predicted: pd.Series, end: float
) -> list[Claim]:
    """One vehicle's speed, as its difference from the steady speed or from the input.

    The smaller of the two is taken, as it depends most on the laws: behind a leader that brakes
    by 25 m/s, any law would agree on the 25 m/s.
    """
    expected = predicted.dropna().to_numpy() - model.speed
    found = measured.to_numpy()[: len(expected)] - model.speed
    times = measured.index.to_numpy(float)[: len(expected)]
    slopes = np.diff(expected) / np.diff(times)
    typical_omega = float(np.linalg.norm(slopes) / max(np.linalg.norm(expected), STEADY))
    base, given = "base.steady", _input(model, times)
    if (
        STEADY < np.linalg.norm(expected - given) < np.linalg.norm(expected)
        and measured.name != "v0"
    ):
        base = "base.leader" if model.lineup.cars[0].equipment.script else "base.reference"
        expected, found = expected - given, found - given
    if max(np.abs(expected).max(), np.abs(found).max()) < STEADY:
        return []
    measures = {
        "claim.largest-difference": lambda x: np.abs(x).max(),
        "claim.rms-difference": lambda x: np.sqrt(np.mean(x**2)),
    }
    periods, claims = _periods(model), []
    for code, measure in measures.items():
        statement = note(code, vehicle=measured.name, base=note(base))
        if end < math.inf:
            statement = note("claim.until", measure=statement, time=end)
        theory, sumo = measure(expected), measure(found)
        why = aliasing(periods, typical_omega, theory, sumo)
        claims.append(claim(statement, theory, sumo, _IN_TIME, "m/s", why))
    return claims


def _sine_claims(
    model: LinearModel, measured: pd.Series, predicted: pd.Series
) -> tuple[list[Claim], pd.DataFrame | None]:
    """The steady gain, where the run's last third is long and late enough to show it.

    Also the response that SUMO showed, if it is that of the last vehicle.
    """
    sine = model.scenario.leader and model.scenario.leader.profile
    if not (isinstance(sine, Sine) and sine.amplitude and model.string.plant_stable):
        return [], None
    cars, start = model.lineup.cars, 2 * len(measured) // 3
    times, place = (
        measured.index.to_numpy()[start:],
        [c.name for c in cars].index(str(measured.name)),
    )
    too_coarse = len(times) < 8 or (times[1] - times[0]) * sine.omega > 1
    first = cars[0].equipment
    if (
        too_coarse
        or (times[-1] - times[0]) * sine.omega < 2 * np.pi
        or (first.script and not place)
    ):
        return [], None
    # A prescribed leader moves a dead time after its command.
    since = times - (sine.start or 0.0) - (first.actuator_delay if first.script else 0.0)
    found, in_time = (
        complex(phasors(since, speeds.to_numpy()[start:], sine.omega)) / sine.amplitude
        for speeds in (measured, predicted)
    )
    steady = complex(model.string.response(sine.omega)[place, 0])
    if not abs(in_time - steady) < _SETTLED * abs(steady):
        return [], None
    code = "claim.gain" if first.script else "claim.reference-gain"
    statement = note(code, vehicle=measured.name, omega=sine.omega)
    why = aliasing(_periods(model), sine.omega, abs(steady), abs(found))
    response = pd.DataFrame([{"omega": sine.omega, "real": found.real, "imaginary": found.imag}])
    claims = [claim(statement, abs(steady), abs(found), GAIN, why=why)]
    return claims, response if place == len(cars) - 1 else None
