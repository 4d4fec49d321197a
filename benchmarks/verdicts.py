"""Simulated cars of known law: how often the estimator's verdicts and intervals are right.

python benchmarks/verdicts.py [--law acc] [--fit LAW] [--cars 400] [--seed 1] [--longest 3600]

The cars and their true gains share no code with the estimator.
"""

import argparse
from collections.abc import Iterator
from dataclasses import asdict
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from stringwise.controllers.estimation import estimate_acc
from stringwise.controllers.estimation.law_fit import LawEstimate
from stringwise.controllers.estimation.verdicts import acc_stability
from stringwise.experiments.fitting.laws import candidates
from stringwise.experiments.fitting.stability import judgement

STEP = 0.02  # s
WARM_UP = 60.0  # s before the record, so that it does not start in equilibrium
HARDWARE = ["sensor_delay", "actuator_lag"]
RANGES = {
    "acc": {"ks": (0.03, 0.5), "kv": (0.1, 1.2), "time_gap": (0.8, 2.6), "standstill": (2, 8)},
    "idm": {
        "max_speed": (32, 42),
        "time_gap": (0.8, 2.2),
        "standstill": (1, 5),
        "acceleration": (0.5, 2.5),
        "deceleration": (1, 3),
    },
    "ovm": {"alpha": (0.05, 0.6), "beta": (0.1, 1.0), "kappa": (0.4, 1.2), "standstill": (2, 8)},
}
GAINS = ("ks", "kv", "alpha", "beta")  # drawn evenly in the logarithm
MARGIN = 0.02
HIGHEST_PEAK = 3.0
BATCH = 40  # cars that are integrated together

Car = dict[str, Any]


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def command(law: str, values: Any, speed: Any, ahead: Any, gap: Any) -> np.ndarray:
    """`values` has a row for each of the law's `RANGES`."""
    if law == "acc":
        ks, kv, time_gap, standstill = values
        return kv * (ahead - speed) + ks * (gap - time_gap * speed - standstill)
    if law == "ovm":
        alpha, beta, kappa, standstill = values
        return alpha * (kappa * (gap - standstill) - speed) + beta * (ahead - speed)
    top, time_gap, standstill, a, b = values
    wanted = standstill + np.maximum(speed * (time_gap + (speed - ahead) / np.sqrt(4 * a * b)), 0)
    return a * (1 - (speed / top) ** 4 - (wanted / gap) ** 2)


def steady_gap(law: str, values: Any, speed: Any) -> np.ndarray:
    if law == "acc":
        return values[3] + values[2] * speed
    if law == "ovm":
        return values[3] + speed / values[2]
    return (values[2] + values[1] * speed) / np.sqrt(1 - (speed / values[0]) ** 4)


def peak_gains(law: str, rows: np.ndarray, speed: float) -> np.ndarray:
    """For each row of parameters; infinite if the car is unstable by itself."""
    *values, delay, lag = rows.T[..., None]
    gap = steady_gap(law, values, speed)
    by_speed, kv, ks = (
        command(law, values, speed + own, speed + ahead, gap + further) / 1e-6
        for own, ahead, further in 1e-6 * np.eye(3)
    )
    s = 1j * np.geomspace(1e-3, 30.0, 1500)
    late = np.exp(-delay * s)
    loop = lag * s**3 + s**2 + late * (ks - by_speed * s)
    settles = np.abs(np.unwrap(np.angle(loop))[:, -1] - 1.5 * np.pi) < 1.0  # Mikhailov's test
    peaks = np.maximum(np.abs(late * (kv * s + ks) / loop).max(axis=1), 1.0)
    return np.where(settles, peaks, np.inf)


def draw_law(law: str, rng: np.random.Generator, stable: bool) -> Car:
    """Its verdict survives 2 % on all parameters at once, and an unstable peak exceeds 1.02."""
    names = [*RANGES[law], *HARDWARE]
    corners = np.array(list(product([1 - MARGIN, 1 + MARGIN], repeat=len(names))))
    # The linear law's verdict holds at any speed, so that it can be drawn with the leader.
    cruise = None if law == "acc" else rng.uniform(12.0, 24.0)
    while True:
        values = [
            log_uniform(rng, *ends) if name in GAINS else rng.uniform(*ends)
            for name, ends in RANGES[law].items()
        ]
        row = np.array([*values, STEP * rng.integers(5, 26), rng.uniform(0.1, 0.6)])
        peak = peak_gains(law, row[None], cruise or 20.0)[0]
        fits = peak == 1.0 if stable else 1 + MARGIN < peak < HIGHEST_PEAK
        if fits and ((peak_gains(law, row * corners, cruise or 20.0) == 1.0) == stable).all():
            return {"law": law, "truth": dict(zip(names, row, strict=True)), "cruise": cruise}


