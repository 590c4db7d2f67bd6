"""What a heading means where it is not one of ours: by the sheet `Columns`, or by its ending.

A row of `Columns` has a `Heading` and its `Meaning`, and may be limited to one `Sheet`. A row with
a sheet and no heading gives the meaning of that sheet. The meaning `ignore` leaves it out.
"""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from plantopt.errors import InputError, unknown
from plantopt.formats.sheets import spelling, units
from plantopt.formats.sheets.conversion import fits, is_usual
from plantopt.formats.sheets.forms import LABELS, Array, Form, Kind
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.instances.notes import note

COLUMNS, IGNORE = "columns", "ignore"
_HEADINGS = ("sheet", "heading", "meaning")
# At the end of a heading, these more likely name a day or week than count them: 'Due week'.
_CALENDAR_WORDS = ("day", "week", "month", "quarter", "year")


class Meaning(NamedTuple):
    """A row of `Columns`, with the place of its last cell. A blank sheet or heading is empty."""

    sheet: str
    heading: str
    meaning: str
    place: str


def is_columns(name: str) -> bool:
    """Whether a sheet of this name holds meanings."""
    return spelling.heading(name) == COLUMNS


def meanings_on(sheet: Sheet) -> Iterator[Meaning]:
    """The rows of a sheet `Columns`."""
    headings = {row: [*map(spelling.heading, cells)] for row, cells in sheet.rows.items()}
    top = next((row for row, words in headings.items() if {*_HEADINGS[1:]} <= {*words}), None)
    if top is None:
        raise InputError(
            f"{sheet.label}: needs the columns Heading and Meaning, and may have Sheet"
        )
    at = {word: column for column, word in enumerate(headings[top])}
    for row in sheet.below(top):
        own, heading, meaning = (
            spelling.as_text(sheet.cell(row, at[h])) if h in at else "" for h in _HEADINGS
        )
        if not (meaning and (own or heading)):
            cause = f"give a heading and its meaning, which may be {IGNORE!r}"
            raise sheet.error(row, at["meaning"], cause)
        yield Meaning(own, heading, meaning, sheet.place(row, at["meaning"]))


def with_meanings(
    sheets: Sequence[Sheet], meanings: Sequence[Meaning], is_sheet_name: Callable[[str], bool]
) -> list[Sheet]:
    """The sheets that are not ignored, under their meant names and with their headings' meanings.

    A heading also stands for a sheet of that name, unless we have such a sheet ourselves.
    """
    kept = []
    for sheet in sheets:
        name, meant = _key(sheet.name), None
        for each in sorted(meanings, key=lambda each: not each.sheet):
            if each.sheet and _key(each.sheet) != name:
                continue
            if each.heading:
                sheet.meanings.setdefault(_key(each.heading), []).append(each.meaning)
            is_own_name = _key(each.heading) == name and not is_sheet_name(sheet.name)
            if not each.heading or (is_own_name and _is_for_sheet(each.meaning, is_sheet_name)):
                meant = meant or each.meaning
        if spelling.heading(meant) == IGNORE:
            note(f"{sheet.label}: is ignored, as the sheet 'Columns' says.")
        else:
            sheet.name = meant or sheet.name
            kept.append(sheet)
    return kept


def unknown_meanings(
    meanings: Sequence[Meaning], forms: Collection[Form], settings: Collection[str]
) -> Iterator[str]:
    """A message for each heading's meaning that is no column, setting or sheet of the problem."""
    known = [IGNORE, *settings, *(word for form in forms for word in form.headings)]
    for each in meanings:
        word = spelling.heading(each.meaning)
        is_sheet = any(word in map(spelling.heading, (f.name, *f.aliases)) for f in forms)
        is_column = word in known or any(form.knows(word) for form in forms)
        if each.heading and not (is_column or is_sheet):
            yield f"{each.place}: {unknown('meaning', each.meaning, dict.fromkeys(known))}"


def headings_in(sheet: Sheet, row: int, form: Form, is_name: Callable[[Cell], bool]) -> list[Cell]:
    """A row's cells as they would be spelled in our own headings, with any unit in brackets."""
    typed = sheet.rows[row]
    cells = [as_mapped(sheet, cell, form.knows) for cell in typed]
    taken = {form.spellings.get(spelling.heading(cell)) for cell in cells}
    for column, cell in enumerate(cells):
        if not isinstance(cell, str) or spelling.heading(cell) in form.spellings:
            continue
        full = _without_label(cell, form) or with_brackets(cell, partial(_kind_of, form))
        main = form.spellings.get(spelling.heading(full))
        if full and not (main and main in taken) and not _has_name(sheet, cell, form, is_name):
            cells[column] = full
            taken.add(main)
    return cells


def as_mapped(sheet: Sheet, cell: Cell, is_known: Callable[[str], bool]) -> Cell:
    """A heading as `Columns` maps it to a known one. It keeps a unit that it states in any way."""
    if not sheet.meanings or not (text := spelling.as_text(cell)):
        return cell
    for meaning in sheet.meanings.get(_key(text), sheet.meanings.get(spelling.heading(text), [])):
        word = spelling.heading(meaning)
        if word == IGNORE:
            return IGNORE
        if is_known(word):
            unit = units.in_heading(text) or units.among_words(text)
            return f"{meaning} ({unit.text})" if unit and not units.in_heading(meaning) else meaning
    return cell


def with_brackets(text: str, kind_of: Callable[[str], Kind | None]) -> str | None:
    """'due (h)' for 'due_h', if `kind_of` knows the first words and the unit suits them."""
    if units.in_heading(text):
        return None
    for words, unit in units.at_end(text, lambda words: kind_of(words) is not None):
        kind = kind_of(words)
        assert kind
        is_suited = is_usual(unit, kind) if unit.quantity else fits(unit, kind)
        if is_suited and unit.text.casefold() not in _CALENDAR_WORDS:
            return f"{words} ({unit.text})"
    return None


def _kind_of(form: Form, words: str) -> Kind | None:
    words = spelling.heading(words)
    heading = form.spellings.get(words) or form.series_of(words)
    return form.kind(heading) if heading in form.number_headings else None


def _has_name(sheet: Sheet, heading: str, form: Form, is_name: Callable[[Cell], bool]) -> bool:
    """Whether a heading is a name across a chart, or ends in one, as 'Volume T' may."""
    if not form.series_of(spelling.heading(heading)):
        return isinstance(form, Array) and is_name(heading)
    words = heading.split()
    endings = {" ".join(words[at:]) for at in range(1, len(words))}
    rows = (row for other in sheet.others if other is not sheet for row in other.rows.values())
    return any(not endings.isdisjoint(row) for row in rows)  # its list may not have been read yet


def _without_label(text: str, form: Form) -> str | None:
    """'job' for 'job_id', where the form has such a column of names."""
    noun, _, label = spelling.heading(text).rpartition(" ")
    is_of_names = noun in form.spellings and form.spellings[noun] not in form.number_headings
    return noun if label in LABELS and is_of_names else None


def _is_for_sheet(meaning: str, is_sheet_name: Callable[[str], bool]) -> bool:
    return spelling.heading(meaning) == IGNORE or is_sheet_name(meaning)


def _key(text: str) -> str:
    """A heading as loosely as `spelling.heading` has it, but with its unit."""
    return " ".join(re.split(r"[\s_-]+", spelling.loose(text).rstrip(":.? ")))
