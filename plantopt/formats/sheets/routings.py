"""The sheet `routings`: a row for each product, or a row for each of its operations."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import spelling
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.columns import without_unit
from plantopt.formats.sheets.dates import chronological
from plantopt.formats.sheets.faults import Faults
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.summaries import check_totals
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_writer import WorkbookWriter, series_heading
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

_PIECES = ("pcs", "pieces", "units", "parts", "quantity", "qty")
_CARRIERS = ("trip", "load", "pallet", "container", "box", "bin", "cart", "trolley", "crate")
_LOADS = ("load", "unit load", "load size", *map(" per ".join, product(_PIECES, _CARRIERS)))

ROUTINGS = Form(
    "routings",
    (
        "product|part|item|name|product name|part name",
        "operation|op|step|sequence|seq|op no|operation no",
        "department|dept|work centre|work center",
    ),
    ("volume|quantity|qty|demand|annual volume|volume per period", "|".join(_LOADS)),
    key="routings.departments",
    column_keys={"product": "routings.name", "volume": "routings.volume", "load": "routings.load"},
    aliases=("routes", "product routings"),
    series={
        "volume": r"(volume|quantity|qty|demand) (?!per ).+",
        "step": r"(op|operation|step)\.? ?[0-9]+",
    },
    nouns={"department": "department", "step": "department"},
)


def missing_from_routings(book: Book) -> Iterator[str]:
    """What the sheet lacks, if it is there."""
    headings = book.headings("routings")
    if not headings:
        return
    if "volume" not in headings:
        yield "sheet 'routings': give a column 'volume', or 'volume PERIOD' for each period"
    if ("step" in headings) == ("department" in headings):
        yield (
            "sheet 'routings': give either the departments in columns 'op 1', 'op 2'..., "
            "or a column 'department' with a row for each operation"
        )
    elif "department" in headings:
        yield from book.missing_columns("routings", "product")


def read_routings(book: Book) -> list[dict[str, Any]] | None:
    """The JSON key, once the departments are listed. Unlisted periods come from the headings."""
    table = book.table("routings")
    if table is None:
        return None
    check_totals(table)
    if not table.rows:
        raise InputError(f"{table.sheet.label}: lists no product")
    by_period = _period_columns(book, table)
    groups = _products(table) if "department" in table.at else [[row] for row in table.rows]
    routings, faults = [], Faults()
    for rows in groups:
        with faults.recording():
            routings.append(
                {
                    "name": _name(table, rows[0]),
                    "departments": _visits(table, rows, book.names["department"]),
                    "volume": _volume(table, rows, by_period),
                    "load": _load(table, rows),
                }
            )
    faults.raise_any()
    _note_defaults(book, table, routings)
    return routings


def write_routings(writer: WorkbookWriter, routings: Sequence[dict[str, Any]] | None) -> None:
    """Add the sheet for the JSON key, after the lists of departments and periods."""
    if not routings:
        return
    varies = [isinstance(each["volume"], list) for each in routings]
    constant = [] if all(varies) else ["volume"]
    periods = writer.names["period"] if any(varies) else []
    by_period = [series_heading("volume", period) for period in periods]
    longest = max(len(each["departments"]) for each in routings)

    def row(routing: dict[str, Any]) -> list[Any]:
        name = writer.spell([routing["name"]])[0] if "name" in routing else None
        if isinstance(routing["volume"], list):
            volumes = [None] * len(constant) + routing["volume"]
        else:
            volumes = [routing["volume"]] + [None] * len(by_period)
        visits = [writer.names["department"][each] for each in routing["departments"]]
        return [name, *volumes, routing.get("load", 1), *visits, *[None] * (longest - len(visits))]

    steps = (f"op {step + 1}" for step in range(longest))
    writer.table("routings", ["product", *constant, *by_period, "load", *steps], map(row, routings))


def _period_columns(book: Book, table: Table) -> list[int]:
    """The columns such as 'Volume 2027', in the order of the periods."""
    labels = table.series_labels("volume")
    if not labels:
        return []
    if "period" not in book.names:
        book.names["period"] = _periods_in(book, table, labels)
    periods = book.names["period"]
    column_of = table.columns_by_name("volume", periods)
    if absent := [name for at, name in enumerate(periods.texts) if at not in column_of]:
        raise InputError(f"{table.sheet.label}: no column gives the volume of {listed(absent)}")
    return [column_of[period] for period in range(len(periods))]


def _periods_in(book: Book, table: Table, labels: dict[int, str]) -> Names:
    """The periods that the headings name, which must be recognisable as such."""
    names = Names("period", table.sheet.label)
    for label in labels.values():
        names.notice(without_unit(label))
    names = names.sorted()
    order = chronological(names.texts)
    if order is None and not names.are_consecutive():
        advice = book.ask_for_list("period")
        raise InputError(f"{table.sheet.label}: has volumes for {listed(names.texts)}; {advice}")
    return names.arranged(order) if order else names


def _products(table: Table) -> list[list[int]]:
    """Each product's rows of a long table. A blank product is that of the row above."""
    names, column = Names("product", table.sheet.label), table.at["product"]
    groups: dict[int, list[int]] = {}
    current = None
    for row in table.rows:
        if current is None or table.sheet.cell(row, column) is not None:
            table.read(row, column, names.notice)
            current = table.read(row, column, names.index)
        groups.setdefault(current, []).append(row)
    return list(groups.values())


