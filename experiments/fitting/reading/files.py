"""Tells a file's form from its content, and hands it to the reader of that form."""

import gzip
import io
import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path

from ....controllers import InputError
from ...storage.folders import PathArgument
from ...storage.text_files import LARGEST_FILE, decode, read_bytes
from . import grids
from .fcd import read_fcd
from .headings import check_options
from .measurement import Measurement
from .source import Source
from .tables import read_table

_XML = re.compile(r"\s*<(\?xml|!--|(\w+:)?fcd-export)", re.IGNORECASE)


def read_measurement(
    path: PathArgument | Sequence[PathArgument],
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    vehicle_length: float | None = None,
    circumference: float | None = None,
) -> Measurement:
    """Read trajectories without fitting them. The arguments are those of `fit`."""
    if not isinstance(path, str) and isinstance(path, Sequence):
        (path,) = path
    check_options(columns or {}, units or {})
    if vehicle_length is not None and not 0 <= vehicle_length <= 100:
        raise InputError(f"--vehicle-length: {vehicle_length} is no length. Give 0 to 100 m.")
    source = Source(trajectory_file(Path(path)), columns or {}, units or {}, vehicle_length)
    data = read_bytes(source.path)
    if data.startswith(b"PAR1") and b"\0" in data:
        return read_table(grids.from_parquet(source), source)
    if data.startswith(b"PK\x03\x04"):
        return read_table(grids.from_workbook(data, source), source)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise source.error("an old or encrypted Excel file. Save it as plain .xlsx or as CSV.")
    if data.startswith(b"\x1f\x8b"):
        data = _unzipped(data, source)
    text, guess = decode(data, source.path)
    if guess:
        source.note(f"The file is not Unicode. If names look wrong in {guess}, save it as UTF-8.")
    if _XML.match(text):
        return read_fcd(text, source)
    return read_table(grids.from_text(text, source), source)


def trajectory_file(path: Path) -> Path:
    """A run's folder stands for its trajectories."""
    if not path.is_dir():
        return path
    if not (file := path / "trajectories.parquet").is_file():
        raise InputError(f"{path} has no {file.name}. Name the folder of a run, or a file.")
    return file


def _unzipped(data: bytes, source: Source) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            data = file.read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise source.error(f"a damaged gzip file ({error}). Copy or write it again.") from None
    if len(data) > LARGEST_FILE:
        raise source.error(
            f"unpacks to more than the limit of {LARGEST_FILE // 2**20} MB. Keep a part of it."
        )
    return data
