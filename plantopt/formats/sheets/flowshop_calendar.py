"""The clock of a flow shop in sheets: its start, its unit of time, its shifts and its downtime."""

import datetime
import itertools
import re
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import dates, spelling, units
from plantopt.formats.sheets.book import Book
from plantopt.formats.sheets.conversion import ASK_FOR_START
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.names import Nested
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.settings import Settings
from plantopt.formats.sheets.table import Table
from plantopt.formats.sheets.workbook_reader import WorkbookReader
from plantopt.formats.sheets.workbook_writer import WorkbookWriter
from plantopt.instances.durations import UNIT_SECONDS
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import listed

SHIFTS = Form(
    "shifts",
    ("stage", "machine", "day|days|weekday", "shift|name"),
    ("start|from|begin", "end|to|until"),
    ("start", "end"),
    aliases=("working hours", "calendar"),
    key="stages.shifts",
)
DOWNTIME = Form(
    "downtime",
    ("stage", "machine"),
    ("from|start|begin", "to|end|until"),
    ("from", "to"),
    aliases=("maintenance",),
    key="stages.downtime",
)
FORMS = (SHIFTS, DOWNTIME)
SETTINGS = {"start|start time|start date|plan start": "start_time", "time unit": "time_unit"}

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"} | dict.fromkeys(
    ("daily", "all", "every day"), "mon-sun"
)
_BREAK = re.compile(r"(\w+ )?(break|pause)( \d+)?|lunch|dinner|meal")
_DAY, _WEEK = 86_400, 604_800  # seconds
# Stands in for a missing start while other faults are sought, so that not every date is one.
_ANY_START = datetime.datetime(2000, 1, 1)


def set_clock(book: Book, settings: Settings) -> None:
    """Take the start and the unit of time, before any time is read."""
    book.units.start = _ANY_START  # which stays if the setting is no date
    book.units.start = settings.read("start", dates.date)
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
    reasons = [reason for name in ("jobs", "downtime") for reason in _dates(book, name)]
    if book.has("shifts") and not settings.has("calendar period"):
        reasons.append(f"sheet 'shifts': has times of day; {ASK_FOR_START}")
    if reasons:
        book.units.start = _ANY_START
        yield reasons[0]


def read_calendar(reader: WorkbookReader, machines: Nested) -> None:
    """Read the shifts and the downtime, and keep the clock."""
    book, period = reader.book, reader.read("calendar_period")
    by_machine: dict[str, list[Any]] = {}
    if table := book.table("shifts"):
        if period is None:
            rows, period = _weekly_shifts(table), _from_seconds(table, _WEEK)
        else:
            rows = [[each] for each in _periodic_shifts(table, period)]
        by_machine["shifts"] = _shifts_by_machine(table, machines, rows, period)
    if table := book.table("downtime"):
        intervals = _intervals(
            table, *(table.numbers(h, None, signed=True) for h in ("from", "to"))
        )
        owners = list(zip(_owners(table, machines), intervals, strict=True))
        by_machine["downtime"] = [
            [interval for (_, own), interval in owners if machine in own]
            for machine in range(len(machines))
        ]
    for name, values in by_machine.items():
        reader.keep(f"stages.{name}", [values[span] for span in machines.spans])
    start, unit = book.units.start, book.units.main("time")
    is_stated = start is not None or reader.settings.has("time unit")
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


def _owners(table: Table, machines: Nested) -> list[tuple[int, range]]:
    """For each row, how specific it is (0 for all, 1 a stage, 2 a machine), and its machines."""
    stages, everything, owners = machines.parents, range(len(machines)), []
    for row in table.rows:
        name, stage = table.cell(row, "machine"), None
        if table.cell(row, "stage") is not None:
            stage = table.read(row, table.at["stage"], stages.index)
        elif not machines.has(name) and stages.has(name):
            name, stage = None, table.read(row, table.at["machine"], stages.index)
        if name is None or (spelling.heading(name) == "all" and not machines.has(name)):
            owners.append(
                (0, everything) if stage is None else (1, everything[machines.spans[stage]])
            )
        else:
            find = machines.index if stage is None else partial(machines.index_within, stage)
            machine = table.read(row, table.at["machine"], find)
            owners.append((2, everything[machine : machine + 1]))
    return owners


def _shifts_by_machine(
    table: Table, machines: Nested, rows: Sequence[list[list[float]]], period: float
) -> list[list[list[float]] | None]:
    """A machine has its own rows, or else its stage's, or else those for all, less the breaks."""
    names = (spelling.heading(table.cell(row, "shift")) for row in table.rows)
    are_breaks = [bool(_BREAK.fullmatch(name)) for name in names]
    lines = list(zip(_owners(table, machines), rows, are_breaks, strict=True))
    shifts, overridden = [], []
    for machine in range(len(machines)):
        fitting = [(rank, row, is_break) for (rank, own), row, is_break in lines if machine in own]
        ranks = {rank for rank, _, is_break in fitting if not is_break}
        best = max(ranks, default=0)
        work = [
            each for rank, row, is_break in fitting if rank == best and not is_break for each in row
        ]
        breaks = [each for _, row, is_break in fitting if is_break for each in row]
        if _has_one_within_another(work) and not table.units.is_written:
            warn(
                f"{table.sheet.label}: a shift within another adds nothing. If it is a break, "
                "name it 'Break' in a column 'shift'."
            )
        shifts.append(
            _without_breaks(work or [[0, period]], breaks, period) if breaks else work or None
        )
        if len(ranks) > 1:
            overridden.append(shown(machines[machine]))
    if any(are_breaks):
        note(f"{table.sheet.label}: the rows named as breaks are taken out of the shifts.")
    if overridden:
        note(
            f"{table.sheet.label}: the rows for a machine or a stage replace the more general "
            f"ones, and do not add to them, for {listed(overridden)}."
        )
    always = [shown(machines[at]) for at, each in enumerate(shifts) if each is None]
    if always:
        tell = note if table.units.is_written else warn
        tell(f"{table.sheet.label}: without a row, and so working at all times: {listed(always)}.")
    return shifts


