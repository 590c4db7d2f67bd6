"""Groupings in files: the chart of machines by parts, the public text format, and plans."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from plantopt.errors import InputError
from plantopt.formats.base import Format
from plantopt.formats.plans.table import NameList, PlanBook
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.grid import Sheet
from plantopt.formats.sheets.header import find_header
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.text import Numbers, read_benchmark
from plantopt.instances import limits
from plantopt.instances.grouping import MARKS, Grouping
from plantopt.instances.labelled import text_of
from plantopt.instances.notes import note, warn

_LEAST_MARKS = 0.8  # the share of a lone chart's entries; the others are then reported as faults
# A corner names the rows first, as in "Parts / Machines".
_PARTS_DOWN = re.compile(r"(part|product|component)s?\b")
_CELL = "cell|family|group"


def _takes_alone(sheet: Sheet, form: Form) -> bool:
    """Take a lone chart of marks for the incidence, unless it has the same names on both sides."""
    header = find_header(sheet, form, lambda _: False)
    rows = list(sheet.below(header.row))
    entries = [sheet.cell(row, column) for row in rows for column in header.across]
    are_marks = [spelling.loose(text_of(each)) in MARKS for each in entries if each is not None]
    if len(header.across) < 2 or not are_marks or np.mean(are_marks) < _LEAST_MARKS:
        return False
    if not header.corner or header.at:
        return True
    across = {sheet.cell(header.row, column) for column in header.across}
    return across != {sheet.cell(row, header.corner[0]) for row in rows}


def _name_the_rows(reader: WorkbookReader) -> None:
    """Settle what a chart's rows are, where neither its corner nor a list of names does.

    The efficacy is the same either way, but `min_cell_size` counts machines.
    """
    book, sheet = reader.book, reader.book.sheet("incidence")
    if sheet is None or book.has("machines") or book.has("parts"):
        return
    header = find_header(sheet, book.forms["incidence"], lambda _: False)
    if header.corner and not header.at:
        corner = spelling.heading(sheet.cell(header.row, header.corner[0]))
        noun = "part" if _PARTS_DOWN.match(corner) else "machine"
        sheet.put(header.row, header.corner[0], noun)
        tell = warn if (reader.read("min_cell_size") or 1) > 1 else note
        tell(f"{sheet.label}: the rows are read as {noun}s; its corner can say machine or part.")


SHEETS = SheetForm(
    Grouping,
    identifying=("incidence",),
    takes_alone=_takes_alone,
    missing=lambda reader: reader.book.missing_sheet("incidence"),
    read=_name_the_rows,
)


def read_lists(path: Path) -> Grouping:
    """M and P; then a line for each machine, with its number and those of its parts, from 1."""
    lines = _lines_of_numbers(read_benchmark(path))
    if not lines:
        raise InputError("the file is empty")
    sizes, *rows = lines
    machines, parts = sizes.count("the number of machines"), sizes.count("the number of parts")
    sizes.finish()
    limits.at_most(machines * parts, limits.ARRAY_ENTRIES, "entries")
    if len(rows) != machines:
        raise sizes.error(f"there are {machines:,} machines, but {len(rows):,} lines follow")
    incidence, seen = np.zeros((machines, parts), np.int64), set()
    for row in rows:
        machine = row.count("the machine", most=machines)
        if machine in seen:
            raise row.error(f"machine {machine} has a line already")
        seen.add(machine)
        while row.left:
            incidence[machine - 1, row.count("a part", most=parts) - 1] = 1
    return Grouping(name=path.stem, incidence=incidence)


def _lines_of_numbers(content: str) -> list[Numbers]:
    """The lines that are not blank."""
    lines = [(at, line) for at, line in enumerate(content.split("\n")) if line.strip()]
    limits.at_most(len(lines) - 1, limits.ITEMS, "machines")
    return [Numbers(line, at) for at, line in lines]


def _opens_with_lists(_: Path, start: str) -> bool:
    """Two whole numbers, and then lines of whole numbers for the machines 1 and 2."""
    data = "\n".join(line for line in start.split("\n") if line.strip())
    return re.match(r" *\d+ +\d+ *\n *1( [\d ]*)?(\n *2\b|$)", data.replace("\t", " ")) is not None


FORMAT = Format("incidence", read_lists, _opens_with_lists)


def read_plan(grouping: Grouping, book: PlanBook) -> dict[str, Any]:
    """The keys of the solution, from the columns Machine and Cell, and Part and Cell.

    A cell may have any name.
    """
    numbers: dict[str, int] = {}

    def cells_of(noun: str, names: tuple[str, ...]) -> Any:
        table, items = book.table(f"{noun}s", noun, _CELL), NameList(noun, names)

        def cell_in(row: int) -> int | None:
            if (label := table.cell(row, _CELL)) is not None:
                return numbers.setdefault(text_of(label).strip().casefold(), len(numbers))
            if book.partial:
                return None
            raise table.sheet.error(row, table.column(_CELL) or 0, "the cell is missing")

        return table.array(table.rows_by(items), [items], cell_in)

    return {
        "machine_cell": cells_of("machine", grouping.machines),
        "part_cell": cells_of("part", grouping.parts),
    }
