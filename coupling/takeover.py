"""Switching one vehicle from SUMO's control to ours."""

from typing import Any

from ..controllers import Controller
from .equipment import Equipment
from .law_states import initial_columns
from .vehicles import Mode

#: Speed modes are bit sets. Bare: no checks at all, not even for speed limits or at junctions.
BARE = 0b1100000
#: SUMO's safe speed, right of way and red lights hold. Its braking limit is off, or it would
#: overrule the safe speed in an emergency.
ENVELOPE = 0b0011011
#: The reaction time that SUMO's safe speed assumes. A driver's 1 s would overrule every short gap.
ENVELOPE_HEADWAY = 0.3  # s


def enrol(sumo: Any, vehicle: str, equipment: Equipment, step: float) -> dict[str, Any]:
    """Take the vehicle over if its equipment says so. Returns its columns for `Vehicles`."""
    domain = sumo.vehicle
    columns: dict[str, Any] = {
        "length": domain.getLength(vehicle),
        "min_gap": domain.getMinGap(vehicle),
        "driven": equipment.driven,
        "connected": equipment.connected,
        "actuator_lag": equipment.actuator_lag,
        "sensor_delay": equipment.sensor_delay,
        "v2v_delay": equipment.v2v_delay,
        "sensor_range": equipment.sensor_range,
        "min_acceleration": equipment.min_acceleration,
        "max_acceleration": equipment.max_acceleration,
    }
    if isinstance(equipment.reference_speed, float | int):
        columns["reference_speed"] = equipment.reference_speed
    if track := equipment.track:
        columns |= {"track": track.number, "speed_limit": track.speed_limit, "start": track.start}
    if not equipment.driven:
        return columns

    columns["mode"] = Mode.PROFILE if equipment.script else Mode.FOLLOW
    if equipment.controller is not None:
        columns |= gap_policy(equipment.controller)
        columns |= initial_columns(equipment.controller, domain.getSpeed(vehicle))
    domain.setSpeedMode(vehicle, ENVELOPE if equipment.envelope else BARE)
    if domain.getActionStepLength(vehicle) > step:
        domain.setActionStepLength(vehicle, step)
    if equipment.envelope:
        domain.setTau(vehicle, max(step, min(domain.getTau(vehicle), ENVELOPE_HEADWAY)))
    if track is None:
        # Drivers behind count on the braking that the vehicle's type declares.
        columns["min_acceleration"] = max(equipment.min_acceleration, -domain.getDecel(vehicle))
        columns["max_acceleration"] = min(equipment.max_acceleration, domain.getAccel(vehicle))
    return columns


def gap_policy(controller: Controller) -> dict[str, float]:
    """The columns from which the gap error is recorded."""
    return {key: getattr(controller, key, float("nan")) for key in ("time_gap", "standstill")}
