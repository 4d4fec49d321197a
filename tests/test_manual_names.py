"""Every Python name and every source file that a page names exists."""

import inspect
import re
from functools import cache
from importlib import import_module
from pkgutil import walk_packages

import pytest
from promises.snapshot import PACKAGES, exports, find, members, named_in

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FOLDERS = [*PACKAGES, "tests", "docs", "examples", "benchmarks", ".ci"]

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@cache
def public():
    return {name: find(f"{module}.{name}") for module, names in exports().items() for name in names}


@cache
def classes(name):
    """Those of that name: the public one, or else any of ours."""
    if name in public():
        return [public()[name]]
    packages = [import_module(f"stringwise.{package}") for package in PACKAGES]
    modules = [m.name for p in packages for m in walk_packages(p.__path__, f"{p.__name__}.")]
    homes = (module for module in modules if f"class {name}" in source_of(module))
    return [vars(module)[name] for module in map(import_module, homes) if name in vars(module)]


def source_of(module):
    file = ROOT.joinpath(*module.split(".")[1:]).with_suffix(".py")
    return file.read_text("utf-8") if file.exists() else ""


def spans(text):
    return re.findall(r"`([^`]+)`", re.sub(r"(?ms)^```.*?^```$", "", text))


def exists(name):
    try:
        find(name)
    except (ImportError, AttributeError):
        return False
    return True


def unknown_names(text):
    """Of imports, dotted names, `Class.member`, and the keywords in `function(keyword=…)`."""
    unknown = [name for name in named_in(text) if not exists(name)]
    for span in spans(text):
        if found := re.fullmatch(r"([A-Z][a-z]\w*|fleet)\.(\w+)(\(.*\))?", span):
            kinds = classes(found[1][0].upper() + found[1][1:])
            unknown += [] if any(found[2] in members(kind) for kind in kinds) else [span]
        elif (found := re.fullmatch(r"(\w+)\(([^()]*)\)", span)) and found[1] in public():
            unknown += unknown_arguments(public()[found[1]], re.findall(r"(\w+)=", found[2]))
    return unknown


def unknown_arguments(function, names):
    known = inspect.signature(function).parameters
    if any(each.kind is each.VAR_KEYWORD for each in known.values()):
        return []
    return [f"{function.__name__}({name})" for name in names if name not in known]


def unknown_files(text):
    """Paths from the root, and the ends of paths to Python files that are not the reader's own."""
    own = {*re.findall(r"(?m)^# (\w+\.py)$", text), "FILE.py"}
    files = [
        f"/{p.relative_to(ROOT).as_posix()}" for f in FOLDERS for p in (ROOT / f).rglob("*.py")
    ]
    unknown = []
    for path in re.findall(r"(?<![\w/.<>*-])[\w.][\w./-]*(?![\w./<*-])", text):
        path = re.sub(r"^(\.\./)+|\.+$", "", path)
        name = path.rpartition("/")[2]
        if name in own or re.search(r"\bmy_", path) or (ROOT / path).exists():
            continue
        is_rooted = "/" in path and path.partition("/")[0] in FOLDERS
        if is_rooted or (name.endswith(".py") and not any(f.endswith(f"/{path}") for f in files)):
            unknown.append(path)
    return unknown


def unknown_in_tables(text):
    """Of the API's tables: functions with their arguments, and classes with their members."""
    unknown = []
    for heading, body in re.findall(r"(?m)^\| (.+?) \|.*\n\|[-|]+\n((?:\|.*\n)+)", text):
        owner = re.fullmatch(r"Member of `(\w+)`", heading)
        for first, rest in re.findall(r"(?m)^\|(.*?)\|(.*)", body):
            if owner:
                unknown += unknown_in(public()[owner[1]], spans(first))
            elif heading in ("Function", "Names", "Class"):
                unknown += unknown_in(None, spans(first))
                for item in filter(None, map(public().get, spans(first))):
                    if heading == "Class" or inspect.ismodule(item):
                        unknown += unknown_in(item, spans(rest))
            elif heading == "Package":
                unknown += unknown_in(find(spans(first)[0]), spans(rest))
    return unknown


def unknown_in(owner, shown):
    """Each is a member of the owner, or a public name; if called, with its arguments' names."""
    unknown, known = [], members(owner) if inspect.isclass(owner) else dir(owner)
    for span in shown:
        name, _, arguments = span.partition("(")
        if "." in name:
            continue  # unknown_names has those
        if name not in known and name not in public():
            unknown.append(span)
        elif arguments:
            function = getattr(owner, name) if name in known else public()[name]
            unknown += unknown_arguments(function, re.findall(r"(?:^|, )(\w+)", arguments))
    return unknown


@each_page
def test_every_python_name_exists(page):
    assert unknown_names(page.read_text("utf-8")) == []


@each_page
def test_every_source_file_exists(page):
    assert unknown_files(page.read_text("utf-8")) == []


def test_every_name_in_the_tables_of_the_api_exists():
    assert unknown_in_tables((ROOT / "docs" / "python-api.md").read_text("utf-8")) == []


@pytest.mark.parametrize(
    "text",
    [
        "from stringwise.experiments import run, walk",
        "`stringwise.experiments.fitting.guess`",
        "`lookup` and `guess` of `stringwise.controllers`",
        "`RunResult.speeds`, unlike `RunResult.folder`",
        "`Driver.leap()`, unlike `Driver.sense`",
        "`Cacc(gap=0.4)`",
        "`pytest tests/test_nothing.py`",
        "`coupling/nowhere/`",
        "`nothing.py`, unlike `driver.py` and `my_law.py`",
        "| Function | Job |\n|---|---|\n| `open_run(path)` | opens |\n",
        "| Class | Members |\n|---|---|\n| `Chart` | `points`, `lines` |\n",
        "| Member of `Fleet` | Job |\n|---|---|\n| `release(car)` | hands back |\n",
    ],
)
def test_a_wrong_name_is_noticed(text):
    assert len(unknown_names(text) + unknown_files(text) + unknown_in_tables(text)) == 1
