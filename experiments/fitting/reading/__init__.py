"""Reading measured trajectories, in whatever form they come."""

from .files import read_measurement
from .measurement import Lack, Measurement

__all__ = ["Lack", "Measurement", "read_measurement"]
