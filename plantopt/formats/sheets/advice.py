"""Guessing what a sheet's own headings mean, for the rows of `Columns` that a refusal prints.

A guess rests on a misspelling, on a unit, or on what the column holds where one of ours is
lacking. A heading with a word that points to something else is never guessed at.
"""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator

from plantopt.errors import is_misspelling, nearest
from plantopt.formats.sheets import columns, dates, spelling, units
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.conversion import fits, is_usual
from plantopt.formats.sheets.forms import LABELS, SETTINGS, Array, Form
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.formats.sheets.header import TITLE_ROWS, heading_in
from plantopt.formats.sheets.meanings import IGNORE, headings_in
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.units import Unit
from plantopt.instances.labelled import is_descriptive

_POSSIBLE, _LIKELY = 1, 2  # weights of evidence, to which each shared word adds 1
# Words that leave the meaning of a heading as it is, and words that change it.
_NEUTRAL = {"annual", "yearly", "monthly", "weekly", "planned", "estimated", "required", "needed"}
_QUALIFIERS = {
    *("min", "minimum", "max", "maximum", "earliest", "first", "last", "old", "previous", "start"),
    *("ready", "arrival", "created", "entry", "setup", "wait", "closing", "growth", "actual"),
}


def probable_meaning(cell: Cell, form: Form, present: Collection[str]) -> str | None:
    """The heading of a form, other than those `present`, that a cell misspells or elaborates."""
    absent = {word: main for word, main in form.spellings.items() if main not in present}
    words = " ".join(word for word in spelling.heading(cell).split() if word not in _NEUTRAL)
    meant = words if words in absent else nearest(words, absent)
    unit = units.in_heading(cell)
    if not meant or (unit and not fits(unit, form.kind(absent[meant]))):
        return None
    return absent[meant]


def mending_rows(book: Book, settings: Collection[str], faults: str) -> str:
    """The end of a refusal, with any rows of `Columns` that would probably mend it."""
    rows: list[tuple[str, Cell, str]] = []
    sheets = [(sheet, form) for form, sheet, _ in book.opened()]
    for sheet in book.unknown:
        if form := _probable_form(book, sheet, [each for _, each in sheets]):
            rows.append((sheet.title, "", form.name))
            sheets.append((sheet, form))
    for sheet, form in sheets:
        if sheet.label not in faults and repr(form.name) not in faults:
            continue
        guesses = (
            _of_settings(sheet, settings) if form is SETTINGS else _of_table(book, sheet, form)
        )
        rows += [(sheet.title, *each) for each in guesses]
    if not rows:
        return ""
    text = io.StringIO()
    csv.writer(text).writerows([("Sheet", "Heading", "Meaning"), *rows])
    lead = "Probably these rows mend it, on a sheet 'Columns' or in a file for --read columns=FILE:"
    return "\n    ".join([f"\n- {lead}", *text.getvalue().splitlines()])


def _probable_form(book: Book, sheet: Sheet, present: Collection[Form]) -> Form | None:
    """The absent form whose name is in the sheet's, or the only one with its headings, or
    else the array that is lacking."""
    absent = [form for form in book.forms.values() if form not in present]
    names = {spelling.heading(name): form for form in absent for name in (form.name, *form.aliases)}
    name = spelling.heading(sheet.name)
    if meant := nearest(name, names) or nearest(name.rpartition(" ")[2], names):
        return names[meant]
    shares = {form.name: _headings(sheet, form)[1] for form in absent}
    fitting = [
        form
        for form in absent
        for known in [{heading_in(cell, form.spellings) for cell in shares[form.name].values()}]
        if {*form.required} <= known and len(known - {None}) > max(1, len(shares[form.name]) / 2)
    ]
    if not fitting:
        fitting = [each for each in absent if _may_be_lacking_chart(book, sheet, each)]
    return fitting[0] if len(fitting) == 1 else None


def _may_be_lacking_chart(book: Book, sheet: Sheet, form: Form) -> bool:
    """Whether the one unknown sheet has listed names across its top, or there are no lists."""
    if not (isinstance(form, Array) and form.name in book.lacking and book.unknown == [sheet]):
        return False
    top = _headings(sheet, form)[1].values()
    return not book.listed or sum(map(book.has_name, top)) > 1


def _headings(sheet: Sheet, form: Form) -> tuple[int, dict[int, Cell]]:
    """The first of the rows at the top that have the most words, and its cells as headings."""

    def wordiness(row: int) -> tuple[bool, int]:
        filled = [cell for cell in sheet.rows[row] if cell is not None]
        return len(filled) > 1, sum(not is_number(cell) for cell in filled)

    row = max(itertools.islice(sheet.rows, TITLE_ROWS), key=wordiness)
    cells = headings_in(sheet, row, form, lambda _: False)
    return row, {column: cells[column] for column in sheet.filled(row)}


