"""Finding the row of headings below any titles, and what each column is for."""

import itertools
import re
from collections.abc import Callable, Iterator

from plantopt.errors import InputError, is_misspelling, shown
from plantopt.formats.sheets import columns, dates, spelling, units
from plantopt.formats.sheets.columns import Header, find_units, without_unit
from plantopt.formats.sheets.conversion import is_usual
from plantopt.formats.sheets.faults import SeveralFaults
from plantopt.formats.sheets.forms import Array, Form
from plantopt.formats.sheets.grid import Cell, Sheet, address
from plantopt.formats.sheets.meanings import IGNORE, headings_in
from plantopt.formats.sheets.numerals import is_number
from plantopt.instances.labelled import names_a_quantity
from plantopt.instances.notes import WarningText
from plantopt.instances.wording import listed

TITLE_ROWS = 30  # the headings are sought among so many rows
_LABEL_ROWS = 500  # and an axis's label beside so many
# Across a chart, these headings are no names.
_ABOUT_ROWS = {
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
    "unnamed: 0",
}
_COORDINATES = ({"lat", "lon"}, {"lat", "long"}, {"lat", "lng"}, {"easting", "northing"})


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
        elif series := series_of(cell, form):
            header.series.setdefault(series, []).append(column)
        elif spelling.is_notes(cell, alone=is_chart):
            header.skipped.append(column)
        elif is_chart:
            (header.totals if spelling.is_total(cell) else header.across).append(column)
        else:
            extra.append(column)
    if isinstance(form, Array):
        extra = _arrange_array(sheet, form, header, extra, is_name)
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


def series_of(cell: Cell, form: Form) -> str | None:
    """The series that a heading belongs to."""
    fitting = (
        n for n, pattern in form.series.items() if re.fullmatch(pattern, spelling.heading(cell))
    )
    return next(fitting, None)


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
    if _follows_headless_column(sheet, header, column):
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
        if meant := _misspelt(header.cell(column), form, header):
            cause = f"unknown column {shown(header.cell(column))}; did you mean {meant!r}?"
            yield f"{sheet.place(header.row, column)}: {cause}"


def _misspelt(cell: Cell, form: Form, header: Header) -> str | None:
    settled = {*header.at, *form.lenient}
    absent = (word for word, main in form.spellings.items() if main not in settled)
    return next((word for word in absent if is_misspelling(spelling.heading(cell), word)), None)


def _arrange_array(
    sheet: Sheet, form: Array, header: Header, extra: list[int], is_name: Callable[[Cell], bool]
) -> list[int]:
    """Settle the columns that have no known heading, and give those that are left over."""
    unknown = sorted(
        column for column in (*extra, *header.across) if header.cell(column) != "index"
    )
    if _take_as_long_table(sheet, form, header, unknown, is_name):
        header.across = []
        return [column for column in extra if column not in unknown]
    if not header.across:
        return extra
    _find_corner(sheet, form, header, is_name)
    return extra + _helper_columns(sheet, form, header, is_name)


def _take_as_long_table(
    sheet: Sheet, form: Array, header: Header, unknown: list[int], is_name: Callable[[Cell], bool]
) -> bool:
    """Take columns such as 'source, dest, amount' for just the ones that a long table lacks."""
    lacking = [axis for axis in form.needed if axis.title not in header.at]
    axes = [axis for axis in lacking if not (axis.parent and form.square)]  # may hold for all
    wanted = [axis.title for axis in axes] + [form.value_heading] * (
        form.value_heading not in header.at
    )
    if not wanted or len(wanted) != len(unknown) or len({axis.noun for axis in axes}) > 1:
        return False
    for heading, column in zip(wanted, unknown, strict=True):
        cell, below = header.cell(column), columns.first_cells(sheet, header.row, column)
        if not isinstance(cell, str) or is_number(cell) or dates.period_length(cell):
            return False
        holds_names = columns.holds_text(sheet, form, header.row, column) or all(
            map(is_name, below)
        )
        is_suited = any(map(is_number, below)) if heading == form.value_heading else holds_names
        if not is_suited or is_name(without_unit(cell)) or _misspelt(cell, form, header):
            return False
    header.at.update(zip(wanted, unknown, strict=True))
    typed = [str(header.cell(column)) for column in unknown]
    verb = "are" if typed[1:] else "is"
    remark = (
        f"{sheet.label}: {listed(map(shown, typed))} {verb} read as {listed(map(repr, wanted))}."
    )
    unit = units.in_heading(typed[-1]) or units.among_words(typed[-1])
    if unit and wanted[-1] == form.value_heading:
        header.cells[unknown[-1]] = f"{wanted[-1]} ({unit.text})"
    is_sure = unit and [unit.text] == typed and is_usual(unit, form.kind(wanted[-1]))
    header.remarks.append(
        remark if is_sure else WarningText(f"{remark} A sheet 'Columns' can say so.")
    )
    return True


