"""A user's own .sumocfg, set up to run without writing anything beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote
from xml.etree import ElementTree

from sumolib.miscutils import parseTime

from ..controllers import SumoModel
from ..controllers.errors import InputError
from .model_types import add_model_types
from .programs import SumoError, run_program
from .xml_files import DEEPEST_INCLUDE, read, write, write_config

_MODELS = "stringwise_models.add.xml"
_SUMO_DEFAULT_SEED = 23423
OUTPUT_OPTION = re.compile(
    r".*[-.]output|netstate-dump|(message-|error-)?log|save-state\.(prefix|files)"
    r"|device\.(ssm|toc)\.file|pedestrian\.jupedsim\.(wkt|py)"
)
#: Options that would fight with the coupling, or send output back out of the result folder.
_DROPPED_OPTIONS = ("remote-port", "num-clients", "output-prefix", "random", "game", "quit-on-end")
#: In an additional file, the attributes that name an input, by tag. Other file names are outputs.
INPUT_ATTRIBUTES = {"href", "imgFile", "edgesFile", "osgFile"}
TAGS_THAT_READ_A_FILE = {"rerouter", "variableSpeedSign", "calibrator"}
_NO_FILE = {"", "NUL", "nul", "/dev/null", "stdout", "stderr", "-"}


@dataclass(frozen=True)
class UserSimulation:
    config: Path
    duration: float | None  # None: until the last vehicle has left


def adopt(
    config: Path,
    folder: Path,
    step: float,
    seed: int,
    duration: float | None,
    models: Sequence[SumoModel] = (),
) -> UserSimulation:
    """Write a copy of `config` into `folder` that reads the user's inputs and writes there.

    `seed` is added to the configuration's own, so that zero gives the user's usual traffic.
    Without a `duration`, the configuration's own holds.
    """
    folder.mkdir(parents=True, exist_ok=True)
    folder = folder.resolve()
    options = read_options(config.resolve(), folder / "run.sumocfg")
    if options.get("mesosim") == "true":
        raise InputError(f"{config}: mesosim has no car following to take over. Remove it.")
    outputs = _Outputs(folder)
    for name, value in options.items():
        if OUTPUT_OPTION.fullmatch(name) and value not in ("true", "false"):
            options[name] = ",".join(outputs.redirect(Path(), item) for item in list_items(value))
    if "additional-files" in options:
        files = (as_path(item) for item in list_items(options["additional-files"]))
        # Copies go by their bare names, since a comma in the folder's would split the list.
        files = (Path(f.name) if f.parent == folder else f for f in map(outputs.adopt, files))
        options["additional-files"] = ",".join(map(as_item, files))
    if models:
        types = add_model_types(ElementTree.Element("additional"), models)
        files = [
            *list_items(options.get("additional-files", "")),
            write(types, folder / _MODELS).name,
        ]
        options["additional-files"] = ",".join(files)
    for name in _DROPPED_OPTIONS:
        options.pop(name, None)

    options.setdefault("collision.mingap-factor", "0")  # only contact is a collision
    options["step-length"] = str(step)
    options["step-method.ballistic"] = "true"
    options["seed"] = str((int(options.get("seed", _SUMO_DEFAULT_SEED)) + seed) % 2**31)
    options["verbose"] = options["duration-log.statistics"] = "false"
    begin = float(parseTime(options.get("begin", "0")) or 0.0)
    end = float(parseTime(options.get("end", "-1")) or 0.0)
    if duration is None:
        duration = end - begin if end > begin else None
    elif begin + duration > end > begin:
        options["end"] = str(begin + duration)
    return UserSimulation(write_config(options, folder / "run.sumocfg"), duration)


def read_options(config: Path, scratch: Path) -> dict[str, str]:
    """SUMO itself resolves the synonyms and relative paths of the options."""
    try:
        run_program("sumo", ["-c", str(config), "--save-configuration", str(scratch)])
    except SumoError as error:
        raise InputError(f"{config}: not a configuration that SUMO can read. {error}") from None
    elements = ElementTree.parse(scratch).iter()
    options = {item.tag: item.attrib["value"] for item in elements if "value" in item.attrib}
    if "net-file" not in options:
        raise InputError(f'{config}: net-file is missing. Add <net-file value="NETWORK.net.xml"/>.')
    for name in ("net-file", "route-files", "additional-files"):
        files = [as_path(item) for item in list_items(options.get(name, ""))]
        # SUMO saves "a.xml, b.xml" with the blank inside the second path.
        files = [file if file.exists() else without_blank(file) for file in files]
        for file in files:
            if not file.is_file():
                raise InputError(f"{config}: {name}: there is no file {file}. Correct the path.")
        if files:
            options[name] = ",".join(map(as_item, files))
    return options


def without_blank(file: Path) -> Path:
    return Path(*(part.strip() for part in file.parts))


def list_items(value: str) -> list[str]:
    return [item.strip() for item in value.split(",") if item.strip()]


def as_path(item: str) -> Path:
    return Path(unquote(item))


def as_item(path: Path) -> str:
    return re.sub(r"[ %;]", lambda match: quote(match[0]), str(path))


class _Outputs:
    """Gives each file that SUMO would write a name of its own inside one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._names: dict[Path, str] = {Path("run.sumocfg"): "run.sumocfg"}

    def redirect(self, origin: Path, target: str) -> str:
        if target in _NO_FILE:
            return target
        path = origin / target
        if path not in self._names:
            taken = path.name in self._names.values()
            self._names[path] = f"{len(self._names)}_{path.name}" if taken else path.name
        return self._names[path]

    def adopt(self, file: Path, depth: int = 0) -> Path:
        """The additional file itself, or, if it names outputs, a copy that redirects them."""
        if depth > DEEPEST_INCLUDE:
            raise InputError(f"{file}: it includes itself. Remove the include.")
        root = read(file)
        changed = False
        for element in root.iter():
            for attribute, value in list(element.attrib.items()):
                reads_file = attribute == "file" and element.tag in TAGS_THAT_READ_A_FILE
                is_parameter = attribute == "value" and element.get("key") == "file"
                if element.tag == "include" and attribute == "href":
                    included = self.adopt(file.parent / value, depth + 1)
                    changed |= included != file.parent / value
                    element.set(attribute, str(included))
                elif value and (reads_file or attribute in INPUT_ATTRIBUTES):
                    element.set(attribute, str(file.parent / value))
                elif attribute in ("file", "dest", "output") or is_parameter:
                    element.set(attribute, self.redirect(file.parent, value))
                    changed = True
        if not changed:
            return file
        return write(root, self._folder / self.redirect(file.parent, file.name.removesuffix(".gz")))
