"""Switching vehicles from SUMO's control to ours, and back."""

from dataclasses import dataclass
from typing import Any

from ..controllers import SumoModel
from ..sumo_networks.model_types import model_type
from .equipment import Equipment
from .law_states import initial_columns
from .settings.equipping import VehicleFacts
from .vehicles import Mode

#: Speed modes are bit sets. Bare: no checks at all, not even for speed limits or at junctions.
BARE = 0b1100000
#: SUMO's safe speed, right of way and red lights hold. Its braking limit is off, or it would
#: overrule the safe speed in an emergency.
ENVELOPE = 0b0011011
_SUMO_DEFAULT = 0b0011111
#: The reaction time that SUMO's safe speed assumes. A driver's 1 s would overrule every short gap.
ENVELOPE_HEADWAY = 0.3  # s

#: What a type says about a vehicle's body, as opposed to its driver.
_BODY = (
    *("VehicleClass", "Length", "Width", "Height", "MaxSpeed", "Accel", "EmergencyDecel", "Decel"),
    *("EmissionClass", "ShapeClass", "Color"),
)


@dataclass(frozen=True)
class _Original:
    vtype: str
    speed_mode: int
    tau: float
    action_step: float
    imperfection: float


def facts_of(sumo: Any, vehicle: str) -> VehicleFacts:
    # SUMO names the private copy of a type that it makes for a changed vehicle "type@vehicle".
    vtype = sumo.vehicle.getTypeID(vehicle).removesuffix(f"@{vehicle}")
    return VehicleFacts(vehicle, vtype, sumo.vehicle.getVehicleClass(vehicle))


class Takeover:
    def __init__(self, sumo: Any, step: float) -> None:
        self._sumo = sumo
        self._step = step
        self._originals: dict[str, _Original] = {}

    def enrol(self, vehicle: str, equipment: Equipment) -> dict[str, Any]:
        """Take the vehicle over if its equipment says so. Returns its columns for `Vehicles`."""
        domain = self._sumo.vehicle
        if equipment.sumo_model is not None:
            self._hand_to_model(vehicle, equipment.sumo_model, equipment.track is not None)
        columns = equipment.columns()
        columns |= {"length": domain.getLength(vehicle), "min_gap": domain.getMinGap(vehicle)}
        if not equipment.driven:
            return columns

        columns["mode"] = Mode.PROFILE if equipment.script else Mode.FOLLOW
        if equipment.controller is not None and equipment.controller.states:
            columns |= initial_columns(equipment.controller, domain.getSpeed(vehicle))
        if equipment.track is None:
            self._adapt_to_traffic(vehicle, columns)
        domain.setSpeedMode(vehicle, ENVELOPE if equipment.envelope else BARE)
        if equipment.envelope:
            domain.setTau(vehicle, max(self._step, min(domain.getTau(vehicle), ENVELOPE_HEADWAY)))
            columns["emergency_acceleration"] = -domain.getEmergencyDecel(vehicle)
        return columns

    def _adapt_to_traffic(self, vehicle: str, columns: dict[str, Any]) -> None:
        domain = self._sumo.vehicle
        if vehicle not in self._originals:  # it enrols again after a teleport
            parts = "TypeID", "SpeedMode", "Tau", "ActionStepLength", "Imperfection"
            self._originals[vehicle] = _Original(
                *(getattr(domain, f"get{p}")(vehicle) for p in parts)
            )
        if self._originals[vehicle].imperfection > 0:  # dawdling would look like making way
            domain.setImperfection(vehicle, 0.0)
        if self._originals[vehicle].action_step > self._step:
            domain.setActionStepLength(vehicle, self._step)
        # Drivers behind count on the braking that the vehicle's type declares.
        columns["min_acceleration"] = max(columns["min_acceleration"], -domain.getDecel(vehicle))
        columns["max_acceleration"] = min(columns["max_acceleration"], domain.getAccel(vehicle))

    def _hand_to_model(self, vehicle: str, model: SumoModel, on_track: bool) -> None:
        """Give the vehicle a type with its own body and the model's driver."""
        domain, types = self._sumo.vehicle, self._sumo.vehicletype
        base, own = model_type(model), facts_of(self._sumo, vehicle).vtype
        if own.startswith(base):
            return
        merged = f"{base}_{own}"
        if merged not in types.getIDList():
            types.copy(base, merged)
            overridden = {name.lower() for name in model.attributes}
            # A built-in road's type has the limits of a bare vehicle, not of a driver.
            for part in ("Length",) if on_track else _BODY:
                if part.lower() not in overridden:
                    getattr(types, f"set{part}")(merged, getattr(types, f"get{part}")(own))
        self._set_type(vehicle, merged)
        if on_track:
            domain.setSpeedMode(vehicle, _SUMO_DEFAULT)
            domain.setSpeed(vehicle, -1)

    def _set_type(self, vehicle: str, vtype: str) -> None:
        domain = self._sumo.vehicle
        factor = domain.getSpeedFactor(vehicle)  # SUMO would draw a new one
        domain.setType(vehicle, vtype)
        if domain.getSpeedFactor(vehicle) != factor:
            domain.setSpeedFactor(vehicle, factor)

    def forget(self, vehicle: str) -> None:
        self._originals.pop(vehicle, None)

    @property
    def taken(self) -> list[str]:
        return list(self._originals)

    def restore(self, vehicle: str) -> None:
        """Hand a vehicle back to SUMO as it was."""
        original = self._originals.pop(vehicle, None)
        if original is None:
            return
        domain, types = self._sumo.vehicle, self._sumo.vehicletype
        domain.setSpeed(vehicle, -1)
        domain.setSpeedMode(vehicle, original.speed_mode)
        if original.action_step > self._step:
            domain.setActionStepLength(vehicle, original.action_step)
        private = f"{original.vtype}@{vehicle}"
        if domain.getTypeID(vehicle) in (private, original.vtype):
            domain.setTau(vehicle, original.tau)
            if original.imperfection > 0:
                domain.setImperfection(vehicle, original.imperfection)
        if domain.getTypeID(vehicle) == private and all(
            getattr(types, f"get{part}")(private) == getattr(types, f"get{part}")(original.vtype)
            for part in (*_BODY, "MinGap", "Imperfection", "ApparentDecel", "MinGapLat")
        ):  # otherwise the user has changed the private type too, and it has to stay
            self._set_type(vehicle, original.vtype)
