"""A user's input files, and copies of those that need a change to run under takeover."""

import copy
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element

from ..controllers.errors import InputError
from .options import expanded
from .outputs import Outputs
from .programs import AWKWARD, link_to
from .stand_ins import StandIn, VehicleTypes
from .xml_files import DEEPEST_INCLUDE, contents, parse, read, write

_WORTH_PARSING = re.compile(rb"<vType|<snapshot|(?:href|ile|dest|output|Types)(?:\s*=|[\"'])|\0")
_LARGE = 100_000  # bytes
_BULK = {"vehicle", "trip", "flow", "route", "person", "edge", "junction", "connection", "lane"}
_FILE_ATTRIBUTE = re.compile(r"file|dest|output|href|\w+File")
_FILE_KEY = re.compile(r"(device\..*\.)?file")
_TAGS_THAT_READ = {"rerouter", "variableSpeedSign", "calibrator"}
_FILTER_KEY = re.compile(r"vTypes|\w+\.ignoreTypes")
#: Their `vTypes` are the types that a vehicle is to get, and no filter.
_TAGS_THAT_GIVE_TYPES = {"vTypeDistribution", "personTrip", "person", "personFlow", "walk"}


def outline(file: Path) -> Element:
    """The file without its bulk: all that can define a type, choose by type, or name a file."""
    content = contents(file)[1]
    if len(content) > _LARGE and not _WORTH_PARSING.search(content):
        return Element("empty")
    return parse(content, file, lambda part: part.tag not in _BULK or _has_parameters(part))


def _has_parameters(element: Element) -> bool:
    keys = (parameter.get("key", "") for parameter in element.iter("param"))
    return any(_FILE_KEY.fullmatch(key) or _FILTER_KEY.fullmatch(key) for key in keys)


def _settings(root: Element) -> Iterator[tuple[Element, str, str]]:
    """Each attribute with its element and its name, which for a parameter is the key."""
    for element in root.iter():
        for attribute in list(element.attrib):
            is_parameter = element.tag == "param" and attribute == "value"
            yield element, attribute, element.get("key", "") if is_parameter else attribute


def named_files(root: Element) -> Iterator[tuple[Element, str, bool]]:
    """Each element and attribute that names a file, and whether SUMO reads that file."""
    for element, attribute, key in _settings(root):
        names_file = _FILE_KEY if element.tag == "param" else _FILE_ATTRIBUTE
        if names_file.fullmatch(key) and element.attrib[attribute]:
            reads = key == "href" or key.endswith("File")
            yield element, attribute, reads or (key == "file" and element.tag in _TAGS_THAT_READ)


def outlines(files: Iterable[Path], depth: int = 0) -> dict[Path, Element]:
    """Of these files and of all that they include, in the order of loading."""
    found = {}
    for file in files:
        if depth > DEEPEST_INCLUDE:
            raise InputError(f"{file}: it includes itself. Remove the include.")
        root = outline(file)
        included = (_beside(file, part.get("href", "")) for part in root.iter("include"))
        found |= outlines(included, depth + 1) | {file: root}
    return found


def _beside(file: Path, name: str) -> Path:
    return file.parent / expanded(name)


class Inputs:
    """Says under which path SUMO is to read each of `files`. Copies go into `folder`."""

    def __init__(
        self, files: Iterable[Path], stand_ins: Sequence[StandIn], outputs: Outputs, folder: Path
    ) -> None:
        self.outlines = outlines(files)
        self.types = VehicleTypes(self.outlines.values())
        self._stand_ins, self._outputs, self._folder = stand_ins, outputs, folder
        self._copies: dict[Path, Path] = {}

    def write_stand_ins(self) -> Path:
        root = Element("additional")
        for vtype in self.types.by_id.values():
            root.extend(stand_in.put_into(vtype) for stand_in in self._stand_ins)
        self._adapt(root, None)
        return self.save(root, "stand-ins.add.xml")

    def adopt(self, file: Path) -> Path:
        """The file itself, or its copy by a path relative to the configuration."""
        if file not in self._copies:
            adopted = file
            if file in self.outlines and self._adapt(copy.deepcopy(self.outlines[file]), file):
                root = read(file)
                self._adapt(root, file)
                adopted = self.save(root, file.name.removesuffix(".gz"))
            elif AWKWARD.search(str(file.parent.relative_to(file.anchor))):
                link = self._unused("folder")
                link_to(file.parent, link)
                adopted = link.relative_to(self._folder.parent) / file.name
            self._copies[file] = adopted
        return self._copies[file]

    def _adapt(self, root: Element, file: Path | None) -> bool:
        """Make `root` fit for a copy of `file`. Returns whether the original would not do."""
        needed = self._let_filters_see_stand_ins(root)
        for element, attribute, reads in named_files(root):
            given = element.attrib[attribute]
            if not reads:
                element.set(attribute, self._outputs.name_for(file and file.parent, given))
                needed |= element.attrib[attribute] != given
            elif file is not None:
                named = _beside(file, given)
                adopted = self.adopt(named) if named in self.outlines else named
                element.set(attribute, str(".." / adopted))
                needed |= adopted != named
        return needed

    def _let_filters_see_stand_ins(self, root: Element) -> bool:
        marks, changed = [stand_in.mark for stand_in in self._stand_ins], False
        for element, attribute, key in _settings(root):
            if _FILTER_KEY.fullmatch(key) and element.tag not in _TAGS_THAT_GIVE_TYPES:
                names = element.attrib[attribute].split()
                added = [name + mark for name in self.types.among(names) for mark in marks]
                element.set(attribute, " ".join([*names, *added]))
                changed |= bool(added)
        for probe in root.findall("vTypeProbe[@type]"):  # it takes one type only
            if probe.attrib["type"] not in self.types.by_id:
                continue
            for mark in marks:
                marked = {key: probe.get(key, "") + mark for key in ("id", "type")}
                root.append(Element(probe.tag, probe.attrib | marked))
                changed = True
        return changed

    def save(self, root: Element, name: str) -> Path:
        """Returns the new file's path, relative to the configuration."""
        return write(root, self._unused(name)).relative_to(self._folder.parent)

    def _unused(self, name: str) -> Path:
        self._folder.mkdir(exist_ok=True)
        return self._folder / f"{len(list(self._folder.iterdir()))}_{name}"


def models_in(files: Iterable[Path]) -> dict[str, str | None]:
    """The `carFollowModel` of each type, as far as these files can be read."""
    roots = []
    for file in files:
        with suppress(InputError):
            roots += outlines([file]).values()
    return {name: vtype.get("carFollowModel") for name, vtype in VehicleTypes(roots).by_id.items()}
