"""The account of an instance's sheets: every cell was used, or the user is told of it.

A `Table` marks each cell that a reader takes. Once the instance is built, what is left gives a
warning, unless it is known only to describe its row. So no reader has to list what it drops.
"""

import itertools
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction

from plantopt.errors import shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.advice import probable_meaning
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.conversion import usual_quantity
from plantopt.formats.sheets.forms import LABELS, SETTINGS, Array, Kind
from plantopt.formats.sheets.grid import Sheet, address, letters
from plantopt.formats.sheets.meanings import IGNORE
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.units import Unit
from plantopt.instances.labelled import is_descriptive
from plantopt.instances.notes import ColumnReading, note, warn
from plantopt.instances.wording import listed

_MOST_NAMED = 40  # columns in one message
# Words by which a comment demands or forbids something.
_DEMANDS = re.compile(
    r"\b(must|shall|should|cannot|can.t|never|always|only|not|don.t|(has|have|needs?) to"
    r"|keep|stays?|before|after|until|next to|away from|at (least|most))\b",
    re.IGNORECASE,
)


def settle(book: Book, settings: Settings) -> list[ColumnReading]:
    """Tell the user what was not used, and give the meaning and the unit of every column."""
    readings = []
    for _, sheet, tables in book.opened():
        if not tables:
            warn(f"{sheet.label}: is not used.")
            readings.append(ColumnReading(sheet.label, "", "", "not used"))
            continue
        table = tables[-1]  # which was made when the most names were known
        uses = _account_for(table)
        _tell_of_hidden_rows(table)
        _tell_of_names_in_titles(book, table)
        if table.form is SETTINGS:
            readings += _readings_of_settings(book, settings, table)
        readings += _readings(book, tables, uses)
    return readings


def _account_for(table: Table) -> dict[int, str]:
    """Tell of a table's unused cells, and say for each unused column why it is so."""
    sheet, header = table.sheet, table.header
    for remark in header.remarks:
        note(remark)
    _tell_of_titles(sheet, header.row)
    uses, by_row = {}, dict[int, list[str]]()
    for column, rows in _unused_cells(table).items():
        if header.cell(column) == IGNORE or spelling.is_notes(header.cell(column)):
            uses[column] = "ignored"
            _tell_of_demands(table, column, rows)
        elif column in header.skipped or not any(sheet.is_used(row, column) for row in table.rows):
            uses[column] = "only describes" if _only_describes(table, column, rows) else "not used"
        else:
            for row in rows:
                by_row.setdefault(row, []).append(address(row, column))
    _tell_of_columns(table, uses)
    if by_row:
        cells = (f"{listed(each, 3)} ({_name_of(table, row)})" for row, each in by_row.items())
        warn(f"{sheet.label}: not used are the cells {listed(cells)}.")
    return uses


def _tell_of_titles(sheet: Sheet, header_row: int) -> None:
    """Text above the headings is a title, but a number there may be data."""
    cells = [(row, column) for row in sheet.above(header_row) for column in sheet.filled(row)]
    numbers = [address(*at) for at in cells if is_number(sheet.cell(*at))]
    texts = [
        shown(spelling.as_text(cell)) for at in cells if not is_number(cell := sheet.cell(*at))
    ]
    if texts:
        note(f"{sheet.label}: taken as a title: {listed(texts, 3)}.")
    if numbers:
        warn(f"{sheet.label}: the number in {listed(numbers)}, above the headings, is not used.")


def _tell_of_hidden_rows(table: Table) -> None:
    """People hide rows both to leave them out and to see the others better."""
    if rows := sorted(table.sheet.hidden.intersection(table.rows)):
        warn(
            f"{table.sheet.label}: hidden rows are read like the others: {listed(map(str, rows))}. "
            "Delete them, or show them."
        )


