"""Machine calendars as lists of working intervals, for models, timing, heuristics and charts.

W(t) is a machine's working time from 0 to t. On one machine every rule is linear in working time:

    W(end) ≥ W(previous end) + setup + processing    and    W(end) ≥ W(arrival) + stay,

where the stay is the processing, plus the setup if that is attached. An operation's end lies in
(begin, end] of a working interval: it is never the very moment at which a break is over.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plantopt.errors import InputError
from plantopt.instances.fields import Floats, Ints
from plantopt.instances.flowshop.data import TIME_TOLERANCE, FlowShopData
from plantopt.instances.flowshop.stages import Stage
from plantopt.instances.wording import amount

# Work that is left at a break counts as done up to this share of the time. The evaluator forgives
# more, so it never finds an operation to end later than it was planned to.
ROUNDING = TIME_TOLERANCE / 4

_MOST_INTERVALS = 1_000_000


@dataclass(frozen=True)
class Calendar:
    """A machine's working intervals, ascending. The last one is endless."""

    begin: Floats
    end: Floats

    @property
    def has_breaks(self) -> bool:
        """Whether the machine ever rests."""
        return len(self.begin) > 1 or bool(self.begin[0] > 0)

    @cached_property
    def idle(self) -> Floats:
        """The total length of the breaks before each interval, in which W(t) = t − idle."""
        return (self.begin - np.append(0, self.end[:-1])).cumsum()

    @cached_property
    def capacity(self) -> Floats:
        """The most working time at which an operation still ends in each interval."""
        return self.end * (1 + ROUNDING) - self.idle

    def worked(self, time: Floats | float) -> Floats:
        """W(time)."""
        at = np.searchsorted(self.end, time)
        return np.maximum(time, self.begin[at]) - self.idle[at]

    def interval(self, worked: Floats | float) -> Ints:
        """The interval in which an operation ends at this working time."""
        return np.asarray(np.searchsorted(self.capacity, worked))

    def first_moment(self, worked: Floats | float) -> Floats:
        """The first time t with W(t) = worked: when an operation ends."""
        return worked + self.idle[self.interval(worked)]

    def last_moment(self, worked: Floats | float) -> Floats:
        """The last time t with W(t) = worked: when an operation starts."""
        at = np.searchsorted(self.end * (1 - ROUNDING) - self.idle, worked, side="right")
        at = np.minimum(at, len(self.end) - 1)
        return np.maximum(worked + self.idle[at], self.begin[at])


ALWAYS = Calendar(np.zeros(1), np.full(1, np.inf))


def calendar(
    shop: FlowShopData, stage: Stage, machine: int, until: float, work: float = 0.0
) -> Calendar:
    """A machine's calendar, true at least until `work` has been done after the time `until`.

    Raises:
        InputError: If that takes more shifts than fit in memory.
    """
    shifts, period, downtime = stage.shifts[machine], shop.calendar_period, stage.downtime[machine]
    if shifts is None or period is None:
        return _between(downtime) if len(downtime) else ALWAYS
    longest = (shifts[:, 1] - shifts[:, 0]).max()
    periods = until / period + work / longest + 3
    for begin, end in sorted(downtime.tolist()):
        if begin < periods * period and end > until:
            periods += (end - max(begin, until)) / period + 2
    if periods * len(shifts) > _MOST_INTERVALS:
        raise InputError(
            f"stage {stage.name}, machine {stage.machines[machine]}: the schedule may span more "
            f"than {_MOST_INTERVALS:,} shifts; {_why_so_long(shop, periods * period)}"
        )
    # The breaks are the gaps between the shifts. One of the period before 0 may reach past 0.
    offsets = period * np.arange(-1, math.ceil(periods) + 1)
    repeated = (offsets[:, np.newaxis, np.newaxis] + shifts).reshape(-1, 2)
    off = _between(repeated)
    return _between(np.vstack([np.column_stack([off.begin, off.end])[:-1], downtime]))


def _why_so_long(shop: FlowShopData, span: float) -> str:
    """The downtime or the date that takes up most of a span of time; else what to check."""
    causes = {"check calendar_period and the unit of the times": span / 3}
    binding_due = np.where(shop.earliness_weight > 0, shop.due, 0)
    for what, times in ("is released", shop.release), ("is due", binding_due):
        causes[f"job {shop.jobs[times.argmax()]} {what} only at {amount(times.max())}"] = (
            times.max()
        )
    for stage in shop.stages:
        for name, downtime in zip(stage.machines, stage.downtime, strict=True):
            for begin, end in downtime.tolist():
                cause = (
                    f"the downtime of stage {stage.name}, machine {name} lasts until "
                    f"{amount(end)}. Shorten it, or leave out a machine that never works again"
                )
                causes[cause] = min(end, span) - max(begin, 0)
    return max(causes, key=causes.__getitem__)


def _between(intervals: Floats) -> Calendar:
    """The times from 0 on that lie in none of the intervals."""
    intervals = intervals[intervals[:, 0] < intervals[:, 1]]
    intervals = intervals[intervals[:, 0].argsort()].clip(0)
    begin = np.append(0, np.maximum.accumulate(intervals[:, 1]))
    end = np.append(intervals[:, 0], np.inf)
    kept = begin * (1 + ROUNDING) < end
    return Calendar(begin[kept], end[kept])
