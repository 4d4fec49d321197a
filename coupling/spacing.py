"""The gap that each kind of driver keeps in steady driving, over speed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..controllers import Controller, SumoModel
from ..controllers.base import Array
from ..controllers.linear.memory import remembered
from ..controllers.linear.steady import NoEquilibriumError, Steady, equilibrium
from .dynamics.equipment import Equipment
from .dynamics.safety import guard_command
from .sumo.stand_ins import stand_in_for

_POINTS = 41
_STRAIGHT = 1e-3  # m
_GUARD_GAPS = np.linspace(0.0, 2000.0, 20001)  # m


@dataclass(frozen=True, eq=False)
class GapCurve:
    """From rest to the highest speed at which the driver has a steady gap."""

    speeds: Array
    gaps: Array

    def at(self, speed: float) -> float:
        return float(np.interp(speed, self.speeds, self.gaps))

    def densest_speed(self, length: float) -> float:
        """At which a lane of such vehicles carries the most."""
        return float(self.speeds[np.argmax(self.speeds / (self.gaps + length))])


@dataclass(frozen=True)
class Human:
    """SUMO's Krauss driver in a vehicle, by the attributes of its type."""

    vclass: str
    length: float
    max_speed: float
    accel: float
    decel: float
    tau: float
    min_gap: float
    sigma: float

    @cached_property
    def curve(self) -> GapCurve:
        """Under the ballistic update, whatever the step.

        Dawdling takes σ · accel / 2 off its acceleration on average. It keeps the gap at which its
        safe speed, reached within τ, makes up for that.
        """
        speeds = np.linspace(0.0, self.max_speed, 2)
        gain = self.tau * self.sigma * self.accel / 2
        reserve = self.tau * gain / 2 + gain * (2 * speeds + gain) / (2 * self.decel)
        return GapCurve(speeds, self.min_gap + self.tau * speeds + reserve)


def gap_curve(
    equipment: Equipment, body: Human, linked: bool, limit: float, step: float
) -> GapCurve:
    """Within the radio's range and the envelope.

    Raises `NoEquilibriumError` for a law that has no steady gap at any speed.
    """
    law = equipment.controller or equipment.sumo_model
    if law is None or equipment.unknown_gap:
        return body.curve
    lag, channel = 0.0 if law.follows else equipment.actuator_lag, equipment.channel
    curve = _law_curve(law, linked and not (channel and channel.loss == 1), limit, lag)
    speeds, gaps = curve.speeds, curve.gaps
    if linked and channel and channel.range < gaps.max():
        alone = _law_curve(law, False, limit, lag)
        gaps = np.where(gaps > channel.range, np.interp(speeds, alone.speeds, alone.gaps), gaps)
    if equipment.envelope:
        driver = stand_in_for(law, step).attributes
        gaps = np.maximum(gaps, float(str(driver["minGap"])) + float(str(driver["tau"])) * speeds)
    return GapCurve(speeds, gaps)


@remembered
def _law_curve(law: Controller, linked: bool, limit: float, lag: float) -> GapCurve:
    def gap(speed: float) -> float:
        if isinstance(law, SumoModel):
            return law.standstill + law.time_gap * speed
        if not law.follows:  # it closes up until its guard holds it back
            own = np.array(speed)
            commands = guard_command(_GUARD_GAPS, own, own, np.array(lag))
            return float(_GUARD_GAPS[np.argmax(commands > 0)])
        try:
            return equilibrium(law, Steady(speed, 0.0, float(linked), limit)).gap
        except NoEquilibriumError:
            return np.nan

    speeds = np.linspace(0.0, min(limit, getattr(law, "max_speed", limit)), _POINTS)
    gaps = _tabulated(gap, speeds)
    known = ~np.isnan(gaps)
    if not known[1:].any():
        raise NoEquilibriumError(f"'{law.name}' has no steady gap at any speed")
    return GapCurve(speeds[known], gaps[known])


def _tabulated(gap: Callable[[float], float], speeds: Array) -> Array:
    """Most curves are straight, and where vehicles draw their parameters each has its own."""
    probes = speeds[[0, _POINTS // 3, 2 * _POINTS // 3, -1]]
    found = np.array(list(map(gap, probes.tolist())))
    if (np.abs(np.interp(probes, probes[::3], found[::3]) - found) < _STRAIGHT).all():
        return np.interp(speeds, probes, found)
    return np.array(list(map(gap, speeds.tolist())))
