"""Writing SUMO's XML files, with every value escaped."""

from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element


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
