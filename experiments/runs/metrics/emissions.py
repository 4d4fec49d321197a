"""Fuel, exhaust and electricity by SUMO's own models, which know each vehicle's emission class."""

from collections.abc import Mapping, Sequence

from ....coupling.recording import Samples

#: Each metric's sum in SUMO's output, and the factor from SUMO's mg or Wh.
SUMS = {
    "sumo_fuel_g_per_km": ("fuel_abs", 1e-3),
    "sumo_co2_g_per_km": ("CO2_abs", 1e-3),
    "sumo_nox_mg_per_km": ("NOx_abs", 1.0),
    "sumo_electricity_wh_per_km": ("electricity_abs", 1.0),
}


class Odometer:
    """A sink for samples: the distance that all vehicles drive from `begin` on."""

    def __init__(self, begin: float, step: float) -> None:
        self._begin, self._step = begin, step
        self._km = 0.0

    def __call__(self, samples: Samples, _: Sequence[str]) -> None:
        self._km += float(samples.speed[samples.time >= self._begin].sum()) * self._step / 1000

    def per_km(self, sums: Mapping[str, float], end: float) -> dict[str, float | None]:
        """None unless SUMO's `sums` stop at `end`, the time of the last step that was recorded."""
        # SUMO's interval ends a step after its last one begins.
        usable = self._km > 0 and "end" in sums and abs(sums["end"] - end) < 2.5 * self._step
        return {
            name: factor * sums[key] / self._km if usable and key in sums else None
            for name, (key, factor) in SUMS.items()
        }
