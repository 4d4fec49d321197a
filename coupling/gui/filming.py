"""Takes sumo-gui's pictures during a run, and makes a video of them."""

import math
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from threading import Timer
from time import monotonic
from typing import Any

from PIL import Image, ImageDraw, ImageOps

from ...sumo_networks.gui_settings import BACKGROUND, INK
from .camera import VIEW
from .legend import font
from .video import GifWriter, Mp4Writer

_MOST_FRAMES_A_SECOND = 25.0
_PATIENCE = 5.0  # s for one picture, and more on a machine that was slow with the first
_FIRST_PATIENCE = 60.0


class Film:
    """Call `collect` after each step and `request` before the next. It plays at `pace`."""

    def __init__(self, sumo: Any, target: Path, pace: float, abort: Callable[[], None]) -> None:
        self._sumo, self._target, self._abort = sumo, target, abort
        self._step: float = sumo.simulation.getDeltaT()
        self._stride = math.ceil(pace / (_MOST_FRAMES_A_SECOND * self._step) - 1e-9)
        self._interval = self._stride * self._step / pace
        self._steps = 0
        self._scratch = tempfile.TemporaryDirectory(
            prefix="stringwise-", ignore_cleanup_errors=True
        )
        self._picture = Path(self._scratch.name) / "frame.bmp"
        self._draft = target.with_name(f"{target.name}.{os.getpid()}.part")
        self._writer: GifWriter | Mp4Writer | None = None
        self._size = (0, 0)
        self._watchdog: Timer | None = None
        self._patience, self._asked = _FIRST_PATIENCE, 0.0
        self.gave_up = False

    def request(self) -> None:
        if self._steps % self._stride == 0:
            self._sumo.gui.screenshot(VIEW, str(self._picture))
            self._watchdog = Timer(self._patience, self._give_up)
            self._asked = monotonic()
            self._watchdog.start()
        self._steps += 1

    def _give_up(self) -> None:
        """A window that is closed while it owes a picture hangs for ever. A paused one delivers."""
        if not self._picture.exists():
            self.gave_up = True
            self._abort()

    def collect(self, time: float) -> None:
        if self._watchdog is None:
            return
        self._watchdog.cancel()
        self._watchdog = None
        if not self._picture.exists():  # sumo-gui could not draw just then
            return
        with Image.open(self._picture) as picture:
            width, height = (pixels - pixels % 2 for pixels in picture.size)
            frame = picture.convert("RGB").crop((0, 0, width, height))
        self._picture.unlink()
        if self._writer is None:
            self._patience = max(_PATIENCE, 3 * (monotonic() - self._asked))
            self._target.parent.mkdir(parents=True, exist_ok=True)
            kind = GifWriter if self._target.suffix.lower() == ".gif" else Mp4Writer
            self._writer, self._size = kind(self._draft, frame, self._interval), frame.size
        if frame.size != self._size:  # the window has been resized
            frame = ImageOps.pad(frame, self._size, color=BACKGROUND)
        # sumo-gui's own clock is outside the picture.
        ImageDraw.Draw(frame).text((frame.width - 14, 18), f"t = {time:.1f} s", INK, font(15), "rm")
        self._writer.add(frame)

    def close(self) -> bool:
        """Put what has been filmed in its place. Returns whether there was anything."""
        if self._watchdog is not None:
            self._watchdog.cancel()
        self._scratch.cleanup()
        if self._writer is None:
            return False
        try:
            self._writer.close()
            self._draft.replace(self._target)
        finally:
            self._draft.unlink(missing_ok=True)
        return True
