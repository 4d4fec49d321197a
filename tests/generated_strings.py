"""Seeded strings of many kinds of law, vehicle, radio, event and leader, and their references."""

import random
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

import reference_string as reference
from stringwise.controllers import Command, Controller, InputError
from stringwise.coupling.dynamics.noise import keys_for, uniform
from stringwise.experiments import analyze, load_scenario, simulate
from stringwise.experiments.runs.tables import by_time
from stringwise.experiments.scenario.lineup import line_up

DURATION, STEP = 25.0, 0.1  # s
SPEED_TOLERANCE, GAP_TOLERANCE = 0.05, 0.25  # m/s and m


class Following(Controller):
    time_gap: float = 1.4
    ks: float = 0.25
    kv: float = 0.7
    fast: float = 10.0  # rad/s, of its filter or observer

    def error(self, read):
        return read("gap") - 3.0 - self.time_gap * read("speed")

    def closing(self, read):
        return read("predecessor_speed") - read("speed")


class Filtered(Following):
    """A CACC whose error rate passes a filter of second order."""

    name = "generated-filtered"
    states = ("rate", "slope")

    def law(self, read):
        rate, slope = read.state("rate"), read.state("slope")
        measured = self.closing(read) - self.time_gap * read("acceleration")
        rates = {"rate": slope, "slope": self.fast**2 * (measured - rate) - 1.4 * self.fast * slope}
        demand = self.ks * self.error(read) + self.kv * rate + read("predecessor_command")
        return Command(demand, self.time_gap, rates)


class Observing(Following):
    """An ACC that estimates the relative speed from its gap error alone."""

    name = "generated-observing"
    states = ("error", "closing", "push")

    def law(self, read):
        error, closing, push = map(read.state, self.states)
        surprise, acceleration = self.error(read) - error, read("acceleration")
        rates = {
            "error": closing - self.time_gap * acceleration + 3 * self.fast * surprise,
            "closing": push - acceleration + 3 * self.fast**2 * surprise,
            "push": self.fast**3 * surprise,
        }
        return Command(self.ks * error + self.kv * closing, 0.0, rates)


class Integrating(Following):
    """An ACC with an integrator behind a filter."""

    name = "generated-integrating"
    states = ("error", "integral")

    def law(self, read):
        error, integral = map(read.state, self.states)
        rates = {"error": self.fast * (self.error(read) - error), "integral": error}
        return Command(self.ks * error + self.kv * self.closing(read) + 0.02 * integral, 0.0, rates)


class Nonlinear(Following):
    """An ACC whose filter is the faster, the further it is from its input."""

    name = "generated-nonlinear"
    states = ("closing",)

    def law(self, read):
        behind = self.closing(read) - (closing := read.state("closing"))
        rate = self.fast * behind * (0.3 + 20 * behind**2)
        return Command(self.ks * self.error(read) + self.kv * closing, 0.0, {"closing": rate})


class BothWays(Following):
    """It also looks at the second vehicle ahead, and at the one behind."""

    name = "generated-both-ways"

    def law(self, read):
        speed = read("speed")
        others = 0.2 * (read("speed", ahead=2) - speed) + 0.15 * (read("follower_speed") - speed)
        return self.ks * self.error(read) + self.kv * self.closing(read) + others


class Remembering(Following):
    """A sampled ACC that takes the relative speed from its last two gaps."""

    name = "generated-remembering"
    period = 0.2
    memory = {"gap": np.nan}  # noqa: RUF012

    def law(self, read):
        gap, last = read("gap"), read.memory("gap")
        closing = np.where(np.isnan(last), 0.0, (gap - last) / self.period)
        return Command(self.ks * self.error(read) + self.kv * closing, memory={"gap": gap})


OWN = (Filtered, Observing, Integrating, Nonlinear, BothWays, Remembering)
BUILT_IN = ("cacc", "dc-cacc", "acc", "ovm", "idm", "path-cacc", "two-ahead-cacc")


