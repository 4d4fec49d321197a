"""Predict, run and chart the controller in helly.py. Results go to results/."""

from helly import Helly

from stringwise.experiments import analyze, chart, run

scenario = {
    "title": "Helly's law behind an oscillating leader",
    "duration": 120,
    "leader": {"speed": 20, "profile": {"kind": "sine", "amplitude": 0.2, "omega": 0.5}},
    "vehicles": [{"controller": Helly(speed_gain=0.4), "count": 3}],
}

print(analyze(scenario))
print(run(scenario).report_path)

stability = chart(
    scenario, "vehicles.0.params.gap_gain=0.05:1.05:9", "vehicles.0.params.speed_gain=0:2:9"
)
print(stability, stability.report_path, sep="\n")
