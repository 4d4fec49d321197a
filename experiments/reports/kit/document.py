"""A report: one self-contained HTML page that opens with its claims."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import groupby
from pathlib import Path

import jinja2

from ...measurement.claims import Claim, count_verdicts
from .blocks import Block, Notice, Plot
from .formatting import format_claimed, format_difference, format_value
from .style import save_figure


@dataclass(frozen=True)
class Section:
    """A heading and the blocks under it."""

    title: str
    blocks: Sequence[Block]

    def __post_init__(self) -> None:
        for block in self.blocks:
            if not isinstance(block, Block):
                raise TypeError(f"section {self.title!r} cannot show a {type(block).__name__}")


@dataclass(frozen=True)
class Finding:
    """The result in two or three computed sentences, and the one figure that shows it."""

    text: str
    plot: Plot | None = None


@dataclass(frozen=True)
class Report:
    """A title, a lead paragraph, the claims table, the sections and the software versions."""

    title: str
    lead: str = ""
    claims: Sequence[Claim] = ()
    sections: Sequence[Section] = ()
    versions: Mapping[str, str] = field(default_factory=dict)
    notices: Sequence[Notice] = ()  # what a reader has to know before any number
    finding: Finding | None = None

    def write(self, folder: Path | str) -> Path:
        """Write report.html and figures/ into `folder`, and return the page's path."""
        folder = Path(folder)
        plots = self._plots()
        folder.mkdir(parents=True, exist_ok=True)
        images = {}
        for plot in plots:
            png = save_figure(plot.figure, folder / "figures", plot.name)
            images[plot.name] = base64.b64encode(png.read_bytes()).decode("ascii")
        page = _template().render(
            report=self,
            images=images,
            counts=count_verdicts(self.claims),
            groups=[(name, list(rows)) for name, rows in groupby(self.claims, lambda c: c.group)],
        )
        path = folder / "report.html"
        path.write_text(page, encoding="utf-8")
        return path

    def _plots(self) -> list[Plot]:
        first = [self.finding.plot] if self.finding else []
        blocks = first + [block for section in self.sections for block in section.blocks]
        plots = [block for block in blocks if isinstance(block, Plot)]
        # Some file systems ignore case.
        for name, count in Counter(plot.name.casefold() for plot in plots).items():
            if count > 1:
                raise ValueError(f"{count} plots are named {name!r} and would share one file")
        return plots


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(
        value=format_value,
        claimed=format_claimed,
        difference=format_difference,
        kind=lambda block: type(block).__name__,
    )
    return environment.get_template("report.html")
