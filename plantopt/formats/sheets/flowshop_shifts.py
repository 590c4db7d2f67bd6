"""The sheet `shifts`: weekly or dated shifts and breaks, of machines, patterns or stages.

An instance has only shifts that repeat. So where some have a date, the calendar period becomes as
many weeks as any schedule needs, and the weekly shifts are written out for each of them.
"""

import datetime
import itertools
import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import dates, spelling
from plantopt.formats.sheets.flowshop_stages import FOR_PATTERN, PATTERN, STAGE, Machines, Owners
from plantopt.formats.sheets.forms import Form
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.names import Names
from plantopt.formats.sheets.numerals import is_number
from plantopt.formats.sheets.table import Table
from plantopt.instances import limits
from plantopt.instances.notes import note, warn
from plantopt.instances.wording import counted, listed

SHIFTS = Form(
    "shifts",
    (STAGE, "machine", PATTERN, "day|days|weekday", "date", "shift|name"),
    ("start|from|begin", "end|to|until"),
    ("start", "end"),
    aliases=("working hours", "calendar"),
    key="stages.shifts",
    lenient=("stage", "shift pattern", "date"),
)
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun"} | dict.fromkeys(
    ("daily", "all", "every day"), "mon-sun"
)
_BREAK = re.compile(r"(\w+ )?(break|pause)( \d+)?|lunch|dinner|meal")
_DAY, _WEEK = 86_400, 604_800  # seconds

Intervals = list[list[float]]
Shifts = list[Intervals | None]  # by machine; None for one that always works


class _Row(NamedTuple):
    """A row of the sheet. Its intervals lie within the period, unless it has a date."""

    owners: Owners
    intervals: Intervals
    is_break: bool
    is_dated: bool


def read_shifts(
    table: Table,
    machines: Machines,
    period: float | None,
    weeks_needed: Callable[[float, Sequence[float]], int],
) -> tuple[Shifts, float]:
    """Each machine's shifts, and the period after which they repeat.

    Args:
        table: The sheet.
        machines: The machines.
        period: The setting `calendar period`. Without it, the rows hold days and times of day.
        weeks_needed: Given a week's length and each machine's working time in a week, the weeks
            within which the work is done.
    """
    if period is None:
        times, period = _shifts_on_days(table), _from_seconds(table, _WEEK)
    else:
        times = [([each], False) for each in _periodic_shifts(table, period)]
    names = (spelling.heading(table.cell(row, "shift")) for row in table.rows)
    rows = [
        _Row(owners, intervals, bool(_BREAK.fullmatch(name)), is_dated)
        for owners, name, (intervals, is_dated) in zip(
            _owners(table, machines), names, times, strict=True
        )
    ]
    if any(row.is_break for row in rows):
        note(f"{table.sheet.label}: the rows named as breaks are taken out of the shifts.")
    shifts = _repeating(table, machines.names, [row for row in rows if not row.is_dated], period)
    if ends := [end for row in rows if row.is_dated for _, end in row.intervals]:
        hours = [_length(each or [[0, period]], period) for each in shifts]
        weeks = math.ceil(max(ends) / period) + weeks_needed(period, hours)
        shifts, period = _with_dated(table, shifts, rows, period, weeks), weeks * period
    elif all(row.is_dated for row in rows) and rows:
        raise InputError(f"{table.sheet.label}: every shift ends before the start")
    if always := [shown(machines.names[at]) for at, each in enumerate(shifts) if each is None]:
        tell = note if table.units.is_written else warn
        tell(f"{table.sheet.label}: without a row, and so working at all times: {listed(always)}.")
    return shifts, period


def _owners(table: Table, machines: Machines) -> list[Owners]:
    """The machines of each row. One with a shift pattern holds only for those that have it."""
    owners = machines.owners(table)
    if table.is_blank("shift pattern"):
        return owners
    if "shift pattern" not in machines.table.at:
        warn(f"{machines.table.sheet.label}: has no column 'shift pattern', so all are worked.")
        return owners
    patterns = Names("shift pattern", table.sheet.label)
    table.column("shift pattern", lambda cell: None if cell is None else patterns.notice(cell))
    of_machine = machines.patterns(patterns)
    for at, row in enumerate(table.rows):
        if (cell := table.cell(row, "shift pattern")) is not None:
            own = (m for m in owners[at].machines if of_machine[m] == patterns.index(cell))
            owners[at] = Owners(max(owners[at].rank, FOR_PATTERN), tuple(own))
    if idle := [shown(name) for at, name in enumerate(patterns.texts) if at not in of_machine]:
        note(f"{table.sheet.label}: no machine has the shift pattern {listed(idle)}.")
    return owners


def _repeating(table: Table, machines: Names, rows: Sequence[_Row], period: float) -> Shifts:
    """A machine has the most specific of the rows that hold for it, less all its breaks."""
    shifts, overridden = [], []
    for machine in range(len(machines)):
        fitting = [row for row in rows if machine in row.owners.machines]
        ranks = {row.owners.rank for row in fitting if not row.is_break}
        working = (row for row in fitting if not row.is_break and row.owners.rank == max(ranks))
        work = [each for row in working for each in row.intervals]
        breaks = [each for row in fitting if row.is_break for each in row.intervals]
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
    if overridden:
        note(
            f"{table.sheet.label}: the rows for a machine or a stage replace the more general "
            f"ones, and do not add to them, for {listed(overridden)}."
        )
    return shifts


