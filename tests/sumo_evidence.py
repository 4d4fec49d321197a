"""Judges a run on a user's network by SUMO's own outputs, not by what Stringwise recorded."""

import re
from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from xml.etree import ElementTree

import sumolib

from stringwise.experiments import RunResult, load_scenario, run


@dataclass(frozen=True)
class Audit:
    result: RunResult
    collisions: int
    controlled_collisions: int
    teleports: int
    stops: int
    skipped_stops: int
    signals_passed: int
    red_lights: int  # crossed by a controlled vehicle, or where SUMO had to pin one to the line
    others_caught_by_red: int  # SUMO's own drivers, as where a signal has no yellow phase


def audited_run(scenario, folder, model=None):
    """`model` is the car-following model of the types that name none."""
    scenario = load_scenario(scenario)
    folder.mkdir(parents=True, exist_ok=True)
    outputs = {
        name: folder / f"{name}.xml" for name in ("statistic", "collision", "stop", "vehroute")
    }
    options = [item for name, path in outputs.items() for item in (f"--{name}-output", str(path))]
    options += ["--vehroute-output.exit-times", "--vehroute-output.write-unfinished"]
    options += ["--vehroute-output.last-route", "--no-warnings", "false"]
    options += ["--default.carfollowmodel", model] if model else []
    config, network = _with_signal_log(scenario.road.config, folder)
    result = run(
        scenario.changed({"road.config": str(config)}),
        out=folder / "run",
        report=False,
        sumo_options=options,
    )
    controlled = set(result.vehicles.query("controller != 'sumo'").index)
    crashes = [
        {crash.get("collider"), crash.get("victim")}
        for crash in ElementTree.parse(outputs["collision"]).iter("collision")
    ]
    log = (result.folder / "sumo" / "console.log").read_text(encoding="utf-8")
    states = _signals_passed(network, outputs["vehroute"], result, controlled)
    caught = re.findall(r"Vehicle '(.*)' performs emergency stop .* red traffic light", log)
    ours_caught = sum(vehicle in controlled for vehicle in caught)
    return Audit(
        result,
        collisions=len(crashes),
        controlled_collisions=sum(bool(pair & controlled) for pair in crashes),
        teleports=int(ElementTree.parse(outputs["statistic"]).find("teleports").get("total")),
        stops=len(ElementTree.parse(outputs["stop"]).findall("stopinfo")),
        skipped_stops=log.count("skips stop"),
        signals_passed=len(states),
        red_lights=sum(state <= set("ru") for state in states) + ours_caught,
        others_caught_by_red=len(caught) - ours_caught,
    )


def _with_signal_log(config, folder):
    """A copy of the configuration that also logs every change of every signal."""
    tree, origin = ElementTree.parse(config), Path(config).parent
    for element in tree.iter():
        if element.tag.endswith(("-file", "-files")):
            files = (str(origin / item.strip()) for item in element.get("value").split(","))
            element.set("value", ",".join(files))
    network = sumolib.net.readNet(tree.find(".//net-file").get("value"))
    log = folder / "log.add.xml"
    log.write_text(
        '<additional><timedEvent type="SaveTLSSwitchStates" dest="signals.xml"/></additional>'
    )
    additional = tree.find(".//additional-files")
    if additional is None:
        ElementTree.SubElement(tree.getroot(), "additional-files", value=str(log))
    else:
        additional.set("value", f"{additional.get('value')},{log}")
    tree.write(folder / "logged.sumocfg")
    return folder / "logged.sumocfg", network


def _signals_passed(network, routes, result, controlled):
    """For each stop line that a controlled vehicle crossed, the signal's states for that turn."""
    switches = defaultdict(list)
    if not network.getTrafficLights():
        return []
    for change in ElementTree.parse(result.folder / "sumo" / "signals.xml").iter("tlsState"):
        switches[change.get("id")].append((float(change.get("time")), change.get("state")))
    teleported = set(result.events.query("event == 'teleport'").vehicle)
    passed = []
    for vehicle in ElementTree.parse(routes).iter("vehicle"):
        if vehicle.get("id") not in controlled - teleported:
            continue
        route = vehicle.find(".//route")
        turns = pairwise(map(network.getEdge, route.get("edges").split()))
        for (start, end), time in zip(
            turns, map(float, route.get("exitTimes").split()), strict=False
        ):
            links = [link for link in start.getConnections(end) if link.getTLSID()]
            if links and time >= 0:
                history = switches[links[0].getTLSID()]
                state = history[bisect_right(history, (time, "~")) - 1][1]
                passed.append({state[link.getTLLinkIndex()] for link in links})
    return passed
