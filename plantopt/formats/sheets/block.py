"""One table of an array: which axis each column, the top row and the sheet's name stand for."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from plantopt.errors import InputError, located, unknown
from plantopt.formats.sheets.forms import Array, Axis
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.header import expected
from plantopt.formats.sheets.names import Names, Nested
from plantopt.formats.sheets.table import Table
from plantopt.instances.fields import Bools, Floats, Ints
from plantopt.instances.notes import note


class Block:
    """A table's cells, mapped to the axes of its array.

    `title` is the period in the sheet's name, and `listed` holds the names known so far.
    """

    def __init__(
        self, table: Table, form: Array, title: str | None, listed: Mapping[str, Names]
    ) -> None:
        self.table, self.title, self._form = table, title, form
        self._down = {each: table.at[each.title] for each in form.axes if each.title in table.at}
        self._titled = None if title is None else form.axes[0]
        if self._titled in self._down:
            raise self._refusal("the sheet's name already gives the period")
        absent = [each for each in form.axes if each not in self._down and each != self._titled]
        self._take_as_one_period(absent, listed)
        self._across = self._axis_across(absent, listed)
        used = (*self._down, self._across, self._titled)
        self.axes = [each for each in form.axes if each in used]
        self._columns = table.across or [table.at[form.value_heading]]
        if not table.rows and (form.thorough or any(k.noun not in listed for k in self.axes)):
            raise InputError(f"{table.sheet.label}: has no rows below its headings")

    def gather(self, names: Names, check_heading: Callable[[Cell], None]) -> None:
        """Let `names` notice those of its kind."""
        table = self.table
        columns = [column for axis, column in self._down.items() if axis.noun == names.noun]
        for row, column in itertools.product(table.rows, columns):
            table.read(row, column, names.notice)
        if self._titled and self._titled.noun == names.noun:
            with located(table.sheet.label):
                names.notice(self.title)
        elif self._across and self._across.noun == names.noun:
            for column in table.across:
                if not table.read(table.header.row, column, names.has):
                    table.read(table.header.row, column, check_heading)
                table.read(table.header.row, column, names.notice)

    def positions(self, lists: Sequence[Names]) -> Ints:
        """For each cell of values, its position in the flattened array."""
        flat = np.zeros((len(self.table.rows), len(self._columns)), dtype=np.int64)
        for axis, names in zip(self.axes, lists, strict=True):
            flat *= len(names)
            flat += self._indices(axis, names)
        return flat

    def numbers(self, heading: str | None, diagonal: Bools, *, dash: bool) -> Floats:
        """The values, or those under a further `heading`; NaN where blank."""
        table, values = self.table, np.full(diagonal.shape, np.nan)
        if heading is not None and heading not in table.at:
            return values
        columns = self._columns if heading is None else [table.at[heading]]
        # A chart leaves its zeros out; a long table would not have had the row.
        forgotten = heading is None and not table.across and self._form.blank == 0
        for index, row in enumerate(table.rows):
            if forgotten and table.sheet.cell(row, columns[0]) is None and not diagonal[index, 0]:
                raise table.sheet.error(row, columns[0], "the number is missing; write 0 for none")
            values[index] = [
                np.nan if own and table.is_crossed(row, c) else table.number(row, c, dash=dash)
                for c, own in zip(columns, diagonal[index].tolist(), strict=True)
            ]
        return values

    def runs_down(self, noun: str) -> bool:
        """Whether a column holds names of this kind."""
        return any(axis.noun == noun for axis in self._down)

    @property
    def is_square_chart(self) -> bool:
        """Whether 'from' or 'to' runs across the top."""
        return self._form.square and self._across in self._form.axes[-2:]

    def is_crossed(self, row: int, column: int) -> bool:
        """Whether the cell of values with these indices holds a dash or the like."""
        return self.table.is_crossed(self.table.rows[row], self._columns[column])

    def place(self, row: int, column: int) -> str:
        """The cell of values with these indices, for a message."""
        return self.table.sheet.place(self.table.rows[row], self._columns[column])

    def _take_as_one_period(self, absent: list[Axis], listed: Mapping[str, Names]) -> None:
        """A long table needs no column for the period if there is only one."""
        periods = listed["period"].texts if "period" in listed else ["1"]
        needed = [axis for axis in absent if not axis.optional]
        if (
            [axis.noun for axis in needed] == ["period"]
            and not self.table.across
            and not periods[1:]
        ):
            self._titled, self.title = needed[0], periods[0]
            absent.remove(needed[0])

    def _axis_across(self, absent: list[Axis], listed: Mapping[str, Names]) -> Axis | None:
        table, needed = self.table, [each for each in absent if not each.optional]
        if not table.across:
            value = self._form.value_heading
            if needed or value not in table.at:
                raise self._refusal(
                    f"the column {needed[0].title if needed else value!r} is missing"
                )
            return None
        for heading in self._form.number_headings[1:]:
            if heading in table.at:
                raise self._refusal(f"the column {heading!r} belongs in a long table")
        if table.corner:
            if len(needed) != 2:
                raise table.sheet.error(table.header.row, table.corner[0], "the heading is missing")
            down = self._axis_down(needed, listed)
            self._down[down] = table.corner[0]
            needed.remove(down)
        if len(needed) > 1 or not absent:
            column = table.across[0]
            choices = [each for each in self._form.headings if each not in table.at]
            cause = unknown("column", table.sheet.cell(table.header.row, column), choices)
            raise table.sheet.error(table.header.row, column, cause)
        return (needed or absent)[0]

    def _axis_down(self, axes: list[Axis], listed: Mapping[str, Names]) -> Axis:
        """Which of two axes runs down a chart whose corner names neither."""
        table, corner = self.table, self.table.corner[0]
        down = [table.sheet.cell(row, corner) for row in table.rows]
        across = table.names_across()

        def misfit(axis: Axis, cells: list[Cell]) -> int:
            """How many labels are not on the axis's list, or missing from the chart."""
            if axis.noun not in listed:
                return 0
            known = sum(map(listed[axis.noun].has, set(cells)))
            return len(set(cells)) + len(listed[axis.noun]) - 2 * known

        usual, turned = (misfit(a, down) + misfit(b, across) for a, b in (axes, axes[::-1]))
        if usual != turned:
            return axes[0] if usual < turned else axes[1]
        cells = [[table.sheet.cell(row, column) for column in table.across] for row in table.rows]
        if down == across and cells == [list(line) for line in zip(*cells, strict=True)]:
            return axes[0]
        if axes[0].title != "from":
            titles = " or ".join(repr(axis.title) for axis in axes)
            cause = f"the chart reads two ways; type {titles} here, for what its rows are"
            raise table.sheet.error(table.header.row, corner, cause)
        note(f"{table.sheet.label}: the rows are read as 'from', and the columns as 'to'.")
        return axes[0]

    def _indices(self, axis: Axis, names: Names) -> Ints:
        table = self.table
        if axis == self._titled:
            with located(table.sheet.label):
                return np.array(names.index(self.title))
        if axis == self._across:
            if axis.parent in table.at:
                raise self._refusal(f"beside a column {axis.parent!r}, {axis.title} needs one too")
            return np.array([table.read(table.header.row, c, names.index) for c in table.across])
        finders = [names.index] * len(table.rows)
        if isinstance(names, Nested) and axis.parent in table.at:
            parents = table.column(names.parents.noun, names.parents.index)
            finders = [partial(names.index_within, parent) for parent in parents]
        pairs = zip(table.rows, finders, strict=True)
        found = [table.read(row, self._down[axis], find) for row, find in pairs]
        return np.array(found, dtype=np.int64)[:, np.newaxis]

    def _refusal(self, cause: str) -> InputError:
        place = f"{self.table.sheet.label}, row {self.table.header.row}"
        return InputError(f"{place}: {cause}; {expected(self._form)}")
