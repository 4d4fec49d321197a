"""What a run showed, in two or three sentences. docs/results.md has the rules."""

import numpy as np
import pandas as pd

from ...measurement.claims import Claim
from ...prediction.notes import listed
from ...runs.running import RunResult
from ...runs.tables import by_time, string_vehicles
from ...scenario import Scenario
from .events import marks_of
from .figures import thinned
from .prediction import Prediction
from .sampling import has_columns, pieces, time_span

_STEADY = 1e-4  # m/s² RMS, below which nothing disturbs a vehicle
_SAME = 0.01  # of the RMS acceleration
_OVERRULED = 0.05  # of the time
_WAVES, _EVEN = 0.2, 0.05  # the standard deviation of a ring's speeds, over their mean
_AT_REST = 0.1  # m/s
_WINDOW = 60.0  # s


def _text(result: "RunResult", *sentences: str) -> str:
    """What limits the result comes before it."""
    metrics, limits = result.metrics, []
    if not result.complete:
        limits.append(f"the run was cut short after {result.summary['duration']:g} s")
    if pairs := metrics["collisions"]:
        limits.append(f"{pairs} pair{'s' * (pairs > 1)} of vehicles collided")
    if (share := metrics["envelope_share"] or 0.0) > _OVERRULED:
        limits.append(f"the safety envelope, not the law, decided {100 * share:.0f} % of the time")
    whole = filter(None, [", and ".join(limits), *sentences])
    text = " ".join(f"{text[0].upper()}{text[1:]}." for text in whole)
    return text.replace(" %", "\N{NO-BREAK SPACE}%")


def string_finding(result: "RunResult", scenario: Scenario, prediction: Prediction) -> str:
    return _text(result, _growth(result, scenario), _theory(result, prediction))


def _growth(result: "RunResult", scenario: Scenario) -> str:
    vehicles = result.vehicles
    rms = vehicles.rms_acceleration.loc[string_vehicles(vehicles.index)].dropna()
    if len(rms) < 2:
        return "there is no follower whose motion was measured"
    if rms.max() < _STEADY:
        return "nothing disturbs the string: every vehicle keeps its speed"
    head, tail, worst = str(rms.index[0]), str(rms.index[-1]), str(rms.idxmax())

    def at(name: str) -> str:
        return f"{rms[name]:#.3g} m/s² at {name}"

    if rms[head] < _STEADY:
        rest = ", the last vehicle" if worst == tail else f", and {at(tail)}, the last"
        return (
            "the first vehicle drives steadily, and the disturbance arises behind it: the RMS "
            f"acceleration is highest with {at(worst)}{rest}"
        )
    ratio = rms[tail] / rms[head]
    figures = f"the RMS acceleration goes from {at(head)} to {at(tail)}, a factor of {ratio:#.3g}"
    if rms[worst] > (1 + _SAME) * max(rms[head], rms[tail]):
        figures += f", with a peak of {at(worst)}"
    if scenario.events:
        figures += ", over the run with its events"
    if ratio > 1 + _SAME:
        return f"the disturbance grows from head to tail: {figures}"
    if (arrived := _arrived(result, scenario, head, tail)) is None:
        return f"{figures}; too little was recorded to tell whether the disturbance had passed"
    if arrived < 0.5 or (ratio < 1 - _SAME and ratio**2 >= arrived):
        return f"the run is too short to tell whether the disturbance shrinks: so far, {figures}"
    trend = "shrinks" if ratio < 1 - _SAME else "keeps its size"
    return f"the disturbance {trend} from head to tail: {figures}"


