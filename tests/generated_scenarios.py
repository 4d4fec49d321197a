"""Generated scenarios, each run by plain SUMO and under takeover, and what differs that must not.

benchmarks/differential.py runs many of them.
"""

import random
import shutil
from collections import Counter
from statistics import fmean
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from stringwise.controllers import StringwiseError, lookup
from stringwise.experiments import run
from stringwise.sumo_networks.programs import run_program
from stringwise.sumo_networks.xml_files import add, write, write_config

MODELS = (
    *("Krauss", "KraussOrig1", "KraussPS", "KraussX", "IDM", "IDMM", "EIDM", "SmartSK", "Daniel1"),
    *("PWagner2009", "BKerner", "Wiedemann", "W99", "ACC", "CACC", "CC"),
)
JUNCTIONS = (
    "traffic_light",
    "priority",
    "right_before_left",
    "allway_stop",
    "zipper",
    "ramp",
    "priority_stop",
)
LAWS = ("dc-cacc", "dc-cacc", "cacc", "adaptive-acc", "guided-av", "sumo-acc")
DRIVER_ATTRIBUTES = {
    "startupDelay": (0.5, 1.5),
    "tau": (0.8, 1.8),
    "sigma": (0, 0.9),
    "minGap": (1.5, 4),
    "actionStepLength": (0.3, 0.6),
    "speedDev": (0, 0.15),
    "emergencyDecel": (4, 7),
    "impatience": (0.3, 1),
    "jmSigmaMinor": (0.2, 0.9),
    "lcAssertive": (0.7, 2),
    "lcCooperative": (0, 0.5),
}
DEVICES = ("ssm", "rerouting", "emissions", "battery", "driverstate", "glosa", "fcd")

_PROBE_SPEED, _PROBE_TIME = 10.0, 90.0
_LONGEST = 900  # s


def generate(folder, seed):
    """A main road with a side road, and apart from them a lane where one car follows another.

    Returns the groups that take it over.
    """
    lots = random.Random(seed)
    folder.mkdir(parents=True)
    sublanes = lots.random() < 0.3
    side_exit = _network(folder, lots, JUNCTIONS[seed % len(JUNCTIONS)], sublanes)
    places, routes = Element("additional"), Element("routes")
    car = add(routes, "vType", id="car", carFollowModel=MODELS[seed % len(MODELS)], lanesCount=3)
    for name in lots.sample(sorted(DRIVER_ATTRIBUTES), lots.randint(0, 4)):
        car.set(name, str(lots.choice(DRIVER_ATTRIBUTES[name])))
    for device in lots.sample(DEVICES, lots.randint(0, 2)):
        add(car, "param", key=f"has.{device}.device", value="true")
        if device == "ssm" and lots.random() < 0.5:
            add(car, "param", key="device.ssm.file", value="earlier.xml")
    (folder / "earlier.xml").write_text("an earlier result")
    add(routes, "vType", id="truck", vClass="truck")
    add(routes, "vType", id="bus", vClass="bus", mass=18000)
    add(routes, "vType", id="bike", vClass="bicycle", latAlignment="right")
    add(routes, "vType", id="pacer", maxSpeed=_PROBE_SPEED, sigma=0, speedDev=0)

    def trip(name, vtype, start, end, depart, **more):
        return add(routes, "trip", id=name, type=vtype, from_=start, to=end, depart=depart, **more)

    trip("probe.pacer", "pacer", "probe", "probe", 0, departPos=25, departSpeed="max")
    trip("probe.car", "car", "probe", "probe", 0, speedFactor=1)
    if sublanes:
        trip("bike", "bike", "main", "exit", 0, departPosLat="right")
    if lots.random() < 0.5:
        for name, edge in (("first", "main"), ("second", "exit")):
            add(
                places,
                "busStop",
                id=name,
                lane=f"{edge}_0",
                startPos=60,
                endPos=85,
                personCapacity=30,
            )
        riders = add(routes, "personFlow", id="rider", begin=0, number=12, period=0.1, departPos=70)
        add(riders, "ride", from_="main", busStop="second", lines="L")
        bus = trip("bus", "bus", "main", "exit", 2, line="L")
        for name in ("first", "second"):
            add(bus, "stop", busStop=name, duration=8)
    if lots.random() < 0.3:
        add(
            places,
            "parkingArea",
            id="park",
            lane="exit_0",
            startPos=110,
            endPos=140,
            roadsideCapacity=3,
        )
        add(trip("parker", "car", "main", "exit", 3), "stop", parkingArea="park", duration=25)
    for name, vtype, start, end, number in (
        ("through", "car", "main", "exit", lots.randint(6, 14)),
        ("side", "car", "side", lots.choice(["exit", side_exit]), lots.randint(2, 6)),
        ("truck", "truck", "main", "exit", lots.randint(0, 2)),
    ):
        speed, period = lots.choice(["max", "desired", "0"]), lots.uniform(1.2, 4)
        flow = {"begin": 4, "number": number, "period": f"{period:.1f}", "departSpeed": speed}
        add(routes, "flow", id=name, type=vtype, from_=start, to=end, departLane="best", **flow)
    add(places, "edgeData", id="cars", vTypes="car", edges="main side", file="cars.xml")
    if lots.random() < 0.2:
        add(places, "vType", id="zone", carFollowModel="IDM")
        calibrator = add(places, "calibrator", id="zone", edge="exit", pos=5, vTypes="car")
        add(calibrator, "flow", begin=0, end=_LONGEST, type="zone")

    options = {
        "net-file": "roads.net.xml",
        "route-files": write(routes, folder / "demand.rou.xml").name,
        "additional-files": write(places, folder / "places.add.xml").name,
        "step-length": 0.1,
        "step-method.ballistic": "true",
        "collision.mingap-factor": 0,
        "seed": seed,
        "tripinfo-output": "trips.xml",
        "stop-output": "stops.xml",
        "collision-output": "collisions.xml",
        "statistic-output": "totals.xml",
    }
    write_config(
        options | ({"lateral-resolution": 0.4} if sublanes else {}), folder / "run.sumocfg"
    )
    law = lots.choice(LAWS)
    return [
        {"controller": law if law in ("cacc", "adaptive-acc") else "dc-cacc", "ids": "probe.*"},
        {"controller": law, "share": lots.choice([0.5, 1.0, 1.0])},
    ]


