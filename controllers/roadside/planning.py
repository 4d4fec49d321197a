"""The smallest change to the adaptive vehicles that makes a string stable."""

import math
from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from ...theory import PRESCRIBED, LinearString, LinearVehicle, NoPredictionError, Peak
from ...theory.peaks import smallest_stable
from ..base import Controller
from ..laws.acc import Acc
from ..laws.adaptive_acc import AdaptiveAcc
from ..linear.linearisation import Surroundings, linear_vehicle, linearise
from ..linear.memory import remembered
from ..linear.steady import Steady, equilibrium
from ..signals import is_further

Criterion = Literal["gap-error", "speed"]
Setting = Mapping[str, float]

_KS_FACTORS = (1.0, 0.7, 1.4, 0.5, 2.0)
_KV_FACTORS = (1.0, 0.7, 1.4, 0.5, 2.0, 3.0, 4.5)
_GAP_TOLERANCE = 1e-4  # s
_WORTHWHILE = 0.95  # of the peak gain, for a command that cannot make the string stable


@dataclass(frozen=True)
class Policy:
    """`margin` is the share that is added to the smallest stabilising time gap."""

    criterion: Criterion = "gap-error"
    margin: float = 0.1
    max_time_gap: float = 8.0
    adapt_gains: bool = False

    def on_a_ring(self) -> "Policy":
        """A wave on a ring grows unless its speed shrinks over a lap, whatever gap errors do."""
        return replace(self, criterion="speed")


@dataclass(frozen=True)
class Member:
    """A follower as the unit knows it."""

    law: Controller
    around: Surroundings
    speed: float

    @property
    def adaptive(self) -> bool:
        return isinstance(self.law, AdaptiveAcc)

    def linear(self, setting: Setting | None = None) -> LinearVehicle:
        law = self.law
        if setting and isinstance(law, AdaptiveAcc):
            law = law.model_copy(update=applied(law, setting))
        return _linear(law, self.around, self.speed)


def applied(law: AdaptiveAcc, setting: Setting) -> dict[str, float]:
    """A vehicle whose own time gap is longer than the commanded one keeps its own."""
    return {**setting, "time_gap": max(setting.get("time_gap", 0.0), law.time_gap)}


@remembered
def _linear(law: Controller, around: Surroundings, speed: float) -> LinearVehicle:
    if type(law).law is Acc.law and isinstance(law, Acc):
        steady = Steady(speed, law.standstill + law.time_gap * speed)
    else:
        steady = equilibrium(law, Steady(speed, link=float(around.predecessor_lag is not None)))
    linear = linearise(law, steady)
    if any(is_further(signal) for signal, _ in linear.gains):
        raise NoPredictionError(f"the unit has no model of '{law.name}', which looks further")
    return linear_vehicle(linear, around)


@dataclass(frozen=True)
class Plan:
    """`command` is None if the string is stable, or if no setting helps.

    `minimum_time_gap` is the smallest that meets the criterion with unchanged gains, and
    `sufficient` says whether the string meets it in the end.
    """

    stable: bool
    peak_gain: float
    minimum_time_gap: float | None
    command: dict[str, float] | None
    sufficient: bool
    reason: str


def string_of(members: Sequence[Member], setting: Setting | None = None) -> LinearString:
    return LinearString([PRESCRIBED, *(member.linear(setting) for member in members)])


def judged_peak(string: LinearString, criterion: Criterion) -> Peak:
    """Gap errors need two followers to compare; with one, its speed gain decides."""
    by_gap_error = criterion == "gap-error" and len(string.vehicles) > 2
    return (by_gap_error and string.gap_error_peak) or string.peak


def plan(members: Sequence[Member], policy: Policy) -> Plan:
    """Judge the followers of a string, of which at least one is adaptive."""
    found = _plan(tuple(members), policy)
    return replace(found, command=copy(found.command))  # the remembered one must not be changed


