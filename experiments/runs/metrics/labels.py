"""How metrics and scenario keys are named for people."""

from collections.abc import Mapping

import pandas as pd

#: Label, unit and the factor from the stored value.
LABELS: dict[str, tuple[str, str, float]] = {
    "mean_speed": ("Mean speed", "m/s", 1),
    "sigma_a": ("Driving stability σ̄a · 100", "1/s", 100),
    "sumo_fuel_g_per_km": ("Fuel, by SUMO's emission classes", "g/km", 1),
    "sumo_co2_g_per_km": ("CO₂, by SUMO's emission classes", "g/km", 1),
    "sumo_nox_mg_per_km": ("NOx, by SUMO's emission classes", "mg/km", 1),
    "sumo_electricity_wh_per_km": ("Electricity, by SUMO's emission classes", "Wh/km", 1),
    "fuel_l_per_km": ("Fuel, as VT-Micro's light car", "L/km", 1),
    "hc_g_per_km": ("HC, as VT-Micro's light car", "g/km", 1),
    "co_g_per_km": ("CO, as VT-Micro's light car", "g/km", 1),
    "nox_g_per_km": ("NOx, as VT-Micro's light car", "g/km", 1),
    "clamped_share": ("Samples clamped for VT-Micro", "%", 100),
    "min_gap": ("Smallest gap", "m", 1),
    "max_gap_error": ("Largest gap error", "m", 1),
    "min_ttc": ("Smallest time to collision", "s", 1),
    "min_acceleration": ("Hardest braking", "m/s²", 1),
    "max_acceleration": ("Hardest acceleration", "m/s²", 1),
    "rms_jerk": ("RMS jerk", "m/s³", 1),
    "max_jerk": ("Largest jerk", "m/s³", 1),
    "max_amplification": ("Largest amplification", "", 1),
    "throughput": ("Throughput", "veh/h", 1),
    "mean_travel_time": ("Mean travel time", "s", 1),
    "mean_delay": ("Mean delay, with the wait to enter", "s", 1),
    "mean_time_loss": ("Mean time loss on the road", "s", 1),
    "mean_time_at_rest": ("Mean time at rest", "s", 1),
    "follow_share": ("Time under the law", "%", 100),
    "fallback_share": ("Time under the law, without a full V2V link", "%", 100),
    "cruise_share": ("Time in cruise mode", "%", 100),
    "guard_share": ("Time under the distance guard", "%", 100),
    "saturated_share": ("Time at an acceleration limit", "%", 100),
    "envelope_share": ("Time overruled by the safety envelope", "%", 100),
    "held_share": ("Time held at rest by SUMO", "%", 100),
    "collisions": ("Colliding pairs", "", 1),
    "teleports": ("Teleports", "", 1),
    "rsu_commands": ("Commands from roadside units", "", 1),
    "vehicles": ("Vehicles", "", 1),
    "controlled_vehicles": ("Vehicles under a controller", "", 1),
    "arrived_vehicles": ("Vehicles that arrived", "", 1),
    "removed_vehicles": ("Vehicles that SUMO removed", "", 1),
    "waiting_vehicles": ("Vehicles still waiting to enter", "", 1),
    "spillback_share": ("Vehicles that entered into a queue", "%", 100),
    "discarded_vehicles": ("Vehicles discarded before entering", "", 1),
    "stalled_vehicles": ("Vehicles at rest without a cause", "", 1),
}


def labelled(name: str, value: float | None) -> tuple[str, float | None, str]:
    """Label, value in the label's unit, and that unit."""
    label, unit, factor = LABELS[name]
    return label, None if value is None else value * factor, unit


def heading(name: str, labels: Mapping[str, tuple[str, str, float]] = LABELS) -> str:
    """A measure's label with its unit."""
    label, unit, _ = labels[name]
    return f"{label} ({unit})" if unit else label


def metrics_table(runs: Mapping[str, Mapping[str, float | None]]) -> pd.DataFrame:
    """A row for each metric that some run has, and a column for each run."""
    values = [
        [label, *(labelled(name, run.get(name))[1] for run in runs.values()), unit]
        for name, (label, unit, _) in LABELS.items()
        if any(run.get(name) is not None for run in runs.values())
    ]
    # As objects, so that counts stay whole numbers.
    return pd.DataFrame(values, columns=["Measure", *runs, "Unit"], dtype=object)
