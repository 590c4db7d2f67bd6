"""Converting numbers to the main unit of each quantity, and checking units by dimension.

The main unit of time is that of the processing times, that of length is that of the distances,
and money is counted in the plain currency. For any other quantity it is the first that is stated.

Each key's record gives its dimension. A unit must fit that (`fits`), and where no factor converts
two units that are added or compared, such as pallets and cases, the user is warned.
"""

import datetime
import re
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

from plantopt.errors import InputError, shown
from plantopt.formats.sheets.forms import Kind
from plantopt.formats.sheets.units import CLOCK, COUNTS, MEASURES, WHOLES, Measure, Unit
from plantopt.instances.keys import Dimension
from plantopt.instances.notes import note, warn

ASK_FOR_START = (
    "the setting 'start' is missing: on a sheet 'settings', with the columns setting and value, "
    "give the date and time at which the plan starts"
)
_OF_VARYING_LENGTH = {"month", "quarter", "year"}
_SAME_SIGN = ({"USD", "CAD"}, {"USD", "AUD"}, {"¥", "JPY"}, {"¥", "CNY"}, {"﷼", "IRR"})

_AMOUNTS = ("count", "mass", "area", "length")
_DISTANCES = ("length", "time", "money")  # a distance may be a travel time or a cost
# For each dimension, the quantities that may stand above the line, the usual one first, and those
# that may stand below it. A time below the line is allowed everywhere, as the length of a period.
_QUANTITIES: dict[Dimension, tuple[tuple[str, ...], tuple[str, ...]]] = {
    Dimension.NONE: ((), ()),
    Dimension.ANGLE: ((), ()),
    Dimension.QUANTITY: ((*_AMOUNTS, "time", "money"), _AMOUNTS),
    Dimension.MONEY: (("money",), ()),
    Dimension.TIME: (("time",), ()),
    Dimension.MOMENT: (("time",), ()),
    Dimension.LENGTH: (_DISTANCES, ()),
    Dimension.AREA: (("area", "count"), ()),
    Dimension.MONEY_PER_UNIT: (("money",), _AMOUNTS),
    Dimension.MONEY_PER_TIME: (("money",), ()),
    Dimension.MONEY_PER_LENGTH: (("money",), _AMOUNTS),
    Dimension.TIME_PER_UNIT: (("time",), _AMOUNTS),
}
_TRIPS = {"trip", "load", "move"}  # which carry any pallet, box or cart
_DEGREES = re.compile(r"[nsew]|north|south|east|west|.*(°|deg|decimal|wgs).*", re.I)


def fits(unit: Unit, kind: Kind) -> bool:
    """Whether nothing in a unit contradicts the dimension of a column."""
    above, below = _QUANTITIES[kind.dimension]
    if kind.dimension is Dimension.ANGLE:
        return bool(_DEGREES.fullmatch(unit.text)) or unit == Unit(unit.text)
    if is_speed(unit, kind):
        return True
    if kind.sets_distance and unit.quantity == "money":  # the cost of carrying some amount
        below = _AMOUNTS
    divisors = {each.kind for each in unit.per} - {"time"}
    if set(unit.per_things) - WHOLES:
        divisors.add("count")
    return unit.quantity in (None, *above) and divisors <= set(below)


def is_usual(unit: Unit, kind: Kind) -> bool:
    """Whether a unit names just what a column holds, as km does for a length but minutes do not."""
    is_amount = kind.dimension is Dimension.QUANTITY and unit.quantity == "mass"
    is_same = unit.quantity is not None and unit.quantity == usual_quantity(kind)
    return fits(unit, kind) and (is_same or is_amount or is_speed(unit, kind))


def usual_quantity(kind: Kind) -> str | None:
    """What a column's unit usually has above the line, such as "money"."""
    return next(iter(_QUANTITIES[kind.dimension][0]), None)


def is_speed(unit: Unit, kind: Kind) -> bool:
    """Whether a unit such as pcs/h stands where the time of one piece is expected."""
    is_per_time = [each.kind for each in unit.per] == ["time"] and not unit.per_things
    return kind.dimension is Dimension.TIME_PER_UNIT and is_per_time and unit.quantity != "time"


class Statement(NamedTuple):
    """What some numbers count or measure.

    Attributes:
        role: Numbers of the same role are added or compared, and so must agree in `word`.
        word: A quantity such as "mass", or a thing such as "pallet". It is empty without a unit.
        key: The key that the numbers feed.
        place: Their column.
        text: Their unit as it was typed.
        is_plain: Whether numbers without a unit may be taken to have the same.
    """

    role: str
    word: str
    key: str
    place: str
    text: str = ""
    is_plain: bool = True