def generated(seed):
    """The tables of a scenario. Times and delays are whole milliseconds, and seldom whole steps."""
    lots = random.Random(seed)

    def between(low, high):
        return round(lots.uniform(low, high), 3)

    def delay(longest):
        return lots.choice([0.0, between(0.001, STEP), between(STEP, longest)])

    def group():
        law = lots.choice([*OWN, *OWN[:3], *BUILT_IN])
        table = {
            "controller": law,
            "count": lots.randint(1, 3),
            "connected": True,
            "actuator_lag": between(0.05, 0.5) if lots.random() < 0.9 else 0.0,
            "actuator_delay": delay(0.25),
            "sensor_delay": delay(0.25),
            "min_acceleration": lots.choice([-9.0, between(-5, -2.5)]),
            "max_acceleration": lots.choice([3.0, between(0.6, 2)]),
        }
        if law in OWN:
            fast = round(4 * 25 ** lots.random(), 1)
            gains = {"ks": between(0.1, 0.4), "kv": between(0.5, 0.9), "fast": fast}
            table["params"] = gains | {"time_gap": between(1.0, 2.0)}
        elif law in ("cacc", "dc-cacc", "two-ahead-cacc"):
            table["params"] = {"time_gap": between(0.5, 1.2)}
        elif law == "acc":
            table["params"] = {"time_gap": between(1.2, 2.0), "kv": between(0.3, 0.9)}
        if law in ("acc", "cacc", "ovm", BothWays) and lots.random() < 0.35:
            table["period"] = lots.choice([0.1, 0.2, 0.5])
        if lots.random() < 0.2:
            errors = {
                "mass_error": between(-0.3, 0.3),
                "drag_error": lots.choice([0, between(-0.3, 0.3)]),
            }
            table["vehicle_model"] = errors
        return table

    kind, start = lots.choice(["sine", "steps", "steps", "stop", "recording"]), between(1, 3)
    speed = between(6, 12) if kind == "stop" else between(14, 26)
    profile = {"kind": "piecewise"}
    if kind == "sine":
        omega = between(0.3, 1.3)
        profile = {
            "kind": "sine",
            "omega": omega,
            "amplitude": between(0.3, 1.2) / omega,
            "start": start,
        }
    elif kind == "steps":
        times = np.cumsum([start, *(between(1.5, 4) for _ in range(3))]).round(3).tolist()
        profile |= {"times": times, "accelerations": [*(between(-1.5, 1.5) for _ in range(3)), 0]}
    elif kind == "stop":
        profile |= {
            "times": [start, start + 10, start + 14],
            "accelerations": [between(-3, -1.5), 1, 0],
        }
    else:
        times = np.arange(0, DURATION, lots.choice([0.04, 0.1, 0.25, 1.0])).round(3)
        waves = [
            between(0.3, 0.8) * (1 - np.cos(between(0.3, 1.2) * np.maximum(times - start, 0)))
            for _ in "ab"
        ]
        profile = {
            "kind": "recording",
            "times": times.tolist(),
            "speeds": (speed - sum(waves)).tolist(),
        }
    tables = {
        "duration": DURATION,
        "seed": seed,
        "road": {"speed_limit": lots.choice([40.0, 40.0, speed + 2])},
        "leader": {"speed": speed, "profile": profile},
        "v2v": {"delay": lots.choice([between(0.005, STEP), between(STEP, 0.25)])},
        "vehicles": [group() for _ in range(lots.randint(1, 2))],
    }
    if lots.random() < 0.3:
        losses = {"loss": lots.choice([0.0, between(0.05, 0.3)]), "timeout": 100}
        tables["v2v"] |= {"rate": lots.choice([4, 5, 10, 10, 25, 50]), **losses}
    first = tables["vehicles"][0]
    if lots.random() < 0.3:
        event = {"time": lots.randint(0, 120) / 10, "vehicle": "v1"}
        event |= {"until": event["time"] + lots.randint(20, 80) / 10} if lots.random() < 0.6 else {}
        changes = [{"bias": {"gap": between(-2, 2)}}] if first["controller"] != Remembering else []
        if "time_gap" in first.get("params", {}):
            changes.append({"params": {"time_gap": first["params"]["time_gap"] + between(0, 0.15)}})
        if first["controller"] in ("acc", "ovm", "idm") and "period" not in first:
            switch = {"controller": "ovm", "sensor_delay": between(0.1, 0.7), "connected": True}
            changes.append(switch)
        tables["events"] = [event | lots.choice(changes)]
    return tables


