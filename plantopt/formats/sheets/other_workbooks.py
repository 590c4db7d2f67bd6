"""Workbooks that python-calamine reads: .xls files, and xlsx files that openpyxl rejects.

Calamine gives neither number formats nor errors, so those of an .xls file are taken from its
records. The layouts are those of Microsoft's specifications [MS-CFB] and [MS-XLS].
"""

import io
import struct
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from openpyxl.styles.numbers import BUILTIN_FORMATS
from python_calamine import CalamineWorkbook, SheetTypeEnum

from plantopt.errors import shown
from plantopt.formats.sheets import number_formats
from plantopt.formats.sheets.grid import InvalidCell, Sheet
from plantopt.instances import limits

# By row and column, both from 0: a cell's number format, or the error that it holds. A hidden
# row has an entry in the column `_HIDDEN`.
Looks = dict[tuple[int, int], str | InvalidCell]
_HIDDEN = -1

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_FORMULA, _BOUNDSHEET, _MULRK, _XF, _NUMBER = 0x06, 0x85, 0xBD, 0xE0, 0x203
_BOOLERR, _ROW, _RK, _FORMAT, _BOF = 0x205, 0x208, 0x27E, 0x41E, 0x809
_BIFF8 = b"\0\6"  # the version of Excel 97 and later
_SMALL_STREAM, _SMALL_SECTOR, _DIRECTORY_ENTRY = 4096, 64, 128  # bytes


def read_xls(data: bytes) -> list[Sheet]:
    """The sheets of an .xls file."""
    return read_values(io.BytesIO(data), _looks(_workbook_stream(data)))


def read_values(source: io.BytesIO, looks: Sequence[Looks] = ()) -> list[Sheet]:
    """The sheets as calamine reads them, each with its `looks` if these are known."""
    source.seek(0)
    book, sheets, cells = CalamineWorkbook.from_filelike(source), [], 0
    for index, entry in enumerate(book.sheets_metadata):
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        grid, own = book.get_sheet_by_name(entry.name), looks[index] if looks else {}
        last_row, last_column = grid.end or (-1, -1)
        cells += (last_row + 1) * (last_column + 1)
        limits.at_most(cells, limits.WORKBOOK_CELLS, "cells in the workbook")
        sheet = Sheet(entry.name, f"sheet {shown(entry.name)}", {})
        for row, values in enumerate(grid.to_python(skip_empty_area=False)):
            line = [
                number_formats.content(value, look) if isinstance(look, str) else look
                for column, value in enumerate(values)
                for look in [own.get((row, column), "")]
            ]
            if any(cell is not None for cell in line):
                sheet.rows[row + 1] = line
        sheet.hidden = {row for row in sheet.rows if (row - 1, _HIDDEN) in own}
        for (top, left), (bottom, right) in grid.merged_cell_ranges or ():
            sheet.merged.append((top + 1, left, bottom + 1, right))
        sheets.append(sheet)
    return sheets


def _looks(stream: bytes) -> list[Looks]:
    """Those of each sheet, from the records of a workbook."""
    codes: dict[int, str] = dict(BUILTIN_FORMATS)
    styles: list[int] = []  # the number of each one's format
    by_start: dict[int, Looks] = {}
    current: Looks = {}
    for position, kind, body in _records(stream):
        if kind == _FORMAT:
            codes[int.from_bytes(body[:2], "little")] = _format_code(body, stream[4:6] == _BIFF8)
        elif kind == _XF:
            styles.append(int.from_bytes(body[2:4], "little"))
        elif kind == _BOUNDSHEET:
            by_start[int.from_bytes(body[:4], "little")] = {}
        elif kind == _BOF:
            current = by_start.get(position, current)  # a chart within a sheet has one too
        elif kind == _ROW and body[12] & 0x20:  # the flag fDyZero
            current[int.from_bytes(body[:2], "little"), _HIDDEN] = ""
        elif kind in (_NUMBER, _RK, _MULRK, _FORMULA, _BOOLERR):
            current |= _looks_in_record(kind, body, styles, codes)
    return list(by_start.values())


def _looks_in_record(kind: int, body: bytes, styles: list[int], codes: Mapping[int, str]) -> Looks:
    row, column = struct.unpack_from("<HH", body)
    if kind == _FORMULA and body[6] == 2 and body[12:14] == b"\xff\xff":
        return {(row, column): number_formats.error(_ERRORS.get(body[8], "#N/A"))}
    if kind == _BOOLERR and body[7]:
        return {(row, column): number_formats.error(_ERRORS.get(body[6], "#N/A"))}
    numbers = body[4:-2] if kind == _MULRK else body[4:10]  # for each, its style and four bytes
    return {
        (row, column + at): codes.get(styles[style], "")
        for at, (style,) in enumerate(struct.iter_unpack("<H4x", numbers.ljust(6)))
    }


def _format_code(body: bytes, is_biff8: bool) -> str:
    if not is_biff8:
        return body[3:].decode("cp1252", "replace")
    return body[5:].decode("utf-16-le" if body[4] & 1 else "latin-1", "replace")


def _records(stream: bytes) -> Iterator[tuple[int, int, bytes]]:
    """The position, kind and body of each record."""
    position = 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        yield position, kind, stream[position + 4 : position + 4 + size]
        position += 4 + size


def _workbook_stream(data: bytes) -> bytes:
    """The workbook within a compound file, which is a small file system of chained sectors."""
    size = 1 << data[30]
    sectors = data[size:]
    table_size, directory, _, _, small_table, _, more = struct.unpack_from("<7i", data, 44)
    table_sectors = list(struct.unpack_from("<109i", data, 76))
    while len(table_sectors) < min(table_size, len(data) // size):
        *further, more = struct.unpack_from(f"<{size // 4}i", sectors, more * size)
        table_sectors += further
    table = b"".join(sectors[at * size : (at + 1) * size] for at in table_sectors[:table_size])
    entries = _chain(sectors, size, table, directory)
    for at in range(0, len(entries), _DIRECTORY_ENTRY):
        name = entries[at : at + 64].decode("utf-16-le", "replace").partition("\0")[0]
        if name.casefold() in ("workbook", "book"):
            start, length = struct.unpack_from("<iI", entries, at + 116)
            if length >= _SMALL_STREAM:
                return _chain(sectors, size, table, start)[:length]
            small = _chain(sectors, size, table, *struct.unpack_from("<i", entries, 116))
            links = _chain(sectors, size, table, small_table)
            return _chain(small, _SMALL_SECTOR, links, start)[:length]
    raise ValueError("no workbook within the file")


def _chain(sectors: bytes, size: int, table: bytes, start: int) -> bytes:
    """The sectors from `start` on, joined. The table gives the one that follows each."""
    following, parts = np.frombuffer(table, "<i4"), dict[int, bytes]()
    while start >= 0 and start not in parts:
        parts[start] = sectors[start * size : (start + 1) * size]
        start = int(following[start])
    return b"".join(parts.values())
