"""Fits the ACC law to measured platoons, and replays them in SUMO."""

from .reading import Measurement, read_measurement
from .result import FitResult, fit
