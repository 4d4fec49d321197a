"""Fits the ACC law to measured platoons, and replays them in SUMO."""

from .reading import MissingPair
from .result import FitResult, fit
