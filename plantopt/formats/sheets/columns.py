"""A table's columns by their use, and their units."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from plantopt.errors import is_misspelling, shown
from plantopt.formats.sheets import dates, spelling, units
from plantopt.formats.sheets.conversion import fits, is_speed, is_usual
from plantopt.formats.sheets.forms import NUMBER, Array, Form, Kind
from plantopt.formats.sheets.grid import Cell, Formatted, InvalidCell, Sheet
from plantopt.formats.sheets.meanings import with_brackets
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.units import Unit
from plantopt.instances.keys import IMPOSSIBLE
from plantopt.instances.notes import WarningText

_LEAST_WORDS = 4  # of a line of text that is no name


@dataclass
class Header:
    """The columns of a table, by their use."""

    row: int
    cells: list[Cell]  # the headings as they are meant, with any unit in brackets
    at: dict[str, int] = field(default_factory=dict)  # by the main spelling of their heading
    series: dict[str, list[int]] = field(default_factory=dict)  # as in `Form.series`
    across: list[int] = field(default_factory=list)  # headed by names, in a chart
    corner: list[int] = field(default_factory=list)  # of a chart's row names, if no axis heads it
    totals: list[int] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    units: dict[int, Unit] = field(default_factory=dict)
    title_units: dict[Unit, str] = field(default_factory=dict)  # each with its title or footnote
    unit_row: int | None = None
    names: dict[int, Cell] = field(default_factory=dict)  # those across, where a unit followed
    remarks: list[str] = field(default_factory=list)  # notes and warnings for the user
    faults: list[str] = field(default_factory=list)  # that still let the rows be read

    def cell(self, column: int) -> Cell:
        """The heading of a column, as it is meant."""
        return self.cells[column] if column < len(self.cells) else None

    def amounts(self, form: Form) -> list[int]:
        """The columns of numbers under headings of the form, those in a series included."""
        words = form.number_headings
        single = [self.at[word] for word in words if word in self.at]
        return single + [column for word in words for column in self.series.get(word, ())]

    def meanings(self, form: Form) -> dict[int, str]:
        """The main heading of each column that has one. Across a chart it is that of the values."""
        found = {column: word for word, columns in self.series.items() for column in columns}
        if isinstance(form, Array):
            found |= dict.fromkeys(self.across, form.value_heading)
        return found | {column: word for word, column in self.at.items()}

    def misspelt(self, cell: Cell, form: Form) -> str | None:
        """The spelling of an absent column that a heading nearly is."""
        settled = {*self.at, *form.lenient}
        absent = (word for word, main in form.spellings.items() if main not in settled)
        return next((word for word in absent if is_misspelling(spelling.heading(cell), word)), None)

    def titles_for(self, heading: Cell, others: Collection[Cell]) -> list[Unit]:
        """The units of the titles that name a heading, or none of the `others`."""
        return [
            unit
            for unit, title in self.title_units.items()
            if _is_named(heading, title) or not any(_is_named(each, title) for each in others)
        ]


def holds_text(sheet: Sheet, form: Form, header_row: int, column: int) -> bool:
    """Whether a column's first cells are words that cannot stand for numbers."""
    kind = form.kind(form.number_headings[0]) if form.numbers else NUMBER
    markers = {*IMPOSSIBLE, *kind.words}

    def is_word(cell: Cell) -> bool:
        text = cell if isinstance(cell, str) else ""
        return text[:1].isalpha() and spelling.loose(text) not in markers

    cells = first_cells(sheet, header_row, column)
    return bool(cells) and all(map(is_word, cells))


def first_cells(sheet: Sheet, header_row: int, column: int) -> list[Cell]:
    """Enough of a column's cells to judge what it holds."""
    rows = itertools.islice(sheet.below(header_row), 30)
    return [cell for row in rows if (cell := sheet.cell(row, column)) is not None]


def footnotes(sheet: Sheet, header_row: int) -> list[int]:
    """The last rows, if they are lines of text below a blank row."""
    rows: list[int] = []
    for row in reversed(sheet.rows):
        cell, *others = (sheet.cell(row, column) for column in sheet.filled(row) or [0])
        if row <= header_row or others or not isinstance(cell, str):
            break
        if len(cell.split()) < _LEAST_WORDS and not re.match(r"[*†#]|[^\W\d]+:", cell):
            break
        rows.insert(0, row)
    return list(itertools.dropwhile(lambda row: row - 1 in sheet.rows, rows))


def find_units(sheet: Sheet, form: Form, header: Header, is_name: Callable[[Cell], bool]) -> None:
    """Find each column's unit: in its heading, in a row of units, or in a title."""
    cells, meanings = header.cells, header.meanings(form)
    kinds = {c: form.kind(meanings[c]) for c in (*header.amounts(form), *header.across)}
    for column in header.amounts(form):
        if unit := units.in_heading(cells[column]):
            header.units[column] = unit
    stated = {}
    for column in header.across:
        if isinstance(cell := cells[column], str) and not is_name(cell):
            kind_of = partial(_kind_of_name, is_name, kinds[column])
            cell = with_brackets(cell, kind_of) or cell
            if unit := units.in_heading(cell):
                stated[column] = unit, without_unit(cell)
    all_known = len(stated) == len(header.across) and all(u.is_known for u, _ in stated.values())
    for column, (unit, name) in stated.items():
        if all_known or is_name(name) or is_number(name):
            header.units[column], header.names[column] = unit, name
    _read_unit_row(sheet, header, list(kinds))
    header.title_units = _title_units(sheet, header)
    _apply_title_units(sheet, form, header, kinds)


