"""What the unit knows of each follower, and the plan that this knowledge supports."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...theory import NoPredictionError
from ..base import Controller
from ..laws.acc import Acc
from ..linear.linearisation import Surroundings
from ..linear.steady import NoEquilibriumError
from .planning import Member, Plan, Policy, plan, string_of
from .tracking import Track

if TYPE_CHECKING:
    from ..estimation.acc_fit import AccEstimate
    from ..estimation.acc_priors import Known

_REFIT_INTERVAL = 5.0  # s
_RECHECK_INTERVAL = 20.0  # s, once the gains are known well enough to plan with
_INFORMATIVE_SWING = 0.2  # m/s; a vehicle that drives more steadily has nothing new to show
_ANY_SPEED = 20.0  # m/s; ACC is the same at every speed
_DRAWS = 20
_CONFIDENCE = 0.95  # share of plausible strings that must be unstable before the unit acts
_COVERAGE = 0.9  # share of them that the command is sized for
_CLEARLY = 1.05  # a gain that estimation error does not explain


@dataclass(frozen=True)
class Description:
    """What a vehicle reports about itself."""

    law: Controller
    actuator_lag: float
    sensor_delay: float
    v2v_delay: float
    connected: bool
    actuator_delay: float = 0.0
    period: float = 0.0


@dataclass(frozen=True)
class Fit:
    time: float
    vehicle: str
    estimate: "AccEstimate"


class Knowledge:
    """`describe` answers for the vehicles that the unit is told about; the others are estimated.

    With `assume_hardware`, their delay and lag are taken to equal those that are reported.
    """

    def __init__(
        self,
        describe: Callable[[str], Description | None],
        policy: Policy,
        random: np.random.Generator,
        assume_hardware: bool,
    ) -> None:
        self.describe = describe
        self.fits: list[Fit] = []
        self._policy = policy
        self._random = random
        self._assume_hardware = assume_hardware
        self._latest: dict[str, Fit] = {}
        self._plans: dict[tuple[str, ...], tuple[object, Plan | str]] = {}

    def forget_all_but(self, vehicles: Mapping[str, Track]) -> None:
        self._latest = {name: fit for name, fit in self._latest.items() if name in vehicles}
        self._plans = {key: value for key, value in self._plans.items() if key[0] in vehicles}

    def plan_for(
        self, string: Sequence[str], tracks: Mapping[str, Track], time: float
    ) -> Plan | str:
        """The plan for a head and its followers, or the reason why the unit cannot make one."""
        unknown = [name for name in string[1:] if self.describe(name) is None]
        fitted = [self._latest[name].time for name in unknown if name in self._latest]
        _, earlier = self._plans.get(tuple(string), (None, None))
        interval = _RECHECK_INTERVAL if isinstance(earlier, Plan) else _REFIT_INTERVAL
        if len(fitted) < len(unknown) or time - max(fitted, default=time) >= interval:
            known = self._assumed_hardware(string)
            for name in unknown:
                self._refit(name, tracks[name], time, known)
        # A new plan takes a while, so a small change of speed is no reason for one.
        speed = max(5.0 * round(tracks[string[0]].speed / 5.0), 2.0)
        reports = filter(None, map(self.describe, string[1:]))
        linear = all(type(report.law).law is Acc.law for report in reports)
        speed = _ANY_SPEED if linear else speed
        basis = (speed, [self._latest[name].time for name in unknown])
        key = tuple(string)
        if key not in self._plans or self._plans[key][0] != basis:
            try:
                outcome = self._plan(string, unknown, speed)
            except (NoPredictionError, NoEquilibriumError) as error:
                outcome = str(error)
            self._plans[key] = basis, outcome
        return self._plans[key][1]

    def _assumed_hardware(self, string: Sequence[str]) -> "Known":
        """A weak kv and a short lag look alike, so the gains need an idea of delay and lag."""
        reports = [report for name in string[1:] if (report := self.describe(name))]
        if not (self._assume_hardware and reports):
            return {}
        return {
            key: float(np.median([getattr(report, key) for report in reports]))
            for key in ("sensor_delay", "actuator_lag")
        }

    def _refit(self, vehicle: str, track: Track, time: float, known: "Known") -> None:
        from ..estimation.acc_fit import estimate_acc  # late, or every run would wait for SciPy

        last = self._latest.get(vehicle)
        if last and track.swing() < _INFORMATIVE_SWING:
            return
        start = last.estimate if last else None
        estimate = estimate_acc(*track.following(), start=start, known=known)
        # Once the informative stretch has left the memory, the earlier estimate is the better one.
        if last and _vagueness(estimate) > 2 * _vagueness(last.estimate):
            estimate = last.estimate
        self._latest[vehicle] = Fit(time, vehicle, estimate)
        self.fits.append(self._latest[vehicle])

    def _plan(self, string: Sequence[str], unknown: Sequence[str], speed: float) -> Plan | str:
        policy = self._policy.on_a_ring() if string[0] == string[-1] else self._policy
        if not unknown:
            return plan(self._members(string, {}, speed), policy)
        for name in unknown:
            vague = [key for key in ("ks", "kv") if key in self._latest[name].estimate.unidentified]
            if len(vague) == 2:
                return f"the data do not identify the gains of {name}"
        draws = {name: self._latest[name].estimate.draws(_DRAWS, self._random) for name in unknown}
        # Judged by the speed: the ratio of gap errors is too sensitive to small errors.
        unstable: list[tuple[float, list[Member]]] = []
        for number in range(_DRAWS):
            members = self._members(string, {name: draws[name][number] for name in unknown}, speed)
            if (gain := string_of(members).quick_peak().gain) > _CLEARLY:
                unstable.append((gain, members))
            elif number + 1 - len(unstable) > round((1 - _CONFIDENCE) * _DRAWS):
                return f"under {_CONFIDENCE:.0%} of the strings that fit the data are unstable"
        unstable.sort(key=lambda candidate: -candidate[0])
        return plan(unstable[round((1 - _COVERAGE) * _DRAWS)][1], policy)

    def _members(
        self, string: Sequence[str], estimated: Mapping[str, Mapping[str, float]], speed: float
    ) -> list[Member]:
        members, ahead = [], self.describe(string[0])
        for name in string[1:]:
            own = self.describe(name) or _described(estimated[name])
            heard = ahead.actuator_lag if ahead and ahead.connected and own.connected else None
            around = Surroundings(
                *(own.actuator_lag, own.sensor_delay, own.v2v_delay, heard),
                has_follower=False,
                actuator_delay=own.actuator_delay,
                period=own.period,
                predecessor_delay=ahead.actuator_delay if ahead else 0.0,
            )
            members.append(Member(own.law, around, speed))
            ahead = own
        return members


def _described(values: Mapping[str, float]) -> Description:
    law = Acc(**{key: float(values[key]) for key in Acc.model_fields})
    return Description(
        law, float(values["actuator_lag"]), float(values["sensor_delay"]), 0.0, False
    )


def _vagueness(estimate: "AccEstimate") -> float:
    return sum(estimate.errors[key] for key in ("ks", "kv", "time_gap"))
