"""Fits laws to measured platoons, and replays them in SUMO."""

from .reading import MissingPair, read_measurement  # the manual promises the latter here
from .result import FitResult, fit