@remembered
def _plan(members: tuple[Member, ...], policy: Policy) -> Plan:
    string = string_of(members)
    peak = judged_peak(string, policy.criterion)
    found = f"the {policy.criterion} gain peaks at {peak.gain:.3g}"
    default = min(m.law.time_gap for m in members if isinstance(m.law, AdaptiveAcc))

    def meets(criterion: Criterion) -> Callable[[Setting], bool]:
        def is_stable(setting: Setting) -> bool:
            changed = string_of(members, setting)
            return changed.plant_stable and not judged_peak(changed, criterion).amplifies

        return is_stable

    if meets(policy.criterion)({}):
        return Plan(True, peak.gain, default, None, True, f"{found}: the string is stable")
    if not string.plant_stable:
        found = "a vehicle's own loop is unstable"
    minimum, command = _smallest_change(members, policy, default, meets(policy.criterion))
    if command is not None:
        needed = "no time gap alone" if minimum is None else f"a time gap of {minimum:.2f} s"
        reason = f"{found}; {needed} stabilises it; the margin is {policy.margin:.0%}"
        return Plan(False, peak.gain, minimum, command, True, reason)

    found += f"; no setting up to {policy.max_time_gap:g} s is enough"
    if policy.criterion != "speed":
        command = _smallest_change(members, policy, default, meets("speed"))[1]
        if command is not None:
            reason = f"{found}, but this one keeps the speed from growing along the string"
            return Plan(False, peak.gain, None, command, False, reason)
    return _best_effort(members, policy, default, peak.gain, found)


def _smallest_change(
    members: Sequence[Member], policy: Policy, default: float, is_stable: Callable[[Setting], bool]
) -> tuple[float | None, dict[str, float] | None]:
    """The smallest time gap at unchanged gains, and the stable setting nearest the defaults.

    Distance is the root sum of squares of the parameters' logarithmic changes.
    """
    law = next(m.law for m in members if isinstance(m.law, AdaptiveAcc))
    factors = list(product(_KS_FACTORS, _KV_FACTORS)) if policy.adapt_gains else [(1.0, 1.0)]
    minimum, best, nearest = None, None, math.inf
    for ks, kv in sorted(factors, key=lambda pair: math.hypot(*np.log(pair))):
        spent = math.hypot(math.log(ks), math.log(kv))
        if spent >= nearest:
            break
        gains = {"ks": law.ks * ks, "kv": law.kv * kv} if spent else {}
        if best is not None:
            # Only a gap below this one would make a smaller change than the best so far.
            rival = max(default, 0.1) * math.exp(math.sqrt(nearest**2 - spent**2))
            if not is_stable({"time_gap": min(rival, policy.max_time_gap), **gains}):
                continue
        gap = smallest_stable(
            lambda gap, gains=gains: is_stable({"time_gap": gap, **gains}),
            default,
            max(policy.max_time_gap, default),
            _GAP_TOLERANCE,
        )
        if gap is None:
            continue
        minimum = minimum if spent else gap
        # A longer gap can itself destabilise a vehicle with delays, so the margin is checked too.
        padded = min(gap * (1 + policy.margin), max(policy.max_time_gap, gap))
        setting = {"time_gap": padded if is_stable({"time_gap": padded, **gains}) else gap, **gains}
        distance = math.hypot(spent, math.log(max(gap, 0.1) / max(default, 0.1)))
        if distance < nearest:
            best, nearest = setting, distance
    return minimum, best


def _best_effort(
    members: Sequence[Member], policy: Policy, default: float, peak_gain: float, found: str
) -> Plan:
    def speed_peak(gap: float) -> float:
        string = string_of(members, {"time_gap": gap})
        return string.peak.gain if string.plant_stable else math.inf

    gaps = np.linspace(default, max(policy.max_time_gap, default), 18).tolist()
    peaks = [speed_peak(gap) for gap in gaps]
    best = int(np.argmin(peaks))
    if not peaks[best] < _WORTHWHILE * peaks[0]:
        return Plan(False, peak_gain, None, None, False, f"{found}, and none helps")
    reason = f"{found}; this one lowers the speed gain from {peaks[0]:.3g} to {peaks[best]:.3g}"
    return Plan(False, peak_gain, None, {"time_gap": gaps[best]}, False, reason)
