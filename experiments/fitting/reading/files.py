"""Tells a file's form from its content, and hands it to the reader of that form."""

import gzip
import io
import re
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from ....controllers import InputError
from ...storage.folders import PathArgument
from ...storage.text_files import LARGEST_FILE, decode, read_bytes
from . import grids
from .fcd import read_fcd
from .headings import check_options
from .logs import read_logs
from .measurement import Measurement
from .sizes import GZIP, PARQUET, ZIP, check_bytes, count_samples
from .source import Source, listed
from .tables import read_long
from .wide import read_wide

_XML = re.compile(r"\s*<(\?xml|!--|(\w+:)?fcd-export)", re.IGNORECASE)
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".data", ".xlsx", ".parquet", ".gz")
_ABOUT = re.compile(r"[.~]|readme|licen[cs]e", re.IGNORECASE)
_AS_CSV = "Export the time, speeds and gaps as CSV"
#: By a file's first bytes: what it is, and the way out.
_NOT_READ = {
    rb"\xd0\xcf\x11\xe0": ("an old or encrypted Excel file", "Save it as plain .xlsx or as CSV"),
    rb"MATLAB \d": (
        "a MATLAB .mat file",
        "Save it as CSV, with writetable in MATLAB or after scipy.io.loadmat in Python",
    ),
    rb"\x89HDF": ("an HDF5 file", f"{_AS_CSV}, as with h5py"),
    rb"#ROSBAG|\x89MCAP": ("a ROS bag", f"{_AS_CSV}, as with rostopic echo -p"),
    rb"MDF {5}|LOGG\x90": ("a raw CAN log", f"Decode it with the car's DBC file. {_AS_CSV}"),
    rb"\x93NUMPY|PK\x03\x04.{26}[^/]{1,60}\.npy": ("a NumPy file", f"{_AS_CSV}, with savetxt"),
    rb"\x80[\x02-\x05]": ("a Python pickle", f"{_AS_CSV}, with to_csv"),
    rb"ARROW1|FEA1": ("a Feather file", "Save it as Parquet or CSV"),
    rb"SQLite format": ("an SQLite database", _AS_CSV),
    rb"PK\x03\x04.{26}mimetype": ("an OpenDocument file", "Save it as .xlsx or CSV"),
    rb"PK\x03\x04.{26}[^\0]{1,200}\.(csv|txt)|BZh\d|\xfd7zXZ|7z\xbc\xaf|Rar!|\(\xb5/\xfd": (
        "an archive",
        "Unpack it, and name the file or folder",
    ),
    rb'\s*(\[\s*)?\{\s*"': ("a JSON file", f"{_AS_CSV}, as with pandas.json_normalize"),
    rb".{0,200}<(gpx|kml)\b": ("a GPX or KML track", "Save time, latitude and longitude as CSV"),
}


def read_measurement(
    path: PathArgument | Sequence[PathArgument],
    *,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    vehicle_length: float | None = None,
    circumference: float | None = None,
) -> Measurement:
    """Read trajectories without fitting them. The arguments are those of `fit`."""
    columns = {role: str(v) if type(v) is int else v for role, v in (columns or {}).items()}
    check_options(columns, units or {})
    if vehicle_length is not None and not 0 <= vehicle_length <= 100:
        raise InputError(f"--vehicle-length: {vehicle_length} is no length. Give 0 to 100 m.")
    if circumference is not None and not 10 <= circumference <= 1e6:
        raise InputError(f"--circumference: {circumference} is no ring's. Give 10 m to 1000 km.")
    several = isinstance(path, Sequence) and not isinstance(path, str)
    given = [Path(one) for one in path] if several else [Path(path)]  # pyright: ignore
    files = [file for one in given for file in _files(one)]
    if not files:
        raise InputError("There is no file to read. Name one.")
    whole = files[0] if len(files) == 1 else Path(listed([str(one) for one in given], 3))
    source = Source(whole, columns, units or {}, vehicle_length, circumference)
    sources, counts = [replace(source, path=file) for file in files], []
    for own in sources:
        counts.append(count_samples(own))
        source.check_size(sum(counts))
    tables = []
    for own, count in zip(sources, counts, strict=True):
        content = _content(own, count)
        if isinstance(content, str):
            if len(files) > 1:
                raise own.error("FCD output holds a whole recording. Name it alone.")
            return read_fcd(content, own)
        tables += content
    if len(tables) > 1:
        return read_logs(tables, source)
    return (read_wide if tables[0].is_wide else read_long)(tables[0])


def _files(path: Path) -> list[Path]:
    """A run's folder stands for its trajectories, and another folder for its tables."""
    if not path.is_dir():
        return [path]
    if (file := path / "trajectories.parquet").is_file():
        return [file]
    files = [f for f in path.glob("*") if f.suffix.lower() in _TABLES and not _ABOUT.match(f.name)]
    if not files or (path / "summary.json").exists():
        raise InputError(
            f"{path} has no {file.name}, and no table for each car ({', '.join(_TABLES)}). Name "
            "the folder of a run, or the files."
        )
    return sorted(files, key=lambda file: (len(file.name), file.name))


def _content(source: Source, count: int) -> list[grids.Grid] | str:
    """Tables, or XML."""
    data = read_bytes(source.path)
    if data.startswith(GZIP):
        data = _unzipped(data, source)
    elif data.startswith(PARQUET) and b"\0" in data:
        del data
        return [grids.from_parquet(source)]
    for start, (kind, way_out) in _NOT_READ.items():
        if re.match(start, data[:1000], re.DOTALL):
            raise source.error(f"{kind}, which is not read. {way_out}.")
    if data.startswith(ZIP):
        return grids.from_workbook(data, count, source)
    if source.path.suffix.lower() == ".mat" and b"\0" in data:  # version 4 has no mark
        raise source.error("{}, which is not read. {}.".format(*_NOT_READ[rb"MATLAB \d"]))
    text, guess = decode(data, source.path)
    del data
    if guess:
        source.note(f"The file is not Unicode. If names look wrong in {guess}, save it as UTF-8.")
    return text if _XML.match(text) else [grids.from_text(text, source)]


def _unzipped(data: bytes, source: Source) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as file:
            data = file.read(LARGEST_FILE + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise source.error(f"a damaged gzip file ({error}). Copy or write it again.") from None
    check_bytes(len(data), source)
    if data.startswith(PARQUET) and b"\0" in data:
        raise source.error("a gzipped Parquet file. Unpack it.")
    return data
