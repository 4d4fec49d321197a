"""The [[events]] tables, and what each does to a vehicle's equipment."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, model_validator

from ...controllers import Controller
from ...controllers.errors import suggest
from ...controllers.linear.steady import HALF_LINKED, signals_read
from ..dynamics.equipment import Equipment
from .fields import FASTEST, BadKeyError, Spread, Table
from .parameters import checked_law, drawn_law
from .vehicles import Group, Names, NoiseTable, law_by_name

#: These keys describe the new driver.
_DRIVER = ("sensor_delay", "period", "noise")
#: And this is what any driver finds there.
_BODY = (
    *("actuator_lag", "varying_lag", "actuator_delay", "powertrain", "sensor_range"),
    *("min_acceleration", "max_acceleration"),
)
_LONGEST_VALUE = 40  # characters; a policy's weights are no detail
_KEPT = ("track", "bias", "max_platoon", "changes", "table")


class EventTable(Table):
    """From `time` on, and until `until`, something is different about the matching vehicles."""

    time: float = Field(ge=0)
    until: float | None = None
    vehicle: Names
    controller: str | None = None
    params: dict[str, Any] = Field(default_factory=dict)
    sensor_delay: Spread | None = None
    period: float | None = Field(default=None, ge=0)
    noise: NoiseTable | None = None
    keep_sensors: bool | None = None
    unknown_gap: bool | None = None
    reference_speed: float | None = Field(default=None, ge=0, le=FASTEST)
    bias: dict[str, float] = Field(default_factory=dict)
    platoon: Literal["split", "join"] | None = None

    _group: Group | None = PrivateAttr(default=None)

    @property
    def group(self) -> Group | None:
        """The new driver, if there is one."""
        return self._group

    @model_validator(mode="before")
    @classmethod
    def _accept_an_object(cls, table: Any) -> Any:
        return law_by_name(table)

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        if self.until is not None and self.until <= self.time:
            raise BadKeyError("until", f"must lie after time, {self.time:g} s. Raise it")
        driver = {key: getattr(self, key) for key in ("controller", "params", *_DRIVER)}
        if self.keep_sensors and (
            not self.controller or self.noise or self.sensor_delay is not None
        ):
            raise BadKeyError("keep_sensors", "needs a controller, and no sensor_delay or noise")
        if self.unknown_gap and not self.controller:
            raise BadKeyError("unknown_gap", "describes a new driver. Name its controller")
        if self.controller is not None:
            self._group = Group.checked(driver)
            self.controller, self.params = self._group.controller, self._group.params
        elif key := next((key for key in _DRIVER if driver[key] is not None), None):
            raise BadKeyError(key, "describes a new driver. Name its controller")
        elif not (self.params or self.bias or self.platoon or self.reference_speed is not None):
            raise BadKeyError("controller", "is missing. Give it, or params, bias or platoon")
        return self

    @property
    def name(self) -> str:
        """In events.csv."""
        if self.controller:
            return "switch"
        return "bias" if self.bias else "platoon" if self.platoon else "retune"

    @property
    def detail(self) -> str:
        law = self._group and self._group.law
        usual = {key: field.default for key, field in type(law).model_fields.items()} if law else {}
        given = self.params | {"period": self.period, "reference_speed": self.reference_speed}
        params = {
            key: value
            for key, value in given.items()
            if value not in (None, usual.get(key)) and len(repr(value)) <= _LONGEST_VALUE
        }
        parts = [f"to {self.controller}"] if self.controller else []
        parts += [f"{key} = {value!r}" for key, value in params.items()]
        parts += [f"{signal} {value:+g}" for signal, value in self.bias.items()]
        return ", ".join([*parts, self.platoon] if self.platoon else parts)

    def applied(
        self, equip: Callable[[Group], Equipment], seed: int, vehicle: str, old: Equipment
    ) -> Equipment:
        """Raises `BadKeyError` where the event does not fit the vehicle as it then is."""
        new = _switched(old, equip(self._group)) if self._group else old
        if self.keep_sensors and old.driven:
            new = replace(new, sensor_delay=old.sensor_delay, noise=old.noise)
        if self.unknown_gap and new.controller and new.controller.follows:
            new = replace(new, unknown_gap=True)
        if self.params and not self._group:
            law = _law_of(new, "params")
            tuned = checked_law(type(law), law.model_dump() | self.params)
            new = replace(new, controller=drawn_law(*tuned, seed, vehicle))
        if self.reference_speed is not None:
            _check_read(_law_of(new, "reference_speed"), "reference_speed", "reference_speed")
            new = replace(new, reference_speed=self.reference_speed)
        for signal, value in self.bias.items():
            _check_read(_law_of(new, "bias"), signal, f"bias.{signal}")
            new = replace(new, bias={**new.bias, signal: new.bias.get(signal, 0.0) + value})
        if self.platoon:
            _check_read(_law_of(new, "platoon"), "link", "platoon")
            limit = new.max_platoon if new.max_platoon > 1 else math.inf
            new = replace(new, max_platoon=1.0 if self.platoon == "split" else limit)
            new = replace(new, connected=new.connected or self.platoon == "join")
        return new


def _switched(old: Equipment, new: Equipment) -> Equipment:
    kept = {key: getattr(old, key) for key in _KEPT + _BODY * old.driven}
    reference = old.script.speed if old.script else old.reference_speed
    connected = new.driven and (old.connected or new.connected)
    return replace(new, **kept, reference_speed=reference, connected=connected)


def _law_of(equipment: Equipment, key: str) -> Controller:
    if equipment.controller is None:
        driver = "a speed profile" if equipment.script else "SUMO"
        raise BadKeyError(key, f"needs a law, but {driver} drives it. Name a controller")
    return equipment.controller


def _check_read(law: Controller, signal: str, key: str) -> None:
    read = signals_read(law, HALF_LINKED) - {"state"}
    if signal not in read:
        fix = suggest(signal, read) if key.startswith("bias") else "Remove it"
        raise BadKeyError(key, f"has no effect, since '{law.name}' does not read {signal}. {fix}")