def _find_corner(
    sheet: Sheet, form: Array, header: Header, is_name: Callable[[Cell], bool]
) -> None:
    """Find the column of row names to the left of a chart, under a blank or an unknown word."""
    leftmost = header.across[0]
    cell = header.cell(leftmost)
    if _follows_headless_column(sheet, header, leftmost):
        header.corner = [leftmost - 1]
        return
    absent = [axis for axis in form.needed if axis.title not in header.at]
    if len(absent) != 2 or len(header.across) < 2 or is_name(cell) or is_number(cell):
        return
    if not header.at or columns.holds_text(sheet, form, header.row, leftmost):
        header.corner = [header.across.pop(0)]


def _follows_headless_column(sheet: Sheet, header: Header, column: int) -> bool:
    """Whether the column to the left holds something under a blank, as below a chart's corner."""
    if column == 0 or header.cell(column - 1) is not None:
        return False
    return any(sheet.cell(row, column - 1) is not None for row in sheet.below(header.row))


def _helper_columns(
    sheet: Sheet, form: Array, header: Header, is_name: Callable[[Cell], bool]
) -> list[int]:
    """Take out of a chart the columns that tell of its rows, such as a latitude or a capacity."""
    cells = {column: header.cell(column) for column in header.across}
    headings = set(map(spelling.heading, cells.values()))
    helpers = [
        column
        for column, cell in cells.items()
        if not is_name(cell) and not is_name(without_unit(cell))
        if _tells_of_rows(spelling.heading(cell), headings, form)
        or columns.holds_text(sheet, form, header.row, column)
    ]
    unlisted = {column: cell for column, cell in cells.items() if not is_name(cell)}
    helpers += _beyond_the_square(sheet, form, header, unlisted, helpers)
    if len(helpers) == len(cells):
        return []
    header.across = [column for column in header.across if column not in helpers]
    return helpers


def _tells_of_rows(heading: str, headings: set[str], form: Array) -> bool:
    is_coordinate = any(heading in pair and pair <= headings for pair in _COORDINATES)
    is_margin = not form.square and names_a_quantity(heading)
    return heading in _ABOUT_ROWS or is_coordinate or is_margin


def _beyond_the_square(
    sheet: Sheet, form: Array, header: Header, cells: dict[int, Cell], helpers: list[int]
) -> list[int]:
    """Where every row has its own column, the further ones are doubtful. Return X and Y."""
    named = [*header.at.values(), *header.corner]
    if form.square or len(named) != 1:
        return []
    labels = {sheet.cell(row, named[0]) for row in sheet.below(header.row)}
    if len(labels) < 3 or any(map(is_number, labels)) or not labels <= set(cells.values()):
        return []
    further = {c: cell for c, cell in cells.items() if cell not in labels and c not in helpers}
    if sorted(map(spelling.heading, further.values())) == ["x", "y"]:
        return list(further)
    if further:
        names = listed(map(shown, further.values()))
        remark = f"{sheet.label}: the columns without a row of their own are {names}."
        header.remarks.append(WarningText(remark))
    return []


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
        words = [heading_in(cell, known) or series_of(cell, form) for cell in cells]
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
