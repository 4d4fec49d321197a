"""The kit that every report is made of: a page of blocks, prose in templates, and panels."""

from ...scenario.key_words import key_label, key_words, setting_words, value_words
from .blocks import Block, Cell, Code, Grid, KeyFigures, Link, Notice, Paragraph, Plot, Table
from .document import Finding, Report, Section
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
