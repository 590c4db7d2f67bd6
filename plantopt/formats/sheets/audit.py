"""Once reading has failed: looking through every sheet for the faults that it did not reach."""

import itertools

from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import SETTINGS, Array
from plantopt.formats.sheets.table import Table

_MOST_CELLS = 200_000  # looked at on one sheet


def audit(book: Book) -> None:
    """Add to `book.faults` each bad heading, each bad number and each name that is not listed."""
    forms = [form for form in book.forms.values() if form is not SETTINGS]
    for form in forms:
        if form.is_list and form.noun not in book.names:
            with book.faults.recording():
                book.listing(form.name)
    for form in forms:
        with book.faults.recording():
            for table in book.tables(form).values():
                _check_names(book, table)
                _check_numbers(book, table)


def _check_numbers(book: Book, table: Table) -> None:
    for row, column in itertools.islice(itertools.product(table.rows, table.numeric), _MOST_CELLS):
        if not table.is_crossed(row, column):
            with book.faults.recording():
                table.number(row, column, signed=not isinstance(table.form, Array))


def _check_names(book: Book, table: Table) -> None:
    form, places = table.form, []
    nouns = {} if form.is_list else {heading: heading for heading in form.required}
    if isinstance(form, Array):
        nouns = {axis.title: axis.noun for axis in form.axes}
        absent = [axis for axis in form.axes if axis.title not in table.at]
        across = {axis.noun for axis in [each for each in absent if not each.optional] or absent}
        if len(across) == 1:
            places = [(table.header.row, column, min(across)) for column in table.across]
    for heading, noun in {**nouns, **form.nouns}.items():
        if heading in table.at:
            places += [(row, table.at[heading], noun) for row in table.rows[:_MOST_CELLS]]
        cells = itertools.product(table.rows, table.header.series.get(heading, ()))
        places += [
            (row, column, noun)
            for row, column in itertools.islice(cells, _MOST_CELLS)
            if table.sheet.cell(row, column) is not None and not table.is_crossed(row, column)
        ]
    known = len(book.faults)
    for row, column, noun in places:
        if noun in book.listed and not table.read(row, column, book.has_name):
            with book.faults.recording():
                table.read(row, column, book.names[noun].index)
        if len(book.faults) > known + 100:  # each costs a search for the nearest name
            return
