"""Sentences and tables on a terminal. Users' text is never read as markup or control codes."""

import itertools
from collections.abc import Iterable

import rich.table
from rich import box
from rich.columns import Columns
from rich.console import Console
from rich.measure import Measurement
from rich.text import Text

from plantopt.errors import printable
from plantopt.reports.table import Table

_UNLIMITED_WIDTH = 100_000


def literal(text: str, style: str = "") -> Text:
    """Text shown as it is, with control characters spelled out."""
    return Text(printable(text), style)


def print_sentence(console: Console, sentence: str, style: str = "") -> None:
    """One line, left to the terminal to wrap."""
    console.print(literal(sentence, style), soft_wrap=True)


def print_tables(console: Console, tables: Iterable[Table]) -> None:
    """Floor plans side by side and other tables one below another, with nothing cut off."""
    for has_header, group in itertools.groupby(tables, key=lambda table: bool(table.header)):
        drawn = [_drawn(table) for table in group]
        unlimited = console.options.update_width(_UNLIMITED_WIDTH)
        least = max(_least_width(Measurement.get(console, unlimited, each)) for each in drawn)
        width = console.width
        console.width = max(width, least)
        for each in drawn if has_header else [Columns(drawn, padding=(0, 2))]:
            console.print()
            console.print(each)
        console.width = width


def _least_width(measurement: Measurement) -> int:
    """Enough for every word, with some room to spare where lines have to be wrapped."""
    return min(measurement.maximum, int(1.3 * measurement.minimum))


def _drawn(table: Table) -> rich.table.Table:
    drawn = rich.table.Table(
        title=literal(table.title, "bold"),
        caption=literal(table.caption, "dim") if table.caption else None,
        title_justify="left",
        caption_justify="left",
        box=box.SIMPLE_HEAD if table.header else box.SQUARE,
        show_header=bool(table.header),
        show_edge=not table.header,
        show_lines=not table.header,
        min_width=min(max(len(table.title), len(table.caption)), 60),
    )
    for index, name in enumerate(table.header):
        numeric = table.is_numeric(index)
        drawn.add_column(literal(name), justify="right" if numeric else "left", overflow="fold")
    for row in table.rows:
        drawn.add_row(*map(literal, table.texts(row)))
    return drawn