def _of_settings(sheet: Sheet, known: Collection[str]) -> Iterator[tuple[Cell, str]]:
    for row in sheet.rows:
        cell = sheet.cell(row, sheet.filled(row)[0])
        name = spelling.heading(cell)
        if name not in (*known, *SETTINGS.spellings) and (meant := nearest(name, known)):
            yield cell, meant


def _of_table(book: Book, sheet: Sheet, form: Form) -> Iterator[tuple[Cell, str]]:
    row, cells = _headings(sheet, form)
    meanings = {
        c: heading_in(cell, form.spellings) or form.series_of(spelling.heading(cell))
        for c, cell in cells.items()
    }
    present = {each for each in meanings.values() if each}
    others = {column: cell for column, cell in cells.items() if not meanings[column]}
    needed = [*form.required, *book.required.get(form.name, ())]
    if isinstance(form, Array):
        across = [c for c, cell in others.items() if _is_across(book, cell, sheet, row, c)]
        needed += [axis.title for axis in form.needed] + [form.value_heading] * (not across)
        others = {column: cell for column, cell in others.items() if column not in across}
    unknown = {
        c: cell for c, cell in others.items() if isinstance(cell, str) and cell is not IGNORE
    }
    for column, cell in list(unknown.items()):
        meant = probable_meaning(cell, form, present)
        if meant and (meant in needed or is_misspelling(spelling.heading(cell), meant)):
            present.add(meant)
            yield sheet.cell(row, column), meant
            del unknown[column]
    lacking = [each for each in dict.fromkeys(needed) if each not in present]
    below = {column: columns.first_cells(sheet, row, column) for column in unknown}
    evidence = {
        (column, heading): weight
        for heading, (column, cell) in itertools.product(lacking, unknown.items())
        if (weight := _evidence(book, form, heading, cell, below[column]))
    }
    yield from ((sheet.cell(row, column), heading) for column, heading in _matched(evidence))


def _matched(evidence: dict[tuple[int, str], int]) -> Iterator[tuple[int, str]]:
    """Pairs of a column and a heading, surest first. One that is possible must have no rival."""
    while evidence:
        column, heading = best = max(evidence, key=evidence.__getitem__)
        rest = {
            (c, h): weight for (c, h), weight in evidence.items() if c != column and h != heading
        }
        if evidence[best] > _POSSIBLE or len(rest) == len(evidence) - 1:
            yield best
        evidence = rest


def _is_across(book: Book, cell: Cell, sheet: Sheet, row: int, column: int) -> bool:
    """Whether a column of an array is headed by a name, and does not itself hold names."""
    is_name = book.may_be_name(cell) or is_number(cell) or dates.period_length(str(cell))
    return bool(is_name) and not all(map(book.may_be_name, columns.first_cells(sheet, row, column)))


def _evidence(book: Book, form: Form, heading: str, typed: str, cells: list[Cell]) -> int:
    """How much speaks for taking a column as a heading that is lacking; 0 if it cannot be that."""
    unit = units.in_heading(typed) or units.among_words(typed)
    words = set(_words(spelling.heading(typed))) - {*_words(unit.text if unit else "")}
    own = {w for each, main in form.spellings.items() if main == heading for w in each.split()}
    if not cells or spelling.is_notes(typed) or (words - own) & _QUALIFIERS:
        return 0
    is_shortened = len(typed) > 1 and heading.startswith(typed.casefold())
    shared = len(words & own - {*LABELS, "cost"}) + is_shortened
    if heading in form.number_headings:
        return _evidence_of_numbers(form, heading, unit, cells, shared)
    nouns = {axis.title: axis.noun for axis in form.axes} if isinstance(form, Array) else {}
    names = book.names.get(nouns.get(heading, heading))
    if names and not form.is_list:
        return _LIKELY + shared if all(map(names.has, cells)) else 0
    is_label = not words.isdisjoint(LABELS)
    if form.is_list:
        is_unique = len({*cells}) == len(cells) and (is_label or not any(map(is_number, cells)))
        return _LIKELY + shared + is_label if is_unique else 0
    is_other = any(map(is_number, cells)) or is_descriptive(spelling.heading(typed), cells)
    return _POSSIBLE + shared if shared or not is_other else 0


def _evidence_of_numbers(
    form: Form, heading: str, unit: Unit | None, cells: list[Cell], shared: int
) -> int:
    kind = form.kind(heading)
    if kind.is_date and all(dates.readings(spelling.as_text(cell)) for cell in cells):
        return _POSSIBLE + shared
    if not any(map(is_number, cells)) or (unit and unit.is_known and not fits(unit, kind)):
        return 0
    # Many columns hold money or pieces, so such a unit tells little.
    is_telling = bool(unit and unit.quantity not in ("money", "count") and is_usual(unit, kind))
    weight = shared + is_telling
    return _POSSIBLE + weight if weight or isinstance(form, Array) else 0


def _words(text: str) -> list[str]:
    return re.findall(r"\w+", text.casefold())
