"""Sweeps: a scenario over a grid of keys and seeds, on all cores or on a Dask cluster."""

from .result import Sweep
from .running import sweep