class Units:
    """The main units of one instance's sheets, and what the sheets have stated.

    Attributes:
        start: The moment that is time 0. Until a problem's reader sets it, dates are refused.
        due_time: The seconds after midnight at which a due date without a time falls, if set.
        start_advice: What to do about a date while there is no start.
        clock: Where the main times are given as h:mm, if so. A bare number then has no clear unit.
        is_time_set: Whether it is beyond doubt that a time without a unit is in the main one.
        is_written: Whether `write` made the sheets, so that a number is never a date.
        assumed: By dimension, the unit of numbers that state none, if that is not the main one.
        areas_are_amounts: Whether areas measure goods, and so do not follow the unit of length.
        other_amounts: The keys that need not count what the rest do, as trips beside pieces.
        statements: Those of all the numbers that have been read.
    """

    def __init__(self, *, is_written: bool = False) -> None:
        self.start: datetime.datetime | None = None
        self.due_time: float | None = None
        self.start_advice = ASK_FOR_START
        self.clock: str | None = None
        self.is_time_set = self.areas_are_amounts = False
        self.is_written = is_written
        self.assumed: dict[Dimension, Unit] = {}
        self.other_amounts: Collection[str] = ()
        self.statements: list[Statement] = []
        self._main: dict[str, tuple[Measure, str]] = {}
        self._unstated: dict[str, str] = {}
        self._has_chart = False
        self._shown_currency: tuple[Measure, str] | None = None

    def main(self, quantity: str) -> Measure | None:
        """The main unit of 'time', 'length', 'mass', 'money' or 'period', if one was stated."""
        return self._main[quantity][0] if quantity in self._main else None

    def origin(self, quantity: str) -> str:
        """The place that stated a main unit."""
        return self._main[quantity][1]

    def stated(self, quantity: str) -> Measure | None:
        """The main unit, unless it was only assumed for a main sheet that states none."""
        return None if quantity in self._unstated else self.main(quantity)

    def set_main(self, quantity: str, unit: Unit | None, place: str) -> None:
        """Take the unit of the main sheet of a quantity, or None if that sheet states none."""
        if quantity == "time":
            self.clock = place if unit == CLOCK else None
        if unit is None or unit.of is None:
            self._unstated[quantity] = place
        else:
            self._unstated.pop(quantity, None)
            self._main[quantity] = (unit.of._replace(power=1), place)

    def factor(self, unit: Unit, place: str, *, is_rate: bool = False) -> Fraction:
        """What a number in `unit` is multiplied by.

        A time below the line is converted only in a rate, such as a cost for each hour late.
        Elsewhere it is the length of a period, on which all columns must agree.
        """
        factor = unit.factor
        if unit.of:
            factor *= self.ratio(unit.of, place)
        per = [
            each._replace(quantity="period") if each.quantity == "time" and not is_rate else each
            for each in unit.per
        ]
        for measure in per:
            factor /= self.ratio(measure, place)
        if factor != 1 and unit.text != "%":
            mains = (measure and self.main(measure.quantity) for measure in (unit.of, *per))
            names = " per ".join(main.name if main else "ones" for main in mains)
            note(
                f"{place}: converted from {shown(unit.text)} to {names}, "
                f"by a factor of {float(factor):,.10g}."
            )
        return factor

    def second(self, place: str) -> Fraction:
        """One second in the main unit of time, which becomes the minute if there is none yet."""
        return self.ratio(MEASURES["minute"], place) / 60

    def ratio(self, measure: Measure, place: str) -> Fraction:
        """The size of a measure in the main unit, which it becomes if there is none yet."""
        if measure.power == 2 and self.areas_are_amounts:
            measure = measure._replace(quantity="area")
        quantity = measure.quantity
        if quantity not in self._main and quantity in self._unstated:
            # A plant has one usual unit of length, but counts in both minutes and hours.
            (warn if quantity == "time" else note)(
                f"{self._unstated[quantity]} states no unit of {quantity}; it is taken to be "
                f"{measure.name!r}, as for {place}."
            )
        main, origin = self._main.setdefault(quantity, (measure._replace(power=1), place))
        if _are_same(main, measure):
            return Fraction(1)
        both = _both(place, measure, origin, main)
        if quantity in self._unstated:
            raise InputError(f"{both}; state the unit of {self._unstated[quantity]} in brackets")
        if quantity in ("money", "period") or {main.name, measure.name} & _OF_VARYING_LENGTH:
            raise InputError(f"{both}; use one of them for both")
        return (measure.size / main.size) ** measure.power

    def show_currency(self, currency: Measure, place: str) -> None:
        """Take the currency of a number format. Two that differ are refused."""
        first, origin = self._shown_currency = self._shown_currency or (currency, place)
        if not _are_same(first, currency):
            raise InputError(f"{_both(place, currency, origin, first)}; use one of them for both")

    def state(self, unit: Unit | None, kind: Kind, place: str) -> None:
        """Record the unit of some numbers, or that they have none."""
        self._has_chart |= kind.sets_distance
        for role, word, is_plain in _roles(unit or Unit(""), kind):
            text = unit.text if unit else ""
            self.statements.append(Statement(role, word, kind.key, place, text, is_plain))

    def statement(self, key: str) -> Statement | None:
        """The first unit that was stated for a key."""
        return next((each for each in self.statements if each.key == key and each.text), None)

    def compare(self) -> None:
        """Once all is read, warn of the units that were taken as the same but may differ."""
        if self._shown_currency:  # a number format is often just a spreadsheet's default
            currency, place = self._shown_currency
            main, origin = self._main.setdefault("money", self._shown_currency)
            if not _are_same(main, currency):
                warn(f"{_both(place, currency, origin, main)}; the number format is ignored.")
        roles: dict[tuple[str, bool], dict[str, Statement]] = {}
        for each in self.statements:
            is_other = each.role == "amount" and each.key in self.other_amounts
            # Beside a chart of distances, the coordinates only serve the pictures.
            role = "distance" if each.role == "coordinates" and not self._has_chart else each.role
            if not (is_other and each.word in _TRIPS):
                roles.setdefault((role, is_other), {}).setdefault(each.word, each)
        for by_word in roles.values():
            _warn_if_unlike(by_word.pop("", None), list(by_word.values()))