def _arrived(result: "RunResult", scenario: Scenario, head: str, tail: str) -> float | None:
    """The share of the head's squared acceleration that came early enough to reach the tail.

    A disturbance takes about as long as the tail needs to drive to where the head is.
    """
    if not ({head, tail} <= set(result.recorded) and has_columns(result, ["time"])):
        return None
    frame = thinned(result, [head, tail], ["position", "speed", "acceleration"])
    position = by_time(frame, "position")
    lag = (position[head] - position[tail]).mean() / max(frame.speed.mean(), _AT_REST)
    squares, begin = by_time(frame, "acceleration")[head] ** 2, scenario.warm_up_end
    whole = squares.loc[begin:].sum()
    return squares.loc[begin - lag : squares.index[-1] - lag].sum() / whole if whole else None


def _theory(result: "RunResult", prediction: Prediction) -> str:
    theory = result.summary["theory"]
    if theory["reason"]:
        laws = result.summary.get("measured", ())
        measured = "; each law's gain was measured in SUMO instead" * bool(laws)
        return f"there is no linear prediction{measured}"
    verdict = "string stability" if theory["string_stable"] else "string instability"
    if not theory["plant_stable"]:
        verdict = "marginal stability" if theory.get("marginal") else "plant instability"
    elif not theory["string_stable"] and theory["peak_gain"]:
        verdict += f" (peak gain {theory['peak_gain']:.4g})"
    elif (worst := theory.get("worst_case")) and worst["string_stable"] is False:
        verdict += " for this seed's draw, though not for all values within the ranges"
    said, vehicles = f"linear theory predicts {verdict}", result.vehicles
    if (vehicles.controller.loc[string_vehicles(vehicles.index)[:1]] != "profile").any():
        said += ", counted from the first vehicle's reference speed and not from its own"
    if marks_of(result.events, entering=False):
        said += ", before the first event"
    elif result.metrics["rsu_commands"]:
        said += ", before the roadside unit's command"
    if prediction.departures:
        return f"{said}; it does not cover this run, in which {prediction.departures[0]}"
    return said + _agreement(prediction)


def _agreement(prediction: Prediction) -> str:
    if not prediction.claims or prediction.error is None:
        return ""
    verdicts = {claim.verdict for claim in prediction.claims}
    error = f"{max(100 * prediction.error, 0.01):,.2g}" if prediction.error < 0.1 else ""
    error = error or f"{100 * prediction.error:,.0f}"
    if "differs" in verdicts:
        return f", but SUMO's last vehicle differs from it by {error} % for no known reason"
    if "known difference" in verdicts:
        return f", but SUMO's last vehicle differs from it by {error} %, which aliasing can cause"
    return f", and SUMO's last vehicle agrees with it to within {error} %"


def ring_finding(result: "RunResult", scenario: Scenario, prediction: Prediction) -> str:
    seen, everyone = len(result.recorded), len(result.vehicles)
    if seen < 2 or not has_columns(result, ["time"]):
        speed = result.metrics["mean_speed"] or 0.0
        return _text(
            result, f"too little was recorded to tell of waves; the mean speed is {speed:.3g} m/s"
        )
    start, end = time_span(result)
    parts = pieces(result, ["speed"], every=(end - start) / 4000)
    speeds = pd.concat(p.groupby("time").speed.agg(["mean", "std", "min", "max"]) for p in parts)
    marks = [mark for mark in marks_of(result.events, entering=False) if start < mark.time < end]
    waves, state = _ring_state(speeds.loc[: marks[0].time if marks else end])
    sentences = [f"at the end, {state}"]
    if marks:
        change = f"({listed(marks[0].vehicles)}: {marks[0].what})"
        change = f"the {'first ' * (len(marks) > 1)}event at {marks[0].time:g} s {change}"
        later = _ring_state(speeds.loc[marks[0].time :])[1]
        sentences = [f"before {change}, {state}", f"at the end, {later}"]
    if seen < everyone:
        sentences[0] = f"of {everyone} vehicles, {seen} were recorded: {sentences[0]}"
    return _text(result, *sentences, _ring_theory(result, prediction, waves, bool(marks)))


