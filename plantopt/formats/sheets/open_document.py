"""From the content of an .ods file to its sheets.

python-calamine reads such files too, but without their merged cells, errors and number formats.
"""

import datetime
import re
from collections.abc import Iterator
from typing import IO, Any
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import iterparse

from plantopt.errors import shown
from plantopt.formats.sheets import number_formats
from plantopt.formats.sheets.grid import Cell, Sheet
from plantopt.instances import limits

_TABLE, _OFFICE, _STYLE, _NUMBER, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "style", "datastyle", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_MOST_COLUMNS = 16_384
_CODES = {"hours": "h", "minutes": "mm", "seconds": "ss"}


def read_sheets(content: IO[bytes], styles: IO[bytes] | None) -> list[Sheet]:
    """The sheets in the parts content.xml and styles.xml."""
    reader = _Reader()
    for part in filter(None, (styles, content)):
        for event, element in iterparse(part, ("start", "end")):
            reader.take(event, element)
    return reader.sheets


class _Reader:
    """Takes the elements in the order of the file, in which the styles come first."""

    def __init__(self) -> None:
        self.sheets: list[Sheet] = []
        self._styles: dict[str | None, Element] = {}
        self._column_styles: list[str | None] = []
        self._row, self._cells = 1, 0

    def take(self, event: str, element: Element) -> None:
        """Take the start or the end of an element."""
        if event == "start":
            if element.tag == f"{_TABLE}table":
                name = element.get(f"{_TABLE}name", "")
                self.sheets.append(Sheet(name, f"sheet {shown(name)}", {}))
                self._row, self._column_styles = 1, []
        elif element.tag == f"{_TABLE}table-column":
            count = min(_count(element, "columns-repeated"), _MOST_COLUMNS)
            self._column_styles += [element.get(f"{_TABLE}default-cell-style-name")] * count
            del self._column_styles[_MOST_COLUMNS:]
        elif element.tag == f"{_TABLE}table-row":
            self._take_row(element)
            element.clear()
        elif element.tag == f"{_STYLE}style" or element.tag.startswith(_NUMBER):
            self._styles[element.get(f"{_STYLE}name", "")] = element

    def _take_row(self, row: Element) -> None:
        sheet, repeats, column = self.sheets[-1], _count(row, "rows-repeated"), 0
        cells: list[Cell] = []
        for element in row:
            count = _count(element, "columns-repeated")
            down, across = _count(element, "rows-spanned"), _count(element, "columns-spanned")
            if down > 1 or across > 1:
                sheet.merged.append((self._row, column, self._row + down - 1, column + across - 1))
            if self._cell(element, column) is not None:
                self._cells += (column + count - len(cells)) * repeats
                limits.at_most(self._cells, limits.WORKBOOK_CELLS, "cells in the workbook")
                cells += [None] * (column - len(cells))
                cells += [self._cell(element, column + at) for at in range(count)]
            column += count
        if cells:
            sheet.rows |= {self._row + at: list(cells) for at in range(repeats)}
            if row.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                sheet.hidden.update(range(self._row, self._row + repeats))
        self._row += repeats

    def _cell(self, element: Element, column: int) -> Cell:
        text = "\n".join("".join(_pieces(each)) for each in element.findall(f"{_TEXT}p"))
        if element.get(f"{_CALC}value-type") == "error":
            return number_formats.error(text)
        kind = element.get(f"{_OFFICE}value-type")
        of_column = self._column_styles[column] if column < len(self._column_styles) else None
        code = (
            "0%"
            if kind == "percentage"
            else self._code(element.get(f"{_TABLE}style-name", of_column))
        )
        return number_formats.content(_value(element, kind, text), code)

    def _code(self, name: str | None) -> str:
        """A cell style's number format, spelled as in xlsx as far as `number_formats` needs it."""
        for _ in range(limits.NESTING):
            if (style := self._styles.get(name)) is None:
                break
            if style.tag == f"{_STYLE}style":
                name = style.get(
                    f"{_STYLE}data-style-name", style.get(f"{_STYLE}parent-style-name")
                )
            elif (for_positive := style.find(f"{_STYLE}map")) is not None:
                name = for_positive.get(f"{_STYLE}apply-style-name")
            else:
                return "".join(map(_code_of_part, style))
        return ""


def _count(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _code_of_part(part: Element) -> str:
    name = part.tag.removeprefix(_NUMBER)
    if name in ("text", "currency-symbol"):
        return "".join(f"\\{letter}" for letter in part.text or "")
    if name == "number":
        return "0" + "," * part.get(f"{_NUMBER}display-factor", "").count("000")
    return _CODES.get(name, "")


def _pieces(element: Element) -> Iterator[str]:
    """The text of a paragraph, in which runs of spaces, tabs and line breaks are elements."""
    if element.tag == f"{_TEXT}s":
        yield " " * min(int(element.get(f"{_TEXT}c", 1)), 100)
    yield {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(element.tag, element.text or "")
    for child in element:
        yield from _pieces(child)
        yield child.tail or ""


def _value(element: Element, kind: str | None, text: str) -> Any:
    if kind in ("float", "percentage", "currency"):
        return float(element.attrib[f"{_OFFICE}value"])
    if kind == "boolean":
        return element.get(f"{_OFFICE}boolean-value") == "true"
    if kind == "date":
        return _to_milliseconds(element.attrib[f"{_OFFICE}date-value"])
    if kind == "time":
        duration = element.attrib[f"{_OFFICE}time-value"]
        sizes = {"D": 86_400, "H": 3600, "M": 60, "S": 1}
        seconds = sum(
            float(n) * sizes[unit] for n, unit in re.findall(r"([\d.]+)([DHMS])", duration)
        )
        return datetime.timedelta(seconds=round(-seconds if duration[0] == "-" else seconds, 3))
    return element.get(f"{_OFFICE}string-value") or text


def _to_milliseconds(date: str) -> datetime.datetime:
    """A formula's date may be off by a rounding error, as 13:59:59.999999 is."""
    moment = datetime.datetime.fromisoformat(date).replace(tzinfo=None)
    return moment + datetime.timedelta(0, 0, round(moment.microsecond, -3) - moment.microsecond)