def _has_one_within_another(shifts: Sequence[list[float]]) -> bool:
    ordered = sorted(shifts, key=lambda shift: (shift[0], -shift[1]))
    return any(
        inner[1] <= outer[1] and inner != outer for outer, inner in itertools.pairwise(ordered)
    )


def _without_breaks(
    shifts: list[list[float]], breaks: Sequence[list[float]], period: float
) -> list[list[float]]:
    """What is left of the shifts. Either may run past the end of the period."""
    for (pause, resume), turn in itertools.product(breaks, (-period, 0, period)):
        before = ([begin, min(end, pause + turn)] for begin, end in shifts)
        after = ([max(begin, resume + turn), end] for begin, end in shifts)
        shifts = sorted(each for each in (*before, *after) if each[0] < each[1])
    return [
        [begin - period, end - period] if begin >= period else [begin, end] for begin, end in shifts
    ]


def _weekly_shifts(table: Table) -> list[list[list[float]]]:
    """Each row's intervals within the week that begins at the start."""
    start = table.units.start
    assert start
    monday = datetime.datetime.combine(start, datetime.time()) - datetime.timedelta(start.weekday())
    offset, rows = (start - monday).total_seconds(), []
    days: list[Sequence[int]] = [range(7)] * len(table.rows)
    if table.is_blank("day"):
        warn(f"{table.sheet.label}: no day is given, so each shift is worked seven days a week.")
    else:
        days = table.column("day", _days)
    begins, ends = (table.column(heading, dates.time_of_day) for heading in SHIFTS.required)
    for index, (weekdays, begin, end) in enumerate(zip(days, begins, ends, strict=True)):
        length = (end - begin) % _DAY or _DAY
        is_long_night = 0 < end < begin and length > _DAY / 2  # perhaps start and end are swapped
        if end == begin or is_long_night:
            warn(
                f"{table.place(index, 'end')}: the shift is taken to end on the next day, "
                f"after {length / 3600:g} hours."
            )
        seconds = []
        for day in weekdays:
            first = (day * _DAY + begin - offset) % _WEEK
            seconds.append((first, min(first + length, _WEEK)))
            if first + length > _WEEK:
                seconds.append((0, first + length - _WEEK))
        rows.append([[_from_seconds(table, each) for each in pair] for pair in seconds])
    return rows


def _periodic_shifts(table: Table, period: float) -> list[list[float]]:
    """Shifts that are given as times from the start of the calendar period."""
    advice = "beside the setting 'calendar period', shifts are numbers, counted from its start"
    if not table.is_blank("day") or not all(table.column("start", is_number)):
        raise InputError(f"{table.sheet.label}: {advice}; for days and times of day, delete it")
    shifts = _intervals(table, *(table.numbers(heading, None) for heading in SHIFTS.required))
    for index, (begin, end) in enumerate(shifts):
        if begin >= period or end > begin + period:
            cause = f"the shift does not fit the calendar period of {period:g}"
            raise InputError(f"{table.place(index, 'start')}: {cause}")
    return shifts


def _intervals(table: Table, begins: list[float], ends: list[float]) -> list[list[float]]:
    for index, (begin, end) in enumerate(zip(begins, ends, strict=True)):
        place = table.place(index, table.form.required[1])
        if end < begin or (end == begin and table.form.name == "shifts"):
            raise InputError(f"{place}: must end after it begins")
        if end == begin and not is_number(table.cell(table.rows[index], "to")):
            raise InputError(f"{place}: ends as it begins; for a whole day, end on the next date")
    return [list(each) for each in zip(begins, ends, strict=True)]


def _days(cell: Cell) -> Sequence[int]:
    """The days, from Monday as 0, in text such as 'Tue', 'Mon-Fri' or 'Sat, Sun'."""
    text, days = spelling.loose(spelling.label(cell, "day").text), []
    for part in re.split(r"[,;/&+]| and ", _DAY_GROUPS.get(text, text)):
        ends = [_weekday(word.strip(". ")) for word in re.split("-| to ", part)]
        first, last = ends[0], ends[-1]
        if first is None or last is None or len(ends) > 2:
            raise InputError(f"{shown(text)} is not a day of the week, such as Mon or Mon-Fri")
        count = (last - first) % 7 + 1  # a range may run through Sunday
        days += [(first + step) % 7 for step in range(count)]
    return days


def _weekday(word: str) -> int | None:
    """The day that begins with a word of at least two letters."""
    fitting = (at for at, day in enumerate(_DAYS) if len(word) > 1 and day.startswith(word))
    return next(fitting, None)


def _from_seconds(table: Table, seconds: float) -> float:
    return float(Fraction(seconds) * table.units.second(table.sheet.label))