def population(law: str, count: int, rng: np.random.Generator, longest: float) -> list[Car]:
    return [
        draw_law(law, rng, stable=number % 2 == 0)
        | {
            "rate": rng.choice([1, 2, 5, 10, 25]),
            "duration": log_uniform(rng, 20.0, longest),
            "leader": rng.choice(
                ["waves", "random", "manoeuvres", "steady"], p=[0.28] * 3 + [0.16]
            ),
            "swing": rng.uniform(0.7, 2.5),  # m/s, about the leader's standard deviation
            "speed_noise": log_uniform(rng, 0.02, 0.2),
            "leader_noise": log_uniform(rng, 0.02, 0.2),
            "gap_noise": log_uniform(rng, 0.05, 0.5),
            "wander": log_uniform(rng, 0.03, 0.3) * rng.integers(2),  # m/s², added to the command
            "wander_time": log_uniform(rng, 0.5, 10.0),
        }
        for number in range(count)
    ]


def smoothed(signal: np.ndarray, seconds: float) -> np.ndarray:
    keep = np.exp(-STEP / seconds)
    return np.asarray(lfilter([1 - keep], [1, -keep], signal))


def drift(rng: np.random.Generator, count: int, seconds: float) -> np.ndarray:
    """Coloured noise of unit variance."""
    return smoothed(rng.standard_normal(count), seconds) * np.sqrt(2 * seconds / STEP)


