"""Dates, times of day and durations in cells, and the order of periods that are named by dates."""

import contextlib
import datetime
import itertools
import re
from collections.abc import Sequence

from plantopt.errors import InputError, shown
from plantopt.formats.sheets.grid import Cell
from plantopt.formats.sheets.spelling import label, loose

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_YEAR = r"(?<!\d)(?:19|20|21)\d\d(?!\d)"
_TIME = r"(?:[ t]+(\d?\d:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?))?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}")
_COMPACT = re.compile(rf"((?:19|20)\d\d)(\d\d)(\d\d){_TIME}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}){_TIME}")
_MONTH_NAMED = re.compile(
    rf"(?:[a-z]+,? )??(?:(?P<before>\d\d?)[-. ]+)?(?P<month>{'|'.join(_MONTHS)})[a-z]*[-. ]+"
    r"(?:(?P<after>\d\d?),? )?(?P<year>\d{4}),?(?P<time>.*)"
)
_DURATION = re.compile(
    r"(?:(\d+) ?d(?:ays?)?,? ?)?(?:(\d+) ?h(?:rs?|ours?)?,? ?)?"
    r"(?:(\d+) ?m(?:ins?|inutes?)?,? ?)?(?:(\d+(?:\.\d+)?) ?s(?:ecs?|econds?)?)?"
)
# As 6.30, 6h30, 6 or 6 am. But 6.25 and 6.50 may well be decimal hours, and 0.30 part of a day.
_OTHER_TIME_OF_DAY = re.compile(
    r"(?!0[.,][^0])(\d\d?)(?:(?:h|[.,](?!25|50))([0-5][05])|h)? ?([ap]m)?"
)
_PERIOD_NAMES = {
    "quarter": r"(?:.*\W|\d{4})?(?:q|quarter) ?[1-4](?:\W.*)?",
    "week": r"(?:.*\W|\d{4})?(?:w|wk|week|cw|kw) ?\d\d?(?:\W.*)?",
    "month": rf"(?:{'|'.join(_MONTHS)})[a-z]*(?:\W+\d+)?|month ?\d+|\d{{4}}-\d\d",
    "year": rf"(?:fy ?)?{_YEAR}|year ?\d+",
}


