"""The axes of pictures: blank, or with numbers, names or dates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

import numpy as np

from plantopt.instances.durations import UNIT_SECONDS
from plantopt.instances.flowshop.dates import Clock
from plantopt.reports import labels

_DAY = 1440  # minutes
_DATE_STEPS = (1, 5, 15, 60, 180, 360, 720, _DAY, 7 * _DAY, 28 * _DAY, 364 * _DAY)
_MOST_DATES = 800  # of one step


@dataclass(frozen=True)
class Ticks:
    """Names at ascending positions. Each needs `room` typographic points along its axis."""

    at: Sequence[float]
    names: Sequence[str]
    room: float


@dataclass(frozen=True)
class Axis:
    """An axis from `start`, at the left or the bottom, to `end`.

    Attributes:
        marks: What is written along it. Names are taken from `ticks`.
        ticks: Sets of names, the finest first, of which the first that fits is shown.
        size: The font size of the marks.
        turned: Whether the names are turned by 90 degrees.
    """

    start: float = 0
    end: float = 1
    marks: Literal["none", "numbers", "logarithms", "names"] = "none"
    title: str = ""
    ticks: Sequence[Ticks] = ()
    size: float = labels.USUAL
    turned: bool = False
    grid: bool = False

    @property
    def span(self) -> float:
        """The length in its own units."""
        return abs(self.end - self.start)

    def shown(self, scale: float) -> dict[float, str]:
        """The names that have room at a scale. `templates/charts.js` has the same rule."""
        fitting = (each for each in self.ticks if _pitch(each.at) * scale >= each.room)
        ticks, last, kept = next(fitting, self.ticks[-1]), -math.inf, {}
        for at, name in zip(ticks.at, ticks.names, strict=True):
            if (at - last) * scale >= ticks.room:
                kept[at], last = name, at
        return kept


def rows(names: Sequence[str], height: float, title: str = "") -> Axis:
    """A y axis with a row for each name at 0, 1, ..., from the top down."""
    return named(range(len(names)), names, (max(1, len(names)) - 0.5, -0.5), height, title)


def columns(names: Sequence[str], width: float, title: str = "", spare: float = 0) -> Axis:
    """An x axis with a column for each name at 0, 1, ..., and `spare` points after them."""
    count = max(1, len(names))
    pitch = max(width - spare, width / 2) / count
    ends = (-0.5, width / pitch - 0.5)
    turned = labels.must_turn(names, pitch)
    return named(range(len(names)), names, ends, width, title, turned)


def named(
    at: Sequence[float],
    names: Sequence[str],
    ends: tuple[float, float],
    length: float,
    title: str = "",
    turned: bool = False,
) -> Axis:
    """An axis with a line of text at each position, in smaller print if then all have room."""
    size = min(labels.USUAL, _pitch(at) * length / abs(ends[1] - ends[0]) / 1.11)
    if size < labels.SMALLEST:
        size = labels.USUAL - 1
    ticks = Ticks(list(at), [labels.cut(name, 130, size) for name in names], 1.1 * size)
    return Axis(*ends, "names", title, [ticks], size, turned)


def times(start: float, end: float, clock: Clock) -> Axis:
    """An x axis with dates if the clock has them, and else with numbers and their unit."""
    first, last = clock.date(start), clock.date(end)
    if first and last and clock.start and clock.unit and first.year > 1:
        monday = first.replace(hour=0, minute=0, second=0) - timedelta(days=first.weekday())
        unit, levels = timedelta(seconds=UNIT_SECONDS[clock.unit]), []
        for minutes in _DATE_STEPS:
            step = timedelta(minutes=minutes)
            counts = range(math.ceil((first - monday) / step), (last - monday) // step + 1)
            if 2 <= len(counts) <= _MOST_DATES:
                dates = [monday + count * step for count in counts]
                form = "%a %d %b\n%H:%M" if minutes < _DAY else "%a %d %b\n%Y"
                at = [(date - clock.start) / unit for date in dates]
                levels.append(Ticks(at, [date.strftime(form) for date in dates], 60))
        if levels:
            return Axis(start, end, "names", ticks=levels, grid=True)
    return Axis(start, end, "numbers", f"Time ({clock.unit}s)" if clock.unit else "Time", grid=True)


def _pitch(at: Sequence[float]) -> float:
    return float(min(np.diff(at), default=math.inf))
