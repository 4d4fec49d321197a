"""Reading SUMO's XML files as SUMO would, and writing them with every value escaped."""

import gzip
import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ..controllers.errors import InputError

DEEPEST_INCLUDE = 10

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


def parse(content: bytes, file: Path) -> Element:
    try:
        # Python's parser knows fewer encodings than SUMO's.
        declared = _DECLARED_ENCODING.match(content)
        return ElementTree.fromstring(content.decode(declared[1].decode()) if declared else content)
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise InputError(f"{file}: cannot be read as XML ({error}). Repair it.") from None


def add(parent: Element, tag: str, **attributes: object) -> Element:
    """Append a child. A trailing underscore lets `from_` stand for a Python keyword."""
    return ElementTree.SubElement(
        parent, tag, {key.rstrip("_"): str(value) for key, value in attributes.items()}
    )


def write(root: Element, path: Path) -> Path:
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)
    return path


def write_config(options: Mapping[str, object], path: Path) -> Path:
    """Options go into a file, so that a user's own on the command line override them."""
    root = Element("configuration")
    for name, value in options.items():
        add(root, name, value=value)
    return write(root, path)
