"""A plan's tables as sheets: from a workbook, CSV files, DataFrames or lists of rows."""

import dataclasses
import datetime
import math
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from plantopt.errors import InputError
from plantopt.formats.sheets import delimited, spelling
from plantopt.formats.sheets.grid import BLANKS, Cell, Sheet
from plantopt.instances.labelled import is_frame, is_table, text_of

_WORKBOOKS, _TEXTS = (".xlsx", ".xlsm", ".xls", ".ods"), (".csv", ".tsv")


def sheets_in(given: Any) -> list[Sheet]:
    """The sheets of a file, a folder of CSV files, a table, or tables by title."""
    return [part for sheet in _read(given) for part in _unstacked(sheet)]


def _read(given: Any) -> list[Sheet]:
    if not isinstance(given, Path):
        tables = given if isinstance(given, Mapping) else {"Plan": given}
        return [_sheet(title, table) for title, table in tables.items() if is_table(table)]
    if given.suffix.lower() in _WORKBOOKS:
        from plantopt.formats.sheets import workbook

        return workbook.read_sheets(given)
    try:
        files = sorted(given.iterdir()) if given.is_dir() else [given]
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    titles = {file: file.stem for file in files if file.suffix.lower() in _TEXTS}
    return delimited.read_sheets(titles, None)


def _unstacked(sheet: Sheet) -> list[Sheet]:
    """The tables of a sheet whose first column, Table, says which of them each row is from."""
    top = min(sheet.rows, default=None)
    if top is None or spelling.heading(sheet.cell(top, 0)) != "table":
        return [sheet]
    parts: dict[Cell, dict[int, list[Cell]]] = {}
    for number, cells in sheet.rows.items():
        if number != top:
            parts.setdefault(cells[0], {})[number] = cells
    sheets = []
    for title, rows in parts.items():
        used = {column for number in rows for column in sheet.filled(number)}
        header = [cell if at in used else None for at, cell in enumerate(sheet.rows[top])]
        sheets.append(dataclasses.replace(sheet, name=str(title), rows={top: header} | rows))
    return sheets


def _sheet(title: str, table: Any) -> Sheet:
    if is_frame(table):
        table = table.reset_index() if any(table.index.names) else table
        header = list(table.columns)
        rows = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    else:
        header = list(dict.fromkeys(heading for row in table for heading in row))
        rows = [[row.get(heading) for heading in header] for row in table]
    cells = {number: list(map(_cell, row)) for number, row in enumerate([header, *rows], 1)}
    return Sheet(title, f"table {title!r}", cells, decimal="point")


def _cell(value: Any) -> Cell:
    if isinstance(value, Real) and not isinstance(value, bool):
        return None if math.isnan(value) else float(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ")
    return None if value is None or not text_of(value).strip(BLANKS) else text_of(value)
