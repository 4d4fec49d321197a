"""A user's .sumocfg with every file that it reads, in a form that runs from any folder."""

import gzip
import re
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from ...controllers import InputError
from ...sumo_networks.user_config import (
    INPUT_ATTRIBUTES,
    OUTPUT_OPTION,
    TAGS_THAT_READ_A_FILE,
    as_item,
    as_path,
    list_items,
    read_options,
    without_blank,
)
from ...sumo_networks.xml_files import contents, parse, write_config

CONFIG = "network.sumocfg"

_MAY_NAME_A_FILE = re.compile(rb"(?:href|[fF]ile)\s*=")


def network_files(config: Path) -> dict[str, bytes]:
    """Contents by relative path. Each input gets a numbered folder, wherever it came from."""
    inputs = _Inputs()
    with tempfile.TemporaryDirectory(prefix="stringwise-") as folder:
        scratch = Path(folder) / CONFIG
        options = read_options(config, scratch)
        for name, value in options.items():
            paths = [as_path(item) for item in list_items(value)]
            if OUTPUT_OPTION.fullmatch(name):
                options[name] = ",".join(as_item(Path(path.name)) for path in paths)
                continue
            paths = [path if path.is_absolute() else Path() for path in paths]
            paths = [path if path.exists() else without_blank(path) for path in paths]
            if paths and all(path.is_file() for path in paths):
                options[name] = ",".join(as_item(Path(inputs.add(path))) for path in paths)
        return inputs.files | {CONFIG: write_config(options, scratch).read_bytes()}


class _Inputs:
    def __init__(self) -> None:
        self.files: dict[str, bytes] = {}
        self._names: dict[Path, str] = {}

    def add(self, file: Path) -> str:
        file = file.parent.resolve() / file.name
        if file not in self._names:
            name = self._names[file] = f"{len(self._names)}/{file.name}"
            self.files[name] = self._relinked(file)
        return self._names[file]

    def _relinked(self, file: Path) -> bytes:
        """The file's content, pointing at the copies of the files that it reads in turn."""
        content, text = contents(file)
        if not _MAY_NAME_A_FILE.search(text):  # spares parsing a large network
            return content
        try:
            root = parse(text, file)
        except InputError:
            return content  # an image, or something for SUMO to complain about
        changed = False
        for element in root.iter():
            for attribute, value in list(element.attrib.items()):
                reads = attribute == "file" and element.tag in TAGS_THAT_READ_A_FILE
                if (reads or attribute in INPUT_ATTRIBUTES) and (file.parent / value).is_file():
                    element.set(attribute, f"../{self.add(file.parent / value)}")
                    changed = True
        if not changed:
            return content
        relinked = ElementTree.tostring(root, encoding="utf-8")
        return relinked if text == content else gzip.compress(relinked, mtime=0)
