"""The [[vehicles]] tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, model_validator
from sumolib.net.lane import SUMO_VEHICLE_CLASSES

from ...controllers import Controller, InputError, VehicleDefaults, lookup, register
from ...controllers.errors import suggest
from .fields import FASTEST, BadKeyError, Spread, Table
from .messages import explain

_VEHICLE_CLASSES = {*SUMO_VEHICLE_CLASSES, "ignoring"}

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


class VehicleTable(Table):
    """A controller and the vehicle that it drives. None stands for the controller's default."""

    controller: str | None = None
    params: dict[str, Any] = Field(default_factory=dict)
    actuator_lag: Spread | None = None
    lag_interval: float | None = Field(default=None, ge=0.001)
    vehicle_model: DragModel | None = None
    sensor_delay: Spread | None = None
    min_acceleration: float | None = Field(default=None, lt=0)
    max_acceleration: float | None = Field(default=None, gt=0)
    sensor_range: float = Field(default=250.0, gt=0, le=5000)
    connected: bool | None = None
    length: float = Field(default=4.0, gt=0, le=100)

    _law: Controller | None = PrivateAttr(default=None)

    @property
    def law(self) -> Controller | None:
        return self._law

    @model_validator(mode="before")
    @classmethod
    def _accept_an_object(cls, table: Any) -> Any:
        given = table.get("controller") if isinstance(table, dict) else None
        if isinstance(given, Controller):
            register(type(given))
            params = given.model_dump() | table.get("params", {})
            return table | {"controller": given.name, "params": params}
        if isinstance(given, type) and issubclass(given, Controller):
            return table | {"controller": register(given).name}
        return table

    @model_validator(mode="after")
    def _build_the_law(self) -> Self:
        if self.controller is None:
            if self.params:
                raise BadKeyError("params", "needs a controller. Name one, or remove params")
            return self
        try:
            kind = lookup(self.controller)
        except InputError as error:
            raise BadKeyError("controller", str(error)) from None
        self.controller, fields = kind.name, kind.model_fields
        by_lower_case = {name.lower(): name for name in fields}
        params = {
            key if key in fields else by_lower_case.get(key.lower(), key): value
            for key, value in self.params.items()
        }
        try:
            self._law = kind.model_validate(params, strict=True)
        except ValidationError as error:
            key, message = explain(error, kind)
            raise BadKeyError(f"params.{key}".rstrip("."), message) from None
        self.params = self._law.model_dump()
        self.fill_in(kind.vehicle)
        if self.lag_interval and not isinstance(self.actuator_lag, tuple):
            raise BadKeyError(
                "lag_interval", "needs a range to draw from: actuator_lag = [low, high]"
            )
        return self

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
            if name not in _VEHICLE_CLASSES:
                fix = "Use passenger" if name == "car" else suggest(name, _VEHICLE_CLASSES)
                raise BadKeyError("vclass", f"SUMO has no vehicle class '{name}'. {fix}")
        return self
