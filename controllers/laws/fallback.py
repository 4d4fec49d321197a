"""The ACC into which the cooperative laws blend when they have no V2V link."""

from ..base import Array, Reader, Value

CONVERGENCE = 0.15  # 1/s


def fallback(read: Reader, wanted_gap: Array, time_gap: Value) -> Array:
    """u = (Δv + λ (gap − wanted gap)) / h.

    A CACC that merely loses its feed-forward amplifies at any practical gap. This law is string
    stable while lag and sensor delay add up to somewhat less than h / 2.
    """
    opening = read("predecessor_speed") - read("speed")
    return (opening + CONVERGENCE * (read("gap") - wanted_gap)) / time_gap
