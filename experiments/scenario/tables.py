"""A scenario's tables, validated together, with every default filled in."""

import math
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    model_validator,
)

from ...controllers import AdaptiveAcc, SumoModel, VehicleDefaults
from ...controllers.notes import Note, note, texts
from ...coupling.settings.equipping import Outfitter
from ...coupling.settings.events import EventTable
from ...coupling.settings.fields import FASTEST, BadKeyError, Table
from ...coupling.settings.radio import V2v
from ...coupling.settings.vehicles import Group
from ...sumo_networks.open_roads import OpenRoad
from .infrastructure import Downstream, Rsu
from .leader import Leader
from .limits import check_lags, check_size
from .measure import Measure
from .open_road import OPEN_DURATION, Demand, Humans, complete_road, fit_to_bodies, geometry
from .profiles import Recording, Sine
from .record import Record
from .roads import BuiltRoad, LineRoad, MergeRoad, RingRoad, Road, StraightRoad, SumoRoad

#: In format 1, `v2v.recovery` is "fixed" by default.
FORMAT = 2

_DEFAULT_DURATION = 100.0  # s
_DEFAULT_SPEED = 20.0  # m/s
_RING_SPEED_LIMIT = 30.0  # m/s
_LEAD_IN = 5.0  # s of steady driving before a cut-in


#: [rsu] or [[rsu]].
OneOrMore = Annotated[
    Annotated[Rsu, Tag("one")] | Annotated[list[Rsu], Tag("more")],
    Discriminator(lambda given: "more" if isinstance(given, list) else "one"),
]


class Initial(Table):
    """Departures from equilibrium at time zero. Spreads are half-widths of uniform draws."""

    spacing: float | None = Field(default=None, gt=0, le=5000)
    position_spread: float = Field(default=0.0, ge=0)
    speed_spread: float = Field(default=0.0, ge=0, le=FASTEST)


