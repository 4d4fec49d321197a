"""What a user can choose about the window."""

import math
import os
import sys
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Literal, get_args

from ...controllers.errors import InputError, suggest
from ..sumo.session import no_display

Coloring = Literal["auto", "speed", "mode"]
Framing = Literal["auto", "frame", "follow"]

DEFAULT_PACE = 2.0
_PACES = (0.01, 1e6)


@dataclass(frozen=True, kw_only=True)
class Gui:
    """How a run is shown. None of this changes its numbers.

    `pace` is in simulated seconds per second. `follow` names a vehicle for the camera to stay
    with, and `record` a .gif or .mp4 file. What is left open comes from the user's own GUI
    settings, or else suits the road.
    """

    pace: float | None = None
    color: Coloring = "auto"
    camera: Framing = "auto"
    follow: str | None = None
    record: str | PathLike[str] | None = None

    def __post_init__(self) -> None:
        for name, known in (("color", get_args(Coloring)), ("camera", get_args(Framing))):
            if (value := getattr(self, name)) not in known:
                raise InputError(f"unknown {name} '{value}'. {suggest(str(value), known)}")
        pace = self.pace if isinstance(self.pace, int | float) else math.nan
        if self.pace is not None and not _PACES[0] <= pace <= _PACES[1]:
            raise InputError(
                f"the pace cannot be {self.pace!r}. Give simulated seconds per second, from "
                f"{_PACES[0]:g} to {_PACES[1]:.0f}: 1 is real time."
            )
        if self.follow is not None and self.camera == "frame":
            raise InputError("the camera cannot both frame and follow. Drop --camera or --follow.")

    def check(self, overwrite: bool) -> None:
        """Refuse, before anything is written, what cannot work on this machine."""
        if self.record is not None:
            from .video import check_target

            check_target(Path(self.record), overwrite)
        # Without DISPLAY, sumo-gui would try the first screen, whoever it belongs to.
        if sys.platform != "win32" and not os.environ.get("DISPLAY"):
            raise no_display("DISPLAY is not set")
