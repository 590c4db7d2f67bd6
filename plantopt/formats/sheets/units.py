"""Units as people type them: in headings, titles, cells and number formats.

A general library such as Pint does not serve here. It reads 'pcs/h' as parsecs per hour and 'k€'
as Boltzmann's constant, and does not know currencies or things that are counted.
"""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple

from plantopt.formats.sheets.grid import Cell, Formatted


class Measure(NamedTuple):
    """A unit of one quantity. `size` is in seconds, metres or kilograms; an area has `power` 2."""

    quantity: str
    name: str
    size: Fraction = Fraction(1)
    power: int = 1

    @property
    def kind(self) -> str:
        """Its quantity, where an area is told from a length."""
        return "area" if self.power == 2 else self.quantity


class Unit(NamedTuple):
    """A unit as it was typed: `factor` times the measure `of`, divided by each measure `per`.

    Words that are no measures are kept as `thing` above the line, and as `per_things` below it.
    They may be counted things, as in 'pallets/yr' and '€/case', or not be understood at all.
    """

    text: str
    factor: Fraction = Fraction(1)
    of: Measure | None = None
    per: tuple[Measure, ...] = ()
    thing: str = ""
    per_things: tuple[str, ...] = ()

    @property
    def quantity(self) -> str | None:
        """What stands above the line, such as "time" or "count", if that is understood."""
        return self.of.kind if self.of else "count" if self.thing in COUNTS else None

    @property
    def is_known(self) -> bool:
        """Whether any part of the text was understood."""
        is_per_count = not COUNTS.isdisjoint(self.per_things)
        return self.factor != 1 or self.quantity is not None or bool(self.per) or is_per_count

    @property
    def is_understood(self) -> bool:
        """Whether the whole text was understood."""
        things = {self.thing or "piece", *self.per_things}
        return self.is_known and things <= COUNTS | WHOLES and not (self.of and self.thing)

    def covers(self, other: "Unit") -> bool:
        """Whether this says all that the other does, as '€/yr' does beside '€'."""
        silent = Unit("")
        parts = zip(self[1:], other[1:], silent[1:], strict=True)
        return all(theirs in (ours, nothing) for ours, theirs, nothing in parts)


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
CLOCK = Unit("h:mm", of=MEASURES["minute"])
MINUTES_AND_SECONDS = Unit("mm:ss", of=MEASURES["minute"])
COUNTS = {
    *("piece", "unit", "pallet", "case", "box", "carton", "crate", "container", "bin", "parcel"),
    *("roll", "sheet", "drum", "bag", "truck", "trip", "load", "delivery", "order", "batch", "lot"),
}
# What a cost or a time is given for in any case, as in 'min/order' and '€/machine'.
WHOLES = {
    *("job", "order", "batch", "lot", "operation", "setup", "changeover", "period", "move"),
    *("machine", "site", "facility", "department", "customer", "delivery", "trip", "load"),
}
_SYNONYMS = {
    **dict.fromkeys(["pc", "part", "item", "ea", "each", "stk"], "piece"),
    "boxe": "box",
    "batche": "batch",
    "deliverie": "delivery",
    "plt": "pallet",
    "pal": "pallet",
}
_SPELLED_OUT = {
    r"\b(annual(ly)?|yearly|p\.a\b\.?)": "/year",
    r"\b(quarter|month|week|hour)ly\b": r"/\1",
    r"\bdaily\b": "/day",
    r"\btkm\b": "t km",
    r"\bk(t|units?|pcs?|pallets?)\b": r"k \1",
    r"(?<=\d)[,' ](?=000\b)|^[x×] ?(?=1)": "",
}
_FACTORS = {
    **dict.fromkeys(["%", "percent", "pct", "cent", "cents"], Fraction(1, 100)),
    **dict.fromkeys(["k", "000", "000s", "1000", "1000s", "thousand", "thousands"], Fraction(1000)),
    **dict.fromkeys(["mn", "mio", "million", "millions"], Fraction(10**6)),
    **dict.fromkeys(["bn", "billion", "billions"], Fraction(10**9)),
}
_MONEY_FACTORS = _FACTORS | {"m": _FACTORS["million"], "t": _FACTORS["k"]}
_CURRENCY = re.compile(
    r"[$€£¥₹₺₽﷼]|(?:(?<![a-z])|(?<=\b[kmt]))(?:euros?|dollars?|eur|usd|gbp|chf|jpy|cny|inr|irr|cad"
    r"|aud|sek|nok|dkk|pln|czk|brl|huf|ron|try|rub|zar|mxn|nzd|sgd|krw|thb|idr|aed)(?![a-z])"
)
_FRACTION_BAR = re.compile(r"/|\bper\b")
_DIGITS_OF_A_UNIT = re.compile(r"(?<=[a-z])\^?2\b|(?<!\d)000(?!\d)", re.I)  # as in m2 and €000
_FROM_START = re.compile(
    r"(.+?),? (?:from|after|since) (?:the )?(?:now|today|start|(?:time |t ?=? ?)?(?:0|zero))", re.I
)
_SCALE = re.compile(r"\d|^(half|double|tens?|hundreds?|dozens?|of)$|ths?$")  # as in 'tenths of h'
# Words that may stand in brackets and say nothing of the unit.
_REMARK = re.compile(
    r"optional|required|approx|estimated?|planned|promised|latest|earliest|forecast|today|current"
    r"|total|net|max|average|avg|one|off|road|number|count|ratio|fraction|us|(19|20)\d\d|late|early"
)
_CODES = {"€": "eur", "euro": "eur", "$": "usd", "dollar": "usd", "£": "gbp", "₹": "inr"}
_IN_TITLE = re.compile(
    r"[(\[]([^()\[\]]++)[)\]]|\bin ([^,;()]+?)(?=[,;()]| ?\.?$|\. | (?:and|for|at|from|unless|by) )"
)
_DEGREES = re.compile(
    r"([nsew-]?) ?(\d+(?:[.,]\d+)?) ?°? ?(?:(\d+(?:[.,]\d+)?)['\u2032\u2019] ?)?"
    r'(?:(\d+(?:[.,]\d+)?)(?:["\u2033\u201d]|\'\') ?)?([nsew]?)'
)
_SHORT = re.compile("[a-z]|in", re.I)
_MOST_WORDS = 4  # of a unit without brackets


