"""Reading SUMO's XML files as SUMO would, and writing them with every value escaped."""

import gzip
import io
import re
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, TypeVar
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..controllers.errors import InputError

DEEPEST_INCLUDE = 10

Target = TypeVar("Target", Path, IO[bytes])

_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def contents(file: Path) -> tuple[bytes, bytes]:
    """As stored, and unzipped if it is zipped."""
    try:
        stored = file.read_bytes()
        return stored, gzip.decompress(stored) if stored[:2] == b"\x1f\x8b" else stored
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{file}: cannot be read ({error}). Repair it.") from None


def read(file: Path) -> Element:
    return parse(contents(file)[1], file)


def parse(content: bytes, file: Path, keep: Callable[[Element], bool] | None = None) -> Element:
    """The root's children that fail `keep` are dropped as they come, to spare memory."""
    try:
        # Python's parser knows fewer encodings than SUMO's.
        declared = _DECLARED_ENCODING.match(content)
        text = content.decode(declared[1].decode()) if declared else content
        return ElementTree.fromstring(text) if keep is None else _pruned(text, keep)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{file}: cannot be read as XML ({error}). Repair it.") from None


def _pruned(text: str | bytes, keep: Callable[[Element], bool]) -> Element:
    stream = io.StringIO(text) if isinstance(text, str) else io.BytesIO(text)
    events = ElementTree.iterparse(stream, ("start", "end"))
    root, kept, depth = next(events)[1], [], 0
    for event, element in events:
        depth += 1 if event == "start" else -1
        if event == "end" and depth == 0:
            kept += filter(keep, [element])
            del root[0]
    root.extend(kept)
    return root


def add(parent: Element, tag: str, **attributes: object) -> Element:
    """Append a child. A trailing underscore lets `from_` stand for a Python keyword."""
    return ElementTree.SubElement(
        parent, tag, {key.rstrip("_"): str(value) for key, value in attributes.items()}
    )


def write(root: Element, path: Target) -> Target:
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path


def write_config(options: Mapping[str, object], path: Path) -> Path:
    """Options go into a file, so that a user's own on the command line override them."""
    root = Element("configuration")
    for name, value in options.items():
        add(root, name, value=value)
    return write(root, path)
