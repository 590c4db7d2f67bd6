"""A table's columns by their use, their units, and which unknown ones may be skipped."""

import difflib
import itertools
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from plantopt.formats.sheets import dates, spelling, units
from plantopt.formats.sheets.forms import Array, Form
from plantopt.formats.sheets.grid import Cell, InvalidCell, Sheet
from plantopt.formats.sheets.numerals import is_number, readings
from plantopt.formats.sheets.units import Unit
from plantopt.instances.keys import IMPOSSIBLE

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
    corner: list[int] = field(default_factory=list)  # of a chart's row names, if no axis heads it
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
    return not words & (_DECISIVE | own) - {"per", "after"}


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
    markers = {*IMPOSSIBLE, *form.kind(form.number_headings[0]).words}

    def is_word(cell: Cell) -> bool:
        text = cell if isinstance(cell, str) else ""
        return text[:1].isalpha() and spelling.loose(text) not in markers

    return bool(cells) and all(map(is_word, cells))


def find_units(sheet: Sheet, form: Form, header: Header, is_name: Callable[[Cell], bool]) -> None:
    """Find each column's unit: in its heading, in a row of units, or for a whole array."""
    cells = sheet.rows[header.row]
    for column in header.amounts(form):
        if unit := units.in_heading(cells[column]):
            header.units[column] = unit
    stated = {
        column: unit
        for column in header.across
        if not is_name(cells[column]) and (unit := units.in_heading(cells[column]))
    }
    all_known = len(stated) == len(header.across) and all(u.is_known for u in stated.values())
    for column, unit in stated.items():
        name = without_unit(cells[column])
        if all_known or is_name(name) or is_number(name):
            header.units[column], header.names[column] = unit, name
    _read_unit_row(sheet, header, [*header.amounts(form), *header.across])
    if isinstance(form, Array) and (unit := _unit_of_sheet(sheet, header)):
        values = [header.at[form.value_heading]] if form.value_heading in header.at else []
        header.units = dict.fromkeys(header.across + values, unit) | header.units


def main_unit(sheet: Sheet, form: Form, header: Header) -> Unit | None:
    """The first unit of the form's main quantity in a header, or else in the cells below it."""
    stated = list(header.units.values())
    numeric = header.across + [header.at[w] for w in form.number_headings if w in header.at]
    for row in itertools.islice(sheet.below(header.row), 20):
        for cell in (sheet.cell(row, column) for column in numeric):
            text = cell.text if isinstance(cell, InvalidCell) else cell
            if isinstance(text, str) and dates.clock_seconds(text) is not None:
                stated.append(units.CLOCK)
            elif isinstance(text, str) and (own := units.split(text)):
                stated.append(own[1])
    return next((u for u in stated if u.of and (u.of.quantity, u.of.power) == (form.main, 1)), None)


def _read_unit_row(sheet: Sheet, header: Header, numeric: list[int]) -> None:
    row = next(sheet.below(header.row), None)
    if row is None:
        return
    named = {*header.at.values(), *header.corner}.difference(numeric)
    labels = [cell for column in named if (cell := sheet.cell(row, column)) is not None]
    cells = {column: cell for column in numeric if (cell := sheet.cell(row, column)) is not None}
    if any(not re.fullmatch(r"units?:?|-|[(\[].*[)\]]", str(cell), re.I) for cell in labels):
        return
    if any(not isinstance(c, str) or is_number(c) or units.split(c) for c in cells.values()):
        return
    found = {column: units.parse(str(cell)) for column, cell in cells.items() if cell != "-"}
    are_words = cells and not labels and not re.search(r"\d", str([*cells.values()]))
    if any(unit.is_known for unit in found.values()) or are_words:
        header.unit_row = row
        header.units |= found


def _unit_of_sheet(sheet: Sheet, header: Header) -> Unit | None:
    """The unit in a chart's corner, in a title or in the sheet's name."""
    keys = [sheet.cell(header.row, c) for c in (*header.at.values(), *header.corner)]
    above = sheet.above(header.row)
    titles = [cell for row in above for cell in sheet.rows[row] if isinstance(cell, str)]
    candidates = [*(keys if header.across else []), *titles, sheet.name]
    for cell in candidates:
        unit = units.in_heading(re.sub(r"\bin (\S+)$", r"(\1)", str(cell)))
        if unit and unit.is_known:
            return unit
    return None


def without_unit(cell: Cell) -> Cell:
    """A name without the brackets at its end."""
    if not isinstance(cell, str):
        return cell
    return re.sub(r"[(\[][^()\[\]]*+[)\]]$", "", cell).strip() or cell
