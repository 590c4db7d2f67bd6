"""Units in headings and cells, and their conversion to one main unit for each quantity.

The main unit of time is that of the processing times, that of length is that of the distances,
and money is counted in the plain currency. For any other quantity it is the first that is stated.
"""

import datetime
import re
import unicodedata
from fractions import Fraction
from typing import NamedTuple

from plantopt.errors import InputError, shown
from plantopt.formats.sheets.grid import Cell
from plantopt.instances.notes import note


class Measure(NamedTuple):
    """A unit of one quantity. `size` is in seconds, metres or kilograms; an area has `power` 2."""

    quantity: str
    name: str
    size: Fraction = Fraction(1)
    power: int = 1


class Unit(NamedTuple):
    """A unit as it was typed: `factor` times the measure `of`, divided by each measure `per`."""

    text: str
    factor: Fraction = Fraction(1)
    of: Measure | None = None
    per: tuple[Measure, ...] = ()

    @property
    def is_known(self) -> bool:
        """Whether any part of the text was understood."""
        return self.factor != 1 or self.of is not None or bool(self.per)


_SIZES = {
    "time": {
        "second s sec": "1",
        "minute min": "60",
        "hour h hr": "3600",
        "day d": "86400",
        "week wk": "604800",
        "month mo": "2629800",
        "quarter": "7889400",
        "year yr annum": "31557600",
    },
    "length": {
        "mm millimetre millimeter": "0.001",
        "cm centimetre centimeter": "0.01",
        "m metre meter": "1",
        "km kilometre kilometer": "1000",
        "inch in inches": "0.0254",
        "ft foot feet": "0.3048",
        "yd yard": "0.9144",
        "mile mi": "1609.344",
    },
    "mass": {"g gram": "0.001", "kg kilogram": "1", "t tonne": "1000", "lb pound": "0.45359237"},
}
MEASURES = {
    word: Measure(quantity, words.split()[0], Fraction(size))
    for quantity, sizes in _SIZES.items()
    for words, size in sizes.items()
    for word in words.split()
}
MEASURES["ms"] = Measure("time", "millisecond", Fraction(1, 1000))
ASK_FOR_START = (
    "the setting 'start' is missing: on a sheet 'settings', with the columns setting and value, "
    "give the date and time at which the plan starts"
)
CLOCK = Unit("h:mm", of=MEASURES["minute"])
_FACTORS = {
    **dict.fromkeys(["%", "percent", "pct", "cent", "cents"], Fraction(1, 100)),
    **dict.fromkeys(["k", "000", "000s", "1000", "1000s", "thousand", "thousands"], Fraction(1000)),
    **dict.fromkeys(["mn", "mio", "million", "millions"], Fraction(10**6)),
    **dict.fromkeys(["bn", "billion", "billions"], Fraction(10**9)),
}
_MONEY_FACTORS = _FACTORS | {"m": _FACTORS["million"], "t": _FACTORS["k"]}
_CURRENCY = re.compile(
    r"[$€£¥₹₺₽﷼]|euros?|dollars?|eur|usd|gbp|chf|jpy|cny|inr|irr|cad|aud|sek|nok|dkk|pln|czk|brl"
)
_FRACTION_BAR = re.compile(r"/|\bper\b")
_DIGITS_OF_A_UNIT = re.compile(r"(?<=[a-z])\^?2\b|(?<!\d)000(?!\d)", re.I)  # as in m2 and €000
_FROM_START = re.compile(
    r"(.+?),? (?:from|after|since) (?:the )?(?:now|today|start|(?:time |t ?=? ?)?(?:0|zero))", re.I
)
_SCALE = re.compile(r"\d|^(half|double|tens?|hundreds?|dozens?|of)$|ths?$")  # as in 'tenths of h'
_REMARK = re.compile(r"optional|required|approx\.?|estimated|planned|promised|latest|earliest")
_CODES = {"€": "eur", "euro": "eur", "$": "usd", "dollar": "usd", "£": "gbp", "₹": "inr"}
_OF_VARYING_LENGTH = {"month", "quarter", "year"}
_SAME_SIGN = ({"USD", "CAD"}, {"USD", "AUD"}, {"¥", "JPY"}, {"¥", "CNY"}, {"﷼", "IRR"})


