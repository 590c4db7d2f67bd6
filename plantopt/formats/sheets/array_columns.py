"""The columns of an array that have no known heading: names across the top, or something else."""

from collections.abc import Callable

from plantopt.errors import shown
from plantopt.formats.sheets import columns, dates, spelling, units
from plantopt.formats.sheets.columns import Header, without_unit
from plantopt.formats.sheets.conversion import is_usual
from plantopt.formats.sheets.forms import Array
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.formats.sheets.numerals import is_number
from plantopt.instances.labelled import names_a_quantity
from plantopt.instances.notes import WarningText
from plantopt.instances.wording import listed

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


def arrange_array(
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
        if not is_suited or is_name(without_unit(cell)) or header.misspelt(cell, form):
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
    if follows_headless_column(sheet, header, leftmost):
        header.corner = [leftmost - 1]
        return
    absent = [axis for axis in form.needed if axis.title not in header.at]
    if len(absent) != 2 or len(header.across) < 2 or is_name(cell) or is_number(cell):
        return
    if not header.at or columns.holds_text(sheet, form, header.row, leftmost):
        header.corner = [header.across.pop(0)]


def follows_headless_column(sheet: Sheet, header: Header, column: int) -> bool:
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
