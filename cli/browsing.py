"""The commands that show what is built in."""

from typing import Annotated

from typer import Argument

from .terminal import print_table


def list_builtins() -> None:
    """List the built-in scenarios, the controllers and the studies."""
    from ..controllers import available
    from ..experiments import builtin_scenarios, builtin_studies

    print_table(builtin_scenarios().items(), ["Scenario", ""])
    print()
    laws = ((name, (law.__doc__ or "").split("\n")[0]) for name, law in available().items())
    print_table(laws, ["Controller", ""])
    print()
    print_table(builtin_studies().items(), ["Study", ""])


def show(name: Annotated[str, Argument(help="A name from 'stringwise list'.")]) -> None:
    """Print a built-in scenario, as a file to start from."""
    from ..experiments import builtin_text

    print(builtin_text(name), end="")