def _tell_of_names_in_titles(book: Book, table: Table) -> None:
    """An array without one of its keys holds for all, though its title may name just one."""
    sheet, form = table.sheet, book.forms[table.form.name]  # with all its axes
    cells = (cell for row in sheet.above(table.header.row) for cell in sheet.rows[row])
    title = spelling.loose(" ".join(map(spelling.as_text, cells)))
    if not (title and isinstance(form, Array)) or book.sheet(form.name) is not sheet:
        return
    first_row = (sheet.cell(row, column) for row in table.rows[:1] for column in table.named)
    given = [*table.names_across(), *first_row]
    for axis in form.axes:
        lists = [book.names[noun] for noun in (axis.noun, axis.parent) if noun in book.names]
        if axis.title in table.at or any(names.has(cell) for names in lists for cell in given):
            continue
        for names in lists:
            # A number of one or two digits is in many a title by chance.
            texts = [each.text for each in names.labels if each.number is None or each.number > 99]
            named = [t for t in texts if re.search(rf"\b{re.escape(spelling.loose(t))}\b", title)]
            if 0 < len(named) < len(names):
                warn(
                    f"{sheet.label}: holds for every {axis.noun}, although its title names "
                    f"{listed(map(shown, named), 3)}. A column {axis.title!r} says for which."
                )
                break


def _tell_of_demands(table: Table, column: int, rows: Sequence[int]) -> None:
    """Comments are not read, so one that is worded like a rule is pointed out."""
    heading = spelling.heading(table.header.cell(column))
    if table.form is SETTINGS or heading.startswith((IGNORE, "description")):
        return
    texts = {address(row, column): spelling.as_text(table.sheet.cell(row, column)) for row in rows}
    if rules := [f"{at} ({shown(text)})" for at, text in texts.items() if _DEMANDS.search(text)]:
        warn(
            f"{table.sheet.label}: comments are not read, but a rule may stand in "
            f"{listed(rules, 3)}. A sheet 'Columns' can give {shown(table.typed(column))} the "
            f"meaning {IGNORE!r}."
        )


def _unused_cells(table: Table) -> dict[int, list[int]]:
    """By column, the rows of the cells that hold something and that no reader has taken."""
    sheet, unused = table.sheet, dict[int, list[int]]()
    for row in sheet.below(table.header.unit_row or table.header.row):
        for column in sheet.unused(row):
            if not table.is_crossed(row, column) or column in table.header.skipped:
                unused.setdefault(column, []).append(row)
    if table.form is SETTINGS:  # the value of a setting is what counts
        for heading in {"setting", "unit"} & table.at.keys():
            unused.pop(table.at[heading], None)
    return dict(sorted(unused.items()))


def _only_describes(table: Table, column: int, rows: Sequence[int]) -> bool:
    """Whether a column is known to change no answer, as a customer's name or a row's number."""
    form, cells = table.form, [table.sheet.cell(row, column) for row in rows]
    words = spelling.heading(table.header.cell(column))
    if form is SETTINGS:
        return words in ("meaning", "explanation", "source") or is_descriptive(words, cells)
    nouns = {word for word, main in form.spellings.items() if main not in form.number_headings}
    noun, _, label = words.rpartition(" ")
    if label in (*LABELS, "description") and noun in nouns and form.spellings[noun] in table.at:
        return column in table.header.skipped  # 'Machine name' beside 'Machine'
    own = form.spellings.get(words) in (form.name.removesuffix("s"), *form.required[:1])
    return (own and not any(map(is_number, cells[:1]))) or is_descriptive(words, cells)


def _tell_of_columns(table: Table, uses: dict[int, str]) -> None:
    sheet, header = table.sheet, table.header

    def named(*columns: int) -> str:
        headings = listed((shown(table.typed(column)) for column in columns), _MOST_NAMED)
        return f"the columns {headings} are" if columns[1:] else f"the column {headings} is"

    harmless = [c for c, use in uses.items() if use != "not used" and _needs_note(table, c)]
    if harmless:
        note(f"{sheet.label}: {named(*harmless)} skipped.")
    if unused := [column for column, use in uses.items() if use == "not used"]:
        hints = (
            f" {shown(table.typed(column))} may mean {meant!r}."
            for column in unused
            if (meant := probable_meaning(header.cell(column), table.form, header.at))
        )
        warn(
            f"{sheet.label}: {named(*unused)} not used.{''.join(hints)} A sheet 'Columns' can give "
            f"a heading its meaning, or the meaning {IGNORE!r}."
        )


