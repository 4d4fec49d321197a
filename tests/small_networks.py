"""Hand-sized SUMO scenarios, each with one thing in it that a takeover can get wrong."""

from xml.etree import ElementTree

from stringwise.experiments import load_scenario, run
from stringwise.sumo_networks.programs import run_program

RED_FOR_30 = [("r", 30), ("G", 3000)]

_NETWORKS = {}  # most streets are alike, and netconvert is slow to start


def street(
    folder, demand, end, *, speed=14, length=300, phases=(), places="", options=None, edge=""
):
    """Edges a, b and c in a row, as the route r; with `phases`, a signal between a and b."""
    folder.mkdir(parents=True, exist_ok=True)
    kinds = ["priority", "traffic_light" if phases else "priority", "priority", "priority"]
    nodes = [f'<node id="n{i}" x="{i * length}" y="0" type="{k}"/>' for i, k in enumerate(kinds)]
    edges = [
        f'<edge id="{name}" from="n{i}" to="n{i + 1}" speed="{speed}" {edge}/>'
        for i, name in enumerate("abc")
    ]
    if phases:
        plan = "".join(f'<phase state="{state}" duration="{time}"/>' for state, time in phases)
        places += f'<tlLogic id="n1" programID="own" type="static">{plan}</tlLogic>'
    settings = {
        "net-file": "street.net.xml",
        "route-files": "demand.rou.xml",
        "additional-files": "places.add.xml",
        "tripinfo-output": "trips.xml",
        "end": end,
    } | (options or {})
    files = {
        "street.nod.xml": f"<nodes>{''.join(nodes)}</nodes>",
        "street.edg.xml": f"<edges>{''.join(edges)}</edges>",
        "places.add.xml": f"<additional>{places}</additional>",
        "demand.rou.xml": f'<routes><route id="r" edges="a b c"/>{demand}</routes>',
        "street.sumocfg": "<configuration>{}</configuration>".format(
            "".join(f'<{name} value="{value}"/>' for name, value in settings.items())
        ),
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    shape = files["street.nod.xml"], files["street.edg.xml"]
    if shape not in _NETWORKS:
        arguments = ["-n", "street.nod.xml", "-e", "street.edg.xml", "-o", "street.net.xml"]
        run_program("netconvert", arguments, folder)
        _NETWORKS[shape] = (folder / "street.net.xml").read_bytes()
    (folder / "street.net.xml").write_bytes(_NETWORKS[shape])
    return folder / "street.sumocfg"


def flow(attributes="", number=6, *, inside="", begin=0, period=2, speed="max"):
    """Vehicles f.0, f.1, … of the type car."""
    return (
        f'<vType id="car" speedDev="0" {attributes}>{inside}</vType>'
        f'<flow id="f" type="car" route="r" begin="{begin}" period="{period}" number="{number}" '
        f'departSpeed="{speed}"/>'
    )


def pacer(speed):
    return (
        f'<vType id="pacer" maxSpeed="{speed}" sigma="0" speedDev="0"/>'
        '<vehicle id="pacer" type="pacer" route="r" depart="0" departPos="30" departSpeed="max"/>'
    )


def taken_over(config, out, controller="dc-cacc", changes=None, **options):
    scenario = load_scenario(config, changes, controller=controller)
    return run(scenario, out=out, **{"report": False} | options)


def records(file, tag):
    return [element.attrib for element in ElementTree.parse(file).iter(tag)]


def trips(result):
    return {trip["id"]: trip for trip in records(result.folder / "sumo" / "trips.xml", "tripinfo")}


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}
