"""How the report and the terminal show a fitted law."""

from ....controllers.estimation.acc_fit import AccEstimate

HEADINGS = {
    "ks": "ks (1/s²)",
    "kv": "kv (1/s)",
    "time_gap": "Time gap (s)",
    "standstill": "Standstill (m)",
    "sensor_delay": "Delay (s)",
    "actuator_lag": "Lag (s)",
}
_DECIMALS = {"ks": 3, "standstill": 1}


def with_error(estimate: AccEstimate, name: str) -> str:
    """Marked with ? if the data do not identify it. The spaces do not break."""
    decimals = _DECIMALS.get(name, 2)
    text = f"{estimate.values[name]:.{decimals}f} ± {estimate.errors[name]:.{decimals}f}"
    return (f"{text} ?" if name in estimate.unidentified else text).replace(" ", "\u00a0")
