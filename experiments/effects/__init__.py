"""The effect of a share of controlled vehicles on traffic, from runs that are paired by seed."""

from .result import Effect
from .running import effect
