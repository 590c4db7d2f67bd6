"""Finding the row of headings below any titles, and what each column is for."""

import itertools
import re
from collections.abc import Callable, Iterator

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import columns, spelling
from plantopt.formats.sheets.array_columns import arrange_array, follows_headless_column
from plantopt.formats.sheets.columns import Header, find_units
from plantopt.formats.sheets.faults import SeveralFaults
from plantopt.formats.sheets.forms import Array, Form
from plantopt.formats.sheets.grid import Cell, Sheet, address
from plantopt.formats.sheets.meanings import IGNORE, headings_in
from plantopt.formats.sheets.numerals import is_number

TITLE_ROWS = 30  # the headings are sought among so many rows
_LABEL_ROWS = 500  # and an axis's label beside so many


def find_header(sheet: Sheet, form: Form, is_name: Callable[[Cell], bool]) -> Header:
    """The header of a table. `is_name` tells the names that other sheets have listed."""
    if isinstance(form, Array):
        _move_axis_label(sheet, form)
    row, known = _header_row(sheet, form, is_name), form.spellings
    header = Header(row, headings_in(sheet, row, form, is_name))
    _refuse_table_above(sheet, row)
    cells, extra = header.cells, _index_column(sheet, form, header)
    words = {column: heading_in(cells[column], known) for column in sheet.filled(header.row)}
    is_chart = isinstance(form, Array) and _is_chart(sheet, form, header, words, is_name)
    for column, word in words.items():
        cell = cells[column]
        if cell is IGNORE:
            header.skipped.append(column)
        elif (
            is_chart and is_name(cell) and (not word or _heads_numbers(sheet, form, header, column))
        ):
            header.across.append(column)
        elif word:
            extra += _claim(sheet, form, header, word, column)
        elif series := form.series_of(spelling.heading(cell)):
            header.series.setdefault(series, []).append(column)
        elif spelling.is_notes(cell, alone=is_chart):
            header.skipped.append(column)
        elif is_chart:
            (header.totals if spelling.is_total(cell) else header.across).append(column)
        else:
            extra.append(column)
    if isinstance(form, Array):
        extra = arrange_array(sheet, form, header, extra, is_name)
    header.skipped += extra
    header.faults += _misspellings(sheet, form, header, extra)
    if absent := [word for word in form.required if word not in header.at]:
        missing = (f"{sheet.label}, row {header.row}: the column {w!r} is missing" for w in absent)
        raise SeveralFaults([*header.faults, *missing])
    find_units(sheet, form, header, is_name)
    return header


def heading_in(cell: Cell, known: dict[str, str]) -> str | None:
    """The heading that a cell spells. A corner such as 'from / to' heads the column below it.

    Of 'to / from' people mean the usual chart, with 'from' down the side; 'to \\ from' and an
    arrow down say which word is for the rows.
    """
    text = spelling.heading(cell)
    sides = [side.strip() for side in re.split(r"[/\\→>↓]+", text) if side.strip()]
    if text in ("from to", "to from"):
        sides = text.split()
    if len(sides) != 2 or not all(side in known for side in sides):
        return known.get(text)
    second_points_down = re.search(r"[/\\].*↓", text)
    is_plain_to_from = known[sides[0]] == "to" and not re.search(r"[\\↓]", text)
    return known[sides[1] if second_points_down or is_plain_to_from else sides[0]]


def _is_chart(
    sheet: Sheet,
    form: Array,
    header: Header,
    words: dict[int, str | None],
    is_name: Callable[[Cell], bool],
) -> bool:
    """Whether names stand across the top, one of which may spell the heading of the values.

    Under 'from, to, Trips' the table is long. Under 'from, Saw, Trips' it is a chart, if Trips is a
    listed name.
    """
    row, cells = header.row, header.cells
    values = [column for column, word in words.items() if word == form.value_heading]
    if not all(is_name(cells[column]) for column in values):
        return False
    named = {column for column in words if is_name(cells[column])}
    of_text = {column for column in words if columns.holds_text(sheet, form, row, column)}
    if len(values) != 1 or any(words[column] is None for column in named - of_text):
        return True
    axes = {
        word
        for column, word in words.items()
        if column in of_text or column not in named or _is_main_spelling(cells[column], form)
    }
    return form.axes[-1].title not in axes and not _is_main_spelling(cells[values[0]], form)


def _is_main_spelling(cell: Cell, form: Form) -> bool:
    return spelling.heading(cell) in form.headings


def _heads_numbers(sheet: Sheet, form: Form, header: Header, column: int) -> bool:
    """Whether a listed name that also spells a heading is meant as the name."""
    cell = header.cell(column)
    if header.across or heading_in(cell, form.spellings) in header.at:
        return True
    if follows_headless_column(sheet, header, column):
        return True
    text = spelling.heading(cell)
    if form.spellings.get(text, text) == text or not header.at:
        return False
    return not columns.holds_text(sheet, form, header.row, column)


def _claim(sheet: Sheet, form: Form, header: Header, word: str, column: int) -> list[int]:
    """Give a column its heading. Of two for a list's names, return that of the rarer spelling."""
    cell = header.cell(column)
    if re.match(r"to\W+from\b", spelling.heading(cell)):
        header.remarks.append(
            f"{sheet.label}: under the corner {shown(cell)}, the rows are read as {word!r}. "
            "A corner that is just 'from' or 'to' says which they are."
        )
    earlier = header.at.setdefault(word, column)
    if earlier == column:
        return []
    spellings = list(form.spellings)
    texts = {each: spelling.heading(header.cell(each)) for each in (earlier, column)}
    are_two_spellings = len(set(texts.values()) & set(spellings)) == 2
    if not (are_two_spellings and (form.required == (word,) or word in form.lenient)):
        cause = f"{address(header.row, earlier)} is already the column {word!r}"
        raise sheet.error(header.row, column, cause)
    header.at[word], other = sorted(texts, key=lambda each: spellings.index(texts[each]))
    return [other]


