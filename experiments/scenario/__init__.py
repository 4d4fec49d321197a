"""Scenario files: reading, changing and validating them, and the vehicles that they describe."""

from .loading import ScenarioLike, builtin_scenarios, builtin_text, load_scenario
from .model import Scenario