def _network(folder, lots, junction, sublanes):
    """Returns the edge by which the side road can leave."""
    lanes, speed = lots.choice([1, 2]), lots.choice([14, 20, 28])
    merges = junction in ("zipper", "ramp")
    nodes, edges = Element("nodes"), Element("edges")
    kind = "priority" if junction == "ramp" else junction
    add(nodes, "node", id="centre", x=0, y=0, type=kind)
    points = {"west": (-250, 0), "east": (400, 0), "south": (-200, -60) if merges else (0, -200)}
    for name, (x, y) in (points | {"north": (0, 150), "a": (0, 500), "b": (1100, 500)}).items():
        add(nodes, "node", id=name, x=x, y=y)

    def edge(name, start, end, lanes=1, priority=1):
        shape = {"numLanes": lanes, "speed": speed, "width": 4.5 if sublanes else 3.2}
        add(edges, "edge", id=name, from_=start, to=end, priority=priority, **shape)

    edge("main", "west", "centre", lanes, 2)
    edge("side", "south", "centre")
    edge("probe", "a", "b")
    if junction == "ramp":
        add(nodes, "node", id="drop", x=180, y=0)
        edge("merge", "centre", "drop", lanes + 1, 2)
    edge("exit", "drop" if junction == "ramp" else "centre", "east", lanes, 2)
    if not merges:
        edge("away", "centre", "north")
    files = [write(nodes, folder / "roads.nod.xml"), write(edges, folder / "roads.edg.xml")]
    arguments = ["-n", files[0].name, "-e", files[1].name, "-o", "roads.net.xml"]
    if junction == "ramp":
        links = Element("connections")
        for lane in range(lanes):
            add(links, "connection", from_="merge", to="exit", fromLane=lane + 1, toLane=lane)
        arguments += ["-x", write(links, folder / "roads.con.xml").name]
    signals = ["--tls.cycle.time", "50", "--tls.default-type", lots.choice(["static", "actuated"])]
    run_program("netconvert", [*arguments, *signals], folder)
    return "exit" if merges else "away"


