"""A run of a string or a ring, as the questions about it see it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...controllers.notes import Note, note
from ...coupling.settings.fields import matcher
from ...theory import NoPredictionError
from ..prediction.linear_model import LinearModel, model_of
from ..prediction.notes import misjudges_drag
from ..runs.marks import Mark, marks_named, marks_of
from ..runs.result import RunResult
from ..runs.sampling import can_draw, thinned
from ..runs.tables import by_time, string_vehicles
from ..scenario import Scenario
from ..scenario.cars import Lineup
from ..scenario.lineup import line_up


class StringRun:
    """`model` is the scenario's linear theory, if it has one. Files are read when first needed."""

    def __init__(self, result: RunResult, model: LinearModel | None) -> None:
        self.result, self.model, self.scenario = result, model, result.scenario_as_run
        self.events, vehicles = result.events, result.vehicles
        self.vehicles = vehicles.loc[string_vehicles(vehicles.index)]
        self.recorded = string_vehicles(result.recorded) if can_draw(result) else []
        self.marks = marks_of(self.events, entering=False)
        self.cut_in: Mark | None = next(iter(marks_named(self.events, "cut-in")), None)

    @cached_property
    def lineup(self) -> Lineup:
        return self.model.lineup if self.model else line_up(self.scenario)

    @cached_property
    def _frame(self) -> pd.DataFrame:
        return thinned(self.result, self.recorded, ["speed", "position", "mode", "law_command"])

    def table(self, column: str) -> pd.DataFrame:
        """A row for each of a bounded number of times, and a column for each recorded vehicle."""
        return by_time(self._frame, column)

    @cached_property
    def speeds(self) -> pd.DataFrame:
        return self.table("speed")

    def reference(self, name: str) -> "StringRun | None":
        """The same run without one of its parts, if both ran to their end."""
        other = self.result.reference(name)
        whole = other and other.complete and self.result.complete
        return StringRun(other, self.model) if other and whole else None

    @property
    def lost_its_link(self) -> bool:
        return bool(self.result.metrics["fallback_share"]) and not self.scenario.v2v.is_regular

    @property
    def keeps_its_laws(self) -> bool:
        """Whether the laws that were analysed decide where the vehicles end up."""
        equipment, lossy = [car.equipment for car in self.lineup.cars], self.lost_its_link
        changed = self.marks or self.events.event.isin(["collision", "join", "split"]).any()
        return not (lossy or changed or any(e.noise or misjudges_drag(e) for e in equipment))

    def model_between(self, start: float, end: float) -> LinearModel | None:
        """The theory with the roadside commands of that time; None if a setting was changing."""
        commands = self.result.commands
        if self.model is None or not self.result.metrics["rsu_commands"]:
            return self.model
        if commands.empty:  # a folder from before they were stored
            return None
        last = commands.loc[commands.time < end].groupby("vehicle").last()
        if (last.reached > start).any():
            return None
        cars = list(self.lineup.cars)
        for index, car in enumerate(cars):
            if car.name in last.index and (law := car.equipment.controller):
                setting = {key: float(last[key][car.name]) for key in ("time_gap", "ks", "kv")}
                retuned = replace(car.equipment, controller=law.model_copy(update=setting))
                cars[index] = replace(car, equipment=retuned)
        try:
            model = model_of(self.scenario, replace(self.lineup, cars=cars))
            _ = model.string.roots  # they may be in doubt
        except NoPredictionError:
            return None
        return model

    @property
    def disturbances(self) -> list[Note]:
        """What disturbs the string, other than its leader and a cut-in."""
        initial = self.scenario.initial
        off = self.model is None or np.abs(self.model.initial_departures()).max() > 1e-6
        found = {
            "other.start": initial.position_spread
            or initial.speed_spread
            or (initial.spacing and off and not self.cut_in),
            "other.events": any(mark.vehicles != ["v0"] for mark in self.marks),
            "other.fallback": self.lost_its_link,
            "other.noise": any(group.noise for group in self.scenario.vehicles),
        }
        return [note(code) for code, holds in found.items() if holds]


def cause_of(mark: Mark, first_of_several: bool = False) -> Note:
    """A cut-in or an event, as it stands inside a sentence."""
    code = "cause.first-event" if first_of_several else "cause.event"
    code = "cause.cut-in" if mark.event == "cut-in" else code
    return note(code, time=mark.time, vehicles=mark.vehicles, what=mark.what)


def leader_moves(scenario: Scenario) -> bool:
    """Whether its profile, its noise or an event changes the leader's speed within the run."""
    if (leader := scenario.leader) is None:
        return False
    times = np.linspace(0.0, scenario.duration or 0.0, 4001)
    varies = np.ptp(leader.profile.speed(times, leader.speed or 0.0, 0.0)) > 0
    return bool(varies or leader.noise or any(matcher(e.vehicle)("v0") for e in scenario.events))


def hides_its_cut_in(scenario: Scenario) -> bool:
    """Whether a cut-in behind a leader overlaps with other disturbances."""
    if scenario.leader is None or not getattr(scenario.road, "cut_in_vehicles", 0):
        return False
    spread = scenario.initial.position_spread or scenario.initial.speed_spread
    noise = any(group.noise for group in scenario.vehicles)
    return bool(spread or noise or scenario.events or leader_moves(scenario))