class Tables(Table):
    format: int = FORMAT
    title: str = ""
    duration: float | None = Field(default=None, gt=0)
    step: float = Field(default=0.1, ge=0.001, le=1)
    seed: int = Field(default=0, ge=0, lt=2**31)
    envelope: bool | None = None
    controller_files: list[str] = Field(default_factory=list)
    road: Road = Field(default_factory=StraightRoad)
    leader: Leader | None = None
    initial: Initial = Field(default_factory=Initial)
    v2v: V2v = Field(default_factory=V2v)
    vehicles: list[Group] = Field(default_factory=list)
    record: Record = Field(default_factory=Record)
    downstream: Downstream | None = None
    rsu: OneOrMore | None = None
    events: list[EventTable] = Field(default_factory=list)
    demand: Demand | None = None
    humans: Humans | None = None
    measure: Measure | None = None

    _remarks: list[Note] = PrivateAttr(default_factory=list)

    def remark(self, code: str, **values: Any) -> None:
        self._remarks.append(note(code, **values))

    @property
    def is_traffic(self) -> bool:
        """Whether vehicles come and go, on a user's network or an open road, or form a string."""
        return self.demand is not None or isinstance(self.road, SumoRoad)

    @property
    def open_road(self) -> OpenRoad | None:
        return geometry(self.road) if self.demand and isinstance(self.road, LineRoad) else None

    @property
    def warm_up_end(self) -> float:
        """The time of the first step that is measured; −∞ without a warm-up."""
        begin = self.measure and self.measure.begin
        return round(self.steps(begin) * self.step, 9) if begin else -math.inf

    @property
    def outfitter(self) -> Outfitter:
        v2v = self.v2v.completed(recovery="fixed") if self.format == 1 else self.v2v
        return Outfitter(self.seed, self.step, v2v, bool(self.envelope), self.events)

    @property
    def drivers(self) -> dict[str, Group]:
        """The groups, and those that events switch to, by key."""
        groups = {f"vehicles.{index}": group for index, group in enumerate(self.vehicles)}
        return groups | {f"events.{i}": e.group for i, e in enumerate(self.events) if e.group}

    @property
    def followers(self) -> int:
        """The vehicles of all groups on a built-in road."""
        return sum(group.count or 0 for group in self.vehicles)

    @property
    def sumo_models(self) -> list[SumoModel]:
        """SUMO's own car-following models among the `drivers`."""
        return [group.law for group in self.drivers.values() if isinstance(group.law, SumoModel)]

    @property
    def units(self) -> list[Rsu]:
        """The roadside units."""
        return [self.rsu] if isinstance(self.rsu, Rsu) else self.rsu or []

    @property
    def commands_vehicles(self) -> bool:
        """Whether it has a roadside unit, and a vehicle that obeys one."""
        laws = [group.law for group in self.drivers.values()]
        return bool(self.units) and any(isinstance(law, AdaptiveAcc) for law in laws)

    @property
    def caveats(self) -> list[str]:
        """The text of each of the `notes`."""
        return texts(self.notes)

    @property
    def notes(self) -> list[Note]:
        """What a reader of the results should know about the settings."""
        delay = float(np.max(self.v2v.delay)) + self.v2v.jitter
        laws = [group.law for group in self.drivers.values() if group.law]
        idle = [each for group in self.drivers.values() for each in group.idle_keys()]
        own = [note("scenario.law", said=said) for law in laws for said in law.caveats(delay)]
        return list(dict.fromkeys(self._remarks + idle + own))

    @property
    def top_leader_speed(self) -> float:
        if self.leader is None:
            return 0.0
        preview = self.downstream.headway if self.downstream else 0.0
        times = np.linspace(0.0, (self.duration or 0.0) + preview, 2001)
        return float(self.leader.profile.speed(times, self.leader.speed or 0.0, 0.0).max())

    def steps(self, seconds: float) -> int:
        """The number of steps that covers this time."""
        return math.ceil(seconds / self.step - 1e-9)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if abs(self.step * 1000 - round(self.step * 1000)) > 1e-9:
            raise BadKeyError("step", f"SUMO counts in milliseconds. Use {round(self.step, 3):g}")
        check_size(sum(group.count or 1 for group in self.vehicles), self.duration, self.step)
        steps = (self.record.interval or self.step) / self.step
        if abs(steps - max(round(steps), 1)) > 1e-6:
            nearest = max(round(steps), 1) * self.step
            raise BadKeyError("record.interval", f"must be a multiple of step. Use {nearest:g}")
        self._complete_open_road()
        leaderless = self.is_traffic or isinstance(self.road, RingRoad)
        if leaderless and self.leader is not None:
            self.remark("scenario.no-leader")
            self.leader = None
        for model in self.sumo_models:
            if model.required_step not in (None, self.step):
                raise BadKeyError(
                    "step", f"{model.name} works only at {model.required_step:g} s. Use that"
                )
        check_lags([*self.vehicles, *filter(None, [self.leader])], self.step)
        for key, table in (self.drivers | ({"leader": self.leader} if self.leader else {})).items():
            table.check_step(self.step, f"{key}.")
        if self.format > 1 and not self.v2v.is_ideal:
            self.v2v = self.v2v.completed()
        if self.leader and isinstance(self.leader.law, SumoModel):
            raise BadKeyError("leader.controller", "SUMO's models follow no profile. Remove it")
        if self.downstream and leaderless:
            raise BadKeyError(
                "downstream", "needs a straight or a merge road with a leader. Remove it"
            )
        for number, unit in enumerate(self.units):
            key = f"rsu.{number}" if isinstance(self.rsu, list) else "rsu"
            unit.check_place(key, isinstance(self.road, SumoRoad))
            if road := self.open_road:
                unit.check_position(key, road.length)
        if self.units and not self.commands_vehicles:
            self.remark("scenario.no-adaptive-vehicle")
        if self.duration and isinstance(self.road, BuiltRoad):  # a network has its own clock
            for start in (start for start, _ in self.v2v.outages if start >= self.duration):
                self.remark("scenario.late-outage", start=start)
        if self.envelope is None:
            self.envelope = self.is_traffic
        if self.demand or isinstance(self.road, SumoRoad):
            self._complete_selection()
        else:
            self._complete_string(self.road)
        if self.measure:
            self.measure.check(self.road, self.duration)
        return self

    def _complete_open_road(self) -> None:
        if self.demand is None:
            for key in ("lanes", "length", "ramp_position", "acceleration_lane"):
                if getattr(self.road, key, None) is not None:
                    raise BadKeyError(
                        f"road.{key}", "is for an open road. Add [demand], or remove it"
                    )
            if self.humans:
                raise BadKeyError("humans", "is for an open road. Add [demand], or remove it")
            return
        if not isinstance(self.road, LineRoad):
            raise BadKeyError("demand", "needs a straight or a merge road. Remove it")
        self.duration, self.humans = self.duration or OPEN_DURATION, self.humans or Humans()
        complete_road(self.road, self.demand, self.duration)
        fit_to_bodies(self.vehicles, self.humans, self.step)

    def _complete_selection(self) -> None:
        if self.initial != Initial():
            raise BadKeyError("initial", "applies to a string on built-in roads only. Remove it")
        source = "[demand]" if self.demand else "a sumo road"
        for index, group in enumerate(self.vehicles):
            if group.count is not None:
                raise BadKeyError(
                    f"vehicles.{index}.count", f"{source} brings its own vehicles. Use share"
                )
            group.share = 1.0 if group.share is None else group.share
        # Shares default to 1, which a last group uses to take the rest.
        unnarrowed = (g for g in self.vehicles if (g.ids, g.vtype, g.vclass) == (None, None, None))
        if (total := sum(g.share for g in unnarrowed if g.share and g.share < 1)) > 1 + 1e-9:
            self.remark("scenario.shares-over-one", total=total)

    def _complete_string(self, road: BuiltRoad) -> None:
        for index, group in enumerate(self.vehicles):
            for key in ("share", "vtype", "vclass", "ids"):
                if getattr(group, key) is not None:
                    raise BadKeyError(
                        f"vehicles.{index}.{key}",
                        'needs road.kind = "sumo", or [demand]. Use count here',
                    )
            group.count = group.count or 1
        followers = self.followers
        if not followers and (self.leader is None or isinstance(road, RingRoad)):
            raise BadKeyError("vehicles", "is missing. Add a [[vehicles]] table with a controller")
        self.duration = self.duration or _DEFAULT_DURATION

        for index, event in enumerate(self.events):
            if event.time >= self.duration:
                self.remark("scenario.late-event", index=index, time=event.time)

        if road.cut_in_vehicles is None:
            road.cut_in_vehicles = min(2, followers) if isinstance(road, MergeRoad) else 0
        most = followers - isinstance(road, RingRoad)
        if road.cut_in_vehicles > most:
            raise BadKeyError(
                "road.cut_in_vehicles", f"at most {most} of these vehicles can cut in"
            )
        if road.cut_in_vehicles and road.cut_in_time > self.duration:
            raise BadKeyError("road.cut_in_time", "lies after the run's end. Raise duration")
        if road.lead_in is None:
            road.lead_in = _LEAD_IN if road.cut_in_vehicles else 0.0
        if road.cut_in_vehicles and road.lead_in + road.cut_in_time == 0:
            raise BadKeyError("road.lead_in", "a cut-in at time zero needs some. Raise it")

        if isinstance(road, RingRoad):
            if self.initial.spacing is not None:
                raise BadKeyError("initial.spacing", "on a ring, set road.circumference instead")
            road.speed_limit = road.speed_limit or _RING_SPEED_LIMIT
        else:
            self._complete_leader(road)

    def _complete_leader(self, road: BuiltRoad) -> None:
        leader = self.leader = self.leader or Leader()
        profile = leader.profile
        if isinstance(profile, Recording):
            leader.speed = float(profile.speed(np.zeros(1), 0.0, 0.0)[0])
        elif leader.speed is None:
            leader.speed = _DEFAULT_SPEED
        if isinstance(profile, Sine) and profile.amplitude > leader.speed:
            raise BadKeyError("leader.profile.amplitude", "exceeds leader.speed. Lower it")
        # A leader like its follower makes the first pair of the string behave like the others.
        if leader.actuator_lag is None and self.vehicles:
            leader.actuator_lag = self.vehicles[0].actuator_lag
        if leader.actuator_delay is None and leader.law is None and self.vehicles:
            leader.actuator_delay = self.vehicles[0].actuator_delay
        leader.fill_in(VehicleDefaults(connected=True))

        top_speed = self.top_leader_speed
        if top_speed > FASTEST:
            raise BadKeyError(
                "leader.profile", f"reaches {top_speed:.4g} m/s. Keep it below {FASTEST:g} m/s"
            )
        if road.speed_limit is None:  # high enough not to matter
            road.speed_limit = min(max(40.0, math.ceil(top_speed) + 10.0), FASTEST)
        if leader.speed > road.speed_limit:
            raise BadKeyError("leader.speed", "exceeds road.speed_limit. Lower it, or raise that")
