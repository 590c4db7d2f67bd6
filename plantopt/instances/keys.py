"""The record that declares a key, once.

Each problem's `keys.py` lists the records of its keys. From them come the checks on a value
(`reader.py`), the JSON form and the fingerprint, matching by name (`matching.py`), the features,
the plain sheets, and the tables of keys in the manual.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any

from plantopt.instances import fields
from plantopt.instances.axes import SETTING, Absent, Form, Items, Leaf, Setting

TEXT, NAME, FLAG = Setting(fields.text), Setting(fields.name), Setting(fields.flag)

# What people type in a sheet for a pair that is impossible.
IMPOSSIBLE = dict.fromkeys(
    ["inf", "infinity", "\u221e", "n/a", "na", "none", "no", "x", "-", "\u2013", "\u2014"], math.inf
)


class Dimension(Enum):
    """The physical dimension of a key's numbers."""

    NONE = "a pure number"
    QUANTITY = "an amount of product"
    MONEY = "a cost"
    TIME = "a duration"
    MOMENT = "a point in time"
    LENGTH = "a length"
    AREA = "an area"
    ANGLE = "an angle"
    MONEY_PER_UNIT = "a cost for a unit of product"
    MONEY_PER_TIME = "a cost for a unit of time"
    MONEY_PER_LENGTH = "a cost for a unit of distance"
    TIME_PER_UNIT = "a duration for a unit of product"


class Written(Enum):
    """When a key appears in the JSON form, and so counts in the fingerprint and as a feature."""

    UNLESS_DEFAULT = "if some entry differs from the default"
    IF_GIVEN = "if it was given, even with the default's value"
    ALWAYS = "even if it was not given"


@dataclass(frozen=True)
class InSheets:
    """How a key is spelled in a workbook, and what its cells may hold.

    Where it stands follows from its form: a single value is a setting, a value for each name is a
    column on the list of those names, and any other array, rows or a network have a sheet of their
    own. An item's key, such as a machine's, has the list of those items as its first axis.

    Spellings are given as `first|other|other`. Files are written with the first.

    Attributes:
        heading: That of its setting, its column, a list's names, or a long table's numbers. By
            default it is the key's name. Several numbers, as of a rectangle, have one each. In
            rows, the columns of names are headed like their lists, so only the numbers need one.
        sheet: The name of its own sheet. By default it is the key's name.
        axes: In a chart, the heading of an axis that is not headed like its list. It is given by
            the list's key, or by "from" and "to".
        optional: The lists that a chart may leave out. Its numbers then hold for all their names.
        on_list: Whether an array of two axes stands on the list of its second, with a column for
            each name of its first, such as 'lag after Cutting'.
        blank: What a blank cell means; `REQUIRED` refuses it. If this is not stated, a blank is
            null or else the default, and a column with blanks gets a note.
        words: Text that stands for a number, in lower case. A column has the first for null.
        mirrored: Whether a missing entry of a from-to chart repeats the opposite direction.
        thorough: Whether every name must appear somewhere in the chart.
        additive: Whether the rows of a long table for the same entry add up.
        main: The quantity, "time" or "length", to whose unit here all others are converted.
        any_unit: Whether a unit that is surely wrong only warns, since a release read it.
        always: Whether it is written even if the instance does not have it, to be filled in.
    """

    heading: str | tuple[str, ...] = ()
    _: KW_ONLY
    sheet: str = ""
    axes: Mapping[str, str] = field(default_factory=dict, compare=False)
    optional: tuple[str, ...] = ()
    on_list: bool = False
    blank: float | Absent | None = None
    words: Mapping[str, float] = field(default_factory=dict, compare=False)
    mirrored: bool = False
    thorough: bool = False
    additive: bool = False
    main: str | None = None
    any_unit: bool = False
    always: bool = False


