"""Where a table states its units."""

import itertools
import re
from collections.abc import Callable

from plantopt.formats.sheets import dates, units
from plantopt.formats.sheets.columns import Header
from plantopt.formats.sheets.forms import Array, Form
from plantopt.formats.sheets.grid import Cell, InvalidCell, Sheet
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.units import Unit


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