def clock_seconds(text: str) -> float | None:
    """The seconds in a duration or a time of day such as '1:30', '26:00:00' or '2:00 pm'."""
    found = re.fullmatch(r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?([ap]m)?", text.casefold())
    if not found:
        return None
    hours = int(found[1])
    if found[4] == "am" and hours > 12:
        return None
    if found[4]:
        hours = hours % 12 + (12 if found[4] == "pm" else 0)
    return 3600 * hours + 60 * int(found[2]) + float(found[3] or 0)


def duration_seconds(text: str) -> float | None:
    """The seconds in text with several units, such as '1 h 30 min', '1 days 00:45:00' or 'PT2H'."""
    text = loose(text[:60])
    if found := re.fullmatch(r"(\d+) ?d(?:ays?)?,? (\S+:\S+)", text):
        clock = clock_seconds(found[2])
        return None if clock is None else 86_400 * int(found[1]) + clock
    iso = re.fullmatch(r"p(\d+d)?t(.+)", text)
    found = _DURATION.fullmatch((iso[1] or "") + iso[2] if iso else text)
    if not found or (sum(map(bool, found.groups())) < 2 and not iso):
        return None
    sizes = (86_400, 3600, 60, 1)
    return sum(float(each or 0) * size for each, size in zip(found.groups(), sizes, strict=True))


def is_duration(text: str) -> bool:
    """Whether text is a duration in hours and minutes, or in any other several units."""
    return clock_seconds(text) is not None or duration_seconds(text) is not None


def readings(text: str) -> dict[str, datetime.datetime]:
    """The moment in `text` under each of the orders 'day first' and 'month first' that fits."""
    text, parts = re.sub(r"^(\d{8})t?(\d\d)(\d\d)(?:00)?$", r"\1 \2:\3", loose(text[:60])), {}
    if named := _MONTH_NAMED.fullmatch(text):
        number, day = _MONTHS.index(named["month"]) + 1, named["before"] or named["after"]
        text = f"{named['year']}-{number}-{day}{named['time']}"
    if found := _YEAR_FIRST.fullmatch(text) or _COMPACT.fullmatch(text):
        parts = dict.fromkeys(["day first", "month first"], found.groups())
    elif found := _YEAR_LAST.fullmatch(text):
        first, mark, second, year, time = found.groups()
        parts["day first"] = (year, second, first, time)
        if mark != ".":
            parts["month first"] = (year, first, second, time)
    moments = {}
    for order, (year, month, day, time) in parts.items():
        if (seconds := clock_seconds(time or "0:00")) is not None:
            with contextlib.suppress(ValueError, OverflowError):
                midnight = datetime.datetime(int(year), int(month), int(day))
                moments[order] = midnight + datetime.timedelta(seconds=seconds)
    return moments


def date(cell: Cell, order: str | None = None) -> datetime.datetime:
    """The date in a cell, with its time of day or else at 00:00. `order` is as in `readings`."""
    text = label(cell, "date").text
    found = readings(text)
    moments = [found[order]] if order in found else sorted(set(found.values()))
    if not moments:
        raise InputError(f"{shown(text)} is not a date; type it as in 2027-01-31 14:00")
    if len(moments) > 1:
        raise InputError(
            f"{shown(text)} could be {moments[0]:%Y-%m-%d} or {moments[1]:%Y-%m-%d}; "
            "type it in that form"
        )
    return moments[0]


def time_of_day(cell: Cell) -> float:
    """The seconds since midnight, from 0:00 to 24:00."""
    text = label(cell, "time of day").text
    typed = f"{cell:.2f}" if isinstance(cell, float) else text.casefold()
    other = _OTHER_TIME_OF_DAY.fullmatch(typed)
    seconds = clock_seconds(f"{other[1]}:{other[2] or '00'}{other[3] or ''}" if other else text)
    if seconds is None or seconds > 86_400:
        raise InputError(f"{shown(text)} is not a time of day; type it as in 14:30")
    return seconds


def period_length(name: str) -> str | None:
    """How long a period such as 'Q1 2027' or 'March' is, if its name tells."""
    text = loose(name[:60])
    return next((span for span, each in _PERIOD_NAMES.items() if re.fullmatch(each, text)), None)


def chronological(names: Sequence[str]) -> list[int] | None:
    """The indices of periods in the order of time; None where their names do not tell it.

    Names with a year are sorted. Months and numbered weeks without one may run into a new year,
    so they are only turned round where they count down.
    """
    indices, dated = range(len(names)), [readings(name) for name in names]
    orders = {
        tuple(sorted(indices, key=lambda index: dated[index][order]))
        for order in ("day first", "month first")
        if all(order in each for each in dated)
    }
    if orders:
        return list(orders.pop()) if len(orders) == 1 else None
    patterns, years, numbers = zip(*map(_parts, names), strict=True)
    if len(set(patterns)) > 1:
        return None
    if all(years):
        return sorted(indices, key=lambda index: (years[index], numbers[index]))
    counts_down = all(
        len(a) == len(b) == 1 and a[0] - b[0] == 1 for a, b in itertools.pairwise(numbers)
    )
    return list(reversed(indices)) if counts_down else None


def _parts(name: str) -> tuple[str, int, list[int]]:
    """A name without its numbers, its year or 0, and its other numbers. 'Mar' counts as 3."""
    text = loose(name[:60])
    for number, month in enumerate(_MONTHS, 1):
        text = re.sub(rf"\b{month}[a-z]*", str(number), text)
    year = re.search(_YEAR, text)
    numbers = [int(each) for each in re.findall(r"\d+", re.sub(_YEAR, " ", text))]
    return re.sub(r"\d+", "#", text), int(year[0]) if year and len(numbers) < 2 else 0, numbers
