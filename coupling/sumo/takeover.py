"""Switching vehicles from SUMO's control to ours, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...sumo_networks.stand_ins import StandIn, own_type, unmarked
from ..dynamics.equipment import Equipment
from ..settings.equipping import VehicleFacts
from .envelope import RELEASE
from .stand_ins import stand_in_for

#: Speed modes are bit sets. Bare: no checks at all, not even for speed limits or at junctions.
BARE = 0b1100000
#: SUMO's default: its safe speed, limits, right of way and red lights all hold.
ENVELOPE = 0b0011111
#: With these the driver state device has SUMO's driver misjudge gaps and speeds, and react late.
_MISJUDGEMENTS = (
    *("headwayErrorCoefficient", "headwayChangePerceptionThreshold"),
    *("speedDifferenceErrorCoefficient", "speedDifferenceChangePerceptionThreshold"),
)
_REACTION_TIMES = ("maximalReactionTime", "originalReactionTime")
#: TraCI's names for a stand-in's attributes.
SETTINGS = {
    "tau": "Tau",
    "minGap": "MinGap",
    "sigma": "Imperfection",
    "actionStepLength": "ActionStepLength",
    "emergencyDecel": "EmergencyDecel",
}


def facts_of(sumo: Any, vehicle: str) -> VehicleFacts:
    vtype = own_type(sumo.vehicle.getTypeID(vehicle), vehicle)
    return VehicleFacts(vehicle, vtype, sumo.vehicle.getVehicleClass(vehicle))


def set_type(sumo: Any, vehicle: str, vtype: str) -> None:
    domain = sumo.vehicle
    factor = domain.getSpeedFactor(vehicle)  # SUMO would draw a new one
    domain.setType(vehicle, vtype)
    if domain.getSpeedFactor(vehicle) != factor:
        domain.setSpeedFactor(vehicle, factor)


class Takeover:
    """For a simulation that has loaded the stand-in types of its laws."""

    #: Whether someone else may change a vehicle's private type, which keeps its id.
    user_edits = False

    def __init__(self, sumo: Any, stand_ins: Sequence[StandIn] = ()) -> None:
        self._sumo = sumo
        self._stand_ins = {each.mark: each for each in stand_ins if each.under_law}
        self._step: float = sumo.simulation.getDeltaT()
        self._originals: dict[str, tuple[int, dict[str, str]]] = {}  # speed mode and flaws
        self._loaded_types = set(sumo.vehicletype.getIDList())
        self._overridden: set[str] = set()
        #: The id of each vehicle's type as it was left here. Another id is someone else's doing.
        self.type_ids: dict[str, str] = {}

    def seat(
        self, vehicle: str, equipment: Equipment, overrides: Mapping[str, float] | None = None
    ) -> None:
        """Give it the driver in SUMO that its equipment needs, but for some of the SETTINGS."""
        law = equipment.controller or equipment.sumo_model
        stand_in = stand_in_for(law, self._step, equipment.unknown_gap) if law else None
        loaded = self._stand_ins
        if stand_in and stand_in.under_law and loaded and stand_in.mark not in loaded:
            # Parameters that were drawn or retuned have no type, so any other is adjusted.
            own = {key: float(str(stand_in.attributes[key])) for key in ("tau", "minGap")}
            stand_in, overrides = next(iter(loaded.values())), own | dict(overrides or {})
        self._change_driver(vehicle, stand_in, overrides or {})
        self.type_ids[vehicle] = self._sumo.vehicle.getTypeID(vehicle)

    def enrol(self, vehicle: str, equipment: Equipment) -> dict[str, Any]:
        """Put the vehicle under the driver that its equipment names. Returns its columns."""
        domain, in_traffic = self._sumo.vehicle, equipment.track is None
        if in_traffic or equipment.sumo_model:
            self.seat(vehicle, equipment)
        columns = equipment.columns()
        columns |= {"length": domain.getLength(vehicle), "min_gap": domain.getMinGap(vehicle)}
        if in_traffic:
            columns["width"] = domain.getWidth(vehicle)
        if not equipment.driven:
            if equipment.sumo_model and not in_traffic:
                self._originals[vehicle] = ENVELOPE, {}  # it was held at its starting speed
            self._let_go(vehicle)
            return columns

        if in_traffic or equipment.envelope:
            decel = columns["decel"] = domain.getDecel(vehicle)
            if (emergency := domain.getEmergencyDecel(vehicle)) < decel:
                # SUMO would plan with decel, and then brake less just when it needs more.
                self.seat(vehicle, equipment, {"emergencyDecel": decel})
            if equipment.envelope:
                columns["emergency_acceleration"] = -max(emergency, decel)
            if in_traffic:
                self._take_hold(vehicle)
                # Drivers behind count on the braking that the vehicle's type declares.
                columns["min_acceleration"] = max(equipment.min_acceleration, -decel)
                columns["max_acceleration"] = min(
                    equipment.max_acceleration, domain.getAccel(vehicle)
                )
        domain.setSpeedMode(vehicle, ENVELOPE if equipment.envelope else BARE)
        return columns

    def restore(self, vehicle: str) -> None:
        """Hand a vehicle back to SUMO as it was."""
        if vehicle in self.type_ids:
            self._let_go(vehicle)
            self.seat(vehicle, Equipment())

    def forget(self, vehicle: str) -> None:
        self._originals.pop(vehicle, None)
        self._overridden.discard(vehicle)
        self.type_ids.pop(vehicle, None)

    def renew(self, vehicle: str) -> None:
        """The id is now another vehicle's, which may have been seated while it waited."""
        self._originals.pop(vehicle, None)
        if self.type_ids.get(vehicle) != self._sumo.vehicle.getTypeID(vehicle):
            self.forget(vehicle)

    def edited_types(self) -> dict[str, list[str]]:
        """The types that were changed for all their vehicles since the last call, and in what."""
        return {}  # only a user's own loop can do that

    def _take_hold(self, vehicle: str) -> None:
        domain = self._sumo.vehicle
        if vehicle not in self._originals:
            flawless = {}
            if domain.getParameter(vehicle, "has.driverstate.device") == "true":
                flawless = dict.fromkeys(_MISJUDGEMENTS, 0.0) | dict.fromkeys(
                    _REACTION_TIMES, self._step
                )
            flaws = {}
            for name, value in flawless.items():
                key = f"device.driverstate.{name}"
                flaws[key] = domain.getParameter(vehicle, key)
                domain.setParameter(vehicle, key, str(value))
            self._originals[vehicle] = domain.getSpeedMode(vehicle), flaws

    def _let_go(self, vehicle: str) -> None:
        domain = self._sumo.vehicle
        if vehicle in self._originals:
            speed_mode, flaws = self._originals.pop(vehicle)
            domain.setSpeed(vehicle, RELEASE)
            domain.setSpeedMode(vehicle, speed_mode)
            for key, value in flaws.items():
                domain.setParameter(vehicle, key, value)

    def _change_driver(
        self, vehicle: str, stand_in: StandIn | None, overrides: Mapping[str, float]
    ) -> None:
        """With None, its own driver returns."""
        domain = self._sumo.vehicle
        present = domain.getTypeID(vehicle)
        wanted = unmarked(present) + (stand_in.mark if stand_in else "")
        if stand_in and wanted not in self._loaded_types:  # a private copy that no state defines
            wanted = own_type(present, vehicle) + stand_in.mark
        # A private copy stays if a device of SUMO's has made it, and goes if overrides have.
        if vehicle in self._overridden or present not in (wanted, f"{wanted}@{vehicle}"):
            set_type(self._sumo, vehicle, wanted)
        self._overridden.discard(vehicle)
        for attribute, value in overrides.items():
            getattr(domain, f"set{SETTINGS[attribute]}")(vehicle, value)
            self._overridden.add(vehicle)
