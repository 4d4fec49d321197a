"""The part of a run's report that sets linear theory beside what SUMO did."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ....controllers.base import Array
from ....theory.transient import speed_response
from ...measurement.claims import Claim, Tolerance
from ...prediction.analysis import Analysis, analyze
from ...prediction.linear_model import LinearModel
from ...runs.linear_range import changes, departures, departures_until
from ...runs.running import RunResult
from ...runs.tables import by_time, phasors
from ...scenario import Scenario
from ...scenario.profiles import Constant, Sine
from ...scenario.roads import BuiltRoad
from ..kit import Block, Notice, Plot, Table
from ..prediction.figures import bode_and_roots
from ..prediction.labels import analysis_rows, worst_case_rows
from .figures import can_draw, sample_of, thinned
from .measured import aliasing

_MOST_VEHICLES = 400  # for a prediction in time
_FEWEST_SAMPLES = 20
_STILL = 1e-6  # m/s
_SETTLED = 5e-3  # of the steady oscillation, left of the transient


@dataclass(frozen=True, eq=False)
class Prediction:
    """`departures` are the ways in which the run left the linear theory; then it has no `claims`.

    `speeds` are those of a few vehicles, and `error` is the largest relative one of the comparison.
    """

    blocks: list[Block]
    claims: list[Claim] = field(default_factory=list)
    departures: list[str] = field(default_factory=list)
    speeds: pd.DataFrame | None = None
    error: float | None = None


def compare_with_theory(result: "RunResult") -> Prediction:
    if reason := result.summary["theory"]["reason"]:
        return Prediction([Notice(f"{reason}.", "No prediction", calm=True)])
    scenario = result.scenario_as_run
    analysis = result.analysis or analyze(scenario)
    model = analysis.model
    assert model is not None
    notes = " ".join(analysis.theory_notes)
    blocks: list[Block] = [Notice(notes, calm=True)] if notes else []
    theory = result.summary["theory"]
    caption = f"Linearised about steady driving: {analysis.verdict}."
    if worst := theory.get("worst_case"):
        verdict = f"{analysis.verdict[0].upper()}{analysis.verdict[1:]}."
        blocks.append(Notice(verdict, "Verdict", calm=True))
        table = pd.DataFrame(worst_case_rows(worst), columns=["Worst case", "Value"])
        blocks.append(Table(table, worst["method"]))
        caption = "Linearised about steady driving, with the values that this run drew."
    heading = "This draw" if worst else "Theory"
    blocks.append(Table(pd.DataFrame(analysis_rows(theory), columns=[heading, "Value"]), caption))
    in_time, point = Prediction([]), None
    if not scenario.is_traffic and result.complete and can_draw(result):
        in_time, point = _in_time(result, analysis, model)
    caption = "Frequency response of the speed, and the rightmost characteristic roots."
    bode = Plot("bode", bode_and_roots(model, point), caption)
    return replace(in_time, blocks=[*in_time.blocks, *blocks, bode])


def _in_time(
    result: "RunResult", analysis: Analysis, model: LinearModel
) -> tuple[Prediction, tuple[float, complex] | None]:
    """With the frequency and the response that SUMO showed there, if it settled."""
    scenario = analysis.scenario
    frame = thinned(result, sample_of(result), ["speed", "gap", "mode"])
    end, outside, blocks = _linear_part(result, model, frame)
    frame = frame.loc[frame.time <= end]
    obstacle = _obstacle(scenario, model, "command" in set(result.events.event))
    if end < math.inf and frame.time.nunique() < _FEWEST_SAMPLES:
        obstacle = f"the string changes after {end:g} s"
    if obstacle:
        blocks.append(
            Notice(f"The response in time is not predicted, since {obstacle}.", calm=True)
        )
        return Prediction(blocks, departures=outside), None
    measured = by_time(frame)
    predicted = _predicted_speeds(scenario, model, measured)
    until = f", up to the first change at {end:g} s" if end < math.inf else ""
    claims, point = _sine_claims(analysis, measured, predicted)
    claims += _time_claims(model, measured, predicted, until)
    errors = [abs(c.difference or 0.0) / max(abs(float(c.theory or 0.0)), _STILL) for c in claims]
    if outside and claims:  # whether they would agree or not
        rows = [(claim.statement, claim.theory, claim.sumo, claim.unit) for claim in claims]
        table = pd.DataFrame(rows, columns=["Measure", "Linear theory", "SUMO", "Unit"])
        blocks.append(Table(table, "For orientation: the linear theory does not cover this run."))
    judged = [] if outside else claims
    return Prediction(blocks, judged, outside, predicted, max(errors, default=None)), point


def _linear_part(
    result: "RunResult", model: LinearModel, frame: pd.DataFrame
) -> tuple[float, list[str], list[Block]]:
    """Until when the string is the one that was analysed, and how it left the theory before that.

    What happened later must not excuse a difference.
    """
    events = result.events
    changed = changes(events)
    end = min(changed.values(), default=math.inf)
    if changed:
        batches = result.batches(["time", "mode", "speed"])
        early = departures_until(end, model, batches, events, frame)
    else:
        early = departures(model, result.metrics, result.vehicles, frame)
    outside = "; ".join(early)
    later = " and ".join(f"{what} at {time:g} s" for what, time in changed.items())
    text = f"In this run, {outside}." if outside else ""
    if changed:
        text = f"In this run, {later}. The theory is for the time before that"
        text += f", in which {outside}." if outside else "."
    return end, early, [Notice(text, "Outside the linear theory", calm=True)] if text else []


def _obstacle(scenario: Scenario, model: LinearModel, retuned: bool) -> str | None:
    road, cars = scenario.road, model.lineup.cars
    assert isinstance(road, BuiltRoad)
    if retuned:
        return "a roadside unit changed parameters during the run"
    if road.cut_in_vehicles and road.cut_in_time:
        return "the string changes during the run"
    if len(cars) > _MOST_VEHICLES:
        return f"the string has more than {_MOST_VEHICLES} vehicles"
    if np.abs(model.initial_departures()).max() > 1e-6:
        if any(car.equipment.controller and car.equipment.controller.states for car in cars):
            return "a law with states of its own starts away from equilibrium"
    elif any(car.equipment.noise for car in cars) and (
        scenario.leader is None or isinstance(scenario.leader.profile, Constant)
    ):
        return "noise is the only disturbance"
    return None


def _predicted_speeds(scenario: Scenario, model: LinearModel, like: pd.DataFrame) -> pd.DataFrame:
    """At the times, and for the vehicles, of `like`; NaN once an instability has run away."""
    first = model.lineup.cars[0].equipment
    curve = first.script.speed if first.script else first.reference_speed

    def reference(times: Array) -> Array:
        return curve(times) - model.speed if callable(curve) else np.zeros(len(times))

    times, speeds = speed_response(
        model.string, like.index[-1], reference, *model.initial_departures(), scenario.step / 2
    )
    row_of = {car.name: row for row, car in enumerate(model.lineup.cars)}
    columns = {
        name: model.speed + np.interp(like.index, times, speeds[row_of[name]], right=np.nan)
        for name in like.columns
    }
    return pd.DataFrame(columns, index=like.index)


def _time_claims(
    model: LinearModel, measured: pd.DataFrame, predicted: pd.DataFrame, until: str
) -> list[Claim]:
    last = measured.columns[-1]
    expected = (predicted[last] - model.speed).dropna().to_numpy()
    found = (measured[last] - model.speed).to_numpy()[: len(expected)]
    if max(np.abs(expected).max(), np.abs(found).max()) < _STILL:
        return []
    measures = {"Largest": lambda x: np.abs(x).max(), "RMS": lambda x: np.sqrt(np.mean(x**2))}
    slopes = np.diff(expected) / np.diff(measured.index[: len(expected)])
    typical_omega = np.linalg.norm(slopes) / max(np.linalg.norm(expected), _STILL)
    periods = [car.equipment.period for car in model.lineup.cars]
    return [
        Claim(
            f"{kind} departure of {last} from the steady speed{until}",
            theory=measure(expected),
            sumo=measure(found),
            tolerance=Tolerance.relative(0.05),
            unit="m/s",
            known_difference=aliasing(
                periods, float(typical_omega), measure(expected), measure(found)
            ),
        )
        for kind, measure in measures.items()
    ]


def _sine_claims(
    analysis: Analysis, measured: pd.DataFrame, predicted: pd.DataFrame
) -> tuple[list[Claim], tuple[float, complex] | None]:
    """The steady gain, where the run's last third is long and late enough to show it."""
    leader, model = analysis.scenario.leader, analysis.model
    sine = leader and leader.profile
    if not (isinstance(sine, Sine) and sine.amplitude and model and analysis.plant_stable):
        return [], None
    last, start = model.lineup.cars[-1].name, 2 * len(measured) // 3
    times = measured.index.to_numpy()[start:]
    too_coarse = len(times) < 8 or (times[1] - times[0]) * sine.omega > 1
    if last not in measured or too_coarse or (times[-1] - times[0]) * sine.omega < 2 * np.pi:
        return [], None
    # A prescribed leader moves a dead time after its command.
    first = model.lineup.cars[0].equipment
    since = times - (sine.start or 0.0) - (first.actuator_delay if first.script else 0.0)
    found, in_time = (
        complex(phasors(since, table[last].to_numpy()[start:], sine.omega)) / sine.amplitude
        for table in (measured, predicted)
    )
    steady = complex(model.string.response(sine.omega)[-1, 0])
    if not abs(in_time - steady) < _SETTLED * abs(steady):
        return [], None
    periods = [car.equipment.period for car in model.lineup.cars]
    claim = Claim(
        f"Speed gain from the input to {last} at {sine.omega:g} rad/s",
        theory=abs(steady),
        sumo=abs(found),
        tolerance=Tolerance.relative(0.01),
        known_difference=aliasing(periods, sine.omega, abs(steady), abs(found)),
    )
    return [claim], (sine.omega, found)
