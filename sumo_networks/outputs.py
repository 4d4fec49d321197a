"""What SUMO writes in a run on a user's network: where it goes, and its last touches."""

import gzip
import re
import shutil
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, cast
from xml.etree import ElementTree

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from sumolib.miscutils import parseTime

from .options import expanded, is_file
from .stand_ins import LAW_MARK, MARK
from .xml_files import add, read, write

CONFIG = "run.sumocfg"

#: Why SUMO removed the vehicle, or ""; and the seconds that it lost on its way.
Ending = tuple[str, float | None]

_ENDING = ("vaporized", "timeLoss")
_CHUNK = 1 << 24  # bytes
_PRIVATE = r'(?:@[^"\s;,]*)?'  # the vehicle's id, which SUMO adds for a private copy
_ANY_MARK, _LAW_MARK = MARK + _PRIVATE, LAW_MARK + _PRIVATE
_LAW_TYPE = re.compile(
    rf'[ \t]*<vType id="[^"]*{_LAW_MARK}"[^>]*?(/>|>.*?</vType>)\s*?\n'.encode(), re.S
)
_BROKEN_OFF = (EOFError, zlib.error, gzip.BadGzipFile, ValueError, ElementTree.ParseError)


class Outputs:
    """Gives each file that SUMO would write a name of its own inside one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names = {Path(name): name for name in (CONFIG, "console.log", "inputs")}
        self._destinations: dict[str, Path | None] = {}
        self._trips = self._emissions = "none"

    def name_for(self, origin: Path | None, target: str) -> str:
        """Without an `origin`, the target is one that has had its name."""
        target = expanded(target)
        if not is_file(target):
            return target
        if origin is None:
            return Path(target).name
        path = origin / target
        if path not in self._names:
            taken = path.name in self._names.values()
            self._names[path] = f"{len(self._names)}_{path.name}" if taken else path.name
        return self._names[path]

    def forward(self, name: str, destination: Path | None, trips: bool = False) -> str:
        """A name for a file that goes to the folder `destination` after the run, or nowhere.

        Its tag finds it whatever SUMO adds to the name. `trips` says that it is the tripinfo.
        """
        tag = f"pending-{len(self._destinations)}-"
        self._destinations[tag] = destination
        if trips:
            self._trips = tag
        return tag + name

    def emissions_meter(self, begin: float | None) -> ElementTree.Element:
        """An additional file that has SUMO sum all emissions from `begin` on, for `emissions`.

        Unlike the emissions device, it can leave out a warm-up, draws no random number and adds
        nothing to the user's tripinfo.
        """
        self._emissions = name = self.forward("emissions", None)
        root = ElementTree.Element("additional")
        meter = add(
            root, "edgeData", id="stringwise.emissions", type="emissions", file=f"{name}.xml"
        )
        meter.attrib |= {"aggregate": "true", "withInternal": "true"}
        if begin:
            meter.set("begin", str(begin))
        return root

    def emissions(self) -> dict[str, float]:
        """The meter's `end` and its sums, such as `fuel_abs`, if SUMO wrote them."""
        for file in self._tagged(self._emissions):
            with suppress(*_BROKEN_OFF, KeyError):
                cells = _cells(file)
                sums = {key: float(value) for key, value in cells.items() if key.endswith("_abs")}
                return sums | {"end": parseTime(cells["end"]) or 0.0}
        return {}

    def endings(self) -> dict[str, list[Ending]]:
        """By SUMO's record of trips, how each of a vehicle's ended."""
        found: dict[str, list[Ending]] = {}
        for file in self._tagged(self._trips):
            with suppress(*_BROKEN_OFF):
                for vehicle, reason, loss in _trips(file):
                    found.setdefault(vehicle, []).append(
                        (reason, parseTime(loss) if loss else None)
                    )
        return found

    def finish(self, stand_ins: bool) -> None:
        """Give the types their own names back, and send each file where it belongs."""
        if stand_ins:
            for file in self._written():
                with suppress(*_BROKEN_OFF):  # SUMO died, and the file stays as it left it
                    _unmark(file)
        for tag, destination in self._destinations.items():
            for file in self._tagged(tag):
                name = str(file.relative_to(self._folder)).replace(tag, "")
                if destination == self._folder:
                    file.replace(self._folder / name)
                elif destination:  # copied, since it may be a pipe
                    with file.open("rb") as source, (destination / name).open("wb") as sink:
                        shutil.copyfileobj(source, sink)
                file.unlink(missing_ok=True)

    def _written(self) -> list[Path]:
        entries = [entry for entry in self._folder.iterdir() if entry.name != "inputs"]
        files = (file for entry in entries for file in [entry, *entry.glob("**/*")])
        return [file for file in files if file.is_file() and file.suffix != ".sumocfg"]

    def _tagged(self, tag: str) -> list[Path]:
        return [file for file in self._written() if tag in file.name]


