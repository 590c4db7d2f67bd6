"""The record that declares a key, once.

Each problem's `keys.py` lists the records of its keys. From them come the checks on a value
(`reader.py`), the JSON form and the fingerprint, matching by name (`matching.py`), the features,
the plain sheets, and the tables of keys in the manual.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from functools import cached_property
from typing import Any

from plantopt.instances import fields
from plantopt.instances.axes import SETTING, Form, Items, Leaf, Setting

TEXT, NAME, FLAG = Setting(fields.text), Setting(fields.name), Setting(fields.flag)


class Dimension(Enum):
    """The physical dimension of a key's numbers."""

    NONE = "a pure number"
    QUANTITY = "an amount of product"
    MONEY = "a cost"
    TIME = "a duration"
    MOMENT = "a point in time"
    LENGTH = "a length"
    AREA = "an area"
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
class Key:
    """One key of an instance, or of an item such as a stage.

    Attributes:
        name: As in JSON. It is also the constructor's argument and the attribute.
        form: Its axes and the kind of its entries.
        meaning: What it means, in full sentences for the manual.
        dimension: The physical dimension of its numbers.
        default: The value of each entry where the key is not given. Without a default the
            attribute is then None, or empty for a list of rows or of indices.
        required: Whether it must be given.
        one_for_all: Whether one number may stand for every entry of an array.
        feature: Whether a method must declare the key in order to run on an instance that has it.
            This is false for what every instance has, for what is only shown, and for what the
            constructor turns into other keys.
        written: When it appears in the JSON form.
    """

    name: str
    form: Form
    meaning: str
    _: KW_ONLY
    dimension: Dimension = Dimension.NONE
    default: float | None = None
    required: bool = False
    one_for_all: bool = False
    feature: bool = True
    written: Written = Written.UNLESS_DEFAULT


# What is only shown. These keys are no part of the fingerprint.
LABELS = (
    Key("name", TEXT, "A title for reports.", feature=False),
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

    def without(self, values: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
        """A JSON form without some keys, be they its own or those of its items."""
        kept = {name: value for name, value in values.items() if name not in names}
        for name, value in kept.items():
            if isinstance(self[name].form, Items):
                kept[name] = [self.of_items(name).without(item, names) for item in value]
        return kept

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