def parse(text: str, *, is_money: bool = False) -> Unit:
    """The unit in text such as 'min', 'k€' or '€ per km'. With `is_money`, 'M' is a million."""
    text = unicodedata.normalize("NFKC", text[:60]).strip("()[] ").removeprefix("in ")
    if re.fullmatch(r"\[?h+\]?:mm(:ss)?", text, re.I):
        return CLOCK
    top, *below = _FRACTION_BAR.split(text.casefold())
    factor, measure = _numerator(top.strip())
    if is_money and re.match(r"M\b", text):
        factor, measure = _FACTORS["million"], None
    per: list[Measure] = []
    for part in below:
        count, word = re.findall(r"([1-9][0-9]*)?\s*(.*)", part.strip())[0]
        factor /= int(count or 1)
        words = [word] if _measure(word) else re.split(r"[-\s*·×]+", word)  # as in 'pallet-mile'
        per += filter(None, map(_measure, words))
    return Unit(text, factor, measure, tuple(per))


def in_heading(cell: Cell) -> Unit | None:
    """The unit in the brackets at the end of a heading, known or not."""
    if isinstance(cell, str) and cell.rstrip(":.? ").endswith(" %"):
        return parse("%")
    text = unicodedata.normalize("NFKC", cell[-80:]) if isinstance(cell, str) else ""
    found = re.search(r"[(\[]([^()\[\]]++)[)\]][:.? ]*$", text)
    if not found:
        return None
    return parse(found[1], is_money=bool(re.search("cost|budget|rent", str(cell), re.I)))


def split(text: str) -> tuple[str, Unit] | None:
    """The number and the known unit in a cell such as '90 min' or '€4k'."""
    found = re.fullmatch(r"([$€£¥₹]?)\s*([-+]?\d[\d.,' ]*+)(\D.*)", text[:80])
    if not found or _has_second_number(found[3]):
        return None
    unit = parse(found[1] + found[3])
    return (found[2].strip(), unit) if unit.is_known else None


def currency_in(number: str) -> Measure | None:
    """The currency whose sign stands beside a number."""
    sign = re.search(r"[$€£¥₹₺₽﷼]", number)
    return parse(sign[0]).of if sign else None


def counted_from_start(text: str) -> Unit | None:
    """The known unit in text such as 'hours from now'."""
    found = _FROM_START.fullmatch(text)
    return unit if found and (unit := parse(found[1])).of else None


def may_differ(text: str, main: Measure) -> bool:
    """Whether unknown text in brackets, such as 'shifts', may mean a unit other than `main`.

    Beside hours, 'working days' and 'half hours' do, but 'working hours' and 'optional' do not.
    """
    words = text.casefold().split()
    if measures := set(filter(None, map(_measure, words))):
        return measures != {main} or any(word in _FACTORS or _SCALE.search(word) for word in words)
    return len(words) == 1 and not _REMARK.fullmatch(words[0])


def note_if_unlike(place: str, first: Unit | None, second: Unit | None) -> None:
    """Note where two amounts that are compared count different things, as pallets and tonnes do."""
    if first is None or second is None:
        return
    ours, theirs = _counted(first), _counted(second)
    if ours and theirs and ours.isdisjoint(theirs):
        note(f"{place}: {shown(first.text)} and {shown(second.text)} are taken as the same unit.")


def _has_second_number(unit: str) -> bool:
    """Whether the text after a number goes on as in '1 h 30 min', '5 - 8 €' or '11/1/27'."""
    top, *below = _FRACTION_BAR.split(unit)
    if re.search(r"\d\s*[a-z]|:", unit):
        return True
    if not top and len(below) > 1 and any(part.strip().isdigit() for part in below):
        return True
    return bool(re.search(r"\d", _DIGITS_OF_A_UNIT.sub("", top)))


