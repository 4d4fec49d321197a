"""Finding and reading scenarios: built-in ones, TOML files and SUMO configurations."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ...controllers import Controller, InputError, available, load_controllers
from ...controllers.errors import suggest
from .changes import apply_change
from .model import Scenario
from .toml_files import in_lower_case, read_tables

ScenarioLike = Scenario | Mapping[str, Any] | str | PathLike[str]

_FROM_FILE = re.compile(r"(?P<file>.+\.py)(:(?P<name>.+))?", re.IGNORECASE)
_INSTEAD = ", but driven by "  # a title may name the law that was replaced
_BUILTIN = Path(__file__).with_name("builtin")


def builtin_scenarios() -> dict[str, str]:
    """The name and title of each built-in scenario."""
    files = sorted(_BUILTIN.glob("*.toml"))
    return {file.stem: tomllib.loads(file.read_text("utf-8"))["title"] for file in files}


def _builtin_names() -> list[str]:
    return [file.stem for file in _BUILTIN.glob("*.toml")]


def builtin_text(name: str) -> str:
    """A built-in scenario's file, with its comments."""
    known, name = _builtin_names(), name.lower()
    if name not in known:
        raise InputError(f"there is no built-in scenario '{name}'. {suggest(name, known)}")
    return (_BUILTIN / f"{name}.toml").read_text("utf-8")


def load_scenario(
    scenario: ScenarioLike,
    changes: Mapping[str, Any] | None = None,
    *,
    controller: str | Controller | None = None,
    share: float | None = None,
    controller_files: Sequence[str | PathLike[str]] = (),
) -> Scenario:
    """A scenario from a built-in name, a TOML file, a .sumocfg file or a dict of its tables.

    `changes` replaces the values at dotted keys. `controller` and `share` choose the vehicles of
    a .sumocfg file, and stand for those keys of the first group in any other scenario.
    `controller` may be a name, an object, "FILE.py" or "FILE.py:NAME"; `controller_files` only
    makes the controllers in those files known.
    """
    files = [str(Path(file).resolve()) for file in controller_files]
    if isinstance(controller, str) and (match := _FROM_FILE.fullmatch(controller)):
        files.append(str(Path(match["file"]).resolve()))
        controller = match["name"] or _only_controller(match["file"])
    first_group = {"vehicles.0.controller": controller, "vehicles.0.share": share}
    changes = {k: v for k, v in first_group.items() if v is not None} | dict(changes or {})
    if isinstance(scenario, Scenario):
        if files:
            changes["controller_files"] = list(dict.fromkeys(scenario.controller_files + files))
        if not changes:
            return scenario
        tables = scenario.tables(changes)
        if controller is not None:
            _adapt_to_new_law(tables, changes, files)
        return scenario.with_tables(tables)
    source, folder, code_page = "scenario", Path.cwd(), None
    if isinstance(scenario, Mapping):
        tables = in_lower_case(scenario, source)
    else:
        source, path = str(scenario), Path(scenario)
        if path.suffix.lower() == ".sumocfg":
            tables = _network_tables(path, changes)
        elif source.lower().endswith((".xml", ".xml.gz")):
            raise InputError(f"{source}: name the .sumocfg file that loads it instead.")
        elif path.is_file():
            (tables, code_page), folder = read_tables(path), path.resolve().parent
        elif source.lower() in _builtin_names():
            tables = tomllib.loads(builtin_text(source))
        elif (path / "scenario.toml").is_file():
            raise InputError(
                f"{source} is a folder. To run it again, name {path / 'scenario.toml'}."
            )
        elif path.suffix or len(path.parts) > 1:
            raise InputError(f"{source}: there is no such file. Correct the path.")
        else:
            raise InputError(
                f"'{source}' is neither a file nor a built-in scenario. "
                + suggest(source, builtin_scenarios())
            )
    for key, value in changes.items():
        apply_change(tables, key, value, source)
    if files and isinstance(listed := tables.get("controller_files", []), list):
        tables["controller_files"] = [*listed, *files]
    if controller is not None:
        _adapt_to_new_law(tables, changes, files)
    loaded = Scenario.from_tables(tables, source, folder)
    if code_page:
        loaded.remark("scenario.code-page", source=source, code_page=code_page)
    return loaded


def _adapt_to_new_law(
    tables: dict[str, Any], changes: Mapping[str, Any], files: Sequence[str]
) -> None:
    """A law that replaces the file's keeps those of its parameters that it also has."""
    for file in files:
        load_controllers(file)
    groups = tables["vehicles"]
    if not (isinstance(groups, list) and groups and isinstance(groups[0], dict)):
        return  # validation says what is wrong
    group, given = groups[0], {key.rpartition(".")[2] for key in changes}
    if isinstance(title := tables.get("title"), str) and title and "title" not in changes:
        name = getattr(group.get("controller"), "name", group.get("controller"))
        tables["title"] = f"{own_title(title)}{_INSTEAD}{name}"
    law, params = group.get("controller"), group.get("params")
    kind = available().get(law.lower()) if isinstance(law, str) else type(law)
    if isinstance(params, dict) and "params" not in given and kind and issubclass(kind, Controller):
        kept = {name.lower() for name in (*kind.model_fields, *given)}
        group["params"] = {key: value for key, value in params.items() if key.lower() in kept}


def own_title(title: str) -> str:
    """A scenario's title as its file has it, without the law that replaced the file's."""
    return title.partition(_INSTEAD)[0]


def _only_controller(file: str) -> str:
    names = [controller.name for controller in load_controllers(file)]
    if len(names) > 1:
        raise InputError(f"{file} defines {', '.join(names)}. Choose one, as in {file}:{names[0]}.")
    return names[0]


def _network_tables(config: Path, changes: Mapping[str, Any]) -> dict[str, Any]:
    if not config.is_file():
        raise InputError(f"{config}: there is no such file. Correct the path.")
    if not changes.keys() & {"vehicles", "vehicles.0.controller"}:
        raise InputError(
            f"{config}: say which law drives its vehicles, for example with "
            "--controller dc-cacc --share 0.5."
        )
    return {"road": {"kind": "sumo", "config": str(config)}, "vehicles": [{}]}
