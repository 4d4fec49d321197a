"""The control laws and their registry. Nothing here calls SUMO."""

from .acc import Acc, AdaptiveAcc
from .base import Command, Controller, Reader, VehicleDefaults
from .cacc import Cacc, DelayCompensatingCacc
from .errors import ControllerError, InputError, StringwiseError
from .guided import GuidedAv, OptimalVelocityModel
from .registry import available, lookup, register

__all__ = [
    "Acc",
    "AdaptiveAcc",
    "Cacc",
    "Command",
    "Controller",
    "ControllerError",
    "DelayCompensatingCacc",
    "GuidedAv",
    "InputError",
    "OptimalVelocityModel",
    "Reader",
    "StringwiseError",
    "VehicleDefaults",
    "available",
    "lookup",
    "register",
]
