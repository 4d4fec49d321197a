"""What the commands print. Results go to standard output; all else to standard error."""

import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.table import Table

_REDRAW_SECONDS = 0.1
_LOG_SECONDS = 10.0
_WIDEST_TEXT = 100  # characters


def warn(message: str, label: str = "Note") -> None:
    print(f"{label}: {message}", file=sys.stderr)


def print_text(text: str) -> None:
    """On a terminal, in lines that are short enough to read; for a script, as one line."""
    width = min(shutil.get_terminal_size().columns, _WIDEST_TEXT)
    print(textwrap.fill(text, width, break_on_hyphens=False) if sys.stdout.isatty() else text)


def print_table(rows: Iterable[Sequence[object]], headings: Sequence[str] = ()) -> None:
    table = Table(*headings, show_header=bool(headings), box=None, pad_edge=False)
    for row in rows:
        table.add_row(*map(as_text, row))
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    console.print(table)


def as_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None or value != value:
        return "-"
    return f"{value:.5g}" if isinstance(value, float) else str(value)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """A bar on a terminal; in a log, a line now and then."""
    console = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    # No drawing thread: standard error is rerouted while libsumo runs.
    bar = Progress(
        *columns,
        console=console,
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
        redirect_stderr=False,
        disable=not console.is_terminal,
    )
    task = bar.add_task("Starting", total=None)
    shown_at, shown_label = time.monotonic(), ""

    def update(label: str, fraction: float | None) -> None:
        nonlocal shown_at, shown_label
        waited = time.monotonic() - shown_at
        if console.is_terminal and (waited > _REDRAW_SECONDS or label != shown_label):
            total = None if fraction is None else 1.0
            bar.update(task, description=label, total=total, completed=fraction, refresh=True)
        elif waited > _LOG_SECONDS:
            print(label if fraction is None else f"{label}: {fraction:.0%}", file=sys.stderr)
        else:
            return
        shown_at, shown_label = time.monotonic(), label

    if console.is_terminal:
        with bar:
            yield update
    else:
        yield update
