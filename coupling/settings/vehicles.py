"""The [[vehicles]] tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator

from ...controllers import Controller, InputError, SumoModel, VehicleDefaults, lookup, register
from ...controllers.base import memory_of, period_of
from ...controllers.errors import suggest
from ...controllers.linear.steady import HALF_LINKED, signals_read
from ...controllers.notes import Note, note
from ..dynamics.noise import noise_key
from .fields import FASTEST, LONGEST_DELAY, BadKeyError, Spread, Table
from .messages import explain
from .parameters import Ranges, checked_law

#: One name or a list of them.
Names = Annotated[list[str], BeforeValidator(lambda x: [x] if isinstance(x, str) else x)]


class DragModel(Table):
    """Drag and an engine lag under a linearising lower level. Errors are relative."""

    kind: Literal["drag"] = "drag"
    mass: float = Field(default=1500.0, gt=0)
    drag: float = Field(default=0.4, ge=0)
    resistance: float = Field(default=150.0, ge=0)
    mass_error: float = Field(default=0.0, gt=-1)
    drag_error: float = Field(default=0.0, ge=-1)


class NoiseTable(Table):
    """Root mean squares. Each noise runs through a new value every `interval` seconds."""

    gap: float = Field(default=0.0, ge=0, le=100)
    speed: float = Field(default=0.0, ge=0, le=FASTEST)
    predecessor_speed: float = Field(default=0.0, ge=0, le=FASTEST)
    acceleration: float = Field(default=0.0, ge=0, le=10)
    interval: float = Field(default=1.0, gt=0)


def law_by_name(table: Any) -> Any:
    """A table whose controller may be an object or a class, with its name and `params` instead."""
    given = table.get("controller") if isinstance(table, dict) else None
    if isinstance(given, Controller):
        register(type(given))
        params = given.model_dump() | table.get("params", {})
        return table | {"controller": given.name, "params": params}
    if isinstance(given, type) and issubclass(given, Controller):
        return table | {"controller": register(given).name}
    return table


class VehicleTable(Table):
    """A controller and the vehicle that it drives. None stands for the controller's default."""

    controller: str | None = None
    params: dict[str, Any] = Field(default_factory=dict)
    actuator_lag: Spread | None = None
    actuator_delay: Spread | None = None
    lag_interval: float | None = Field(default=None, ge=0.001)
    vehicle_model: DragModel | None = None
    sensor_delay: Spread | None = None
    min_acceleration: float | None = Field(default=None, lt=0)
    max_acceleration: float | None = Field(default=None, gt=0)
    sensor_range: float = Field(default=250.0, gt=0, le=5000)
    connected: bool | None = None
    length: float = Field(default=4.0, gt=0, le=100)
    period: float | None = Field(default=None, ge=0, le=LONGEST_DELAY)
    noise: NoiseTable | None = None
    max_platoon: int | None = Field(default=None, ge=1)

    _law: Controller | None = PrivateAttr(default=None)
    _ranges: Ranges = PrivateAttr(default_factory=dict)

    @property
    def law(self) -> Controller | None:
        """At the middle of any `ranges`."""
        return self._law

    @property
    def ranges(self) -> Ranges:
        """The parameters that each vehicle draws."""
        return self._ranges

    @classmethod
    def checked(cls, table: dict[str, Any]) -> Self:
        """For use inside another table's validation."""
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            raise BadKeyError(*explain(error, cls)) from None

    @model_validator(mode="before")
    @classmethod
    def _accept_an_object(cls, table: Any) -> Any:
        return law_by_name(table)

    @model_validator(mode="after")
    def _build_the_law(self) -> Self:
        if self.controller is None:
            for key in ("params", "period", "noise"):
                if getattr(self, key):
                    raise BadKeyError(key, f"needs a controller. Name one, or remove {key}")
            return self
        try:
            kind = lookup(self.controller)
        except InputError as error:
            raise BadKeyError("controller", str(error)) from None
        self.controller = kind.name
        self._law, self._ranges = checked_law(kind, self.params)
        self.params = self._law.model_dump() | {key: list(v) for key, v in self._ranges.items()}
        self.period = period_of(kind) if self.period is None else self.period
        if isinstance(self._law, SumoModel):
            for key in ("actuator_delay", "period", "noise", "max_platoon"):
                if getattr(self, key):
                    raise BadKeyError(key, f"SUMO drives '{kind.name}' itself. Remove it")
            for key in self._ranges:
                raise BadKeyError(f"params.{key}", "SUMO's models take no range. Give a number")
        self.fill_in(kind.vehicle)
        if self.lag_interval and not isinstance(self.actuator_lag, tuple):
            raise BadKeyError(
                "lag_interval", "needs a range to draw from: actuator_lag = [low, high]"
            )
        return self

    def check_step(self, step: float, key: str) -> None:
        """Its clocks must fit the simulation's. `key` is this table's."""
        steps = (self.period or step) / step
        if abs(steps - max(round(steps), 1)) > 1e-6:
            nearest = max(round(steps), 1) * step
            raise BadKeyError(
                f"{key}period",
                f"{self.period:g} s is no multiple of the step. Use {nearest:g}, or another step",
            )
        if self.noise and self.noise.interval < step - 1e-9:
            raise BadKeyError(f"{key}noise.interval", f"is below the step. Use {step:g} or more")

    def idle_keys(self) -> list[Note]:
        """What is set, but cannot have its effect under this law."""
        if self.law is None or not (self.noise or self.max_platoon):
            return []
        read = signals_read(self.law, HALF_LINKED)
        sizes = vars(self.noise) if self.noise else {}
        felt = {"acceleration", "interval", *map(noise_key, read)}
        name, idle = self.law.name, [key for key, size in sizes.items() if size and key not in felt]
        notes = [note("scenario.unread-noise", key=key, law=name) for key in idle]
        if self.max_platoon and not (self.connected and "link" in read):
            code = "scenario.platoon-unread" if self.connected else "scenario.platoon-unconnected"
            notes.append(note(code, law=name))
        return notes

    def sampled_every(self, step: float) -> float:
        """A law that remembers is sampled, if only at every step."""
        return self.period or step * bool(self.law and memory_of(type(self.law)))

    def fill_in(self, defaults: VehicleDefaults) -> None:
        for key, value in vars(defaults).items():
            if getattr(self, key) is None:
                setattr(self, key, value)


class Group(VehicleTable):
    """Vehicles that share their settings: `count` on a built-in road, `share` on a user's."""

    controller: str  # pyright: ignore[reportGeneralTypeIssues, reportIncompatibleVariableOverride]
    reference_speed: float | None = Field(default=None, ge=0, le=FASTEST)
    count: int | None = Field(default=None, ge=1)
    share: float | None = Field(default=None, ge=0, le=1)
    vtype: Names | None = None
    vclass: Names | None = None
    ids: Names | None = None

    @model_validator(mode="after")
    def _classes_are_sumos(self) -> Self:
        for name in self.vclass or ():
            from sumolib.net.lane import SUMO_VEHICLE_CLASSES  # late, as it is slow to import

            if name not in (known := {*SUMO_VEHICLE_CLASSES, "ignoring"}):
                fix = "Use passenger" if name == "car" else suggest(name, known)
                raise BadKeyError("vclass", f"SUMO has no vehicle class '{name}'. {fix}")
        return self
