"""What a sheet is called and which columns it has. Each problem lists its forms.

A heading is written `first|other|other`: the first is the one that files are written with.
"""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

# Marks for a pair that is impossible, as the `words` of a `Kind`.
UNREACHABLE = dict.fromkeys(
    ["inf", "infinity", "\u221e", "n/a", "na", "none", "no", "x", "-", "\u2013", "\u2014"], math.inf
)


def first(heading: str) -> str:
    """The main spelling of a heading."""
    return heading.partition("|")[0]


@dataclass(frozen=True)
class Kind:
    """What a column of numbers may also hold, and how its unit is converted.

    Attributes:
        is_time: It holds times, also as h:mm.
        is_per_piece: Its times are for one piece, and not for a whole job.
        is_date: It holds moments, also as dates, which count from `Units.start`.
        is_rate: It is an amount for each unit of time, such as a cost for each hour late.
        is_distance: It is compared with the distances.
        is_per_distance: It is multiplied by the distances.
        is_lump_sum: It is a cost that is paid whole, and not for each unit of something.
        words: Text that stands for a number, in lower case.
        date_advice: What to do about a date while there is no start.
    """

    is_time: bool = False
    is_per_piece: bool = False
    is_date: bool = False
    is_rate: bool = False
    is_distance: bool = False
    is_per_distance: bool = False
    is_lump_sum: bool = False
    words: Mapping[str, float] = field(default_factory=dict)
    date_advice: str = ""


NUMBER, RATE = Kind(), Kind(is_rate=True)
DURATION = Kind(is_time=True)
LENGTH, PER_LENGTH = Kind(is_distance=True), Kind(is_per_distance=True)
LUMP_SUM = Kind(is_lump_sum=True)


def moment(date_advice: str) -> Kind:
    """The kind of a point in time, such as a due date."""
    return Kind(is_time=True, is_date=True, date_advice=date_advice)


@dataclass(frozen=True)
class Form:
    """A plain table.

    Attributes:
        name: The sheet's name.
        texts: The headings of its columns of text.
        numbers: The headings of its columns of numbers.
        required: The columns that must be there.
        aliases: Other names for the sheet.
        kinds: The kind of each column that holds more than plain numbers, by its main heading.
        main: The quantity, 'time' or 'length', whose main unit this sheet sets.
        doubtful: Words that may mean one of its columns, so that a column with one is not skipped.
        series: Groups of any number of columns, such as 'Op 10', 'Op 20'...: by the group's name, a
            regular expression for its headings. It holds numbers if `numbers` has that name.
        nouns: The kind of name in a column or a series, where the heading is not that noun.
    """

    name: str
    texts: tuple[str, ...]
    numbers: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    kinds: Mapping[str, Kind] = field(default_factory=dict, compare=False)
    main: str | None = None
    doubtful: tuple[str, ...] = ()
    series: Mapping[str, str] = field(default_factory=dict, compare=False)
    nouns: Mapping[str, str] = field(default_factory=dict, compare=False)

    def kind(self, heading: str) -> Kind:
        """The kind of a column of numbers."""
        return self.kinds.get(heading, NUMBER)

    @property
    def is_list(self) -> bool:
        """Whether the sheet lists the names of one kind."""
        return len(self.required) == 1

    @property
    def noun(self) -> str:
        """The kind of name that a list holds, which heads its column of names."""
        return self.required[0]

    @property
    def headings(self) -> list[str]:
        """The main spelling of each heading."""
        return list(dict.fromkeys(self.spellings.values()))

    @property
    def number_headings(self) -> list[str]:
        """The main spelling of each heading of numbers."""
        return [first(each) for each in self.numbers]

    @property
    def spellings(self) -> dict[str, str]:
        """The main spelling of every accepted heading."""
        headings = self.texts + self.numbers
        return {word: first(each) for each in headings for word in each.split("|")}


def listing(name: str, noun: str, *numbers: str, texts: tuple[str, ...] = (), **more: Any) -> Form:
    """The sheet that lists the names of one kind, with what is known of each.

    `noun` may have several spellings. `more` holds further attributes of the form.
    """
    labels = ("name", "id", "no", "number", "code")
    spellings = [noun, name, "name", *(f"{n} {each}" for each in labels for n in noun.split("|"))]
    return Form(name, ("|".join(spellings), *texts), numbers, (first(noun),), **more)


@dataclass(frozen=True)
class Key:
    """An axis of an array: its heading, and the kind of name along it.

    Names that repeat from one `parent` to the next, as machines may from stage to stage, are
    told apart by a column for the parent.
    """

    heading: str
    noun: str
    optional: bool = False
    parent: str | None = None

    @property
    def title(self) -> str:
        """The main spelling of the heading."""
        return first(self.heading)


def key(noun: str, *, optional: bool = False, parent: str | None = None) -> Key:
    """An axis headed by its own noun, which may have several spellings."""
    return Key(noun, first(noun), optional, parent)


def from_to(noun: str) -> tuple[Key, Key]:
    """The two axes of a from-to chart."""
    return Key(f"from|from {noun}|origin|{noun}", noun), Key(f"to|to {noun}|destination", noun)


@dataclass(frozen=True)
class Array(Form):
    """A number for each combination of `keys`, as a long table or with one key across the top."""

    keys: tuple[Key, ...] = ()
    blank: float | None = None  # what a missing entry means; None refuses it
    mirrored: bool = False  # a missing entry repeats the opposite direction
    thorough: bool = False  # every name must appear somewhere
    additive: bool = False  # rows of a long table for the same entry add up

    @property
    def value_heading(self) -> str:
        """The heading of the values in a long table."""
        return first(self.numbers[0])

    @property
    def square(self) -> bool:
        """Whether the last two axes are from and to."""
        return self.keys[-1].title == "to"


def array(
    name: str,
    keys: tuple[Key, ...],
    *values: str,
    blank: float | None = None,
    mirrored: bool = False,
    thorough: bool = False,
    kind: Kind = NUMBER,
    **more: Any,
) -> Array:
    """The form of an array whose long table has the columns `values`, the first of `kind`."""
    parents = tuple(each.parent for each in keys if each.parent)
    texts = (*parents, *(each.heading for each in keys))
    values = (f"{values[0]}|value", *values[1:])
    kinds = {first(values[0]): kind}
    return Array(name, texts, values, (), keys, blank, mirrored, thorough, kinds=kinds, **more)


SETTINGS = Form(
    "settings", ("setting|key|parameter", "value", "unit|units"), (), ("setting", "value")
)
JUNCTIONS = listing("junctions", "junction")
