"""The values that SUMO is compared with. No measurement starts from a result in here.

The paper is Szaksz, Orosz and Stépán 2023, doi 10.1016/j.ifacol.2023.10.1679; its text gives no
numerical results. The reference is a separate calculation from its equations, without SUMO.
"""

from typing import NamedTuple

DOI = "10.1016/j.ifacol.2023.10.1679"

STRING_STABLE, PLANT_STABLE, UNSTABLE = "string stable", "plant stable only", "unstable"

#: The kinds of point in the caption of the paper's Figure 2.
PAPER_VERDICTS = {
    "A": STRING_STABLE,
    **dict.fromkeys("BC", PLANT_STABLE),
    **dict.fromkeys("DEF", UNSTABLE),
}


class Reference(NamedTuple):
    """The rightmost root [1/s], and the largest gain with its frequency [rad/s]."""

    verdict: str
    rate: float
    frequency: float
    peak_gain: float | None = None
    peak_omega: float | None = None


REFERENCE = {
    "A": Reference(STRING_STABLE, -0.19276, 0.08257, 1.0),
    "B": Reference(PLANT_STABLE, -0.14412, 0.35722, 1.2254, 0.321),
    "F": Reference(UNSTABLE, 0.20316, 0.33503, 1.0),
    "G": Reference(STRING_STABLE, -0.23868, 0.05515, 1.0),
    "H": Reference(PLANT_STABLE, -0.20948, 0.0, 1.1598, 0.829),
    "I": Reference(PLANT_STABLE, -0.17556, 2.38925, 1.6563, 2.365),
    "J": Reference(UNSTABLE, 0.00756, 2.42009),
}
REFERENCE_DECIMALS = {"rate": 5, "frequency": 5, "peak_gain": 4, "peak_omega": 3}

#: A frequency Ω [rad/s], and β₋₁ and β̂ there on the Hopf boundary of the delayed pair.
HOPF_OMEGA = 0.9
REFERENCE_HOPF = (-0.71146, 1.12635)
