"""SUMO's options under their full names, from a configuration or from a command line."""

import os
import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from urllib.parse import quote, unquote
from xml.etree import ElementTree

from ..controllers.errors import InputError
from .programs import SumoError, SumoRefusalError, run_program

#: The options that hold the scenario itself, in the order in which SUMO loads them.
SCENARIO_FILES = ("net-file", "additional-files", "load-state", "route-files")

_OUTPUT_OPTION = re.compile(
    r".*[-.]output|netstate-dump|(message-|error-)?log|save-state\.(prefix|files)"
    r"|device\.(ssm|toc)\.file|pedestrian\.jupedsim\.(wkt|py)"
)
_NO_FILE = re.compile(r"|NUL|nul|/dev/null|stdout|STDOUT|stderr|STDERR|-|[^/\\]{2,}:\d+")
#: SUMO fills in the variables that this passes over by itself.
_VARIABLE = re.compile(r"\$\{(?!(?:LOCALTIME|UTC|DATE|PID|SUMO_LOGO)\})(.+?)\}")


class Options(dict[str, str]):
    """Values by name. Those that name files are also in `files`, as absolute paths."""

    def __init__(self, arguments: Sequence[str], origin: Path) -> None:
        super().__init__()
        self.files: dict[str, list[Path]] = {}
        # Saved to a file, the paths would come back mangled.
        saved = run_program("sumo", [*arguments, "--save-configuration", "stdout"], origin)
        for name, given in _attributes(saved, "value").items():
            self[name] = expanded(given)
            items = list(filter(None, (unquote(item).strip() for item in self[name].split(","))))
            if (name in _file_options() or is_output(name)) and any(map(is_file, items)):
                self.files[name] = [origin / Path(item).expanduser() for item in items]

    @classmethod
    def of_config(cls, config: Path) -> "Options":
        """Paths start beside `config`, also if that is a link, as they do for SUMO."""
        try:
            return cls([f"--configuration-file={config.name}"], config.absolute().parent)
        except SumoError as error:
            raise InputError(f"{config}: not a configuration that SUMO can read. {error}") from None

    @classmethod
    def of_command_line(cls, arguments: Sequence[str]) -> "Options":
        try:
            return cls(arguments, Path.cwd())
        except SumoError as error:
            raise SumoRefusalError(f"SUMO did not start. {error}") from None

    def is_on(self, name: str) -> bool:
        return self.get(name, "").lower() in ("true", "1", "yes", "on", "x", "t")

    def drop(self, *names: str) -> None:
        for name in names:
            self.pop(name, None)
            self.files.pop(name, None)

    def check_files(self, source: object) -> None:
        for name in SCENARIO_FILES:
            for file in self.files.get(name, ()):
                if not file.is_file():
                    raise InputError(
                        f"{source}: {name}: there is no file {file}. Correct the path."
                    )


def is_output(name: str) -> bool:
    return _OUTPUT_OPTION.fullmatch(name) is not None


def is_file(target: str) -> bool:
    """As opposed to a stream, a socket or nothing."""
    return _NO_FILE.fullmatch(target) is None


def expanded(text: str) -> str:
    return _VARIABLE.sub(lambda match: os.environ.get(match[1], ""), text)


def as_list(paths: Sequence[Path | str]) -> str:
    """The value of an option that names these files."""
    return ",".join(re.sub(r"[ %;]", lambda match: quote(match[0]), str(path)) for path in paths)


@cache
def _file_options() -> set[str]:
    kinds = _attributes(run_program("sumo", ["--save-template", "stdout"]), "type")
    return {name for name, kind in kinds.items() if kind == "FILE"}


def _attributes(configuration: str, attribute: str) -> dict[str, str]:
    # Its opening comment can hold anything that the command line did.
    start = re.search(r"^<\w*[cC]onfiguration\b", configuration, re.MULTILINE)
    if start is None:
        raise SumoError("it ended without starting a simulation; check its options")
    elements = ElementTree.fromstring(configuration[start.start() :]).iter()
    return {item.tag: item.attrib[attribute] for item in elements if attribute in item.attrib}
