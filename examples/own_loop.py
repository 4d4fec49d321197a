"""Attach DC-CACC to your own TraCI loop, here on a motorway junction that ships with SUMO."""

import traci

from stringwise.coupling import attach
from stringwise.sumo_networks import sumo_home

config = sumo_home() / "tools" / "game" / "A10KW.sumocfg"
options = ["--step-length", "0.1", "--step-method.ballistic", "--verbose", "false"]
# The configuration's additional files would write their outputs into SUMO's own folder.
options += ["--additional-files", str(config.parent / "A10KW" / "osm.poly.xml")]
traci.start([str(sumo_home() / "bin" / "sumo"), "-c", str(config), *options])

with attach(traci, controller="dc-cacc", share=0.3) as fleet:
    while traci.simulation.getTime() < 30:
        traci.simulationStep()
        if traci.simulation.getTime() == 20:
            for vehicle in fleet.controlled:
                fleet.retune(vehicle, time_gap=0.9)
traci.close()

frame = fleet.trajectories()
print(frame.groupby("mode").speed.agg(["count", "mean"]))
