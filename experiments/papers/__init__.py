"""Reproductions of published papers: each sets the paper beside theory and SUMO."""

from .index import Reproductions
from .reproduction import PAPERS, Reproduction, reproduce