@functools.lru_cache(maxsize=1024)
def parse(text: str, *, is_money: bool = False) -> Unit:
    """The unit in text such as 'min', 'k€' or '€ per km'. With `is_money`, 'M' is a million."""
    text = unicodedata.normalize("NFKC", text[:60]).strip("()[] ").removeprefix("in ")
    if re.fullmatch(r"\[?h+\]?:mm(:ss)?", text, re.I):
        return CLOCK
    if re.fullmatch(r"\[?m(m|in)?\]?:s(s|ec)", text, re.I):
        return MINUTES_AND_SECONDS
    plain = text.casefold()
    for pattern, spelled in _SPELLED_OUT.items():
        plain = re.sub(pattern, spelled, plain)
    top, *below = _FRACTION_BAR.split(plain)
    factor, measure, thing = _numerator(top.strip())
    if is_money and re.match(r"M\b", text):
        factor, measure = _FACTORS["million"], None
    per, things = [], []
    for part in below:
        count, rest = re.findall(r"([1-9][0-9]*)?\s*(.*)", part.strip())[0]
        factor /= int(count or 1)
        for word in [rest] if _measure(rest) else _words(rest):  # as in 'pallet-mile'
            if each := _measure(word):
                per.append(each)
            elif word in _FACTORS:
                factor /= _FACTORS[word]
            elif word not in ("and", "distance"):
                things.append(_thing(word))
    return Unit(text, factor, measure, tuple(per), thing, tuple(things))


def in_heading(cell: Cell) -> Unit | None:
    """The unit in the brackets at the end of a heading, known or not."""
    if isinstance(cell, str) and cell.rstrip(":.? ").endswith(" %"):
        return parse("%")
    text = unicodedata.normalize("NFKC", cell[-80:]) if isinstance(cell, str) else ""
    found = re.search(r"[(\[]([^()\[\]]++)[)\]][:.? ]*$", text)
    if not found:
        return None
    return parse(found[1], is_money=bool(re.search("cost|budget|rent", str(cell), re.I)))


def at_end(text: str, is_known: Callable[[str], bool]) -> Iterator[tuple[str, Unit]]:
    """Each way to take text such as 'due_h' or 'Cost per km' as known words and a unit."""
    text = text[:200].replace("_", " ").rstrip(":.? ")
    gaps = list(re.finditer(r"[\s,]+|(?=/)", text))[-_MOST_WORDS - 1 :]
    for words, rest in ((text[: gap.start()], text[gap.end() :]) for gap in gaps):
        if words and is_known(words) and (unit := parse(rest)).is_understood:
            yield words, unit


