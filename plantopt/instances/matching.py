"""Turning data by name into data by position, as the forms of `axes.py` describe them.

Labelled values are put in the order of the names, names become indices, sparse matrices become
arrays, and durations become numbers. Whatever does not fit its form is passed on as it is, for
the checks of `fields.py` to refuse.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from plantopt.errors import InputError, located, nearest, shown
from plantopt.instances import fields, limits
from plantopt.instances.axes import (
    NUMBER,
    REQUIRED,
    SETTING,
    Each,
    Edges,
    Either,
    Form,
    Index,
    Items,
    NameLists,
    Names,
    Row,
    Subset,
    depth_of,
)
from plantopt.instances.durations import TimeUnit
from plantopt.instances.frames import prepared
from plantopt.instances.keys import Keys
from plantopt.instances.labelled import (
    Labelled,
    Labels,
    depth,
    form_for,
    is_frame,
    is_pandas,
    is_plain,
    labelled,
    oriented,
    text_of,
    values_of,
)
from plantopt.instances.naming import Naming, holds_indices, item_name, records
from plantopt.instances.notes import note
from plantopt.instances.wording import listed

Within = Mapping[str, str]  # the name of the enclosing item, for each enclosing list
_ABSENT = -1


def keys_by_position(declared: Keys, keys: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of an instance's constructor, with the names that labels give added."""
    keys = prepared(declared, keys)
    same_lists = declared.same_lists(keys)
    naming = Naming(declared.forms, keys, same_lists)
    names = naming.given | naming.inferred
    names |= {second: names[first] for second, first in same_lists.items() if first in names}
    unit = TimeUnit(keys.get("time_unit"), declared.time_unit)
    matcher = Matcher(names, unit, inferred=naming.inferred, by_node_id=naming.by_node_id)
    return matcher.keys(declared.forms, keys, "", {})


