"""Analytical predictions for strings of vehicles. Nothing here needs SUMO."""

from . import cacc

__all__ = ["cacc"]
