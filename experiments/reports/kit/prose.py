"""A report whose text is a Jinja template. docs/writing-a-study.md describes its form."""

import re
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from ....controllers import InputError
from ...measurement.claims import Claim
from ...measurement.frames import one_row, where
from .blocks import Block, Code, Grid, Link, Notice, Paragraph, Plot, Table
from .document import Finding, Report, Section
from .formatting import format_value
from .words import verdict_sentence

#: Each column to show, with its heading, or with its heading and format.
Columns = Mapping[str, str | tuple[str, str]]
_Caller = Callable[[], str]

_BLOCK = "\0"  # in the rendered text, before the number of a block


def render(
    template: str,
    source: str,
    facts: Mapping[str, Any],
    claims: Sequence[Claim],
    figures: Mapping[str, Figure],
) -> Report:
    page = _Page(figures)
    tags = {name: getattr(page, name) for name in ("figure", "table", "notice", "link", "listing")}
    with _slips_named(source):
        # A study from before this tag may have a value of its name.
        names = {"finding": page.finding, **facts, **tags, "explain": page.explain}
        text = _compiled(template).render(names)

    title, lead, sections = "", [], list[tuple[str, list[Block]]]()
    for part in filter(None, map(_flowed, re.split(r"\n\s*\n", text))):
        if part.startswith(f"{_BLOCK}##"):
            sections.append((part[3:], []))
        elif part.startswith(f"{_BLOCK}#"):
            title = part[2:]
        elif part[0] != _BLOCK and not sections:
            lead.append(part)
        else:
            sections = sections or [("Results", [])]
            sections[-1][1].append(
                page.blocks[int(part[1:])] if part[0] == _BLOCK else Paragraph(part)
            )
    for key in {claim.known_difference for claim in claims} - page.notes.keys():
        if re.fullmatch(r"[\w-]+", key):  # one word is a key, and no reason
            raise InputError(
                f"{source}: a claim's known difference is '{key}'. Add explain('{key}')."
            )
    claims = [
        replace(
            claim, known_difference=page.notes.get(claim.known_difference, claim.known_difference)
        )
        for claim in claims
    ]
    # Whatever the page says, its finding ends with how the claims fared.
    stated, plot = page.opening()
    if not (stated or claims):
        stated, lead = " ".join(lead), []
    text = f"{stated} {verdict_sentence(claims, examples=not stated)}".strip()
    return Report(
        title,
        " ".join(lead),
        claims,
        [Section(*section) for section in sections],
        finding=Finding(text, plot, page.grid) if text or plot else None,
    )


def check(template: str, source: str) -> None:
    with _slips_named(source):
        _compiled(template)


def _compiled(template: str) -> jinja2.Template:
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: f"{value:g}" if isinstance(value, float) else value,
    )
    environment.filters |= {"f": format_value, "where": where, "one_row": one_row}
    # Headings are found in the template, so that no value that is filled in can become one.
    marked = rf'{{{{ "\\n\\n" }}}}{_BLOCK}\1\2{{{{ "\\n\\n" }}}}'
    return environment.from_string(re.sub(r"^(##?) (.*)", marked, template, flags=re.MULTILINE))


@contextmanager
def _slips_named(source: str) -> Iterator[None]:
    try:
        yield
    except (jinja2.TemplateError, ValueError, KeyError, TypeError) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == "<template>"]
        line = getattr(error, "lineno", lines[-1] if lines else "?")
        raise InputError(f"{source}, line {line}: {error}. Correct the template.") from error


def _flowed(text: str) -> str:
    return re.sub(r"[ \n]+", " ", text).strip()


class _Page:
    """The template's tags. Each takes its text from the body of its `call`."""

    def __init__(self, figures: Mapping[str, Figure]) -> None:
        self._figures = figures
        self.blocks: list[Block] = []
        self.notes: dict[str, str] = {}
        self._stated = ""
        self._named: Plot | None = None
        self.grid: Grid | None = None

    def finding(self, figure: str | Grid | None = None, caller: _Caller = str) -> str:
        self._stated = _flowed(caller())
        self.grid = figure if isinstance(figure, Grid) else None
        self._named = self._plot(figure) if isinstance(figure, str) else None
        return ""

    def opening(self) -> tuple[str, Plot | None]:
        """The finding, and its figure or else the first, with the caption that the page gave it."""
        plots = [block for block in self.blocks if isinstance(block, Plot)]
        if named := self._named:
            plots = [*(plot for plot in plots if plot.name == named.name), named]
        return self._stated, next(iter(plots), None)

    def figure(self, name: str, caller: _Caller = str) -> str:
        return self._add(self._plot(name, _flowed(caller())))

    def table(
        self, frame: pd.DataFrame, columns: Columns | None = None, caller: _Caller = str
    ) -> str:
        formats = {}
        if columns is not None:
            headings = {
                name: own if isinstance(own, str) else own[0] for name, own in columns.items()
            }
            formats = dict(own for own in columns.values() if not isinstance(own, str))
            frame = frame.loc[:, list(columns)].rename(columns=headings).reset_index(drop=True)
        return self._add(Table(frame, _flowed(caller()), formats))

    def notice(self, title: str = "Note", caller: _Caller = str) -> str:
        return self._add(Notice(_flowed(caller()), title))

    def link(self, target: str, caller: _Caller = str) -> str:
        return self._add(Link(_flowed(caller()) or target, target))

    def listing(self, text: str, caller: _Caller = str) -> str:
        return self._add(Code(text, _flowed(caller()) or "Listing"))

    def explain(self, name: str, caller: _Caller) -> str:
        """The text for the claims whose `known_difference` is this name."""
        self.notes[name] = _flowed(caller())
        return ""

    def _plot(self, name: str, caption: str = "") -> Plot:
        if name not in self._figures:
            raise ValueError(f"there is no figure '{name}' among {list(self._figures)}")
        return Plot(name, self._figures[name], caption)

    def _add(self, block: Block) -> str:
        self.blocks.append(block)
        return f"\n\n{_BLOCK}{len(self.blocks) - 1}\n\n"
