"""Cells that list tools, such as `turning; boring`. A tool is a whole number or a listed name."""

import re
from collections.abc import Iterable, Sequence

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import listing
from plantopt.formats.sheets.grid import BLANKS, Cell, InvalidCell
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import limits
from plantopt.instances.cells.keys import Tool

TOOLS = listing("tools", "tool")

_ENTRY = re.compile(r'\s*+("(?:[^"\\]|\\.)*+"|[^,;\u060c\u061b\n]+)')


def read_tools(book: Book, table: Table) -> list[list[Tool]]:
    """The tools in each row of a table."""

    def tool(entry: Cell) -> Tool:
        name = spelling.label(entry, "tool")
        if name.number is not None:
            return name.number
        if "tool" not in book.names:
            raise InputError(f"the tool {shown(name.text)} is a name; {book.ask_for_list('tool')}")
        return book.names["tool"][book.names["tool"].index(entry)]

    def tools(cell: Cell) -> list[Tool]:
        if isinstance(cell, InvalidCell):
            raise InputError(f"holds {cell.what}, not a list of tools")
        if not isinstance(cell, str):
            return [] if cell is None else [tool(cell)]
        entries = [entry.strip(BLANKS) for entry in _ENTRY.findall(cell.rstrip())]
        limits.at_most(len(entries), limits.ITEMS, "tools")
        return [tool(entry) for entry in entries if entry not in ("", "-")]

    return table.column("tools", tools) if "tools" in table.at else [[] for _ in table.rows]


def write_tools(writer: WorkbookWriter, lists: Sequence[Iterable[Tool]]) -> list[str]:
    """A cell for each list of tools. Adds the sheet of those that have names."""
    names = list(dict.fromkeys(tool for each in lists for tool in each if isinstance(tool, str)))
    if names:
        writer.listing(TOOLS, names, len(names))
    cells: dict[Tool, object] = dict(zip(names, writer.names.get("tool", []), strict=True))
    for name in names:
        if not re.fullmatch(r"\w[\w ./+-]*", name) or spelling.Label(name).number is not None:
            cells[name] = spelling.quoted(name)
    joined = ("; ".join(str(cells.get(tool, tool)) for tool in each) for each in lists)
    return [spelling.escape_formulas(each) for each in joined]
