"""A sheet `machines` with a row for each single machine, as an asset register has it.

The rows of a type are counted as those available. A column `cell` says where each stands today.
"""

import numpy as np

from plantopt.errors import InputError
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.names import Names, numbering
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.instances import fields
from plantopt.instances.notes import note
from plantopt.instances.wording import listed

FORM = Form(
    "machines",
    ("asset|asset no|asset number|serial number", "cell|department"),
    key="machines.available",
    column_keys={"cell": "initial_machines"},
)


def notice_types(book: Book) -> None:
    """Take a register's types early, so that a refusal does not call them listed twice."""
    if "asset" in book.headings("machines") and (table := book.table("machines")):
        book.names["machine"] = names = Names("machine", table.sheet.label)
        table.column("machine", names.notice)


def read_types(reader: WorkbookReader) -> Table | None:
    """The list of machine types. In a register, a type's first row stands for all of them."""
    if "asset" not in reader.book.headings("machines"):
        return reader.listing("machines")
    rows_of: dict[int, list[int]] = {}  # by a type's first row

    def keep_first_rows(table: Table) -> bool:
        table.column("asset", Names("asset", table.sheet.label).add)  # which refuses a repeat
        first_rows: dict[str, int] = {}
        for row in table.rows:
            name = spelling.loose(spelling.as_text(table.cell(row, "machine")))
            rows_of.setdefault(first_rows.setdefault(name, row), []).append(row)
        table.rows = list(rows_of)
        return False

    table = reader.listing("machines", keep_first_rows)
    assert table
    groups = [rows_of[row] for row in table.rows]
    _dismiss_repeats(table, groups)
    note(f"{table.sheet.label}: each asset is a machine, with the values of its type's first row.")
    if table.is_blank("available"):
        reader.keep("machines.available", [len(rows) for rows in groups])
    if "cell" in table.at and not reader.book.has("initial_machines"):
        reader.keep("initial_machines", _standing(reader, table, groups))
    return table


def _dismiss_repeats(table: Table, groups: list[list[int]]) -> None:
    """A value that differs from its type's first stays unused, and so gets a warning."""
    cell = table.sheet.cell
    for first, *others in groups:
        for row in others:
            repeats = [c for c in table.at.values() if cell(row, c) == cell(first, c)]
            table.dismiss([row], repeats)


def _standing(reader: WorkbookReader, table: Table, groups: list[list[int]]) -> fields.Ints:
    """The machines by cell and type. Cells with names are numbered as they first appear."""
    count, column = fields.count(reader.read("cells"), "cells"), table.at["cell"]
    placed = [(row, m) for m, rows in enumerate(groups) for row in rows if table.cell(row, "cell")]
    names = Names("cell", table.sheet.label)
    for row, _ in sorted(placed):
        table.read(row, column, names.notice)
    if all(label.number for label in names.labels):
        names = numbering("cell", "the setting 'cells'", count)
    elif len(names) > count:
        raise InputError(
            f"{table.sheet.label}: the machines stand in {len(names)} places, but the setting "
            f"'cells' is {count}; raise it, since a cell may end up empty, or ignore the column "
            f"{table.typed(column)!r}"
        )
    else:
        numbers = (f"{number} is {name}" for number, name in enumerate(names.texts, start=1))
        note(f"{table.sheet.label}: cell {listed(numbers, count)}.")
    standing = np.zeros((count, len(groups)), np.int64)
    for row, machine in placed:
        standing[table.read(row, column, names.index), machine] += 1
    return standing