def among_words(text: str) -> Unit | None:
    """The longest unit anywhere in a heading, such as 'Hrs/Yr' in 'Avail Hrs/Yr'."""
    words = text[:200].replace("_", " ").split()
    for length in range(min(len(words), _MOST_WORDS), 0, -1):
        for start in range(len(words) - length + 1):
            phrase = " ".join(words[start : start + length])
            is_word = phrase.casefold() == "in" or (
                phrase.casefold() == "min" and words[start + 1 :]
            )
            if not is_word and (unit := parse(phrase)).is_understood:
                return unit
    return None


def in_title(text: str) -> list[Unit]:
    """The known units in text such as 'Rents (k€)', 'Times in minutes' or 'Distances, km'."""
    text = unicodedata.normalize("NFKC", text[:400])
    is_money = bool(re.search("cost|budget|rent", text, re.I))
    found = [
        unit
        for brackets, phrase in _IN_TITLE.findall(text)
        for unit in [parse(brackets or phrase, is_money=is_money)]
        if (unit.is_known if brackets else unit.is_understood)
    ]
    last = next((unit for _, unit in at_end(f"x {text}", bool)), None)
    return found or ([last] if last and _is_surely_unit(last) else [])


def _is_surely_unit(unit: Unit) -> bool:
    """At a title's end, a letter or a week is more likely part of a name: 'Hall M', 'This week'."""
    if unit.of is None:
        return any(each.quantity == "length" for each in unit.per)
    return unit.of.size < MEASURES["day"].size and not _SHORT.fullmatch(unit.text)


def in_format(cell: Formatted) -> Unit:
    """The unit that a number format shows. A 'k' only undoes a format that divides by 1,000."""
    unit = parse(cell.text)
    if cell.scale == 1:
        return unit
    return unit._replace(factor=Fraction(1), of=None if unit.text in ("M", "m") else unit.of)


def degrees(text: str) -> float | None:
    """The angle in text such as '48.86° N' or "2°21' W". South and west are negative."""
    found = _DEGREES.fullmatch(text[:40].casefold().replace("º", "°"))
    if not found or (found[1] and found[5]):
        return None
    parts = (float((each or "0").replace(",", ".")) for each in found.groups()[1:4])
    angle = sum(part / 60**power for power, part in enumerate(parts))
    return -angle if found[1] + found[5] in ("-", "s", "w") else angle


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
    if measures := measures_in(text):
        return measures != {main} or any(word in _FACTORS or _SCALE.search(word) for word in words)
    return len(words) == 1


def measures_in(text: str) -> set[Measure]:
    """The measures among the words of a text."""
    return set(filter(None, map(_measure, text.casefold().split())))


def _has_second_number(unit: str) -> bool:
    """Whether the text after a number goes on as in '1 h 30 min', '5 - 8 €' or '11/1/27'."""
    top, *below = _FRACTION_BAR.split(unit)
    if re.search(r"\d\s*[a-z]|:", unit):
        return True
    if not top and len(below) > 1 and any(part.strip().isdigit() for part in below):
        return True
    return bool(re.search(r"\d", _DIGITS_OF_A_UNIT.sub("", top)))


def _words(text: str) -> list[str]:
    """The words of a unit, without its remarks."""
    words = re.split(r"[-\s*·×]+", re.sub("['\u2019,.]", "", text))
    return [word for word in words if word and not _REMARK.fullmatch(word)]


def _thing(word: str) -> str:
    """A word that is no measure, in the singular and in its usual spelling."""
    singular = word.removesuffix("s")
    return _SYNONYMS.get(singular, singular)


def _measure(word: str) -> Measure | None:
    word = word.strip(". ")
    if area := re.fullmatch(r"(?:sq\.?|square) ?(\w+)|([a-z]+)\^?2", word):
        side = _measure(area[1] or area[2])
        return side._replace(power=2) if side and side.quantity == "length" else None
    return MEASURES.get(word) or MEASURES.get(word.removesuffix("s"))


def _numerator(text: str) -> tuple[Fraction, Measure | None, str]:
    """The factor, the measure and the other words above the line."""
    if measure := _measure(text):
        return Fraction(1), measure, ""
    factors = _FACTORS
    if currency := _CURRENCY.search(text):
        name = currency[0].removesuffix("s")
        measure = Measure("money", _CODES.get(name, name).upper())
        text, factors = text.replace(currency[0], " "), _MONEY_FACTORS
    words, factor = _words(text), Fraction(1)
    if scale := next((word for word in words if word in factors), None):
        factor, words = factors[scale], [word for word in words if word not in (scale, "of")]
    if measure is None and (measure := _measure(" ".join(words))):  # as in '1000 km'
        words = []
    return factor, measure, " ".join(map(_thing, words))