def differences(folder, seed):
    """Each check that fails, with its evidence.

    Some of SUMO's models jam or crash by themselves, and then the takeover must do no worse.
    """
    given, plain = folder / "given", folder / "plain"
    groups = generate(given, seed)
    shutil.copytree(given, plain)
    run_program("sumo", ["-c", "run.sumocfg", "--end", str(_LONGEST)], plain)
    usual, before = _Outputs(plain), _contents(given)
    scenario = {
        "duration": round(1.3 * max(_PROBE_TIME, *usual.arrivals.values()) + 60),
        "road": {"config": str(given / "run.sumocfg")},
        "vehicles": groups,
    }
    try:
        result = run(scenario, out=folder / "taken", report=False)
    except StringwiseError as error:
        return {"runs": str(error)}
    taken, vehicles = _Outputs(result.folder / "sumo"), result.vehicles
    ours = vehicles[~vehicles.controller.str.startswith("sumo")]
    limits = {"car": _hardest_braking(given), "zone": 9.0, "truck": 7.0, "bus": 7.0, "pacer": 9.0}
    limit = [
        max(limits.get(usual.types.get(v), 9.0), limits["car"] * (v[0] in "ts")) for v in ours.index
    ]
    law = lookup(groups[0]["controller"])()
    probe = result.trajectories(["probe.car"]).set_index("time")
    gap = probe.gap.get(_PROBE_TIME, float("nan")) / (law.standstill + law.time_gap * _PROBE_SPEED)
    both = usual.arrivals.keys() & taken.arrivals.keys()
    times = [fmean(side.arrivals[v] for v in both) if both else 0 for side in (usual, taken)]
    same_types = {
        v for v in both if taken.types[v] in (usual.types[v], usual.types[v].split("@")[0])
    }
    colliders = [vehicle for vehicle in taken.colliders if vehicle in ours.index]
    found = {
        "arrivals": len(taken.arrivals) < len(usual.arrivals)
        and sorted(usual.arrivals.keys() - both),
        "progress": not usual.stuck and times[1] > 1.25 * times[0] + 10 and times,
        "standstill": list(result.events.query("event == 'standstill'").detail),
        "stuck": taken.stuck > usual.stuck and taken.stuck,
        "collisions": len(colliders) > len(usual.colliders) and colliders,
        "gap": not abs(gap - 1) < 0.01 and f"{gap:.3f} of the law's",
        "braking": dict(ours.min_acceleration[-ours.min_acceleration - 1e-6 > limit]),
        "stops and riders": (usual.stops - taken.stops) and (usual.stops, taken.stops),
        "types": {taken.types[v] for v in both - same_types},
        "detectors": taken.cars_seen < usual.cars_seen and (usual.cars_seen, taken.cars_seen),
        "input folder": _contents(given) != before and "written to",
    }
    return {check: evidence for check, evidence in found.items() if evidence}


def _hardest_braking(folder):
    car = ElementTree.parse(folder / "demand.rou.xml").find("vType[@id='car']")
    return max(float(car.get("emergencyDecel", 9.0)), 4.5)


def _contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


class _Outputs:
    def __init__(self, folder):
        def elements(name, tag):
            return list(ElementTree.parse(folder / f"{name}.xml").iter(tag))

        trips = [trip for trip in elements("trips", "tripinfo") if not trip.get("vaporized")]
        self.arrivals = {trip.get("id"): float(trip.get("arrival")) for trip in trips}
        self.types = {trip.get("id"): trip.get("vType") for trip in trips}
        facts = ("id", "busStop", "parkingArea", "loadedPersons", "unloadedPersons")
        self.stops = Counter(tuple(map(stop.get, facts)) for stop in elements("stops", "stopinfo"))
        self.colliders = [crash.get("collider") for crash in elements("collisions", "collision")]
        (teleports,) = elements("totals", "teleports")
        self.stuck = sum(int(teleports.get(cause)) for cause in ("jam", "yield", "wrongLane"))
        self.cars_seen = sum(int(edge.get("departed")) for edge in elements("cars", "edge"))