def main_unit(sheet: Sheet, form: Form, header: Header) -> Unit | None:
    """The first unit of the form's main quantity in a header, or else in the cells below it."""
    stated = list(header.units.values())
    numeric = header.across + [header.at[w] for w in form.number_headings if w in header.at]
    for row in itertools.islice(sheet.below(header.row), 20):
        for cell in (sheet.cell(row, column) for column in numeric):
            text = cell.text if isinstance(cell, InvalidCell) else cell
            if isinstance(cell, Formatted):
                stated.append(units.in_format(cell))
            elif isinstance(text, str) and dates.is_duration(text):
                stated.append(units.CLOCK)
            elif isinstance(text, str) and (own := units.split(text)):
                stated.append(own[1])
    kind = form.kind(form.number_headings[0])
    stated = [Unit(unit.text, of=unit.per[0]) if is_speed(unit, kind) else unit for unit in stated]
    return next((unit for unit in stated if unit.quantity == form.main), None)


def _is_named(heading: Cell, title: str) -> bool:
    """Whether a title has a heading's first words, as 'Volumes in tonnes' has 'Volume 2027'."""
    words = re.sub(r" \d.*", "", spelling.heading(heading))
    return len(words) > 1 and bool(re.search(rf"\b{re.escape(words)}s?\b", spelling.loose(title)))


def _kind_of_name(is_name: Callable[[Cell], bool], kind: Kind, words: str) -> Kind | None:
    return kind if is_name(words) else None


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
        for column, unit in found.items():
            if not unit.covers(in_heading := header.units.get(column, unit)):
                both = f"{shown(unit.text)}, although the heading has {shown(in_heading.text)}"
                remark = f"{sheet.place(row, column)}: the unit is taken as {both}."
                header.remarks.append(WarningText(remark))
        header.units |= found


def _title_units(sheet: Sheet, header: Header) -> dict[Unit, str]:
    """The units in a chart's corner, in the titles and footnotes, and in the sheet's name."""
    corner = (
        [header.cell(c) for c in (*header.at.values(), *header.corner)] if header.across else []
    )
    rows = [*sheet.above(header.row), *footnotes(sheet, header.row)]
    texts = [cell for row in rows for cell in sheet.rows[row] if isinstance(cell, str)]
    found = {unit: "" for each in (*corner, sheet.title) if (unit := units.in_heading(each))}
    found |= {unit: text for text in texts for unit in units.in_title(text)}
    return {unit: text for unit, text in found.items() if unit.is_known}


def _apply_title_units(sheet: Sheet, form: Form, header: Header, kinds: dict[int, Kind]) -> None:
    """A title's unit holds for each column that it suits and that has none of its own."""
    values = {*header.across, header.at.get(form.value_heading)} if isinstance(form, Array) else ()
    headings = [header.cell(column) for column in header.amounts(form)]
    titles = {c: header.titles_for(header.cell(c), headings) for c in kinds if header.title_units}
    taken = set()
    for column, units_of_titles in titles.items():
        unit = next((each for each in units_of_titles if is_usual(each, kinds[column])), None)
        if column in values:  # of which any title speaks
            fitting = [each for each in units_of_titles if fits(each, kinds[column])]
            unit = unit or next(iter(fitting or units_of_titles), None)
        own = header.units.get(column, Unit(""))
        if unit and not own.is_known:
            header.units[column] = unit._replace(thing=unit.thing or own.thing)
            taken.add(unit)
    for column, units_of_titles in titles.items():
        # A column's own unit overrules a title that holds for other columns.
        left = (u for u in units_of_titles if u not in taken or column not in header.units)
        header.remarks += unapplied(sheet, left, kinds[column], header.units.get(column))


def unapplied(sheet: Sheet, titles: Iterable[Unit], kind: Kind, own: Unit | None) -> Iterator[str]:
    """A warning for each unit of a title that may be meant for numbers that are read in another."""
    for unit in titles:
        is_suited = is_usual(unit, kind) or (unit.quantity is None and fits(unit, kind))
        if is_suited and not (own and own.covers(unit)):
            yield WarningText(
                f"{sheet.label}: the {shown(unit.text)} in a title or footnote is not applied. "
                "State each unit in its heading."
            )


def without_unit(cell: Cell) -> Cell:
    """A name without the brackets at its end."""
    if not isinstance(cell, str):
        return cell
    return re.sub(r"[(\[][^()\[\]]*+[)\]]$", "", cell).strip() or cell
