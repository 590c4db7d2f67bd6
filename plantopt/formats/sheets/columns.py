"""A table's columns by their use, and which unknown ones may be skipped with a note."""

import difflib
import itertools
import re
from dataclasses import dataclass, field

from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.forms import UNREACHABLE, Form
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.formats.sheets.numerals import readings
from plantopt.formats.sheets.units import Unit

# Words for data that would change the answer. A column with one of them is never skipped.
_DECISIVE = {
    *("area", "budget", "capacity", "cost", "deadline", "demand", "distance", "downtime", "due"),
    *("family", "fee", "fixed", "forbidden", "limit", "load", "max", "maximum", "min", "minimum"),
    *("penalty", "period", "precedence", "predecessor", "priority", "release", "rent", "setup"),
    *("shift", "unit", "weight", "changeover", "available", "allowed", "closed", "locked", "must"),
    *("current", "initial", "direction", "oneway", "year", "month", "week"),
}
# Headings that describe a chart's rows, and are no names.
_DESCRIPTIVE = {
    "latitude",
    "longitude",
    "postcode",
    "post code",
    "zip",
    "zip code",
    "id",
    "nr",
    "no",
    "#",
}
_COORDINATES = ({"lat", "lon"}, {"lat", "long"}, {"lat", "lng"}, {"easting", "northing"})


@dataclass
class Header:
    """The columns of a table, by their use."""

    row: int
    at: dict[str, int] = field(default_factory=dict)  # by the main spelling of their heading
    series: dict[str, list[int]] = field(default_factory=dict)  # as in `Form.series`
    across: list[int] = field(default_factory=list)  # headed by names, in a chart
    corner: list[int] = field(default_factory=list)  # of a chart's row names, if no key heads it
    totals: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    units: dict[int, Unit] = field(default_factory=dict)
    unit_row: int | None = None
    names: dict[int, Cell] = field(default_factory=dict)  # those across, where a unit followed
    remarks: list[str] = field(default_factory=list)  # notes for the user
    faults: list[str] = field(default_factory=list)  # that still let the rows be read

    def amounts(self, form: Form) -> list[int]:
        """The columns of numbers under headings of the form, those in a series included."""
        words = form.number_headings
        single = [self.at[word] for word in words if word in self.at]
        return single + [column for word in words for column in self.series.get(word, ())]


def may_skip(cell: Cell, form: Form, present: set[str]) -> bool:
    """Whether an unknown heading is neither nearly a known one nor about data that matter."""
    text = spelling.heading(cell)
    open_spellings = [
        word for word, main in form.spellings.items() if main not in present & set(form.required)
    ]
    if not text or readings(text) or difflib.get_close_matches(text, open_spellings, 1, 0.75):
        return False
    own = {word for each in (*form.numbers, *form.doubtful) for word in re.split("[| ]", each)}
    words = {each for word in text.split() for each in (word, word.removesuffix("s"))}
    return not words & (_DECISIVE | own) - {"per"}


def is_attribute(cell: Cell) -> bool:
    """Whether a chart's row or column is labelled as a quantity, such as 'Capacity'."""
    quantities = ("capacity", "rent", "population", "demand", "weight", "fixed cost", "site cost")
    return spelling.heading(cell) in quantities


def describes_rows(cell: Cell, headings: set[str]) -> bool:
    """Whether one of a chart's `headings` is about where or what its rows are."""
    text = spelling.heading(cell)
    return text in _DESCRIPTIVE or any(text in pair and pair <= headings for pair in _COORDINATES)


def holds_text(sheet: Sheet, form: Form, header_row: int, column: int) -> bool:
    """Whether a column's first cells are words that cannot stand for numbers."""
    rows = itertools.islice(sheet.below(header_row), 30)
    cells = [cell for row in rows if (cell := sheet.cell(row, column)) is not None]
    markers = {*UNREACHABLE, *form.kind(form.number_headings[0]).words}

    def is_word(cell: Cell) -> bool:
        text = cell if isinstance(cell, str) else ""
        return text[:1].isalpha() and spelling.loose(text) not in markers

    return bool(cells) and all(map(is_word, cells))
