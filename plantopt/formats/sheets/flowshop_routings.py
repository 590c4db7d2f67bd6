"""Orders and routings as an ERP system holds them: quantities of items, and times for a piece."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import spelling, units
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.conversion import is_speed
from plantopt.formats.sheets.flowshop_stages import LAG, STAGE, Machines
from plantopt.formats.sheets.forms import Form, Kind, listing
from plantopt.formats.sheets.grid import Cell, Formatted
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.routings import operation_number
from plantopt.formats.sheets.summaries import check_totals
from plantopt.formats.sheets.table import Table
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import amount, counted, listed

_ITEM = "item|article|sku|part"
_PER_PIECE = Kind(Dimension.TIME_PER_UNIT)
_WHOLE_OR_PIECE = ("run time", "processing time", "time")  # headings that may mean either
FORMS = (
    Form(
        "jobs",
        (_ITEM,),
        ("quantity|qty|order qty|order quantity|open qty|open quantity",),
        key="stages.processing",
        kinds={"quantity": Kind(Dimension.QUANTITY)},
        lenient=("item", "quantity"),
    ),
    listing("items", f"{_ITEM}|product", key="family", aliases=("products", "articles")),
    Form(
        "routings",
        (f"{_ITEM}|product", "operation|op|step|sequence|seq", STAGE, "machine"),
        (
            "|".join(("time per piece", "time per unit", "cycle time", *_WHOLE_OR_PIECE)),
            "rate|run rate|speed",
            "setup|setup time",
            LAG,
        ),
        ("item", "stage"),
        key="stages.processing",
        column_keys={"setup": "stages.first_setup", "lag": "stages.lag"},
        kinds={"time per piece": _PER_PIECE, "rate": _PER_PIECE},
        lenient=("lag",),
    ),
)


class Times(NamedTuple):
    """What the routings give, by machine and job. A job that skips a stage has the time 0 there."""

    processing: Floats
    setup: Floats
    lag: Floats


def missing_from_routings(book: Book) -> Iterator[str]:
    """What the routings, and the orders beside them, lack."""
    sheet, headings = book.sheet("routings"), book.headings("routings")
    assert sheet
    if book.has("processing"):
        yield f"{sheet.label}: the sheet 'processing' gives the times too; keep one of them"
    if headings and "rate" not in headings:
        advice = "or give a column 'rate', such as 'Rate (pcs/h)'"
        yield from (f"{m}; {advice}" for m in book.missing_columns("routings", "time per piece"))
    if "product" not in book.headings("jobs"):
        yield from book.missing_columns("jobs", "item")
    yield from book.missing_columns("jobs", "quantity")


def find_times_per_piece(book: Book) -> None:
    """Let the sheet `processing` hold times of a piece, if its units and the orders say so."""
    table = book.table("processing") if "quantity" in book.headings("jobs") else None
    if not table or not all(_is_per_piece(table.header.units.get(c)) for c in table.numeric):
        return
    kind = replace(table.form.kind("time"), dimension=Dimension.TIME_PER_UNIT)
    book.forms["processing"] = replace(table.form, kinds={"time": kind})
    if not book.units.main("time"):  # as they are all speeds
        book.units.set_main("time", units.parse("minute"), table.sheet.label)


def ordered_items(book: Book, jobs: Table) -> list[int] | None:
    """Each job's item, if a sheet of items or of routings is there."""
    heading = next((each for each in ("item", "product") if each in jobs.at), None)
    if heading and "item" not in book.names and (routings := book.table("routings")):
        book.names["item"] = Names("item", routings.sheet.label)
        routings.column("item", book.names["item"].notice)
    if heading is None or "item" not in book.names:
        return None
    return jobs.column(heading, book.names["item"].index)


def whole_times(per_piece: Floats, jobs: Table, machines: Machines) -> Floats:
    """By machine and job: the time of a piece, times the quantity, divided by the efficiency."""
    quantities = jobs.numbers("quantity", None)
    if 0 in quantities:
        place = jobs.place(quantities.index(0), "quantity")
        raise InputError(f"{place}: the quantity must be above 0; delete an order that is done")
    times = per_piece * quantities / machines.efficiency()[:, np.newaxis]
    rounded = times.round(6)  # so that 30,000 pieces at 72,000 an hour take just 25 minutes
    return np.where(np.isclose(times, rounded, rtol=1e-14, atol=0), rounded, times)


