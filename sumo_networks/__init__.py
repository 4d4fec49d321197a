"""The straight lane, the merge and the ring, built with netconvert; and users' own networks."""

from .programs import SumoError, sumo_home

__all__ = ["SumoError", "sumo_home"]
