"""The driver that SUMO has in a vehicle under a law, whose safe speed is the envelope.

It is one and the same for all types, and keeps nothing but the distance that it needs to stop.
"""

from contextlib import suppress

from ...controllers import Controller, StringwiseError, SumoModel
from ...controllers.linear.memory import remembered
from ...controllers.linear.steady import Steady, equilibrium
from ...sumo_networks.stand_ins import ENVELOPE_HEADWAY, StandIn
from ..dynamics.safety import unguarded_gap

_USUAL_SPACING = (2.0, 1.0)  # m and s, for a law that has no steady gap
_SHORTEST_STANDSTILL, _LONGEST_STANDSTILL = 0.1, 2.0  # m


@remembered
def stand_in_for(law: Controller, step: float, unknown_gap: bool = False) -> StandIn:
    """The driver that SUMO is to have in a vehicle under this law."""
    if isinstance(law, SumoModel):
        return StandIn.of_model(law)
    standstill, time_gap = _USUAL_SPACING if unknown_gap else steady_spacing(law)
    return StandIn(
        {
            "carFollowModel": "Krauss",
            "tau": round(max(min(ENVELOPE_HEADWAY, time_gap / 2), step), 3),
            "minGap": round(min(standstill, _LONGEST_STANDSTILL), 3),
            "sigma": 0,
            "actionStepLength": step,
        }
    )


@remembered
def steady_spacing(law: Controller) -> tuple[float, float]:
    """Its steady gap as a gap at rest and a time gap, whatever it calls its parameters."""
    with suppress(StringwiseError):
        slow, fast = (
            equilibrium(law, Steady(speed)).gap if law.follows else unguarded_gap(speed, 0.0)
            for speed in (1.0, 5.0)
        )
        time_gap = (fast - slow) / 4.0
        return max(slow - time_gap, _SHORTEST_STANDSTILL), time_gap
    return _USUAL_SPACING
