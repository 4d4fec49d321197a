"""Strings integrated at a millisecond step, from the manual's equations and without SUMO.

This shares no code with the coupling. It calls the laws, and nothing else of Stringwise. All
strings run at once, so that a step costs a few array operations. Delays are whole milliseconds.
"""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

STEP = 0.001  # s
SENSOR_RANGE = 250.0  # m
_DEPTH = 2048  # steps of history


@dataclass
class Stint:
    """A law that drives a vehicle from `start` until `end`. `held` names its integrators."""

    law: object
    held: tuple
    sensor_delay: float
    gap_bias: float = 0.0
    start: float = 0.0
    end: float = np.inf


@dataclass
class Car:
    """A follower. `beacons` has, by a sender's place ahead, the times of messages that arrive."""

    gap: float
    stints: list
    actuator_lag: float
    actuator_delay: float
    v2v_delay: float
    min_acceleration: float
    max_acceleration: float
    period: float = 0.0
    mass_error: float = 0.0
    drag_error: float = 0.0
    beacons: dict = field(default_factory=dict)


@dataclass
class String:
    speed: float
    profile: dict
    leader_lag: float
    leader_delay: float
    speed_limit: float
    cars: list


def leader_motion(string, count):
    """Its speed and the command that it broadcasts, at each step."""
    profile, lag, times = string.profile, string.leader_lag, np.arange(count + 1) * STEP
    if profile["kind"] == "piecewise":
        speeds, commands = np.zeros((2, count + 1))
        speed, acceleration, decay = string.speed, 0.0, np.exp(-STEP / lag) if lag else 0.0
        now = np.searchsorted(profile["times"], times + STEP / 2)
        for step, command in enumerate(np.array([0.0, *profile["accelerations"]])[now].tolist()):
            command = max(command, 0.0) if speed <= 0 else command
            speeds[step], commands[step] = speed, command
            later = command + (acceleration - command) * decay
            speed, acceleration = speed + STEP * command - lag * (later - acceleration), later
            if speed <= 0:
                speed = acceleration = 0.0
        commands[1:] = (commands[1:] + commands[:-1]) / 2  # a jump counts half on each side
    else:
        if profile["kind"] == "sine":
            phase = profile["omega"] * np.maximum(times - profile["start"], 0.0)
            speeds = string.speed + profile["amplitude"] * np.sin(phase)
        else:
            speeds = np.interp(times, profile["times"], profile["speeds"])
        slopes = np.diff(speeds, prepend=speeds[0], append=speeds[-1]) / STEP
        # A corner's jump of the acceleration is spread over 0.1 s, or over one sample's time.
        width = min(0.1, np.diff(profile.get("times", [0, 1])).min())
        window = np.convolve(np.ones(steps(width)), [0.5, 0.5]) / width
        jerks = np.convolve(np.diff(slopes), window, "same")
        commands = (slopes[1:] + slopes[:-1]) / 2 + lag * jerks
    return np.interp(times - string.leader_delay, times, speeds), commands


class Group:
    """All stints of one class of law. It is also what that law reads from."""

    def __init__(self, road, members):
        self.road, (places, stints) = road, zip(*members, strict=True)
        self.at, kind = np.array(places), type(stints[0].law)
        columns = {
            key: np.array([getattr(s.law, key) for s in stints]) for key in kind.model_fields
        }
        self.law = kind.model_construct(**columns)
        for key in ("start", "end", "gap_bias", "sensor_delay"):
            setattr(self, key, np.array([getattr(stint, key) for stint in stints]))
        self.held = stints[0].held
        # By vehicle, so that they outlast an event.
        self.states, self.rates = (
            {n: np.zeros(len(road.speed)) for n in kind.states} for _ in range(2)
        )
        self.memories = {
            n: 0 * road.speed + value for n, value in getattr(kind, "memory", {}).items()
        }

    def state(self, name):
        return self.states[name][self.at]

    def memory(self, name):
        return self.memories[name][self.at]

    def __call__(self, signal, delay=0.0, *, ahead=0, behind=0, via=None):
        road, at = self.road, self.at
        whose, _, quantity = signal.rpartition("_")
        if signal in ("link", "present"):
            return road.neighbour(at, (ahead or signal == "link") - behind)[1] * 1.0
        places = {"predecessor": 1, "follower": -1, "head": road.number[at]}.get(
            whose, ahead - behind
        )
        other, there = road.neighbour(at, places)
        if quantity == "command" or whose == "head" or via == "v2v":
            step = road.step - steps(np.maximum(road.v2v_delay[at], delay))
            if road.sent:
                step = road.sent[max(ahead, 1)][at, np.maximum(step, 0)]
            value = road.past(quantity, other, step)
            return np.where(there, value, road.past(quantity, at, step) * (quantity == "speed"))
        value = road.past(quantity, other, road.step - steps(self.sensor_delay + delay))
        if quantity == "gap":
            return np.where(there, value, SENSOR_RANGE) + self.gap_bias * (
                signal == "gap" and not places
            )
        return value


def steps(seconds):
    return np.rint(seconds / STEP).astype(int)


