"""From a workbook of any kind to its sheets, and the reading of xlsx files in particular."""

import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring
from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from plantopt.errors import InputError, shown
from plantopt.formats import text
from plantopt.formats.sheets import number_formats, open_document, other_workbooks
from plantopt.formats.sheets.grid import Cell, InvalidCell, Sheet
from plantopt.instances import limits
from plantopt.instances.notes import warn

_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_UNCALCULATED = InvalidCell(
    "a formula without a saved value (open the workbook in Excel and save it)"
)
# Strict Open XML differs from the usual kind in the names of its namespaces.
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_TRANSITIONAL = rb"http://schemas.openxmlformats.org/\1/2006/"


def read_sheets(path: Path) -> list[Sheet]:
    """Every worksheet, hidden or not, with formulas replaced by their saved values.

    The content tells an xlsx, .ods or .xls file from the others, whatever its ending.
    """
    data = text.read_bytes(path)
    if not data:
        raise InputError("the file is empty")
    is_old = data.startswith(_OLD_OR_ENCRYPTED)
    try:
        return other_workbooks.read_xls(data) if is_old else _sheets_in_archive(_unpacked(data))
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # of any kind; a panic of calamine is not even an `Exception`
        cause = "is protected by a password" if is_old else "is not an xlsx, ods or xls workbook"
        raise InputError(f"{cause}, or is damaged: {shown(str(error))}") from None


def _sheets_in_archive(source: io.BytesIO) -> list[Sheet]:
    archive = zipfile.ZipFile(source)
    if "content.xml" in archive.namelist():
        styles = archive.open("styles.xml") if "styles.xml" in archive.namelist() else None
        return open_document.read_sheets(archive.open("content.xml"), styles)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of features that openpyxl would drop on saving
            return _sheets(source)
    except (InputError, DefusedXmlException):
        raise
    except Exception:
        _check_extent(archive)
        sheets = other_workbooks.read_values(source)
    warn(
        "The workbook is of an unusual make, so only its values are read: units and percentages "
        "in number formats are missed, and errors count as blanks. Save it anew as xlsx."
    )
    return sheets


def _check_extent(archive: zipfile.ZipFile) -> None:
    """Calamine allocates the whole rectangle around a sheet's cells."""
    for name in archive.namelist():
        if cells := re.findall(rb""" r=["']([A-Z]+)(\d+)""", archive.read(name)):
            width = max(column_index_from_string(each.decode()) for each in {c for c, _ in cells})
            extent = width * max(int(row) for _, row in cells)
            limits.at_most(extent, limits.WORKBOOK_CELLS, "cells in the workbook")


def _unpacked(data: bytes) -> io.BytesIO:
    """The archive without compression, so that no part can outgrow what was checked here."""
    result, elements, values = io.BytesIO(), 0, 0
    with zipfile.ZipFile(io.BytesIO(data)) as packed, zipfile.ZipFile(result, "w") as plain:
        parts = packed.infolist()
        limits.at_most(len(parts), limits.ITEMS, "parts in the workbook")
        limits.at_most(sum(part.file_size for part in parts), limits.FILE_BYTES, "bytes unpacked")
        for part in parts:
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError("is not an xlsx workbook: it is packed by another method")
            with packed.open(part) as source, plain.open(part.filename, "w") as target:
                while piece := source.read(2**20):
                    elements += piece.count(b"<") - piece.count(b"</")
                    # A cell takes up to three elements; rows and styles need some too.
                    limits.at_most(elements, 4 * limits.WORKBOOK_CELLS, "XML elements")
                    if "worksheets/" in part.filename:
                        values += piece.count(b"<v>") + piece.count(b"<is>")
                        limits.at_most(values, limits.WORKBOOK_CELLS, "cells in the workbook")
                    target.write(_STRICT.sub(_TRANSITIONAL, piece))
    return result


def _sheets(archive: io.BytesIO) -> list[Sheet]:
    """`load_workbook` would create every cell of a merged range, or in read-only mode not tell of
    merged ranges and of formulas without values, so its steps are taken one by one."""
    reader: Any = ExcelReader(archive, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    codes = _format_codes(reader.archive)
    properties = reader.archive.read(reader.parser.workbook_part_name)
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', properties))
    sheets: dict[str, Sheet] = {}
    cells = 0
    for entry, relation in reader.parser.find_sheets():
        if relation.target in sheets:
            raise InputError("is damaged: two sheets share their cells")
        if relation.Type.endswith("/worksheet"):
            hidden = "" if entry.state == "visible" else "hidden "
            sheet = Sheet(entry.name, f"{hidden}sheet {shown(entry.name)}", {})
            with reader.archive.open(relation.target) as source:
                cells = _fill(sheet, _Parser(source, reader, codes, stale), cells)
            sheets[relation.target] = sheet
    return list(sheets.values())


def _format_codes(archive: zipfile.ZipFile) -> dict[int, str]:
    """The number format of each style. openpyxl would reject a file for an odd fill or font."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = fromstring(archive.read("xl/styles.xml"))
    own = styles.iterfind("{*}numFmts/{*}numFmt")
    codes = BUILTIN_FORMATS | {
        int(each.get("numFmtId")): each.get("formatCode", "") for each in own
    }
    numbers = (int(each.get("numFmtId", 0)) for each in styles.iterfind("{*}cellXfs/{*}xf"))
    return {style: codes.get(number, "") for style, number in enumerate(numbers)}


class _Parser(WorkSheetParser):
    """In a `stale` workbook, a program that cannot calculate has saved 0 for each formula."""

    def __init__(self, source: Any, reader: Any, codes: dict[int, str], stale: bool) -> None:
        self._no_values, self._codes = (None, 0) if stale else (None,), codes
        dates = {style for style, code in codes.items() if is_date_format(code)}
        durations = {style for style, code in codes.items() if is_timedelta_format(code)}
        super().__init__(source, reader.shared_strings, True, reader.wb.epoch, dates, durations)

    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        if cell["value"] in self._no_values and element.find(FORMULA_TAG) is not None:
            gives_no_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            return cell["row"], cell["column"] - 1, None if gives_no_text else _UNCALCULATED
        value = number_formats.content(cell["value"], self._codes.get(cell["style_id"], ""))
        if cell["data_type"] == "e" and value is not None:
            value = number_formats.error(cell["value"])
        return cell["row"], cell["column"] - 1, value


def _fill(sheet: Sheet, parser: Any, cells: int) -> int:
    """Copy the cells that have content. `cells` counts what the workbook has taken so far."""
    rows: dict[int, list[Cell]] = {}
    for _, found in parser.parse():
        for number, column, cell in found:
            if cell is not None:
                row = rows.setdefault(number, [])
                if column >= len(row):
                    cells += column + 1 - len(row)
                    limits.at_most(cells, limits.WORKBOOK_CELLS, "cells in the workbook")
                    row += [None] * (column + 1 - len(row))
                row[column] = cell
    sheet.rows = dict(sorted(rows.items()))
    looks = parser.row_dimensions
    sheet.hidden = {row for row in rows if looks.get(str(row), {}).get("hidden") in ("1", "true")}
    for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
        sheet.merged.append((area.min_row, area.min_col - 1, area.max_row, area.max_col - 1))
    return cells
