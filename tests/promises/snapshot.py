"""Records what a release promises. Run it with that release installed, and its checkout as TREE:

    PYTHONPATH=tests python -m promises.snapshot TREE > tests/promises/released/RELEASE.json

`names` and `commands` hold parameters, such as "0 scenario" (the first positional one) or
"out=None" (by keyword only, with its default). The other lists may only grow.
"""

import csv
import inspect
import json
import re
import sys
import tempfile
from pathlib import Path
from pkgutil import resolve_name
from typing import Literal, get_args, get_origin, get_type_hints

import pandas as pd
from promises import folders
from pydantic import BaseModel
from typer.main import get_command

from stringwise.cli.app import app
from stringwise.controllers import Controller, Reader, available
from stringwise.experiments import Scenario, builtin_scenarios, builtin_studies

PACKAGES = ["theory", "controllers", "sumo_networks", "coupling", "experiments", "cli"]

#: Users get these and do not make them, so their constructors are free to change.
RETURNED = {
    *("Scenario", "Analysis", "RunResult", "Outcome", "Chart", "Sweep", "Comparison", "FitResult"),
    *("MissingPair", "Reproduction", "Reproductions", "StudyResult", "Fleet", "Reader", "Region"),
    *("Peak", "Recommendation"),
}
#: Where members are described, beside a class's own row in python-api.md.
DESCRIBED_IN = {
    "Analysis": r"(?s)## The prediction\n\nThis is `theory`.*?\n## ",
    "Fleet": r"(?s)\| Member of `Fleet`.*?\n## ",
    "Controller": r"(?s)# Writing a controller\n.*?## Making it known",
    "Reader": r"`read\.state",
}


def members(kind):
    """With the fields, which a class without defaults for them does not have as attributes."""
    fields = (name for base in kind.__mro__ for name in inspect.get_annotations(base))
    return {*dir(kind), *fields}


def find(name):
    """What a dotted name stands for; None for a field. Raises if there is no such name."""
    try:
        return resolve_name(name)
    except AttributeError:
        owner, _, member = name.rpartition(".")
        if inspect.isclass(kind := resolve_name(owner)) and member in members(kind):
            return None
        raise


def parameters(item):
    if not callable(item):
        return None
    if inspect.isclass(item) and (item.__name__ in RETURNED or issubclass(item, Exception)):
        return None
    found = []
    for place, each in enumerate(inspect.signature(item).parameters.values()):
        name = {
            each.POSITIONAL_ONLY: f"{place}",
            each.POSITIONAL_OR_KEYWORD: f"{place} {each.name}",
            each.KEYWORD_ONLY: each.name,
            each.VAR_POSITIONAL: "*",
            each.VAR_KEYWORD: "**",
        }[each.kind]
        default = re.sub(r" at 0x\w+", "", repr(each.default))
        found.append(name if each.default is each.empty else f"{name}={default}")
    return found


def exports():
    """The `__all__` of each package, and of the modules that it exports."""
    found, modules = {}, [f"stringwise.{package}" for package in PACKAGES]
    for module in modules:
        found[module] = list(resolve_name(module).__all__)
        dotted = (f"{module}.{name}" for name in found[module])
        modules += [name for name in dotted if inspect.ismodule(find(name))]
    return found


def named_in(text):
    """The dotted names of Stringwise that a page imports, or spells out."""
    for module, names in re.findall(r"from (stringwise[\w.]*) import (\([^)]*\)|[\w, ]+)", text):
        yield from (f"{module}.{name}" for name in re.findall(r"(\w+)(?: as \w+)?", names))
    for names, module in re.findall(r"((?:`\w+`(?:,| and)?\s)+)of\s`(stringwise\.[\w.]+)`", text):
        yield from (f"{module}.{name}" for name in re.findall(r"`(\w+)`", names))
    yield from re.findall(r"(?<![\w/.])stringwise(?:\.\w+)+", text)