@dataclass
class Matcher:
    """Matches values with lists of names.

    Attributes:
        names: The lists.
        time_unit: That in which durations are counted.
        inferred: Those lists that labels gave, which are added to the keys.
        by_node_id: Those in which a whole number is a node's id before it is an index.
        partial: Whether unknown names are dropped and missing entries None, instead of refused.
    """

    names: NameLists
    time_unit: TimeUnit
    inferred: NameLists = field(default_factory=dict)
    by_node_id: Collection[str] = ()
    partial: bool = False
    _indices: dict[str, dict[str, int]] = field(default_factory=dict)
    _sources: dict[tuple[str, Labels], list[int]] = field(default_factory=dict)

    def solution(self, forms: Mapping[str, Form], data: Mapping[str, Any]) -> dict[str, Any]:
        """A solution's keys. With one period, a key's shorter form gets that axis added."""
        data = dict(data)
        if len(self.names.get("periods", ())) == 1:
            for key, form in forms.items():
                if isinstance(form, Either) and depth(data.get(key)) == depth_of(form.forms[-1]):
                    data[key] = [data[key]]
        return self.keys(forms, data, "", {})

    def keys(self, forms: Mapping[str, Form], data: Any, prefix: str, within: Within) -> Any:
        """An object's keys."""
        if not isinstance(data, Mapping):
            return data
        matched = dict(data)
        for key, form in forms.items():
            if data.get(key) is not None:
                matched[key] = self._value(
                    form_for(form, data[key]), data[key], prefix + key, within
                )
            elif isinstance(form, Names) and form.names.format_map(within) in self.inferred:
                matched[key] = self.inferred[form.names.format_map(within)]
        return matched

    def _value(self, form: Form, value: Any, place: str, within: Within) -> Any:
        if form is SETTING or (is_plain(value) and not (self.by_node_id and holds_indices(form))):
            return value
        if hasattr(value, "toarray"):  # a sparse matrix
            limits.at_most(math.prod(value.shape), limits.ARRAY_ENTRIES, f"numbers in {place}")
            if isinstance(form, Each) and form.absent != 0:
                note(f"Entries that are left out of the sparse matrix {_key_of(place)} count as 0.")
            return value.toarray()
        match form:
            case Names():
                return list(map(text_of, value)) if hasattr(value, "to_numpy") else value
            case Edges():
                return value.astype(object).to_numpy().tolist() if is_frame(value) else value
            case Items():
                return self._items(form, records(value), place, within)
            case Index(names):
                return self._index(names.format_map(within), value, place)
            case Subset(names):
                return self._subset(names, value, place, within)
            case Each():
                return self._each(form, value, place, within)
            case Row(entries) if fields.is_list(value) and len(value) == len(entries):
                return [
                    self._value(entries[at], entry, f"{place}[{at}]", within)
                    for at, entry in enumerate(value)
                ]
        return self.time_unit.number(value, place)

    def _items(self, form: Items, items: Any, place: str, within: Within) -> Any:
        if not isinstance(items, list | tuple):
            return items
        return [
            self.keys(
                form.keys.forms,
                item,
                f"{place}[{at}].",
                {**within, form.names or "": item_name(item, at)},
            )
            for at, item in enumerate(items)
        ]

    def _index(self, key: str, value: Any, place: str) -> Any:
        index_of = self._index_of(key)
        if key in self.by_node_id and isinstance(value, Integral | tuple):
            value = text_of(value)
        if not isinstance(value, str):
            return value
        if value not in index_of:
            self._reject(key, value, place)
        return index_of.get(value)

    def _subset(self, key: str, value: Any, place: str, within: Within) -> Any:
        if is_pandas(value) and value.ndim == 1 and value.dtype.kind == "b":
            mask = self._each(Each(key, NUMBER), value, place, within)
            return np.flatnonzero(mask) if len(mask) == len(self.names.get(key, ())) else mask
        if isinstance(value, set | frozenset):
            value = sorted(value, key=str)
        indices = self._each(Each(None, Index(key)), value, place, within)
        if self.partial and isinstance(indices, list):
            return [index for index in indices if index is not None]
        return indices

    def _each(self, form: Each, value: Any, place: str, within: Within) -> Any:
        key = form.names.format_map(within) if form.names else ""
        names = self.names.get(key, ())
        if is_frame(value) and isinstance(form.entry, Each) and form.entry.names and key:
            value = oriented(value, names, self.names.get(form.entry.names.format_map(within), ()))
        if key and (axis := labelled(value, form)):
            limits.at_most(self._size(form, within), limits.ARRAY_ENTRIES, f"numbers in {place}")
            value = self._arranged(form, key, axis, place)
        elif is_pandas(value):
            value = values_of(value)
        if not fields.is_list(value):
            return self._value(NUMBER, value, place, within)
        if is_plain(value) and not (self.by_node_id and holds_indices(form)):
            return value
        limits.at_most(len(value), limits.ARRAY_ENTRIES, f"entries in {place}")
        entries = []
        for at, entry in enumerate(value):
            inner = {**within, key: names[at] if at < len(names) else ""}
            entries.append(self._value(form.entry, entry, f"{place}[{at}]", inner))
        return entries

    def _size(self, form: Form, within: Within) -> int:
        """The number of entries once all labels are filled in."""
        if not (isinstance(form, Each) and form.names):
            return 1
        return len(self.names.get(form.names.format_map(within), ())) * self._size(
            form.entry, within
        )

    def _arranged(self, form: Each, key: str, axis: Labelled, place: str) -> Any:
        """The entries in the order of the names."""
        if (key, axis.labels) not in self._sources:
            self._sources[key, axis.labels] = self._match(form, key, axis.labels, place)
        sources = self._sources[key, axis.labels]
        if (
            isinstance(axis.entries, np.ndarray)
            and is_plain(axis.entries)
            and _ABSENT not in sources
        ):
            return axis.entries[sources]
        entries = [None if source == _ABSENT else axis.entries[source] for source in sources]
        if form.absent is REQUIRED or not any(entry is None for entry in entries):
            return entries
        if axis.labels.kind != "keys":
            meaning = "null" if form.absent is None else f"{form.absent:g}"
            note(f"Entries that {_key_of(place)} lacks or leaves blank are taken as {meaning}.")
        filler: Any = {} if isinstance(form.entry, Each) and form.entry.names else form.absent
        return [filler if entry is None else entry for entry in entries]

    def _match(self, form: Each, key: str, labels: Labels, place: str) -> list[int]:
        """For each name, the position of its label."""
        index_of = self._index_of(key)
        if labels.kind == "default" or labels.are_foreign_to(index_of):
            if labels.kind != "default":
                note(
                    f"The labels of {_key_of(place)} ({listed(labels.texts, most=3)}) are not the "
                    f"names of the {key}, so its entries are taken by position."
                )
            return list(range(len(labels.texts)))
        sources = [_ABSENT] * len(self.names.get(key, ()))
        for position, label in enumerate(labels.texts):
            if label not in index_of:
                self._reject(key, label, place)
            elif sources[index_of[label]] != _ABSENT:
                raise InputError(f"{place} has the label {shown(label)} twice")
            else:
                sources[index_of[label]] = position
        missing = [name for name, index in index_of.items() if sources[index] == _ABSENT]
        if missing and form.absent is REQUIRED and not self.partial:
            raise InputError(f"{place} has no entry for these {key}: {listed(map(shown, missing))}")
        return sources

    def _index_of(self, key: str) -> dict[str, int]:
        if key not in self._indices:
            self._indices[key] = {name: at for at, name in enumerate(self.names.get(key, ()))}
        return self._indices[key]

    def _reject(self, key: str, name: str, place: str) -> None:
        if self.partial:
            return
        if key not in self.names:
            raise InputError(
                f"{place} is {shown(name)} but must be a number; for names, give the list of {key}"
            )
        with located(place):
            raise unknown_name(key, name, self.names[key])


def unknown_name(key: str, name: str, names: Collection[str]) -> InputError:
    """The error for a name that is not in a list, with the nearest one or the first few."""
    meant = nearest(name, names)
    advice = f"did you mean {shown(meant)}?" if meant else f"they are {listed(names)}"
    return InputError(f"{shown(name)} is not one of the {key}; {advice}")


def _key_of(place: str) -> str:
    """A place without its last indices: "stages[0].setup" for "stages[0].setup[1][2]"."""
    path, dot, last = place.rpartition(".")
    return path + dot + last.partition("[")[0]