def _index_column(sheet: Sheet, form: Form, header: Header) -> list[int]:
    """The first column, if it is a DataFrame's index: unheaded, and only numbering the rows."""
    cells = [sheet.cell(row, 0) for row in sheet.below(header.row)]
    if header.cell(0) is not None or not heading_in(header.cell(1), form.spellings):
        return []
    is_whole = all(
        is_number(cell) and spelling.label(cell, "").number is not None for cell in cells
    )
    is_chart_corner = isinstance(form, Array) and not columns.holds_text(sheet, form, header.row, 1)
    if not cells or not is_whole or len(set(cells)) < len(cells):
        return []
    if is_chart_corner and spelling.label(cells[0], "").number != 0:
        return []
    header.cells[0] = "index"
    return [0]


def _misspellings(sheet: Sheet, form: Form, header: Header, extra: list[int]) -> Iterator[str]:
    """A heading that is nearly that of an absent column is refused, and not merely left out."""
    for column in extra:
        if meant := header.misspelt(header.cell(column), form):
            cause = f"unknown column {shown(header.cell(column))}; did you mean {meant!r}?"
            yield f"{sheet.place(header.row, column)}: {cause}"


def _move_axis_label(sheet: Sheet, form: Array) -> None:
    """Move a word such as 'From', which stands alone beside a chart's row names, to its corner."""
    rows = [row for row in itertools.islice(sheet.rows, _LABEL_ROWS) if len(sheet.filled(row)) > 1]
    if len(rows) < 2:
        return
    top, column = rows[0], sheet.filled(rows[0])[0] - 2
    labelled = [row for row in rows if column >= 0 and sheet.cell(row, column) is not None]
    if len(labelled) == 1 and heading_in(sheet.cell(labelled[0], column), form.spellings):
        cells = sheet.rows[labelled[0]]
        sheet.rows[top][column + 1], cells[column] = cells[column], None


def _header_row(sheet: Sheet, form: Form, is_name: Callable[[Cell], bool]) -> int:
    """The row with the most known headings, or else the row of names across a chart."""
    rows, known = list(itertools.islice(sheet.rows, TITLE_ROWS)), form.spellings
    best, most = None, 0
    for previous, row in zip([None, *rows], rows, strict=False):
        cells = [cell for cell in headings_in(sheet, row, form, is_name) if cell is not None]
        words = [
            heading_in(cell, known) or form.series_of(spelling.heading(cell)) for cell in cells
        ]
        if isinstance(form, Array) and (len(words) < 2 or words == ["from", "to"]):
            continue  # a title, or the words above a chart's names
        score = len(set(words) - {None})
        below_title = best is not None and best == previous and len(sheet.filled(best)) == 1
        is_first_name = len(words) == 1 and form.is_list and words != [form.noun]  # such as X
        if score > most or (score == most and below_title and not is_first_name):
            best, most = row, score
    if isinstance(form, Array):
        top = _row_of_names(sheet, rows)
        if best is None or (top and _is_row_of_chart(sheet, top, best, is_name)):
            best = top
    if best is None:
        raise InputError(f"{sheet.label}: found no row of headings; {expected(form)}")
    return best


def _is_row_of_chart(sheet: Sheet, top: int, row: int, is_name: Callable[[Cell], bool]) -> bool:
    """Whether a row that begins with a heading is a name and its numbers, under a blank corner."""
    first, *others = sheet.filled(row)
    name = sheet.cell(row, first)
    if top >= row or sheet.filled(top)[0] != first + 1:
        return False
    are_numbers = all(not str(sheet.cell(row, column))[0].isalpha() for column in others)
    return are_numbers and (is_name(name) or name in sheet.rows[top])


def _refuse_table_above(sheet: Sheet, header: int) -> None:
    """Titles may hold a number or two, but rows of numbers are data that would be lost."""
    numeric = [row for row in sheet.above(header) if sum(map(is_number, sheet.rows[row])) > 1]
    if len(numeric) > 1:
        raise InputError(
            f"{sheet.label}, row {numeric[0]}: numbers stand above the headings in row {header}; "
            "keep one table on a sheet"
        )


def _row_of_names(sheet: Sheet, rows: list[int]) -> int | None:
    """The top row of a chart whose corner is blank, or else holds a word that is no heading."""
    pairs = [
        (row, sheet.filled(row), sheet.filled(below)) for row, below in itertools.pairwise(rows)
    ]
    for row, above, below in pairs:
        if above[0] == below[0] + 1 and above[-1] >= below[-1]:
            return row
    for row, above, below in pairs:
        if len(above) > 2 and above[0] == below[0] and above[-1] >= below[-1]:
            return None if is_number(sheet.cell(row, above[0])) else row
    return None


def expected(form: Form) -> str:
    """The headings of a form, in words."""
    if not isinstance(form, Array):
        return f"the columns are {', '.join(form.headings)}"
    *down, last = (each.title for each in form.needed)
    long = f"the columns are {', '.join([*down, last, form.value_heading])}"
    if not down:
        return long
    return f"{long}; or {', '.join(down)}, then one for each {form.axes[-1].noun}"
