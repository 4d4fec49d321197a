"""The control laws and their registry. Nothing here calls SUMO."""

from .base import Command, Controller, Reader, VehicleDefaults
from .errors import ControllerError, InputError, StringwiseError
from .laws.acc import Acc, AdaptiveAcc
from .laws.baselines import FollowerStopper, IntelligentDriverModel, PathCacc
from .laws.cacc import Cacc, DelayCompensatingCacc
from .laws.guided import GuidedAv, OptimalVelocityModel
from .laws.sumo_models import SumoModel
from .plugins import load_controllers
from .registry import available, lookup, register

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