def plant_stable_strings(count, first_seed=0):
    """Those whose vehicles' own loops are stable, as far as the linear theory knows them."""
    found, seed = [], first_seed
    while len(found) < count:
        with suppress(InputError):  # a step too coarse for its gains is refused
            scenario = load_scenario(generated(seed))
            line_up(scenario)
            analysis = analyze(scenario)
            if analysis.plant_stable or (analysis.model is None and _remembers(scenario)):
                found.append(scenario)
        seed += 1
    return found


def _remembers(scenario):
    return any(isinstance(group.law, Remembering) for group in scenario.vehicles)


def described(scenario):
    """For the reference. It gets the gaps at the start and the radio's luck, as drawn values."""
    leader, *followers = line_up(scenario).cars
    groups = [group for group in scenario.vehicles for _ in range(group.count)]
    cars = []
    for ahead, car, group in zip([leader, *followers], followers, groups, strict=False):
        keys = ("actuator_lag", "actuator_delay", "min_acceleration", "max_acceleration")
        hardware = {key: getattr(group, key) for key in keys} | {"v2v_delay": scenario.v2v.delay}
        if model := group.vehicle_model:
            hardware |= {"mass_error": model.mass_error, "drag_error": model.drag_error}
        if scenario.v2v.rate:
            key = scenario.outfitter._key(car.name, "channel")
            hardware["beacons"] = {
                1: _beacons(scenario, key, ""),
                2: _beacons(scenario, key, ":-2"),
            }
        gap, period = ahead.position - ahead.length - car.position, group.sampled_every(STEP)
        cars.append(
            reference.Car(gap, _stints(scenario, car.name, group), period=period, **hardware)
        )
    head = scenario.leader
    profile = head.profile.model_dump()
    return reference.String(
        head.speed, profile, head.actuator_lag, head.actuator_delay, scenario.road.speed_limit, cars
    )


def _beacons(scenario, key, link):
    radio = scenario.v2v
    keys, numbers = keys_for([key], link), range(1, round(DURATION * radio.rate) + 2)
    arriving, lost = [], False
    for number in numbers:
        luck = uniform(keys, 3 * number + 1)[0]
        lost = luck >= 1 - radio.loss if lost else luck < radio.loss
        arriving += [] if lost else [number]
    times = (np.array(arriving) - uniform(keys, 3)[0]) / radio.rate
    # Rounding to a millisecond must not move a beacon onto a jump of the leader's command.
    on_jump = np.isin(times.round(3), getattr(scenario.leader.profile, "times", []))
    return times + on_jump * np.sign(times - times.round(3)) * reference.STEP


def _stints(scenario, vehicle, group):
    usual = reference.Stint(group.law, ("integral",), group.sensor_delay)
    if not scenario.events or vehicle != "v1":
        return [usual]
    (event,) = scenario.events
    if event.group:
        changed = replace(usual, law=event.group.law, sensor_delay=event.group.sensor_delay)
    elif event.bias:
        changed = replace(usual, gap_bias=event.bias["gap"])
    else:
        changed = replace(usual, law=group.law.model_copy(update=event.params))
    end = event.until or np.inf
    return [
        replace(usual, end=event.time),
        replace(changed, start=event.time, end=end),
        replace(usual, start=end),
    ]


def errors(scenarios, steps=(STEP,)):
    """The largest error of any speed and any gap, a row for each scenario and step."""
    references = reference.integrate([described(each) for each in scenarios], DURATION, STEP)
    rows = []
    for step in steps:
        outcomes = simulate([each.changed({"step": step}) for each in scenarios])
        for outcome, (speeds, gaps) in zip(outcomes, references, strict=True):
            frame, every = outcome.trajectories(), round(STEP / step)
            speed = np.abs(by_time(frame).to_numpy()[::every] - speeds).max()
            gap = np.abs(by_time(frame, "gap").to_numpy()[::every] - gaps)[:, 1:].max()
            rows.append((outcome.scenario.seed, step, speed, gap, gaps[:, 1:].min()))
    table = pd.DataFrame(rows, columns=["seed", "step", "speed", "gap", "smallest_gap"])
    return table.assign(close=(table.speed <= SPEED_TOLERANCE) & (table.gap <= GAP_TOLERANCE))
