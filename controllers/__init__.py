"""The control laws and their registry. Nothing here calls SUMO."""

from .acc import Acc, AdaptiveAcc
from .base import Command, Controller, Reader, VehicleDefaults
from .baselines import FollowerStopper, IntelligentDriverModel, PathCacc
from .cacc import Cacc, DelayCompensatingCacc
from .errors import ControllerError, InputError, StringwiseError
from .guided import GuidedAv, OptimalVelocityModel
from .plugins import load_controllers
from .registry import available, lookup, register
from .sumo_models import SumoModel

__all__ = [
    "Acc",
    "AdaptiveAcc",
    "Cacc",
    "Command",
    "Controller",
    "ControllerError",
    "DelayCompensatingCacc",
    "FollowerStopper",
    "GuidedAv",
    "InputError",
    "IntelligentDriverModel",
    "OptimalVelocityModel",
    "PathCacc",
    "Reader",
    "StringwiseError",
    "SumoModel",
    "VehicleDefaults",
    "available",
    "load_controllers",
    "lookup",
    "register",
]