def _needs_note(table: Table, column: int) -> bool:
    """Not a column that is headed as notes, nor one of ours that only labels its rows."""
    is_label = table.form.name.removesuffix("s") in table.at and column not in table.header.skipped
    return not is_label and not spelling.is_notes(table.header.cell(column))


def _name_of(table: Table, row: int) -> str:
    cell = table.sheet.cell(row, table.named[0]) if table.named else None
    return shown(cell) if isinstance(cell, str) else f"row {row}"


def _readings(book: Book, tables: Sequence[Table], uses: dict[int, str]) -> Iterator[ColumnReading]:
    """A line for each column, but only one for neighbours across a chart that are read alike."""
    table = tables[-1]
    sheet, header, form = table.sheet, table.header, table.form
    meanings = header.meanings(form) | dict.fromkeys(header.corner, "the names of the rows")
    across = set(table.across)
    for column in set(header.skipped) - uses.keys():  # which another sheet refers to
        if any(sheet.is_used(row, column) for row in table.rows):
            meanings[column] = "attribute"
    for row in sheet.above(header.row):
        title = " ".join(spelling.as_text(sheet.cell(row, column)) for column in sheet.filled(row))
        yield ColumnReading(sheet.label, f"row {row}", title, "a title")

    def reading(column: int) -> tuple[str, str, int | None]:
        if column in uses or column not in meanings:
            return uses.get(column, "skipped"), "", column
        factors = {unit: each for t in tables for unit, each in t.factors(column).items()}
        unit = (
            _unit(book, form.kind(meanings[column]), factors)
            if any(t.has_read(column) for t in tables)
            else ""
        )
        meaning = form.name.replace("_", " ") if column in across else meanings[column]
        return meaning, unit, None if column in across else column

    columns = [c for c in range(len(header.cells)) if header.cell(c) or c in header.corner]
    for (meaning, unit, _), group in itertools.groupby(columns, reading):
        first, *others = alike = list(group)
        span = "-".join(map(letters, (first, *others[-1:])))
        if form is not SETTINGS or first in uses:
            yield ColumnReading(
                sheet.label, span, listed(map(table.typed, alike), 3), meaning, unit
            )


def _readings_of_settings(book: Book, settings: Settings, table: Table) -> Iterator[ColumnReading]:
    sheet, value = table.sheet, table.at["value"]
    for row in table.rows:
        if sheet.cell(row, value) is not None:
            name, reader = settings.reading(row)
            cells = (sheet.cell(row, column) for column in (table.at["setting"], value))
            typed = ": ".join(map(spelling.as_text, cells))
            meaning = (name or "ignored") if sheet.is_used(row, value) else "not used"
            unit = _unit(book, reader.kind, reader.factors) if reader else ""
            yield ColumnReading(sheet.label, address(row, value), typed, meaning, unit)


def _unit(book: Book, kind: Kind, factors: dict[Unit, Fraction]) -> str:
    """The units that were stated, each with its factor; or else the one that is taken."""
    stated = [
        unit.text if factor == 1 else f"{unit.text} (× {float(factor):,.6g})"
        for unit, factor in factors.items()
    ]
    quantity = usual_quantity(kind)
    main = book.units.main("length" if quantity == "area" else quantity or "")
    if stated or not main:
        return ", ".join(stated)
    time = book.units.main("time")
    if kind.is_rate and time:
        return f"{main.name} per {time.name}"
    return f"square {main.name}" if quantity == "area" else main.name