def _ring_state(speeds: pd.DataFrame) -> tuple[bool, str]:
    """Whether there are waves at the end of this time, and that state in words."""
    start, end = speeds.index[0], speeds.index[-1]
    window = min(_WINDOW, (end - start) / 4)
    last, earlier = speeds.loc[end - window :], speeds.loc[end - 2 * window : end - window]
    mean, spread = last["mean"].mean(), last["std"].mean()
    low, high = last["min"].min(), last["max"].max()
    if high < _AT_REST:
        return False, "the ring stands still"
    figures = f"speeds range from {low:.1f} to {high:.1f} m/s (mean {mean:.1f}, SD {spread:.2f})"
    if f"{low:.1f}" == f"{high:.1f}":
        figures = f"all drive {mean:.1f} m/s"
    trend = spread / max(earlier["std"].mean(), 1e-6)
    if spread > _WAVES * mean:
        kind = "stop-and-go waves" if low < _AT_REST else "waves"
        return True, f"the ring has {'fading ' * bool(trend < 2 / 3)}{kind}: {figures}"
    state = "there are no waves" if spread < _EVEN * mean else "there are only ripples"
    return False, f"{state}{', but the differences grow' * bool(trend > 1.5)}: {figures}"


def _ring_theory(result: "RunResult", prediction: Prediction, waves: bool, changed: bool) -> str:
    theory = result.summary["theory"]
    if theory["reason"]:
        return ""
    stable = theory["plant_stable"]
    verdict = "marginal" if theory.get("marginal") else "stable" if stable else "unstable"
    said = f"in linear theory, even flow is {verdict}{' before the event' * changed}"
    if prediction.claims:
        return said + _agreement(prediction)
    if waves:
        return said + (", which agrees" if verdict == "unstable" else ", for small disturbances")
    return said + ", so waves may yet form" * (verdict == "unstable" and not changed)


def traffic_finding(result: "RunResult", scenario: Scenario, capacity: Claim | str | None) -> str:
    if not result.metrics["vehicles"]:
        return _text(result, "no vehicle was on the road in the time that was measured")
    when = "after the warm-up" if np.isfinite(scenario.warm_up_end) else "with no warm-up left out"
    demand = scenario.demand
    offered = f" of the {demand.main + (demand.ramp or 0.0):,.0f} offered" if demand else ""
    flow, rest = _outcome(result)
    sentences = [f"{when}, {flow}{offered} got through, {rest}"]
    if isinstance(capacity, Claim):
        sentences.append(_against_capacity(capacity))
    elif capacity:
        sentences.append(f"the flow is not set against the capacity, since {capacity}")
    if (baseline := result.baseline) and result.complete and baseline.complete:
        sentences.append(
            f"without takeover it was {' '.join(_outcome(baseline))}, but that is one seed and "
            "may be chance: the command “stringwise effect” measures the effect over many"
        )
    return _text(result, *sentences)


def _outcome(result: "RunResult") -> tuple[str, str]:
    metrics = result.metrics
    rest = f"at a mean speed of {metrics['mean_speed'] or 0.0:.1f} m/s"
    if (delay := metrics.get("mean_delay")) is not None:
        rest = f"with a mean delay of {delay:,.1f} s"
    return f"{metrics['throughput'] or 0.0:,.0f} veh/h", rest


def _against_capacity(claim: Claim) -> str:
    flow, capacity = float(claim.sumo or 0.0), float(claim.theory or 0.0)
    off = 100 * (flow / capacity - 1)
    place = f"{abs(off):.1f} % {'above' if off > 0 else 'below'}" if abs(off) >= 0.05 else "at"
    said = f"the saturated flow of {flow:,.0f} veh/h is {place} the predicted {capacity:,.0f}"
    if claim.verdict == "agrees":
        return f"{said}, which agrees"
    reason = claim.known_difference.partition(", but ")[2].removesuffix(".").partition(";")[0]
    return f"{said}: {reason}" if reason else f"{said}, which differs for no known reason"
