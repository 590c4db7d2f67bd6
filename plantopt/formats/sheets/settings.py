"""The sheet of single values, such as the problem and the instance's name."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial

from plantopt.errors import InputError, shown, unknown
from plantopt.formats.sheets import spelling, units
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.columns import unapplied
from plantopt.formats.sheets.conversion import Units, is_usual
from plantopt.formats.sheets.forms import SETTINGS, Kind, first
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.formats.sheets.meanings import IGNORE, as_mapped, with_brackets
from plantopt.formats.sheets.table import T, Table
from plantopt.formats.sheets.values import Column
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn

COMMON = ("format", "problem")  # the settings that are no keys


class Settings:
    """The values by setting. A blank value is as good as no row, and so is no sheet."""

    def __init__(self, sheet: Sheet | None) -> None:
        self._rows: dict[str, int] = {}
        self._names: dict[int, Cell] = {}  # of each row, as it is meant and with its unit
        self._readers: dict[int, Column] = {}
        self._units = Units()
        if sheet is None or not sheet.rows:
            return
        cells = (as_mapped(sheet, c, SETTINGS.knows) for row in sheet.rows.values() for c in row)
        if not any(spelling.heading(cell) == "value" for cell in cells):
            margin: list[Cell] = [None] * sheet.filled(min(sheet.rows))[0]
            width = max(map(len, sheet.rows.values()))
            headings = [*margin, "setting", "value"]
            beside = {sheet.cell(row, len(headings)) for row in sheet.rows} - {None}
            if beside and all(isinstance(c, str) and units.parse(c).is_known for c in beside):
                headings.append("unit")
            sheet.rows = {0: headings + [None] * (width - len(headings)), **sheet.rows}
        self._table = table = Table(sheet, SETTINGS, lambda _: True, self._units)
        for row, name in zip(table.rows, table.column("setting", _setting), strict=True):
            self._names[row] = table.cell(row, "setting")
            if self._rows.setdefault(name, row) != row:
                raise sheet.error(row, table.at["setting"], f"{name} is set twice")

    def count_among(self, known: Iterable[str]) -> int:
        """How many of the settings are among these."""
        words = {word for each in known for word in each.split("|")}
        return sum(spelling.heading(self._mapped(row, words)) in words for row in self._names)

    def bind(self, known: Mapping[str, Kind], book: Book) -> None:
        """Take the problem's settings, by their spellings, and record each that it lacks."""
        self._units = book.units
        if not self._rows:
            return
        table, kinds = self._table, dict.fromkeys(COMMON, Kind()) | dict(known)
        spelled = {word: each for each in kinds for word in each.split("|")}
        self._rows = {}
        for row in self._names:
            cell = self._mapped(row, spelled)
            if spelling.heading(cell) not in spelled and isinstance(cell, str):
                cell = (
                    with_brackets(cell, lambda w: kinds.get(spelled.get(_setting(w), ""))) or cell
                )
            self._names[row], name = cell, _setting(cell)
            place = table.sheet.place(row, table.at["setting"])
            if cell is IGNORE:
                table.dismiss([row])
                note(f"{place}: is ignored, as the sheet 'Columns' says.")
            elif name not in spelled:
                book.faults.add(f"{place}: {unknown('setting', name, map(first, kinds))}")
            elif self._rows.setdefault(first(spelled[name]), row) != row:
                book.faults.add(f"{place}: {first(spelled[name])} is set twice")
        book.keep(table)

    def reading(self, row: int) -> tuple[str | None, Column | None]:
        """The setting in a row, and what has read its number."""
        name = next((name for name, each in self._rows.items() if each == row), None)
        return name, self._readers.get(row)

    def has(self, name: str) -> bool:
        """Whether a setting has a value."""
        return name in self._rows and self._table.sheet.cell(*self._at(name)) is not None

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

    def number(self, name: str, kind: Kind | None = None, *, signed: bool = False) -> float | None:
        """A setting as a number, converted from the unit after its name or in the column 'unit'."""
        if not self.has(name):
            return None
        table, row, kind = self._table, self._rows[name], kind or Kind(key=name)
        unit = units.in_heading(self._names[row])
        if isinstance(cell := table.cell(row, "unit"), str):
            named, unit = unit, units.parse(cell)
            if named and not unit.covers(named):
                warn(
                    f"{self.place(name)}: the unit is taken as {shown(unit.text)}, "
                    f"although the setting's name has {shown(named.text)}."
                )
        if unit is None and name not in COMMON:
            titles = table.header.titles_for(self._names[row], self._names.values())
            unit = next((each for each in titles if is_usual(each, kind)), None)
            table.header.remarks += unapplied(table.sheet, titles, kind, unit)
        if kind.dimension is Dimension.MONEY_PER_LENGTH and not (unit and unit.per):
            typed = f"{table.cell(row, 'setting')} {unit.text if unit else ''}"
            if "/" in typed or re.search(r"\bper\b(?!.distance)", typed, re.I):
                warn(f"{self.place(name)}: the cost is multiplied by each trip's distance.")
        place = f"{table.sheet.label}, setting {name!r}"
        self._readers[row] = column = Column(place, kind, unit, table.numerals, self._units)
        return self.read(name, partial(column.number, signed=signed))

    def required(self, name: str) -> float:
        """A number that must be set."""
        value = self.number(name)
        if value is None:
            raise InputError(next(self.missing(name)))
        return value

    def _mapped(self, row: int, known: Collection[str]) -> Cell:
        return as_mapped(self._table.sheet, self._names[row], known.__contains__)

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