class Road:
    """The vehicles of all strings in a row, each leader before its followers."""

    def __init__(self, strings, duration):
        self.count, self.step = round(duration / STEP), 0
        self.number = np.concatenate([np.arange(len(s.cars) + 1) for s in strings])
        self.length = np.concatenate([[len(s.cars)] * (len(s.cars) + 1) for s in strings])
        cars = [car for s in strings for car in (s.cars[0], *s.cars)]  # a leader's row is not used
        for name in Car.__annotations__.keys() - {"stints", "beacons"}:
            setattr(self, name, np.array([getattr(car, name) for car in cars], float))
        for name in ("speed", "speed_limit"):
            setattr(
                self,
                name,
                np.array([getattr(s, name) for s in strings for _ in (0, *s.cars)], float),
            )
        self.leaders = np.flatnonzero(self.number == 0)
        self.script = np.array([leader_motion(s, self.count + 1) for s in strings]).transpose(
            1, 2, 0
        )
        members = defaultdict(list)
        for at in np.flatnonzero(self.number):
            for stint in cars[at].stints:
                members[type(stint.law)].append((at, stint))
        self.groups = [Group(self, own) for own in members.values()]
        # By the sender's place and the receiver: the step at which the newest message was sent.
        self.sent, now = {}, np.arange(self.count + 1, dtype=np.int32)
        for place in (1, 2) if any(car.beacons for car in cars) else ():
            self.sent[place] = np.tile(now, (len(cars), 1))
            for at, car in enumerate(cars):
                if car.beacons:
                    sent = np.append(0, steps(car.beacons[place]))
                    self.sent[place][at] = sent[np.searchsorted(sent, now, "right") - 1]
        self.history = {name: np.zeros((_DEPTH, len(cars))) for name in ("acceleration", "command")}
        self.history |= {
            name: np.tile(getattr(self, name), (_DEPTH, 1)) for name in ("speed", "gap")
        }
        self.history["distance"] = np.outer((np.arange(_DEPTH) - _DEPTH) * STEP, self.speed)

    def neighbour(self, at, places):
        """Who is that many places ahead, or the vehicle itself; and whether somebody is there."""
        there = (self.number[at] - places >= 0) & (self.number[at] - places <= self.length[at])
        return np.where(there, at - places, at), there

    def past(self, quantity, at, step):
        return self.history[quantity][step % _DEPTH, at]


def integrate(strings, duration, every):
    """For each string, speeds and gaps: a row `every` so many seconds, a column a vehicle."""
    road = Road(strings, duration)
    everyone, leaders, lag = np.arange(len(road.speed)), road.leaders, road.actuator_lag
    speed, gap = road.speed.copy(), road.gap.copy()
    distance, acceleration, command, demand, smoothing = np.zeros((5, len(speed)))
    stride, dead_time, slopes, rows = (
        np.maximum(steps(road.period), 1),
        steps(road.actuator_delay),
        {},
        [],
    )

    def advanced(key, value, slope):
        """Adams and Bashforth's rule, which is of second order."""
        before, slopes[key] = slopes.get(key, slope), slope
        return value + STEP * (1.5 * slope - 0.5 * before)

    def store(**values):
        for name, value in values.items():
            road.history[name][road.step % _DEPTH] = value

    for step in range(road.count + 1):
        road.step, time = step, (step + 0.5) * STEP
        speed[leaders], command[leaders] = road.script[:, step]
        acceleration[leaders] = (road.script[0, step + 1] - road.script[0, max(step - 1, 0)]) / (
            2 * STEP
        )
        store(speed=speed, gap=gap, distance=distance, acceleration=acceleration, command=command)
        if step % round(every / STEP) == 0:
            rows.append((speed.copy(), gap.copy()))

        earlier = demand.copy()
        for group in road.groups:
            due = (group.start < time) & (time < group.end) & (step % stride[group.at] == 0)
            if not due.any():
                continue
            result = group.law.law(group)
            for whole, part in ((demand, "acceleration"), (smoothing, "smoothing")):
                value = getattr(result, part, result if part == "acceleration" else 0.0)
                whole[group.at[due]] = (value + 0.0 * due)[due]
            for own, new in ((group.rates, "rates"), (group.memories, "memory")):
                for name, value in getattr(result, new, {}).items():
                    own[name][group.at[due]] = value[due]

        # Cruise control and the limits. At rest, the brakes hold the vehicle.
        ceiling = np.minimum(road.speed_limit - speed, road.max_acceleration)
        asked = np.where(road.period > 0, (earlier + demand) / 2, demand)  # the middle of a jump
        wanted = np.where(smoothing > 0, command, asked)
        command = np.maximum(np.minimum(wanted, ceiling), road.min_acceleration)
        overruled = command != wanted
        command = np.where(speed <= 0, np.maximum(command, 0.0), command)
        command[leaders] = road.script[1, step]
        store(command=command)
        arrived = road.past("command", everyone, step - dead_time)
        acceleration[leaders] = 0.0
        air = 0.4 * (speed**2 + 2 * speed * acceleration * lag) + 150.0
        drive = (1 + road.mass_error) * arrived + road.drag_error * air / 1500.0
        acceleration = np.where(lag > 0, acceleration, drive)

        for group in road.groups:
            for name, rate in group.rates.items():
                rate = np.where(overruled & (name in group.held), 0.0, rate)
                group.states[name] = advanced((group, name), group.states[name], rate)
        command = advanced(
            "command", command, (asked - command) / np.where(smoothing > 0, smoothing, np.inf)
        )
        gap, distance = (
            advanced("gap", gap, np.roll(speed, 1) - speed),
            advanced("distance", distance, speed),
        )
        speed = advanced("speed", speed, acceleration)
        acceleration = advanced(
            "lag", acceleration, (drive - acceleration) / np.where(lag > 0, lag, np.inf)
        )
        acceleration = np.where(speed <= 0, np.maximum(acceleration, 0.0), acceleration)
        slopes["speed"] = slopes["speed"] * (speed > 0)  # or the rule would bounce off the stop
        speed = np.maximum(speed, 0.0)
    speeds, gaps = (
        np.split(np.array(table), leaders[1:], axis=1) for table in zip(*rows, strict=True)
    )
    return list(zip(speeds, gaps, strict=True))
