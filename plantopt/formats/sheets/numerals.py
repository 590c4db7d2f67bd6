"""Numbers as people type them: in any digits, with either decimal mark and grouped thousands."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

from plantopt.errors import InputError, shown
from plantopt.formats.sheets.grid import Cell, Sheet, address
from plantopt.instances.notes import note

_SIGNS = {
    **dict.fromkeys([0x2212, 0x2013, 0xFF0D], "-"),
    **dict.fromkeys([0x060C, 0xFF0C], ","),
    **dict.fromkeys([0x066C, 0x2019, 0x27, 0xA0, 0x2009, 0x202F], " "),
    **dict.fromkeys([0x066A, 0xFF05], "%"),
    **dict.fromkeys([0x061C, 0x200E, 0x200F], ""),
    0xFF0E: ".",
}
_CONVENTIONS: dict[str | None, tuple[str, str]] = {",": ("point", ","), ";": ("comma", ".")}
_PLAIN = re.compile(r"-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    thousands = rf"[1-9]\d{{0,2}}(?P<gap>[ {other}])\d{{3}}(?:(?P=gap)\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if other == "," else ""
    return re.compile(
        rf"(?P<sign>[+-]?)(?P<whole>\d*|{thousands}{lakhs})(?:[{mark}\u066b](?P<part>\d+))?"
        r"(?:[eE](?P<power>[+-]?\d{1,4}))? ?(?P<percent>%?)",
        re.ASCII,
    )


_GRAMMARS = {"point": _grammar(".", ","), "comma": _grammar(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes it a number."""
    if text.isascii() and text.isdigit():
        return dict.fromkeys(_GRAMMARS, float(text))
    if _PLAIN.fullmatch(text):
        return {"point": float(text)}
    text = "".join(str(unicodedata.decimal(c, c)) for c in text[:400].translate(_SIGNS))
    currencies = "".join(c for c in text if unicodedata.category(c) == "Sc")
    values = {}
    for mark, grammar in _GRAMMARS.items():
        found = grammar.fullmatch(text.strip(currencies[:1] + " ")) if len(text) < 400 else None
        if found and (found["whole"] or found["part"]):
            whole = re.sub("[ .,]", "", found["whole"])
            power = int(found["power"] or 0) - 2 * len(found["percent"])
            values[mark] = float(f"{found['sign']}{whole}.{found['part'] or 0}e{power}")
    return values


def is_number(cell: Cell) -> bool:
    """Whether a cell holds a number, as such or as text."""
    return isinstance(cell, float) or (isinstance(cell, str) and bool(readings(cell)))


class Numerals:
    """Reads the numbers that a sheet holds as text. `cells` gives the places of all of them."""

    def __init__(self, sheet: Sheet, cells: Callable[[], Iterable[tuple[int, int]]]) -> None:
        self._sheet, self._cells = sheet, cells

    def value(self, text: str) -> float:
        """The number in a cell. One that reads two ways follows the others on its sheet."""
        values, stated = readings(text), self._sheet.decimal
        if not values or (stated and stated not in values):
            manner = f" with a decimal {stated}" if values else ""
            raise InputError(f"{shown(text)} is not a number{manner}")
        if stated:
            return values[stated]
        if len(values) == 1:
            ((mark, value),) = values.items()
            if self._evidence and self._evidence[0] != mark:
                other, place = self._evidence
                raise InputError(
                    f"{shown(text)} is written for a decimal {mark}, but {place} for a decimal "
                    f"{other}; keep to one"
                )
            return value
        if values["point"] == values["comma"]:
            return values["point"]
        shown_by_others = self._evidence and self._evidence[0]
        if self._sheet.delimiter == "," and "." in text:
            if shown_by_others != "comma":
                return values["point"]
        elif mark_of_others := shown_by_others or self._mark_by_grouping or self._mark_of_folder:
            return values[mark_of_others]
        point, comma = values["point"], values["comma"]
        raise InputError(
            f"{shown(text)} could be {min(point, comma):g} or {max(point, comma):g}; give "
            f"--read decimal=point for {point:g}, or decimal=comma for {comma:g}"
        )

    @cached_property
    def _evidence(self) -> tuple[str, str] | None:
        """The decimal mark of the first number that reads only one way, and that number."""
        for row, column in self._cells():
            cell = self._sheet.cell(row, column)
            if isinstance(cell, str) and len(values := readings(cell)) == 1:
                return next(iter(values)), f"{shown(cell)} in {address(row, column)}"
        return None

    @cached_property
    def _mark_by_grouping(self) -> str | None:
        """The decimal mark that goes with a CSV file's delimiter, if a column bears it out.

        A column with both 950 and 1,180 is grouped in thousands: with three fixed decimals it
        would have 950,000, and with free ones 1,18.
        """
        if self._sheet.delimiter not in _CONVENTIONS:
            return None
        mark, gap = _CONVENTIONS[self._sheet.delimiter]
        plain, grouped = set(), set()
        for row, column in self._cells():
            text = str(self._sheet.cell(row, column))
            if re.fullmatch(r"\d{3}", text):
                plain.add(column)
            elif re.fullmatch(rf"\d{{1,3}}[{gap}]\d\d0", text):
                grouped.add(column)
        return mark if plain & grouped else None

    @cached_property
    def _mark_of_folder(self) -> str | None:
        """The decimal mark that goes with a CSV file's delimiter, if the other files all use it."""
        sheet = self._sheet
        if sheet.delimiter not in _CONVENTIONS:
            return None
        marks = {
            next(iter(values))
            for other in sheet.others
            if other.delimiter == sheet.delimiter
            for row in other.rows.values()
            for cell in row
            if isinstance(cell, str) and len(values := readings(cell)) == 1
        }
        mark = _CONVENTIONS[sheet.delimiter][0]
        if marks != {mark}:
            return None
        note(f"{sheet.label}: numbers are read with a decimal {mark}, as in the other files.")
        return mark
