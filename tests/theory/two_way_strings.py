"""Generated strings that look both ways, and a calculation for them that does not use the theory.

The calculation integrates the vehicles' equations in time, and measures how fast a random
disturbance grows. It finds no root and no determinant.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import spsolve

from stringwise.controllers import Command, Controller
from stringwise.experiments import analyze

STEP = 0.04  # s; all delays are multiples of it
STRETCH = 500  # steps
LONGEST = 40_960  # s
GAP, SPEED, LENGTH = 10.0, 20.0, 5.0
#: The parameters that weigh a neighbour's gap and speed, by its place: −1 is the predecessor.
GAPS = {-1: "gap_ahead", 1: "gap_behind", 2: "gap_behind2"}
SPEEDS = {-2: "speed_ahead2", -1: "speed_ahead", 1: "speed_behind", 2: "speed_behind2"}
#: The follower's speed is a mean over these shares of `memory_time`.
SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)


class TwoWay(Controller):
    """Feedback on the gaps and speeds of two neighbours on each side."""

    name = "two-way"

    stiffness: float = 1.0
    headway: float = 0.0
    gap_ahead: float = 0.0
    gap_behind: float = 0.0
    gap_behind2: float = 0.0
    speed_ahead2: float = 0.0
    speed_ahead: float = 0.0
    speed_behind: float = 0.0
    speed_behind2: float = 0.0
    memory_time: float = 0.0

    def parts(self, read):
        speed = read("speed")
        error = read("gap") - GAP - self.headway * (speed - SPEED)
        gaps = error + self.gap_ahead * read("present", ahead=2) * (read("gap", ahead=1) - GAP)
        for behind, weight in ((1, self.gap_behind), (2, self.gap_behind2)):
            gaps += weight * read("present", behind=behind) * (read("gap", behind=behind) - GAP)
        speeds = self.speed_ahead * (read("predecessor_speed") - speed)
        speeds += self.speed_ahead2 * (read("speed", ahead=2) - speed)
        speeds += self.speed_behind2 * (read("speed", behind=2) - speed)
        for delay in (share * self.memory_time for share in SHARES):
            closing = read("follower_speed", delay) - read("speed", delay)
            speeds += self.speed_behind * closing / len(SHARES)
        return error, self.stiffness * gaps, speeds

    def law(self, read):
        _, gaps, speeds = self.parts(read)
        return gaps + speeds


class TwoWayWithStates(TwoWay):
    """It filters the speeds, and integrates its gap error."""

    name = "two-way-with-states"
    states = ("filtered", "integral")

    filter_time: float = 0.2
    integral_gain: float = 0.01

    def law(self, read):
        error, gaps, speeds = self.parts(read)
        filtered, integral = read.state("filtered"), read.state("integral")
        rates = {"filtered": (speeds - filtered) / self.filter_time, "integral": error}
        return Command(gaps + filtered + self.integral_gain * integral, rates=rates)


@dataclass(frozen=True)
class Car:
    params: dict
    actuator_lag: float = 0.0
    sensor_delay: float = 0.0
    actuator_delay: float = 0.0

    @property
    def has_states(self):
        return "filter_time" in self.params


@dataclass(frozen=True)
class Case:
    cars: list
    ring: bool = False

    def quicker(self, factor):
        """The laws act this much sooner, on vehicles with the same lags and delays."""
        powers = {"stiffness": 2, "integral_gain": 3, "headway": -1}
        powers |= dict.fromkeys(SPEEDS.values(), 1)
        cars = [
            replace(car, params={k: v * factor ** powers.get(k, 0) for k, v in car.params.items()})
            for car in self.cars
        ]
        return replace(self, cars=cars)

    def scenario(self):
        groups = [
            {"controller": TwoWayWithStates if car.has_states else TwoWay, "length": LENGTH}
            | vars(car)
            | {"count": 1}
            for car in self.cars
        ]
        if self.ring:
            road = {"kind": "ring", "circumference": len(groups) * (GAP + LENGTH)}
            return {"vehicles": groups, "road": road}
        return {"vehicles": groups, "leader": {"speed": SPEED}}


def generate(seed):
    """Every third string is tuned to within a few per cent of its stability boundary."""
    random = np.random.default_rng(seed)

    def sometimes(chance, low, high):
        return random.uniform(low, high) * (random.random() < chance)

    count = int(random.choice([random.integers(3, 30), random.integers(30, 100), 100]))
    ring, damping = random.random() < 0.2, random.uniform(0.4, 1.1)
    count = 3 + count // 3 if ring else count  # a long ring's equilibrium takes long to find
    params = {
        "stiffness": np.exp(random.uniform(np.log(0.1), np.log(1.5))),
        "headway": random.uniform(0.3, 1.5) if ring else sometimes(0.5, 0.1, 1.2),
        "gap_ahead": sometimes(0.3, 0.0, 0.3),
        "gap_behind": -random.uniform(0.05, 0.75),
        "gap_behind2": -sometimes(0.3, 0.0, 0.1),
        "speed_ahead2": sometimes(0.5, 0.0, 0.4),
        "speed_ahead": damping,
        "speed_behind": damping * random.uniform(0.05, 0.9),
        "speed_behind2": sometimes(0.5, 0.0, 0.2),
    }
    if seed % 4 == 1:  # a wave grows by many orders of magnitude on its way to the tail
        count, ring, back = int(random.integers(80, 101)), False, random.uniform(0.1, 0.4)
        params = {key: 0.1 * value for key, value in params.items()} | {
            "stiffness": random.uniform(2.0, 6.0) * damping**2,
            "gap_behind": -back,
            "speed_ahead": damping,
            "speed_behind": damping * back * random.uniform(0.8, 1.2),
        }
    states = {"filter_time": random.uniform(0.3, 0.5), "integral_gain": random.uniform(0.005, 0.03)}
    with_states = random.choice([0.0, 0.0, 0.5, 1.0])
    lag, memory = sometimes(0.6, 0.3, 0.5), sometimes(0.25, 0.5, 3.0)
    delays = random.uniform(STEP, 0.4), sometimes(0.4, STEP, 0.2)
    spread = random.choice([0.0, 0.05, 0.3])

    def drawn(value, unit=1e-6):
        return round(round(value * random.uniform(1 - spread, 1 + spread) / unit) * unit, 6)

    cars = []
    for _ in range(count):
        own = params | states if random.random() < with_states else params
        own = {key: drawn(value) for key, value in own.items()}
        own["memory_time"] = drawn(memory, 4 * STEP)
        cars.append(Car(own, drawn(lag), *(drawn(delay, STEP) for delay in delays)))
    case = Case(cars, bool(ring))
    if seed % 3:
        return case.quicker(random.uniform(0.3, 1.0))
    low, high = 0.2, 1.6
    for _ in range(7):
        middle = float(np.sqrt(low * high))
        grows = growth_rate(case.quicker(middle), longest=1280)[0] > 0
        low, high = (low, middle) if grows else (middle, high)
    return case.quicker(float(random.choice([0.99 * low, 1.01 * high])))


def equations(case, step=STEP, cut=False):
    """The places of the variables, and their rates as rows of (row, column, steps ago, weight).

    The leader's speed is the column after the last variable. A ring that is `cut` is opened.
    """
    count, closed = len(case.cars), case.ring and not cut
    places, terms = {}, []
    for i, car in enumerate(case.cars):
        names = ["gap", "speed"]
        names += ["acceleration"] if car.actuator_lag else []
        names += ["filtered", "integral"] if car.has_states else []
        places |= {(name, i): len(places) + k for k, name in enumerate(names)}

    def add(row, weight, signals, delay=0.0):
        for name, j, ago, share in signals:
            column = places.get((name, j % count if closed else j), len(places))
            terms.append((places[row], column, round((ago + delay) / step), weight * share))

    for i, car in enumerate(case.cars):
        p, late = defaultdict(float, car.params), car.sensor_delay
        add(("gap", i), 1.0, [("speed", i - 1, 0, 1.0), ("speed", i, 0, -1.0)])
        error = [("gap", i, late, 1.0), ("speed", i, late, -p["headway"])]
        seen = [offset for offset in GAPS if closed or 0 <= i + offset < count]
        gaps = error + [("gap", i + offset, late, p[GAPS[offset]]) for offset in seen]
        speeds = []
        for offset, key in SPEEDS.items():
            j = i + offset if closed else min(max(i + offset, -1), count - 1)
            if case.ring or j == i + offset:
                ages = [
                    late + share * p["memory_time"] for share in SHARES[: 1 + 4 * (offset == 1)]
                ]
                speeds += [("speed", j, age, p[key] / len(ages)) for age in ages]
                speeds += [("speed", i, age, -p[key] / len(ages)) for age in ages]
        if car.has_states:
            add(("integral", i), 1.0, error)
            add(("filtered", i), 1 / p["filter_time"], [*speeds, ("filtered", i, 0, -1.0)])
            speeds = [("filtered", i, 0, 1.0), ("integral", i, 0, p["integral_gain"])]
        driven, weight = ("speed", i), 1.0
        if car.actuator_lag:
            driven, weight = ("acceleration", i), 1 / car.actuator_lag
            add(("speed", i), 1.0, [(*driven, 0, 1.0)])
            add(driven, -weight, [(*driven, 0, 1.0)])
        add(driven, weight * p["stiffness"], gaps, car.actuator_delay)
        add(driven, weight, speeds, car.actuator_delay)
    return places, np.array([term for term in terms if term[3]])


def growth_rate(case, shortest=2560, longest=LONGEST, step=STEP, tilt=1.0):
    """In 1/s, over the second half of the time, and how much it differs from the quarter before.

    The time is doubled until the sign is clear. The steps are Adams and Bashforth's, of order 4.
    Each vehicle is disturbed `tilt` times as much as the one ahead.
    """
    places, terms = equations(case, step)
    size = len(places)
    terms = terms[terms[:, 1] < size]
    (rows, columns, ago), weights = terms[:, :3].T.astype(int), terms[:, 3]
    # Each line of the history holds the variables, and then their rates one step earlier.
    depth, width, each = max(ago.max(), 2) + 1, 2 * size, np.arange(size)
    newest = (depth - 1) * width
    parts = [
        (rows + size, newest - ago * width + columns, weights),
        (rows, newest - ago * width + columns, weights * step * 55 / 24),
        (each, newest + each, np.ones(size)),
    ]
    for back, weight in enumerate((-59, 37, -9)):
        parts.append((each, newest - back * width + size + each, np.full(size, weight * step / 24)))
    rows, columns, weights = map(np.concatenate, zip(*parts, strict=True))
    advance = csr_array((weights, (rows, columns)), (width, depth * width))

    gaps, speeds = ([places[name, i] for i in range(len(case.cars))] for name in ("gap", "speed"))
    history = np.zeros((depth + STRETCH, width))
    history[:depth, speeds] = np.random.default_rng(0).normal(0, tilt ** np.arange(len(speeds)))
    flat, logs, duration = history.reshape(-1), [0.0], min(shortest, longest)
    while True:
        while len(logs) * STRETCH * step <= duration:
            for at in range(STRETCH):
                history[depth + at] = advance @ flat[at * width : (at + depth) * width]
            amplitude = np.sqrt(np.mean(history[depth:, gaps + speeds] ** 2))
            history[:depth] = history[-depth:] / amplitude
            if case.ring:  # rounding must not change its length
                history[:depth, gaps] -= history[:depth, gaps].mean(axis=1, keepdims=True)
            logs.append(logs[-1] + np.log(amplitude))
        times, half = np.arange(len(logs)) * STRETCH * step, len(logs) // 2
        earlier, rate = (
            np.polyfit(times[part], logs[part], 1)[0]
            for part in (slice(half // 2, half), slice(half, None))
        )
        if abs(rate) > 20 * abs(rate - earlier) or duration >= longest:
            return rate, abs(rate - earlier)
        duration *= 2


def responses(case, omegas):
    """Speeds and gaps for a leader's speed of one, by frequency and then by vehicle."""
    places, terms = equations(case, cut=True)
    (rows, columns, ago), weights = terms[:, :3].T.astype(int), terms[:, 3]
    size, inner = len(places), columns < len(places)
    where = tuple(np.append(each[inner], np.arange(size)) for each in (rows, columns))
    found = []
    for omega in omegas:
        values, forcing = weights * np.exp(-1j * omega * STEP * ago), np.zeros(size, complex)
        np.add.at(forcing, rows[~inner], values[~inner])
        matrix = csc_array((np.append(-values[inner], np.full(size, 1j * omega)), where))
        found.append(spsolve(matrix, forcing, permc_spec="NATURAL"))
    cars = range(len(case.cars))
    return (np.array(found)[:, [places[name, i] for i in cars]] for name in ("speed", "gap"))


