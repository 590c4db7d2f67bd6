"""The clock of a flow shop in sheets: its start, its unit of time, its shifts and its downtime."""

import datetime
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import dates, spelling, units
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.conversion import ASK_FOR_START
from plantopt.formats.sheets.flowshop_shifts import SHIFTS, intervals_in, read_shifts
from plantopt.formats.sheets.flowshop_stages import STAGE, Machines
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.names import Nested
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.durations import UNIT_SECONDS

DOWNTIME = Form(
    "downtime",
    (STAGE, "machine"),
    ("from|start|begin", "to|end|until"),
    ("from", "to"),
    aliases=("maintenance",),
    key="stages.downtime",
    lenient=("stage",),
)
FORMS = (SHIFTS, DOWNTIME)
SETTINGS = {
    "start|start time|start date|plan start": "start_time",
    "time unit": "time_unit",
    "due time|due time of day": "due",
}

# Stands in for a missing start while other faults are sought, so that not every date is one.
_ANY_START = datetime.datetime(2000, 1, 1)


def set_clock(book: Book, settings: Settings) -> None:
    """Take the start and the unit of time, before any time is read."""
    book.units.start = _ANY_START  # which stays if the setting is no date
    book.units.start = settings.read("start", dates.date)
    book.units.due_time = settings.read("due time", dates.time_of_day)
    if routings := book.sheet("routings"):
        book.units.set_main("time", units.parse("minute"), routings.label)
    main = book.units.main("time")
    if unit := settings.read("time unit", _time_unit):
        book.units.set_main("time", unit, settings.place("time unit"))
        book.units.is_time_set = True
    elif book.units.start and main and main.name not in UNIT_SECONDS:
        book.units.set_main("time", units.parse("hour"), settings.place("start"))


def missing_start(book: Book, settings: Settings) -> Iterator[str]:
    """A message at the first date or shift, if there is no start."""
    if book.units.start:
        return
    reasons = [reason for name in ("jobs", "downtime", "fixed") for reason in _dates(book, name)]
    if book.has("shifts") and not settings.has("calendar period"):
        reasons.append(f"sheet 'shifts': has times of day; {ASK_FOR_START}")
    if reasons:
        book.units.start = _ANY_START
        yield reasons[0]


def read_calendar(reader: WorkbookReader, machines: Machines) -> None:
    """Read the shifts and the downtime, and keep the clock."""
    book, period = reader.book, reader.read("calendar_period")
    by_machine: dict[str, list[Any]] = {}
    ends = [0.0]
    if table := book.table("downtime"):
        begins, ends = (table.numbers(heading, None, signed=True) for heading in ("from", "to"))
        owners = list(zip(machines.owners(table), intervals_in(table, begins, ends), strict=True))
        by_machine["downtime"] = [
            [interval for own, interval in owners if machine in own.machines]
            for machine in range(len(machines.names))
        ]
    if table := book.table("shifts"):
        weeks_needed = partial(_weeks_needed, reader, machines.names, max(ends, default=0))
        by_machine["shifts"], period = read_shifts(table, machines, period, weeks_needed)
    for name, values in by_machine.items():
        reader.keep(f"stages.{name}", [values[span] for span in machines.names.spans])
    start, unit = book.units.start, book.units.main("time")
    is_stated = start is not None or reader.settings.has("time unit") or book.has("routings")
    reader.keep("calendar_period", period)
    reader.keep("start_time", start and start.isoformat())
    reader.keep("time_unit", unit.name if unit and is_stated else None)


def write_calendar(writer: WorkbookWriter) -> None:
    """Write the clock, and the shifts and the downtime as times from the start."""
    for key in ("start_time", "time_unit"):
        if key in writer.data:
            writer.settings[key.replace("_", " ")] = writer.data[key]
    writer.write("calendar_period")
    for form in FORMS:
        by_machine = [
            intervals
            for stage in writer.data["stages"]
            for intervals in stage.get(form.name, [None] * len(stage["processing"]))
        ]
        rows = [
            [*writer.labels("machine", machine), *interval]
            for machine, intervals in enumerate(by_machine)
            for interval in intervals or ()
        ]
        if rows:
            writer.table(form.name, ["stage", "machine", *form.required], rows)


def _weeks_needed(
    reader: WorkbookReader, machines: Nested, last_stop: float, week: float, hours: Sequence[float]
) -> int:
    """The weeks within which every job is done, unless it waits needlessly.

    At worst all work begins after the last date in the data. Each stage then awaits the one before
    it, and runs every job at its longest time in the shortest working week.
    """
    dated = (reader.read(key) for key in ("due", "release", "now"))
    weeks = max(0, last_stop, *(np.max(each) for each in dated if each is not None)) / week

    def longest(key: str, stage: int) -> float:
        values = reader.read(f"stages.{key}")
        return 0.0 if values is None else float(np.max(values[stage]))

    for stage, span in enumerate(machines.spans):
        times = np.nan_to_num(reader.read("stages.processing")[stage], posinf=0).max(axis=0)
        setup = sum(longest(key, stage) for key in ("setup", "first_setup", "family_setup"))
        shortest_week = min(filter(None, hours[span]), default=week)
        weeks += math.ceil((times + setup).sum() / shortest_week) + longest("lag", stage) / week
    return math.ceil(weeks)


def _time_unit(cell: Cell) -> units.Unit:
    unit = units.parse(text := spelling.label(cell, "time unit").text)
    if unit.of is None or unit.of.name not in UNIT_SECONDS or unit.factor != 1:
        raise InputError(f"the time unit {shown(text)} must be one of {', '.join(UNIT_SECONDS)}")
    return unit


def _dates(book: Book, name: str) -> Iterator[str]:
    """For each column of a sheet that has dates, the complaint about its first."""
    table = book.table(name) if book.headings(name) else None
    for heading, kind in book.forms[name].kinds.items():
        if table and kind.is_date:
            try:
                table.numbers(heading, 0, signed=True)
            except InputError as error:
                yield from (line for line in str(error).split("\n- ") if ASK_FOR_START in line)
