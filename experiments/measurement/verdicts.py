"""The verdict at one point of a stability chart."""

from enum import IntEnum

#: The theory's label for a root on the imaginary axis. As it does not decay, it ranks as UNSTABLE.
MARGINAL = "marginal"


class Verdict(IntEnum):
    NONE = 0  # not a valid scenario, or no prediction
    UNSTABLE = 1
    PLANT_STABLE = 2  # but not string stable; on a ring, simply stable
    STRING_STABLE = 3

    @classmethod
    def of(cls, plant_stable: bool, amplifies: bool, ring: bool) -> "Verdict":
        if not plant_stable:
            return cls.UNSTABLE
        return cls.PLANT_STABLE if amplifies or ring else cls.STRING_STABLE

    def label(self, ring: bool = False) -> str:
        plant = "stable" if ring else "plant stable only"
        return ("none", "unstable", plant, "string stable")[self]