def _warn_if_unlike(bare: Statement | None, stated: list[Statement]) -> None:
    for each in stated:
        first = stated[0]
        if each is not first and each.role != "money":
            warn(
                f"{first.place}, and {each.place}: {shown(first.text)} and {shown(each.text)} are "
                "taken as the same unit, since no factor between them is known."
            )
        elif bare and not each.is_plain:
            taken = "plain money" if each.role == "money" else "the same"
            warn(
                f"{bare.place}: states no unit, while {each.place} has {shown(each.text)}. "
                f"It is taken as {taken}."
            )


def _roles(unit: Unit, kind: Kind) -> Iterator[tuple[str, str, bool]]:
    """The role, the word and the plainness of each part of a unit."""
    dimension, (above, below) = kind.dimension, _QUANTITIES[kind.dimension]
    word = unit.of.kind if unit.of else unit.thing
    is_understood = unit.quantity is not None
    if dimension is Dimension.QUANTITY:
        yield "amount", "piece" if word == "unit" else word, is_understood
        periods = [each.name for each in unit.per if each.kind == "time"]
        for period in (*periods, *sorted(set(unit.per_things) - WHOLES - COUNTS)):
            yield "period", period, True
        return
    if dimension is Dimension.LENGTH:
        yield "coordinates" if kind.is_coordinate else "distance", word, is_understood
    elif above[:1] == ("money",):
        is_scaled = unit.factor >= 1000
        yield "money", "scaled" if is_scaled else unit.text and "plain", not is_scaled
    elif above and not is_speed(unit, kind):
        yield above[0], word, is_understood
    divisors = [each.kind for each in unit.per]
    distance = next((each for each in _DISTANCES if each in divisors), None)
    if dimension is Dimension.MONEY_PER_LENGTH and distance:
        divisors.remove(distance)
        yield "distance", distance, True
    amounts = [word] if is_speed(unit, kind) else [*divisors, *unit.per_things]
    is_per_amount = bool(below) or kind.sets_distance
    for amount in amounts if is_per_amount and fits(unit, kind) else ():
        if amount not in ("", "time", "unit", *(WHOLES - COUNTS)):  # '€/unit' is for any amount
            yield "amount", amount, True


def _are_same(one: Measure, other: Measure) -> bool:
    return one.name == other.name or {one.name, other.name} in _SAME_SIGN


def _both(place: str, measure: Measure, origin: str, main: Measure) -> str:
    return (
        f"{place} has the {measure.quantity} unit {measure.name!r}, but {origin} has {main.name!r}"
    )
