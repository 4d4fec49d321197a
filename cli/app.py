"""The stringwise command, and how its failures become messages and exit statuses."""

import atexit
import errno
import gc
import signal
import sys
from collections.abc import Callable, Sequence
from functools import wraps
from itertools import takewhile
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from . import browsing, effects, fitting, predicting, running, studying, sweeping
from .terminal import warn

_BAD_INPUT, _FAILURE = 2, 1

app = typer.Typer(
    help="Drive vehicles in SUMO with research controllers, and compare with theory.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _explained(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def guarded(*args: Any, **kwargs: Any) -> None:
        from ..controllers import InputError, StringwiseError

        try:
            command(*args, **kwargs)
        except BrokenPipeError:
            raise
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            full = error.errno in (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)
            fix = " Free some space, or record less." if full else ""
            warn(f"{place}{error.strerror or error}.{fix}", "Error")
            raise typer.Exit(_FAILURE) from None
        except (StringwiseError, MemoryError) as error:
            warn(str(error) or "out of memory", "Error")
            raise typer.Exit(_BAD_INPUT if isinstance(error, InputError) else _FAILURE) from None
        except KeyboardInterrupt:
            warn(
                "a run or sweep that had begun keeps its results, marked incomplete.", "Interrupted"
            )
            raise typer.Exit(_FAILURE) from None

    return guarded


class _Command(TyperCommand):
    """Refuses two laws where it takes one. Of any other repeated option, the last counts."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = [name.partition("=")[0] for name in takewhile(lambda name: name != "--", args)]
        takes_one = any("--controller" in each.opts and not each.multiple for each in self.params)
        if takes_one and given.count("--controller") > 1:
            warn(
                f"--controller is given {given.count('--controller')} times, but {self.name} takes "
                "one. To set controllers side by side, use: stringwise compare SCENARIO "
                "--controller A --controller B",
                "Error",
            )
            raise typer.Exit(_BAD_INPUT)
        return super().parse_args(ctx, args)


for _name, _command in {
    "run": running.run,
    "sweep": sweeping.sweep,
    "effect": effects.effect,
    "reproduce": studying.reproduce,
    "study": studying.study,
    "compare": studying.compare,
    "analyze": predicting.analyze,
    "chart": predicting.chart,
    "fit": fitting.fit,
    "list": browsing.list_builtins,
    "show": browsing.show,
}.items():
    app.command(_name, cls=_Command)(_explained(_command))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"stringwise {version('stringwise')}, SUMO {version('eclipse-sumo')}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Print versions."),
    ] = False,
) -> None:
    pass


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that SUMO is shut down too
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="replace")  # a legacy code page lacks σ and ω
    # Imports and figures make many objects and little garbage, so searching often is wasted.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)  # and so is the search at the end
    app(args=arguments, prog_name="stringwise")
