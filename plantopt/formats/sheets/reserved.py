"""Names on a list that spell a heading or a total, such as a customer called Store.

A list that begins with 'Customer' and 'Store' has either a title and a heading, or a heading and a
name. The other sheets decide. A name is then put in quotes, where nothing takes it for a heading.
"""

import itertools
import re
from collections.abc import Callable

from plantopt.errors import shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.forms import Array, Form
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.formats.sheets.header import TITLE_ROWS, heading_in
from plantopt.formats.sheets.table import Table
from plantopt.instances.notes import note


def quote_first_name(
    sheet: Sheet, form: Form, is_used: Callable[[Cell], bool], *, is_written: bool
) -> None:
    """Quote the name below a list's only heading, if it spells that heading too.

    `is_used` tells whether another sheet has a cell as a name of the list's kind.
    """
    known, last_row = form.spellings, max(sheet.rows)
    for above, row in itertools.pairwise(itertools.islice(sheet.rows, TITLE_ROWS)):
        column = sheet.filled(row)[0]
        if sheet.filled(above) != [column] or sheet.filled(row) != [column]:
            continue
        upper, lower = sheet.cell(above, column), sheet.cell(row, column)
        if heading_in(upper, known) != form.noun or heading_in(lower, known) != form.noun:
            continue
        if spelling.heading(lower) in (form.noun, form.name, "name"):
            continue  # these have always needed quotes to be names
        if (is_written and upper == form.noun) or row == last_row or is_used(lower):
            _quote(sheet, row, column)
            return
        if spelling.heading(upper) == form.noun:
            note(f"{sheet.label}: {shown(lower)} is taken as the heading. Quotes make it a name.")


def quote_written_totals(sheet: Sheet) -> None:
    """Quote names such as 'Total %', which the first release wrote without quotes."""
    for row, cells in sheet.rows.items():
        if spelling.is_total(cells[0]) and re.search("[%?]", str(cells[0])):
            _quote(sheet, row, 0)


def names_in(table: Table, other_nouns: set[str]) -> set[str]:
    """The loose spellings of a table's names, but for those known to be of `other_nouns`."""
    form, nouns = table.form, dict(table.form.nouns)
    cells: set[Cell] = set()
    columns: list[int] = []
    if isinstance(form, Array):
        nouns |= {axis.title: axis.noun for axis in form.axes}
        absent = [axis for axis in form.axes if axis.title not in table.at]
        across = [axis for axis in absent if not axis.optional] or absent
        if any(axis.noun not in other_nouns for axis in across):
            cells, columns = _names_of_chart(table)
    for heading, column in table.at.items():
        if column in table.named and nouns.get(heading, heading) not in other_nouns:
            columns.append(column)
    cells.update(table.sheet.cell(row, column) for row in table.rows for column in columns)
    texts = [cell for cell in cells if isinstance(cell, str)]
    entries = [entry for text in texts for entry in re.split("[;,]", text)]  # as in 'drill; tap'
    return set(map(spelling.loose, texts + entries))


def _names_of_chart(table: Table) -> tuple[set[Cell], list[int]]:
    """The names across the top, and the columns of row names that no axis heads.

    A list's heading, such as 'Store', passes for a name until the list is read. With no column of
    names to its left, it is the chart's corner.
    """
    names = table.names_across()
    if names and all(column > table.across[0] for column in table.named):
        return set(names[1:]), table.across[:1]
    return set(names), [*table.corner]


def _quote(sheet: Sheet, row: int, column: int) -> None:
    sheet.put(row, column, spelling.quoted(spelling.label(sheet.cell(row, column), "name").text))
