"""Runs the manual's examples, and checks that it covers the product.

The blocks of a page run in order in one folder. A block whose first line is "# NAME.py" or
"# NAME.toml" is saved under that name. These are only parsed, with their commands' options checked:
a block after "<!-- not run: why -->", a block without a language, and whatever NOT_RUN matches.
"""

import importlib
import inspect
import re
import shlex
import subprocess
import sys
import tomllib
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import get_args

import pytest
from pydantic import BaseModel
from typer.main import get_command
from typer.testing import CliRunner

from stringwise.cli.app import app
from stringwise.controllers import SumoModel, base, lookup, registry
from stringwise.coupling import Fleet, attach
from stringwise.coupling.dynamics.vehicles import Mode
from stringwise.experiments import Scenario, load_scenario, run
from stringwise.sumo_networks import sumo_home
from support import BUILT_IN_CONTROLLERS, ROOT, string

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = get_command(app).commands
PACKAGES = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]

NOT_RUN = {
    "slow, with tests of its own": r"\bstringwise (reproduce|study|sweep|fit)\b"
    r"|\b(reproduce|study|sweep|fit)\(",
    "needs a display": r"--(gui|pace|color|camera|follow|record)\b|\bgui=",
    "installs, builds or starts something": r"(?m)^(sudo|pipx?|uv|git|make|dask|python3?|\S*/)",
}