@dataclass(frozen=True)
class Key:
    """One key of an instance, or of an item such as a stage.

    Attributes:
        name: As in JSON. It is also the constructor's argument and the attribute.
        form: Its axes and the kind of its entries.
        meaning: What it means, in full sentences for the manual.
        dimension: The physical dimension of its numbers.
        line: The cost line that it scales. Multiplying all the keys of a line by one number
            multiplies that line, and changes nothing else. A limit on the line is among them.
        default: The value of each entry where the key is not given. Without a default the
            attribute is then None, or empty for a list of rows or of indices.
        required: Whether it must be given.
        one_for_all: Whether one number may stand for every entry of an array.
        feature: Whether a method must declare the key in order to run on an instance that has it.
            This is false for what every instance has, for what is only shown, and for what the
            constructor turns into other keys.
        only_restricts: Whether the key only forbids solutions or adds to their costs. A bound
            need not know such a key, since `relaxation` leaves it out.
        written: When it appears in the JSON form.
        sheets: How it is spelled in a workbook; for alternative forms, one for each that has a
            place of its own. None leaves the key to its problem's module in `formats/sheets`.
    """

    name: str
    form: Form
    meaning: str
    _: KW_ONLY
    dimension: Dimension = Dimension.NONE
    line: str | None = None
    default: float | None = None
    required: bool = False
    one_for_all: bool = False
    feature: bool = True
    only_restricts: bool = False
    written: Written = Written.UNLESS_DEFAULT
    sheets: InSheets | tuple[InSheets, ...] | None = InSheets()


# What is only shown. These keys are no part of the fingerprint.
LABELS = (
    Key("name", TEXT, "A title for reports.", feature=False, sheets=InSheets(always=True)),
    Key("currency", TEXT, "Shown beside costs.", feature=False),
)


class Keys:
    """The keys of a problem or of its items, in the order of the JSON form.

    Args:
        *keys: The records.
        labels_first: Where no list of names is given, labels give the names, and the earliest key
            sets their order. These keys come before the others.
        solution: The form of each key of a solution. `either(over("periods", ...), over(...))`
            lets a solution for one period leave that axis out.
        same_lists: Given an instance's keys, the lists that are another list under a second name.
        time_unit: The unit in which durations are counted, unless a key `time_unit` says.
    """

    def __init__(
        self,
        *keys: Key,
        labels_first: Sequence[str] = (),
        solution: Mapping[str, Form] | None = None,
        same_lists: Callable[[Mapping[str, Any]], Mapping[str, str]] = lambda _: {},
        time_unit: str = "minute",
    ) -> None:
        self._by_name = {key.name: key for key in keys}
        self._labels_first = labels_first
        self.solution = solution or {}
        self.same_lists = same_lists
        self.time_unit = time_unit

    def __iter__(self) -> Iterator[Key]:
        return iter(self._by_name.values())

    def __getitem__(self, name: str) -> Key:
        return self._by_name[name]

    @cached_property
    def forms(self) -> dict[str, Form]:
        """The forms by which data are matched with names, those of `labels_first` first."""
        order = dict.fromkeys([*self._labels_first, *self._by_name])
        return {name: _matching_form(self[name]) for name in order}

    def of_items(self, name: str) -> "Keys":
        """The keys of each object in a list such as `stages`."""
        form = self[name].form
        assert isinstance(form, Items) and isinstance(form.keys, Keys)
        return form.keys

    def at(self, path: str) -> Key:
        """The key with a path such as "due", or "stages.setup" for that of an item."""
        name, _, rest = path.partition(".")
        return self.of_items(name).at(rest) if rest else self[name]

    def by_line(self) -> dict[str, list[str]]:
        """The names of the keys that scale each cost line, those of its items included."""
        found: dict[str, list[str]] = {}
        for key in self:
            if isinstance(key.form, Items):
                for line, names in self.of_items(key.name).by_line().items():
                    found.setdefault(line, []).extend(names)
            elif key.line:
                found.setdefault(key.line, []).append(key.name)
        return found

    def without(self, values: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
        """A JSON form without some keys, be they its own or those of its items."""
        kept = {name: value for name, value in values.items() if name not in names}
        for name, value in kept.items():
            if isinstance(self[name].form, Items):
                kept[name] = [self.of_items(name).without(item, names) for item in value]
        return kept

    @cached_property
    def restricting(self) -> frozenset[str]:
        """The keys that only restrict, those of its items included."""
        of_items = (self.of_items(key.name) for key in self if isinstance(key.form, Items))
        own = frozenset(key.name for key in self if key.only_restricts)
        return own.union(*(keys.restricting for keys in of_items))

    def features(self, values: Mapping[str, Any]) -> set[str]:
        """The features among the keys of a JSON form, those of its items included."""
        found = {name for name in values if self[name].feature}
        for name, value in values.items():
            if isinstance(self[name].form, Items):
                found.update(*map(self.of_items(name).features, value))
        return found


def _matching_form(key: Key) -> Form:
    """A duration may stand for a single number only where that is a time or a travel time."""
    is_single = isinstance(key.form, Leaf)
    takes_durations = key.dimension in (Dimension.TIME, Dimension.LENGTH)
    return SETTING if is_single and not takes_durations else key.form