def leader_speed(car: Car, count: int, rng: np.random.Generator) -> np.ndarray:
    time, shape = STEP * np.arange(count), np.zeros(count)
    if car["leader"] == "waves":
        for low, high in ((10, 20), (20, 40), (40, 80), (80, 160)):
            turns = time / rng.uniform(low, high) + rng.random()
            shape += np.sqrt(0.5) * np.sin(2 * np.pi * turns)
    elif car["leader"] == "random":
        shape = smoothed(drift(rng, count, rng.uniform(8.0, 30.0)), 2.0)
    elif car["leader"] == "manoeuvres":  # ramps of 3 to 8 s between speeds held for 5 to 30 s
        ends = np.cumsum(rng.uniform([3, 5], [8, 30], (int(time[-1] / 8) + 1, 2)))
        levels = rng.uniform(0.4, 1.5, len(ends) // 2) * (-1) ** np.arange(len(ends) // 2)
        shape = smoothed(np.interp(time, ends, np.repeat(levels, 2)), 0.5)
    return (car["cruise"] or rng.uniform(15.0, 28.0)) + car["swing"] * shape


def records(cars: list[Car], rng: np.random.Generator) -> Iterator[tuple[Car, np.ndarray]]:
    """Each car with its noisy rows of time, speed, predecessor's speed and gap."""
    cars = sorted(cars, key=lambda car: car["duration"])
    for first in range(0, len(cars), BATCH):
        batch = cars[first : first + BATCH]
        count = int((WARM_UP + batch[-1]["duration"]) / STEP) + 1
        ahead = np.column_stack([leader_speed(car, count, rng) for car in batch])
        push = np.column_stack([c["wander"] * drift(rng, count, c["wander_time"]) for c in batch])
        truths = np.array([list(car["truth"].values()) for car in batch])
        speed, gap = drive(truths, ahead, push, batch[0]["law"])
        for column, car in enumerate(batch):
            end = WARM_UP + car["duration"]
            rows = np.arange(int(WARM_UP / STEP), int(end / STEP), round(1 / STEP / car["rate"]))
            clean = np.array([STEP * rows, *(x[rows, column] for x in (speed, ahead, gap))])
            noise = np.array([0.0, car["speed_noise"], car["leader_noise"], car["gap_noise"]])
            yield car, clean + noise[:, None] * rng.standard_normal(clean.shape)


def drive(
    rows: np.ndarray, ahead: np.ndarray, push: np.ndarray, law: str = "acc"
) -> tuple[np.ndarray, np.ndarray]:
    """Speeds and gaps by the trapezoidal rule, a column for each car."""
    *values, delay, lag = rows.T
    late, cars, share = np.round(delay / STEP).astype(int), np.arange(len(rows)), STEP / lag
    speed, gap, commands = np.empty_like(ahead), np.empty_like(ahead), np.zeros_like(ahead)
    speed[0], gap[0] = ahead[0], steady_gap(law, values, ahead[0])
    acceleration = demand = np.zeros(len(rows))
    for i in range(len(ahead) - 1):
        opening = ahead[i] - speed[i]
        commands[i] = command(law, values, speed[i], ahead[i], gap[i]) + push[i]
        coming = commands[i + 1 - late, cars]  # before the start, the zeros at the far end
        change = share * (0.5 * (demand + coming) - acceleration) / (1 + 0.5 * share)
        speed[i + 1] = speed[i] + STEP * (acceleration + 0.5 * change)
        gap[i + 1] = gap[i] + 0.5 * STEP * (opening + ahead[i + 1] - speed[i + 1])
        acceleration, demand = acceleration + change, coming
    return speed, gap


def fitted(car: Car, record: np.ndarray, law: str) -> tuple[Car, pd.DataFrame]:
    """The verdict with its figures; under the car's own law, 400 plausible sets of parameters."""
    rng = np.random.default_rng(0)
    if law == car["law"] == "acc":  # by the estimator's rules alone
        estimate = estimate_acc(*record)
        found = asdict(acc_stability(estimate, *record)) | {"typical_speed": np.median(record[1])}
        return found, pd.DataFrame(estimate.draws(400, rng))
    (candidate,) = candidates(law, {})
    estimate = candidate.estimate(record)
    judged = judgement(candidate, estimate, record, direct=None, copying_wins=False)
    found = judged.figures | {"verdict": judged.verdict, "reason": judged.reason}
    if law != car["law"] or not isinstance(estimate, LawEstimate):
        return found, pd.DataFrame()
    return found, pd.DataFrame(estimate.moved(rng.standard_normal((400, len(estimate.point)))))


def assess(car: Car, record: np.ndarray, law: str) -> Car:
    """The truth is that at the speed for which the verdict is given."""
    found, draws = fitted(car, record, law)
    row = np.array([list(car["truth"].values())])
    peak = peak_gains(car["law"], row, found["typical_speed"])[0]
    truth, stable = car["truth"] | {"peak": peak}, peak == 1.0
    intervals = {
        name: draws[name].quantile([0.05, 0.95]) for name in car["truth"] if law == car["law"]
    }
    intervals["peak"] = found["peak_gain_interval"] or (np.nan, np.nan)
    decided = found["reason"] is None
    return (
        car
        | {f"covers_{name}": low <= truth[name] <= high for name, (low, high) in intervals.items()}
        | {"stable": stable, "decided": decided, "reason": found["reason"]}
        | {"wrong": decided and (found["verdict"] == "string stable") != stable}
    )


def run(
    count: int, seed: int, longest: float = 3600.0, law: str = "acc", fit: str | None = None
) -> pd.DataFrame:
    rng = np.random.default_rng(seed)
    cars = population(law, count, rng, longest)
    return pd.DataFrame(assess(*pair, fit or law) for pair in records(cars, rng))


def report(cars: pd.DataFrame) -> str:
    lively, steady = cars[cars.leader != "steady"], cars[cars.leader == "steady"]
    groups = {
        "all": lively,
        "string stable": lively[lively.stable],
        "string unstable": lively[~lively.stable],
        "no wander": lively[lively.wander == 0],
        "wander": lively[lively.wander > 0],
        "1 or 2 Hz": lively[lively.rate <= 2],
        "5 to 25 Hz": lively[lively.rate > 2],
        "under 1 min": lively[lively.duration < 60],
        "1 to 10 min": lively[lively.duration.between(60, 600)],
        "over 10 min": lively[lively.duration > 600],
    }
    table = pd.DataFrame(
        {"cars": len(group), "wrong": group.wrong.sum(), "verdict": group.decided.mean()}
        | group.filter(like="covers_").mean().rename(lambda n: n.removeprefix("covers_")).to_dict()
        for group in groups.values()
    ).set_axis(list(groups))
    return (
        f"{len(cars)} cars; wrong: {cars.wrong.sum()} of {cars.decided.sum()} verdicts "
        f"({cars.wrong.sum() / cars.decided.sum():.1%})\n"
        f"behind a steady leader: {steady.decided.sum()} verdicts for {len(steady)} cars\n"
        "behind a lively leader, the share with a verdict, and that of the 90 % intervals that "
        f"cover the truth:\n{table.to_string(float_format='{:.1%}'.format)}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--law", choices=list(RANGES), default="acc")
    parser.add_argument("--fit", choices=list(RANGES), help="another law than the cars' own")
    parser.add_argument("--cars", type=int, default=400)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--longest", type=float, default=3600.0, help="record, in seconds")
    given = parser.parse_args()
    print(report(run(given.cars, given.seed, given.longest, given.law, given.fit)))
