"""A report: one self-contained HTML page that opens with its finding."""

import base64
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

import jinja2

from ...measurement.claims import VERDICT_NAMES, Claim, Verdict, count_verdicts
from .blocks import Block, Grid, Notice, Plot
from .formatting import format_claimed, format_difference, format_value
from .style import save_figure

_TALL = 0.5  # height over width, above which a figure stands beside the finding


@dataclass(frozen=True)
class Section:
    """A heading and the blocks under it, which if `folded` show only after a click."""

    title: str
    blocks: Sequence[Block]
    folded: bool = False

    def __post_init__(self) -> None:
        for block in self.blocks:
            if not isinstance(block, Block):
                raise TypeError(f"section {self.title!r} cannot show a {type(block).__name__}")


@dataclass(frozen=True)
class Finding:
    """The result in two or three computed sentences, and the one figure or grid that shows it.

    A section that has the same plot leaves it out.
    """

    text: str
    plot: Plot | None = None
    grid: Grid | None = None

    @property
    def beside(self) -> bool:
        """Whether the figure would not fit on the first screen beneath the text."""
        figure = self.plot and self.plot.figure
        return bool(figure and figure.get_figheight() > _TALL * figure.get_figwidth())


@dataclass(frozen=True)
class Report:
    """Title, notices, finding, calm notices, lead, claims, sections and versions, in this order."""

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
        sections = self._sections()
        plots = self._plots(sections)
        folder.mkdir(parents=True, exist_ok=True)
        images = {}
        for plot in plots:
            png = save_figure(plot.figure, folder / "figures", plot.name)
            images[plot.name] = base64.b64encode(png.read_bytes()).decode("ascii")
        counts = count_verdicts(self.claims)
        page = _template().render(
            report=self,
            images=images,
            counts=counts,
            sections=sections,
            differing=self._claims("differs", "known difference"),
            others=[claim for claim in self.claims if not claim.differs_from],
            folded_title=_folded_title(counts),
        )
        path = folder / "report.html"
        path.write_text(page, encoding="utf-8")
        return path

    def _claims(self, *verdicts: Verdict) -> list[Claim]:
        return [claim for verdict in verdicts for claim in self.claims if claim.verdict == verdict]

    def _sections(self) -> list[Section]:
        """Without the finding's plot, and without a section that held nothing else."""
        first = self.finding and self.finding.plot

        def repeats(block: Block) -> bool:
            if not (first and isinstance(block, Plot)):
                return False
            return block.name == first.name and block.figure is first.figure

        return [
            replace(section, blocks=rest)
            for section in self.sections
            if (rest := [b for b in section.blocks if not repeats(b)]) or not section.blocks
        ]

    def _plots(self, sections: Sequence[Section]) -> list[Plot]:
        first = [self.finding.plot] if self.finding else []
        if self.finding and self.finding.grid:
            first += [cell.plot for row in self.finding.grid.rows.values() for cell in row]
        blocks = first + [block for section in sections for block in section.blocks]
        plots = [block for block in blocks if isinstance(block, Plot)]
        # Some file systems ignore case.
        for name, count in Counter(plot.name.casefold() for plot in plots).items():
            if count > 1:
                raise ValueError(f"{count} plots are named {name!r} and would share one file")
        return plots


def _folded_title(counts: Mapping[Verdict, int]) -> str:
    forms: dict[Verdict, tuple[str, str]] = {
        "agrees": ("claim that agrees", "claims that agree"),
        "not checked": ("claim that was not checked", "claims that were not checked"),
    }
    return " and ".join(f"{n} {own[n > 1]}" for key, own in forms.items() if (n := counts[key]))


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["verdict_names"] = VERDICT_NAMES
    environment.filters.update(
        value=format_value,
        claimed=format_claimed,
        difference=format_difference,
        kind=lambda block: type(block).__name__,
    )
    return environment.get_template("report.html")