def _name(table: Table, row: int) -> str | None:
    if table.cell(row, "product") is None:
        return None
    return table.read(row, table.at["product"], lambda cell: spelling.label(cell, "product").text)


def _visits(table: Table, rows: list[int], departments: Names) -> list[int]:
    """A product's departments, by the numbers of its operations or else as they stand."""
    sheet = table.sheet
    if "department" in table.at:
        cells = [(row, table.at["department"]) for row in rows]
        numbered = [(row, table.at["operation"]) for row in rows if "operation" in table.at]
    else:
        columns = [
            column
            for column in table.header.series["step"]
            if sheet.cell(rows[0], column) is not None
            if not table.is_crossed(rows[0], column) or departments.has(sheet.cell(rows[0], column))
        ]
        if not columns:
            raise InputError(f"{sheet.label}, row {rows[0]}: the product visits no department")
        cells = [(rows[0], column) for column in columns]
        numbered = [(table.header.row, column) for column in columns]
    visits = [table.read(row, column, departments.index) for row, column in cells]
    meant = (
        table.header.cell(c) if r == table.header.row else sheet.use(r, c) for r, c in numbered
    )
    numbers = list(map(operation_number, meant))
    if not numbers or None in numbers:
        if numbers:
            note(f"{sheet.label}: operations without numbers are taken in the order of the rows.")
        return visits
    for at, number in enumerate(numbers):
        if number in numbers[:at]:
            raise sheet.error(*numbered[at], f"the product has an operation {number:g} already")
    return [visit for _, visit in sorted(zip(numbers, visits, strict=True))]


def operation_number(cell: Cell) -> float | None:
    """The number in a cell such as 10 or 'Op 10'."""
    if isinstance(cell, float):
        return cell
    found = re.fullmatch(
        r"(?:op|operation|step)?\.? ?([0-9]+(?:\.[0-9]+)?)", spelling.heading(cell)
    )
    return float(found[1]) if found else None


def _stated(table: Table, rows: list[int], column: int | None) -> float | None:
    """A product's number in a column, which any of its rows may give but none contradict."""
    value = None
    if column is None:
        return None
    for row in rows:
        if table.sheet.cell(row, column) is None:
            continue
        number = table.number(row, column)
        if value not in (None, number):
            cause = f"{number:g} differs from {value:g} in an earlier row of the product"
            raise table.sheet.error(row, column, cause)
        value = number
    return value


def _volume(table: Table, rows: list[int], by_period: list[int]) -> float | list[float | None]:
    constant = _stated(table, rows, table.at.get("volume"))
    volumes = [_stated(table, rows, column) for column in by_period]
    if constant is not None:
        if any(each is not None for each in volumes):
            cause = "the volume is also given by period; keep one of the two"
            raise table.sheet.error(rows[0], table.at["volume"], cause)
        return constant
    if not volumes or None in volumes:
        column = by_period[volumes.index(None)] if volumes else table.at["volume"]
        raise table.sheet.error(rows[0], column, "the volume is missing; write 0 for none")
    return volumes


def _load(table: Table, rows: list[int]) -> float | None:
    load = _stated(table, rows, table.at.get("load"))
    if load == 0:
        raise table.sheet.error(rows[0], table.at["load"], "the load must be above 0")
    return load


def _note_defaults(book: Book, table: Table, routings: list[dict[str, Any]]) -> None:
    label, departments = table.sheet.label, book.names["department"]
    if any(each["load"] is None for each in routings):
        tell = note if table.is_blank("load") or book.is_written else warn
        tell(f"{label}: where no load is given, each unit of volume is one trip.")
    constant = any(not isinstance(each["volume"], list) for each in routings)
    if constant and len(book.names.get("period", ())) > 1:
        note(f"{label}: a volume without a period holds in each period.")
    rows = Counter(each["name"] for each in routings if each["name"])
    if repeated := [shown(name) for name, count in rows.items() if count > 1]:
        note(f"{label}: each row of {listed(repeated)} is a routing of its own, and all count.")
    visited = {department for each in routings for department in each["departments"]}
    if idle := [shown(name) for at, name in enumerate(departments.texts) if at not in visited]:
        note(f"{label}: no product visits {listed(idle)}.")