def _opener(file: Path) -> Callable[[Path, str], IO[bytes]]:
    return cast(Any, gzip.open if _start(file, open)[:2] == b"\x1f\x8b" else open)


def _start(file: Path, opener: Callable[[Path, str], Any]) -> bytes:
    with opener(file, "rb") as stream:
        return stream.read(1 << 16)


def _chunks(file: Path) -> Iterator[bytes]:
    with _opener(file)(file, "rb") as stream:
        while chunk := stream.read(_CHUNK) + stream.readline():
            yield chunk


def _trips(file: Path) -> Iterator[tuple[str, str, str]]:
    start = _start(file, _opener(file))
    if start.startswith(b"<"):
        with _opener(file)(file, "rb") as stream:
            for _, element in ElementTree.iterparse(stream):
                if element.tag == "tripinfo":
                    reason, loss = (element.get(key, "") for key in _ENDING)
                    yield element.attrib["id"], reason, loss
                element.clear()
    elif start.strip():
        table = _table(file, start).rename(columns=lambda name: name.removeprefix("tripinfo_"))
        if {"id", "vaporized"} <= set(table):
            columns = table.reindex(columns=["id", *_ENDING]).astype(object).fillna("")
            yield from columns.astype(str).itertuples(index=False, name=None)


def _cells(file: Path) -> dict[str, str]:
    """Of an edgeData with one interval and one edge, in whichever format the user has chosen."""
    start = _start(file, _opener(file))
    if start.startswith(b"<"):
        with _opener(file)(file, "rb") as stream:
            return {k: v for part in ElementTree.parse(stream).iter() for k, v in part.items()}
    rows = _table(file, start).to_dict("records")
    return {re.sub("^(interval|edge)_", "", str(k)): str(v) for r in rows for k, v in r.items()}


def _table(file: Path, start: bytes) -> pd.DataFrame:
    if start.startswith(b"PAR1"):
        return pd.read_parquet(file)
    separator = re.search(r"[^\w.]|$", start.decode(errors="replace"))
    return pd.read_csv(file, sep=separator and separator[0], dtype=str, na_filter=False)


def _unmark(file: Path) -> None:
    opener, draft = _opener(file), file.with_name("unmarked.part")
    start = _start(file, opener)
    try:
        if start.startswith(b"PAR1"):
            _unmark_table(file, draft)
        elif any(b"@stringwise." in chunk for chunk in _chunks(file)):
            # A state keeps the vehicles of SUMO's own models, which drive on without us.
            marks = re.compile((_LAW_MARK if b"<snapshot" in start else _ANY_MARK).encode())
            with opener(draft, "wb") as stream:
                for chunk in _chunks(file):
                    stream.write(marks.sub(b"", _LAW_TYPE.sub(b"", chunk)))
            if b"<vehicle-type-probes" in start:
                _join_probes(draft, opener)
        else:
            return
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def _unmark_table(file: Path, draft: Path) -> None:
    replace = cast(Any, pc).replace_substring_regex
    with pq.ParquetFile(file) as table, pq.ParquetWriter(draft, table.schema_arrow) as writer:
        for batch in table.iter_batches():
            columns = [
                replace(c, _ANY_MARK, "") if pa.types.is_string(c.type) else c for c in batch
            ]
            writer.write_batch(pa.record_batch(columns, schema=batch.schema))


def _join_probes(file: Path, opener: Callable[[Path, str], IO[bytes]]) -> None:
    """A type's probe and those of its stand-ins each wrote their own `timestep`."""
    root, steps = read(file), {}
    for step in root:
        first = steps.setdefault((step.get("time"), step.get("id")), step)
        if first is not step:
            first.extend(step)
    root[:] = steps.values()
    with opener(file, "wb") as stream:
        write(root, stream)
