"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option


class BackendName(StrEnum):
    LIBSUMO = "libsumo"
    TRACI = "traci"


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
