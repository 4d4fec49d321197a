"""The fundamental diagram of a scenario's mix of drivers, from their steady gaps by pair.

docs/theory.md derives it. It is for steady driving: lane changes and waves are not in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...controllers import SumoModel
from ...controllers.base import Array
from ...controllers.linear.memory import remembering
from ...controllers.linear.steady import NoEquilibriumError
from ...coupling.dynamics.equipment import Equipment
from ...coupling.settings.fields import matcher
from ...coupling.settings.vehicles import Group
from ...coupling.spacing import GapCurve, Human, gap_curve
from ...theory import NoPredictionError
from ..scenario import Scenario
from ..scenario.lineup import line_up
from ..scenario.open_road import Humans
from ..scenario.roads import RingRoad

if TYPE_CHECKING:
    import pandas as pd

_SPEEDS = 121
_DRAWS = 32  # vehicles that stand for a group with ranges
_MOST_LAWS = 200  # each takes some milliseconds, in every run
_LOTS = (np.arange(400) + 0.5) / 400


@dataclass(frozen=True)
class Kind:
    """`share` of all vehicles keep this gap."""

    share: float
    curve: GapCurve
    length: float


@dataclass(frozen=True, eq=False)
class Diagram:
    """`points` rise in density. Flows and densities are of all `lanes` together."""

    points: "pd.DataFrame"
    lanes: int

    @property
    def peak(self) -> dict[str, float]:
        """The flow, density and speed at capacity."""
        return self.points.iloc[int(self.points["flow"].to_numpy().argmax())].to_dict()


@remembering()
def diagram_of(scenario: Scenario) -> Diagram:
    """Raises `NoPredictionError` where the mix or a steady gap is not known."""
    for law in (group.law for group in scenario.vehicles if group.share != 0):
        if isinstance(law, SumoModel):
            raise NoPredictionError(f"SUMO drives '{law.name}' itself, by a law that is its own")
    try:
        if road := scenario.open_road:
            kinds = _open_mix(scenario, road.speed_limit)
            free, dense = _open_speeds(scenario, kinds, road.speed_limit, road.length)
            return _diagram(kinds, free, dense, road.lanes)
        if isinstance(scenario.road, RingRoad):
            limit = scenario.road.speed_limit or 0.0
            return _diagram(_ring_mix(scenario), limit, limit, 1)
    except NoEquilibriumError as error:
        raise NoPredictionError(str(error)) from None
    raise NoPredictionError("only an open road and a ring have a known mix of vehicles")


def _diagram(kinds: Sequence[Kind], free: float, dense: float, lanes: int) -> Diagram:
    """`free` is the speed on an empty road, and `dense` the highest in a full lane."""
    top = min(dense, *(float(kind.curve.speeds[-1]) for kind in kinds))
    speeds = np.linspace(top, 0.0, _SPEEDS)
    density = 1000.0 * lanes / _spacing(kinds, speeds)
    speeds, density = np.append(free if top == dense else top, speeds), np.append(0.0, density)
    points = {"density": density, "flow": 3.6 * density * speeds, "speed": speeds}
    import pandas as pd  # late, as the analysis of a string does without it

    return Diagram(pd.DataFrame(points), lanes)


def _spacing(kinds: Sequence[Kind], speeds: Array) -> Array:
    spacings = [np.interp(speeds, k.curve.speeds, k.curve.gaps) + k.length for k in kinds]
    return np.array([kind.share for kind in kinds]) @ np.array(spacings)


def _ring_mix(scenario: Scenario) -> list[Kind]:
    lineup, body = line_up(scenario), Humans().bodies["car"]
    share, limit = 1 / len(lineup.cars), lineup.speed_limit
    if len({id(car.equipment.controller) for car in lineup.cars}) > _MOST_LAWS:
        raise NoPredictionError(f"more than {_MOST_LAWS} vehicles have parameters of their own")
    return [
        Kind(share, gap_curve(car.equipment, body, linked, limit, scenario.step), car.length)
        for car, linked in zip(lineup.cars, lineup.linked, strict=True)
    ]


def _shares(scenario: Scenario) -> list[tuple[float, Group | None, Human]]:
    """Of the main road's vehicles, by who drives which body. None stands for a human."""
    assert scenario.demand is not None
    assert scenario.humans is not None
    found, trucks = [], scenario.demand.trucks
    for (vtype, body), part in zip(
        scenario.humans.bodies.items(), (1 - trucks, trucks), strict=True
    ):
        left = 1.0
        for group in scenario.vehicles:
            if group.ids is not None:
                raise NoPredictionError(
                    "a group chooses its vehicles by id, so the mix is not known"
                )
            if matcher(group.vtype)(vtype) and matcher(group.vclass)(body.vclass):
                taken = min(group.share or 0.0, left)
                found.append((part * taken, group, body))
                left -= taken
        found.append((part * left, None, body))
    return [item for item in found if item[0] > 1e-9]