FENCE = re.compile(r"^(<!-- not run: [^\n]+ -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Block:
    language: str
    code: str
    runs: bool


def blocks(page):
    for marker, language, code in FENCE.findall(page.read_text("utf-8")):
        excused = marker or not language or any(re.search(p, code) for p in NOT_RUN.values())
        yield Block(language, code, not excused)


def commands(code):
    """The arguments of each call of stringwise, and the file that its output goes to."""
    for line in code.replace("\\\n", " ").splitlines():
        if call := re.match(r"(?:xvfb-run -a |\S*/)?stringwise (.*)", line):
            words = shlex.split(call[1], comments=True)
            yield (words[:-2], words[-1]) if words[-2:-1] == [">"] else (words, None)


def write_city():
    """Stands for the reader's own network."""
    grid = ["--grid", "--grid.number", "3", "--grid.length", "200", "-o", "city.net.xml"]
    subprocess.run([sumo_home() / "bin" / "netgenerate", *grid], check=True, capture_output=True)
    Path("city.rou.xml").write_text(
        '<routes><vType id="car"/><vType id="bus" vClass="bus"/>'
        '<route id="east" edges="A1B1 B1C1"/>'
        '<vehicle id="bus7" type="bus" route="east" depart="0"/>'
        '<flow id="cars" type="car" route="east" end="20" period="2"/></routes>'
    )
    Path("city.sumocfg").write_text(
        '<configuration><net-file value="city.net.xml"/><route-files value="city.rou.xml"/>'
        "</configuration>"
    )


def run_shell(block):
    for arguments, target in commands(block.code):
        if block.runs or {"--help", "--version"} & set(arguments):
            result = CliRunner().invoke(app, arguments, catch_exceptions=False)
            assert result.exit_code == 0, f"{arguments}: {result.output}"
            if target:
                Path(target).write_text(result.stdout, "utf-8")
        else:
            name, *options = arguments
            assert name in COMMANDS, arguments
            COMMANDS[name].make_context(name, options)  # raises on an unknown or missing option


@pytest.mark.parametrize("page", [p for p in PAGES if any(blocks(p))], ids=lambda page: page.name)
def test_the_examples_work(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(registry, "_registered", dict(registry._registered))
    session = ModuleType("manual")
    monkeypatch.setitem(sys.modules, session.__name__, session)
    if any(block.runs and "city." in block.code for block in blocks(page)):
        write_city()
    for block in blocks(page):
        saved = re.match(r"# (\w+\.(?:py|toml))\n", block.code)
        if saved:
            Path(saved[1]).write_text(block.code, "utf-8")
        if block.language == "python":
            program = compile(block.code, page.name, "exec")
            if block.runs and not saved:
                exec(program, vars(session))
            else:
                for package, names in re.findall(r"from (stringwise\S*) import (.+)", block.code):
                    exec(f"from {package} import {names}", {})
        elif block.language == "toml":
            tables = tomllib.loads(block.code)
            assert not block.runs or load_scenario(tables).to_toml()
        elif block.language in ("sh", "bash", ""):
            run_shell(block)


def prose(page):
    return FENCE.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def manual(name):
    return prose(ROOT / "docs" / f"{name}.md")


def section(text, heading):
    """From the heading to the next one."""
    return re.search(rf"^#+ {re.escape(heading)}\n(.*?)(?=^#|\Z)", text, re.MULTILINE | re.DOTALL)[
        1
    ]


def missing(names, text):
    """The names that the text does not show as code."""
    shown = set(re.findall(r"[\w-]+", " ".join(re.findall(r"`([^`]+)`", text))))
    return sorted(set(names) - shown)


def rows(text):
    lines = (line for line in text.splitlines() if line.startswith("|"))
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def tables_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
        for field in annotation.model_fields.values():
            yield from tables_in(field.annotation)
    for argument in get_args(annotation):
        yield from tables_in(argument)


def test_every_scenario_key_is_described_with_its_default():
    text = manual("scenario-file")
    fields = [item for table in tables_in(Scenario) for item in table.model_fields.items()]
    assert not missing((key for key, _ in fields), text)
    stated = {(row[0], row[2]) for row in rows(text) if len(row) == 4}
    numbers = {
        (
            f"`{key}`",
            f"{field.default:g}" if type(field.default) is not bool else str(field.default).lower(),
        )
        for key, field in fields
        if isinstance(field.default, int | float)
    }
    assert not numbers - stated


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_and_option_is_described(name):
    text = manual("command-line")
    assert f"`stringwise {name}" in text
    options = [option for p in COMMANDS[name].params for option in (*p.opts, *p.secondary_opts)]
    assert not missing((option for option in options if option.startswith("--")), text)
    for option, users, _ in rows(section(text, "Shared options"))[2:]:
        assert (option.strip("`").split()[0] in options) == (name in users.split(", ")), option


@pytest.mark.parametrize("name", BUILT_IN_CONTROLLERS)
def test_every_controller_is_described_with_its_defaults(name):
    text, law = manual("controllers"), lookup(name)
    listed = next(row for row in rows(text) if row[0] == f"`{name}`")
    defaults = law().model_dump()
    if issubclass(law, SumoModel):
        assert listed[2:] == [f"{defaults[key]:g}" for key in ("time_gap", "standstill")]
        assert not missing(defaults, section(text, "SUMO's own models"))
        return
    car = law.vehicle
    limits = f"−{-car.min_acceleration:g} to {car.max_acceleration:g}"
    hardware = [f"{car.actuator_lag:g}", f"{car.sensor_delay:g}", limits]
    assert listed[2:] == [*hardware, "yes" if car.connected else "no"]
    family = [vars(kind)["name"] for kind in reversed(law.__mro__) if "name" in vars(kind)]
    tables = [row for member in family for row in rows(section(text, f"`{member}`"))[2:]]
    assert {row[1].strip("`"): float(row[2]) for row in tables} == defaults


def test_every_signal_is_described():
    signals = [name for kind in get_args(base.Signal) for name in get_args(kind)]
    text = manual("writing-a-controller")
    assert not missing(signals, section(text, "Signals") + section(text, "Any neighbour"))


def test_every_part_of_a_result_is_described(tmp_path):
    result = run(string("adaptive-acc", duration=1), out=tmp_path, report=False)
    text, theory = manual("results"), result.summary["theory"]
    parts = {
        "`summary.json`": result.summary,
        "Trajectories": result.trajectories().columns,
        "Modes": [mode.name.lower() for mode in Mode],
        "Events": result.events.columns,
        "Metrics": result.metrics,
        "`vehicles.csv`": result.vehicles.columns,
        "The prediction": [*theory, *theory["rsu"]],
        "A run's folder": [entry.stem for entry in tmp_path.iterdir()],
    }
    for heading, names in parts.items():
        assert not missing(names, section(text, heading)), heading


def test_every_public_name_is_described():
    names = [*inspect.signature(attach).parameters, *(n for n in vars(Fleet) if n[0] != "_")]
    for package in PACKAGES["package-dir"]:
        names += getattr(importlib.import_module(package), "__all__", [])
    assert not missing(names, manual("python-api"))


def test_the_files_that_the_architecture_names_exist():
    paths = re.findall(r"`([\w/]+\.py|\w+/)`", manual("architecture"))
    assert paths
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "coupling" / p).exists())] == []
