"""Rows and columns that summarise the others, such as 'Total', 'Min' or 'Total cost'.

A line called 'Total' must hold the sums, since it could also be a department or a customer.

Any other line that no list names is skipped if it holds the sums, minima, maxima, means or medians
of the others, and either its label says so or the agreement is too wide to be chance. Where there
is only one of the two signs, it is kept and the user is told.
"""

import math
import re
import statistics
from collections.abc import Callable, Iterable, Sequence

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.forms import Array
from plantopt.formats.sheets.grid import Cell, InvalidCell
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.table import Table
from plantopt.instances.labelled import names_a_quantity
from plantopt.instances.notes import note, warn

_STATISTICS: dict[str, Callable[[list[float]], float]] = {
    "sums": math.fsum,
    "means": statistics.fmean,
    "minima": min,
    "maxima": max,
    "medians": statistics.median,
}
_LABEL = re.compile(
    r"\b((sub)?totals?|sums?|summe|gesamt\w*|min(imum)?|max(imum)?|mean|average|avg|median|all"
    r"|overall|lowest|highest|best|worst|cheapest|nearest|closest|\u03c3)\b|\u2211"
)
_ROUNDING = 0.005  # the share by which a stated total or mean may be off
_UNLABELLED_ROUNDING = 0.001
_MOST_SUSPECTS = 20  # each costs a pass over the table
_LAST = 3  # lines at the end, which are looked at whatever their label
_ENOUGH = 3  # agreeing values, and lines summarised, that rule out chance

Position = tuple[int, int]  # a row and a column
Value = Callable[[int, int], float]


def check_totals(table: Table) -> None:
    """Where a table introduces names, what it skips as totals must hold the sums."""
    section: list[int] = []
    last = max(table.totals, default=None)
    for row in sorted([*table.rows, *table.totals]):
        if row not in table.totals:
            section.append(row)
            continue
        # A subtotal covers its section; the last row may cover everything.
        spans = [section, table.rows] if row == last else [section]
        if not any(_sums_down(table, row, rows) for rows in spans):
            _refuse(table, row, table.sheet.filled(row)[0])
        section = []
    for total in table.header.totals:
        sums = (((row, total), [(row, column) for column in table.across]) for row in table.rows)
        if total != table.header.totals[0] or not _add_up(table, sums):
            _refuse(table, table.header.row, total)


def _sums_down(table: Table, total: int, rows: Sequence[int]) -> bool:
    sums = (((total, column), [(row, column) for row in rows]) for column in table.numeric)
    if all(table.sheet.cell(total, column) is None for column in table.numeric):
        # The row may total only columns that are skipped.
        return any(_is_amount(table.sheet.cell(total, each)) for each in table.header.skipped)
    return _add_up(table, sums)


def _is_amount(cell: Cell) -> bool:
    return is_number(cell) or isinstance(cell, InvalidCell)


def _add_up(table: Table, sums: Iterable[tuple[Position, list[Position]]]) -> bool:
    """Whether some total is stated, and each that is equals the sum of its parts."""

    def is_blank(place: Position) -> bool:
        return table.sheet.cell(*place) is None or table.is_crossed(*place)

    def total(places: Iterable[Position]) -> float:
        return sum(table.peek(*place, signed=True) for place in places if not is_blank(place))

    verdicts = [
        isinstance(table.sheet.cell(*place), InvalidCell)  # a formula that was never calculated
        or math.isclose(total([place]), total(parts), rel_tol=_ROUNDING)
        for place, parts in sums
        if not is_blank(place)
    ]
    return bool(verdicts) and all(verdicts)


def _refuse(table: Table, row: int, column: int) -> None:
    word = shown(table.sheet.cell(row, column))
    advice = "delete it, or if it is a name, write it in double quotes"
    raise table.sheet.error(row, column, f"{word} does not hold the sums; {advice}")


