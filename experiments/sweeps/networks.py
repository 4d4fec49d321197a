"""A user's .sumocfg with every file that it reads, in a form that runs from any folder."""

import gzip
import re
import tempfile
from pathlib import Path
from xml.etree import ElementTree

from ...controllers import InputError
from ...sumo_networks.inputs import named_files
from ...sumo_networks.options import as_list, expanded, is_output
from ...sumo_networks.user_config import read_options
from ...sumo_networks.xml_files import contents, parse, write_config

CONFIG = "network.sumocfg"

_MAY_NAME_A_FILE = re.compile(rb"(?:href|[fF]ile)\s*=")


def network_files(config: Path) -> dict[str, bytes]:
    """Contents by relative path. Each input gets a numbered folder, wherever it came from."""
    inputs, options = _Inputs(), read_options(config)
    for name, paths in options.files.items():
        if is_output(name):
            options[name] = as_list([path.name for path in paths])
        elif all(path.is_file() for path in paths):
            options[name] = as_list(list(map(inputs.add, paths)))
        else:
            options[name] = as_list(paths)
    with tempfile.TemporaryDirectory(prefix="stringwise-") as folder:
        return inputs.files | {CONFIG: write_config(options, Path(folder) / CONFIG).read_bytes()}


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
        for element, attribute, reads in named_files(root):
            if reads and (named := file.parent / expanded(element.attrib[attribute])).is_file():
                element.set(attribute, f"../{self.add(named)}")
                changed = True
        if not changed:
            return content
        relinked = ElementTree.tostring(root, encoding="utf-8")
        return relinked if text == content else gzip.compress(relinked, mtime=0)
