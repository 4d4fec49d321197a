"""Puts a scenario's roadside units beside its road."""

from typing import Any

import numpy as np

from ...controllers.errors import suggest
from ...controllers.roadside.tracking import detectable_swing
from ...controllers.roadside.unit import Rules
from ...coupling.coverage import AreaCoverage, Coverage, TrackCoverage
from ...coupling.roadside import Installation
from ...coupling.sumo.landmarks import Landmarks
from .infrastructure import Rsu
from .layout import Layout
from .model import Scenario

_VERGE = 6.0  # m to the left of an open road


def install_on_track(scenario: Scenario, layout: Layout, track: int) -> list[Installation]:
    def coverage(unit: Rsu) -> Coverage:
        centre = layout.origin + (unit.position or 0.0)
        return TrackCoverage(track, centre, unit.range, layout.lineup.circumference)

    return [_install(scenario, n, coverage(unit)) for n, unit in enumerate(scenario.units)]


def install_on_network(scenario: Scenario, sumo: Any) -> list[Installation]:
    landmarks = Landmarks(sumo)

    def coverage(number: int, unit: Rsu) -> Coverage:
        if road := scenario.open_road:
            position = road.length / 2 if unit.position is None else unit.position
            return AreaCoverage((position, _VERGE), unit.range or road.length)
        centre = (unit.x or 0.0, unit.y or 0.0)
        for kind, name in (("edge", unit.edge), ("junction", unit.junction)):
            if name is not None:
                if name not in (known := landmarks.names(kind)):
                    key = f"rsu.{number}" if isinstance(scenario.rsu, list) else "rsu"
                    problem = f"the network has no {kind} '{name}'. {suggest(name, known)}"
                    raise scenario.error(f"{key}.{kind}", problem)
                centre = landmarks.centre(kind, name)
        return AreaCoverage(centre, unit.range or np.inf)

    return [_install(scenario, n, coverage(n, unit)) for n, unit in enumerate(scenario.units)]


def _install(scenario: Scenario, number: int, coverage: Coverage) -> Installation:
    unit = scenario.units[number]
    rules = Rules(
        swing=detectable_swing(unit.threshold, unit.speed_noise),
        estimates=unit.knowledge == "estimated",
        assume_hardware=unit.assume_hardware,
        fixed=unit.command.model_dump(exclude_none=True) if unit.command else None,
    )
    noise = unit.speed_noise, unit.gap_noise
    return Installation(
        coverage, rules, unit.policy, unit.delay, *noise, unit.outages, (scenario.seed, number)
    )
