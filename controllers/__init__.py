"""The control laws and their registry. Nothing here calls SUMO."""

from .base import Command, Controller, Reader, VehicleDefaults
from .errors import ControllerError, InputError, StringwiseError
from .laws.acc import Acc
from .laws.adaptive_acc import AdaptiveAcc
from .laws.cacc import Cacc
from .laws.dc_cacc import DelayCompensatingCacc
from .laws.follower_stopper import FollowerStopper
from .laws.guided_av import GuidedAv
from .laws.idm import IntelligentDriverModel
from .laws.lcc import LeadingCruiseControl
from .laws.ovm import OptimalVelocityModel
from .laws.path_cacc import PathCacc
from .laws.sumo_models import SumoModel
from .laws.two_ahead_cacc import TwoAheadCacc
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
    "LeadingCruiseControl",
    "OptimalVelocityModel",
    "PathCacc",
    "Reader",
    "StringwiseError",
    "SumoModel",
    "TwoAheadCacc",
    "VehicleDefaults",
    "available",
    "load_controllers",
    "lookup",
    "register",
]
