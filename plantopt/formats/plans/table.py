"""Finding a plan's tables by their headings, and reading their names and numbers."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from plantopt.errors import InputError, located, shown
from plantopt.formats.sheets import spelling, units
from plantopt.formats.sheets.conversion import Units
from plantopt.formats.sheets.forms import NUMBER, Kind, first
from plantopt.formats.sheets.grid import BLANKS, Cell, Sheet, address
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.numerals import Numerals
from plantopt.formats.sheets.values import Column
from plantopt.formats.sheets.writing import without_apostrophes
from plantopt.instances.notes import note
from plantopt.instances.wording import listed

Key = tuple[int, ...]  # an index for each axis

_HEADER_ROWS = 10  # a header may stand below a title


class NameList:
    """The names that a column may hold. A cell matches exactly, or else loosely."""

    def __init__(
        self, heading: str, names: Sequence[str], source: str = "the instance", noun: str = ""
    ) -> None:
        self.heading, self.names = heading, names
        self._exact = {name.strip(BLANKS): at for at, name in enumerate(names)}
        self._exact |= {name: at for at, name in enumerate(names)}
        self._loose = Names(noun or first(heading), source, map(spelling.Label, names))

    def has(self, cell: Cell) -> bool:
        """Whether a cell holds one of the names."""
        return self._exact_index(cell) is not None or self._loose.has(cell)

    def index(self, cell: Cell) -> int:
        """The index of the name in a cell."""
        exact = self._exact_index(cell)
        return self._loose.index(cell) if exact is None else exact

    def _exact_index(self, cell: Cell) -> int | None:
        if not isinstance(cell, str):
            return None
        return self._exact.get(cell, self._exact.get(without_apostrophes(cell).strip(BLANKS)))


@dataclass
class PlanTable:
    """The rows below a header. A heading is written `first|other|other`.

    If `partial`, a row with an unknown name is dropped and a missing entry is None.
    """

    sheet: Sheet
    top: int
    partial: bool
    main: Units = field(default_factory=Units)
    _places: dict[str, list[int]] = field(default_factory=dict)
    _noted: set[str] = field(default_factory=set)
    _readers: dict[str, Column] = field(default_factory=dict)

    @property
    def rows(self) -> list[int]:
        """The numbers of the rows below the header."""
        return list(self.sheet.below(self.top))

    def column(self, heading: str) -> int | None:
        """The column with the earliest of a heading's spellings."""
        if heading not in self._places:
            headings = list(map(spelling.heading, self.sheet.rows[self.top]))
            self._places[heading] = [
                at
                for word in heading.split("|")
                for at, each in enumerate(headings)
                if each == word
            ]
        return next(iter(self._places[heading]), None)

    def has(self, heading: str) -> bool:
        """Whether there is such a column, with something in it."""
        return any(self.cell(row, heading) is not None for row in self.rows)

    def cell(self, row: int, heading: str) -> Cell:
        """A cell; None if it is blank or there is no such column."""
        column = self.column(heading)
        if column is None:
            return None
        if heading not in self._noted:
            self._noted.add(heading)
            self._note_rivals(*self._places[heading])
        return self.sheet.cell(row, column)

    def fill_down(self, heading: str) -> None:
        """Let a blank cell repeat the one above it."""
        column = self.column(heading)
        if column is None:
            return
        for above, row in itertools.pairwise(self.rows):
            is_blank = self.cell(row, heading) is None and len(self.sheet.filled(row)) > 1
            if is_blank and self.cell(above, heading) is not None:
                self.sheet.put(row, column, self.cell(above, heading))
                note(f"{self.sheet.label}: a blank {first(heading)} repeats the one above it.")

    def index(self, row: int, names: NameList) -> int | None:
        """The index of the name in a row."""
        cell = self.cell(row, names.heading)
        if self.partial and not names.has(cell):
            return None
        with located(self.sheet.place(row, self.column(names.heading) or 0)):
            return names.index(cell)

    def number(self, row: int, heading: str, kind: Kind = NUMBER) -> float | None:
        """The number in a row; None if it is blank."""
        cell, column = self.cell(row, heading), self.column(heading)
        if cell is None or column is None:
            return None
        if heading not in self._readers:
            self._readers[heading] = self._reader(column, kind)
        with located(self.sheet.place(row, column)):
            return self._readers[heading].number(cell, signed=True)

    def required(self, row: int, heading: str, kind: Kind = NUMBER) -> float | None:
        """The number in a row, which only a partial plan may leave blank."""
        value = self.number(row, heading, kind)
        if value is None and not self.partial:
            raise self.sheet.error(
                row, self.column(heading) or 0, f"the {first(heading)} is missing"
            )
        return value

    def rows_by(self, *lists: NameList) -> dict[Key, int]:
        """Each row under the indices of its names. Rows of totals or notes alone are skipped."""
        rows: dict[Key, int] = {}
        for row in self.rows_with(*lists):
            key: Any = tuple(self.index(row, names) for names in lists)
            if None not in key and rows.setdefault(key, row) != row:
                raise InputError(
                    f"{self.sheet.label}: rows {rows[key]} and {row} are both for "
                    f"{_described(lists, key)}"
                )
        return rows

    def rows_with(self, *lists: NameList) -> Iterator[int]:
        """The rows that have something in one of these columns, other than the word Total."""
        for row in self.rows:
            cells = [(names, self.cell(row, names.heading)) for names in lists]
            is_total = any(spelling.is_total(cell) and not names.has(cell) for names, cell in cells)
            if not is_total and any(cell is not None for _, cell in cells):
                yield row

    def array(
        self, rows: Mapping[Key, int], lists: Sequence[NameList], read: Callable[[int], Any]
    ) -> Any:
        """Nested lists with what `read` makes of each row. Only a partial plan may lack rows."""
        keys = itertools.product(*(range(len(names.names)) for names in lists))
        self.require([key for key in keys if key not in rows], lists)

        def entries(key: Key) -> Any:
            if len(key) == len(lists):
                return read(rows[key]) if key in rows else None
            return [entries((*key, at)) for at in range(len(lists[len(key)].names))]

        return entries(())

    def require(self, missing: Sequence[Key], lists: Sequence[NameList]) -> None:
        """Refuse a plan that lacks these rows, unless it may be partial."""
        if missing and not self.partial:
            more = f" (and {len(missing) - 1:,} more)" if len(missing) > 1 else ""
            raise InputError(
                f"{self.sheet.label} has no row for {_described(lists, missing[0])}{more}"
            )

    def _note_rivals(self, column: int, *others: int) -> None:
        """Say which column is read where several fit one heading, as Bay and New bay do."""
        if others:
            read, *skipped = (
                f"{shown(self.sheet.cell(self.top, at))} ({address(self.top, at)})"
                for at in (column, *others)
            )
            note(f"{self.sheet.label}: the column {read} is read, and not {listed(skipped)}.")

    def _reader(self, column: int, kind: Kind) -> Column:
        place, heading = self.sheet.place(self.top, column), self.sheet.cell(self.top, column)
        unit = units.in_heading(heading)
        if unit and unit.of and not self.main.main(unit.of.quantity):
            note(f"{place}: {shown(unit.text)} is taken to be the unit of the instance.")
        if unit is None and kind.is_time and (main := self.main.main("time")):
            unit = units.parse(main.name)
        numerals = Numerals(self.sheet, lambda: ((row, column) for row in self.rows))
        return Column(place, kind, unit, numerals, self.main)


