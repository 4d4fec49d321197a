"""Says what was analysed, wherever that is not what a user would assume."""

import math
from collections import defaultdict
from collections.abc import Iterator

from ...controllers.linear.steady import signals_read
from ...controllers.notes import Note, note
from ...controllers.signals import MESSAGE_SIGNALS, is_flag, is_further
from ...coupling.dynamics.equipment import Equipment
from ..scenario import Scenario
from ..scenario.lineup import NETWORK_SPEED
from .linear_model import LinearModel, sources


def notes_on(scenario: Scenario, model: LinearModel) -> list[Note]:
    equipment = [car.equipment for car in model.lineup.cars]
    period = max(each.period for each in equipment)
    general = [
        (note("analysis.link"), not scenario.v2v.is_regular),
        (note("analysis.network", speed=NETWORK_SPEED), scenario.is_traffic),
        (note("analysis.waves"), scenario.demand and not model.string.string_stable),
        (note("analysis.merge"), scenario.demand and scenario.road.kind == "merge"),
        (note("analysis.speed-limit"), model.speed >= model.lineup.speed_limit),
        (note("analysis.varying-lag"), any(each.varying_lag for each in equipment)),
        (note("analysis.powertrain"), any(map(misjudges_drag, equipment))),
        (note("analysis.events"), scenario.events),
        (note("analysis.noise"), any(each.noise for each in equipment)),
        (note("analysis.sampled", omega=math.pi / (period or 1.0)), period),
        (note("analysis.at-rest"), not model.speed),
    ]
    return [each for each, holds in general if holds] + list(_missing_signals(model))


def misjudges_drag(equipment: Equipment) -> bool:
    """Whether its lower level leaves a steady force, which the theory does not have."""
    model = equipment.powertrain
    believed = model and (model.believed_drag, model.believed_resistance)
    return bool(model and believed != (model.drag, model.resistance))


def _missing_signals(model: LinearModel) -> Iterator[Note]:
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
            yield note("analysis.no-follower", vehicle=car.name, range=car.equipment.sensor_range)
    for name in sorted(timed):
        yield note("analysis.reads-time", law=name)
    for name, vehicles in missing.items():
        value = "its sensor_range" if name.endswith("gap") else "its own"
        value = "0" if name.endswith(("v2v_acceleration", "command")) else value
        yield note("analysis.missing-signal", vehicles=vehicles, signal=name, value=value)
    for (name, read), vehicles in unlinked.items():
        if "link" in read:
            yield note("analysis.fallback", vehicles=vehicles, law=name)
        elif messages := [signal for signal in MESSAGE_SIGNALS if signal in read]:
            readings = [f"{m} as {'its own speed' if m == 'head_speed' else 0}" for m in messages]
            yield note("analysis.no-messages", vehicles=vehicles, law=name, readings=readings)
