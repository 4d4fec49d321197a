"""What linear theory predicts for a scenario."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from ...controllers.roadside.planning import Member, Plan, Policy, plan
from ...theory import LinearString, NoPredictionError
from ...theory.peaks import smallest_stable
from ..drawing import PlotsItself, reports
from ..scenario import Scenario, ScenarioLike, load_scenario
from .linear_model import LinearModel, linear_model, model_of, surroundings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The most different vehicles that a run analyses on the side.
MOST_KINDS = 64
#: Part of the stored format, so named here and not taken from the class.
_PLAN_KEYS = ("stable", "peak_gain", "minimum_time_gap", "command", "sufficient", "reason")

_LARGEST_GAP = 12.0  # s, up to which a stable time gap is sought
_FIELDS = (
    *("speed", "plant_stable", "string_stable", "strictly_string_stable", "rightmost_root"),
    *("peak_gain", "peak_omega", "gap_error_string_stable", "gap_error_peak_gain"),
    *("gap_error_peak_omega", "smallest_stable_gap"),
)


@dataclass(frozen=True, repr=False)
class Analysis(PlotsItself):
    """The prediction for a scenario. Without a `model`, `reason` says why there is none.

    Each figure is worked out when it is first asked for, and is None without a model.
    """

    scenario: Scenario
    model: LinearModel | None
    reason: str | None = None

    @property
    def string(self) -> LinearString | None:
        """The linear system, for its `roots` and its `response` at any frequency."""
        return self.model and self.model.string

    @property
    def speed(self) -> float | None:
        """The equilibrium speed in m/s."""
        return self.model and self.model.speed

    @property
    def plant_stable(self) -> bool | None:
        return self.string and self.string.plant_stable

    @property
    def string_stable(self) -> bool | None:
        """Plant stable, and `peak_gain` at most one."""
        return self.string and self.string.string_stable

    @property
    def strictly_string_stable(self) -> bool | None:
        """Plant stable, and no vehicle amplifies the speed of the one ahead."""
        return self.string and self.string.strictly_string_stable

    @property
    def rightmost_root(self) -> complex | None:
        """In 1/s; None also for a prescribed leader alone, which has no roots."""
        return complex(self.string.roots[0]) if self.string and len(self.string.roots) else None

    @property
    def peak_gain(self) -> float | None:
        """Of the speed, from the leader or its reference to the last vehicle."""
        return self.string and self.string.peak.gain

    @property
    def peak_omega(self) -> float | None:
        return self.string and self.string.peak.omega

    @property
    def gap_error_peak_gain(self) -> float | None:
        """Of the gap error, from the first follower to the last."""
        peak = self.string and self.string.gap_error_peak
        return peak and peak.gain

    @property
    def gap_error_peak_omega(self) -> float | None:
        peak = self.string and self.string.gap_error_peak
        return peak and peak.omega

    @property
    def gap_error_string_stable(self) -> bool | None:
        peak = self.string and self.string.gap_error_peak
        return peak and bool(self.plant_stable and not peak.amplifies)

    @cached_property
    def smallest_stable_gap(self) -> float | None:
        """The smallest `time_gap` in s that, given to every law that has one, is string stable."""
        if self.model is None or not any(map(_has_time_gap, self.scenario.vehicles)):
            return None

        def is_stable(time_gap: float, thorough: bool) -> bool:
            string = self._with_time_gap(time_gap)
            if string is None or string.quick_peak().amplifies:
                return False
            return string.string_stable if thorough else True

        # The roots cost most, and seldom change the answer: first search without them.
        gap = smallest_stable(lambda time_gap: is_stable(time_gap, False), 0.0, _LARGEST_GAP)
        if gap is None or is_stable(gap + 1e-6, True):
            return gap
        return smallest_stable(lambda time_gap: is_stable(time_gap, True), gap, _LARGEST_GAP)

    def _with_time_gap(self, time_gap: float) -> LinearString | None:
        assert self.model is not None
        lineup, cars = self.model.lineup, []
        try:
            for car in lineup.cars:
                law = car.equipment.controller
                if law is not None and "time_gap" in type(law).model_fields:
                    law = law.model_validate(law.model_dump() | {"time_gap": time_gap})
                equipment = replace(car.equipment, controller=law, sensor_range=float("inf"))
                cars.append(replace(car, equipment=equipment))
            # Another gap changes a ring's speed, but it is the law's stability that is sought.
            model = model_of(self.scenario, replace(lineup, cars=cars), [], self.model.speed)
            return model.string.opened
        except (ValidationError, NoPredictionError):
            return None

    @cached_property
    def rsu(self) -> Plan | None:
        """What a roadside unit with exact knowledge would do; None without an adaptive vehicle."""
        if self.model is None:
            return None
        lineup = self.model.lineup
        members = [
            Member(law, replace(surroundings(lineup, index), has_follower=False), self.model.speed)
            if (law := car.equipment.controller) and law.follows and (index or lineup.circumference)
            else None
            for index, car in enumerate(lineup.cars)
        ]
        first = next((i for i, member in enumerate(members) if member and member.adaptive), None)
        if first is None:
            return None
        policy = self.scenario.units[0].policy if self.scenario.units else Policy()
        ahead = takewhile(bool, reversed(members[:first]))
        string = [*reversed(list(ahead)), *takewhile(bool, members[first:])]
        return plan(list(filter(None, string)), policy.on_a_ring() if all(members) else policy)

    @property
    def notes(self) -> list[str]:
        return self.scenario.caveats + (self.model.notes if self.model else [])

    def as_dict(self) -> dict[str, Any]:
        """What `analyze --json` prints."""
        values = {name: getattr(self, name) for name in _FIELDS}
        if (root := self.rightmost_root) is not None:
            values["rightmost_root"] = [root.real, abs(root.imag)]
        rsu = None if self.rsu is None else {key: getattr(self.rsu, key) for key in _PLAN_KEYS}
        status = {"predicted": self.model is not None, "reason": self.reason}
        return {**status, **values, "rsu": rsu, "notes": self.notes}

    def plot(self) -> "Figure":
        """The Bode plot and the roots."""
        if self.model is None:
            raise NoPredictionError(self.reason)
        return reports().bode_and_roots(self.model)

    @property
    def verdict(self) -> str:
        if self.model is None:
            return f"no prediction: {self.reason}"
        if not self.plant_stable:
            return "plant unstable"
        return "string stable" if self.string_stable else "plant stable, string unstable"

    def __repr__(self) -> str:
        gain = f", peak gain {self.peak_gain:.4f}" if self.model else ""
        return f"<Analysis {self.scenario.name}: {self.verdict}{gain}>"


def _has_time_gap(group: Any) -> bool:
    return "time_gap" in group.params


def analyze(scenario: ScenarioLike, *, most_kinds: int | None = None) -> Analysis:
    """Linearise the scenario's laws about their equilibrium, with exact delays.

    With `most_kinds`, a string of more different vehicles than that is not analysed.
    """
    scenario = load_scenario(scenario)
    try:
        model = linear_model(scenario, most_kinds)
        model.string.roots  # noqa: B018 - finds out now whether the system is well posed
    except NoPredictionError as error:
        return Analysis(scenario, None, str(error))
    return Analysis(scenario, model)
