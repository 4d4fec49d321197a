"""Counts a file's rows without holding them, so that too many are refused at little cost."""

import gzip
import zlib
from contextlib import suppress
from dataclasses import replace
from io import BufferedIOBase
from zipfile import BadZipFile, ZipFile

from ....controllers import InputError
from ...storage.text_files import LARGEST_FILE, decode
from .grids import vehicles_in_a_row
from .source import TAKE_A_PART, Source

GZIP, PARQUET, ZIP = b"\x1f\x8b", b"PAR1", b"PK\x03\x04"

_BLOCK = 2**20  # bytes
_ABOVE = 100  # lines that may stand above the data


def count_samples(source: Source) -> int:
    """About how many. A pipe or a damaged file counts as none, and is left to its reader."""
    try:
        if not source.path.is_file():
            return 0
        check_bytes(source.path.stat().st_size, source)
        with source.path.open("rb") as file:
            start = file.peek(4)
            if start.startswith(ZIP):
                return _in_workbook(ZipFile(file), source)
            if start.startswith(PARQUET):
                import pyarrow.parquet as pq

                return pq.read_metadata(file).num_rows
            return _in_text(gzip.GzipFile(fileobj=file) if start[:2] == GZIP else file, source)
    except InputError:
        raise
    except (OSError, ValueError, EOFError, RuntimeError, zlib.error, BadZipFile):
        return 0


def check_bytes(size: int, source: Source, limit: int = LARGEST_FILE) -> None:
    if size > limit:
        raise source.error(
            f"larger than the limit of {limit // 2**20} MB, when unpacked. {TAKE_A_PART}"
        )


def _in_text(file: BufferedIOBase, source: Source) -> int:
    size, lines, vehicles = 0, -_ABOVE, 1
    while block := file.read(_BLOCK):
        if size == 0 and len(block) == _BLOCK:
            with suppress(InputError):  # the reader will say so, with the whole file at hand
                beginning = decode(block[: 2**16], source.path).text
                vehicles = vehicles_in_a_row(beginning, replace(source, notes=[]))
        size += len(block)
        lines += block.count(b"\n") - block.count(b"\n\n") or block.count(b"\r")
        check_bytes(size, source)
        source.check_size(lines * vehicles)
    return max(lines, 0) * vehicles


def _in_workbook(archive: ZipFile, source: Source) -> int:
    check_bytes(sum(entry.file_size for entry in archive.infolist()), source, 4 * LARGEST_FILE)
    rows = 0
    for name in archive.namelist():
        if name.startswith("xl/worksheets/"):
            with archive.open(name) as sheet:
                while block := sheet.read(_BLOCK):
                    rows += block.count(b"</row>")
                    source.check_size(rows - _ABOVE)
    return rows
