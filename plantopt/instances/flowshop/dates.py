"""Dates, and the numbers that stand for them. Dates are clock time, without zones."""

from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np

from plantopt.errors import InputError, shown
from plantopt.instances import fields
from plantopt.instances.durations import UNIT_SECONDS
from plantopt.instances.notes import note, warn


@dataclass(frozen=True)
class Clock:
    """What the times 0 and 1 are. A clock with a `start` has a `unit` too."""

    start: datetime | None
    unit: str | None

    @classmethod
    def parse(cls, start_time: object, time_unit: object) -> "Clock":
        """The clock of the keys `start_time` and `time_unit`."""
        unit = None if time_unit is None else fields.choice(time_unit, "time_unit", [*UNIT_SECONDS])
        if start_time is None:
            return cls(None, unit)
        start = _as_date(start_time, "start_time")
        if start is None:
            raise InputError(
                f"start_time is {shown(start_time)} but must be a date and time "
                "such as '2027-01-11T06:00'"
            )
        if unit is None:
            note("time_unit is not given, so times are taken to be minutes")
        return cls(start, unit or "minute")

    @property
    def start_text(self) -> str | None:
        """The start in ISO form."""
        if self.start is None:
            return None
        whole_minute = not (self.start.second or self.start.microsecond)
        return self.start.isoformat(timespec="minutes" if whole_minute else "auto")

    def times(self, value: Any, key: str, levels: int = 2) -> Any:
        """`value` with each date in it, down to `levels` of lists, replaced by its time."""
        if hasattr(value, "__array__"):
            if np.asarray(value).dtype.kind in "iuf":
                return value
            value = np.asarray(value)[()]
        if levels and fields.is_list(value):
            return [self.times(each, f"{key}[{at}]", levels - 1) for at, each in enumerate(value)]
        moment = _as_date(value, key)
        if moment is None:
            return value
        if self.start is None or self.unit is None:
            raise InputError(
                f"{key} is the date {moment.isoformat(' ')}, which needs the key 'start_time': "
                "the date and time at which the schedule begins"
            )
        if key.startswith("due") and _is_bare_date(value):
            warn("due: a date without a time of day is taken at 00:00, as that day begins.")
        return (moment - self.start) / timedelta(seconds=UNIT_SECONDS[self.unit])

    def date(self, time: float) -> datetime | None:
        """The date of a time, to the second; None without a start, or past the year 9999."""
        if self.start is None or self.unit is None:
            return None
        try:
            return self.start + timedelta(seconds=round(time * UNIT_SECONDS[self.unit]))
        except OverflowError:
            return None


def _is_bare_date(value: object) -> bool:
    """Whether a date, in any of its types, is spelled without a time of day."""
    return len(str(value).strip()) <= len("2027-01-31")


def _as_date(value: object, key: str) -> datetime | None:
    """A date object or ISO text with hyphens as a datetime; None for anything else."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]").item()
    if isinstance(value, date):
        value = value.isoformat()
    if not isinstance(value, str) or "-" not in value:
        return None
    try:
        moment = datetime.fromisoformat(value.strip())
    except ValueError:
        return None
    if moment.tzinfo is not None:
        raise InputError(f"{key} is {shown(str(value))} but must be clock time, without a zone")
    return moment