def _unread_words(unit: Unit) -> str:
    """The unknown words beside a currency, which may well be a factor, as 'Tsd' and 'lakh' are."""
    if unit.of is None or unit.of.quantity != "money":
        return ""
    top = _CURRENCY.sub(" ", _FRACTION_BAR.split(unit.text.casefold())[0])
    return " ".join(word for word in _words(top) if word not in (*_MONEY_FACTORS, "us"))


def _words(text: str) -> list[str]:
    return re.sub("['\u2019,.]", "", text).split()


def _counted(unit: Unit) -> set[str]:
    """A unit's quantity, or else its words above the line, without those for factors."""
    if unit.of:
        return {unit.of.quantity}
    words = re.findall(r"[^\W\d]+", _FRACTION_BAR.split(unit.text.casefold())[0])
    return {word.removesuffix("s") for word in words if word not in _FACTORS}


def _measure(word: str) -> Measure | None:
    word = word.strip(". ")
    if area := re.fullmatch(r"(?:sq\.?|square) ?(\w+)|([a-z]+)\^?2", word):
        side = _measure(area[1] or area[2])
        return side._replace(power=2) if side and side.quantity == "length" else None
    return MEASURES.get(word) or MEASURES.get(word.removesuffix("s"))


def _numerator(text: str) -> tuple[Fraction, Measure | None]:
    if measure := _measure(text):
        return Fraction(1), measure
    factors = _FACTORS
    if currency := _CURRENCY.search(text):
        name = currency[0].removesuffix("s")
        measure = Measure("money", _CODES.get(name, name).upper())
        text = text.replace(currency[0], " ")
        factors = _MONEY_FACTORS
    words = _words(text)
    factor = next((factors[word] for word in words if word in factors), Fraction(1))
    if measure is None and factor != 1:  # as in '1000 km'
        measure = next(filter(None, map(_measure, words[1:])), None)
    return factor, measure


class Units:
    """The main units of one instance's sheets.

    Attributes:
        start: The moment that is time 0. Until a problem's reader sets it, dates are refused.
        start_advice: What to do about a date while there is no start.
        clock: Where the main times are given as h:mm, if so. A bare number then has no clear unit.
        is_time_set: Whether a setting states the unit of every time that has none of its own.
        areas_are_amounts: Whether areas measure goods, and so do not follow the unit of length.
    """

    def __init__(self) -> None:
        self.start: datetime.datetime | None = None
        self.start_advice = ASK_FOR_START
        self.clock: str | None = None
        self.is_time_set = self.areas_are_amounts = False
        self._main: dict[str, tuple[Measure, str]] = {}
        self._unstated: dict[str, str] = {}

    def main(self, quantity: str) -> Measure | None:
        """The main unit of 'time', 'length', 'mass' or 'money', if one was stated."""
        return self._main[quantity][0] if quantity in self._main else None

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
        if unread := _unread_words(unit):
            note(f"{place}: in {shown(unit.text)}, {shown(unread)} is not known and is ignored.")
        if unit.of:
            factor *= self.ratio(unit.of, place)
        per = [
            each._replace(quantity="period") if each.quantity == "time" and not is_rate else each
            for each in unit.per
        ]
        for measure in per:
            factor /= self.ratio(measure, place)
        if factor != 1 and unit.text != "%":
            names = [each.name for m in (unit.of, *per) if m and (each := self.main(m.quantity))]
            note(
                f"{place}: converted from {shown(unit.text)} to {' per '.join(names) or 'ones'}, "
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
            note(
                f"{self._unstated[quantity]} states no unit of {quantity}; it is taken to be "
                f"{measure.name!r}, as for {place}."
            )
        main, origin = self._main.setdefault(quantity, (measure._replace(power=1), place))
        if main.name == measure.name or {main.name, measure.name} in _SAME_SIGN:
            return Fraction(1)
        both = f"{place} has the {quantity} unit {measure.name!r}, but {origin} has {main.name!r}"
        if quantity in self._unstated:
            raise InputError(f"{both}; state the unit of {self._unstated[quantity]} in brackets")
        if quantity in ("money", "period") or {main.name, measure.name} & _OF_VARYING_LENGTH:
            raise InputError(f"{both}; use one of them for both")
        return (measure.size / main.size) ** measure.power
