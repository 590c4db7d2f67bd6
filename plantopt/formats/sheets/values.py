"""From a cell to a number in the main unit: numerals, words, units, durations and dates."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from plantopt.errors import InputError, shown
from plantopt.formats.sheets import dates, spelling, units
from plantopt.formats.sheets.conversion import Units, fits, is_speed
from plantopt.formats.sheets.forms import Kind
from plantopt.formats.sheets.grid import Cell, Formatted, InvalidCell, Percentage
from plantopt.formats.sheets.numerals import Numerals, is_number, readings
from plantopt.formats.sheets.units import CLOCK, COUNTS, MEASURES, MINUTES_AND_SECONDS, Unit
from plantopt.instances import limits
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn

_SERIAL_ZERO = datetime.datetime(1899, 12, 30)  # from which spreadsheets count days
_SERIALS = (40_000, 55_000)  # the days of the years 2009 to 2050
_DATES, _DURATIONS = Unit("dates"), Unit("durations")
_LOTS = {"batch", "lot", "order", "job", "pallet", "case"}
_LIKE_A_DATE = re.compile(r"\d+([-/.]\d+){2}|\d+/\d+")  # though its year may be short or absent
_LONG_AGO = datetime.timedelta(days=183)  # before the start: the year may be mistyped


@dataclass
class Column:
    """Reads the numbers of one column, or of one setting.

    Attributes:
        place: How messages name the column.
        kind: What it may hold besides numbers.
        unit: The unit in its heading, or in a title.
        numerals: The sheet's way of writing numbers.
        main: The main units.
        factors: Gathers the units that were met, each with its factor.
        compact_dates: Whether its numbers are all dates such as 20270131.
        serial_dates: Whether they are all dates as a spreadsheet counts them, such as 46418.
        date_order: 'day first' or 'month first', where only that fits all of its dates.
    """

    place: str
    kind: Kind
    unit: Unit | None
    numerals: Numerals
    main: Units
    factors: dict[Unit, Fraction] = field(default_factory=dict)
    compact_dates: bool = False
    serial_dates: bool = False
    date_order: str | None = None
    _formats: dict[tuple[str, int], Unit | None] = field(default_factory=dict)
    _checked: set[Unit] = field(default_factory=set)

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
        fitting = [{*found} for c in cells if isinstance(c, str) and (found := dates.readings(c))]
        if fitting and len(orders := set.intersection(*fitting)) == 1:
            self.date_order = orders.pop()
        texts = [spelling.label(cell, "").text for cell in cells if is_number(cell)]
        self.compact_dates = bool(texts) and all(t.isdigit() and dates.readings(t) for t in texts)
        numbers = [number for text in texts if (number := min(readings(text).values(), default=0))]
        if not numbers or self.compact_dates or self.unit or self.main.is_written:
            return
        today = (self.main.start - _SERIAL_ZERO).days if self.main.start else None
        if today and all(abs(number - today) < 366 for number in numbers):
            self.serial_dates = True
            warn(f"{self.place}: its numbers are read as dates, as a spreadsheet counts them.")
        elif all(_SERIALS[0] < number < _SERIALS[1] for number in numbers) or (
            "date" in spelling.heading(heading) and min(numbers) >= 10_000
        ):
            warn(f"{self.place}: the numbers may be dates, but are read as times.")

    def _value(self, cell: Cell) -> float:
        if isinstance(cell, float) and not self.compact_dates:
            return self._plain(cell, cell)
        if isinstance(cell, str) and readings(cell) and not self.compact_dates:
            return self._plain(self.numerals.value(cell), cell)
        text = (cell.text if isinstance(cell, InvalidCell) else spelling.label(cell, "").text) or ""
        if self.kind.is_time and (seconds := self._duration(text)) is not None:
            return self._from_seconds(seconds, _DURATIONS)
        if self.kind.is_date and (dates.readings(text) or _LIKE_A_DATE.fullmatch(text)):
            return self._since_start(dates.date(cell, self.date_order), text)
        if isinstance(cell, InvalidCell):
            raise InputError(f"holds {cell.what}, not a number")
        if self.kind.dimension is Dimension.ANGLE and (angle := units.degrees(text)) is not None:
            return angle
        if own := units.split(text):
            numeral, unit = own
            if self._may_mean_million(unit):
                raise InputError(
                    f"{shown(text)} could be millions or metres; write 'million' or 'metres'"
                )
            return self._converted(self.numerals.value(numeral), unit)
        return self._plain(self.numerals.value(str(cell)), cell)

    def _may_mean_million(self, unit: Unit) -> bool:
        """Whether a cell's unit is a bare M, or in a cost also m. In a time, both are minutes."""
        if self.kind.dimension is Dimension.MONEY:
            return unit.text in ("M", "m")
        is_length = self.kind.dimension is Dimension.LENGTH and not self.kind.sets_distance
        return unit.text == "M" and not (self.kind.is_time or is_length)

    def _plain(self, value: float, cell: Cell) -> float:
        """A number whose unit, if it has one, is in its number format or in the heading."""
        if isinstance(cell, str) and (currency := units.currency_in(cell)):
            self._check(Unit(currency.name, of=currency))
            self.main.ratio(currency, self.place)  # refuses a second currency
            if value and self.unit and self.unit.factor >= 1000:
                raise InputError(
                    f"{shown(cell)} stands under {shown(self.unit.text)}; state the unit only once"
                )
        is_percentage = isinstance(cell, Percentage) or (isinstance(cell, str) and "%" in cell)
        if not value or (is_percentage and self.unit and self.unit.factor == Fraction(1, 100)):
            return float(value)
        if self.serial_dates:
            moment = _SERIAL_ZERO + datetime.timedelta(seconds=round(value * 86_400))
            return self._since_start(moment, str(moment).removesuffix(" 00:00:00"))
        if isinstance(cell, Formatted):
            if (cell.text, cell.scale) not in self._formats:
                self._formats[cell.text, cell.scale] = self._unit_in_format(cell)
            if unit := self._formats[cell.text, cell.scale]:
                return self._converted(value, unit)
        unit = self._unit_of_bare_numbers
        return self._converted(value, unit) if unit else float(value)

    def _unit_in_format(self, cell: Formatted) -> Unit | None:
        """The unit of a number with this format; None if it is that of the bare numbers."""
        heading, own = self.unit, units.in_format(cell)
        if heading and heading.factor == cell.scale > 1:  # 5000 is shown as 5 under k€
            return heading._replace(factor=Fraction(1))
        is_understood = fits(own, self.kind) and (own.quantity or not own.thing)
        if is_understood and own.of and own.quantity == "money":
            self.main.show_currency(own.of, self.place)
            own = own._replace(of=None)
        if is_understood and not own.is_known:
            return None
        if is_understood and not (heading and (heading.quantity or heading.factor != 1)):
            return own._replace(per=own.per or heading.per) if heading else own
        if not (is_understood and heading and heading.covers(own)):
            warn(f"{self.place}: the {shown(cell.text)} in its number format is ignored.")
        return None

    @cached_property
    def _unit_of_bare_numbers(self) -> Unit | None:
        unit, dimension = self.unit, self.kind.dimension
        lacks_time = not (unit and (unit.per if self.kind.is_rate else unit.of or unit.per))
        if lacks_time and (assumed := self.main.assumed.get(dimension)):
            warn(f"{self.place}: states no unit of time; it is taken as {shown(assumed.text)}.")
            return unit._replace(of=unit.of or assumed.of, per=assumed.per) if unit else assumed
        if self.kind.is_time and (lacks_time or unit in (CLOCK, MINUTES_AND_SECONDS)):
            return self._unit_of_bare_times()
        if unit is None:
            self.main.state(None, self.kind, self.place)
        return unit

    def _unit_of_bare_times(self) -> Unit | None:
        unit, main = self.unit, self.main.main("time")
        if unit and unit.of:
            raise InputError(f"a bare number stands under {unit.text}; type it as in 1:30")
        if self.main.clock:
            raise InputError(
                f"the number has no unit, and {self.main.clock} is in h:mm; state the unit "
                "in the heading, such as (h) or (min)"
            )
        if main and unit and unit.thing:
            if counted := units.counted_from_start(unit.text):
                note(f"{self.place}: {shown(unit.text)} is counted from time 0.")
                return counted
            if units.may_differ(unit.text, main):
                raise InputError(
                    f"the unit {shown(unit.text)} cannot be converted to {main.name!r}; "
                    "use s, min, h or d"
                )
            if main in units.measures_in(unit.text):  # as in 'working hours'
                note(f"{self.place}: {shown(unit.text)} is taken as the unit {main.name!r}.")
                return unit._replace(of=main, thing="")
        elif main and not self.main.is_time_set:
            # Beside times in hours, short ones such as setups are often in minutes.
            is_likely = self.kind.is_date or main.name == "minute"
            taken = f"its numbers are taken in the unit {main.name!r}"
            (note if is_likely else warn)(f"{self.place}: no unit is stated; {taken}.")
        if unit is None:
            self.main.state(None, self.kind, self.place)
        return unit

    def _converted(self, value: float, unit: Unit) -> float:
        if self.kind.is_time and unit.of == MEASURES["m"]:
            unit = unit._replace(of=MEASURES["minute"])
        speed = is_speed(unit, self.kind)
        if unit not in self._checked:
            self._check(unit)
            self.main.state(unit, self.kind, self.place)
            is_rate = speed or self.kind.is_rate or self._is_per_travel_time(unit)
            self.factors[unit] = self.main.factor(unit, self.place, is_rate=is_rate)
            if speed:
                note(f"{self.place}: each speed in {shown(unit.text)} is turned into a time.")
            self._checked.add(unit)
        number = _scaled(value, self.factors[unit])
        return 1 / number if speed and number else number

    def _is_per_travel_time(self, unit: Unit) -> bool:
        divisors = {each.kind for each in unit.per}
        return self.kind.dimension is Dimension.MONEY_PER_LENGTH and "length" not in divisors

    def _check(self, unit: Unit) -> None:
        """Refuse a unit that is surely wrong, and warn of any other that does not fit."""
        kind, text = self.kind, shown(unit.text)
        if not kind.any_unit and (cause := self._refusal(unit)):
            raise InputError(cause)
        if not kind.key:
            return
        has_unknown = unit.thing and (kind.is_money or kind.dimension is Dimension.NONE)
        if not fits(unit, kind) and kind.is_time:
            warn(f"{self.place}: each {text} is taken as the whole time, whatever the amount.")
        elif not fits(unit, kind):
            what = kind.dimension.value
            warn(f"{self.place}: {text} is no unit for {what}, but the numbers are taken as that.")
        elif has_unknown:
            warn(f"{self.place}: in {text}, {shown(unit.thing)} is not known and is ignored.")
        elif kind.is_rate and not unit.per and unit.text:
            main = self.main.main("time")
            span = main.name if main else "unit of time"
            warn(f"{self.place}: {text} states no time, so the cost is paid for each {span}.")

    def _refusal(self, unit: Unit) -> str | None:
        kind, text = self.kind, shown(unit.text)
        divisors, things = {each.kind for each in unit.per}, set(unit.per_things)
        if kind.is_time and not is_speed(unit, kind):
            if (unit.of and unit.quantity != "time") or (not unit.of and "time" in divisors):
                return f"{text} is not a unit of time"
            if kind.dimension is Dimension.TIME_PER_UNIT and things & _LOTS:
                return f"the unit is {text}; give the time of one piece"
        is_per_amount = divisors - {"time"} or things & (COUNTS - units.WHOLES)
        if kind.dimension is Dimension.MONEY and is_per_amount:
            return f"{text} is a rate, but this cost is paid whole; multiply it out"
        is_no_length = kind.dimension is Dimension.LENGTH and unit.of and unit.of.kind != "length"
        is_per_time = kind.dimension is Dimension.MONEY_PER_LENGTH and divisors == {"time"}
        if (is_no_length or is_per_time) and (length := self.main.stated("length")):
            return f"the unit is {text}, but the distances are in {length.name!r}"
        return None

    def _duration(self, text: str) -> float | None:
        """The seconds in text such as '1:30' or '1 h 30 min'."""
        seconds = dates.clock_seconds(text)
        if seconds is None:
            return dates.duration_seconds(text)
        if self.kind.is_date and self.main.start:
            raise InputError(f"the time {text} needs its date")
        if self.unit == MINUTES_AND_SECONDS:
            return seconds / 60 if text.count(":") == 1 else seconds
        if self.unit not in (None, CLOCK) and self.unit and self.unit.of != MEASURES["hour"]:
            raise InputError(
                f"{shown(text)} reads as h:mm, but the unit is {shown(self.unit.text)}"
            )
        if self.unit and self.unit not in self._checked:
            self._check(self.unit)
        return seconds

    def _since_start(self, moment: datetime.datetime, text: str) -> float:
        if self.main.start is None:
            raise InputError(f"holds the date {text}; {self.main.start_advice}")
        if ":" not in text and moment.time() == datetime.time():
            moment += datetime.timedelta(seconds=self._time_of_bare_dates())
        if self.main.start - moment > _LONG_AGO:
            warn(f"{self.place}: a date in {moment.year} is over half a year before the start.")
        return self._from_seconds((moment - self.main.start).total_seconds(), _DATES)

    def _time_of_bare_dates(self) -> float:
        """The seconds after midnight for which a date without a time of day stands."""
        sentence = f"{self.place}: a date without a time of day is taken at 00:00"
        if self.kind.key != "due":
            note(f"{sentence}.")
        elif self.main.due_time is None:
            warn(f"{sentence}, as that day begins. The setting 'due time' can give a time of day.")
        else:
            return self.main.due_time
        return 0

    def _from_seconds(self, seconds: float, written: Unit) -> float:
        self.factors[written] = Fraction(1)
        return _scaled(seconds, self.main.second(self.place))


def _scaled(value: float, factor: Fraction) -> float:
    """The product in decimal arithmetic, so that 0.1 h is just 6 min."""
    if factor == 1 or not abs(value) <= limits.MAGNITUDE:
        return float(value)
    return float(Fraction(repr(float(value))) * factor)