class Routings:
    """The rows of the sheet `routings` for the items that are ordered."""

    def __init__(self, book: Book, jobs: Table, items: list[int]) -> None:
        table = book.table("routings")
        assert table
        check_totals(table)
        self._book, self._jobs, self._table, self._items = book, jobs, table, items
        names, ordered = book.names["item"], set(items)
        item_in = dict(zip(table.rows, table.column("item", names.index), strict=True))
        if absent := ordered - {*item_in.values()}:
            lacking = listed(shown(names[item]) for item in sorted(absent))
            raise InputError(f"{table.sheet.label}: has no row for the ordered item {lacking}")
        if idle := {*item_in.values()} - ordered:
            note(f"{table.sheet.label}: skipped for lack of orders: {counted(len(idle), 'item')}.")
        table.dismiss(row for row in table.rows if item_in[row] in idle)
        table.rows = [row for row in table.rows if item_in[row] in ordered]
        self._item_of_row = [item_in[row] for row in table.rows]

    def routes(self, stages: Names) -> dict[str, list[int]]:
        """Each item's stages, by the numbers of its operations or else in the order of its rows."""
        table, names = self._table, self._book.names["item"]
        visited = table.column("stage", stages.index)
        if "operation" in table.at:
            numbers = table.column("operation", _operation)
        else:
            note(f"{table.sheet.label}: an item's operations are taken in the order of its rows.")
            numbers = [*itertools.accumulate(a != b for a, b in itertools.pairwise([-1, *visited]))]
        steps: dict[str, dict[float, int]] = {}
        for at, item in enumerate(self._item_of_row):
            if (
                steps.setdefault(names[item], {}).setdefault(numbers[at], visited[at])
                != visited[at]
            ):
                raise InputError(
                    f"{table.place(at, 'operation')}: this operation of {shown(names[item])} has "
                    "two stages; put machines that can replace each other into one stage"
                )
        return {item: [own[number] for number in sorted(own)] for item, own in steps.items()}

    def times(self, machines: Machines) -> Times:
        """The times of the orders. This also works the first order through, for `explain`."""
        row_of = self._rows_by_machine(machines)[:, self._items]
        has_row = row_of >= 0
        per_piece = np.where(has_row, np.array(self._times_per_piece())[row_of], np.inf)
        for span in machines.names.spans:
            per_piece[span, ~has_row[span].any(axis=0)] = 0
        setup, lag = (np.where(has_row, self._durations(h)[row_of], 0) for h in ("setup", "lag"))
        times = Times(whole_times(per_piece, self._jobs, machines), setup, lag)
        for span in machines.names.spans:
            differs = has_row[span] & (lag[span] < lag[span].max(axis=0))
            for at in row_of[span][differs].tolist():
                cause = "the lag must be the same on all machines of the operation"
                raise InputError(f"{self._table.place(at, 'lag')}: {cause}")
        for machine in np.flatnonzero(has_row[:, 0]).tolist():
            self._book.examples.append(self._in_words(machines, machine, row_of[machine, 0], times))
        return times

    def _rows_by_machine(self, machines: Machines) -> Ints:
        """By machine and item, the index of the row, or -1. A machine's own row holds first."""
        table, items = self._table, self._book.names["item"]
        row_of, seen = np.full((len(machines.names), len(items)), -1), set()
        table.column("stage", machines.names.parents.index)  # which may not be blank
        owners = machines.owners(table)
        for at in sorted(range(len(owners)), key=lambda at: owners[at].rank):
            item = self._item_of_row[at]
            if (item, owners[at]) in seen:
                cause = f"{shown(items[item])} has a row for this operation already"
                raise InputError(f"{table.place(at, 'item')}: {cause}")
            seen.add((item, owners[at]))
            row_of[list(owners[at].machines), item] = at
        for own in machines.shared().values():
            visits = (row_of[own] >= 0).sum(axis=0)
            if twice := [shown(items[item]) for item in np.flatnonzero(visits > 1).tolist()]:
                raise InputError(
                    f"{table.sheet.label}: this is a job shop, as the machine "
                    f"{shown(machines.names[own[0]])} may be visited twice by {listed(twice)}"
                )
        return row_of

    def _times_per_piece(self) -> list[float]:
        """Each row has a time or a rate. The column's unit turns a rate into a time."""
        table = self._table
        times, rates = self._durations("time per piece"), table.numbers("rate", 0)
        for at, (time, rate) in enumerate(zip(times, rates, strict=True)):
            if bool(time) == bool(rate):
                place = table.place(at, "rate" if "rate" in table.at else "time per piece")
                raise InputError(f"{place}: give either a time per piece or a rate, above 0")
        if any(rates):
            stated = table.factors(table.at["rate"])
            cells = (table.cell(row, "rate") for row in table.rows)
            is_bare = not table.unit("rate") and any(
                is_number(cell) and not isinstance(cell, Formatted) for cell in cells
            )
            if is_bare or not stated or not all(is_speed(unit, _PER_PIECE) for unit in stated):
                cause = "state the unit of the rate in its heading, such as (pcs/h)"
                raise table.sheet.error(table.header.row, table.at["rate"], cause)
        if times.any():
            column = table.at["time per piece"]
            is_unclear = spelling.heading(table.header.cell(column)) in _WHOLE_OR_PIECE
            if is_unclear and not any(map(_is_per_piece, table.factors(column))):
                warn(
                    f"{table.sheet.label}: {shown(table.typed(column))} is taken as the time of "
                    "one piece. If that is meant, head it 'Time per piece'."
                )
        return [time or rate for time, rate in zip(times, rates, strict=True)]

    def _durations(self, heading: str) -> Floats:
        """A column of times, in which blank is 0. ERP systems count in hours as often as not."""
        table = self._table
        times = np.array(table.numbers(heading, 0))
        if times.any() and not table.factors(table.at[heading]) and not table.units.is_time_set:
            typed = shown(table.typed(table.at[heading]))
            warn(f"{table.sheet.label}: {typed} states no unit, and is taken in minutes.")
        return times

    def _in_words(self, machines: Machines, machine: int, at: int, times: Times) -> str:
        """How the first order's time on a machine comes about."""
        table, jobs, main = self._table, self._jobs, self._book.units.main("time")
        assert main

        def span(time: float) -> str:
            return f"{amount(round(time, 2))} {main.name}s"

        def as_typed(table: Table, row: int, heading: str) -> str:
            cell, unit = table.cell(row, heading), table.unit(heading)
            text = amount(cell) if isinstance(cell, float) else spelling.as_text(cell)
            return f"{text} {unit.text}" if unit and not units.split(text) else text

        row, efficiency = table.rows[at], machines.efficiency()[machine]
        is_rate = "rate" in table.at and table.peek(row, table.at["rate"], dash=True) > 0
        processing, setup, lag = (each[machine, 0] for each in times)
        return (
            f"{self._book.names['job'][0]} needs {span(processing)} on {machines.names[machine]}: "
            f"{as_typed(jobs, jobs.rows[0], 'quantity')} of "
            f"{self._book.names['item'][self._items[0]]} at "
            f"{as_typed(table, row, 'rate' if is_rate else 'time per piece')}"
            + ("" if is_rate or _is_per_piece(table.unit("time per piece")) else " each")
            + (f" and an efficiency of {amount(100 * efficiency)}%" if efficiency != 1 else "")
            + (f", after a setup of {span(setup)}" if setup else "")
            + (f". Then it waits {span(lag)}." if lag else ".")
        )


def _operation(cell: Cell) -> float:
    number = operation_number(cell)
    if number is None or not math.isfinite(number):
        raise InputError("the operation needs a number, such as 10")
    return number


def _is_per_piece(unit: units.Unit | None) -> bool:
    """Whether a unit is a time for some amount, such as min/pc or h/t, or a speed."""
    if unit is None:
        return False
    is_per_amount = bool(unit.per or set(unit.per_things) - units.WHOLES)
    return is_speed(unit, _PER_PIECE) or (unit.quantity == "time" and is_per_amount)
