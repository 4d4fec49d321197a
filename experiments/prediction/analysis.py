"""What linear theory predicts for a scenario."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import TYPE_CHECKING, Any

from ...controllers import StringwiseError
from ...controllers.linear.memory import remembering
from ...controllers.notes import Note, note, texts
from ...controllers.roadside.planning import Member, Plan, Policy, plan
from ...theory import PRESCRIBED, LinearString, NoPredictionError
from ..drawing import PlotsItself, reports
from ..scenario import Scenario, ScenarioLike, load_scenario
from .capacity import Diagram, diagram_of
from .linear_model import LinearModel, linear_model, surroundings
from .notes import notes_on
from .time_gaps import smallest_common_gap
from .worst_case import WorstCase, find_worst_case, has_ranges, peak_of, verdict_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

#: The most different vehicles that a run analyses on the side.
MOST_KINDS = 64
#: Part of the stored format, so named here and not taken from the class.
_PLAN_KEYS = ("stable", "peak_gain", "minimum_time_gap", "command", "sufficient", "reason")
_FIELDS = (
    *("speed", "plant_stable", "string_stable", "strictly_string_stable", "rightmost_root"),
    *("peak_gain", "peak_omega", "gap_error_string_stable", "gap_error_peak_gain"),
    *("gap_error_peak_omega", "smallest_stable_gap", "marginal"),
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
    def marginal(self) -> bool | None:
        """Not plant stable, but only by a root within rounding of the imaginary axis."""
        return self.string and self.string.marginal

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
        return self.string and peak_of(self.string)[0]

    @property
    def peak_omega(self) -> float | None:
        return self.string and peak_of(self.string)[1]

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
        found = self.model and smallest_common_gap([self.model])
        return found[0] if found else None

    @cached_property
    def worst_case(self) -> WorstCase | None:
        """Over the scenario's ranges, whatever the seed; None without any.

        All other figures are for the values that this seed draws.
        """
        if self.model is None or not has_ranges(self.model.scenario):
            return None
        return find_worst_case(self.model.scenario)

    @cached_property
    def _diagram(self) -> Diagram | str:
        try:
            return diagram_of(self.scenario)
        except StringwiseError as error:
            return str(error)

    @property
    def fundamental_diagram(self) -> "pd.DataFrame | None":
        """Steady `flow` (veh/h) and `speed` (m/s) over `density` (veh/km), of all lanes together.

        For the mix of an open road or a ring. It needs no `model`.
        """
        return None if isinstance(self._diagram, str) else self._diagram.points.copy()

    @property
    def capacity(self) -> float | None:
        """The highest flow of the `fundamental_diagram`, in veh/h."""
        return None if isinstance(self._diagram, str) else self._diagram.peak["flow"]

    def _traffic(self) -> dict[str, Any]:
        diagram = self._diagram
        if isinstance(diagram, str):
            return {"capacity": None, "fundamental_diagram": None, "capacity_reason": diagram}
        figures = {
            "lanes": diagram.lanes,
            "critical_density": diagram.peak["density"],
            "critical_speed": diagram.peak["speed"],
            "jam_density": float(diagram.points["density"].iloc[-1]),
        }
        return {"capacity": self.capacity, "fundamental_diagram": figures, "capacity_reason": None}

    @cached_property
    @remembering()
    def rsu(self) -> Plan | None:
        """What a roadside unit with exact knowledge would do; None if it could command nobody."""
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
        try:
            return plan(list(filter(None, string)), policy.on_a_ring() if all(members) else policy)
        except NoPredictionError:
            return None

    @cached_property
    @remembering()
    def theory_notes(self) -> list[Note]:
        """What was analysed, where that is not what a user would assume."""
        if self.model is None:
            return []
        found = {"analysis.marginal": self.marginal, "analysis.no-input": self.peak_gain is None}
        return notes_on(self.scenario, self.model) + [note(code) for code in found if found[code]]

    @property
    def notes(self) -> list[str]:
        return texts(self.scenario.notes + self.theory_notes)

    def as_dict(self) -> dict[str, Any]:
        """What `analyze --json` prints."""
        values = {name: getattr(self, name) for name in _FIELDS}
        if (root := self.rightmost_root) is not None:
            values["rightmost_root"] = [root.real, abs(root.imag)]
        rsu = None if self.rsu is None else {key: getattr(self.rsu, key) for key in _PLAN_KEYS}
        worst = self.worst_case and asdict(self.worst_case)
        status = {"predicted": self.model is not None, "reason": self.reason}
        values |= self._traffic()
        return {**status, **values, "worst_case": worst, "rsu": rsu, "notes": self.notes}

    def plot(self) -> "Figure":
        """The Bode plot and the roots."""
        if self.model is None:
            raise NoPredictionError(self.reason)
        return reports().bode_and_roots(self.model)

    @property
    def verdict(self) -> str:
        """With ranges, that of the worst case and then that of the draw."""
        if self.model is None:
            return f"no prediction: {self.reason}"
        drawn, worst = verdict_of(self.model.string), self.worst_case
        if worst is None:
            return drawn
        if worst.string_stable and not self.string_stable:
            return f"{drawn} as drawn, which is worse than any values that the search tried"
        scope = "pair of vehicles" if worst.over == "pairs" and worst.plant_stable else "case"
        return (
            f"{worst.verdict} for the worst {scope} within the ranges; "
            f"{drawn} as drawn with seed {self.scenario.seed}"
        )

    def __repr__(self) -> str:
        gain = "" if self.peak_gain is None else f", peak gain {self.peak_gain:.4f}"
        notes = "".join(f"\n Note: {each}" for each in self.theory_notes)
        return f"<Analysis {self.scenario.name}: {self.verdict}{gain}{notes}>"


def analyze(scenario: ScenarioLike, *, most_kinds: int | None = None) -> Analysis:
    """Linearise the scenario's laws about their equilibrium, with exact delays.

    With `most_kinds`, a string of more different vehicles than that is not analysed.
    """
    scenario = load_scenario(scenario)
    try:
        model = linear_model(scenario, most_kinds)
        for string in _judged(model.string):
            string.roots  # noqa: B018 - finds out now whether the roots can be trusted
    except NoPredictionError as error:
        return Analysis(scenario, None, str(error))
    return Analysis(scenario, model)


def _judged(string: LinearString) -> list[LinearString]:
    """Gains are also given for a ring cut open, and for the followers of a leader with a law."""
    if string.ring or string.vehicles[0] == PRESCRIBED:
        return [string, string.opened]
    return [string, LinearString([PRESCRIBED, *string.vehicles[1:]])]