@dataclass(frozen=True)
class PlanBook:
    """The sheets of a plan."""

    sheets: Sequence[Sheet]
    partial: bool

    def find(self, title: str, *headings: str) -> PlanTable | None:
        """The table with these columns: that with the title, or else the first."""
        tables = [table for sheet in self.sheets if (table := self._table(sheet, headings))]
        titled = [each for each in tables if spelling.heading(each.sheet.name) == title]
        if len(tables) > 1 and not titled:
            others = listed(each.sheet.label for each in tables[1:])
            note(f"The plan is read from {tables[0].sheet.label}, not from {others}.")
        return next(iter(titled or tables), None)

    def table(self, title: str, *headings: str) -> PlanTable:
        """Like `find`, for a table that must be there."""
        if table := self.find(title, *headings):
            return table
        columns = listed(first(heading).capitalize() for heading in headings)
        raise InputError(f"no table has the column{'s' if len(headings) > 1 else ''} {columns}")

    def _table(self, sheet: Sheet, headings: Sequence[str]) -> PlanTable | None:
        for top in itertools.islice(sheet.rows, _HEADER_ROWS):
            table = PlanTable(sheet, top, self.partial)
            if all(table.column(heading) is not None for heading in headings):
                return table
        return None


def by_period(table: PlanTable, periods: NameList, items: NameList) -> dict[Key, int]:
    """The row for each period and item. An item without one stays as in the period before."""
    if table.has(periods.heading):
        table.fill_down(periods.heading)
        for row in table.rows:
            if table.cell(row, items.heading) is None:  # such as an empty location
                del table.sheet.rows[row]
        rows = table.rows_by(periods, items)
    else:
        rows = {(0, *key): row for key, row in table.rows_by(items).items()}
    stated = len(rows)
    for period, item in itertools.product(range(1, len(periods.names)), range(len(items.names))):
        if (period - 1, item) in rows:
            rows.setdefault((period, item), rows[period - 1, item])
    if len(rows) > stated:
        noun = first(items.heading)
        note(f"{table.sheet.label}: a {noun} without a row for a period stays where it was.")
    return rows


def _described(lists: Sequence[NameList], key: Key) -> str:
    pairs = zip(lists, key, strict=True)
    return ", ".join(f"{first(names.heading)} {shown(names.names[at])}" for names, at in pairs)
