"""Small networks made with SUMO's own generator, each with signals, trucks, stops and parking."""

import random
from xml.etree.ElementTree import Element

import sumolib

from stringwise.sumo_networks.programs import run_program
from stringwise.sumo_networks.xml_files import add, write, write_config

VARIANTS = {
    "sublanes": ([], {"lateral-resolution": 0.8}),
    "lefthand": (["--lefthand"], {"begin": 3600}),
}


def generate(folder, variant):
    """A 3 × 3 grid of two-lane streets, whose inner crossing has signals."""
    net_options, sumo_options = VARIANTS[variant]
    folder.mkdir(parents=True, exist_ok=True)
    grid = "--grid --grid.number 3 --grid.length 180 --grid.attach-length 120 -L 2 --tls.set B1,A1"
    run_program("netgenerate", [*grid.split(), "-o", "grid.net.xml.gz", *net_options], folder)
    network = sumolib.net.readNet(str(folder / "grid.net.xml.gz"))
    entries = sorted(e.getID() for e in network.getEdges() if e.getID()[0].islower())
    exits = sorted(e.getID() for e in network.getEdges() if e.getToNode().getID()[0].islower())

    places = Element("additional")
    add(places, "busStop", id="stop", lane="A1B1_0", startPos=60, endPos=80)
    add(places, "parkingArea", id="park", lane="B1C1_0", startPos=50, endPos=90, roadsideCapacity=5)
    add(places, "variableSpeedSign", id="works", lanes="B0B1_0 B0B1_1").append(
        Element("step", time="0", speed="6")
    )
    write(places, folder / "places.add.xml")

    routes, lots, begin = Element("routes"), random.Random(1), sumo_options.get("begin", 0)
    add(routes, "vType", id="car")
    add(routes, "vType", id="truck", vClass="truck")
    add(routes, "vType", id="bus", vClass="bus")
    add(routes, "vType", id="bike", vClass="bicycle")
    for number in range(400):
        vtype = {5: "bus", 11: "truck", 17: "bike"}.get(number % 20, "car")
        ends = {"from_": lots.choice(entries), "to": lots.choice(exits)}
        start = {"depart": begin + 1.5 * number, "departLane": "best"}
        trip = add(routes, "trip", id=f"{vtype}{number}", type=vtype, **start, **ends)
        if vtype == "bus":
            add(trip, "stop", busStop="stop", duration=10)
        elif number % 20 == 2:
            add(trip, "stop", parkingArea="park", duration=20)
    write(routes, folder / "trips.rou.xml")
    files = {
        "net-file": "grid.net.xml.gz",
        "route-files": "trips.rou.xml",
        "additional-files": "places.add.xml",
    }
    return write_config(files | sumo_options, folder / "run.sumocfg")
