"""What a sheet is called, which columns it has, and which keys they feed.

`places.py` makes these forms from the keys' records. Only odd sheets and columns are stated so.
A heading is written `first|other|other`: the first is the one that files are written with.
"""

import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any

from plantopt.instances.keys import Dimension

# The words that may follow a noun above its names, as in 'Job ID'.
LABELS = ("name", "id", "no", "number", "code", "nr", "#")


def first(heading: str) -> str:
    """The main spelling of a heading."""
    return heading.partition("|")[0]


@dataclass(frozen=True)
class Kind:
    """What a column of numbers holds.

    Attributes:
        dimension: That of its key, which decides how a unit is converted and which are refused.
        words: Text that stands for a number, in lower case.
        key: The path of its key. Without one, its unit is not checked.
        any_unit: As in `InSheets`.
        sets_distance: Whether it is on the sheet of distances, which may be times or costs too.
        is_coordinate: Whether it holds coordinates.
    """

    dimension: Dimension = Dimension.NONE
    words: Mapping[str, float] = field(default_factory=dict)
    _: KW_ONLY
    key: str = ""
    any_unit: bool = False
    sets_distance: bool = False
    is_coordinate: bool = False

    @property
    def is_money(self) -> bool:
        """Whether it holds costs, be they whole or for a unit of something."""
        return self.dimension.name.startswith("MONEY")

    @property
    def is_rate(self) -> bool:
        """Whether it holds costs for a unit of time."""
        return self.dimension is Dimension.MONEY_PER_TIME

    @property
    def is_time(self) -> bool:
        """Whether it holds times, which may also be typed as h:mm."""
        return self.dimension in (Dimension.TIME, Dimension.MOMENT, Dimension.TIME_PER_UNIT)

    @property
    def is_date(self) -> bool:
        """Whether it holds moments, which may also be typed as dates."""
        return self.dimension is Dimension.MOMENT


NUMBER = Kind()


@dataclass(frozen=True)
class Form:
    """A plain table, or some columns of one.

    Attributes:
        name: The sheet's name.
        texts: The headings of its columns of text.
        numbers: The headings of its columns of numbers.
        required: The columns that must be there.
        key: The path of the key that it feeds, such as "stages.shifts".
        column_keys: By main heading, the key of each column that feeds another.
        aliases: Other names for the sheet.
        kinds: By main heading, the kind of each column of numbers. By default it is its key's.
        main: The quantity, 'time' or 'length', whose main unit this sheet sets.
        series: Groups of any number of columns, such as 'Op 10', 'Op 20'...: by the group's name, a
            regular expression for its headings, whose first group is the words that they share.
            It holds numbers if `numbers` has that name.
        nouns: The kind of name in a column or a series, where the heading is not that noun.
        lenient: The headings that other columns may resemble. Such a column gives a warning and no
            refusal, and of two spellings the earlier one holds.
    """

    name: str
    texts: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()
    required: tuple[str, ...] = ()
    _: KW_ONLY
    key: str = ""
    column_keys: Mapping[str, str] = field(default_factory=dict, compare=False)
    aliases: tuple[str, ...] = ()
    kinds: Mapping[str, Kind] = field(default_factory=dict, compare=False)
    main: str | None = None
    series: Mapping[str, str] = field(default_factory=dict, compare=False)
    nouns: Mapping[str, str] = field(default_factory=dict, compare=False)
    lenient: tuple[str, ...] = ()

    def kind(self, heading: str) -> Kind:
        """The kind of a column of numbers."""
        return self.kinds.get(heading, NUMBER)

    def knows(self, heading: str) -> bool:
        """Whether a heading, as `spelling.heading` gives it, is one of its own or in a series."""
        return heading in self.spellings or self.series_of(heading) is not None

    def series_of(self, heading: str) -> str | None:
        """The series that a heading belongs to."""
        fitting = (name for name, pattern in self.series.items() if re.fullmatch(pattern, heading))
        return next(fitting, None)

    def key_of(self, heading: str) -> str:
        """The path of the key that a column feeds."""
        return self.column_keys.get(heading, self.key)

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

    @cached_property
    def number_headings(self) -> list[str]:
        """The main spelling of each heading of numbers."""
        return [first(each) for each in self.numbers]

    @cached_property
    def spellings(self) -> dict[str, str]:
        """The main spelling of every accepted heading."""
        headings = self.texts + self.numbers
        return {word: first(each) for each in headings for word in each.split("|")}


def listing(name: str, noun: str, **more: Any) -> Form:
    """The sheet that lists the names of one kind, whose `noun` may have several spellings."""
    spellings = [noun, name, "name", *(f"{n} {each}" for each in LABELS for n in noun.split("|"))]
    return Form(name, ("|".join(spellings),), (), (first(noun),), **more)


@dataclass(frozen=True)
class Axis:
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


def from_to(noun: str) -> tuple[Axis, Axis]:
    """The two axes of a from-to chart."""
    return Axis(f"from|from {noun}|origin|{noun}", noun), Axis(f"to|to {noun}|destination", noun)


@dataclass(frozen=True)
class Array(Form):
    """A number for each combination of `axes`, as a long table or with one axis across the top.

    `blank` is what a missing entry means; None refuses it. The rest is as in `InSheets`.
    """

    axes: tuple[Axis, ...] = ()
    blank: float | None = None
    mirrored: bool = False
    thorough: bool = False
    additive: bool = False

    @property
    def value_heading(self) -> str:
        """The heading of the values in a long table."""
        return first(self.numbers[0])

    @property
    def needed(self) -> list[Axis]:
        """The axes that may not be left out."""
        return [axis for axis in self.axes if not axis.optional]

    @property
    def square(self) -> bool:
        """Whether the last two axes are from and to."""
        return self.axes[-1].title == "to"


def array(name: str, axes: tuple[Axis, ...], *values: str, **more: Any) -> Array:
    """The form of an array whose long table has the columns `values`."""
    parents = tuple(axis.parent for axis in axes if axis.parent)
    texts = (*parents, *(axis.heading for axis in axes))
    return Array(name, texts, (f"{values[0]}|value", *values[1:]), axes=axes, **more)


SETTINGS = Form(
    "settings", ("setting|key|parameter", "value", "unit|units"), (), ("setting", "value")
)
