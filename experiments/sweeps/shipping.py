"""All that a worker needs beside the scenarios, and the fingerprint that identifies a sweep."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..scenario import Scenario
from ..scenario.roads import SumoRoad
from ..storage.summaries import versions
from .grid import Grid
from .laws import essence, loose_classes, pickled, with_helpers
from .networks import CONFIG, network_files


@dataclass(frozen=True)
class Shipment:
    """`places` gives the place among `files` of each path that a scenario names."""

    files: dict[str, bytes]
    places: dict[str, str]
    classes: bytes
    fingerprint: str

    def unpack(self, folder: Path) -> dict[str, str]:
        """Write the files, and return the path that now stands for each of the user's."""
        for name, content in self.files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return {path: str(folder / place) for path, place in self.places.items()}


def ship(grid: Grid) -> Shipment:
    points = grid.valid
    files, places = {}, {}
    for point in points.values():
        if isinstance(point.road, SumoRoad) and (config := point.road.config) not in places:
            folder = f"network{len(places)}"
            files |= {f"{folder}/{k}": v for k, v in network_files(Path(config)).items()}
            places[config] = f"{folder}/{CONFIG}"
        for file in map(Path, point.controller_files):
            if str(file) not in places:
                folder = f"code{len(places)}"
                for part in with_helpers(file):
                    name = part.relative_to(file.parent).as_posix()
                    files[f"{folder}/{name}"] = part.read_bytes()
                places[str(file)] = f"{folder}/{file.name}"
    classes = list(dict.fromkeys(kind for each in points.values() for kind in loose_classes(each)))

    digest = hashlib.sha256()
    contents = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    laws = [(essence(kind), repr(kind.vehicle)) for kind in classes]
    digest.update(json.dumps([grid.axes, grid.seeds, contents, laws, engine_versions()]).encode())
    for number, point in points.items():
        # Whatever a later format means differently, it also spells out.
        tables = relocated(tables_of(point), places) | {"format": 1}
        digest.update(json.dumps([number, tables], default=repr).encode())
    return Shipment(files, places, pickled(classes), digest.hexdigest())


def engine_versions() -> dict[str, str]:
    """The versions that must agree for runs to belong in one table."""
    return {name: number for name, number in versions().items() if name in ("stringwise", "sumo")}


def tables_of(scenario: Scenario) -> dict[str, Any]:
    return scenario.model_dump(exclude_none=True)


def relocated(tables: dict[str, Any], paths: dict[str, str]) -> dict[str, Any]:
    road, files = tables["road"], tables["controller_files"]
    if "config" in road:
        road = road | {"config": paths.get(road["config"], road["config"])}
    return tables | {"road": road, "controller_files": [paths.get(file, file) for file in files]}
