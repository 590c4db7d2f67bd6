"""The forms that a key's value may have: its axes, and the kind of its entries.

A form is all that is needed to check a value, to match labelled data, to let names stand for
indices, and to carry a solution over to an instance whose lists are in another order.

A list of names is called by its key, such as "jobs". One that belongs to an item of another list
names that list in braces: "machines of {stages}" is "machines of Cutting" within the stage Cutting.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Any, Protocol, TypeAlias

from plantopt.instances import limits

NameLists = dict[str, tuple[str, ...]]


class Absent(Enum):
    """Stands in place of a default."""

    REQUIRED = "the entry may not be left out"


REQUIRED = Absent.REQUIRED


@dataclass(frozen=True)
class Number:
    """A finite number, for which a duration may stand.

    Attributes:
        signed: Whether it may be negative.
        above_zero: Whether 0 is refused.
        whole: Whether it must be a whole number.
        null: What None stands for, such as infinity for "no limit". By default None is refused.
    """

    signed: bool = False
    above_zero: bool = False
    whole: bool = False
    null: float | None = None


@dataclass(frozen=True)
class Count:
    """One whole number within limits."""

    least: int = 1
    most: int = limits.ITEMS


@dataclass(frozen=True)
class Choice:
    """One of some words. The first is the default."""

    options: tuple[str, ...]


@dataclass(frozen=True)
class Setting:
    """Any other value that refers to no list. `check(value, place)` gives it in checked form."""

    check: Callable[[Any, str], Any] = lambda value, _: value


NUMBER, SIGNED, SETTING = Number(), Number(signed=True), Setting()


@dataclass(frozen=True)
class Names:
    """The list of names itself."""

    names: str


@dataclass(frozen=True)
class Index:
    """An index into a list, for which a name may stand. Messages call it by `noun`."""

    names: str
    noun: str = "an index"


@dataclass(frozen=True)
class Subset:
    """Some indices into a list, in any order."""

    names: str


@dataclass(frozen=True)
class Edges:
    """A network whose places are the items of a list."""

    names: str


@dataclass(frozen=True)
class Each:
    """An entry for each name of a list.

    Attributes:
        names: The list; None for an axis without names.
        entry: The form of each entry.
        absent: What labelled data mean by leaving an entry out.
        length: The number of entries along an axis without names; None for any.
    """

    names: str | None
    entry: Form
    absent: float | Absent | None = REQUIRED
    length: int | None = None


@dataclass(frozen=True)
class Row:
    """A fixed number of entries, each with a form of its own."""

    entries: tuple[Form, ...]


@dataclass(frozen=True)
class Either:
    """Forms that differ in their number of axes."""

    forms: tuple[Form, ...]


class HasForms(Protocol):
    """The keys of an instance or of an item."""

    @property
    def forms(self) -> Mapping[str, Form]:
        """The form of each key."""


@dataclass(frozen=True)
class Items:
    """A list of objects, such as stages.

    Attributes:
        names: The list of names that their keys `name` make up; None if they make up none.
        keys: The keys of each object.
        most: The most objects that the list may hold.
        noun: What messages call one of them.
    """

    names: str | None
    keys: HasForms
    most: int = limits.PERIODS
    noun: str = "object"


Leaf: TypeAlias = Number | Count | Choice | Setting
Form: TypeAlias = Leaf | Names | Index | Subset | Edges | Each | Row | Either | Items


def over(
    *axes: str | int | None, of: Form = NUMBER, absent: float | Absent | None = REQUIRED
) -> Form:
    """An array. Each axis is a list of names, a fixed length, or None for any length."""
    for axis in reversed(axes):
        of = Each(axis, of, absent) if isinstance(axis, str) else Each(None, of, absent, axis)
    return of


def rows(*entries: Form) -> Form:
    """Any number of rows with these entries."""
    return Each(None, Row(entries))


def either(*forms: Form) -> Form:
    """Whichever of `forms` has as many axes as the value."""
    return Either(forms)


def depth_of(form: Form) -> int:
    """The number of axes."""
    if isinstance(form, Each):
        return 1 + depth_of(form.entry)
    return 1 if isinstance(form, Row | Subset) else 0


def axes_of(form: Form) -> tuple[list[Each], Form]:
    """The axes of an array, outermost first, and the form of its entries."""
    axes = []
    while isinstance(form, Each):
        axes.append(form)
        form = form.entry
    return axes, form


def names_in(keys: Mapping[str, Form], holder: object, within: Mapping[str, str]) -> NameLists:
    """The lists of names among the attributes of an instance, or of an item `within` it."""
    lists: NameLists = {}
    for key, form in keys.items():
        if isinstance(form, Names) and (names := getattr(holder, key, None)):
            lists[form.names.format_map(within)] = tuple(names)
        elif isinstance(form, Items) and form.names:
            items = getattr(holder, key)
            lists[form.names] = tuple(item.name for item in items)
            for item in items:
                lists |= names_in(form.keys.forms, item, {**within, form.names: item.name})
    return lists
