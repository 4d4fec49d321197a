"""Says what was analysed, wherever that is not what a user would assume."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...controllers.linear.steady import signals_read
from ...controllers.signals import MESSAGE_SIGNALS, is_flag, is_further
from ..scenario import Scenario
from ..scenario.lineup import NETWORK_SPEED
from .linear_model import IDEAL_LINK, LinearModel, sources

_NETWORK = (
    "A network has no one string. This is for two vehicles of each group in a row, at "
    f"{NETWORK_SPEED:g} m/s on a straight lane, whatever the group's share: SUMO's own drivers are "
    "not in it, nor the V2V links that they break."
)
_MERGE = "The capacity is that of the main road without its ramp. Merging takes some of it."
_WAVES = (
    "The capacity is for steady driving. Since these vehicles are not string stable, waves can "
    "keep the flow below it."
)
_SAMPLED = (
    "A held command is taken to act as (1 − e^(−sT)) / (sT), which is true well below "
    "π / T = {:.3g} rad/s. It is rougher for a vehicle without lag, or that reads a held command."
)
_LINK_NEEDS = "A link needs connected = true for a vehicle and for the one ahead."


def notes_on(scenario: Scenario, model: LinearModel) -> list[str]:
    equipment = [car.equipment for car in model.lineup.cars]
    period = max(each.period for each in equipment)
    general = {
        IDEAL_LINK: not scenario.v2v.is_ideal(scenario.step),
        _NETWORK: scenario.is_traffic,
        _WAVES: scenario.demand is not None and not model.string.string_stable,
        _MERGE: scenario.demand is not None and scenario.road.kind == "merge",
        "The string drives at the speed limit: the theory holds only below it.": (
            model.speed >= model.lineup.speed_limit
        ),
        "A lag that changes in time is taken at the middle of its range.": any(
            each.varying_lag for each in equipment
        ),
        "The theory takes the lower level's linearisation as exact.": any(
            each.powertrain for each in equipment
        ),
        "The theory is for the vehicles as they start, before any of the events.": bool(
            scenario.events
        ),
        "The theory leaves the noise out.": any(each.noise for each in equipment),
        _SAMPLED.format(math.pi / (period or 1.0)): period > 0,
        "The string stands still, and cannot reverse as the theory would have it.": not model.speed,
    }
    return [note for note, holds in general.items() if holds] + list(_missing_signals(model))


def _missing_signals(model: LinearModel) -> Iterator[str]:
    cars, ring = model.lineup.cars, model.string.ring
    unlinked, missing, timed = defaultdict(list), defaultdict(list), set()
    gaps = [steady.gap for steady in model.steady]
    for index, (car, steady) in enumerate(zip(cars, model.steady, strict=True)):
        law = car.equipment.controller
        if law is None or not (index or ring or not law.follows):
            continue
        read = signals_read(law, steady)
        timed |= {law.name} if "time" in read else set()
        for name, other in sources(model.lineup, index, steady, gaps).items():
            # A law that asks whether somebody is there is taken to deal with it.
            if other is None and is_further(name) and not any(map(is_flag, read - {"link"})):
                missing[name].append(car.name)
        heads_a_platoon = car.equipment.connected and cars[index - 1].equipment.connected
        if not (steady.link or (heads_a_platoon and index)):
            unlinked[law.name, read].append(car.name)
        if "follower_gap" in read and car is cars[-1] and not ring:
            yield (
                f"{car.name} has nobody behind it, so its follower_gap reads its sensor_range, "
                f"{car.equipment.sensor_range:g} m."
            )
    for name in sorted(timed):
        yield f"'{name}' reads the time, and is analysed as it is at time zero."
    for name, vehicles in missing.items():
        value = "its sensor_range" if name.endswith("gap") else "its own"
        value = "0" if name.endswith(("v2v_acceleration", "command")) else value
        yield f"No vehicle gives {listed(vehicles)} the signal {name}, so it reads {value} there."
    for (name, read), vehicles in unlinked.items():
        if "link" in read:
            effect = f"the fallback of '{name}' was analysed there, not its cooperative law"
        elif messages := [signal for signal in MESSAGE_SIGNALS if signal in read]:
            values = (f"{m} as {'its own speed' if m == 'head_speed' else 0}" for m in messages)
            effect = f"'{name}' reads {' and '.join(values)} there"
        else:
            continue
        yield f"No V2V link reaches {listed(vehicles)}, so {effect}. {_LINK_NEEDS}"


def listed(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) <= 4 else [*names[:2], "…", names[-1]])
