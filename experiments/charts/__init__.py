"""Stability charts, predicted by theory and measured in SUMO."""

from .grid import Axis, Chart, chart