def compare(case, rate, doubt):
    """What `analyze` gets wrong, by kind, for a string with this `growth_rate`; and its seconds."""
    start = perf_counter()
    analysis = analyze(case.scenario())
    if analysis.model is None:
        return {"no verdict": analysis.reason}, perf_counter() - start
    theory = {name: getattr(analysis, name) for name in _FIGURES}
    seconds, wrong = perf_counter() - start, {}
    root = analysis.rightmost_root.real

    def differs():
        return abs(root - rate) > 2 * doubt + 0.01 * abs(rate) + 1e-4

    # The slowest motion may take long to show, or hide under a wave that has grown on its way.
    rates = []
    for tilt in (1.0, 3.0, 10.0):
        if differs():
            rates.append(growth_rate(case, shortest=LONGEST, step=STEP / 2, tilt=tilt))
            rate, doubt = max(rates)
    if abs(rate) <= doubt:
        rate, doubt = growth_rate(case, shortest=LONGEST, longest=16 * LONGEST)
    if abs(rate) <= doubt:
        wrong["no reference"] = (rate, doubt)
    elif analysis.plant_stable != (rate < 0):
        wrong["verdict"] = (root, rate)
    if differs():
        wrong["root"] = (root, rate, doubt)
    return wrong | _wrong_gains(case, theory, rate < 0), seconds


