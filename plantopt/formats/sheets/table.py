"""The rows of data on a sheet, without its titles, totals and notes."""

import bisect
import itertools
import math
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TypeVar

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.columns import footnotes, without_unit
from plantopt.formats.sheets.conversion import Units
from plantopt.formats.sheets.faults import Faults
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.grid import Cell, Sheet, address, letters
from plantopt.formats.sheets.header import find_header
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.numerals import Numerals
from plantopt.formats.sheets.units import Unit
from plantopt.formats.sheets.values import Column
from plantopt.instances import limits
from plantopt.instances.wording import counted

T = TypeVar("T")

_MOST_FAULTS = 50  # in one column
_DASHES = {"-", "--", "---", "\u2010", "\u2012", "\u2013", "\u2014", "\u2212", "\u0640"}
_YES = {"yes", "y", "true", "1", "x", "\u2713"}
_NO = {"no", "n", "false", "0", *_DASHES}


class Table:
    """A sheet read by its form.

    A cell counts as used once `read`, `cell`, `number` or a method for a whole column has given
    it. Of all others `account.py` tells the user.

    Attributes:
        rows: The numbers of the rows of data.
        at: The column of each heading.
        across: The columns of a chart that are headed by names.
        named: The columns of names and other text.
        numeric: The columns of numbers, those across included.
        margins: The rows of a chart that are no names but quantities, such as 'Demand'.
    """

    def __init__(
        self,
        sheet: Sheet,
        form: Form,
        is_name: Callable[[Cell], bool],
        units: Units,
        is_used_as_name: Callable[[Cell], bool] = lambda _: False,
    ) -> None:
        self.sheet, self.form, self.units = sheet, form, units
        self.header = header = find_header(sheet, form, is_name)
        self.at, self.across, self.corner = header.at, header.across, header.corner
        self.rows = list(sheet.below(header.unit_row or header.row))
        self.margins: list[int] = []
        self._skip_footnotes(is_used_as_name)
        amounts, self._meanings = header.amounts(form), header.meanings(form)
        self.numeric = amounts + self.across
        in_series = itertools.chain(*header.series.values())
        self.named = sorted({*self.at.values(), *in_series, *self.corner} - {*amounts})
        entries = len(self.rows) * len(self.numeric + self.named)
        limits.at_most(entries, limits.FOLDER_CELLS, f"cells in {sheet.label}")
        self.numerals = Numerals(sheet, lambda: itertools.product(self.rows, self.numeric))
        self._columns: dict[int, Column] = {}
        self.rows = [row for row in self.rows if self._has_data(row)]
        self.totals = {row for row in self.rows if self._is_total(row, is_name)}
        self.rows = [row for row in self.rows if row not in self.totals]
        self.dismiss(self.totals)
        self.dismiss(self.rows, header.totals)
        self._resolve_merged()
        if sheet.delimiter:
            self._check_widths()

    def read(self, row: int, column: int, convert: Callable[[Cell], T]) -> T:
        """What `convert` makes of a cell; its complaint is placed at that cell."""
        cell = self.sheet.use(row, column)
        try:
            return convert(self.header.names.get(column, cell) if row == self.header.row else cell)
        except InputError as error:
            raise self.sheet.error(row, column, error) from None

    def column(self, heading: str, convert: Callable[[Cell], T]) -> list[T]:
        """What `convert` makes of each cell of a column."""
        return self._each_row(lambda row: self.read(row, self.at[heading], convert))

    def cell(self, row: int, heading: str) -> Cell:
        """A cell; None if it is blank or there is no such column."""
        return self.sheet.use(row, self.at[heading]) if heading in self.at else None

    def dismiss(self, rows: Iterable[int], columns: Iterable[int] | None = None) -> None:
        """Count cells as used, by default whole rows. The caller tells the user why."""
        for row in rows:
            for column in self.sheet.filled(row) if columns is None else columns:
                self.sheet.use(row, column)

    def typed(self, column: int) -> str:
        """The heading of a column as it stands on the sheet, or else its letter."""
        cell = self.sheet.cell(self.header.row, column)
        return spelling.as_text(cell) or letters(column)

    def names_across(self) -> list[Cell]:
        """The cells across the top of a chart, without their units."""
        top = self.sheet.rows[self.header.row]
        return [self.header.names.get(column, top[column]) for column in self.across]

    def is_blank(self, heading: str) -> bool:
        """Whether a column is absent or holds nothing."""
        column = self.at.get(heading)
        return column is None or all(self.sheet.cell(row, column) is None for row in self.rows)

    def number(self, row: int, column: int, *, dash: bool = False, signed: bool = False) -> float:
        """A cell's number in the main unit; NaN for a blank, and with `dash` for a dash."""
        self.sheet.use(row, column)
        return self.peek(row, column, dash=dash, signed=signed)

    def peek(self, row: int, column: int, *, dash: bool = False, signed: bool = False) -> float:
        """Like `number`, for a mere look at a cell, after which it does not count as used."""
        cell = self.sheet.cell(row, column)
        if cell is None:
            return math.nan
        if column not in self._columns:
            self._columns[column] = self._column(column)
        if dash and cell in _DASHES and cell not in self._columns[column].kind.words:
            return math.nan
        try:
            return self._columns[column].number(cell, signed=signed)
        except InputError as error:
            raise self.sheet.error(row, column, error) from None

    def numbers(self, heading: str, blank: float | None, *, signed: bool = False) -> list[float]:
        """A column of numbers. Blank cells mean `blank`, and are refused where that is None."""
        if heading not in self.at:
            if blank is None:
                raise InputError(f"{self.sheet.label}: the column {heading!r} is missing")
            return [blank] * len(self.rows)
        return self.numbers_at(self.at[heading], heading, blank, signed=signed)

    def numbers_at(
        self, column: int, heading: str, blank: float | None, *, signed: bool
    ) -> list[float]:
        """Like `numbers`, for any column, such as one of the series `heading`."""

        def number(row: int) -> float:
            value = self.number(row, column, dash=blank == 0, signed=signed)
            if not math.isnan(value):
                return value
            if blank is None:
                words = list(self.form.kind(heading).words)
                advice = f"; type a number or {words[0]!r}" if words else ""
                raise self.sheet.error(row, column, f"the {heading} is missing{advice}")
            return blank

        return self._each_row(number)

    def series_labels(self, series: str) -> dict[int, str]:
        """For each column of a series, what follows the shared words: '2027' in 'Volume 2027'."""
        labels = {}
        for column in self.header.series.get(series, ()):
            cell = self.header.cell(column)
            found = re.fullmatch(self.form.series[series], spelling.heading(cell))
            assert found
            labels[column] = re.split(r"[\s_-]+", str(cell), maxsplit=len(found[1].split()))[-1]
        return labels

    def columns_by_name(self, series: str, names: Names) -> dict[int, int]:
        """The columns of a series, by the index of the name in each heading."""
        top = self.header.row
        columns: dict[int, int] = {}
        for column, label in self.series_labels(series).items():
            with located(self.sheet.place(top, column)):
                index = names.index(label if names.has(label) else without_unit(label))
                if columns.setdefault(index, column) != column:
                    raise InputError(f"{names.noun} {names[index]} has a column already")
        return columns

    def unit(self, heading: str) -> Unit | None:
        """The unit that a column states, if it is there."""
        return self.header.units.get(self.at.get(heading, -1))

    def has_read(self, column: int) -> bool:
        """Whether any numbers were read from a column."""
        return column in self._columns

    def factors(self, column: int) -> dict[Unit, Fraction]:
        """The units in which a column's numbers were read, each with its factor."""
        return self._columns[column].factors if self.has_read(column) else {}

    def flags(self, heading: str) -> list[bool]:
        """A column of yes and no, in which blank is no."""
        return self.column(heading, flag) if heading in self.at else [False] * len(self.rows)

    def place(self, index: int, heading: str) -> str:
        """The cell of a column in the row of data with this index, for a message."""
        if heading not in self.at:
            return f"{self.sheet.label}, row {self.rows[index]}"
        return self.sheet.place(self.rows[index], self.at[heading])

    def is_crossed(self, row: int, column: int) -> bool:
        """Whether a cell holds one of the marks that people put on a diagonal."""
        cell = self.sheet.cell(row, column)
        return cell in _DASHES or cell in ("x", "X", "×", "*", "\\", "/")

    def _each_row(self, read: Callable[[int], T]) -> list[T]:
        """What `read` makes of each row. The faults of the rows are raised together."""
        values, faults = [], Faults()
        for row in self.rows:
            try:
                values.append(read(row))
            except InputError as error:
                faults.add(error)
                if len(faults) == _MOST_FAULTS:
                    break
        faults.raise_any()
        return values

    def _column(self, column: int) -> Column:
        place, kind = self.sheet.label, self.form.kind(self._meanings.get(column, ""))
        if column in self.at.values() or not self.across:
            place = f"{place}, column {shown(without_unit(self.typed(column)))}"
        reader = Column(place, kind, self.header.units.get(column), self.numerals, self.units)
        if kind.is_date:
            cells = [self.sheet.cell(row, column) for row in self.rows]
            reader.look_for_dates(self.sheet.cell(self.header.row, column), cells)
        return reader

    def _skip_footnotes(self, is_used_as_name: Callable[[Cell], bool]) -> None:
        for row in footnotes(self.sheet, self.header.row):
            text = self.sheet.cell(row, self.sheet.filled(row)[0])
            if row in self.rows and not is_used_as_name(text):
                self.rows.remove(row)
                self.dismiss([row])
                self.header.remarks.append(f"{self.sheet.label}: {shown(text)} is taken as a note.")

    def _has_data(self, row: int) -> bool:
        cells, headings = self.sheet.rows[row], self.header.cells
        for column in self.sheet.filled(row):
            if (column >= len(headings) or headings[column] is None) and column not in self.corner:
                content = shown(getattr(cells[column], "what", cells[column]))
                hint = "; give each column its own heading, all in one row"
                if self.sheet.delimiter == ",":
                    hint = "; a comma within a cell needs quotes"
                raise self.sheet.error(row, column, f"{content} stands under no heading{hint}")
        return any(self.sheet.cell(row, c) is not None for c in self.named + self.numeric)

    def _is_total(self, row: int, is_name: Callable[[Cell], bool]) -> bool:
        names = (self.sheet.cell(row, column) for column in self.named)
        return any(spelling.is_total(cell) and not is_name(cell) for cell in names)

    def _resolve_merged(self) -> None:
        """A name merged down a column stands for each of its rows. Other merged data is refused."""
        used, covered = sorted(self.named + self.numeric), 0
        for top, left, bottom, right in self.sheet.merged:
            start = bisect.bisect_left(self.rows, top)
            end = bisect.bisect_right(self.rows, bottom)
            columns = used[bisect.bisect_left(used, left) : bisect.bisect_right(used, right)]
            if start == end or not columns or top not in self.sheet.rows:
                continue
            content = self.sheet.cell(top, left)
            if content is None or (end - start == len(columns) == 1 and top == self.rows[start]):
                continue
            if columns != [left] or left not in self.named or top != self.rows[start]:
                area = f"{address(top, left)}:{address(bottom, right)}"
                raise self.sheet.error(top, left, f"{area} is merged; give each cell its own value")
            covered += end - start
            limits.at_most(covered, limits.WORKBOOK_CELLS, "merged cells")
            for row in self.rows[start:end]:
                self.sheet.put(row, left, content)

    def _check_widths(self) -> None:
        """In CSV, a lost or an extra delimiter shifts numbers to other columns."""
        width = len(self.sheet.rows[self.header.row])
        lengths = {row: len(self.sheet.rows[row]) for row in self.rows}
        uneven = self.sheet.delimiter == "," and min(lengths.values(), default=0) <= width
        for row, length in lengths.items():
            if (self.across and length <= self.across[-1]) or (uneven and length > width):
                raise InputError(
                    f"{self.sheet.label}, row {row}: has {counted(length, 'cell')}, "
                    f"but the row of headings has {width}"
                )


def flag(cell: Cell) -> bool:
    """The yes or no in a cell, in which blank is no."""
    word = "no" if cell is None else spelling.loose(spelling.label(cell, "answer").text)
    if word not in _YES and word not in _NO:
        raise InputError(f"{shown(cell)} must be yes or no")
    return word in _YES
