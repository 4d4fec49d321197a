"""Fitting a law to a recording."""

from .acc_fit import estimate_acc
from .acc_replay import replay
