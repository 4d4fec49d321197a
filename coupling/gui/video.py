"""GIF and MP4 files, written frame by frame so that memory stays flat."""

import os
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

from PIL import GifImagePlugin, Image, ImageChops

from ...controllers.errors import InputError, StringwiseError


def check_target(path: Path, overwrite: bool) -> None:
    """Refuse now what would fail only after the run."""
    suffix = path.suffix.lower()
    if suffix not in (".gif", ".mp4"):
        raise InputError(f"cannot record to {path}. Name a file that ends in .gif or .mp4.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to record to.")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Record to another file, or add --overwrite.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"cannot write into {folder}. Record to another folder.")
    if suffix == ".mp4":
        _ffmpeg()


def _ffmpeg() -> str:
    try:
        from imageio_ffmpeg import get_ffmpeg_exe

        return get_ffmpeg_exe()
    except (ImportError, RuntimeError):
        raise InputError(
            "recording an MP4 needs ffmpeg. Install it with: pip install imageio-ffmpeg. "
            "Or record a .gif, which needs nothing more."
        ) from None


class GifWriter:
    """Pillow's own writer would hold every frame until the end."""

    def __init__(self, path: Path, first: Image.Image, interval: float) -> None:
        self._interval, self._frames = interval, 0
        self._previous: Image.Image | None = None
        self._file = path.open("wb")
        header, _ = GifImagePlugin.getheader(_indexed(first), info={"loop": 0})
        self._file.writelines(header)

    def add(self, frame: Image.Image) -> None:
        box = (0, 0, *frame.size)
        if self._previous is not None:
            box = ImageChops.difference(frame, self._previous).getbbox() or (0, 0, 1, 1)
        # A GIF counts in hundredths of a second, and the rounding must not add up.
        start, end = (round(100 * self._interval * n) for n in (self._frames, self._frames + 1))
        self._file.writelines(
            GifImagePlugin.getdata(
                _indexed(frame.crop(box)),
                box[:2],
                duration=10 * (end - start),
                include_color_table=True,
            )
        )
        self._previous, self._frames = frame, self._frames + 1

    def close(self) -> None:
        with self._file:
            self._file.write(b";")


def _indexed(image: Image.Image) -> Image.Image:
    return image.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)


class Mp4Writer:
    """H.264 as browsers and slides play it, which needs an even width and height."""

    def __init__(self, path: Path, first: Image.Image, interval: float) -> None:
        source = f"-f rawvideo -pix_fmt rgb24 -s {first.width}x{first.height} -r {1 / interval:.6f}"
        target = "-c:v libx264 -preset veryfast -crf 18 -pix_fmt yuv420p -movflags +faststart"
        arguments = f"-y -v error {source} -i - {target} -f mp4".split()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [_ffmpeg(), *arguments, str(path.absolute())],
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            start_new_session=True,  # where that exists, Ctrl-C leaves it to finish the file
        )

    def add(self, frame: Image.Image) -> None:
        assert self._process.stdin is not None
        with suppress(OSError):  # `close` reports why ffmpeg has ended
            self._process.stdin.write(frame.tobytes())

    def close(self) -> None:
        with self._log:
            self._process.communicate()
            if self._process.returncode:
                self._log.seek(0)
                said = self._log.read().decode(errors="replace").strip()
                raise StringwiseError(f"ffmpeg could not write the recording. {said}")