def _with_dated(
    table: Table, weekly: Shifts, rows: Sequence[_Row], week: float, weeks: int
) -> Shifts:
    """The shifts of so many weeks, with those that have a date."""
    limits.at_most(weeks, limits.PERIODS, f"weeks of shifts in {table.sheet.label}")
    has_weekly = any(not row.is_dated and not row.is_break for row in rows)
    sentence = f"{table.sheet.label}: the dated shifts come again after {counted(weeks, 'week')}"
    if has_weekly:
        note(f"{sentence}, by when all work is done.")
    else:
        warn(f"{sentence}. With no weekly shifts, a plan that outlasts the dates waits until then.")

    def every_week(intervals: Intervals) -> Intervals:
        return [[a + n * week, b + n * week] for n in range(weeks) for a, b in intervals]

    shifts: Shifts = []
    for machine, usual in enumerate(weekly):
        work, breaks = list[list[float]](), list[list[float]]()
        for row in (row for row in rows if machine in row.owners.machines):
            if row.is_dated:
                (breaks if row.is_break else work).extend(row.intervals)
            elif row.is_break:
                breaks += every_week(row.intervals)
        if has_weekly or not work:
            work += every_week(usual) if usual else [[0, weeks * week]]
        is_always = usual is None and not breaks and [0, weeks * week] in work
        shifts.append(None if is_always else _without_breaks(work, breaks, weeks * week))
    return shifts


def _length(shifts: Intervals, period: float) -> float:
    """The time that the shifts cover within the period, however they overlap."""
    covered = reached = 0.0
    for begin, end in sorted(shifts):
        covered += max(0, min(end, period) - max(begin, reached))
        reached = max(reached, end)
    return covered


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


def _shifts_on_days(table: Table) -> list[tuple[Intervals, bool]]:
    """Each row's intervals, and whether it has a date. Weekly ones lie in the plan's first week."""
    start = table.units.start
    assert start
    monday = datetime.datetime.combine(start, datetime.time()) - datetime.timedelta(start.weekday())
    offset, rows = (start - monday).total_seconds(), []
    begins, ends = (table.column(heading, dates.time_of_day) for heading in SHIFTS.required)
    for index, (days, begin, end) in enumerate(zip(_days_of(table), begins, ends, strict=True)):
        length = (end - begin) % _DAY or _DAY
        is_long_night = 0 < end < begin and length > _DAY / 2  # perhaps start and end are swapped
        if end == begin or is_long_night:
            warn(
                f"{table.place(index, 'end')}: the shift is taken to end on the next day, "
                f"after {length / 3600:g} hours."
            )
        seconds = []
        if isinstance(days, datetime.datetime):
            first = (days - start).total_seconds() + begin
            if first + length > 0:
                seconds.append((max(first, 0), first + length))
            else:
                note(f"{table.sheet.label}: a shift that ends before the start is skipped.")
        else:
            for day in days:
                first = (day * _DAY + begin - offset) % _WEEK
                seconds.append((first, min(first + length, _WEEK)))
                if first + length > _WEEK:
                    seconds.append((0, first + length - _WEEK))
        intervals = [[_from_seconds(table, each) for each in pair] for pair in seconds]
        rows.append((intervals, isinstance(days, datetime.datetime)))
    return rows


def _days_of(table: Table) -> Sequence[Sequence[int] | datetime.datetime]:
    """Each row's days of the week, or its date, which may stand under 'date' or 'day'."""
    if table.is_blank("day") and table.is_blank("date"):
        warn(f"{table.sheet.label}: no day is given, so each shift is worked seven days a week.")
        return [range(7)] * len(table.rows)
    days: list[Sequence[int] | datetime.datetime] = []
    for row in table.rows:
        day = table.cell(row, "day")
        heading = "day" if "day" in table.at and table.cell(row, "date") is None else "date"
        if heading == "day" and not dates.readings(spelling.as_text(day)):
            days.append(table.read(row, table.at["day"], _days))
            continue
        date = table.read(row, table.at[heading], dates.date)
        days.append(datetime.datetime.combine(date, datetime.time()))
        has_both = heading == "date" and day is not None
        if has_both and date.weekday() not in table.read(row, table.at["day"], _days):
            raise table.sheet.error(row, table.at["day"], f"{date:%Y-%m-%d} is a {date:%A}")
    return days


def _periodic_shifts(table: Table, period: float) -> list[list[float]]:
    """Shifts that are given as times from the start of the calendar period."""
    advice = "beside the setting 'calendar period', shifts are numbers, counted from its start"
    has_days = not (table.is_blank("day") and table.is_blank("date"))
    if has_days or not all(table.column("start", is_number)):
        raise InputError(f"{table.sheet.label}: {advice}; for days and times of day, delete it")
    shifts = intervals_in(table, *(table.numbers(heading, None) for heading in SHIFTS.required))
    for index, (begin, end) in enumerate(shifts):
        if begin >= period or end > begin + period:
            cause = f"the shift does not fit the calendar period of {period:g}"
            raise InputError(f"{table.place(index, 'start')}: {cause}")
    return shifts


def intervals_in(table: Table, begins: list[float], ends: list[float]) -> Intervals:
    """The rows' times from and to, each of which must end after it begins."""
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
