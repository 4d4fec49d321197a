"""Runs side by side: their measures, settings, predictions and figures."""

from .result import Comparison, compare
