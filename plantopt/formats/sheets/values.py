"""From a cell to a number in the main unit: numerals, words, units, durations and dates."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import dates, spelling, units
from plantopt.formats.sheets.forms import Kind
from plantopt.formats.sheets.grid import Cell, InvalidCell, Percentage
from plantopt.formats.sheets.numerals import Numerals, is_number, readings
from plantopt.formats.sheets.units import CLOCK, MEASURES, Unit, Units
from plantopt.instances import limits
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn

_SERIAL_ZERO = datetime.datetime(1899, 12, 30)  # from which spreadsheets count days
_PER_PIECE = re.compile(r"(/|per) ?(pc|piece|unit|part|item|pallet|case)", re.I)
_PER_LOT = re.compile(r"(/|per) ?(batch|lot|order|job|pallet|case)", re.I)
_LIKE_A_DATE = re.compile(r"\d+([-/.]\d+){2}|\d+/\d+")  # though its year may be short or absent
_LONG_AGO = datetime.timedelta(days=183)  # before the start: the year may be mistyped


@dataclass
class Column:
    """Reads the numbers of one column, or of one setting.

    Attributes:
        place: How messages name the column.
        kind: What it may hold besides numbers.
        unit: The unit in its heading.
        numerals: The sheet's way of writing numbers.
        main: The main units.
        compact_dates: Whether its numbers are all dates such as 20270131.
        date_order: 'day first' or 'month first', where only that fits all of its dates.
    """

    place: str
    kind: Kind
    unit: Unit | None
    numerals: Numerals
    main: Units
    compact_dates: bool = False
    date_order: str | None = None
    _factors: dict[Unit, Fraction] = field(default_factory=dict)

    def number(self, cell: Cell, *, signed: bool) -> float:
        """The number in a cell that is not blank."""
        words = self.kind.words
        if words and isinstance(cell, str) and spelling.loose(cell) in words:
            return words[spelling.loose(cell)]
        value = self._value(cell)
        if not abs(value) <= limits.MAGNITUDE:
            raise InputError(f"{value:g} is beyond {limits.MAGNITUDE:g}")
        if value < 0 and not signed:
            raise InputError(f"{value:.15g} must be 0 or more")
        return value

    def look_for_dates(self, heading: Cell, cells: Sequence[Cell]) -> None:
        """Notice how a column of moments spells its dates, and numbers that are really dates."""
        fits = [{*found} for c in cells if isinstance(c, str) and (found := dates.readings(c))]
        if fits and len(orders := set.intersection(*fits)) == 1:
            self.date_order = orders.pop()
        if (start := self.main.start) and self.unit is None and "date" in spelling.heading(heading):
            serial = (start - _SERIAL_ZERO).days
            numbers = [
                self.numerals.value(str(c)) if isinstance(c, str) else c
                for c in cells
                if is_number(c)
            ]
            if numbers and all(isinstance(n, float) and abs(n - serial) < 366 for n in numbers):
                raise InputError(f"{self.place}: holds dates as numbers; format the cells as dates")
        texts = [spelling.label(cell, "").text for cell in cells if is_number(cell)]
        if not texts or not all(text.isascii() and text.isdigit() for text in texts):
            return
        self.compact_dates = all(map(dates.readings, texts))
        if "date" in spelling.heading(heading) and all(re.fullmatch(r"\d{5,}", t) for t in texts):
            note(f"{self.place}: the numbers may be dates, but are read as times.")

    def _value(self, cell: Cell) -> float:
        if isinstance(cell, float) and not self.compact_dates:
            return self._in_heading_unit(cell, cell)
        if isinstance(cell, str) and readings(cell) and not self.compact_dates:
            return self._in_heading_unit(self.numerals.value(cell), cell)
        text = (cell.text if isinstance(cell, InvalidCell) else spelling.label(cell, "").text) or ""
        if self.kind.is_time and (seconds := dates.clock_seconds(text)) is not None:
            return self._duration(text, seconds)
        if self.kind.is_date and (dates.readings(text) or _LIKE_A_DATE.fullmatch(text)):
            return self._since_start(cell, text)
        if isinstance(cell, InvalidCell):
            raise InputError(f"holds {cell.what}, not a number")
        if own := units.split(text):
            numeral, unit = own
            if self._may_mean_million(unit):
                raise InputError(
                    f"{shown(text)} could be millions or metres; write 'million' or 'metres'"
                )
            return _scaled(self.numerals.value(numeral), self._factor(unit))
        return self._in_heading_unit(self.numerals.value(str(cell)), cell)

    def _may_mean_million(self, unit: Unit) -> bool:
        """Whether a cell's unit is a bare M, or in a cost also m. In a time, both are minutes."""
        if self.kind.dimension is Dimension.MONEY:
            return unit.text in ("M", "m")
        is_clear = self.kind.is_time or self.kind.dimension is Dimension.LENGTH
        return unit.text == "M" and not is_clear

    def _in_heading_unit(self, value: float, cell: Cell) -> float:
        if isinstance(cell, str) and (currency := units.currency_in(cell)):
            self.main.ratio(currency, self.place)  # refuses a second currency
            if value and self.unit and self.unit.factor >= 1000:
                raise InputError(
                    f"{shown(cell)} stands under {shown(self.unit.text)}; state the unit only once"
                )
        if self.unit and self.unit.factor == Fraction(1, 100):
            if isinstance(cell, Percentage) or "%" in str(cell):
                return value
            if isinstance(cell, float) and 0 < value < 1 and not self.numerals.knows_formats:
                raise InputError(
                    f"{value:g} could be {value:g}% or {100 * value:g}%; take % out of the heading"
                )
        if not value or (self.unit is None and not self.kind.is_time):
            return float(value)
        return _scaled(value, self._heading_factor)

    @cached_property
    def _heading_factor(self) -> Fraction:
        unit, main = self.unit, self.main.main("time")
        if self.kind.is_time and unit == CLOCK:
            raise InputError("a bare number stands under h:mm; type it as in 1:30")
        if self.kind.is_time and not (unit and unit.of):
            if self.main.clock:
                raise InputError(
                    f"the number has no unit, and {self.main.clock} is in h:mm; state the unit "
                    "in the heading, such as (h) or (min)"
                )
            if main and unit and (counted := units.counted_from_start(unit.text)):
                note(f"{self.place}: {shown(unit.text)} is counted from time 0.")
                return self._factor(counted)
            if main and unit and units.may_differ(unit.text, main):
                raise InputError(
                    f"the unit {shown(unit.text)} cannot be converted to {main.name!r}; "
                    "use s, min, h or d"
                )
            if unit or (main and not self.main.is_time_set):
                given = f"the unit {shown(unit.text)} is not known" if unit else "no unit is stated"
                taken = f"the unit {main.name!r}" if main else "the unit of the other times"
                note(f"{self.place}: {given}; its numbers are taken in {taken}.")
        return self._factor(unit) if unit else Fraction(1)

    def _factor(self, unit: Unit) -> Fraction:
        if unit not in self._factors:
            if self.kind.is_time and unit.of and unit.of.quantity != "time":
                if unit.of.name != "m":
                    raise InputError(f"{shown(unit.text)} is not a unit of time")
                return self._factor(unit._replace(of=MEASURES["minute"]))
            if self.kind.dimension is Dimension.TIME_PER_UNIT:
                if _PER_LOT.search(unit.text):
                    raise InputError(f"the unit is {shown(unit.text)}; give the time of one piece")
            elif self.kind.is_time and _PER_PIECE.search(unit.text):
                warn(f"{self.place}: each {shown(unit.text)} is taken as the time of a whole job.")
            self._refuse_other_quantity(unit)
            is_rate = self.kind.dimension is Dimension.MONEY_PER_TIME
            self._factors[unit] = self.main.factor(unit, self.place, is_rate=is_rate)
        return self._factors[unit]

    def _refuse_other_quantity(self, unit: Unit) -> None:
        """Refuse a unit that no factor converts, such as hours for a distance in kilometres."""
        dimension, text = self.kind.dimension, shown(unit.text)
        divisors = {measure.quantity for measure in unit.per}
        is_per_amount = divisors - {"time"} or _PER_PIECE.search(unit.text)
        if dimension is Dimension.MONEY and is_per_amount:
            raise InputError(f"{text} is a rate, but this cost is paid whole; multiply it out")
        if length := self.main.stated("length"):
            is_no_length = unit.of and unit.of.quantity != "length"
            if (dimension is Dimension.LENGTH and is_no_length) or (
                dimension is Dimension.MONEY_PER_LENGTH and divisors == {"time"}
            ):
                raise InputError(f"the unit is {text}, but the distances are in {length.name!r}")

    def _duration(self, text: str, seconds: float) -> float:
        if self.unit not in (None, CLOCK) and self.unit and self.unit.of != MEASURES["hour"]:
            raise InputError(
                f"{shown(text)} reads as h:mm, but the unit is {shown(self.unit.text)}"
            )
        if self.kind.is_date and self.main.start:
            raise InputError(f"the time {text} needs its date")
        return self._from_seconds(seconds)

    def _since_start(self, cell: Cell, text: str) -> float:
        moment = dates.date(cell, self.date_order)
        if self.main.start is None:
            raise InputError(f"holds the date {text}; {self.main.start_advice}")
        if ":" not in text:
            note(f"{self.place}: a date without a time of day is taken at 00:00.")
        if self.main.start - moment > _LONG_AGO:
            note(f"{self.place}: a date in {moment.year} is over half a year before the start.")
        return self._from_seconds((moment - self.main.start).total_seconds())

    def _from_seconds(self, seconds: float) -> float:
        return _scaled(seconds, self.main.second(self.place))


def _scaled(value: float, factor: Fraction) -> float:
    """The product in decimal arithmetic, so that 0.1 h is just 6 min."""
    if factor == 1 or not abs(value) <= limits.MAGNITUDE:
        return float(value)
    return float(Fraction(repr(float(value))) * factor)
