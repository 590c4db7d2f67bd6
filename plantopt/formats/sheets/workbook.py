"""From an xlsx file to its sheets."""

import datetime
import io
import re
import warnings
import zipfile
from pathlib import Path
from typing import Any

from openpyxl.reader.excel import ExcelReader
from openpyxl.styles.numbers import BUILTIN_FORMATS, BUILTIN_FORMATS_MAX_SIZE
from openpyxl.styles.stylesheet import apply_stylesheet
from openpyxl.utils.escape import unescape
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser

from plantopt.errors import InputError, shown
from plantopt.formats import text
from plantopt.formats.sheets.grid import BLANKS, Cell, InvalidCell, Percentage, Sheet
from plantopt.instances import limits

_OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
_UNCALCULATED = InvalidCell(
    "a formula without a saved value (open the workbook in Excel and save it)"
)


def read_sheets(path: Path) -> list[Sheet]:
    """Every worksheet, hidden or not, with formulas replaced by their saved values."""
    data = text.read_bytes(path)
    if not data:
        raise InputError("the file is empty")
    if data.startswith(_OLD_OR_ENCRYPTED):
        raise InputError("is protected by a password or is an old .xls file; save it as plain xlsx")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of features that openpyxl would drop on saving
            return _sheets(unpacked(data))
    except InputError:
        raise
    except Exception as error:  # zipfile and openpyxl raise nearly anything on a damaged file
        raise InputError(f"is not an xlsx workbook, or is damaged: {shown(str(error))}") from None


def unpacked(data: bytes) -> io.BytesIO:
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
                    target.write(piece)
    return result


def _sheets(archive: io.BytesIO) -> list[Sheet]:
    """`load_workbook` would create every cell of a merged range, or in read-only mode not tell of
    merged ranges and of formulas without values, so its steps are taken one by one."""
    reader: Any = ExcelReader(archive, read_only=True, data_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_strings()
    reader.read_workbook()
    apply_stylesheet(reader.archive, reader.wb)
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
                cells = _fill(sheet, _Parser(source, reader, stale), cells)
            sheets[relation.target] = sheet
    return list(sheets.values())


class _Parser(WorkSheetParser):
    """In a `stale` workbook, a program that cannot calculate has saved 0 for each formula."""

    def __init__(self, source: Any, reader: Any, stale: bool) -> None:
        self._no_values = (None, 0) if stale else (None,)
        book = reader.wb  # openpyxl has no public way to a read-only workbook's number formats
        codes = BUILTIN_FORMATS | dict(enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE))
        self._percentages = {
            index
            for index, style in enumerate(book._cell_styles)
            if "%" in re.sub(r'"[^"]*"|\\.', "", codes.get(style.numFmtId, ""))
        }
        dates, durations = book._date_formats, book._timedelta_formats
        super().__init__(source, reader.shared_strings, True, book.epoch, dates, durations)

    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        if cell["value"] in self._no_values and element.find(FORMULA_TAG) is not None:
            gives_no_text = element.get("t") == "str" and element.find(VALUE_TAG) is not None
            return cell["row"], cell["column"] - 1, None if gives_no_text else _UNCALCULATED
        value = content(cell["value"])
        if cell["data_type"] == "e" and value is not None:
            value = InvalidCell(f"the error {shown(cell['value'])}")
        elif isinstance(value, float) and cell["style_id"] in self._percentages:
            value = Percentage(value)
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
    for area in parser.merged_cells.mergeCell if parser.merged_cells else ():
        sheet.merged.append((area.min_row, area.min_col - 1, area.max_row, area.max_col - 1))
    return cells


def content(value: Any) -> Cell:
    """The cell for a value that a workbook library gives."""
    if value is None:
        return None
    if isinstance(value, str):
        return unescape(value).strip(BLANKS) or None
    if isinstance(value, bool):
        return InvalidCell(f"the truth value {str(value).upper()}", str(value).upper())
    if isinstance(value, int | float):
        return float(str(value))  # through text, so that a huge integer becomes infinity
    if isinstance(value, datetime.datetime) and value < datetime.datetime(1900, 3, 1):
        value -= datetime.datetime(1899, 12, 31)  # 24 hours or more in the format h:mm
    if isinstance(value, datetime.timedelta) and value >= datetime.timedelta(0):
        hours, rest = divmod(value, datetime.timedelta(hours=1))
        value = f"{hours}:{str(rest).removeprefix('0:')}"
    spelled = str(value).removesuffix(" 00:00:00")
    what = "date" if isinstance(value, datetime.date) else "time"
    return InvalidCell(f"the {what} {spelled}", spelled)
