"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

if TYPE_CHECKING:
    from ..experiments import Scenario


class BackendName(StrEnum):
    LIBSUMO = "libsumo"
    TRACI = "traci"


class SizeName(StrEnum):
    FULL = "full"
    SMALL = "small"


ScenarioName = Annotated[
    str,
    Argument(metavar="SCENARIO", help="A TOML file, a .sumocfg file or a built-in name."),
]
Changes = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key, such as vehicles.0.params.kp=0.3."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The result folder; by default a new one in results/.")
]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace earlier results in --out.")]
NoReport = Annotated[bool, Option("--no-report", help="Skip report.html and its figures.")]
AsJson = Annotated[bool, Option("--json", help="Print JSON, and nothing else.")]
ControllerName = Annotated[
    str | None,
    Option("--controller", metavar="NAME", help="The first group's law: a name, or a Python file."),
]
ControllerFiles = Annotated[
    list[Path] | None,
    Option("--controller-file", metavar="FILE.py", help="Make this file's controllers known."),
]
Share = Annotated[
    float | None, Option(help="The share of a .sumocfg's vehicles that the law drives, 0 to 1.")
]
Duration = Annotated[float | None, Option(metavar="S", help="Seconds to simulate.")]
StudySize = Annotated[
    SizeName | None, Option(help="By default full. A small study takes fewer seeds and points.")
]
Jobs = Annotated[
    int | None, Option(metavar="N", help="Simulations at a time; by default one a core.")
]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
]


def load(
    scenario: str,
    changes: list[str] | None,
    controller: str | None,
    files: list[Path] | None,
    **shortcuts: float | None,
) -> "Scenario":
    """The scenario that these options describe. `shortcuts` are options that stand for a key."""
    from ..experiments import load_scenario
    from ..experiments.scenario.changes import parse_changes

    share = shortcuts.pop("share", None)
    settings = {key: value for key, value in shortcuts.items() if value is not None}
    settings |= parse_changes(changes or ())
    return load_scenario(
        scenario, settings, controller=controller, share=share, controller_files=files or ()
    )
