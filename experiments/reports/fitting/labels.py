"""How the report and the terminal show a fitted law."""

from collections import defaultdict

import pandas as pd

from ...fitting.cars import FittedCar
from ...fitting.laws import Estimate
from ...fitting.reading.source import listed
from ...fitting.result import FitResult
from ...fitting.stability import NO_FIT

_HEADINGS = {"sensor_delay": "Delay (s)", "actuator_lag": "Lag (s)"}
_ACC_HEADINGS = _HEADINGS | {
    "ks": "ks (1/s²)",
    "kv": "kv (1/s)",
    "time_gap": "Time gap (s)",
    "standstill": "Standstill (m)",
}
_MOST_REASONS = 12
_DECIMALS = {"ks": 3, "standstill": 1, "max_speed": 1}


def parameters(result: FitResult) -> dict[str, pd.DataFrame]:
    """By law, the cars that it predicts best."""
    rows = defaultdict(dict)
    for car in result.cars:
        headings = _ACC_HEADINGS if car.candidate.is_acc else _HEADINGS
        rows[car.controller][car.vehicle] = {
            headings.get(name, name): _with_error(car.estimate, name)
            for name in car.estimate.values
        }
    return {law: pd.DataFrame.from_dict(rows[law], "index") for law in sorted(rows)}


def _with_error(estimate: Estimate, name: str) -> str:
    """Marked with ? if the data do not identify it. The spaces do not break."""
    value, error = estimate.values[name], estimate.errors[name]
    decimals = _DECIMALS.get(name, 2)
    while 0 < error < 0.5 * 10.0**-decimals and decimals < 5:  # "± 0.00" would claim too much
        decimals += 1
    form = f".{decimals}f"
    if name not in _ACC_HEADINGS and abs(value) < 0.1:  # a user's parameter, of any size
        form = ".2g"
    text = f"{value:{form}} ± {error:{form}}"
    return (f"{text} ?" if name in estimate.unidentified else text).replace(" ", "\u00a0")


def side_by_side(result: FitResult) -> pd.DataFrame:
    """Each law's held-out speed error and verdict, by car."""
    rows = {}
    for car in result.cars:
        cells = {
            law.controller: f"{law.held_out.speed_rmse:.3f}, {law.verdict}"
            if law.held_out
            else f"too short; {law.speed_rmse:.3f} as fitted, {law.verdict}"
            for law in car.laws
        }
        rows[car.vehicle] = [car.controller, *(cells[name] for name in result.controllers)]
    return pd.DataFrame.from_dict(rows, "index", columns=["Best law", *result.controllers])


def verdict(car: FittedCar) -> str:
    """With its speed, unless the law is linear."""
    speed = "" if car.candidate.is_acc else f" at {car.stability['typical_speed']:.1f} m/s"
    return car.verdict + speed


def peak_gain(car: FittedCar) -> str | None:
    gain = car.stability["peak_gain"]
    return gain and f"{gain:.2f}{' ?' if car.judgement.reason else ''}"


def direct_gain(car: FittedCar) -> str | None:
    form = "{gain:.2f} ± {error:.2f} at {omega:.2f} rad/s"
    form += " (law {law_gain:.2f}, coherence {coherence:.2f})"
    return car.direct and form.format(**car.direct.largest)


def reasons(result: FitResult) -> list[str]:
    """Why cars have no verdict, each reason once; of many, the commonest."""
    cars = defaultdict(list)
    for car in result.cars:
        if reason := car.judgement.reason:
            cars["No fit" if car.verdict == NO_FIT else "Undecided", reason].append(car.vehicle)
    shown = sorted(cars, key=lambda key: -len(cars[key]))[:_MOST_REASONS]
    lines = [f"{kind} for {listed(cars.pop((kind, reason)))}: {reason}." for kind, reason in shown]
    if rest := sum(map(len, cars.values())):
        lines.append(f"vehicles.csv has the reason for {rest} more without a verdict.")
    return lines
