"""Carrying a solution over from the lists of names that it was made for to an instance's own."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

from plantopt.errors import InputError, shown
from plantopt.instances import fields
from plantopt.instances.axes import Each, Form, Index, NameLists, Row, Subset
from plantopt.instances.base import Instance
from plantopt.instances.internal import keys_of, name_lists
from plantopt.instances.labelled import form_for
from plantopt.instances.notes import note
from plantopt.instances.wording import listed


def checked_name_lists(value: Any) -> NameLists:
    """The key `names` of a result."""
    if not isinstance(value, Mapping) or not all(map(fields.is_list, value.values())):
        raise InputError(f"names is {shown(value)} but must hold lists of names")
    return {key: fields.names(names, f"names.{key}", len(names)) for key, names in value.items()}


def by_name(
    instance: Instance[Any],
    solution: Mapping[str, Any],
    names: NameLists,
    *,
    may_rename: bool = True,
) -> Any:
    """A solution's keys with `names` in place of its indices and positions.

    If it `may_rename`, a list in which names were only replaced, and none moved, is taken to be the
    instance's.
    """
    lists = name_lists(instance) | names
    for key, new in name_lists(instance).items():
        if may_rename and (renamed := _renamed(lists[key], new)):
            lists[key] = new
            note(f"The result has other names for its {key}; by position, {listed(renamed, 3)}.")
    forms = keys_of(instance).solution
    return {
        key: _named(form_for(forms[key], value), value, lists, {}) if key in forms else value
        for key, value in solution.items()
    }


def _renamed(old: Sequence[str], new: Sequence[str]) -> list[str]:
    if len(old) != len(new):
        return []
    changes = [(was, now) for was, now in zip(old, new, strict=True) if was != now]
    if not set(new).isdisjoint(was for was, _ in changes):
        return []
    return [f"{shown(was)} is taken for {shown(now)}" for was, now in changes]


def _named(form: Form, value: Any, lists: NameLists, within: Mapping[str, str]) -> Any:
    """What does not fit its form is left as it is, to be refused when the solution is read."""
    if isinstance(form, Index):
        names = lists.get(form.names.format_map(within), ())
        is_index = isinstance(value, Integral) and not isinstance(value, bool)
        return names[value] if is_index and value in range(len(names)) else value
    if not fields.is_list(value):
        return value
    match form:
        case Subset(key):
            return [_named(Index(key), each, lists, within) for each in value]
        case Row(forms) if len(forms) == len(value):
            return [_named(forms[at], each, lists, within) for at, each in enumerate(value)]
        case Each(None, entry):
            return [_named(entry, each, lists, within) for each in value]
        case Each(str(key), entry) if len(value) <= len(lists.get(key, ())):
            return {
                name: _named(entry, each, lists, {**within, key: name})
                for name, each in zip(lists[key], value, strict=False)
            }
    return value
