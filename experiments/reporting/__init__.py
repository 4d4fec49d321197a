"""The kit that every report is made of: claims, a page of blocks, and the figures' style."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .claims import Claim, Tolerance, Value, Verdict, count_verdicts, grouped, tally

if TYPE_CHECKING:
    from .blocks import Block, Code, KeyFigures, Link, Notice, Paragraph, Plot, Table
    from .document import Report, Section
    from .formatting import format_value
    from .style import (
        BLACK,
        BLUE,
        GREEN,
        GREY,
        ORANGE,
        PAGE_WIDTH,
        PURPLE,
        SKY_BLUE,
        VERMILLION,
        label_panels,
        literal,
        new_figure,
        save_figure,
        string_colourbar,
        string_colours,
        styled,
    )

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        # Loaded on first use, so that a run without a report does not pay for matplotlib.
        if not name.startswith("_"):
            for source in (".formatting", ".style", ".blocks", ".document"):
                if hasattr(module := import_module(source, __name__), name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
