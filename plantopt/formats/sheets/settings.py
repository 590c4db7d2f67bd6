"""The sheet of single values, such as the problem and the instance's name."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from plantopt.errors import InputError, shown, unknown
from plantopt.formats.sheets import spelling, units
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import NUMBER, SETTINGS, Kind, first
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.formats.sheets.table import T, Table
from plantopt.formats.sheets.units import Units
from plantopt.formats.sheets.values import Column
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note

COMMON = ("format", "problem")  # the settings that are no keys


class Settings:
    """The values by setting. A blank value is as good as no row, and so is no sheet."""

    def __init__(self, sheet: Sheet | None) -> None:
        self._rows: dict[str, int] = {}
        self._units = Units()
        if sheet is None or not sheet.rows:
            return
        if not any(spelling.heading(cell) == "value" for r in sheet.rows.values() for cell in r):
            margin: list[Cell] = [None] * sheet.filled(min(sheet.rows))[0]
            width = max(map(len, sheet.rows.values()))
            headings = [*margin, "setting", "value", *[None] * (width - len(margin) - 2)]
            sheet.rows = {0: headings, **sheet.rows}
        self._table = table = Table(sheet, SETTINGS, lambda _: True, self._units)
        for row, name in zip(table.rows, table.column("setting", _setting), strict=True):
            if self._rows.setdefault(name, row) != row:
                raise sheet.error(row, table.at["setting"], f"{name} is set twice")

    def count_among(self, known: Iterable[str]) -> int:
        """How many of the settings are among these."""
        return len(self._rows.keys() & {word for each in known for word in each.split("|")})

    def bind(self, known: Iterable[str], book: Book) -> None:
        """Take the problem's spellings and units, and record each setting that it does not have."""
        self._units = book.units
        if not self._rows:
            return
        table = self._table
        main = {word: first(each) for each in (*COMMON, *known) for word in each.split("|")}
        given, self._rows = self._rows, {}
        for name, row in given.items():
            place = table.sheet.place(row, table.at["setting"])
            if name not in main:
                book.faults.add(
                    f"{place}: {unknown('setting', name, dict.fromkeys(main.values()))}"
                )
            elif self._rows.setdefault(main[name], row) != row:
                book.faults.add(f"{place}: {main[name]} is set twice")
        book.report(table.header)

    def has(self, name: str) -> bool:
        """Whether a setting has a value."""
        return name in self._rows and self._table.cell(self._rows[name], "value") is not None

    def missing(self, *names: str) -> Iterator[str]:
        """A message for each of these settings that has no value."""
        for name in names:
            if not self.has(name):
                yield f"{self.place(name)}: the setting {name!r} is missing"

    def read(self, name: str, convert: Callable[[Cell], T]) -> T | None:
        """What `convert`, such as `dates.date`, makes of a setting."""
        return self._table.read(*self._at(name), convert) if self.has(name) else None

    def place(self, name: str) -> str:
        """The cell of a setting's value, for a message."""
        if name not in self._rows:
            return f"sheet {SETTINGS.name!r}"
        return self._table.sheet.place(*self._at(name))

    def choice(self, name: str, options: Sequence[str]) -> str | None:
        """A setting that is one of `options`."""
        return self.read(name, lambda cell: choice(name, spelling.label(cell, name).text, options))

    def number(self, name: str, kind: Kind = NUMBER, *, signed: bool = False) -> float | None:
        """A setting as a number, converted from the unit after its name or in the column 'unit'."""
        if not self.has(name):
            return None
        table, row = self._table, self._rows[name]
        unit = units.in_heading(table.cell(row, "setting"))
        if isinstance(cell := table.cell(row, "unit"), str):
            named, unit = unit, units.parse(cell)
            if named and named._replace(text=unit.text) != unit:
                note(
                    f"{self.place(name)}: the unit is taken as {shown(unit.text)}, "
                    f"although the setting's name has {shown(named.text)}."
                )
        if kind.dimension is Dimension.MONEY_PER_LENGTH and not (unit and unit.per):
            typed = f"{table.cell(row, 'setting')} {unit.text if unit else ''}"
            if "/" in typed or re.search(r"\bper\b(?!.distance)", typed, re.I):
                note(f"{self.place(name)}: the cost is multiplied by each trip's distance.")
        column = Column(f"the setting {name!r}", kind, unit, table.numerals, self._units)
        return self.read(name, partial(column.number, signed=signed))

    def required(self, name: str) -> float:
        """A number that must be set."""
        value = self.number(name)
        if value is None:
            raise InputError(next(self.missing(name)))
        return value

    def _at(self, name: str) -> tuple[int, int]:
        return self._rows[name], self._table.at["value"]


def choice(name: str, text: str, options: Sequence[str]) -> str:
    """The option that a text spells, whatever its case, spaces and hyphens."""
    for option in options:
        if spelling.heading(option).replace(" ", "") == spelling.heading(text).replace(" ", ""):
            return option
    raise unknown(name, text, options)


def _setting(cell: Cell) -> str:
    return spelling.heading(spelling.label(cell, "setting").text)