def _open_mix(scenario: Scenario, limit: float) -> list[Kind]:
    outfitter, members = replace(scenario.outfitter, events=()), []
    for share, group, body in _shares(scenario):
        draws = _DRAWS if group and (group.ranges or not (group.law and group.law.follows)) else 1
        for number in range(draws):
            equipment = outfitter.equip(group, f"main.{number}") if group else Equipment()
            members.append((share / draws, equipment, body))
    connected = [(share, own.max_platoon) for share, own, _ in members if own.connected]
    sizes, kinds = _platoon_sizes(connected), []
    for share, own, body in members:
        joins = sizes[np.arange(1, len(sizes) + 1) < own.max_platoon].sum()
        linked = float(joins) if own.connected else 0.0
        for link, part in ((True, linked), (False, 1.0 - linked)):
            if part > 1e-9:
                kinds.append(
                    Kind(
                        share * part, gap_curve(own, body, link, limit, scenario.step), body.length
                    )
                )
    return kinds


def _platoon_sizes(connected: Sequence[tuple[float, float]]) -> Array:
    """The chance that a vehicle is the first, second, … of a platoon, in a random order.

    `connected` has the share and the `max_platoon` of each kind. The last entry is for all places
    beyond the largest limit.
    """
    total = sum(share for share, _ in connected)
    longest = min(int(max((n for _, n in connected if n < np.inf), default=1)), 1000)
    going_on = [sum(s for s, most in connected if most > n) for n in range(1, longest + 1)]
    weights = np.cumprod([1.0, *going_on])
    if going_on[-1] > 1 - 1e-9:  # one endless platoon
        return np.append(np.zeros(longest), 1.0)
    weights[-1] /= 1.0 - going_on[-1]
    return total * weights / weights.sum()


def _open_speeds(
    scenario: Scenario, kinds: Sequence[Kind], limit: float, length: float
) -> tuple[float, float]:
    """The mean desired speed, and that of the slowest driver who holds up a full lane.

    A driver holds up as many vehicles as would stand on the road in a jam, before it leaves.
    """
    assert scenario.humans is not None
    factors = np.array(list(map(scenario.humans.speed_factor, _LOTS)))
    speeds, shares = [], []
    for share, group, body in _shares(scenario):
        wanted = limit * (np.ones(1) if group else factors)
        law = group.law if group else None
        own = getattr(law, "max_speed", np.inf)
        if group and law and not law.follows and group.reference_speed is not None:
            own = min(own, group.reference_speed)
        speeds += np.minimum(wanted, min(body.max_speed, own)).tolist()
        shares += [share / len(wanted)] * len(wanted)
    order = np.argsort(speeds)
    speeds, shares = np.array(speeds)[order], np.array(shares)[order]
    count = length / float(_spacing(kinds, np.zeros(1))[0])
    all_faster = np.clip(1.0 - np.cumsum(np.append(0.0, shares)), 0.0, 1.0) ** count
    return float(shares @ speeds), float(-np.diff(all_faster) @ speeds)
