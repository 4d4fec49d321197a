"""A whole scenario: where it came from, its variants, and its file."""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import tomli_w
from pydantic import (
    PrivateAttr,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
)

from ...controllers import InputError, load_controllers
from ...coupling.settings.messages import explain
from .changes import apply_change
from .roads import SumoRoad
from .tables import FORMAT, Tables


class Scenario(Tables):
    """Get one from `load_scenario`, and variants of it from `changed`."""

    _given: dict[str, Any] = PrivateAttr(default_factory=dict)
    _source: str = PrivateAttr(default="scenario")
    _folder: Path = PrivateAttr(default_factory=Path)
    _code: list[bytes] = PrivateAttr(default_factory=list)  # of the controller files, as loaded

    @classmethod
    def from_tables(
        cls, tables: Mapping[str, Any], source: str, folder: Path, load_files: bool = True
    ) -> Self:
        """`source` names the scenario in messages; paths in it are relative to `folder`."""
        given = copy.deepcopy(dict(tables))
        version = given.get("format", FORMAT)
        if version not in range(1, FORMAT + 1):
            raise InputError(
                f"{source}: format: this version reads formats 1 to {FORMAT}, not {version!r}. "
                "Upgrade Stringwise."
            )
        files = given.get("controller_files")
        if isinstance(files, list) and all(isinstance(file, str) for file in files):
            given["controller_files"] = list(
                dict.fromkeys(str((folder / file).resolve()) for file in files)
            )
            for file in given["controller_files"] if load_files else ():
                load_controllers(file)
        try:
            scenario = cls.model_validate(_with_default_kinds(given))
        except ValidationError as error:
            key, message = explain(error, cls)
            raise InputError(f"{source}: {key}: {message}") from None
        scenario._given, scenario._source, scenario._folder = given, source, folder
        names = [Path(file).name for file in scenario.controller_files]
        if len(set(names)) < len(names):
            raise scenario.error("controller_files", "two files have the same name. Rename one.")
        if load_files:
            scenario._code = [Path(file).read_bytes() for file in scenario.controller_files]
        if isinstance(road := scenario.road, SumoRoad):
            config = folder / Path(road.config).expanduser()
            config = config.parent.resolve() / config.name  # a link's files lie beside the link
            if not config.is_file():
                raise scenario.error("road.config", f"there is no file {config}. Correct the path.")
            road.config = str(config)
        scenario.seal()
        return scenario

    @model_serializer(mode="wrap")
    def _without_empty_events(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that a scenario without any is stored, and its sweeps are known, as in format 1."""
        return {key: value for key, value in dump(self).items() if value or key != "events"}

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with the values at dotted keys replaced, such as "vehicles.0.params.kp"."""
        return self.with_tables(self.tables(changes))

    def tables(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        """Its tables as they were given, without the defaults, and with these changes."""
        tables = copy.deepcopy(self._given or self.model_dump(exclude_none=True))
        for key, value in changes.items():
            apply_change(tables, key, value, self._source)
        return tables

    def with_tables(self, tables: Mapping[str, Any]) -> Self:
        """Another scenario under this one's name."""
        new_files = tables.get("controller_files", []) != self.controller_files
        scenario = self.from_tables(tables, self._source, self._folder, new_files)
        if not new_files:
            scenario._code = self._code
        return scenario

    def to_toml(self) -> str:
        """The complete scenario, which reruns to the same numbers even if a default changes."""
        return tomli_w.dumps(self.model_dump(exclude_none=True))

    def save(self, folder: Path) -> None:
        """Write scenario.toml, with copies of the user's controller files beside it."""
        copies = [f"controller_files/{Path(file).name}" for file in self.controller_files]
        for name, code in zip(copies, self._code, strict=True):
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(code)
        text = self.model_copy(update={"controller_files": copies}).to_toml()
        (folder / "scenario.toml").write_text(text, encoding="utf-8")

    def error(self, key: str, message: str) -> InputError:
        return InputError(f"{self._source}: {key}: {message}")

    @property
    def name(self) -> str:
        return Path(self._source).stem

    def __repr__(self) -> str:
        groups = ", ".join(
            f"{group.count or format(group.share, '.0%')} {group.controller}"
            for group in self.vehicles
        )
        return f"<Scenario {self.name}: {groups or 'no takeover'} on a {self.road.kind} road>"

    __str__ = __repr__


def _with_default_kinds(tables: dict[str, Any]) -> dict[str, Any]:
    road = tables.get("road")
    if isinstance(road, dict) and "kind" not in road:
        return tables | {"road": road | {"kind": "sumo" if "config" in road else "straight"}}
    return tables