_FIGURES = (
    *("plant_stable", "string_stable", "strictly_string_stable", "peak_gain", "peak_omega"),
    *("gap_error_peak_gain", "gap_error_peak_omega"),
)


def _wrong_gains(case, theory, stable):
    """A peak must be the gain at its frequency, and no frequency of a grid may have more."""
    at_peaks = [theory["peak_omega"] or 1e-7, theory["gap_error_peak_omega"] or 1e-3]
    speeds, gaps = responses(case, [*at_peaks, *np.geomspace(1e-3, 10, 150), *range(11, 200)])
    curves, wrong = {"peak_gain": np.abs(speeds[:, -1])}, {}
    if theory["gap_error_peak_gain"] is not None:
        errors = gaps - speeds * [car.params["headway"] for car in case.cars]
        curves["gap_error_peak_gain"] = np.abs(errors[:, -1] / errors[:, 0])
    for index, (name, curve) in enumerate(curves.items()):
        gain, limit = theory[name] or 0.0, not theory[name.replace("gain", "omega")]
        there = np.isclose(gain, curve[index], rtol=1e-4, atol=1e-9) or (limit and index)
        if not there or curve[2:].max() > gain * (1 + 1e-4) + 1e-9:
            wrong[name] = (gain, curve[index], curve[2:].max())
    sizes = np.abs(np.column_stack([np.ones(len(speeds)), speeds]))
    steps = sizes[:, 1:] / np.maximum(sizes[:, :-1], 1e-280)  # smaller ones have lost their digits
    largest = {"string_stable": curves["peak_gain"].max(), "strictly_string_stable": steps.max()}
    for name, gain in largest.items():
        if theory[name] != (stable and gain < 1 + 1e-9):
            wrong["verdict " + name] = (theory[name], gain)
    return wrong
