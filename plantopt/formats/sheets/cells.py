"""What is odd in the sheets of cell formation: the parts' operations, and the tools."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import assets, spelling, units
from plantopt.formats.sheets.arrays import Entries
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.forms import Axis, Form, array, listing
from plantopt.formats.sheets.grid import BLANKS, Cell, InvalidCell
from plantopt.formats.sheets.instance import SheetForm
from plantopt.formats.sheets.names import Nested, numbering
from plantopt.formats.sheets.places import Style
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances import limits
from plantopt.instances.cells.keys import MACHINE_HEADING, Tool
from plantopt.instances.cells.problem import Cells
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import warn

ROUTING = array(
    "routing",
    (Axis("operation", "operation", parent="part"), Axis(MACHINE_HEADING, "machine")),
    "time",
    "tool cost",
    key="parts.operations.time",
    column_keys={"tool cost": "parts.operations.tool_cost"},
    main="time",
    blank=np.inf,
)
_ROUTE = Form("routing", ("route|routing|alternative|process plan",), key=ROUTING.key)
# On the list of parts: the demand of a single period, and one size for both kinds of batch.
_SHORT_PARTS = Form(
    "parts",
    numbers=("demand|quantity|qty", "lot size|batch|batch size"),
    key="parts.demand",
    column_keys={"lot size": "parts.inter_batch"},
)
_BATCHES = ("parts.inter_batch", "parts.intra_batch")
_NEEDS = ("part", "operation", "tools")
OPERATIONS = Form("operations", _NEEDS, (), _NEEDS, key="parts.operations.tools")

_TOOL = re.compile(r'\s*+("(?:[^"\\]|\\.)*+"|[^,;\u060c\u061b\n]+)')  # in quotes, or up to a comma


def missing(reader: WorkbookReader) -> Iterator[str]:
    """What the sheets lack. Where nothing can be bought, its cost is not needed."""
    book = reader.book
    for name in ("machines", "parts", "routing"):
        yield from book.missing_sheet(name)
    if not book.has("demand") and "demand" not in book.headings("parts"):
        book.required.setdefault("parts", []).append("demand")
        for message in book.missing_sheet("demand"):
            yield f"{message}. For one period, a column 'demand' on the parts will do"
    needless = [] if book.has("outsourcing_max") else ["parts.outsourcing_cost"]
    if "lot size" in book.headings("parts"):
        needless += _BATCHES
    needed = [each for each in reader.places if each.is_filled and each.path not in needless]
    for place in needed:
        if place.style is Style.COLUMNS:
            yield from book.missing_columns(place.sheet, *place.titles)
    for place in needed:
        if place.style is Style.SETTINGS:
            yield from reader.settings.missing(*place.titles)


def read(reader: WorkbookReader) -> None:
    """Read the tools and the operations. Without a sheet of order limits, those are 0."""
    book = reader.book
    machines, parts = assets.read_types(reader), reader.listing("parts")
    assert machines and parts
    _count_in_hours(book, machines)
    reader.listing("periods")
    reader.listing("tools")
    reader.read_sheets("machines")
    if not book.has("outsourcing_max"):
        reader.keep("parts.outsourcing_cost", parts.numbers("outsourcing cost", 0))
    _read_short_parts(reader, parts)
    reader.read_sheets("parts")
    reader.keep("machines.tools", _read_tools(book, machines))
    demand = reader.read("parts.demand")
    for limit in ("parts.outsourcing_min", "parts.outsourcing_max"):
        if reader.read(limit) is None:
            reader.keep(limit, np.zeros_like(demand))
    if not book.has("outsourcing_max") and not parts.is_blank("outsourcing cost"):
        warn("Without a sheet 'outsourcing_max' nothing can be bought, whatever it costs.")
    reader.keep("parts.operations", _operations(book))


def write(writer: WorkbookWriter, shop: Cells) -> None:
    """Write the tools and the operations."""
    writer.write_rest()
    operations = [operation for part in shop.parts for operation in part.operations]
    tools = _write_tools(writer, [m.tools for m in shop.machines] + [o.tools for o in operations])
    of_machines, of_operations = tools[: len(shop.machines)], tools[len(shop.machines) :]
    writer.columns["machines"]["tools"] = of_machines
    writer.nest("part", "operation", [[None] * len(part.operations) for part in shop.parts])
    writer.names["operation"] = [operation.number for operation in operations]
    routing = []
    for index, operation in enumerate(operations):
        given = np.flatnonzero(np.isfinite(operation.time) | (operation.tool_cost > 0)).tolist()
        for m in given or [0]:  # an operation that no machine can do still needs a row
            numbers = [operation.time[m], operation.tool_cost[m]]
            routing.append(
                [*writer.labels("operation", index), writer.names["machine"][m], *numbers]
            )
    writer.table("routing", ROUTING.headings, routing)
    if any(of_operations):
        rows = ([*writer.labels("operation", at), each] for at, each in enumerate(of_operations))
        writer.table("operations", OPERATIONS.headings, rows)


def _read_short_parts(reader: WorkbookReader, parts: Table) -> None:
    """Read the columns that stand in for the sheet `demand`, and for the sizes of batches."""
    book = reader.book
    if not book.has("demand"):
        if len(book.names.setdefault("period", numbering("period", "one period", 1))) > 1:
            raise InputError(f"{parts.sheet.label}: several periods need a sheet 'demand'")
        reader.keep("parts.demand", np.transpose([parts.numbers("demand", 0)]))
        book.origins["parts.demand"] = lambda part, *_: parts.place(part, "demand")
    for path in _BATCHES if "lot size" in parts.at else ():
        if reader.read(path) is None:
            reader.keep(path, parts.numbers("lot size", None))
            book.origins[path] = lambda part: parts.place(part, "lot size")


def _count_in_hours(book: Book, machines: Table) -> None:
    """Make the hour the main unit, as the keys and the reports have it.

    A time without a unit follows the routing, or else the capacity. A variable cost without one is
    for the unit of the capacity, beside which it stands.
    """
    main, stated = book.units, machines.unit("capacity")
    of_capacity = stated.of if stated and stated.quantity == "time" else None
    of_times = main.main("time") or of_capacity
    if of_times is None or book.as_released:
        return
    if of_capacity and of_capacity.name in ("day", "week"):
        warn(f"{machines.sheet.label}: each day of a capacity is taken as 24 hours of work.")
    rate = machines.unit("variable cost")
    is_rate_clear = (rate and rate.per) or (of_capacity or of_times).name == of_times.name
    book.is_rescaled = of_times.name != "hour" and bool(is_rate_clear)
    clock = main.clock
    main.set_main("time", units.parse("hour"), "cell formation")
    main.clock, main.is_time_set = clock, True
    if of_times.name != "hour" and not clock:
        main.assumed[Dimension.TIME] = main.assumed[Dimension.TIME_PER_UNIT] = units.parse(
            of_times.name
        )
    if {of_times.name, (of_capacity or of_times).name} != {"hour"}:
        main.assumed[Dimension.MONEY_PER_TIME] = units.parse(
            f"per {(of_capacity or of_times).name}"
        )


def _refuse_alternative_routes(table: Table) -> None:
    """Two routes' steps would be mixed, since each operation has its own choice of machine."""
    routes: dict[str, str] = {}
    for row in table.rows if "route" in table.at else ():
        part, route = (
            spelling.loose(spelling.as_text(table.cell(row, h))) for h in ("part", "route")
        )
        if route and routes.setdefault(part, route) != route:
            cause = (
                "the part has a second route, but a plan can only choose the machine of each "
                "operation; keep one route, or delete this column if their steps may be mixed"
            )
            raise table.sheet.error(row, table.at["route"], cause)


