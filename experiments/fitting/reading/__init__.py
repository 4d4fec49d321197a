"""Reading measured trajectories, in whatever form they come."""

from .files import read_measurement
from .measurement import Measurement, MissingPair
