"""Turns roads and their vehicles into the files of one SUMO simulation."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from xml.etree.ElementTree import Element

from ..controllers import SumoModel
from .programs import run_program
from .roads import Place, Road
from .stand_ins import ENVELOPE_HEADWAY, StandIn
from .xml_files import add, write, write_config


@dataclass(frozen=True)
class Departure:
    """A vehicle on the road when SUMO starts. Without a `place` it is inserted later."""

    name: str
    length: float
    speed: float
    place: Place | None


@dataclass(frozen=True)
class Site:
    """One road with its vehicles. `prefix` keeps its ids apart from those of other sites."""

    road: Road
    departures: Sequence[Departure]
    prefix: str = ""


def vehicle_type(length: float) -> str:
    return f"car_{length!r}"


def build(
    sites: Sequence[Site], folder: Path, step: float, seed: int, models: Sequence[SumoModel] = ()
) -> Path:
    """Write network, routes and configuration into `folder`. Returns the .sumocfg file."""
    folder.mkdir(parents=True, exist_ok=True)
    _build_network(sites, folder)
    write(_routes(sites, models, step), folder / "vehicles.rou.xml")
    options = {
        "net-file": "road.net.xml",
        "route-files": "vehicles.rou.xml",
        "step-length": step,
        "step-method.ballistic": "true",
        "seed": seed,
        "precision": 6,
        # Platoons run closer than SUMO would insert them, and only contact is a collision.
        "insertion-checks": "none",
        "eager-insert": "true",
        "collision.mingap-factor": 0,
        "collision.action": "warn",
        "time-to-teleport": -1,
        "xml-validation": "never",
    }
    return write_config(options, folder / "run.sumocfg")


def _build_network(sites: Sequence[Site], folder: Path) -> None:
    nodes, edges, connections = Element("nodes"), Element("edges"), Element("connections")
    top = 0.0
    for site in sites:
        prefix, corners = site.prefix, {}
        for edge in site.road.edges():
            shape = [(x, y + top) for x, y in edge.shape]
            corners = {edge.start: shape[0], edge.end: shape[-1]} | corners
            add(
                edges,
                "edge",
                id=prefix + edge.name,
                from_=prefix + edge.start,
                to=prefix + edge.end,
                numLanes=edge.lanes,
                speed=site.road.speed_limit,
                length=edge.length,
                shape=" ".join(f"{x:.3f},{y:.3f}" for x, y in shape),
            )
        for name, (x, y) in corners.items():
            add(nodes, "node", id=prefix + name, x=f"{x:.3f}", y=f"{y:.3f}", radius=0)
        for start, start_lane, end, end_lane in site.road.connections:
            add(
                connections,
                "connection",
                from_=prefix + start,
                to=prefix + end,
                fromLane=start_lane,
                toLane=end_lane,
                pass_="true",
            )
        top -= site.road.height
    parts = {"road.nod.xml": nodes, "road.edg.xml": edges, "road.con.xml": connections}
    for name, root in parts.items():
        write(root, folder / name)
    sources = tuple((name, (folder / name).read_bytes()) for name in parts)
    (folder / "road.net.xml").write_bytes(_converted(sources))


@lru_cache(maxsize=32)
def _converted(sources: tuple[tuple[str, bytes], ...]) -> bytes:
    """Starting netconvert takes longer than a short run, and roads recur from run to run."""
    arguments = (
        "-n road.nod.xml -e road.edg.xml -x road.con.xml -o road.net.xml --no-internal-links "
        "--no-turnarounds --offset.disable-normalization --precision 9 --xml-validation never"
    )
    with tempfile.TemporaryDirectory(prefix="stringwise-") as folder:
        for name, content in sources:
            Path(folder, name).write_bytes(content)
        run_program("netconvert", arguments.split(), Path(folder))
        return Path(folder, "road.net.xml").read_bytes()


def _routes(sites: Sequence[Site], models: Sequence[SumoModel], step: float) -> Element:
    root = Element("routes")
    stand_ins = {stand_in.mark: stand_in for stand_in in map(StandIn.of_model, models)}
    for length in sorted({car.length for site in sites for car in site.departures}):
        # The type below has the limits of a bare vehicle, which are not a driver's.
        body = Element("vType", id=vehicle_type(length), length=str(length), speedDev="0")
        root.extend(stand_in.put_into(body) for stand_in in stand_ins.values())
        add(
            root,
            "vType",
            id=vehicle_type(length),
            length=length,
            minGap=0.5,
            maxSpeed=200,
            accel=5,
            decel=9,
            emergencyDecel=9,
            tau=max(ENVELOPE_HEADWAY, step),
            sigma=0,
            speedDev=0,
        )
    routes: dict[tuple[str, tuple[str, ...]], str] = {}
    for site in sites:
        for car in site.departures:
            if car.place is None:
                continue
            key = (site.prefix, car.place.route)
            if key not in routes:
                routes[key] = f"{site.prefix}from_{car.place.route[0]}"
                edges = " ".join(site.prefix + edge for edge in car.place.route)
                add(root, "route", id=routes[key], edges=edges)
            add(
                root,
                "vehicle",
                id=site.prefix + car.name,
                type=vehicle_type(car.length),
                route=routes[key],
                depart=0,
                departLane=car.place.lane,
                departPos=car.place.offset,
                departSpeed=car.speed,
            )
    return root