def _operations(book: Book) -> list[list[dict[str, Any]]]:
    """Each part's operations, in the order of their numbers."""
    table = book.table("routing")
    assert table
    for heading in ("part", "operation"):
        if heading not in table.at:
            raise InputError(f"{table.sheet.label}: the column {heading!r} is missing")
    table.column("operation", _require_number)
    _refuse_alternative_routes(table)
    steps = book.nested(table, "part", "operation", repeats=True)
    entries = Entries(book, book.array("routing"))
    book.origins["parts.operations.time"] = lambda part, step, machine: entries.place(
        steps.spans[part].start + step, machine
    )
    operations = [
        {"number": label.number, "time": time, "tool_cost": tool_cost}
        for label, time, tool_cost in zip(
            steps.labels, entries.values(), entries.values("tool cost"), strict=True
        )
    ]
    if needs := book.table("operations"):
        _add_tools(book, needs, steps, operations)
    return [operations[span] for span in steps.spans]


def _add_tools(book: Book, table: Table, steps: Nested, operations: list[dict[str, Any]]) -> None:
    parts = table.column("part", steps.parents.index)
    for row, part, tools in zip(table.rows, parts, _read_tools(book, table), strict=True):
        index = table.read(row, table.at["operation"], partial(steps.index_within, part))
        operations[index].setdefault("tools", []).extend(tools)


def _require_number(cell: Cell) -> None:
    if spelling.label(cell, "operation").number is None:
        raise InputError("number each part's operations in their order, as 1, 2, 3 or 10, 20, 30")


def _read_tools(book: Book, table: Table) -> list[list[Tool]]:
    """The tools in each row, such as `turning; boring`: whole numbers, or listed names."""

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
        entries = [entry.strip(BLANKS) for entry in _TOOL.findall(cell.rstrip())]
        limits.at_most(len(entries), limits.ITEMS, "tools")
        return [tool(entry) for entry in entries if entry not in ("", "-")]

    return table.column("tools", tools) if "tools" in table.at else [[] for _ in table.rows]


def _write_tools(writer: WorkbookWriter, lists: Sequence[Iterable[Tool]]) -> list[str]:
    """A cell for each list of tools. Adds the sheet of those that have names."""
    names = list(dict.fromkeys(tool for each in lists for tool in each if isinstance(tool, str)))
    if names:
        writer.listing("tools", names)
    cells: dict[Tool, object] = dict(zip(names, writer.names.get("tool", []), strict=True))
    for name in names:
        if not re.fullmatch(r"\w[\w ./+-]*", name) or spelling.Label(name).number is not None:
            cells[name] = spelling.quoted(name)
    joined = ("; ".join(str(cells.get(tool, tool)) for tool in each) for each in lists)
    return [spelling.escape_formulas(each) for each in joined]


SHEETS = SheetForm(
    Cells,
    identifying=("routing", "parts"),
    order=(
        *("machines", "parts", "periods", "demand", "outsourcing_min", "outsourcing_max"),
        *("routing", "operations", "tools"),
    ),
    odd_forms=(
        ROUTING,
        _ROUTE,
        _SHORT_PARTS,
        assets.FORM,
        OPERATIONS,
        Form("machines", ("tools",), key="machines.tools"),
        listing("tools", "tool", key="machines.tools"),
    ),
    prepare=assets.notice_types,
    missing=missing,
    read=read,
    write=write,
)