def skip_summaries(table: Table, is_name: Callable[[Cell], bool]) -> None:
    """Take summary rows and columns out of a list or an array, and a chart's margins too."""
    sheet = table.sheet
    rows = {row: sheet.cell(row, table.named[0]) for row in table.rows} if table.named else {}
    columns = dict(zip(table.across, table.names_across(), strict=True))
    is_chart = len(table.named) == 1 and bool(columns)

    def cell_value(row: int, column: int) -> float:
        try:
            return table.peek(row, column, dash=True, signed=True)
        except InputError:
            return math.nan

    def suspects(labels: dict[int, Cell], opposite: dict[int, Cell]) -> list[int]:
        last = list(labels)[-_LAST:] if is_chart or labels is columns else []
        return [
            line
            for line, cell in labels.items()
            if _says_summary(cell) or (line in last and _is_word(cell, list(opposite.values())))
            if not is_name(cell)
        ]

    data_rows = [row for row in rows if not _says_summary(rows[row])]
    found = _summaries(
        table, "column", columns, suspects(columns, rows), data_rows, lambda c, r: cell_value(r, c)
    )
    table.dismiss(table.rows, found)
    for column in found:
        table.across.remove(column)
        table.numeric.remove(column)
    found = _summaries(table, "row", rows, suspects(rows, columns), table.numeric, cell_value)
    table.dismiss(found)
    if is_chart and isinstance(table.form, Array) and not table.form.square:
        labelled = (row for row, cell in rows.items() if names_a_quantity(spelling.heading(cell)))
        table.margins = [row for row in labelled if not is_name(rows[row])]
    table.rows = [row for row in table.rows if row not in found and row not in table.margins]


def _summaries(
    table: Table,
    noun: str,
    labels: dict[int, Cell],
    suspects: list[int],
    positions: Sequence[int],
    value: Value,
) -> list[int]:
    """Those of the suspect rows, or columns, that are summaries."""
    found: list[int] = []
    ordinary = [line for line in labels if not _says_summary(labels[line])] if suspects else []
    # In a list, a customer called Max may well have the largest demand.
    kinds = list(_STATISTICS) if table.across else ["sums", "means"]
    for line in suspects[-_MOST_SUSPECTS:]:
        labelled = _says_summary(labels[line])
        parts = [each for each in ordinary if each not in found and (labelled or each < line)]
        agreements = {k: _agreement(k, line, parts, positions, value, labelled) for k in kinds}
        kind = max(kinds, key=agreements.__getitem__)
        what = f"{table.sheet.label}: the {noun} {shown(labels[line])}"
        if agreements[kind] and (labelled or min(agreements[kind], len(parts)) >= _ENOUGH):
            note(f"{what} holds the {kind} of the others and is skipped. Quotes make it a name.")
            found.append(line)
        elif (labelled and not table.form.is_list) or agreements[kind] > 1:
            warn(f"{what} looks like a summary of the others, but is read as data.")
    return found


def _agreement(
    kind: str, line: int, parts: list[int], positions: Sequence[int], value: Value, labelled: bool
) -> int:
    """At how many positions a line holds a statistic of `parts`; 0 if it differs at any.

    A line without a label that only repeats another line is no summary, so it gives 0 too.
    """
    count, copies = 0, set() if labelled else set(parts)
    tolerance = _ROUNDING if labelled else _UNLABELLED_ROUNDING
    for position in positions if len(parts) > 1 else ():
        stated = value(line, position)
        if not math.isfinite(stated):
            continue
        values = {part: value(part, position) for part in parts}
        numbers = [each for each in values.values() if math.isfinite(each)] or [0.0]
        expected = _STATISTICS[kind](numbers)
        rounded = labelled and kind == "means" and stated in (round(expected), round(expected, 1))
        if not rounded and not math.isclose(stated, expected, rel_tol=tolerance):
            return 0
        copies = {part for part in copies if values[part] == stated}
        is_trivial = len(set(numbers)) == 1 and stated in (0, numbers[0])
        if not is_trivial:
            count += 1
    return 0 if copies else count


def _says_summary(cell: Cell) -> bool:
    return isinstance(cell, str) and cell[0] != '"' and bool(_LABEL.search(spelling.heading(cell)))


def _is_word(cell: Cell, opposite: list[Cell]) -> bool:
    """Whether a label is no code such as 'C' or 'Q4', and does not recur on the other axis."""
    is_plain = isinstance(cell, str) and len(cell) > 2 and not re.search(r'[\d"]', cell)
    return is_plain and cell not in opposite