def described_members(kind, api, manual):
    text = "".join(re.findall(rf"(?m)^\|[^|\n]*`{kind.__name__}`[^|\n]*\|(.*)", api))
    if kind.__name__ in DESCRIBED_IN:
        text += re.search(DESCRIBED_IN[kind.__name__], manual)[0]
    shown = set(re.findall(r"(?:`read\.|`|def )(\w+)", text))
    if kind.__name__ not in RETURNED or kind is Scenario:
        is_law = issubclass(kind, Controller)  # whose parameters are in its signature
        shown |= set() if is_law else set(inspect.signature(kind).parameters)
    return sorted(shown & members(kind) - members(BaseModel))


def names(tree):
    pages = [tree / "README.md", *sorted((tree / "docs").glob("*.md"))]
    manual = "\n".join(page.read_text("utf-8") for page in pages)
    api = (tree / "docs" / "python-api.md").read_text("utf-8")
    public = [f"{module}.{name}" for module, listed in exports().items() for name in listed]
    for name in list(public):
        if inspect.isclass(kind := find(name)) and not issubclass(kind, Exception):
            public += [f"{name}.{member}" for member in described_members(kind, api, manual)]
    public += ["stringwise.controllers.Reader.__call__", *named_in(manual)]
    found = {}
    for name in sorted(set(public)):
        try:
            found[name] = parameters(find(name))
        except (ImportError, AttributeError):
            found[name] = None  # the manual promised it all the same
    return found


def commands():
    def described(command):
        arguments = [each for each in command.params if each.param_type_name == "argument"]
        for each in command.params:
            takes = "" if getattr(each, "is_flag", False) else " VALUE"
            takes += "..." if each.multiple or each.nargs == -1 else ""
            takes += "" if each.required else f"={each.default!r}"
            flags = [*each.opts, *each.secondary_opts]
            for name in [arguments.index(each)] if each in arguments else flags:
                yield f"{name}{takes}"

    main = get_command(app)
    every = {"stringwise": main} | {f"stringwise {n}": each for n, each in main.commands.items()}
    return {name: list(described(command)) for name, command in every.items()}


def choices(annotation):
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for argument in get_args(annotation) for choice in choices(argument)]


def scenario_keys(annotation, path=""):
    """Dotted, with a table's kind in brackets, and with each word that a key accepts."""
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        path += f"[{choices(fields['kind'].annotation)[0]}]" if "kind" in fields else ""
        for name, field in fields.items():
            key = f"{path}.{name}".lstrip(".")
            yield from [f"{key}={word}" for word in choices(field.annotation)]
            yield key
            yield from scenario_keys(field.annotation, key)
    for argument in get_args(annotation):
        yield from scenario_keys(argument, path)


def vocabulary():
    laws = {n: law for n, law in available().items() if law.__module__.startswith("stringwise.")}
    return {
        "scenarios": list(builtin_scenarios()),
        "studies": list(builtin_studies()),
        "scenario keys": sorted(set(scenario_keys(Scenario))),
        "signals": choices(get_type_hints(Reader.__call__)["signal"]),
        **{f"controller {name}": parameters(law) for name, law in laws.items()},
    }


def json_keys(content, path=""):
    if isinstance(content, dict):
        for key, value in content.items():
            yield path + key
            yield from json_keys(value, f"{path}{key}.")
    elif isinstance(content, list):
        for item in content:
            yield from json_keys(item, path)


def written(root):
    """The keys and columns of the files that `folders.write` left in `root`."""
    found = {}
    for file in sorted(root.rglob("*")):
        name = file.relative_to(root).as_posix()
        if file.name == "summary.json":
            found[name] = list(dict.fromkeys(json_keys(json.loads(file.read_text("utf-8")))))
        elif file.suffix == ".csv":
            found[name] = next(csv.reader(file.read_text("utf-8").splitlines()))
        elif file.suffix == ".parquet":
            found[name] = list(pd.read_parquet(file).columns)
        elif file.is_dir() and file.parent == root and file.name != "inputs":
            found[name] = sorted(entry.name for entry in file.iterdir())
    return found


def main(tree):
    with tempfile.TemporaryDirectory() as scratch:
        folders.write(Path(scratch))
        files = written(Path(scratch))
    parts = {
        "exports": exports(),
        "names": names(tree),
        "commands": commands(),
        "lists": vocabulary(),
        "files": files,
    }
    lines = {
        part: ",\n".join(f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in items.items())
        for part, items in parts.items()
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n{text}\n }}' for part, text in lines.items()) + "\n}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
