"""A run in sumo-gui: the camera, colours, roadside units and recording."""

from .options import Gui
